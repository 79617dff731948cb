import json
import subprocess
import sys
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.errors import DataError
from analysis.report.output import estimates_table, write_reports
from experiments.core.errors import StudyError
from experiments.core.interface import Person, Simulant
from experiments.core.plain import to_json
from experiments.core.widget import Answer
from experiments.designs.sine_adjustment import LADDER, SineAdjustment
from experiments.study.analyzing import analyze_study, analyze_table
from experiments.study.rehearsal import rehearse
from experiments.study.study import single
from stimuli.canvas import png_bytes
from tests.support.expected import assert_meets
from tests.support.needs import ROOT, reference

NAME = "sine-adjustment"
STUDY = single(NAME)
DEFAULT = STUDY.experiments[0]
seeds = st.integers(0, 2**48)


@pytest.fixture
def few_refits(monkeypatch):
    monkeypatch.setattr("analysis.designs.sine_adjustment.report.BOOTSTRAP_FITS", 40)


@pytest.fixture(scope="module")
def trials():
    return rehearse(STUDY, 30)


def test_the_ladder_is_the_thesiss():
    assert (len(LADDER), LADDER[0], LADDER[-1]) == (52, -4, 5)
    steps = [round(high - low, 3) for low, high in pairwise(LADDER)]
    assert Counter(steps) == {0.5: 8, 0.25: 14, 0.1: 7, 0.05: 10, 0.025: 12}


@given(seeds)
def test_a_run_is_two_practice_trials_and_six_of_each_correction(seed):
    plan = DEFAULT.plan(Person(0, seed))
    assert plan == DEFAULT.plan(Person(0, seed))
    assert [t.practice for t in plan] == [True] * 2 + [False] * 12
    assert [t.hidden["correction"] for t in plan[:2]] == ["y", "x"]
    for correction in "xy":
        starts = sorted(LADDER[t.response.start] for t in plan[2:] if t.hidden["correction"] == correction)
        assert (len(starts), starts[0], starts[-1]) == (6, 0, 1)
        assert starts[1] >= 0.25 and starts[-2] <= 0.75
    for trial in plan:
        wanted = [{"correction": trial.hidden["correction"], "w": w, "guide": trial.practice} for w in LADDER]
        assert [DEFAULT.catalog[frame] for frame in trial.response.frames] == wanted


def test_the_browser_cannot_tell_the_corrections_apart():
    plan = DEFAULT.plan(Person(0, 1))[2:]
    from_zero = [t for t in plan if LADDER[t.response.start] == 0]
    assert {t.hidden["correction"] for t in from_zero} == {"x", "y"}
    assert len({to_json(t.public(lambda _: "opaque")) for t in from_zero}) == 1


def test_a_score_holds_the_whole_path():
    trial, zero = DEFAULT.plan(Person(0, 1))[0], LADDER.index(0)
    assert DEFAULT.score(trial, Answer([zero, zero + 1, zero + 2, zero + 1])) == {
        "correction": "y",
        "start_w": 0,
        "final_w": 0.1,
        "n_adjustments": 3,
        "path_w": [0, 0.1, 0.2, 0.1],
    }


@given(seeds)
def test_the_observer_takes_single_steps_even_at_the_ends_of_a_ladder(seed):
    experiment = single(NAME, settings={"ladder": [0, 0.5, 1]}, observer={"sd_residual": 2}).experiments[0]
    who = Simulant(seed)
    for trial in experiment.plan(Person(0, seed)):
        path = experiment.observe(trial, who).value
        assert trial.response.decode_value(path) == path


def test_frames_are_one_size_fit_the_screen_and_repeat_exactly():
    stimuli = [s for s in DEFAULT.stimuli() if s.values["w"] in (-4, 5)]
    pictures = [SineAdjustment.draw(s) for s in stimuli]
    ((width, height),) = {picture.size for picture in pictures}
    assert width <= 2600 and height <= 960
    for picture in pictures:
        pixels = np.asarray(picture)
        assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 255, "a segment is cut off"
    assert len(set(map(png_bytes, pictures))) == len(pictures)
    assert png_bytes(SineAdjustment.draw(stimuli[0])) == png_bytes(pictures[0])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ladder": [0, 1, 0.5]}, "ladder must rise"),
        ({"fixed_starts": [0.33]}, "0.33, which is not on the ladder"),
        ({"random_start_range": [0.26, 0.27]}, "no rung"),
        ({"corrections": ["x", "x"]}, "twice"),
        ({"x_bounds": [2, -2]}, "lower end first"),
        ({"corrections": ["x"], "random_starts": 0}, "everyone would be excluded"),
    ],
)
def test_a_design_that_cannot_run_is_refused(settings, message):
    with pytest.raises(StudyError, match=message):
        single(NAME, settings=settings)


