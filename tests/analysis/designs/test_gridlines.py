import math
import re

import numpy as np
import pandas as pd
import pytest

from analysis.designs.gridlines.proxies import analyze_proxies, say_proxies
from analysis.errors import DataError, NotEstimable
from analysis.models.intervals import clustered_mean
from analysis.models.logistic import fit_logistic
from analysis.report.output import estimates_table, write_reports
from analysis.report.report import Report
from experiments.designs.gridlines import Gridlines
from experiments.study.analyzing import analyze_study, analyze_table
from experiments.study.rehearsal import rehearse
from experiments.study.study import single
from tests.support.observers import ALIKE

STYLES = ("default", "dotted", "aligned", "offset")


def simulate(people, trials=None, **observer):
    study = single("gridlines", settings={"trials": trials}, observer=observer)
    return study, rehearse(study, people)


def weights(weight):
    return {f"illusion_{style}": weight for style in STYLES}


def counted(accuracies, **columns):
    rows = [(style, i < round(share * 10_000)) for style, share in accuracies.items() for i in range(10_000)]
    return pd.DataFrame(rows, columns=["style", "correct"]).assign(**columns)


@pytest.fixture(scope="module")
def demo():
    study = single("gridlines", settings=Gridlines.demo)
    return study, rehearse(study, 18)


def test_counts_at_the_published_accuracies_give_the_published_odds_ratios():
    report = analyze_table(Gridlines, counted({"default": 0.665, "dotted": 0.612, "gridlines": 0.721}))
    assert report.get("style", "dotted").estimate == pytest.approx(0.79, abs=0.005)
    gridlines = report.get("style", "gridlines")
    assert gridlines.estimate == pytest.approx(1.30, abs=0.005)
    woolf = math.sqrt(sum(1 / count for count in (6650, 3350, 7210, 2790)))
    assert math.log(gridlines.upper / gridlines.estimate) == pytest.approx(1.96 * woolf, rel=1e-3)
    report = analyze_table(Gridlines, counted({"aligned": 0.7353, "offset": 0.7086}))
    assert report.get("alignment", "aligned").estimate == pytest.approx(1.14, abs=0.005)


@pytest.mark.parametrize(("weight", "winner"), [(1, "equal-triangle proxy"), (0, "vertical gap")])
@pytest.mark.slow
def test_an_equal_triangle_observer_is_told_from_one_who_judges_the_true_gap(weight, winner):
    (report,) = analyze_study(*simulate(12, 216, **weights(weight)))
    lead = report.get("agreement", "triangle-gap")
    assert lead.lower > 0 if weight else lead.upper < 0
    assert any(finding.startswith(f"Answers followed the {winner}") for finding in report.findings)
    assert report.get("illusion", "default").estimate == pytest.approx(weight, abs=0.2)


@pytest.mark.slow
def test_the_observer_is_recovered():
    study, trials = simulate(12, illusion_sd=0, **ALIKE)
    (report,) = analyze_study(study, trials)
    true = study.experiments[0].observer
    for style in STYLES:
        expected = getattr(true, f"illusion_{style}")
        assert report.get("illusion", style).estimate == pytest.approx(expected, abs=0.1)
    assert report.get("illusion", "noise").estimate == pytest.approx(true.noise, abs=0.02)
    assert report.get("illusion", "bias").estimate == pytest.approx(true.bias, abs=0.05)
    main = next(estimate for estimate in report.estimates if estimate.main)
    assert (main.model, main.term) == ("style_clustered", "gridlines") and main.lower > main.null
    # Half of the answers are right where the seen gaps are equal: ratio = (proxy shrinkage) ** weight.
    shrinkage = np.log(trials.triangle_steep / trials.triangle_flat * trials.ratio).mean()
    chance = math.exp(true.illusion_default * shrinkage)
    assert report.get("threshold", "default_50").estimate == pytest.approx(chance, abs=0.03)
    assert report.get("threshold", "default_75").estimate < chance - 0.1


