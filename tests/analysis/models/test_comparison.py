from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.multitest import multipletests

from analysis.errors import NotEstimable
from analysis.models import layout
from analysis.models.comparison import compare
from analysis.models.judgement import bootstrap_midmean, log_error, midmean
from analysis.models.multiplicity import holm

B_LESS_A = {"b": 1, "a": -1}


def crossed(people=12, items=8, conditions="ab", seed=0):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(product(range(people), range(items), conditions), columns=["who", "item", "c"])
    level = pd.factorize(rows["c"])[0]
    y = rng.normal(size=(people, len(conditions)))[rows["who"], level] + rng.normal(size=len(rows))
    return rows.assign(y=y + rng.normal(size=(items, len(conditions)))[rows["item"], level])


def compared(rows, **how):
    return compare(rows["y"], rows["c"], participants=rows["who"], items=rows.get("item"), **how)


def test_holm_steps_down_and_never_falls():
    assert holm([0.04, 0.01, 0.03, 0.9, 0.005]) == pytest.approx([0.09, 0.04, 0.09, 0.9, 0.025])
    assert holm([0.6, 0.7]) == [1, 1]
    p = np.random.default_rng(0).random(30).round(2) ** 4
    assert holm(p) == pytest.approx(multipletests(p, method="holm")[1])


def test_one_value_a_person_gives_the_paired_t_test_or_welchs():
    a, b = [1.0, 4, 2, 8], [0.0, 1, 0.5, 3]
    rows = pd.DataFrame({"y": a + b, "c": list("aaaabbbb"), "who": list("wxyzwxyz")})
    apart = rows.assign(who=range(8)).iloc[:-1]
    for table, test in ((rows, stats.ttest_rel(b, a)), (apart, stats.ttest_ind(b[:-1], a, equal_var=False))):
        found = compared(table, mixed=False).contrast(B_LESS_A)
        assert (found.lower, found.upper, found.p) == pytest.approx(
            (*test.confidence_interval(), test.pvalue)
        )


def test_the_mixed_model_and_the_plain_means_agree_in_a_balanced_design():
    model, plain = (compared(crossed(30, 20), mixed=mixed).contrast(B_LESS_A) for mixed in (True, False))
    assert model.value == pytest.approx(plain.value) and model.se == pytest.approx(plain.se, rel=0.02)
    assert 19 <= model.freedom <= 48


@pytest.mark.parametrize("between", ["who", "item"])
def test_a_small_group_that_varies_widely_gets_welchs_error(between):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(product(range(50), range(6)), columns=["unit", "other"])
    small = rows["unit"] < 10
    y = rng.normal(size=50)[rows["unit"]] * np.where(small, 3, 0.5) + rng.normal(0, 0.3, len(rows))
    rows = rows.assign(y=y + np.sin(rows["other"]), c=np.where(small, "a", "b"))
    rows = rows.assign(who=rows["other"], item=rows["other"]).assign(**{between: rows["unit"]})
    means = rows.groupby("unit")["y"].mean()
    welch = stats.ttest_ind(means[10:], means[:10], equal_var=False)
    found = compared(rows)
    assert found.fit.spreads
    assert found.contrast(B_LESS_A).se == pytest.approx(
        found.contrast(B_LESS_A).value / welch.statistic, 0.03
    )
    assert found.test(["condition"]).p == pytest.approx(welch.pvalue, abs=0.02)


def test_a_condition_that_varies_widely_leaves_the_others_intervals_alone():
    rows = crossed(conditions="abc")
    wild = rows.assign(y=rows["y"] + (rows["c"] == "c") * 9 * np.sin(rows["item"]))
    calm, same = (compared(table).only("a", "b").contrast(B_LESS_A) for table in (rows, wild))
    assert calm == same and compared(wild).only("a", "c").contrast({"c": 1, "a": -1}).se > 2 * calm.se


def test_factorial_tests_are_a_repeated_measures_anovas():
    rows = crossed(15, 1, ["ax", "ay", "az", "bx", "by", "bz"]).drop(columns="item")
    factors = pd.DataFrame({"one": rows["c"].str[0], "two": rows["c"].str[1]})
    found = compared(rows, factors=factors, mixed=False)
    table = AnovaRM(rows.join(factors), "y", "who", ["one", "two"]).fit().anova_table
    assert [found.test(term).f for term in found.terms()] == pytest.approx(list(table["F Value"]))
    assert found.test(["one"]).p == pytest.approx(table["Pr > F"].iloc[0])
    with pytest.raises(NotEstimable, match="every combination"):
        compared(rows[rows["c"] != "bz"], factors=factors[rows["c"] != "bz"]).terms()


@pytest.mark.parametrize(("items", "shared", "enough"), [(4, 1, 0), (5, 1, 1), (5, 0, 0), (6, 0, 1)])
def test_few_items_are_not_generalised_over(items, shared, enough):
    rows = crossed(items=items)
    rows = rows if shared else rows[(rows["item"] % 2 == 0) == (rows["c"] == "a")]
    assert compared(rows).generalises == enough


def test_a_fit_that_fails_falls_back_and_never_to_intercepts_alone(monkeypatch):
    tried = []

    def fail(family, y, fixed, groups):
        tried.append(sum(len(group.terms) for group in groups))
        raise NotEstimable("the fit did not converge.")

    monkeypatch.setattr(layout, "fit_crossed", fail)
    found = compared(crossed())
    assert found.contrast(B_LESS_A) == compared(crossed(), mixed=False).contrast(B_LESS_A)
    assert tried == [2, 4] and "did not converge" in found.fit.fallback


def test_the_order_of_the_rows_changes_nothing():
    rows = crossed()
    assert compared(rows).contrast(B_LESS_A) == compared(rows.sample(frac=1, random_state=1)).contrast(
        B_LESS_A
    )


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=20))
def test_the_midmean_is_the_quarter_trimmed_mean_of_four_copies(values):
    assert midmean([*values, np.nan]) == pytest.approx(stats.trim_mean(values * 4, 0.25), abs=1e-6)


def test_the_bootstrap_resamples_whole_people_and_items():
    rows = crossed(20, 10, "a")
    values, people, both = (
        bootstrap_midmean(rows["y"], *(rows[g] for g in by)) for by in ([], ["who"], ["who", "item"])
    )
    assert values.se < 0.7 * people.se < 0.7 * both.se and both.lower < both.value < both.upper
    assert bootstrap_midmean(rows["y"], rows["c"]).lower is None
    assert log_error(np.array([0, -0.875])).tolist() == [-3, 0]


@pytest.mark.parametrize("conditions", ["ab", "abc"])
def test_plain_means_stay_paired_when_some_people_lack_a_condition(conditions):
    rows = crossed(items=1, conditions=conditions).drop(columns="item")
    rows = rows.assign(y=rows["y"] + 10 * rows["who"])[(rows["who"] < 10) | (rows["c"] != "b")]
    both = rows.pivot_table("y", "who", "c").dropna()
    found = compared(rows, mixed=False).only("a", "b").contrast(B_LESS_A)
    test = stats.ttest_rel(both["b"], both["a"])
    assert (found.lower, found.upper, found.p) == pytest.approx((*test.confidence_interval(), test.pvalue))
