"""Vector charts in a study: parameters from the table, own `draw` methods, and the proofreading sheet."""

import base64
import io
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from experiments.core.errors import StudyError
from experiments.media.params import Param, file_of, read_params, share_out, stimulus_id
from tests.support.needs import ROOT
from tests.support.pictures.charts import bar, ink, reads, svg, write, write_study

OWN = """
import random
import perceptlab as pl

class Own(pl.Experiment):
    def stimuli(self):
        return [pl.Stimulus("one", {{"n": 1}})]

    @classmethod
    def draw(cls, stimulus):
        {}

    def plan(self, person):
        return [pl.Trial("Which?", pl.Choice([pl.Option("A"), pl.Option("B")]), ["one"])]
"""
RECT = '<rect width="{}" height="10" fill="red"/>'


def sheet_of(lab, study, *flags):
    """What the command said, and each row's text and pictures."""
    said = lab.run("sheet", study, "--out", lab.folder / "new" / "sheet.html", *flags)
    rows = re.findall(r"<article>.*?</article>", (lab.folder / "new" / "sheet.html").read_text("utf-8"), re.S)
    return said, [
        (
            dict(re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", row)),
            [Image.open(io.BytesIO(base64.b64decode(one))) for one in re.findall(r'base64,(.*?)"', row)],
        )
        for row in rows
    ]


def own_study(folder, body):
    (folder / "own.py").write_text(OWN.format(body), encoding="utf-8")
    (folder / "own.toml").write_text('[[blocks]]\nexperiment = "own.py"\n')
    return folder / "own.toml"


def test_a_cell_takes_the_type_of_the_parameters_default():
    table = pd.DataFrame(
        {"param_barWidth": ["1,5", "2", None], "Param_x": ["007", "TRUE", "[1, 2]"], "param": "a", "b": "c"}
    )
    first, second, third = read_params(table)
    assert first == {"barWidth": ("1,5", 1.5), "x": ("007", "007")} and list(third) == ["x"]
    assert (first["x"].like("text", "x"), first["x"].like(0.5, "x"), first["x"].like(None, "x")) == (
        "007",
        7,
        "007",
    )
    assert second["x"].like(False, "x") is True and third["x"].like([0], "x") == [1, 2]
    for default, wanted in ((1, "a number"), (True, "true or false"), ([1], "JSON")):
        with pytest.raises(StudyError, match=f"param_x is 'wide', where {wanted}"):
            Param("wide", "wide").like(default, "x")


def test_a_cell_is_shared_out_among_the_charts_of_its_row():
    params = {"a": Param("1;2", "1;2"), "b": Param("x", "x")}
    assert share_out(params, ["a.vl.json", "b.png", "a.vl.json"]) == [
        {"a": ("1", 1), "b": ("x", "x")},
        {},
        {"a": ("2", 2), "b": ("x", "x")},
    ]
    assert share_out(params, ["a.vl.json"]) == [params]
    with pytest.raises(StudyError, match="param_a has 2 values for 3 charts"):
        share_out(params, ["a.vl.json"] * 3)


@given(st.lists(st.dictionaries(st.text("a=&", min_size=1), st.text("a=&?;%3D", max_size=200)), max_size=3))
def test_different_parameters_give_different_ids_that_keep_their_file(sets):
    ids = [stimulus_id("a?.vl.json", {k: Param(v, v) for k, v in sorted(one.items())}) for one in sets]
    assert len(set(ids)) == len({tuple(sorted(one.items())) for one in sets})
    assert all(file_of(one) == "a?.vl.json" and ";" not in one for one in ids)


@pytest.mark.slow
def test_one_file_serves_many_rows_and_nothing_of_it_reaches_the_browser(lite):
    write(lite.folder / "charts", "bar.vl.json", bar(data={"url": "d.csv"}, description="Secret"))
    write(lite.folder / "charts", "d.csv", "v\n1")
    rows = [{"image": "bar;bar", "Param Length": f"{n};10", "answer": 1, "note": "<b>"} for n in (30, 50)]
    study = write_study(lite.folder, rows, options=[], exposure_ms=500, mask="noise")
    said, shown = sheet_of(lite, study)
    assert [[ink(one).shape[1] for one in images] for _, images in shown[:2]] == [[60, 20], [100, 20]]
    assert {"param_length": "30;10", "answer": "image 1", "note": "&lt;b&gt;"}.items() <= shown[0][0].items()
    assert shown[2][0]["shown as"] == "mask" and shown[2][1][0].size == shown[0][1][0].size

    assert "4 images (4 drawn)" in lite.run("build", study) and "4 images" in said
    assert "(0 drawn)" in lite.run("build", study)
    person = lite.arrive()
    person.join()
    assert not re.search(r"vl\.json|Length|Secret", str(person.post().text))
    files = list(lite.store.home.glob("images/**/*.png"))
    assert len(files) == 4 and not any(Image.open(file).info for file in files)
    lite.simulate(2)
    trials = lite.export("--include-simulated")["trials"]
    assert {row["param_length"] for row in trials} == {"30;10", "50;10"}
    assert {row["answer"] for row in trials} == {"bar.vl.json?Length=30", "bar.vl.json?Length=50"}

    write(lite.folder / "charts", "d.csv", "v\n2")
    assert "(3 drawn)" in lite.run("build", study)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"param_lenght": 3}, "a.vl.json has no parameter 'lenght'.*Did you mean 'length'"),
        ({"param_length": "long"}, "a.vl.json, in row 1 under the header: param_length is 'long'"),
        ({"image": "far.vl.json"}, "far.vl.json: it refers to 'http://127.0.0.1:9/d.csv'"),
        ({"image": "linked.svg"}, "linked.svg: it refers to 'link.svg', which is outside the folder"),
    ],
)
def test_check_and_build_refuse_alike(lite, cells, said):
    charts = lite.folder / "charts"
    write(charts, "a.vl.json", bar())
    write(charts, "far.vl.json", bar(data={"url": "http://127.0.0.1:9/d.csv"}))
    write(charts, "linked.svg", svg('<image href="link.svg"/>'))
    write(lite.folder, "outside.svg", svg(""))
    (charts / "link.svg").symlink_to(lite.folder / "outside.svg")
    study = write_study(lite.folder, [{"image": "a.vl.json", **cells}])
    for command in ("check", "build"):
        assert re.search(said, lite.run(command, study, ok=False))