def test_exclusions_are_the_papers():
    rt = [200, 201, 1000, 1000, 1000, 1000, 9000, 50_000]
    table = pd.DataFrame({"style": "default", "correct": True, "rt_ms": rt, "practice": [0] * 7 + [1]})
    report = analyze_table(Gridlines, table)
    assert [rule.trials for rule in report.removed] == [1, 1, 1]
    assert sorted(report.trials.rt_ms) == [201, 1000, 1000, 1000, 1000]
    assert len(analyze_table(Gridlines, table, exclusions=False).trials) == 8


@pytest.mark.slow
def test_the_demo_gives_a_whole_report_in_any_row_order_and_either_coding(demo, tmp_path):
    study, trials = demo
    reports = analyze_study(study, trials)
    assert not reports[0].notes
    assert reports[0].get("equal_gaps", "n_trials").estimate == (reports[0].trials.ratio == 1).sum() > 0
    write_reports(reports, tmp_path, "demo")
    assert len(list((tmp_path / "figures").iterdir())) == 3
    times = np.where((trials.chosen == "steep") != trials.mirrored, "Time 2", "Time 1")
    other = analyze_study(study, trials.assign(chosen=times).sample(frac=1, random_state=1))
    pd.testing.assert_frame_equal(estimates_table(other), estimates_table(reports), atol=1e-6)


@pytest.mark.parametrize("rows", [1, 2, 9, 37])
@pytest.mark.slow
def test_too_little_data_is_said_in_words(demo, rows, tmp_path):
    study, trials = demo
    reports = analyze_study(study, trials.head(rows))
    assert reports[0].notes
    assert reports[0].get("style_clustered", "gridlines") is None
    write_reports(reports, tmp_path, "few")


@pytest.mark.parametrize(("column", "value"), [("style", "dashed"), ("chosen", "left"), ("gap_flat", 0)])
def test_a_value_that_cannot_be_is_refused(demo, column, value):
    with pytest.raises(DataError, match=f"{value}|zero"):
        analyze_table(Gridlines, demo[1].assign(**{column: value}))


def test_clustered_intervals_do_not_shrink_when_each_persons_trials_are_repeated():
    rng = np.random.default_rng(1)
    once = pd.DataFrame({"one": 1.0, "x": rng.normal(size=400), "who": np.arange(400) % 40})
    once["y"] = rng.logistic(size=400) < once.x
    fits = [
        fit_logistic(table.y, table[["one", "x"]], table.who)
        for table in (once, pd.concat([once] * 9, ignore_index=True))
    ]
    assert fits[1].term("x").se == pytest.approx(fits[0].term("x").se / 3)
    assert fits[1].clustered.term("x").se == pytest.approx(fits[0].clustered.term("x").se, rel=0.01)
    means = once.groupby("who").y.mean()
    assert clustered_mean(once.y, once.who).se == pytest.approx(means.sem())


def test_separation_gives_no_number():
    terms = pd.DataFrame({"one": 1.0, "x": [0, 0, 0, 0, 1, 1, 1, 1]})
    with pytest.raises(NotEstimable, match="every answer is the same"):
        fit_logistic(pd.Series([0, 1, 0, 1, 1, 1, 1, 1]), terms)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("proxy", "name"), [("triangle", "equal-triangle"), ("perpendicular", "perpendicular")]
)
def test_the_proxy_that_an_observer_uses_in_part_is_the_one_named(proxy, name):
    """Plain agreement names the equal triangle for both."""
    _, trials = simulate(12, 800, proxy=proxy, noise=0.08, **weights(0.7))
    report = Report("gridlines", "", trials[~trials.practice].assign(look="default"))
    analyze_proxies(report)
    say_proxies(report)
    assert re.search(rf"gap, the {name} proxy( \(.*\))? predicted the answers", "\n".join(report.findings))
