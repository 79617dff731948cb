import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

from analysis.errors import DataError, NotEstimable
from analysis.models.visual_p import estimate_alpha
from analysis.report.output import write_reports
from experiments.core.interface import seeded
from experiments.designs.lineup.experiment import Lineup
from experiments.study.analyzing import analyze_study, analyze_table
from experiments.study.rehearsal import rehearse
from experiments.study.study import single
from perceptlab import visual_p_value
from tests.support.observers import ALIKE


def binomial_tail(c, k, m):
    return float(sum(Fraction(math.comb(k, x) * (m - 1) ** (k - x), m**k) for x in range(c, k + 1)))


def beta_binomial_tail(c, k, m, alpha):
    def rising(start, count):
        return math.prod(Fraction(alpha) * start + step for step in range(count))

    terms = (math.comb(k, x) * rising(1, x) * rising(m - 1, k - x) for x in range(c, k + 1))
    return float(sum(terms) / rising(m, k))


@given(st.integers(1, 60), st.floats(0, 1), st.integers(2, 36), st.sampled_from([0.001, 0.125, 1, 7.5, 1e4]))
@pytest.mark.slow
def test_both_p_values_equal_their_closed_forms_in_exact_arithmetic(k, share, m, alpha):
    c = round(share * k)
    assert visual_p_value(c, k, panels=m) == pytest.approx(binomial_tail(c, k, m), rel=1e-9, abs=0)
    expected = beta_binomial_tail(c, k, m, alpha)
    assert visual_p_value(c, k, panels=m, alpha=alpha) == pytest.approx(expected, rel=1e-7, abs=0)


def test_one_observer_or_observers_who_always_agree_give_one_in_twenty():
    assert visual_p_value(1, 1) == pytest.approx(0.05) == visual_p_value(1, 1, alpha=0.3)
    assert visual_p_value(30, 30, alpha=1e-7) == pytest.approx(0.05, rel=1e-4)


@pytest.mark.parametrize(
    "given", [{"hits": 6}, {"hits": 0.5}, {"alpha": 0}, {"alpha": math.nan}, {"panels": 1}]
)
def test_impossible_counts_are_refused(given):
    with pytest.raises(DataError):
        visual_p_value(**{"hits": 1, "picks": 5} | given)


@pytest.mark.parametrize("alpha", [0.1, 1, 4])
def test_alpha_is_recovered_and_maximises_the_dirichlet_multinomial_likelihood(alpha):
    rng = seeded(alpha)
    counts = [rng.multinomial(40, rng.dirichlet([alpha] * m)) for m in [19, 20] * 100]
    found = estimate_alpha(counts)
    assert found == pytest.approx(alpha, rel=0.15)

    def likelihood(a):
        return sum(stats.dirichlet_multinomial.logpmf(one, [a] * len(one), 40) for one in counts)

    assert likelihood(found) > max(likelihood(found * 0.99), likelihood(found * 1.01))


def test_alpha_at_its_extremes():
    assert estimate_alpha([np.full(19, 2)]) == math.inf
    assert estimate_alpha([np.array([12] + [0] * 18)]) < 0.002
    with pytest.raises(NotEstimable, match="has 9"):
        estimate_alpha([np.array([5, 4, 0]), *[np.array([1, 0, 0])] * 20])


def judged(plot, chosen, target=3):
    return pd.DataFrame({"plot": plot, "target_panel": target, "chosen": chosen, "panels": 10})


def test_a_table_gives_the_closed_forms_and_the_textbook_intervals(tmp_path):
    box = judged("box", [3] * 9 + [5] * 8 + [1, 1, 2, 7])
    hostile = "=<b>$dot_{$"
    table = pd.concat([box, judged(hostile, [3] * 14), judged("box", [4] * 6 + [9], None)]).iloc[::-1]
    report = analyze_table(Lineup, table.assign(participant=range(len(table))))
    alpha = report.get("alpha", "box").estimate
    on_nulls = [np.array([8, 2, 1, 1, 0, 0, 0, 0, 0]), np.array([6, 1] + [0] * 8)]
    assert alpha == pytest.approx(estimate_alpha(on_nulls))
    assert report.get("p_binomial", "box").estimate == pytest.approx(binomial_tail(9, 21, 10))
    assert report.get("p_beta_binomial", "box").estimate == pytest.approx(
        beta_binomial_tail(9, 21, 10, alpha)
    )
    assert report.get("p_binomial", hostile).estimate == pytest.approx(1e-14, rel=1e-9, abs=0)
    assert report.get("p_beta_binomial", hostile) is None
    assert any("no beta-binomial p-value" in note for note in report.notes)
    power, gap = report.get("power", "box"), report.get("difference", "box")
    assert (power.lower, power.upper) == pytest.approx(proportion_confint(9, 21, method="wilson"))
    assert (gap.lower, gap.upper) == pytest.approx(confint_proportions_2indep(9, 21, 14, 14, "newcomb"))
    assert "<b>$dot" not in write_reports([report], tmp_path, "t").read_text(encoding="utf-8")


