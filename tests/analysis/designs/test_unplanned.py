"""With no plan, every answer of an `images` block or a form is analysed, or the report says it was not."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.methods.factors import level_of_each
from analysis.models.multiplicity import holm
from experiments.designs.images import Images
from experiments.study.analyzing import analyze_study, analyze_table
from experiments.study.rehearsal import rehearse
from experiments.study.study import Study, single
from experiments.study.studyfile import Procedure
from tests.support.pictures.own_images import YES_NO, crossed, levelled, study_of, write_inputs

NO_KEY = crossed(answer="")
CODED = {"name": "time", "text": "?", "options": ["Low", "High", "Top", "Unsure"], "values": [1, 3, 9, "dk"]}
QUESTIONS = [
    {"name": "rating", "text": "?", "type": "scale"},
    CODED,
    {"name": "why", "text": "?", "type": "text"},
    {"name": "cue", "text": "?", "options": ["size", "hue", "slope"]},
    {"name": "feel", "text": "?", "type": "matrix", "rows": ["a", "b"]},
    {"name": "used", "text": "?", "type": "multiple", "options": ["x;y", "z"], "required": False},
]


def analysed(study, people=20, **how):
    rows = rehearse(study, people)
    return rows, analyze_study(study, rows, **how)[-1]


def mains(report):
    return [(e.model, e.term) for e in report.estimates if e.main]


def assert_means(report, model, y, rows):
    for condition, own in y.astype(float).groupby(rows["condition"]):
        assert report.get(model, f"mean:{condition}").estimate == pytest.approx(own.mean())


def test_a_choice_is_the_main_result_and_each_question_has_a_model(tmp_path):
    study = study_of(tmp_path, NO_KEY, options=YES_NO, questions=QUESTIONS)
    rows, report = analysed(study)
    assert mains(report) == [("choice", "ratio:pie")]
    for model, y in {
        "choice": rows["response"] == "Yes",
        "rating": rows["rating"],
        "question:time": pd.to_numeric(rows["time"], errors="coerce"),
        "cue": rows["cue"] == "size",
        "cue=slope": rows["cue"] == "slope",
        "feel_2": rows["feel_2"],
        "used=z": rows["used"] == "z",
    }.items():
        assert_means(report, model, y, rows)
    assert report.get("time", "ratio:pie") and len(report.findings) == 4
    assert report.notes == ["Not analysed: why (free text)."]
    assert {e.model for e in analyze_study(study, rows, quick=True)[0].estimates} == {"sample", "choice"}
    bare = analyze_table(Images, rows)
    assert_means(bare, "choice", rows["response"] == "No", rows)
    assert 'Choice of "No"' in bare.findings[1] and "rating, time, why" in bare.notes[0]


def test_a_matrix_may_be_all_that_is_asked_of_a_picture(tmp_path):
    matrix = {"name": "feel", "text": "?", "type": "matrix", "rows": [*"abc"], "row_names": [*"xyz"]}
    rows, report = analysed(study_of(tmp_path, NO_KEY, response="form", questions=[matrix]))
    assert mains(report) == [("rating", "difference:pie")] and not report.notes
    for model, column in {"rating": "feel_x", "feel_y": "feel_y", "feel_z": "feel_z"}.items():
        assert_means(report, model, rows[column], rows)
    assert "feel_x" not in {e.model for e in report.estimates} and "rest of feel" in report.findings[-1]


def test_the_first_option_is_the_tables_wherever_it_was_shown(tmp_path):
    pairs = [{**row, "image": f"z{row['image']};a.png"} for row in NO_KEY]
    rows, report = analysed(study_of(tmp_path, pairs))
    assert_means(report, "choice", rows["response"] != "a.png", rows)
    # The same two options in the other order are the same question, and keyed rows are no part of it.
    own = [{**row, "options": ["up;down", "down;up", "more;less"][row["item"] % 3]} for row in NO_KEY]
    rows, report = analysed(study_of(tmp_path, [*own, *crossed(8)[12:]], options=YES_NO))
    rows = rows[rows["answer"].isna()]
    assert_means(report, "choice", rows["response"].isin(["up", "more"]), rows)
    assert mains(report) == [("accuracy", "ratio:pie")]


@pytest.mark.parametrize(
    ("settings", "model"),
    [({"options": [*"1234"]}, "rating"), ({"response": "form", "questions": [{**CODED, "name": "t"}]}, "t")],
)
def test_options_that_are_numbers_are_averaged(settings, model, tmp_path):
    rows, report = analysed(study_of(tmp_path, NO_KEY, **settings))
    assert_means(report, model, pd.to_numeric(rows["response"], errors="coerce"), rows)
    assert mains(report) == [(model, "difference:pie")]


def test_one_condition_is_tested_against_a_half():
    rows = pd.DataFrame({"participant": range(40), "response": ["a"] * 29 + ["b"] * 11})
    found = analyze_table(Images, rows).get("choice", "mean:all")
    assert (found.main, found.null, found.estimate) == (True, 0.5, pytest.approx(29 / 40))
    assert found.p == pytest.approx(stats.ttest_1samp((rows["response"] == "a") * 1.0, 0.5).pvalue)


def test_other_methods_have_their_questions_and_an_ordering_is_named(tmp_path):
    settings = {"method": "limits", "options": YES_NO, "questions": QUESTIONS[:1]}
    assert analysed(study_of(tmp_path, levelled(), **settings), 6)[1].get("rating", "difference:pie")
    report = analysed(study_of(tmp_path, NO_KEY, response="order", options=[*"abc"]), 6)[1]
    assert "Not analysed: response (orderings with no right answer)." in report.notes


@pytest.mark.parametrize("guessing", [False, True])
def test_a_bias_is_found_but_not_in_guesses(guessing):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(product(range(20), "ab", range(8)), columns=["participant", "condition", "item"])
    second = rows["condition"] == "b"
    truth = 10 + 3 * rows["item"] + 50 * second
    value = (
        rng.uniform(0, 100, len(rows)) if guessing else truth + 5 - 10 * second + rng.normal(size=len(rows))
    )
    report = analyze_table(Images, rows.assign(value=value, error=value - truth))
    sides = {e.term: e.side for e in report.estimates if e.model == "bias" and e.clear}
    assert sides == ({} if guessing else {"mean:a": 1, "mean:b": -1, "difference:b": -1})


def test_a_pages_fields_are_read_from_their_values(tmp_path):
    settings = write_inputs(tmp_path, [{**row, "image": "a.png"} for row in NO_KEY])
    (table := tmp_path / "table.csv").write_text(table.read_text().replace("a.png", "a.html"))
    (tmp_path / "pictures" / "a.html").write_text("<p>A page</p>")
    settings |= {"response": "page", "fields": ["n", "zoom", "tool", "remark"]}
    study = single("images", folder=tmp_path, settings=settings, wording={"prompt": "?"})
    rng, rows = np.random.default_rng(0), rehearse(study, 8)
    rows["zoom"], rows["tool"] = rng.integers(9, size=96).astype(str), rng.choice(["pen", "brush"], 96)
    (report,) = analyze_study(study, rows.assign(remark=[f"words {n}" for n in range(96)]))
    assert_means(report, "zoom", rows["zoom"], rows)
    assert_means(report, "tool", rows["tool"] == "brush", rows)
    assert "Not analysed: remark (free text)." in report.notes


def with_forms(folder, *forms, between=("condition",), first=None, **settings):
    settings = {**write_inputs(folder, crossed(1)), "options": YES_NO, **settings}
    blocks = [{"experiment": "images", "settings": settings, "wording": {"prompt": "?"}, **(first or {})}]
    blocks += [{"experiment": "form", "settings": {"questions": questions}} for questions in forms]
    return Study(Procedure.model_validate({"between": between, "blocks": blocks}), lambda name: folder / name)


def test_a_form_is_compared_by_a_factor_that_one_group_never_met(tmp_path):
    shown = {"show_if": {"question": "condition", "equals": "pie"}}
    questions = [{"name": name, "text": "?", "type": "slider"} for name in ("item", "b", "c")]
    rows, report = analysed(with_forms(tmp_path, questions, first=shown, baseline="pie"), 30)
    groups = rows[rows["experiment"] == "form"].groupby("cell")
    tests = [
        stats.ttest_ind(*(own[q["name"]].astype(float) for _, own in groups), equal_var=False)
        for q in questions
    ]
    found = [report.get(q["name"], "difference:bar") for q in questions]
    assert [e.p_adjusted for e in found] == pytest.approx(holm([test.pvalue for test in tests]))


def test_a_question_asked_twice_is_compared_twice_by_a_blocks_own_factor(tmp_path):
    study = with_forms(tmp_path, QUESTIONS[:1], QUESTIONS[:1], between=())
    assert not analysed(study)[1].findings
    blocks = study.procedure.model_dump()["blocks"]
    blocks[0]["settings"]["between"] = ["condition"]
    report = analysed(Study(Procedure.model_validate({"blocks": blocks}), lambda name: tmp_path / name))[1]
    assert report.get("block2/rating", "difference:pie") and report.get("block3/rating", "difference:pie")


def test_a_level_comes_from_the_block_in_which_it_is_fixed():
    rows = pd.DataFrame({"participant": [*"111222"], "block": [1, 1, 2] * 2, "size": [*"xyaxyb"]})
    assert level_of_each(rows, "size", {}).to_dict() == {"1": "a", "2": "b"}
