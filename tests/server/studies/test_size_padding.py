"""The size of a picture's file tells nothing, however it is compressed on its way."""

import gzip
import io
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from benchmarks import file_sizes
from server.studies import lookup
from server.studies.size_padding import Mould, Weight, bare
from tests.support.lab import probe
from tests.support.pictures.own_images import write_inputs


@pytest.fixture(autouse=True)
def _drawn_in_this_process(monkeypatch):
    """These pictures are so simple that starting other processes would cost more than drawing them."""
    monkeypatch.setattr("server.studies.rendering.IN_PROCESS", 10_000)


def speckled(dots, seed=0, side=120):
    """More dots make a larger file."""
    pixels = np.full(side * side, 255, np.uint8)
    rng = np.random.default_rng(seed)
    pixels[rng.integers(side * side, size=dots)] = rng.integers(255, size=dots)
    return Image.fromarray(pixels.reshape(side, side))


def png(image):
    image.save(out := io.BytesIO(), "PNG")
    return out.getvalue()


def version_of(lab, name="study"):
    with lab.store.db.read() as connection:
        return lab.store.versions.get(connection, lookup.require(connection, name).version_id)


def files_of(lab, name="study"):
    return {key: lab.store.image_path(image) for key, image in version_of(lab, name).images[0].items()}


def sizes_of(lab, name="study"):
    return {key: file.stat().st_size for key, file in files_of(lab, name).items()}


def own(lab, rows, dots, side=120, **settings):
    """An images block in which each named picture has so many dots."""
    settings = {**write_inputs(lab.folder, rows), **settings}
    for seed, (name, count) in enumerate(dots.items()):
        speckled(count, seed, side).save(lab.folder / "pictures" / name)
    return {"experiment": "images", "settings": settings, "wording": {"prompt": "Which?"}}


def assert_closed(lab, leaked):
    found, _, most = file_sizes.scores(lab.store, file_sizes.cases(version_of(lab)))
    assert found.pop("unpadded") > leaked > most
    assert max(found.values()) < most, found


@given(st.lists(st.integers(0, 5000), min_size=1, max_size=4))
def test_padding_gives_one_size_and_changes_nothing_else(dots):
    pictures = [png(speckled(count)) for count in dots]
    mould = Mould.around([Weight.of(picture) for picture in pictures])
    for picture in pictures:
        padded = mould.fill(picture, Weight.of(picture))
        assert (len(padded), bare(padded), bare(padded[:-1])) == (mould.size, picture, None)
        assert -100 < len(gzip.compress(padded)) - mould.packed < mould.cover + 200
        Image.open(io.BytesIO(padded)).verify()
        assert Image.open(io.BytesIO(padded)).tobytes() == Image.open(io.BytesIO(picture)).tobytes()


@pytest.mark.slow
def test_the_smaller_scatterplot_is_no_longer_the_more_correlated(lite):
    settings = {"bases": [0.9], "approaches": ["above"], "practice": 0, "window": 9, "max_trials": 12}
    lite.build({"experiment": "correlation-jnd", "settings": settings})
    assert_closed(lite, leaked=0.85)


@pytest.mark.slow
@pytest.mark.parametrize("panels", [1, 2, 4])
def test_a_researchers_own_choices_and_lineups_tell_nothing(lite, panels):
    rows, dots = [], {}
    for row in range(120 // panels + 20):
        names = [f"{row}-{panel}.png" for panel in range(panels)]
        right = names[row % panels] if panels > 1 else ["Few", "Many"][row % 2]
        dots |= {name: 900 if right in (name, "Many") else 300 for name in names}
        rows.append({"image": ";".join(names), "answer": right})
    lite.build(own(lite, rows, dots, **({"options": ["Few", "Many"]} if panels == 1 else {})))
    assert_closed(lite, leaked=0.95)


def test_with_no_right_answer_only_pictures_side_by_side_are_padded(lite):
    rows = [{"image": "a.png;b.png", "item": 1}, {"image": "c.png", "item": 2, "options": "A;B"}]
    lite.build(own(lite, rows, {"a.png": 10, "b.png": 900, "c.png": 10}))
    sizes, alone = sizes_of(lite), files_of(lite)["c.png"].read_bytes()
    assert (sizes["a.png"], bare(alone)) == (sizes["b.png"], alone)


@pytest.mark.slow
def test_pictures_of_an_earlier_release_are_padded_by_the_upgrade_and_only_once(lite):
    lite.build()
    padded = {file: file.read_bytes() for file in files_of(lite).values()}
    for file, content in padded.items():
        file.write_bytes(bare(content))
    shutil.rmtree(lite.store.home / "sizes")
    assert len(set(sizes_of(lite).values())) > 1
    lite.upgrade()
    assert {file: lite.client.get(f"/i/{file.name}").content for file in padded} == padded
    written = [file.stat().st_mtime_ns for file in padded]
    lite.upgrade()
    assert (lite.build().drawn, [file.stat().st_mtime_ns for file in padded]) == (0, written)


def test_a_server_starts_though_it_cannot_pad(lite, monkeypatch):
    lite.build()
    shutil.rmtree(lite.store.home / "sizes")

    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("server.studies.size_padding.write_atomically", full)
    monkeypatch.setattr("server.maintenance.upgrade._log.warning", lambda *said: warned.append(said))
    warned = []
    lite.upgrade()
    assert lite.arrive().finish().reply["ending"] == "finished"
    assert "No space left" in str(warned)


def test_versions_that_share_pictures_stay_even_and_a_draft_leaves_no_weight_behind(lite):
    def ladder(*rungs):
        settings = {"ladder": [-4, 0, 0.5, 1, *rungs, 5], "corrections": ["y"], "practice": False}
        return {"experiment": "sine-adjustment", "settings": settings}

    lite.build(ladder())
    alone = sizes_of(lite)
    lite.build(ladder(2, 3, 4))
    assert set(sizes_of(lite).values()) != set(alone.values())
    lite.build(ladder())
    assert sizes_of(lite) == alone
    lite.build(ladder(2, 3, 4), name="other")
    assert len({*sizes_of(lite).values(), *sizes_of(lite, "other").values()}) == 1


@pytest.mark.slow
def test_one_huge_picture_is_told_of_and_does_not_swell_the_rest(lite):
    dots = {f"{n}.png": 10 * n for n in range(20)} | {"huge.png": 300_000}
    rows = [{"image": name, "answer": "A"} for name in dots]
    built = lite.build(own(lite, rows, dots, side=500, options=["A", "B"]))
    sizes = sizes_of(lite)
    assert sizes.pop("huge.png") > 200_000
    assert (len(set(sizes.values())), max(sizes.values()) < 20_000) == (1, True)
    assert "1 of the pictures" in " ".join(built.warnings)


def test_an_own_experiment_is_even_without_asking(lite):
    lite.build(probe())
    assert len(set(sizes_of(lite).values())) == 1
