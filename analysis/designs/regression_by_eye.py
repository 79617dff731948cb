"""The analysis of `regression-by-eye`: the error of trends fitted by eye, by noise, chart and trend."""

from functools import partial

import numpy as np
import pandas as pd

from analysis.methods import judgements
from analysis.methods.factors import lower_case
from analysis.methods.wording import explain
from analysis.models.intervals import mean_interval
from analysis.report.report import Report

PAPER = (
    "Correll, M. and Heer, J. (2017). Regression by eye: estimating trends in bivariate visualizations. "
    "Proceedings of the CHI Conference on Human Factors in Computing Systems."
)
CHECK_ERROR = 0.2
FACTORS = {"sigma": (), "chart": ("scatter", "line", "area"), "trend": ("line", "quad", "trig")}
CALLED = {"sigma": "noise", "chart": "chart", "trend": "shape of trend"}
MEANINGS = {
    "noise": "the points' standard deviation about the trend",
    "quad": "a quadratic curve",
    "trig": "half a cosine wave",
}


def analyze(report: Report) -> None:
    report.cite(PAPER)
    report.require(
        participant="text", chart="text", trend="text", slope="number", sigma="number", answer="number"
    )
    lower_case(report, "chart")
    lower_case(report, "trend")
    report.trials = report.trials.assign(error=report.trials["answer"] - report.trials["slope"])
    report.exclude_practice()
    _exclude_by_checks(report)
    rows = judgements.with_items(report, "trend", "slope", "sigma")
    rows = rows.assign(absolute=rows["error"].abs(), sigma=rows["sigma"].map("{:g}".format))
    if not (tested := judgements.follows(rows["answer"], rows["slope"])):
        report.finding(judgements.GUESSED)
    report.method(judgements.MIDMEAN)
    for factor, known in FACTORS.items():
        with report.part(f"Absolute error by {CALLED[factor]}"):
            given = report.settings.get(f"{factor}s", known) if known else ()
            order = judgements.levels_of(rows[factor], given)
            model = f"abs_error_by_{factor}"
            judgements.midmeans(report, model, rows, "absolute", factor, order, "absolute error")
            if tested and len(order) > 1:
                report.text("The comparisons are of the mean absolute error, in which every trial counts.")
                what = f"Size of the error in slope, by {CALLED[factor]}"
                main = not any(one.main for one in report.estimates)
                judgements.compare_levels(report, rows, "absolute", factor, order, what, main=main)
    with report.part("Bias"):
        _bias(report, rows, tested)
    explain(report, MEANINGS)


def _exclude_by_checks(report: Report) -> None:
    if not report.optional(check="flag"):
        return
    rows, most = report.trials, report.settings.get("check_error", CHECK_ERROR)
    checks = rows["check"].fillna(False).astype(bool)
    errors = rows["error"].abs().where(checks).groupby(rows["participant"]).transform("mean")
    report.exclude(f"Participants whose mean error on the checks is above {most:g}", errors > most + 1e-9)
    report.exclude("Check trials", checks)
    if not report.exclusions and checks.any():
        report.trials = rows[~checks]
        report.note(f"The {checks.sum():,} check trials are left out even so, because they show the answer.")


def _bias(report: Report, rows: pd.DataFrame, tested: bool) -> None:
    report.text(
        "The signed error is the answer less the true slope. Its first two rows pool all trials as if they "
        "were independent, as the paper does, so they are not the test to report."
    )
    pooled = mean_interval(rows["error"])
    report.estimate("signed_error", "mean", *pooled, label="Mean signed error, pooled", published=-0.0008)
    if pooled.se is not None and pooled.se > 1e-12:
        label = f"t({len(rows) - 1}), pooled"
        report.estimate("signed_error", "t", pooled.value / pooled.se, label=label, published=-0.39)
    charts = judgements.levels_of(rows["chart"], FACTORS["chart"])
    judgements.answers_plot(report, rows, "slope", "answer", charts, "slope", 2.6)
    if not tested:
        return
    report.text(
        "The tests allow for participants and data sets, by clustered errors. The error in steepness is the "
        "signed error turned round for falling trends, so that it is positive when a line is too steep."
    )
    test, sloped = partial(judgements.against_zero, report, "bias"), rows[rows["slope"] != 0]
    signed = test("signed", rows, rows["error"], "Mean signed error")
    steep = test("steepness", sloped, sloped["error"] * np.sign(sloped["slope"]), "Mean error in steepness")
    verdicts = (
        "There is no clear bias towards rising or falling trends",
        "The answers are clearly biased towards rising trends",
        "The answers are clearly biased towards falling trends",
    )
    judgements.state(report, signed, verdicts, "fitted less true slope")
    verdicts = (
        "The fitted trends are not clearly too steep or too flat",
        "The fitted trends are clearly too steep",
        "The fitted trends are clearly too flat",
    )
    judgements.state(report, steep, verdicts, "fitted less true steepness")