def test_two_columns_are_enough_and_each_of_several_picks_counts():
    report = analyze_table(Lineup, pd.DataFrame({"Target Panel": 3, "chosen": ["3;4", "3", "9", None]}))
    assert report.get("p_binomial", "all").estimate == pytest.approx(binomial_tail(2, 4, 20))
    assert any("taken to have 20" in note for note in report.notes)


@pytest.mark.parametrize("column", ["chosen", "target_panel"])
def test_a_panel_that_does_not_exist_is_refused(column):
    with pytest.raises(DataError, match=f"'{column}' holds 11, in a lineup of 10 panels"):
        analyze_table(Lineup, judged("box", [1, 2]).assign(**{column: 11}))


def test_repeating_each_participants_answer_does_not_narrow_an_interval():
    once = judged("box", [3] * 20 + [1] * 30).assign(participant=range(50))
    one, many = (analyze_table(Lineup, pd.concat([once] * n)).get("power", "box") for n in (1, 6))
    assert many.upper - many.lower == pytest.approx(one.upper - one.lower, rel=0.05)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    Lineup.starter_files(made := tmp_path_factory.mktemp("lineup"))
    return made


@pytest.mark.slow
def test_the_analysis_recovers_the_observer(folder):
    settings = {**Lineup.starter, "by": "site", "plots": ["violin", "box", "dot"], "replicates": 6}
    observer = {"detection": [0.2, 0.6], "alpha": 0.5, "sd_participant": 0, **ALIKE}
    study = single("lineup", folder=folder, settings=settings, observer=observer)
    (report,) = analyze_study(study, rehearse(study, 540))
    for plot, seen in (("violin", 0.2), ("box", 0.6), ("dot", 0.6)):
        assert report.get("power", plot).estimate == pytest.approx(seen + (1 - seen) / 20, abs=0.05)
        assert report.get("alpha", plot).estimate == pytest.approx(0.5, rel=0.3)
    log_odds = report.get("design", "box")
    assert log_odds.estimate == pytest.approx(math.log(62 / 38 * 76 / 24), abs=3 * log_odds.se)
    assert report.get("p_beta_binomial", "north/box").estimate < 1e-3
    (part,) = (part for part in report.parts if "log odds" in part.title)
    tables = [item.rows for item in part.content if hasattr(item, "rows")]
    assert tables[0].set_index("Design")["Letters"].to_dict() == {"violin": "a", "box": "b", "dot": "b"}


def test_observers_who_share_a_favourite_null_fool_the_binomial_test_only():
    rng, rejected = seeded("no signal"), np.zeros(2)
    for _ in range(400):
        real, rorschach = (rng.multinomial(60, rng.dirichlet([0.3] * 20)) for _ in range(2))
        alpha = estimate_alpha([real[1:], rorschach])
        rejected += np.array([visual_p_value(real[0], 60, alpha=a) for a in (math.inf, alpha)]) <= 0.05
    assert rejected[0] / 400 > 0.11 and 0.02 < rejected[1] / 400 < 0.08


def test_one_small_p_among_many_lineups_is_not_called_a_detection():
    hits = {"lucky": 3, "seen": 12, **dict.fromkeys("abcdefgh", 0)}
    nulls = [1, 2, 4, 5, 6, 7, 8, 9, 10]
    table = pd.concat(judged("box", [3] * (n + bool(n)) + nulls).assign(dataset=d) for d, n in hits.items())
    report = analyze_table(Lineup, table)
    lucky = report.get("p_beta_binomial", "lucky/box")
    assert lucky.estimate < 0.05
    assert "in 1 of 10 tests" in report.findings[0] and "Holm" in report.findings[0]
    assert lucky.p == lucky.estimate and lucky.p_adjusted == pytest.approx(9 * lucky.p)
