"""`hops`: its charts, its staircases and its analysis."""

import numpy as np
import pandas as pd
import pytest

from analysis.designs import hops
from experiments.core.interface import Person
from experiments.study import registry
from experiments.study.analyzing import analyze_study, analyze_table
from experiments.study.rehearsal import rehearse
from experiments.study.study import single
from stimuli import jobs
from tests.support.expected import assert_meets
from tests.support.needs import reference


@pytest.fixture(scope="module")
def study():
    return single("hops")


def test_each_chart_has_the_evidence_that_is_stored_for_it(study):
    charts = [one for one in study.experiments[0].catalog.values() if "log_ratio" in one]
    years, rise = np.array([one["years"][0] for one in charts]), 150 + 15 * np.arange(12)
    ratios = ((years - rise) ** 2 - (years - 150) ** 2).sum(axis=1) / (2 * 95**2 * np.log(10))
    assert ratios == pytest.approx([one["log_ratio"] for one in charts], abs=0.001)
    assert (ratios > 0).sum() == (ratios < 0).sum() == 300
    assert jobs.AXIS[0] < years.min() and years.max() < jobs.AXIS[1]


def test_each_condition_has_its_display(study):
    trials = [study.experiments[0].plan(Person(cell, 1))[0] for cell in range(3)]
    shown = [(len(trial.images), len(trial.reel), trial.frame_ms) for trial in trials]
    assert shown == [(3, 0, None), (1, 50, 400), (1, 50, 100)]


def test_the_staircases_follow_the_papers_rule(study):
    rows = rehearse(study, 3)
    assert set(rows.groupby(["participant", "round"]).staircase.value_counts()) == {25, 10}
    assert len(rows) == 360 and (rows.log_ratio.abs() - rows.level).abs().max() < 0.16
    for (*_, which), run in rows[rows.staircase < 3].groupby(["participant", "round", "staircase"]):
        level, streak = 4, 0
        for trial in run.itertuples():
            assert trial.level == pytest.approx(level, abs=1e-3)
            streak = streak + 1 if trial.correct else 0
            if not trial.correct:
                level = min(level + 3, 9.7)
            elif streak % 3 == 0:
                level = abs(level - {1: 2.22, 2: 1.65}[which])


@pytest.mark.parametrize(("seed", "jnd"), [(0, 3), (1, 99), (2, -9)])
def test_the_quick_fit_finds_what_a_search_of_the_whole_grid_does(seed, jnd):
    rng = np.random.default_rng(seed)
    evidence = rng.uniform(0, 9.7, 25)
    right = rng.random(25) < hops.chance_right(evidence, jnd, 1, 0)
    total = np.zeros((len(hops.JNDS), len(hops.SPREADS)))
    for one, was in zip(evidence, right, strict=True):
        p = hops.chance_right(one, hops.JNDS[:, None], hops.SPREADS, hops.LAPSES)
        total += np.log(np.maximum(p if was else 1 - p, 1e-12))
    assert hops.fit(evidence, right).jnd == hops.JNDS[total.max(axis=1) >= total.max() - 1e-9][0]


@pytest.mark.slow
def test_the_observers_jnds_come_back():
    observer = {"ensemble_jnd": 4.5, "line_hops_jnd": 2, "participant_sd": 0.1}
    study = single("hops", settings={"conditions": ["ensemble", "line-hops"]}, observer=observer)
    report = analyze_study(study, rehearse(study, 30))[0]
    assert report.get("jnd", "ensemble").estimate == pytest.approx(4.5, abs=0.5)
    assert report.get("jnd", "line-hops").estimate == pytest.approx(2, abs=0.5)
    assert "clearly less evidence with line-hops" in report.findings[-1]


def test_one_person_a_condition_gives_no_claim_and_guessing_is_pointed_out():
    rng, names = np.random.default_rng(0), np.repeat(["ensemble", "line-hops"], 60)
    table = {"participant": names, "condition": names, "log_ratio": rng.uniform(-9, 9, 120), "experiment": 2}
    report = analyze_table(registry.find("hops"), pd.DataFrame({**table, "correct": rng.random(120) < 0.3}))
    assert [finding.startswith("No mean JND") for finding in report.findings] == [True, True]
    seeing = np.abs(table["log_ratio"]) > rng.normal(2, 1, 120)
    report = analyze_table(registry.find("hops"), pd.DataFrame({**table, "correct": seeing}))
    assert len(report.findings) == 1 and "too few" in " ".join(report.notes)


def test_two_people_who_met_both_displays_do_not_stand_for_everyone():
    rng, groups = np.random.default_rng(0), {"ensemble": "abcdefg", "line-hops": "fghijkl"}
    rows = pd.DataFrame(
        [(who, name) for name, people in groups.items() for who in people for _ in range(60)],
        columns=["participant", "condition"],
    )
    rows["log_ratio"] = rng.uniform(0, 9, len(rows))
    rows["correct"] = rng.random(len(rows)) < 0.5 + rows["log_ratio"] / 15
    report = analyze_table(registry.find("hops"), rows)
    still, moving = (report.get("jnd", name).estimate for name in groups)
    assert report.get("jnd_difference", "line-hops:ensemble").estimate == pytest.approx(moving - still)


@pytest.mark.slow
def test_the_authors_trials_give_the_expected_estimates(lite, tmp_path):
    lite.run("analyze", reference("hops", "trials.csv"), "--experiment", "hops", "--out", tmp_path / "out")
    assert_meets(pd.read_csv(tmp_path / "out" / "estimates.csv"), reference("hops", "trials.expected.csv"))
