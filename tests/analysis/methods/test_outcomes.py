import shutil
import subprocess
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from analysis.report.output import write_reports
from experiments.study.analyzing import with_planned
from experiments.study.plan.settings import Plan
from tests.support.needs import lacking


def simulated(people=24, items=6, charts="abc", sizes="xy", seed=0):
    """Chart b gains 1 at size y only, and the slope of literacy is 0.5 for chart c only."""
    rng = np.random.default_rng(seed)
    names = ["participant", "item", "chart", "size"]
    rows = pd.DataFrame(product(range(people), range(items), charts, sizes), columns=names)
    chart = pd.factorize(rows["chart"])[0]
    rows["literacy"] = rng.normal(10, 2, people)[rows["participant"]]
    y = rng.normal(size=len(rows)) + (rows["chart"] + rows["size"] == "by")
    y += 0.5 * (rows["literacy"] - rows["literacy"].mean()) * (rows["chart"] == "c")
    for group in names[:2]:
        y += (rng.normal(0, 0.6, (people, 1)) + rng.normal(0, 0.3, (people, 3)))[rows[group], chart]
    return rows.assign(y=y, rating=np.digitize(y, [-1, 0, 0.7, 2]) + 1, yes=y > 0.3, ms=np.exp(7 + y / 4))


def planned(rows, *more, **outcome):
    usual = {"name": "y", "factors": ["chart", "size"]}
    plan = Plan.model_validate({"outcomes": [usual | one for one in (outcome, *more)]})
    return with_planned([], rows, plan)[0]


def test_contrasts_average_over_the_other_factor_or_hold_it_still():
    rows = simulated()
    means = rows.pivot_table("y", "chart", "size")
    averaged, simple = planned(rows, contrasts="pairs"), planned(rows, within="size")
    gap = means.loc["c"] - means.loc["b"]
    assert averaged.get("y", "difference:chart=c vs b").estimate == pytest.approx(gap.mean())
    assert averaged.get("y", "mean:size=y").estimate == pytest.approx(means["y"].mean())
    at_y = simple.get("y", "difference:chart=b vs a | size=y")
    assert at_y.estimate == pytest.approx(means.loc["b", "y"] - means.loc["a", "y"]) and at_y.clear
    assert not simple.get("y", "difference:chart=b vs a | size=x").clear
    assert simple.get("y", "test:chart:size").clear
    assert simple.get("y", "difference:chart=c vs b | size=y") is None


def test_a_factor_of_two_levels_has_one_p_value():
    report = planned(simulated(), column="rating", scale="ordinal")
    contrast, test = report.get("y", "ratio:size=y vs x"), report.get("y", "test:size")
    assert (test.p, test.p_adjusted) == pytest.approx((contrast.p, contrast.p_adjusted))
    assert contrast.p_adjusted > contrast.p


def test_a_moderator_has_a_slope_at_each_level_whatever_its_units():
    rows = simulated(60)
    report, scaled = (
        planned(rows.assign(literacy=k * rows["literacy"]), moderators=["literacy"]) for k in (1, 1e4)
    )
    slopes = [report.get("y", f"slope:literacy | chart={chart}").estimate for chart in "abc"]
    assert slopes == pytest.approx([0, 0, 0.5], abs=0.12)
    assert report.get("y", "slope:literacy").estimate == pytest.approx(np.mean(slopes))
    assert report.get("y", "test:chart:literacy").clear and not report.get("y", "test:size:literacy").clear
    for term in ("slope:literacy", "test:chart:literacy", "difference:chart=b vs a"):
        assert scaled.get("y", term).p == pytest.approx(report.get("y", term).p, rel=0.01)


def test_one_answer_a_person_with_a_covariate_is_an_analysis_of_covariance():
    rows = simulated(90, 1, sizes="x").drop(columns="item")
    rows = rows[rows["participant"] % 3 == pd.factorize(rows["chart"])[0]]
    report, fit = (
        planned(rows, factors=["chart"], covariates=["literacy"]),
        smf.ols("y ~ chart + literacy", rows).fit(),
    )
    for term, name in (("slope:literacy", "literacy"), ("difference:chart=c vs a", "chart[T.c]")):
        assert report.get("y", term).estimate == pytest.approx(fit.params[name])
        assert 0.999 <= report.get("y", term).se / fit.bse[name] < 1.4


def test_one_number_a_person_in_each_condition_gives_paired_t_tests():
    rows = simulated(items=1, sizes="x").drop(columns="item")
    wide = rows.pivot(index="participant", columns="chart", values="y")
    found = planned(rows, factors=["chart"]).get("y", "difference:chart=c vs a")
    assert found.p == pytest.approx(stats.ttest_rel(wide["c"], wide["a"]).pvalue)


def test_a_level_that_varies_widely_gets_a_wider_interval():
    rows = simulated(items=8)
    rows["y"] += (rows["chart"] == "c") * 3 * np.sin(rows["item"])
    gaps = rows.pivot_table("y", "item", "chart").eval("c - a")
    assert planned(rows).get("y", "difference:chart=c vs a").se > 0.95 * gaps.sem()