@pytest.mark.slow
def test_a_warning_about_many_files_is_given_once_by_each_command(lite):
    for number in range(5):
        write(lite.folder / "charts", f"{number}.svg", svg('<text font-family="Unheard Of">a</text>'))
    study = write_study(lite.folder, [{"image": f"{number}.svg"} for number in range(5)])
    for said in (lite.run("check", study), lite.run("build", study), sheet_of(lite, study)[0]):
        assert said.count("Warning:") == 1
        assert "0.svg, 1.svg, 2.svg and 2 more: it asks for the font 'Unheard Of'" in said


def test_the_sheet_refuses_what_it_cannot_write(lite, monkeypatch):
    study = own_study(lite.folder, "return None")
    assert "no block 2" in lite.run("sheet", study, "--block", 2, ok=False)
    assert "must end in" in lite.run("sheet", study, "--out", study, ok=False)
    monkeypatch.setattr("server.studies.proofs.MAX_PICTURES", 0)
    assert "--block" in lite.run("sheet", study, ok=False)


@pytest.mark.slow
def test_the_factorial_example_has_a_different_picture_in_every_row(lite):
    said, rows = sheet_of(lite, ROOT / "examples" / "factorial" / "factorial.toml")
    assert "Warning" not in said and len({images[0].tobytes() for _, images in rows}) == len(rows) == 34
    main = [cells for cells, _ in rows if "shown as" not in cells]
    assert {cells["condition"] for cells in main} == {
        "bars / grid",
        "bars / plain",
        "dots / grid",
        "dots / plain",
    }
    values = pd.read_csv(ROOT / "examples" / "factorial" / "charts" / "values.csv", index_col=[0, 1])["value"]
    assert all(values[int(cells["param_set"])][["B", "F"]].idxmax() == cells["answer"] for cells, _ in rows)


@pytest.mark.slow
@pytest.mark.parametrize(
    "body",
    [
        "return " + repr(svg('<text y="40" font-size="30" fill="red">Harvest</text>')),
        "import altair as alt, pandas as pd; return alt.Chart(pd.DataFrame({'x': range(5001)}), "
        "title=alt.Title('Harvest', color='red', fontSize=30, fontWeight='normal'))"
        ".mark_bar().encode(x='sum(x)')",
        "import plotnine as p; return p.ggplot() + p.labs(title='Harvest') + "
        "p.theme(figure_size=(3, 2), plot_title=p.element_text(color='red', size=30))",
    ],
    ids=["svg", "altair", "plotnine"],
)
def test_draw_may_return_a_chart(lite, body):
    said, [(cells, [image])] = sheet_of(lite, own_study(lite.folder, body))
    assert "Warning" not in said and cells == {"stimulus": "one", "n": "1"}
    assert reads(ink(image), "Harvest") and ("plotnine" not in body or image.size == (576, 384))


@pytest.mark.slow
def test_a_chart_from_draw_is_held_to_the_same_rules(lite):
    unsteady = own_study(lite.folder, f"return {svg(RECT)!r}.format(random.uniform(1, 200))")
    assert "draws differently each time" in lite.run("build", unsteady)
    remote = "import altair as alt; return alt.Chart('http://127.0.0.1:9/d.csv').mark_point()"
    said = lite.run("build", own_study(lite.folder, remote), ok=False)
    assert "Drawing 'one' failed: it refers to 'http://127.0.0.1:9/d.csv'" in said
