from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.errors import DataError
from analysis.models.psychometric import fit_curves, probability
from analysis.report.output import write_reports
from experiments.designs.images import Images
from experiments.study.analyzing import analyze_study, analyze_table
from experiments.study.rehearsal import rehearse
from experiments.study.study import Study
from experiments.study.studyfile import Procedure
from tests.support.observers import ALIKE
from tests.support.pictures.own_images import YES_NO, crossed, levelled, study_of, write_inputs

CHECK = {"image": "check.png", "options": "x;y", "answer": "x", "attention_check": "yes"}


def report_of(study, people=30, quick=False):
    (report,) = analyze_study(study, rehearse(study, people), quick=quick)
    return report


def assert_near(found, true, slack=0.0):
    """Within three standard errors, which are small beside the value."""
    assert abs(found.estimate - true) < 3 * found.se + slack and found.se < 0.2 * abs(true)


@pytest.mark.parametrize("design", [{}, {"between": ["condition"]}, {"once_per_item": True}])
@pytest.mark.slow
def test_the_mixed_models_recover_the_effects(design, tmp_path):
    study = study_of(tmp_path, crossed(16), {"participant_sd": 0.3, **ALIKE}, options=YES_NO, **design)
    report = report_of(study, 80)
    assert_near(report.get("accuracy", "ratio:pie"), 0.5)
    assert_near(report.get("time", "ratio:pie"), 1.2)
    assert_near(report.get("accuracy", "mean:bar"), 0.8)


def test_a_balanced_model_of_time_is_the_paired_t_test():
    rng = np.random.default_rng(0)
    logs = rng.normal(size=(12, 1, 1)) + rng.normal(size=(12, 2, 1)) / 2 + rng.normal(size=(12, 2, 5)) / 4
    index = pd.MultiIndex.from_product(
        [range(12), ["a", "b"], range(5)], names=["participant", "condition", "n"]
    )
    found = analyze_table(Images, pd.DataFrame({"rt_ms": np.exp(logs.ravel())}, index).reset_index())
    paired = stats.ttest_rel(*logs.mean(axis=2).T[::-1]).confidence_interval()
    ratio = found.get("time", "ratio:b")
    assert np.log([ratio.lower, ratio.upper]) == pytest.approx(list(paired), abs=1e-3)


def test_pictures_that_differ_widen_the_interval():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame(
        [{"participant": p, "condition": "ab"[i % 2], "image": i} for p in range(20) for i in range(12)]
    )
    rows["rt_ms"] = np.exp(rng.normal(size=12)[rows["image"]] + rng.normal(size=len(rows)) / 10)
    known, unknown = (
        analyze_table(Images, t).get("time", "ratio:b") for t in (rows, rows.drop(columns="image"))
    )
    assert known.se > 2 * unknown.se


def test_one_answer_a_participant_is_compared_without_random_effects(tmp_path):
    study = study_of(tmp_path, crossed(1), options=YES_NO, between=["condition"], baseline="pie")
    report = report_of(study, 120)
    bar, pie = (report.get("accuracy", f"mean:{name}").estimate for name in ("bar", "pie"))
    assert report.get("accuracy", "ratio:bar").estimate == pytest.approx(bar / (1 - bar) * (1 - pie) / pie)


@pytest.mark.parametrize(
    ("kind", "answer", "model", "gap"), [("number", 50, "error", 2.0), ("scale", "", "rating", 0.5)]
)
@pytest.mark.slow
def test_errors_and_ratings_are_compared(kind, answer, model, gap, tmp_path):
    question = {"name": "guess", "text": "?", "type": kind} | ({"max": 7} if kind == "scale" else {})
    study = study_of(tmp_path, crossed(40, answer=answer), response="form", questions=[question])
    assert_near(report_of(study, 50, quick=True).get(model, "difference:pie"), gap)


@pytest.mark.parametrize("chance", [0, 0.25, 0.5])
def test_a_curve_is_recovered_from_many_answers(chance):
    levels = np.repeat(np.arange(11.0), 2000)
    positive = np.random.default_rng(0).random(len(levels)) < probability((levels - 4.3) / 1.5, chance, 0.02)
    (curve,) = fit_curves([(levels, positive)], chance, np.arange(11.0))
    assert (curve.threshold, np.exp(curve.log_spread)) == pytest.approx((4.3, 1.5), abs=0.15)


def test_a_clean_split_is_placed_midway_and_one_answer_throughout_nowhere():
    levels = np.arange(8.0)
    split, same = fit_curves([(levels, levels > 3), (levels, levels >= 0)], 0, levels)
    assert split.threshold == pytest.approx(3.5) and split.placed and not same.placed


TWO = levelled(beside=";standard.png", answer=1)
METHODS = {
    "yes or no": (levelled(), {"method": "constant-stimuli", "options": YES_NO, "repeats": 4}),
    "falling": (levelled(), {"method": "constant-stimuli", "options": YES_NO, "repeats": 4, "reverse": True}),
    "forced choice": (TWO, {"method": "constant-stimuli", "repeats": 8}),
    "staircase": (TWO, {"method": "staircase", "staircase_trials": 50}),
    "limits": (levelled(), {"method": "limits", "options": YES_NO, "repeats": 2}),
    "limits falling": (levelled(), {"method": "limits", "options": YES_NO, "repeats": 2, "reverse": True}),
    "adjustment": (levelled(), {"method": "adjustment", "repeats": 3}),
}


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.slow
def test_each_method_recovers_a_threshold_and_its_shift(name, tmp_path):
    rows, settings = METHODS[name]
    study = study_of(tmp_path, [*rows, CHECK], {"threshold": 18, "spread": 2, "shift": 1.5}, **settings)
    report, model = report_of(study, 30), "setting" if name == "adjustment" else "threshold"
    assert_near(report.get(model, "mean:bar"), 18)
    assert_near(report.get(model, "difference:pie"), 3)


