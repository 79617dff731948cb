"""From an analysis plan to the rows and numbers that its models are given."""

import numpy as np
import pandas as pd
import pytest
import tomlkit

import perceptlab
from analysis.errors import DataError
from experiments.core.errors import StudyError
from experiments.study import registry
from experiments.study.analyzing import analyze_study
from experiments.study.plan import reporting
from experiments.study.plan.checking import check_plan
from experiments.study.plan.settings import Plan
from experiments.study.rehearsal import rehearse
from experiments.study.study import load, load_plan, single
from experiments.study.studyfile import parse_plan
from tests.support.needs import reference
from tests.support.pictures.own_images import crossed, study_of
from tests.support.pictures.planned_study import write_planned

TRUST = {"name": "trust", "mean_of": ["trust_1", "trust_2", "trust_3"], "reversed": ["trust_3"]}


@pytest.fixture
def measures(monkeypatch):
    """Each outcome as its model would get it, by name. No model is fitted."""
    found = {}
    monkeypatch.setattr(reporting, "analyze_outcome", lambda _, one: found.update({one.name: one}))
    return found


def plan_text(*outcomes, **rules):
    return tomlkit.dumps({"analysis": {**rules, "outcomes": list(outcomes)}})


def alone(folder, table, *outcomes, **rules):
    """The estimates and the page for a table with a plan and no study."""
    (folder / "plan.toml").write_text(plan_text(*outcomes, **rules), encoding="utf-8")
    pd.DataFrame(table).to_csv(folder / "data.csv", index=False)
    found = perceptlab.analyze(folder / "data.csv", plan=folder / "plan.toml", out=folder / "out")
    return found.set_index(["model", "term"])["estimate"], (folder / "out" / "report.html").read_text("utf-8")


def people(**columns):
    count = len(next(iter(columns.values())))
    return {"participant": [f"p{n}" for n in range(count)], **columns}


