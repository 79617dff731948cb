from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from analysis.designs.lie_factor import THETA, points_of_mean, posterior
from analysis.errors import DataError
from analysis.report.output import estimates_table, write_reports
from experiments.core.errors import StudyError
from experiments.core.interface import Person
from experiments.core.plain import to_json
from experiments.core.widget import Answer
from experiments.designs.lie_factor import LieFactor
from experiments.study.analyzing import analyze_study, analyze_table
from experiments.study.rehearsal import rehearse
from experiments.study.study import single
from stimuli.canvas import png_bytes
from tests.support.expected import assert_meets
from tests.support.needs import reference

NAME = "lie-factor"
STUDY = single(NAME)
DEFAULT = STUDY.experiments[0]
FUNCTIONS = ("sine", "exponential", "inverse")


def thetas(participants, **block):
    study = single(NAME, **block)
    (report,) = analyze_study(study, rehearse(study, participants), quick=True)
    return [report.get(function, "theta_mean").estimate for function in FUNCTIONS], report


def test_the_sheets_hold_the_real_panels():
    real = pd.read_csv(reference(NAME, "panels.csv")).set_index(["function", "set", "w"]).d.to_dict()
    ours = {
        (sheet["function"], sheet["set"], w): d
        for sheet in DEFAULT.catalog.values()
        for w, d in zip(sheet["w"], sheet["d"], strict=True)
    }
    assert ours == pytest.approx(real, abs=1e-5)


def test_each_weight_is_once_in_each_place():
    orders = defaultdict(list)
    for sheet in DEFAULT.catalog.values():
        orders[sheet["function"], sheet["set"]].append(sheet["w"])
    assert len(orders) == 32
    for (_, number), rows in orders.items():
        weights = list(DEFAULT.settings.sets[number - 1])
        assert all(sorted(line) == weights for line in (*rows, *zip(*rows, strict=True)))


@given(st.integers(0, 1), st.integers(0, 2**48))
def test_a_run_opens_easily_and_has_each_difficulty_of_two_functions(cell, seed):
    plan = DEFAULT.plan(Person(cell, seed))
    seen = [(t.hidden["function"], (t.hidden["set"] - 1) // 2) for t in plan]
    assert seen[0] == ("sine", 0)
    assert sorted(seen[1:]) == [(f, level) for f in (DEFAULT.cells()[cell], "sine") for level in range(1, 6)]
    assert len({to_json(t.public(lambda _: "opaque")) for t in plan}) == 1, (
        "the browser can tell trials apart"
    )


def test_a_score_is_the_panel_that_was_drawn_there():
    trial = DEFAULT.plan(Person(0, 1))[0]
    drawn = next(s for s in DEFAULT.stimuli() if s.id == trial.images[0])
    row = DEFAULT.score(trial, Answer([drawn.values["w"].index(1.4) + 1]))
    assert (row["chosen_w"], round(row["chosen_d"], 2), row["min_d"]) == (1.4, 2.24, 1)
    picture = LieFactor.draw(drawn)
    assert picture.width <= 1920 and picture.height <= 1200
    assert png_bytes(picture) == png_bytes(LieFactor.draw(drawn))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sets": [[0, 0.2, 0.4, 0.6, 0.8, 1]]}, "1 sets and 12 set_difficulties"),
        ({"difficulties": [7]}, "gives that to no set"),
        ({"other_functions": ["inverse", "inverse"]}, "twice"),
        (
            {"sets": [[0, 0, 0.4, 0.6, 0.8, 1]], "set_difficulties": [1], "difficulties": [1]},
            "one weight twice",
        ),
    ],
)
def test_a_design_that_cannot_run_is_refused(settings, message):
    with pytest.raises(StudyError, match=message):
        single(NAME, settings=settings)


def test_the_real_answers_give_the_expected_estimates():
    report = analyze_table(LieFactor, pd.read_csv(reference(NAME, "trials.csv")), quick=True)
    assert_meets(estimates_table([report]), reference(NAME, "trials.expected.csv"))
    means = [report.get(function, term).estimate for function in FUNCTIONS for term in ("picked", "chance")]
    assert means == pytest.approx([1.45, 1.34, 1.40, 1.34, 1.21, 1.26], abs=0.005)
    assert [report.get(function, "excess").side for function in FUNCTIONS] == [1, 1, -1]


