"""A large simulated study gives back, through the real analysis, the effects that its observer states."""

import math

import pandas as pd
import pytest
import tomlkit

import perceptlab as pl
from experiments.core.errors import StudyError
from experiments.study.rehearsal import rehearse
from experiments.study.simulated import Assumptions, assumed_effect
from experiments.study.study import load
from tests.support.pictures.own_images import write_inputs

SEVERITY = {"name": "severity", "text": "How severe?", "type": "scale", "max": 7}
SURE = {"name": "sure", "text": "How sure?", "type": "slider"}
STATEMENTS = {"name": "skill", "text": "Agree?", "type": "matrix", "rows": ["a", "b", "c"]}
LITERACY = {"name": "literacy", "mean_of": ["skill_1", "skill_2", "skill_3"], "reversed": ["skill_2"]}
RATED = {"response": "form", "questions": [SEVERITY, SURE]}
STEADY = {"item_effect_sd": 0.1, "participant_effect_sd": 0.1}


def images(folder, effects, settings=RATED, items=8, **cells):
    rows = [
        {
            "image": f"{cut}{chart}{item}.png",
            "cut": cut,
            "chart": chart,
            "item": item,
            "size": item % 4,
            **cells,
        }
        for item in range(items)
        for cut in (0, 0.5, 25)
        for chart in ("bar", "line")
    ]
    settings = {**write_inputs(folder, rows), "factors": ["cut", "chart"], **settings}
    observer = {**STEADY, "effects": effects}
    return {"experiment": "images", "settings": settings, "wording": {"prompt": "?"}, "observer": observer}


def form(questions, effects=None):
    return {
        "experiment": "form",
        "settings": {"questions": questions},
        "observer": {"effects": effects or {}},
    }


def write(folder, blocks, outcomes=(), **top):
    plan = {"analysis": {"outcomes": list(outcomes)}} if outcomes else {}
    (path := folder / "study.toml").write_text(tomlkit.dumps({**top, "blocks": blocks, **plan}))
    return path


def recovered(path, people, expected):
    """Each expected value must be within 3.5 standard errors, and far enough from no effect to tell."""
    found = pl.analyze(pl.simulate(path, people), study=path)
    found = found.set_index(found["model"] + "/" + found["term"])
    for name, wanted in expected.items():
        ratio = "/ratio:" in name or isinstance(wanted, Ratio)
        lower, estimate, upper, wanted = map(
            math.log if ratio else float, (*found.loc[name, ["lower", "estimate", "upper"]], wanted)
        )
        slack = 3.5 * (upper - lower) / 4
        assert abs(estimate - wanted) < slack and (not wanted or slack < abs(wanted)), (name, estimate, slack)
    return found


class Ratio(float):
    """A slope that is reported as a ratio."""


@pytest.mark.slow
def test_differences_in_ratings_come_back_beside_a_later_score_and_an_interaction(tmp_path):
    effects = {
        "baseline": 4.5,
        "cut": {"0": {"5": 0.4}, "25": 0.8},
        "cut:chart": {"25:line": 0.6},
        "size": -0.25,
        "literacy": -0.4,
        "chart:literacy": {"line": 0.3},
    }
    points = {"name": "points", "column": "severity", "scale": "number"}
    points |= {"covariates": ["size"], "moderators": ["literacy"]}
    blocks = [images(tmp_path, {"points": {**effects, "item_sd": 0.05}}), form([STATEMENTS])]
    expected = {
        "points/difference:cut=0.5 vs 0": 0.4,
        "points/difference:cut=25 vs 0": 0.8,
        "points/difference:chart=line vs bar": 0,
        "points/slope:size": -0.25,
        "points/slope:literacy": -0.4,
    }
    found = recovered(write(tmp_path, blocks, [points, LITERACY]), 200, expected)["estimate"]
    slopes = found["points/slope:literacy | chart=line"] - found["points/slope:literacy | chart=bar"]
    assert slopes == pytest.approx(0.3, abs=0.1)
    assert 0.7 < found["literacy/reliability"] < 0.9


