"""Staircases reach any threshold, and a group whose thresholds cannot be placed gets no estimate."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.staircases import CASES, Case
from experiments.core.section import with_former_values
from experiments.core.widget import Answer
from experiments.designs.images import Images
from experiments.study.analyzing import analyze_study, analyze_table
from experiments.study.rehearsal import rehearse
from experiments.study.study import single
from experiments.trials.methods.staircase import Shrinking, Staircase, Stride
from experiments.trials.settings import TableSettings as Settings
from tests.support.pictures.own_images import YES_NO, levelled, study_of

SIXTY = levelled(range(1, 61), ["bar"], answer="Yes")


@pytest.fixture
def observers(monkeypatch):
    """Gives the design people with logistic curves who lapse, and whose thresholds vary around `mean`."""

    def give(mean, way=1):
        def observe(self, trial, who):
            level = self.entries[trial.hidden["row"]].level
            z = way * (level - mean - 2 * who.trait("threshold")) / math.exp(0.3 * who.trait("slope"))
            seen = who.rng.random() < 0.97 * (1 + math.tanh(z / 4)) / 2
            return Answer("Yes" if seen or who.rng.random() < 0.5 else "No", rt_ms=900)

        monkeypatch.setattr(Images, "observe", observe)

    return give


def estimates(report):
    return [one for one in report.estimates if one.model != "sample"]


def said(report):
    return " ".join(report.findings + report.notes)


@pytest.mark.parametrize(("truth", "reverse"), [(15, False), (46, True)])
@pytest.mark.slow
def test_the_default_staircase_finds_a_threshold_far_from_its_start(truth, reverse, observers, tmp_path):
    observers(truth, -1 if reverse else 1)
    study = study_of(tmp_path, SIXTY, method="staircase", options=YES_NO, reverse=reverse)
    (report,) = analyze_study(study, rehearse(study, 100))
    found = report.get("threshold", "mean:bar")
    assert abs(found.estimate - truth) < 3 * found.se < 1
    assert "A step was 7 levels at first, and was halved at each reversal" in " ".join(report.methods)


def test_a_stored_study_keeps_its_steps_and_gives_no_mean_of_the_few_who_got_far(observers, tmp_path):
    observers(15)
    stored = with_former_values(Settings, {"method": "staircase", "options": YES_NO})
    study = study_of(tmp_path, SIXTY, **stored)
    trials = rehearse(study, 40)
    assert set(trials.groupby("participant")["level"].diff().dropna()) <= {-1, 0, 1, 2, 3}
    (report,) = analyze_study(study, trials)
    assert not estimates(report) and "No mean threshold is given" in report.findings[0]
    assert "A step was one level." in " ".join(report.methods) and "halved" not in " ".join(report.methods)


@pytest.mark.parametrize("seed", range(4))
def test_curves_that_span_the_levels_keep_their_threshold_and_their_spread(seed):
    report = analyze_table(Images, Case(30, spread=15).table(60, seed))
    assert report.get("threshold", "mean:all").estimate == pytest.approx(30, abs=3)
    assert report.get("spread", "mean:all").estimate == pytest.approx(15, rel=0.35)


@given(st.integers(2, 199), st.integers(1, 3), st.lists(st.booleans() | st.none(), max_size=12))
def test_after_any_beginning_right_answers_soon_reach_the_hardest_level(top, up, beginning):
    steps = Shrinking(Staircase(top, 0, top, up=up))
    level, stride = top, Stride(steps.largest)
    for right in [*beginning, *[True] * 16]:
        level, stride = steps.after(level, stride, right)
        assert 0 <= level <= top and steps.smallest <= stride.size <= steps.largest
    assert level == 0


def test_steps_halve_at_reversals():
    steps, levels = Shrinking(Staircase(59, 0, 59)), [59]
    stride = Stride(steps.largest)
    for right in (True, True, True, False, True, None, False, True):
        level, stride = steps.after(levels[-1], stride, right)
        levels.append(level)
    assert levels == [59, 52, 45, 38, 50, 48, 48, 54, 52]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in CASES if name not in ("At the hard end", "Everyone guesses")]
)
def test_the_interval_covers_the_truth(name):
    case = CASES[name]
    found = [case.report(30, seed).get("threshold", "mean:all") for seed in range(10)]
    assert sum(bool(one and one.lower < case.threshold < one.upper) for one in found) >= 8


@pytest.mark.parametrize(
    "case", [Case(1), Case(60), Case(30, 30), Case(15, guessers=1), Case(15, chance=0, guessers=1)], ids=repr
)
def test_thresholds_beyond_the_levels_and_guesses_give_words_and_no_number(case):
    report = case.report(30, 0)
    assert not estimates(report) and "of 30 participants" in report.findings[0]


@pytest.mark.parametrize(("truth", "count"), [(2.5, 5), (15.5, 60)])
def test_people_who_never_err_are_placed_between_the_two_levels_that_they_end_on(truth, count):
    found = Case(truth, 0, 1e-3, range(1, count + 1), chance=0).report(10, 0).get("threshold", "mean:all")
    assert found.estimate == pytest.approx(truth, abs=count / 60)


def test_slips_in_the_warm_up_change_nothing():
    table = Case(15).table(10, 0)
    slipped = analyze_table(Images, table.assign(positive=table["positive"] & (table["step"] != 5)))
    assert estimates(slipped) == estimates(analyze_table(Images, table))
    assert "Up to trial 5, each staircase was a warm-up" in " ".join(slipped.methods)


def test_a_few_guessers_are_left_out_and_counted():
    guessers = Case(15, guessers=1).table(3, 1).assign(participant=lambda rows: "g" + rows["participant"])
    report = analyze_table(Images, pd.concat([Case(15).table(27, 0), guessers]))
    assert report.get("threshold", "mean:all").estimate == pytest.approx(15, abs=1.5)
    assert "3 of 30 participants" in said(report) and "3 left out" in said(report)


@pytest.mark.parametrize(("lost", "compared"), [("c", ["difference:b"]), ("a", [])])
def test_a_condition_without_an_estimate_is_compared_with_none(lost, compared):
    tables = [Case(-2 if name == lost else 20).table(15, 0).assign(condition=name) for name in "abc"]
    report = analyze_table(Images, pd.concat(tables))
    terms = [one.term for one in estimates(report) if one.model == "threshold"]
    assert [term for term in terms if term.startswith("mean")] == [f"mean:{n}" for n in "abc" if n != lost]
    assert [term for term in terms if term.startswith("difference")] == compared
    assert f"No mean threshold is given for {lost}" in said(report)


@pytest.mark.parametrize("method", ["constant-stimuli", "limits", "adjustment"])
@pytest.mark.parametrize(("truth", "given"), [(20, True), (30, False), (10, False)])
def test_every_method_declines_when_half_the_group_is_past_an_end(method, truth, given, tmp_path):
    true = {"threshold": truth, "spread": 1, "participant_sd": 2}
    study = study_of(tmp_path, levelled(conditions=["bar"]), true, method=method, options=YES_NO, repeats=2)
    (report,) = analyze_study(study, rehearse(study, 20))
    assert bool(estimates(report)) == given and ("No mean" in report.findings[0]) != given


def test_no_exponent_comes_from_the_few_who_typed_more_than_zero():
    rows = [(who, level, level * (who < 3)) for who in range(10) for level in (1, 2, 4)]
    table = pd.DataFrame(rows, columns=["participant", "level", "value"]).assign(
        method="magnitude-estimation"
    )
    report = analyze_table(Images, table)
    assert not estimates(report) and "7 of 10 participants" in report.findings[0]


def test_hops_gives_no_mean_of_a_display_with_which_people_guess():
    rng, evidence = np.random.default_rng(0), np.linspace(0.1, 9, 60)
    chances = {"ensemble": 0.5, "line-hops": 0.5 + 0.49 / (1 + np.exp(3 - evidence))}
    people = [
        {"participant": f"{name}{n}", "condition": name, "log_ratio": evidence, "correct": rng.random(60) < p}
        for name, p in chances.items()
        for n in range(6)
    ]
    report = analyze_table(
        type(single("hops").experiments[0]), pd.concat(map(pd.DataFrame, people)), quick=True
    )
    assert [(one.model, one.term) for one in estimates(report)] == [("jnd", "line-hops")]
    assert report.findings[0].startswith("No mean JND") and "is given for ensemble" in report.findings[0]


def test_correlation_jnd_gives_no_median_of_the_few_who_have_a_k():
    rows = [
        (who, base, "above", 0.2 - 0.15 * base if who < 4 else 0.05 + 0.1 * base)
        for who in range(10)
        for base in (0.3, 0.5, 0.7)
    ]
    table = pd.DataFrame(rows, columns=["participant", "base_r", "approach", "jnd"]).assign(design="dots")
    report = analyze_table(type(single("correlation-jnd").experiments[0]), table)
    assert report.get("dots", "k_median") is None and report.get("dots", "b_median")