def test_with_few_items_one_estimate_has_an_interval_for_them_and_one_for_items_in_general():
    rows = simulated(60, 3, "ab", "x")
    rows["y"] += (rows["chart"] == "b") * rows["item"]
    report = planned(rows, factors=["chart"])
    these, general = (report.get(model, "difference:chart=b vs a") for model in ("y", "y_general"))
    people, items = (rows.pivot_table("y", by, "chart").eval("b - a") for by in ("participant", "item"))
    assert these.estimate == general.estimate == pytest.approx(items.mean())
    assert (these.se, general.se) == pytest.approx((people.sem(), items.sem()), rel=0.15)
    assert these.clear and these.main and not general.clear and not general.main
    assert "these stimuli only. For items in general it is not clear" in report.findings[0]


def test_a_combination_that_was_never_shown_does_not_bias_a_contrast():
    rows = simulated().query("not (chart == 'c' and size == 'y')")
    rows = rows.assign(y=rows["y"] + 10 * (rows["size"] == "y"))
    report, means = planned(rows), rows.query("size == 'x'").groupby("chart")["y"].mean()
    assert report.get("y", "difference:chart=c vs a").estimate == pytest.approx(means["c"] - means["a"])
    assert any("every combination" in note for note in report.notes)
    assert ["where both were shown" in finding for finding in report.findings[:2]] == [False, True]


@pytest.mark.parametrize(("column", "scale"), [("yes", "binary"), ("rating", "ordinal")])
def test_a_condition_at_the_ceiling_has_no_odds_ratio(column, scale):
    rows = simulated()
    rows[column] = rows[column].mask(rows["chart"] == "b", rows[column].max())
    report = planned(rows, column=column, scale=scale)
    assert (
        report.get("y", "ratio:chart=b vs a") is None and report.get("y", "difference:chart=b vs a").side == 1
    )
    assert any("a simpler method stands in" in note for note in report.notes)


def two_groups(small, large):
    charts = ["a"] * len(small) + ["b"] * len(large)
    return pd.DataFrame({"participant": range(len(charts)), "chart": charts, "y": [*small, *large]})


def test_a_small_group_that_is_all_right_by_chance_is_not_clearly_better():
    def compared(right):
        rows = two_groups([True] * 12, np.arange(60) < right)
        return planned(rows, factors=["chart"]).get("y", "difference:chart=b vs a")

    # Fisher's exact test gives 0.34 and 0.001.
    assert compared(52).p > 0.1 and compared(30).clear


def test_a_small_group_whose_ratings_are_divided_gets_a_wider_interval():
    rows = two_groups(np.repeat([1, 2, 4, 5], [3, 1, 1, 7]), np.repeat([1, 2, 3, 4, 5], [1, 13, 32, 13, 1]))
    # With one spread for both groups, p is about 0.02. Brunner and Munzel's test allows for two.
    assert stats.brunnermunzel(rows["y"][:12], rows["y"][12:]).pvalue > 0.2
    assert planned(rows, factors=["chart"]).get("y", "ratio:chart=b vs a").p > 0.1


def test_a_finding_says_that_its_averages_are_not_adjusted_as_its_odds_ratio_is():
    rows = simulated(charts="ab", sizes="x")
    rows["clutter"] = rows["y"] - 2 * (rows["chart"] == "b") + np.sin(rows.index)
    report = planned(rows, column="rating", factors=["chart"], covariates=["clutter"])
    assert "on average, before allowing for the covariates)" in report.findings[0]


def test_a_ceiling_is_noted_beside_a_covariate_too_and_no_share_is_above_1():
    rows = simulated().assign(y=lambda rows: rows["yes"] | (rows["chart"] == "b"))
    report = planned(rows, factors=["chart"], covariates=["literacy"])
    assert any("a simpler method stands in" in note for note in report.notes)
    assert report.get("y", "mean:chart=b").upper == 1


def test_the_reason_for_too_few_items_counts_their_covariates():
    report = planned(simulated(items=5).eval("bars = item"), covariates=["bars"])
    assert any("(5)" in note and "one more for each covariate" in note for note in report.notes)


def test_a_covariate_that_is_the_factor_over_again_gives_no_number():
    rows = simulated().assign(literacy=lambda rows: 1.0 * (rows["size"] == "y"))
    report = planned(rows, covariates=["literacy"])
    assert not [e for e in report.estimates if e.model == "y"]
    assert any("cannot tell the model's terms apart" in note for note in report.notes)


@pytest.mark.slow
def test_r_refits_every_planned_model(tmp_path):
    if not shutil.which("Rscript"):
        lacking("needs R with lme4 and ordinal")
    rows = simulated(14, 5, "ca", ["=y", "x"]).rename(columns={"literacy": "Reading score"})
    report = planned(
        rows,
        {"name": "rating", "scale": "ordinal", "factors": ["chart"], "covariates": ["Reading score"]},
        {"name": "yes", "within": "size"},
        {"name": "ms", "scale": "log", "factors": ["size"]},
        moderators=["Reading score"],
    )
    write_reports([report], tmp_path, "")
    with (tmp_path / "analysis.R").open("a") as script:
        script.write("for (found in comparisons) cat(paste('\\nFOUND', found$estimate), '\\n')")
    ran = subprocess.run(["Rscript", tmp_path / "analysis.R"], capture_output=True, text=True, check=True)
    theirs = [float(line.split()[1]) for line in ran.stdout.splitlines() if line.startswith("FOUND")]
    ours = [e for e in report.estimates if e.term.startswith(("ratio:", "difference:"))]
    assert "Error" not in ran.stderr and len(ours) == 6
    assert [np.log(e.estimate) if e.null else e.estimate for e in ours] == pytest.approx(theirs, abs=0.01)