@pytest.mark.parametrize(
    ("outcome", "said"),
    [
        ({"column": "a", "mean_of": ["a", "b"]}, "column or mean_of"),
        ({"mean_of": ["item1", "item2"], "reversed": ["itm2"]}, "Did you mean 'item2'"),
        ({"factors": ["a", "size"], "within": "sise"}, "Did you mean 'size'"),
        ({"factors": ["a"], "within": "a"}, "second factor"),
        ({"name": "Sample"}, "Choose another"),
        ({"name": "a/b"}, "cannot hold a /"),
        ({"equals": "pay", "scale": "ordinal"}, "binary outcome"),
        ({"equals": ["pay"]}, "one value"),
        ({"factors": ["Age"], "moderators": ["age"]}, "both a factor and a covariate"),
        ({"covariates": ["y"]}, "cannot also explain it"),
        ({"factors": ["a", "a"]}, "twice"),
        ({"covariate": ["a"]}, "Did you mean 'covariates'"),
    ],
)
def test_a_mistaken_outcome_is_refused_in_one_line(outcome, said):
    with pytest.raises(StudyError, match=rf"^analysis\.outcomes\[1\].*{said}.*$"):
        parse_plan(plan_text({"name": "y", **outcome}))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (plan_text({"name": "y"}, {"name": "Y"}), "two outcomes are called"),
        (plan_text(min_rt_ms=900, max_rt_ms=200), "no trial would be left"),
        ('[[outcomes]]\nname = "y"', r"\[\[analysis.outcomes\]\]"),
        ('[analysis.outcomes]\nname = "y"', "double brackets"),
        ("[[analysis.outcomes]]\nname = “y”", "straight quotes"),
        ('[analysis]\noutcomes = ["y"]', 'below it name = "y"'),
        (plan_text({"name": "y", "min_accuracy": 0.7}), "Move it above them"),
        ("[analyses]", "Did you mean 'analysis'"),
        ("", "no analysis plan"),
    ],
)
def test_a_mistaken_plan_file_is_refused_with_its_name(text, said, tmp_path):
    (file := tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    with pytest.raises(StudyError, match=f"plan.toml: .*{said}"):
        load_plan(file)


@pytest.mark.parametrize(
    ("outcome", "said"),
    [
        ({"name": "y", "column": "shure"}, "column: the study will not record .*'sure'"),
        ({"name": "time"}, 'Write column = "rt_ms"'),
        ({"name": "sure", "block": 1}, "block 1 will not record a column 'sure'"),
        ({"name": "sure", "block": 9}, "Choose from: 1, 2, 3"),
        ({"name": "sure", "factors": ["charts"]}, "Did you mean 'chart'"),
        ({"name": "age", "factors": ["chart"]}, "block 3 will not record a column 'chart'"),
        ({"name": "sure", "factors": ["said"]}, "free text"),
        ({"name": "sure", "covariates": ["aeg"]}, "Did you mean 'age'"),
        ({"name": "sure", "covariates": ["use"]}, "will not hold numbers"),
        ({"name": "response", "equals": "Yess"}, "Did you mean 'Yes'"),
        ({"name": "sure", "equals": 6}, "Choose from: 1, 2, 3, 4, 5"),
        ({"name": "use"}, 'scale = "ordinal"'),
        ({"name": "said"}, "free text"),
        ({"name": "y", "mean_of": ["trust_1", "trust_4"]}, "mean_of: .*'trust_4'"),
    ],
)
def test_check_refuses_what_the_study_will_not_record(outcome, said, tmp_path):
    with pytest.raises(StudyError, match=said):
        check_plan(load(write_planned(tmp_path, outcome)).study)


def test_a_study_gives_each_outcome_its_blocks_scale_factors_and_covariates(tmp_path, measures):
    outcomes = [
        {"name": "sure", "covariates": ["age", "size", "trust"], "moderators": ["literacy"]},
        {"name": "literacy", "column": "correct", "block": 1},
        {"name": "right", "column": "correct"},
        {"name": "time", "column": "rt_ms"},
        {"name": "yes", "column": "response"},
        {"name": "use", "scale": "ordinal"},
        {"name": "maps", "column": "kinds", "equals": "map"},
        TRUST,
    ]
    study = load(write_planned(tmp_path, *outcomes)).study
    assert len(check_plan(study)) == len(outcomes)
    trials = rehearse(study, 24).sample(frac=1, random_state=1, ignore_index=True)
    (report,) = analyze_study(study, trials, only_planned=True)
    test, task, form = (trials[trials["block"] == number] for number in (1, 2, 3))
    scales = {name: one.family.scale for name, one in measures.items()}
    assert list(scales.values()) == [
        "ordinal",
        "binary",
        "binary",
        "log",
        "binary",
        "ordinal",
        "binary",
        "number",
    ]
    sure, trust = measures["sure"], (form["trust_1"] + form["trust_2"] + 8 - form["trust_3"]) / 3
    assert [name for name, one in measures.items() if one.primary] == ["sure"]
    assert sure.baselines == {"framing": "gain", "chart": "pie"} and sure.items.nunique() == 6
    assert sure.factors.to_dict("list") == task[["framing", "chart"]].to_dict("list")
    for name, theirs in {
        "literacy": test["correct"].astype(float).groupby(test["participant"]).mean(),
        "age": form.set_index("participant")["age"],
        "trust": trust.set_axis(form["participant"]),
    }.items():
        assert sure.covariates[name].tolist() == pytest.approx(task["participant"].map(theirs).tolist())
    assert sure.covariates["size"].tolist() == task["size"].astype(float).tolist()
    # The test block has no factors, so it is not pooled with the task.
    assert all(measures[name].y.index.equals(task.index) for name in ("right", "time", "yes"))
    assert measures["yes"].y.tolist() == (task["response"] == "Yes").tolist()
    assert (
        measures["use"].y.tolist() == form["use"].map({"never": 1, "weekly": 2, "daily": 3}).dropna().tolist()
    )
    assert measures["maps"].y.tolist() == form["kinds"].str.contains("map").tolist()
    framings = form["participant"].map(task.groupby("participant")["framing"].first())
    assert measures["trust"].factors.to_dict("list") == {"framing": framings.tolist()}
    assert measures["trust"].items is None and report.people == 24


@pytest.mark.parametrize("name", ["lie-factor", "proportions", "hops", "gridlines", "common-angle"])
def test_a_published_design_has_its_own_factor(name, measures):
    study = single(name, settings=registry.find(name).demo)
    study.plan = parse_plan(plan_text({"name": "time", "column": "rt_ms"}))
    (line,) = check_plan(study)
    analyze_study(study, rehearse(study, 6), only_planned=True)
    (factor,) = measures["time"].factors
    assert f"by {factor}" in line and measures["time"].family.scale == "log"


@pytest.mark.parametrize(
    ("values", "keys", "scale", "y"),
    [
        (["TRUE", "false", None], {}, "binary", [1, 0]),
        (["yes", "no", "no"], {}, "binary", [1, 0, 0]),
        (["right", "left", "left"], {}, "binary", [0, 1, 1]),
        ([1, 2, 2], {}, "binary", [0, 1, 1]),
        ([-3, 0, 3], {}, "ordinal", [-3, 0, 3]),
        ([0, 50, 100], {}, "number", [0, 50, 100]),
        ([1, 2, 2.5], {}, "number", [1, 2, 2.5]),
        ([0, 2, 30], {"scale": "log"}, "log", [2, 30]),
        (["Pay", None, "keep", "ask;pay"], {"equals": "pay"}, "binary", [1, 0, 1]),
        ([1, 5, None, 3], {"equals": 5}, "binary", [0, 1, 0]),
        ([True, None, False], {"equals": False}, "binary", [0, 1]),
    ],
)
def test_a_bare_column_is_scored_by_its_values(values, keys, scale, y, tmp_path, measures):
    _, page = alone(tmp_path, people(y=values), {"name": "y", **keys})
    assert (measures["y"].family.scale, measures["y"].y.tolist()) == (scale, y)
    assert (f"1 of {len(values)} rows are left out of y" in page) == (len(y) < len(values))


def test_a_scale_is_reversed_between_the_ends_of_all_its_columns(tmp_path, measures):
    table = people(a=[1, 2, 4, 7, 3, None], b=[2, 2, 5, 6, None, None], c=[6, 5, 4, 2, 3, 4])
    scale = {"name": "s", "mean_of": ["a", "b", "c"]}
    found, page = alone(tmp_path, table, {**scale, "reversed": ["c"]})
    assert measures["s"].y.tolist() == pytest.approx([5 / 3, 7 / 3, 13 / 3, 19 / 3, 4])
    covariance = np.cov([[1, 2, 4, 7], [2, 2, 5, 6], [2, 3, 4, 6]])
    assert found["s", "reliability"] == pytest.approx(1.5 * (1 - covariance.trace() / covariance.sum()))
    assert "between 1 and 7" in page and "run against" not in page
    assert "c run against" in alone(tmp_path, table, scale)[1]
    few = people(a=[1, 2, 3], b=[2, 3, 1], c=[3, 3, 4])
    assert "run against" not in alone(tmp_path, few, scale)[1]


def test_a_persons_own_row_of_answers_serves_their_trials(tmp_path, measures):
    table = {"participant": list("aaabbb"), "y": [1.5, 2, None, 3, 4, None]}
    table |= {"age": [None, None, 20, None, None, 30], "group": [None, None, "x", None, None, "z"]}
    alone(tmp_path, table, {"name": "y", "factors": ["group"], "covariates": ["age"]})
    assert measures["y"].covariates["age"].tolist() == [20, 20, 30, 30]
    assert measures["y"].factors["group"].tolist() == list("xxzz")


def test_a_trial_that_timed_out_is_wrong_and_has_no_time(tmp_path, measures):
    table = people(correct=[True, None, None], timed_out=[False, True, False], rt_ms=[900, None, 800])
    alone(tmp_path, table, {"name": "correct"}, {"name": "rt_ms"})
    assert (measures["correct"].y.tolist(), measures["rt_ms"].y.tolist()) == ([1, 0], [900, 800])


@pytest.mark.parametrize(
    ("table", "outcome", "said"),
    [
        ({"worker": ["a", "b"], "y": [1, 2]}, {}, "columns = { participant"),
        (people(rating=[1, 2]), {"column": "ratng"}, "Did you mean 'rating'"),
        (people(y=["pay", "keep"]), {"equals": "pays"}, "Did you mean 'pay'"),
        (people(y=["low", "mid", "high"]), {}, "add equals"),
        (people(y=["1", "2", "3", "4x"]), {}, "'4x', which is not a number"),
        (people(y=[1, 2, 3], chart=["bar", "Bar", "pie"]), {"factors": ["chart"]}, "spell them alike"),
        (people(y=[1, 2, 3], task=["rate", "fixation", "rate"]), {}, "seem not to be trials"),
    ],
)
def test_a_table_that_does_not_fit_the_plan_is_refused(table, outcome, said, tmp_path, measures):
    with pytest.raises(DataError, match=said):
        alone(tmp_path, table, {"name": "y", **outcome})


def test_a_plan_alone_names_the_columns_that_it_leaves(tmp_path, measures):
    table = {"worker": ["a", "b"], "y": [1.5, 2], "mood": [1, 2], "trial": [1, 1]}
    found, page = alone(tmp_path, table, {"name": "y"}, columns={"participant": "worker"})
    assert "does not name them: mood." in page and found["sample", "n_participants"] == 2


def test_the_planned_report_comes_first_and_shares_no_name_with_the_others(tmp_path):
    rng = np.random.default_rng(3)
    table = pd.DataFrame(
        [(f"p{p}", c) for p in range(12) for c in "abab"], columns=["participant", "condition"]
    )
    table = table.assign(value=rng.normal(size=48), other=rng.normal(size=48) + 9)
    (plan := tmp_path / "plan.toml").write_text(plan_text({"name": "rating", "column": "other"}))
    found = perceptlab.analyze(table, experiment="images", plan=plan, out=tmp_path / "out")
    assert not found.duplicated(["model", "term"]).any()
    assert list(dict.fromkeys(found["model"]))[:4] == ["plan/sample", "rating", "sample", "images/rating"]
    assert found.set_index(["model", "term"])["estimate"]["rating", "mean:condition=a"] > 8
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert page.index("Planned analysis") < page.index("These findings were not planned")
    assert page.count("use the planned result") == 1
    assert page.count("<figure>") == len(list((tmp_path / "out" / "figures").iterdir()))
    assert len(list((tmp_path / "out").glob("*analysed-rows.csv"))) == 2


@pytest.mark.parametrize("name", ["truncated-axis", "readability", "effect-size", "log-lineups"])
def test_a_published_plan_gives_the_reference_estimates(name):
    found = perceptlab.analyze(reference(name, "data.csv"), plan=reference(name, "plan.toml"))
    found = found.set_index(["model", "term"])
    for row in pd.read_csv(reference(name, "expected.csv")).itertuples():
        ours, scaled = found.loc[row.model, row.term], np.log if row.log else float
        assert abs(scaled(ours.estimate) - scaled(row.estimate)) <= row.tolerance, row.term
        se = ours.se / ours.estimate if row.log else ours.se
        assert pd.isna(row.se) or 0.7 <= se / row.se <= 1.6, row.term


def test_an_estimate_with_no_tolerance_is_never_correct_and_a_matrix_may_come_first(tmp_path):
    def checked(question, outcome):
        study = study_of(tmp_path, crossed(answer="3"), response="form", questions=[question])
        study.plan = Plan.model_validate({"outcomes": [outcome]})
        return check_plan(study)

    with pytest.raises(StudyError, match="will not record a column 'correct'"):
        checked({"name": "size", "text": "?", "type": "number"}, {"name": "correct"})
    matrix = {"name": "feel", "text": "?", "type": "matrix", "rows": ["a", "b"]}
    assert "feel_1 (ordinal)" in checked(matrix, {"name": "feel_1"})[0]


def test_a_question_called_status_must_be_renamed(tmp_path, measures):
    file = write_planned(tmp_path, {"name": "status", "scale": "number"})
    file.write_text(file.read_text("utf-8").replace('"age"', '"status"'), encoding="utf-8")
    with pytest.raises(StudyError, match=r"blocks\[3\]: the column name 'status' is used by perceptlab"):
        load(file)
    file.write_text(file.read_text("utf-8").replace('"status"', '"table_status"'), encoding="utf-8")
    study = load(file).study
    assert "from block 3" in check_plan(study)[0]
    analyze_study(study, rehearse(study, 4), only_planned=True)
    assert measures["table_status"].y.between(18, 80).sum() == 4
