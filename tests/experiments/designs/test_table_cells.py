"""A study's table keeps its text, and its numeric keys are read alike in every response."""

import csv

import pytest
from PIL import Image

from experiments.core.errors import StudyError
from experiments.core.widget import Answer
from experiments.study.study import single
from tests.support.pictures.own_images import YES_NO, trials_of
from tests.support.workbooks import write_workbook


@pytest.fixture
def block(tmp_path):
    """An `images` block from columns. The table is a workbook if any cell has a format."""

    def block(columns, image="a.png", **settings):
        (tmp_path / "plots").mkdir(exist_ok=True)
        for name in ("a.png", "1.png", "2.png"):
            Image.new("L", (40, 30)).save(tmp_path / "plots" / name)
        (tmp_path / "plots" / "a.html").write_text("<script>perceptlab.answer({said: 1})</script>")
        rows = [["image", *columns], *([image, *row] for row in zip(*columns.values(), strict=True))]
        if any(isinstance(cell, tuple) for row in rows for cell in row):
            table = write_workbook(tmp_path / "table.xlsx", rows)
        else:
            with (table := tmp_path / "table.csv").open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(rows)
        settings |= {"folder": "plots", "table": table.name, "order": "table"}
        study = single("images", folder=tmp_path, settings=settings, wording={"prompt": "?"})
        return study.experiments[0]

    return block


def rows_of(experiment):
    return [row for stimulus in experiment.stimuli() for row in stimulus.values["rows"]]


def asking(**question):
    return {
        "response": "form",
        "questions": [{"name": "q", "text": "How much?", "type": "number", **question}],
    }


@pytest.mark.parametrize(
    ("cells", "shown"),
    [
        *((cells, cells) for cells in (["1.1", "1.10"], ["0.50", "1e3"], ["None", "10"], ["true", "FALSE"])),
        (["EU", "NA"], ["EU", "NA"]),
        ([(1.1, "0.0"), (1.1, "0.00")], ["1.1", "1.10"]),
        ([(0.4, "0%"), (1 / 3, "0%")], ["40%", "33%"]),
    ],
)
def test_labels_and_displayed_text_are_as_written(block, cells, shown):
    columns = dict.fromkeys(("condition", "item", "prompt", "captions", "note"), cells)
    rows = rows_of(block(columns, options=YES_NO))
    found = [[r["condition"], r["item"], r["prompt"], *r["captions"], r["extra"]["note"]] for r in rows]
    assert found == [[text] * 5 for text in shown]


@pytest.mark.parametrize(
    ("options", "cell", "key"),
    [
        ("1.1;1.10", "1.10", ["1.10"]),
        ("0.50;0.25", "0.5", ["0.50"]),
        ("40%;60%", (0.4, "0.00%"), ["40%"]),
        ("Yes;No;NA", "NA", ["NA"]),
        ("None;Some", "None", ["None"]),
        ("Yes;No", "NA", []),
    ],
)
def test_a_key_names_its_option(block, options, cell, key):
    assert rows_of(block({"options": [options], "answer": [cell]}))[0]["answer"] == key


def test_a_key_that_is_both_a_position_and_another_images_name_is_queried(block):
    with pytest.raises(StudyError, match=r"'1' may be the file 1.png, or .* 2.png"):
        rows_of(block({"answer": ["1"]}, "2.png;1.png"))
    assert rows_of(block({"answer": ["1"]}, "1.png;2.png"))[0]["answer"] == ["1.png"]


@pytest.mark.parametrize("cells", [["40%", "6.5 %"], [(0.4, "0%"), (0.065, "0%")]])
@pytest.mark.parametrize(
    ("settings", "keys"),
    [
        (asking(min=0, max=100), ["40", "6.5"]),
        (asking(type="slider"), ["40", "6.5"]),
        (asking(text="What percent is A of B?"), ["40", "6.5"]),
        (asking(min=0, max=1), ["0.4", "0.065"]),
        ({"response": "slider"}, ["40", "6.5"]),
        ({"response": "slider", "slider": {"max": 1}}, ["0.4", "0.065"]),
        ({"response": "slider", "slider": {"max": 50, "unit": "%", "readout": True}}, ["40", "6.5"]),
    ],
)
def test_a_percentage_is_put_on_the_questions_scale(block, cells, settings, keys):
    assert [row["answer"] for row in rows_of(block({"answer": cells}, **settings))] == [[key] for key in keys]