@pytest.mark.slow
def test_log_levels_give_ratios(tmp_path):
    rows, true = levelled([2**n for n in range(9)]), {"threshold": 10, "spread": 0.6, "shift": 1}
    settings = {"method": "staircase", "options": YES_NO, "staircase_trials": 25, "log_levels": True}
    report = report_of(study_of(tmp_path, rows, true, **settings), 16)
    assert_near(report.get("threshold", "mean:bar"), 10)
    assert_near(report.get("threshold", "ratio:pie"), np.exp(0.6))


def test_interleaved_staircases_each_follow_their_own_answers(tmp_path):
    study = study_of(tmp_path, [*TWO, CHECK], method="staircase", staircase_trials=20, repeats=2)
    rows = rehearse(study, 1)
    assert len(rows) == study.experiments[0].adaptive_length() == 81
    assert (rows["condition"] != rows["condition"].shift()).sum() > 20
    for _, run in rows.groupby(["condition", "run"]):
        assert run["step"].tolist() == list(range(1, 21)) and run["level"].iloc[0] == 30
        for before, after in pairwise(run.itertuples()):
            assert after.level == np.clip(before.level + (-2 if before.correct else 6), 10, 30)


def test_a_run_of_limits_ends_midway_to_its_last_level(tmp_path):
    true = {"threshold": 18.5, "spread": 1e-6}
    rows = rehearse(study_of(tmp_path, levelled(), true, method="limits", options=YES_NO), 2)
    ends = rows.groupby(["participant", "run"]).tail(1)
    assert ends["transition"].tolist() == [19] * 8 and rows["transition"].count() == 8
    assert set(zip(ends["direction"], ends["level"], strict=True)) == {("ascending", 20), ("descending", 18)}


def test_magnitude_estimation_recovers_the_exponent(tmp_path):
    rows = levelled([1, 2, 5, 10, 20, 50])
    report = report_of(study_of(tmp_path, rows, {"exponent": 0.7}, method="magnitude-estimation"))
    assert_near(report.get("exponent", "mean:bar"), 0.7)
    assert_near(report.get("exponent", "difference:pie"), -0.14)


def test_exclusions_and_faulty_exposures_are_counted(tmp_path):
    study = study_of(tmp_path, [*crossed(3), CHECK], {"attention": 1}, options=YES_NO, exposure_ms=200)
    rows = rehearse(study, 6).assign(exposure_ms=200.1, viewings=1)
    rows.loc[(rows["participant"] == "sim0001") & rows["attention_passed"].notna(), "attention_passed"] = (
        False
    )
    reloaded, slow = rows.index[rows["correct"].notna()][-2:]
    rows.loc[reloaded, "viewings"], rows.loc[slow, "exposure_ms"] = 2, 320
    (report,) = analyze_study(study, rows, quick=False)
    assert [(r.trials, r.participants) for r in report.removed] == [(0, 0), (0, 0), (7, 1), (5, 0), (1, 0)]
    assert any(note.startswith("1 of 29 exposures") for note in report.notes)
    assert len(analyze_study(study, rows, exclusions=False)[0].trials) == 42


@pytest.mark.slow
def test_blocks_are_analysed_apart_and_a_table_gives_the_same(tmp_path):
    inputs = write_inputs(tmp_path, levelled(conditions=["<b>$1", "y ~ (2"]))
    blocks = [
        {
            "experiment": "images",
            "settings": {**inputs, "options": sorted(YES_NO), "method": m},
            "wording": {"prompt": "?"},
        }
        for m in ("trials", "constant-stimuli", "magnitude-estimation")
    ]
    study = Study(Procedure.model_validate({"blocks": blocks}), lambda name: tmp_path / name)
    rows = rehearse(study, 5)
    (report,) = analyze_study(study, rows)
    assert {"block1/time", "block2/threshold", "block3/exponent"} <= {e.model for e in report.estimates}
    again = analyze_table(Images, rows.sample(frac=1, random_state=0))
    assert [e.estimate for e in again.estimates] == pytest.approx(
        [e.estimate for e in report.estimates], 1e-4
    )
    assert "<b>" not in write_reports([report], tmp_path / "out", "").read_text()


@pytest.mark.parametrize("method", ["trials", "staircase", "limits", "adjustment", "magnitude-estimation"])
def test_one_participant_with_two_answers_gets_words_and_no_intervals(method, tmp_path):
    study = study_of(tmp_path, levelled(), method=method, options=YES_NO)
    (report,) = analyze_study(study, rehearse(study, 1).head(2))
    assert all(estimate.lower is None for estimate in report.estimates) and report.notes + report.findings


def test_an_unknown_method_in_a_table_is_refused():
    with pytest.raises(DataError, match="'quest'"):
        analyze_table(Images, pd.DataFrame({"participant": ["a"], "method": ["quest"]}))
