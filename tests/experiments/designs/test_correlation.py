from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.errors import DataError
from analysis.reading.tables import read_table
from analysis.report.output import estimates_table, write_reports
from experiments.core.errors import StudyError
from experiments.core.interface import Answered, Person, Simulant
from experiments.core.trial import Trial
from experiments.core.widget import Answer
from experiments.designs.correlation.bisection import CorrelationBisection
from experiments.designs.correlation.jnd import CorrelationJnd
from experiments.designs.correlation.plots import points_of
from experiments.study.analyzing import analyze_study, analyze_table
from experiments.study.rehearsal import rehearse
from experiments.study.study import load, single
from stimuli.correlation import cloud, scatterplot
from tests.support.expected import assert_meets
from tests.support.needs import ROOT, reference

JND, BISECTION = "correlation-jnd", "correlation-bisection"


def play(experiment, answer, cell=0):
    person, history = Person(cell, 7), []
    items = experiment.plan(person)
    while items:
        for trial in (item for item in items if isinstance(item, Trial)):
            history.append(Answered(trial, experiment.score(trial, answer(trial))))
        items = experiment.adapt(person, history)
    return [past for past in history if not past.trial.practice]


@pytest.fixture(scope="module")
def example():
    study = load(ROOT / "examples" / "correlation.toml").study
    return study, rehearse(study, 24)


@given(st.integers(-100, 100), st.integers(10, 1000), st.integers(0, 2**32))
def test_a_cloud_has_its_correlation_and_stays_within_two_sds(level, count, seed):
    points = cloud(level / 100, count, np.random.default_rng(seed))
    assert points.shape == (count, 2) and np.abs(points - 0.5).max() <= 0.4 + 1e-9
    assert np.corrcoef(points.T)[0, 1] == pytest.approx(level / 100, abs=0.005)
    assert points.mean(axis=0) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("r", [0, 0.3, 0.5**0.5, 0.9])
def test_the_correlation_read_back_from_the_pixels_is_the_one_asked_for(r):
    points = cloud(r, 100, np.random.default_rng(3))
    ink = 255 - np.asarray(scatterplot(points, 420, 1.5).convert("L"), float)
    ink[:, :2] = ink[-2:] = 0  # the axes
    down, across = np.nonzero(ink)
    (xx, xy), (_, yy) = np.cov(across, -down, aweights=ink[down, across])
    assert xy / np.sqrt(xx * yy) == pytest.approx(r, abs=0.005)


@pytest.mark.parametrize("name", [JND, BISECTION])
def test_the_default_pool_has_the_correlations_that_it_states(name):
    for stimulus in list(single(name).experiments[0].stimuli())[::13]:
        assert np.corrcoef(points_of(stimulus).T)[0, 1] == pytest.approx(stimulus.values["r"], abs=0.005)


@pytest.mark.parametrize("accuracy", [0, 0.5, 0.75, 1])
@pytest.mark.slow
def test_whatever_the_answers_no_plot_repeats_within_a_staircase(accuracy):
    experiment, rng = single(JND).experiments[0], np.random.default_rng(1)

    def answer(trial):
        left, right = (experiment.catalog[image]["r"] for image in trial.images)
        return Answer("right" if (right > left) == (rng.random() < accuracy) else "left")

    run = play(experiment, answer)
    shown = Counter((p.row["base_r"], p.row["approach"], image) for p in run for image in p.trial.images)
    rows = pd.DataFrame(past.row for past in run)
    assert max(shown.values()) == 1 and rows["jnd"].count() == 19
    assert rows["correct"].mean() == pytest.approx(accuracy, abs=0.06)
    assert (rows["right_r"] > rows["left_r"]).mean() == pytest.approx(0.5, abs=0.07)
    assert rows["difference"].min() >= 0.01 and set(rows["difference"][rows["step"] == 1]) == {0.1}
    for _, staircase in rows.groupby(["base_r", "approach"]):
        assert staircase["jnd"].iloc[-1] == pytest.approx(staircase["difference"].tail(24).mean())


def test_bisection_takes_its_references_from_the_participants_own_settings():
    experiment, who = single(BISECTION).experiments[0], Simulant(1)
    run = play(experiment, lambda trial: experiment.observe(trial, who))
    rows = pd.DataFrame(past.row for past in run)
    found = {0: 0, 1: 1, **rows[~rows["check"]].groupby("g")["r"].mean()}
    assert len(rows) == 4 * (7 + 5)
    for end in ("low", "high"):
        assert rows[f"{end}_r"].to_numpy() == pytest.approx(rows[f"{end}_g"].map(found), abs=0.00501)
    for past in run:
        frames = np.array(past.trial.response.frames)
        public, last = past.trial.response.public(str), len(frames) - 1
        path = [*range(last), *range(last, -1, -1)]
        seen = np.array(
            [past.trial.response.replay_pictures(public, path[: n + 1]) for n in range(len(path))]
        )
        assert (seen[1:] != seen[:-1]).all()  # all three plots change at each step
        for rung in range(last):
            assert seen[rung, 1] != seen[-1 - rung, 1] or (frames[:, 1] == frames[rung, 1]).sum() > 2
        frames = seen
        drawn = [[experiment.catalog[image]["r"] for image in frame] for frame in frames]
        assert {(low, high) for low, _, high in drawn} == {(past.row["low_r"], past.row["high_r"])}
        assert past.row["r"] in [middle for _, middle, _ in drawn]


