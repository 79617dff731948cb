"""Reading files better must not change what a live study shows."""

import pytest

from analysis.reading import layout
from server.errors import SetupError
from tests.support.lab import probe
from tests.support.pictures.coloured import saved

BLOCKS = {
    "text": {"experiment": "text", "settings": {"images": ["art/a.png"]}},
    "images": {
        "experiment": "images",
        "settings": {"folder": "art", "table": "table.csv", "options": ["a", "b"]},
        "wording": {"prompt": "Which?"},
    },
}


def shown(lab):
    """The file of the first block's picture, in the newest version."""
    rows = [row for row in lab.dump()["stimuli"] if row.block == 0]
    return lab.store.image_path(rows[-1].image)


@pytest.fixture
def art(lite):
    (lite.folder / "art").mkdir()
    (lite.folder / "table.csv").write_text("image\na.png\n")
    return lite.folder / "art" / "a.png"


@pytest.mark.parametrize("kind", BLOCKS)
def test_a_build_names_the_picture_whose_colours_are_in_doubt(lite, art, kind):
    art.write_bytes(saved([(0, 50, 100, 20)], "JPEG", "CMYK"))
    assert "Warning: a.png: it is in CMYK" in lite.run("build", lite.write(BLOCKS[kind], probe()))


@pytest.mark.slow
@pytest.mark.parametrize("read_otherwise", [False, True])
def test_a_lost_picture_of_a_table_comes_back_as_it_was_or_not_at_all(lite, monkeypatch, read_otherwise):
    (lite.folder / "t.csv").write_text("x,y\n" + "".join(f"{n},{n * 7 % 11}\n" for n in range(20)))
    settings = {"table": "t.csv", "x": "x", "y": "y", "null": "permute", "panels": 4, "replicates": 1}
    lite.build(block := {"experiment": "lineup", "settings": settings})
    lite.arrive()
    first = shown(lite).read_bytes()
    if read_otherwise:
        monkeypatch.setattr(layout, "_described_by", lambda *_: (1, "units"))
    assert (lite.build(block).version, shown(lite).read_bytes()) == (1, first)
    shown(lite).unlink()
    if read_otherwise:
        with pytest.raises(SetupError, match="from a backup"):
            lite.build(block)
    else:
        assert (lite.build(block).drawn, shown(lite).read_bytes()) == (1, first)