@pytest.mark.slow
def test_odds_ratios_of_ratings_and_ratios_of_times_come_back(tmp_path):
    effects = {
        "severity": {"cut": {"25": 3}, "chart": {"line": 0.5}, "cut:chart": {"25:line": 2}},
        "rt_ms": {"baseline": 3000, "chart": {"line": 1.4}, "item_effect_sd": 0.05},
    }
    outcomes = [{"name": "severity", "within": "chart"}, {"name": "speed", "column": "rt_ms"}]
    expected = {
        "severity/ratio:cut=25 vs 0 | chart=bar": 3,
        "severity/ratio:cut=25 vs 0 | chart=line": 6,
        "severity/ratio:cut=0.5 vs 0 | chart=line": 1,
        "speed/ratio:chart=line vs bar": 1.4,
        "speed/ratio:cut=25 vs 0": 1,
        "speed/mean:chart=bar": Ratio(3000),
    }
    recovered(write(tmp_path, [images(tmp_path, effects)], outcomes), 100, expected)


YES_NO = {"options": ["Yes", "No"]}
PAY = {"name": "pay", "text": "Pay?", "options": ["Never", "Some", "All"], "values": ["0", "10", "50"]}
SLIDER, TYPED = {"response": "slider"}, {"response": "form", "questions": [{**SURE, "type": "number"}]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "answer", "outcome", "effect"),
    [
        (YES_NO, "No", {"column": "correct"}, Ratio(0.4)),
        ({**SLIDER, "tolerance": 5}, 40, {"column": "correct"}, Ratio(0.4)),
        ({"options": ["A", "B", "C"]}, "", {"column": "response", "equals": "B"}, Ratio(2.5)),
        (SLIDER, 40, {"column": "error"}, -5),
        (TYPED, 40, {"column": "error"}, 5),
        (TYPED, "", {"column": "sure", "scale": "log"}, Ratio(1.3)),
        (SLIDER, "", {"column": "value"}, 20),
        ({**YES_NO, "questions": [PAY]}, "", {"column": "pay", "scale": "number"}, 9),
        (
            {**YES_NO, "questions": [{**PAY, "values": []}]},
            "",
            {"column": "pay", "scale": "ordinal"},
            Ratio(2),
        ),
    ],
)
def test_every_kind_of_planned_outcome_comes_back(tmp_path, settings, answer, outcome, effect):
    block = images(tmp_path, {"y": {"chart": {"line": effect + 0}}}, settings, answer=answer)
    kind = "ratio" if isinstance(effect, Ratio) else "difference"
    expected = {f"y/{kind}:chart=line vs bar": effect, f"y/{kind}:cut=25 vs 0": int(kind == "ratio")}
    recovered(write(tmp_path, [block], [{"name": "y", **outcome}]), 80, expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "answer", "model", "effect"),
    [
        (YES_NO, "", "choice", Ratio(4)),
        (TYPED, 40, "bias", 6),
        (TYPED, 40, "error", 3),
        (RATED, "", "sure", 15),
    ],
)
def test_the_models_of_a_report_with_no_plan_come_back(tmp_path, settings, answer, model, effect):
    block = images(tmp_path, {model: {"chart": {"line": effect + 0}}}, settings, answer=answer)
    kind = "ratio" if isinstance(effect, Ratio) else "difference"
    recovered(write(tmp_path, [block]), 80, {f"{model}/{kind}:0 / line": effect})


@pytest.mark.slow
def test_a_form_follows_the_between_factors_and_scores_from_any_block(tmp_path):
    task = images(tmp_path, {}, {**YES_NO, "between": ["cut"]}, items=4, answer="Yes")
    effects = {"literacy": {"baseline": 3.4, "chart": {"line": 0.5}, "score": 1.5, "sure": -0.01}}
    outcomes = [
        {**LITERACY, "factors": ["chart"], "covariates": ["score", "sure"]},
        {"name": "score", "column": "correct", "factors": []},
    ]
    path = write(tmp_path, [form([STATEMENTS, SURE], effects), task], outcomes, between=["chart"])
    expected = {"difference:chart=line vs bar": 0.5, "slope:score": 1.5, "slope:sure": -0.01}
    recovered(path, 900, {f"literacy/{term}": value for term, value in expected.items()})


def test_effects_vary_by_person_and_by_item(tmp_path):
    effects = {"sure": {"noise_sd": 1, "item_sd": 0, "item_effect_sd": 2, "participant_effect_sd": 4}}
    trials = pl.simulate(write(tmp_path, [images(tmp_path, effects, items=30)]), 30)
    wide = trials.pivot(index=["participant", "item", "cut"], columns="chart", values="sure")
    gaps = wide["line"] - wide["bar"]
    assert gaps.groupby(["item", "cut"]).mean().std() == pytest.approx(2 * 2**0.5, rel=0.25)
    assert gaps.groupby(["participant", "cut"]).mean().std() == pytest.approx(4 * 2**0.5, rel=0.25)