def test_picking_every_panel_in_turn_has_no_excess_whatever_the_sets():
    own = single(
        NAME, settings={"sets": [[0, 0.1, 0.2, 0.3, 1, 3]], "set_difficulties": [1], "difficulties": [1]}
    )
    for study in (STUDY, own):
        table = pd.DataFrame(
            {"participant": who, "function": sheet["function"], "set": sheet["set"], "chosen_d": d}
            | {"min_d": min(sheet["d"]), "mean_d": np.mean(sheet["d"])}
            for sheet in study.experiments[0].catalog.values()
            for who, d in enumerate(sheet["d"])
        )
        bare = table.drop(columns="mean_d")
        for report in (*analyze_study(study, bare, quick=True), analyze_table(LieFactor, table, quick=True)):
            assert [report.get(f, "excess").estimate for f in FUNCTIONS] == pytest.approx([0] * 3, abs=1e-5)
            assert report.get("sine", "picked").estimate > 1.1
    unknown = analyze_table(LieFactor, bare, quick=True, exclusions=False)
    assert not unknown.findings and "--study" in unknown.notes[0]


def test_the_posterior_agrees_with_scipys_truncated_normal():
    factors = np.array([1.0, 1.18, 1.35, 1.35, 1.71])
    theta, sigma = np.meshgrid(np.arange(1.005, 4, 0.01), np.arange(0.105, 2, 0.01))
    likelihood = stats.truncnorm.pdf(factors[:, None, None], (1 - theta) / sigma, np.inf, theta, sigma)
    assert posterior(factors) @ THETA == pytest.approx(
        np.average(theta, weights=likelihood.prod(0)), abs=1e-3
    )


@given(st.lists(st.floats(1, 6), min_size=1, max_size=300))
def test_any_choices_give_a_distribution_and_ordered_points(factors):
    mass = posterior(np.array(factors))
    lower, median, upper = points_of_mean(mass)
    assert mass.sum() == pytest.approx(1)
    assert 1 <= lower < median < upper <= 4


def test_the_points_of_the_mean_agree_with_drawing():
    mass = posterior(np.array([1.0, 1.2, 1.5]))
    means = np.random.default_rng(0).choice(THETA, (100_000, 11), p=mass).mean(axis=1)
    assert points_of_mean(mass) == pytest.approx(np.quantile(means, [0.025, 0.5, 0.975]), abs=0.005)


def test_the_analysis_recovers_the_observer_from_many_trials_of_sets_that_span_it():
    """The posterior mean is biased low on few trials, so each person has four runs of 20 a function."""
    levels = list(range(1, 21))
    wide = {"sets": [[0, 0.2, 0.4, 0.6, 0.8, 1]] * 20, "set_difficulties": levels, "difficulties": levels}
    observer = {"theta_sine": 1.3, "theta_exponential": 1.5, "theta_inverse": 1.4, "sd_participant": 0}
    study = single(NAME, settings={**wide, "orders": 1}, observer=observer)
    (report,) = analyze_study(study, pd.concat(rehearse(study, 20, seed) for seed in range(4)), quick=True)
    found = [report.get(function, "theta_mean").estimate for function in FUNCTIONS]
    assert found == pytest.approx([1.3, 1.5, 1.4], abs=0.02)


def test_the_thesiss_design_understates_by_as_much_as_the_docs_say():
    found, _ = thetas(200)
    assert found == pytest.approx([1.24, 1.24, 1.13], abs=0.02)


def test_with_no_illusion_it_claims_none():
    _, report = thetas(100, observer={f"theta_{function}": 1 for function in FUNCTIONS})
    assert ["does not show an illusion" in finding for finding in report.findings] == [True] * 3


def test_the_rules_drop_short_runs_and_then_short_functions():
    runs = {"a": ["sine"] * 10, "b": ["sine"] * 7 + ["inverse"] * 4, "c": ["sine"] * 6 + ["inverse"] * 5}
    table = pd.DataFrame(
        [(who, f) for who, run in runs.items() for f in run], columns=["participant", "function"]
    )
    report = analyze_table(LieFactor, table.assign(chosen_d=1.3, min_d=1), quick=True)
    assert [(rule.trials, rule.participants) for rule in report.removed] == [(10, 1), (4, 0)]
    assert report.get("exponential", "theta_mean") is None


def test_a_shorter_design_keeps_its_participants_and_gets_a_report(tmp_path):
    study = single(NAME, settings={"difficulties": [1, 2], "other_functions": []})
    (report,) = analyze_study(study, rehearse(study, 4))
    assert (report.people, len(report.trials)) == (4, 12)
    assert "each difficulty (1, 2)" in write_reports([report], tmp_path, "study").read_text("utf-8")
    assert sorted(file.stem for file in (tmp_path / "figures").iterdir()) == [
        "excess",
        "participants",
        "posteriors",
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"min_d": 0}, "min_d 0"), ({"chosen_d": 0.5}, "chosen_d 0.5"), ({"function": "cosine"}, "'cosine'")],
)
def test_an_impossible_row_is_named(change, message):
    with pytest.raises(DataError, match=message):
        analyze_table(LieFactor, rehearse(STUDY, 2).assign(**change))