@pytest.mark.parametrize(("name", "exclusions"), [("trials", True), ("published", False)])
def test_the_real_answers_give_the_expected_estimates(name, exclusions, few_refits):
    report = analyze_table(SineAdjustment, pd.read_csv(reference(NAME, f"{name}.csv")), exclusions=exclusions)
    assert_meets(estimates_table([report]), reference(NAME, f"{name}.expected.csv"))
    did = report.trials.query("correction == 'y' and start_w == 0").groupby("participant").final_w.mean()
    assert f"from 0 ended at a mean weight of {did.mean():.2f}" in report.findings[1]
    if name == "published":
        assert report.get("interaction", "p").estimate == pytest.approx(0.901, abs=0.01)


@pytest.mark.slow
def test_the_analysis_recovers_the_observer():
    true = {"alpha_x": 0.4, "alpha_y": -0.1, "beta": 0.2, "sd_x": 0.1, "sd_y": 0.3, "sd_residual": 0.15}
    study = single(NAME, observer={**true, "corr_xy": -0.4})
    (report,) = analyze_study(study, rehearse(study, 500), quick=True)
    assert {term: report.get("mixed", term).estimate for term in true} == pytest.approx(true, abs=0.03)
    assert report.get("mixed", "corr_xy").estimate == pytest.approx(-0.4, abs=0.12)
    assert "the full correction was too much" in report.findings[0]
    assert "do not show that any correction is needed" in report.findings[1]  # its range holds 0


def test_bootstrap_intervals_are_about_as_wide_as_walds(trials, monkeypatch):
    monkeypatch.setattr("analysis.designs.sine_adjustment.report.BOOTSTRAP_FITS", 300)
    (report,) = analyze_study(STUDY, trials)
    for term in ("alpha_x", "upper_y", "beta"):
        found = report.get("mixed", term)
        assert found.lower < found.estimate < found.upper
        assert found.upper - found.lower == pytest.approx(3.92 * found.se, rel=0.2)
    assert report.get("mixed", "sd_residual").lower < 0.304 < report.get("mixed", "sd_residual").upper


def test_the_order_of_the_rows_changes_nothing(trials, few_refits):
    first, second = (analyze_study(STUDY, rows) for rows in (trials, trials.sample(frac=1, random_state=0)))
    pd.testing.assert_frame_equal(estimates_table(first), estimates_table(second))


def test_the_rules_exclude_in_order():
    usable = ("x", False, 0.5, 0.4, 2)
    rows = [("a", *usable)] * 3 + [("b", *usable)] * 3
    rows += [("a", "y", False, 1, 3.5, 9), ("a", "x", False, 1, 2.25, 9), ("a", "y", False, 1, -3, 9)]
    rows += [("b", "x", True, 0, 0.4, 2), ("b", "x", False, 0, 0, 0), ("b", "y", False, 1.5, 1, 5)]
    columns = ["participant", "correction", "practice", "start_w", "final_w", "n_adjustments"]
    report = analyze_table(SineAdjustment, pd.DataFrame(rows, columns=columns))
    assert [rule.trials for rule in report.removed] == [1, 1, 1, 3, 1, 1]
    assert report.trials.final_w.tolist() == [0.4, 0.4, 0.4, 3.5]
    assert not any("looked more even" in finding for finding in report.findings)
    assert "needs 3 participants" in report.notes[0]


def test_one_correction_alone_is_analysed(trials, few_refits):
    report = analyze_table(SineAdjustment, trials[trials.correction == "y"].assign(correction=" Y"))
    found = report.get("mixed", "alpha_y")
    assert found.lower < 0.143 < found.upper
    assert report.get("mixed", "alpha_x") is None


def test_an_unknown_correction_is_named(trials):
    with pytest.raises(DataError, match="holds 'z'"):
        analyze_table(SineAdjustment, trials.replace({"correction": {"x": "z"}}))


@pytest.mark.slow
def test_the_report_has_its_figures_and_the_studys_own_settings(tmp_path, few_refits):
    study = single(NAME, settings={"amplitude": 1.5})
    html = write_reports(analyze_study(study, rehearse(study, 12)), tmp_path, "study").read_text("utf-8")
    assert sorted(file.stem for file in (tmp_path / "figures").iterdir()) == ["limits", "paths", "ranges"]
    assert "1.5 sin x" in html and "0.097" in html and "Simulated data" in html


def test_serving_either_sine_study_imports_nothing_heavy():
    code = (
        "import sys; from experiments.study.study import single;"
        "from experiments.study.flow import Flow;"
        "from experiments.study.rehearsal import run_one;"
        f"[list(run_one(Flow(single(name)), 0, 1)) for name in {json.dumps([NAME, 'lie-factor'])}];"
        "print(sorted({'matplotlib', 'scipy', 'pandas', 'PIL'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "[]"