def test_power_can_tell_what_is_assumed(tmp_path):
    effects = {"sure": {"cut": {"25": 5}, "cut:chart": {"0.5:line": 3}}}
    outcomes = [{"name": "sure"}, {"name": "severity"}]
    study = load(write(tmp_path, [images(tmp_path, effects), form([PAY])], outcomes)).study
    asked = {
        ("sure", "difference:cut=25 vs 0"): "stated",
        ("sure", "difference:cut=0.5 vs 0"): "none",
        ("sure", "difference:cut=0.5 vs 0 | chart=line"): "stated",
        ("sure", "test:cut:chart"): "stated",
        ("sure", "test:chart"): "none",
        ("severity", "test:chart"): "default",
        ("severity", "slope:size"): "none",
        ("time", "ratio:0 / line"): "default",
        ("form/pay", "difference:line"): "none",
        ("lineup/accuracy", ""): None,
    }
    assert {key: assumed_effect(study, *key) for key in asked} == asked


@pytest.mark.parametrize(
    ("effects", "message"),
    [
        ({"severty": {}}, "effects.severty: this block has no such outcome. Did you mean 'severity'"),
        ({"literacy": {}}, "of block 2. Move the table"),
        ({"sure": {"chrt": {"line": 1}}}, "no factor 'chrt'. Did you mean 'chart'"),
        ({"sure": {"chart": {"lines": 1}}}, "no level 'lines'. Did you mean 'line'"),
        ({"sure": {"chart": {"bar": 1}}}, "'bar' is the baseline"),
        ({"sure": {"chart": 1}}, "needs its level, as in . .line. = 1"),
        ({"sure": {"litteracy": 1}}, "no covariate 'litteracy'. Did you mean 'literacy'"),
        ({"sure": {"cut:chart": {"line:25": 1}}}, "cut has no level 'line'"),
        ({"sure": {"chart": {"line": "1"}}}, "without quotes"),
        ({"sure": {"chart": {"line": 60}}}, "mean would be 110"),
        ({"sure": {"baseline": 200}}, "below 100, not 200"),
        ({"sure": {"severity": 1}}, "a covariate that is simulated must be"),
        ({"severity": {"chart": {"line": -0.5}}}, "odds ratios, and must be above 0"),
        ({"severity": {}, "rating": {}}, "about the same answer"),
        ({"chart": 1}, "a table of its own"),
    ],
)
def test_a_mistake_is_refused_with_its_mend(tmp_path, effects, message):
    path = write(
        tmp_path, [images(tmp_path, effects, items=2), form([STATEMENTS])], [{"name": "severity"}, LITERACY]
    )
    with pytest.raises(StudyError, match=message):
        Assumptions(load(path).study)


def test_scores_that_depend_on_each_other_are_refused(tmp_path):
    blocks = [form([SURE], {"sure": {"severity": 1}}), form([SEVERITY], {"severity": {"sure": 0.01}})]
    with pytest.raises(StudyError, match="depend on each other"):
        rehearse(load(write(tmp_path, blocks)).study, 1)


@pytest.mark.slow
def test_the_server_simulates_the_newest_effects_in_the_same_version(lite):
    task = images(lite.folder, {}, {**YES_NO, "between": ["cut"]}, items=1)
    keys = {"between": ["chart"], "analysis": {"outcomes": [{"name": "trust", "column": "sure"}]}}
    lite.build(task, form([SURE]), form([SEVERITY]), **keys)
    lite.arrive()
    effects = {"trust": {"baseline": 30, "noise_sd": 0.01, "chart": {"line": 40}, "severity": 5}}
    lite.build(task, form([SURE], effects), form([SEVERITY]), **keys)
    lite.simulate(8)
    trials = pd.DataFrame(lite.export("--include-simulated")["trials"]).replace("", None)
    people = trials.groupby("participant")[["version", "chart", "sure", "severity"]].first().dropna()
    assert list(people["version"]) == ["1"] * 8
    rest = (
        people["sure"].astype(float) - 40 * (people["chart"] == "line") - 5 * people["severity"].astype(float)
    )
    assert rest.between(9, 11).all()
