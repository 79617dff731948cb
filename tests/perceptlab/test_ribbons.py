import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from PIL import Image

import perceptlab
from analysis.reading.crosstab import crosstab
from experiments.designs.common_angle.tables import TITANIC
from perceptlab.cli import cli
from perceptlab.commands.charts import RIBBON_METHODS
from stimuli.ribbons import geometry

COUNTED = pd.DataFrame(TITANIC)


def outlines(data, columns=("Class", "Survived"), size=(7, 4), **options):
    ax = Figure(figsize=size).subplots()
    assert perceptlab.ribbons(data, columns, ax=ax, **options) is ax
    return [ax.transData.transform(path.vertices) for path in ax.collections[0].get_paths()]


@pytest.fixture
def run(tmp_path):
    def ribbons(table, *flags, out="plot.png", ok=True):
        (tmp_path / "table.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
        arguments = ["ribbons", str(tmp_path / "table.csv"), "--out", str(tmp_path / out), *flags]
        result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        assert (result.exit_code == 0) == ok == (tmp_path / out).exists(), result.output
        return result.output

    return ribbons


def test_weights_draw_what_the_rows_they_stand_for_do():
    cases = COUNTED.loc[COUNTED.index.repeat(COUNTED.Count)]
    ordered = cases.assign(Survived=pd.Categorical(cases.Survived, ["Yes", "No"]))
    assert np.allclose(outlines(COUNTED, weight="count"), outlines(ordered))


@pytest.mark.parametrize("size", [(9, 3), (4, 6)])
def test_a_hammock_is_true_at_the_aspect_ratio_of_its_axes(size):
    widths = []
    for a, b, c, *_ in outlines(COUNTED, size=size, weight="Count", method="hammock"):
        widths.append(abs(np.linalg.det([b - a, c - a])) / np.linalg.norm(b - a))
    counts = np.array([673, 528, 212, 203, 178, 167, 122, 118])
    assert np.array(widths) / widths[0] == pytest.approx(counts / 673)


def test_missing_values_are_counted_in_a_warning_and_the_table_is_untouched():
    table = pd.DataFrame({"a": ["x", None, "y", "y"], "b": [1, 2, np.nan, 2], "c": np.nan})
    before = table.copy()
    with pytest.warns(UserWarning, match=r"Left out 2 of 4 rows for missing values \(a: 1, b: 1\)"):
        assert len(outlines(table, ["a", "b"])) == 2
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.parametrize(
    ("order", "sites"),
    [
        ("table", ["site 10", "Site 9", "Alps"]),
        ("name", ["Alps", "Site 9", "site 10"]),
        ("count", ["Site 9", "Alps", "site 10"]),
    ],
)
def test_the_order_of_levels(order, sites):
    table = pd.DataFrame({"site": ["site 10", "Site 9", "Alps"], "dose": [10, 2.5, 2.5], "n": [1, 5, 3]})
    found = crosstab(table, ["site", "dose"], "n", order)
    assert found.levels == [sites, ["2.5", "10"]]
    named = {(sites[site], found.levels[1][dose]): n for (site, dose), n in found.cells}
    assert named == {("site 10", "10"): 1, ("Site 9", "2.5"): 5, ("Alps", "2.5"): 3}


def test_a_level_that_seems_to_be_spelt_twice_is_pointed_out():
    with pytest.warns(UserWarning, match=r"Column 'a' has both 'yes' and 'Yes\.'"):
        assert len(outlines(pd.DataFrame({"a": ["yes", "Yes.", "no"], "b": 1}), ["a", "b"])) == 3


def test_the_command_offers_every_method():
    assert RIBBON_METHODS == geometry.METHODS


def test_a_spreadsheets_file_gives_the_same_picture_as_a_clean_one(run, tmp_path):
    flags = ("--columns", 'größe, "a, b"', "--weight", "n", "--width", "3", "--height", "2")
    said = run('Größe,"a, b",n\nklein,$1$,1.5\ngroß,$1$,2\ngroß,_x,3\n,_x,9\n', *flags, out="clean.png")
    assert "Left out 1 of 4 rows" in said and "a total of 6.5, by Größe (2), a, b (2)" in said
    saved = "Umfrage\r\n\r\nGröße;a, b;n\r\nklein;$1$;1,5\r\ngroß;$1$;2\r\n\r\ngroß;_x;3\r\nNA;_x;9\r\n"
    run(saved.encode("utf-16"), *flags, out="saved.png")
    with Image.open(tmp_path / "clean.png") as clean, Image.open(tmp_path / "saved.png") as other:
        assert clean.size == (900, 600) and clean.tobytes() == other.tobytes()


@pytest.mark.parametrize(("out", "mark"), [("new/plot.pdf", b"/CIDFontType2"), ("plot.SVG", b"<svg")])
def test_vector_files(run, tmp_path, out, mark):
    run(COUNTED.to_csv(index=False), "--columns", "Survived,Sex,Class", "--hierarchy", out=out)
    assert mark in (tmp_path / out).read_bytes()


@pytest.mark.parametrize(
    ("table", "flags", "cause"),
    [
        ("sex,age\nf,1\n", "--columns sex,aeg", "Did you mean 'age'?"),
        ("a,b\nx,y\n", "--columns a", "2 to 12 columns, not 1"),
        ("a,b,n\nx,y,-1\n", "--columns a,b --weight n", "cannot be negative"),
        ("a,b,n\nx,y,many\n", "--columns a,b --weight n", "'many', which is not a number"),
        ("a,b,n\nx,y,0\n", "--columns a,b --weight n", "No row is left"),
        ("a,b,n\nx,y,1e308\nx,z,1e308\n", "--columns a,b --weight n", "too large"),
        ("a,b\n" + "".join(f"x,{n}\n" for n in range(61)), "--columns a,b", "61 different values"),
        ("a,b\nx,y\n", "--columns a,b --width 900", "size in inches"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_and_no_file_is_written(run, table, flags, cause):
    assert cause in run(table, *flags.split(), ok=False)