def test_real_thresholds_give_the_expected_estimates():
    report = analyze_table(CorrelationJnd, read_table(reference(JND, "thresholds.csv")), quick=True)
    assert_meets(estimates_table([report]), reference(JND, "thresholds.expected.csv"))


@pytest.mark.slow
@pytest.mark.parametrize(("k", "b"), [(0.24, 0.9), (0.15, 0.75)])
def test_known_k_and_b_come_back_through_the_staircase(k, b):
    study = single(JND, settings={"practice": 0}, observer={"k": k, "b": b, "k_sd": 0, "b_sd": 0})
    (report,) = analyze_study(study, rehearse(study, 20))
    for term, true in (("k", k), ("b", b)):
        fitted = report.get("scatterplot", f"{term}_likelihood")
        assert abs(fitted.estimate - true) < 3 * fitted.se < 0.35 * true
    # The paper's estimator leans towards the starting difference; the docs give by how much.
    assert report.get("scatterplot", "k").estimate == pytest.approx(k, rel=0.45)
    assert report.get("scatterplot", "b").estimate == pytest.approx(b, rel=0.2)


@pytest.mark.parametrize("b", [0.6, 0.9])
@pytest.mark.slow
def test_a_known_b_comes_back_through_bisection(b):
    study = single(BISECTION, settings={"checks": False}, observer={"b": b, "b_sd": 0})
    (report,) = analyze_study(study, rehearse(study, 30), quick=True)
    found = report.get("scatterplot", "b")
    assert abs(found.estimate - b) < 3 * found.se < 0.1


@pytest.mark.slow
def test_the_example_compares_the_two_estimates_of_b(example, tmp_path):
    reports = analyze_study(*example)
    found = {e.term: e for e in reports[1].estimates}
    gap = found["b_discrimination"].estimate - found["b_bisection"].estimate
    assert found["b_gap"].estimate == pytest.approx(gap)
    assert abs(found["b_gap_likelihood"].estimate) < 3 * found["b_gap_likelihood"].se < 0.15
    assert "b by discrimination and by bisection" in write_reports(reports, tmp_path, "").read_text()


def test_trials_in_any_order_and_thresholds_give_the_same_fit(example):
    trials = example[1].query("experiment == @JND")
    thresholds = trials.dropna(subset="jnd")[["participant", "design", "base_r", "approach", "jnd"]]
    bare = trials.drop(columns="jnd").sample(frac=1, random_state=0)
    fits = [analyze_table(CorrelationJnd, t, quick=True) for t in (trials, thresholds, bare)]
    assert len({round(fit.get("scatterplot", "k").estimate, 9) for fit in fits}) == 1


def test_erratic_and_narrow_settings_are_screened_out(example):
    rows = example[1].query("experiment == @BISECTION and not practice").copy()
    erratic, narrow = (rows["participant"] == who for who in ("sim0001", "sim0002"))
    rows.loc[erratic, "r"] = np.resize([0.2, 0.8], erratic.sum())
    rows.loc[narrow, "r"] = 0.5 + rows["g"] / 10
    report = analyze_table(CorrelationBisection, rows, quick=True)
    assert [removed.participants for removed in report.removed][-2:] == [1, 1]
    assert not {"sim0001", "sim0002"} & set(report.trials["participant"])


@pytest.mark.slow
def test_a_difference_between_designs_is_found():
    settings = {"bases": [0.6, 0.75, 0.9], "practice": 0, "designs": [{"name": "a"}, {"name": "b"}]}
    study = single(JND, settings=settings, observer={"k_ratio": 2})
    (report,) = analyze_study(study, rehearse(study, 16), quick=True)
    assert report.get("b", "jnd_difference").side > 0


@pytest.mark.parametrize(
    ("change", "said"),
    [({"base_r": -0.3}, "without their sign"), ({"jnd": 12}, "percent"), ({"approach": "up"}, "'up'")],
)
def test_a_table_in_other_units_is_refused(change, said):
    row = {"participant": "p", "base_r": 0.3, "approach": "above", "jnd": 0.1}
    with pytest.raises(DataError, match=said):
        analyze_table(CorrelationJnd, pd.DataFrame([row | change]))


def test_one_base_is_too_little_and_the_report_says_so():
    rows = pd.DataFrame({"participant": list("abc"), "base_r": 0.3, "approach": "above", "jnd": 0.1})
    report = analyze_table(CorrelationJnd, rows)
    assert report.get("scatterplot", "k") is None and "two base correlations" in report.notes[0]


@pytest.mark.parametrize(
    ("name", "settings", "said"),
    [
        (JND, {"bases": [0.333]}, "two decimals"),
        (JND, {"max_trials": 20}, "lower it to 18"),
        (BISECTION, {"rounds": 2}, "checks = false"),
    ],
)
def test_settings_that_cannot_run_name_their_mend(name, settings, said):
    with pytest.raises(StudyError, match=said):
        single(name, settings=settings)


@pytest.mark.slow
def test_both_run_on_the_server(lite):
    short = {"bases": [0.9], "approaches": ["above"], "window": 6, "max_trials": 6, "practice": 1}
    halves = {**CorrelationBisection.demo, "size": 100}
    lite.build({"experiment": JND, "settings": short}, {"experiment": BISECTION, "settings": halves})
    lite.simulate(2)
    rows = lite.export("--include-simulated")["trials"]
    assert Counter(row["experiment"] for row in rows) == {JND: 14, BISECTION: 14}
    assert sum(bool(row["jnd"]) for row in rows) == 2