@pytest.mark.parametrize(
    ("image", "settings"),
    [
        ("a.png", asking(min=0, max=50)),
        ("a.png", asking()),
        ("a.html", {"response": "page", "fields": ["said"], "tolerance": 1}),
    ],
)
def test_a_percentage_that_the_scale_does_not_settle_is_queried(block, image, settings):
    with pytest.raises(StudyError, match=r"row 1 .*40% may mean 40 or 0\.4"):
        rows_of(block({"answer": [(0.4, "0%")]}, image, **settings))


def test_a_share_among_percentages_is_queried(block):
    with pytest.raises(StudyError, match=r"row 3 .*0\.65 may mean 0\.65% or 65%"):
        rows_of(block({"answer": [(0.4, "0%"), 50, 0.65]}, **asking(min=0, max=100)))


@pytest.mark.parametrize("settings", [asking(), {"response": "slider", "slider": {"max": 2000}}])
def test_a_key_with_two_readings_is_queried_among_other_keys(block, settings):
    columns = {"options": ["", "Yes;No"], "answer": ["1,200", "Yes"]}
    with pytest.raises(StudyError, match=r"1,200, which is 1200 if .* and 1\.2 if"):
        rows_of(block(columns, **settings))
    assert rows_of(block(columns, **settings, decimal="."))[0]["answer"] == ["1200"]


def test_a_workbooks_levels_times_and_keys_keep_every_digit(block):
    columns = {"answer": [(33.333, "0.0")], "level": [(0.125, "0%")], "exposure_ms": [(250, '0 "ms"')]}
    (row,) = rows_of(block(columns, **asking()))
    assert (row["answer"], row["level"], row["exposure_ms"]) == (["33.333"], 12.5, 250)


def test_coordinates_are_not_taken_for_thousands_or_shares(block):
    chart = {"x": [0, 10], "y": [0, 500]}
    assert rows_of(block({"answer": ["2 400"]}, response="point", chart=chart))[0]["answer"] == ["2 400"]
    drawn = block({"anchor": [(0.4, "0%")]}, response="draw", chart={"x": [0, 10], "y": [0, 100]})
    assert trials_of(drawn)[0].response.anchor == 40


def test_a_page_is_given_ids_as_text_and_scored_by_them(block):
    ids = ["1.1", "1.10"]
    columns = {"param_id": ids, "param_code": ["007", "8"], "param_size": ["0.50", "2"], "answer": ids}
    experiment = block(columns, "a.html", response="page", fields=["said"])
    assert [page.params for page in experiment.own_pages().values()] == [
        {"id": "1.1", "code": "007", "size": 0.5},
        {"id": "1.10", "code": "8", "size": 2},
    ]
    scores = [experiment.score(one, Answer({"said": "1.10"}))["correct"] for one in trials_of(experiment)]
    assert scores == [False, True]


@pytest.mark.parametrize("column", ["condition", "item"])
@pytest.mark.parametrize("twin", ["Pie chart", "piechart", "pie  chart"])
def test_levels_that_differ_only_in_case_or_spacing_are_queried(block, column, twin):
    with pytest.raises(StudyError, match=f"'{column}' has both 'pie chart' and '{twin}'.*spell them alike"):
        rows_of(block({column: ["pie chart", "pie chart", twin]}, options=YES_NO))


@pytest.mark.parametrize("column", ["condition", "item"])
def test_levels_that_a_workbook_rounds_to_one_are_queried(block, column):
    with pytest.raises(StudyError, match=f"'{column}' shows both 12.5% and 13% as 13%"):
        rows_of(block({column: [(0.125, "0%"), (0.13, "0%")]}, options=YES_NO))
    computed = block({column: [(0.3, "0.0"), (0.1 + 0.2, "0.0")]}, options=YES_NO)
    assert [row[column] for row in rows_of(computed)] == ["0.3", "0.3"]


def lineup_of(folder, sites, groups):
    rows = [f"{s},{g},{n * 7 % 11 + len(g)}\n" for s in sites for g in groups for n in range(4)]
    (folder / "data.csv").write_text("site,dose,y\n" + "".join(rows))
    settings = {"table": "data.csv", "x": "dose", "y": "y", "by": "site", "null": "permute", "replicates": 1}
    return single("lineup", folder=folder, settings=settings).experiments[0].stimuli()


def test_a_lineup_keeps_its_data_sets_and_groups_apart(tmp_path):
    found = lineup_of(tmp_path, ["1.1", "1.10"], ["None", "10", "20"])
    assert {(one.values["dataset"], one.values["rows"]) for one in found} == {("1.1", 12), ("1.10", 12)}
    with pytest.raises(StudyError, match="both 'control' and 'Control'"):
        lineup_of(tmp_path, ["a"], ["control", "Control"])
