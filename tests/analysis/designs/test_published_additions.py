"""The papers' side analyses, each against figures that are reached by another route."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.contingency_tables import StratifiedTable

from analysis.designs.correlation.jnd import STAIRCASE, guessed_jnd
from analysis.designs.visual_aptitude.report import BLOCKS, SPATIAL
from analysis.report.output import write_reports
from analysis.report.report import Report
from experiments.study import registry
from experiments.study.analyzing import analyze_table
from experiments.trials.methods.staircase import Staircase
from tests.support.needs import reference


def analysed(name, table, **options):
    return analyze_table(registry.find(name), pd.DataFrame(table), **options)


def lawful_jnds(k, b):
    """JNDs that follow JND = k(1/b − (base ± JND/2)) exactly."""
    return pd.DataFrame(
        {
            "participant": f"p{who}",
            "base_r": r,
            "approach": way,
            "jnd": k[who] * (1 / b[who] - r) / (1 + sign * k[who] / 2),
        }
        for who in range(len(k))
        for r in (0.3, 0.5, 0.7)
        for way, sign in (("above", 1), ("below", -1))
    )


@pytest.mark.slow
def test_each_observer_gets_their_own_k_and_b_and_the_two_b_are_correlated():
    k, b = np.linspace(0.25, 0.1, 8), np.linspace(0.7, 0.95, 8)
    jnds = lawful_jnds(k, b)
    first = analysed("correlation-jnd", jnds)
    own = first.files["observers"]
    assert own.k.to_numpy() == pytest.approx(k, abs=1e-3) and own.b.to_numpy() == pytest.approx(b, abs=1e-3)

    sides = jnds.pivot_table("jnd", ["participant", "base_r"], "approach")
    by_person, by_base = (sides.groupby(level).mean() for level in ("participant", "base_r"))
    assert first.get("scatterplot", "above_less_below").p == pytest.approx(
        stats.ttest_rel(by_person.above, by_person.below).pvalue
    )
    paired = stats.ttest_rel(by_base.above, by_base.below)
    assert first.get("scatterplot", "approach_f").estimate == pytest.approx(paired.statistic**2)

    other = b[[1, 0, 2, 4, 3, 7, 5, 6]]
    settings = pd.DataFrame(
        {"participant": f"p{who}", "g": g, "r": (1 - (1 - own_b) ** g) / own_b + slip * (1 + who)}
        for who, own_b in enumerate(other)
        for g in (0.25, 0.5, 0.75)
        for slip in (-0.001, 0.001)
    )
    second = Report("correlation-bisection", "", settings, earlier={"correlation-jnd": first})
    second.run(registry.analysis_of(registry.find("correlation-bisection")))
    for term, count in (("b_correlation", 8), ("b_correlation_best_50", 4)):
        expected = np.corrcoef(b[:count], other[:count])[0, 1]
        assert second.get("scatterplot", term).estimate == pytest.approx(expected, abs=0.005)


def test_a_guessers_jnd_is_that_of_the_real_staircase():
    rng, staircase, found = np.random.default_rng(1), Staircase(10, 1, 30), []
    for _ in range(100):
        levels = [staircase.first]
        while not staircase.finished(levels):
            levels.append(staircase.after(levels[-1], rng.random() < 0.5))
        found.append(staircase.threshold(levels) / 100)
    assert guessed_jnd(0.3, **STAIRCASE) == pytest.approx(np.mean(found), abs=3 * stats.sem(found))


def test_mantel_haenszel_agrees_with_statsmodels():
    counts = {"common-angle": (12, 6), "hammock": (1, 16)}
    rows = [(design, right) for design, pair in counts.items() for right in [1] * pair[0] + [0] * pair[1]]
    table = pd.DataFrame(rows, columns=["design", "correct"]).assign(question="A2", participant=range(35))
    found = analysed("common-angle", table).get("mantel_haenszel", "A2:common-angle:hammock")
    expected = StratifiedTable([np.array(list(counts.values()))]).test_null_odds(correction=True)
    assert (found.estimate, found.p) == pytest.approx((expected.statistic, expected.pvalue))


@pytest.mark.slow
def test_aptitude_gives_directions_and_block_components_and_selects_no_noise():
    rng, n = np.random.default_rng(0), 120
    answers = {name: rng.choice(["yes", "no"], n) for name in ("autocad", "colorblind", "sex", "age")}
    scores = pd.DataFrame({test: rng.normal(size=n) for test in (*SPATIAL, *BLOCKS)})
    scores["lineups_1"] -= 3 * (answers["autocad"] == "yes")
    table = scores.assign(participant=range(n), **answers).melt(
        ["participant", *answers], None, "test", "score"
    )
    report = analysed("visual-aptitude", table)
    total = scores[list(BLOCKS)].sum(axis=1)
    test = stats.ttest_ind(total[answers["autocad"] == "yes"], total[answers["autocad"] == "no"])
    found = report.get("one_factor_difference", "autocad")
    assert (found.lower, found.upper) == pytest.approx(tuple(test.confidence_interval()))
    assert found.upper < 0 and any("autocad (lower scores" in finding for finding in report.findings)
    assert [e.term for e in report.estimates if e.model == "selected"] == ["(Intercept)", "autocad"]
    share = np.linalg.eigvalsh(scores.corr())[-1] / 7
    assert report.get("pca_blocks", "share_PC1").estimate == pytest.approx(share)


@pytest.mark.slow
def test_the_real_gestalt_headline_agrees_with_its_letters_and_its_times_with_table_5_3():
    report = analysed("gestalt-lineup", pd.read_csv(reference("gestalt-lineup", "trials.csv")))
    tables = [item for part in report.parts for item in part.content if hasattr(item, "rows")]
    letters = (
        next(t.rows for t in tables if t.caption == "Pairwise comparisons").set_index("Aesthetic").Letters
    )
    named = [name for name in letters.index if f" {name} (odds" in report.findings[1]]
    assert "trend+error" in named
    assert not any(set(letters[name]) & set(letters["plain"]) for name in named)
    known = [e for e in report.estimates if e.model == "time_interaction" and e.published is not None]
    assert [e.estimate for e in known] == pytest.approx([e.published for e in known], abs=0.015)
    assert len(known) == 10 and {"faceoff", "trend", "cluster", "time"} <= {r.model for r in report.refits}


@pytest.mark.slow
def test_a_report_shows_its_paper_and_the_misprint_beside_the_correction(tmp_path):
    rows = {"participant": np.repeat(range(2), 11), "function": "sine", "chosen_d": 1.5, "min_d": 1}
    html = write_reports([analysed("lie-factor", rows, quick=True)], tmp_path, "").read_text("utf-8")
    assert "After VanderPlas, S. R. (2015)" in html and "1.3 (printed as 1.14)" in html
