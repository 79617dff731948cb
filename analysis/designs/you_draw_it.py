"""The analysis of `you-draw-it`: whether lines drawn by eye follow least squares or the principal axis."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from analysis.errors import NotEstimable
from analysis.methods import judgements
from analysis.methods.comparison_figures import dot_plot
from analysis.methods.judgements import record_means
from analysis.methods.wording import explain
from analysis.report.report import Report

PAPER = (
    "Robinson, E. A., Howard, R. and VanderPlas, S. (2022). Eye fitting straight lines in the modern era. "
    "Journal of Computational and Graphical Statistics. doi:10.1080/10618600.2022.2140668."
)
DATASETS = ("S", "F", "V", "N")
YARDSTICKS = {"ols": "least squares", "pa": "the principal axis"}
MEANINGS = {
    "S": "the data set with a gentle rise and little scatter",
    "F": "the data set with a gentle rise and much scatter",
    "V": "the data set with a steep rise",
    "N": "the data set that falls",
}
PUBLISHED = {
    "ols": {"S": 0.034, "F": 0.0629, "V": 0.048, "N": -0.0937},
    "pa": {"S": 0.0079, "F": -0.0401, "V": -0.0516, "N": 0.021},
}
"""The slopes of the lines in the paper's figure of residuals, from the authors' files."""


def analyze(report: Report) -> None:
    report.cite(PAPER)
    report.require(participant="text", dataset="text", ols_slope="number", pa_slope="number")
    report.exclude_practice()
    if report.optional(drawn_x="text", drawn_y="text") or not report.optional(drawn_slope="number"):
        _fit_lines(report)
    report.require(drawn_slope="number")
    rows = judgements.with_items(report, "ols_slope", "pa_slope")
    spelled = {name.lower(): name for name in DATASETS}
    rows = rows.assign(
        dataset=rows["dataset"].map(lambda name: spelled.get(name.strip().lower(), name.strip())),
        **{name: rows["drawn_slope"] - rows[f"{name}_slope"] for name in YARDSTICKS},
    )
    rows["steeper"] = rows["ols"] * np.sign(rows["ols_slope"])
    order = judgements.levels_of(rows["dataset"], report.settings.get("datasets", DATASETS))
    with report.part("The drawn slopes"):
        _describe(report, rows.set_index(["dataset", "participant"]), order)
    # One data set's slopes vary too little for a correlation, so lines near them will do as well.
    near = (rows["ols"].abs() < rows["ols_slope"].abs() / 4).mean() > 0.5
    if not (near or judgements.follows(rows["drawn_slope"], rows["ols_slope"])):
        report.finding(judgements.GUESSED)
        return
    with report.part("Least squares or the principal axis"):
        _yardsticks(report, rows)
    if len(order) > 1:
        with report.part("Differences between the data sets"):
            what = "Steepness beyond least squares"
            judgements.compare_levels(report, rows, "steeper", "dataset", order, what, mixed=False)
    explain(report, MEANINGS)


def _fit_lines(report: Report) -> None:
    report.require(drawn_x="text", drawn_y="text")
    rows = report.trials
    slopes = pd.Series(map(_slope, rows["drawn_x"], rows["drawn_y"]), rows.index, float)
    if unread := int(slopes.isna().sum()):
        report.note(
            f"In {unread:,} of {len(rows):,} rows the line cannot be read. drawn_x and drawn_y must list "
            "equally many numbers, at least two, with ; between them."
        )
    report.trials = rows.assign(drawn_slope=slopes)


def _slope(xs: str, ys: str) -> float:
    try:
        x, y = (
            np.array(one.replace(",", ".").replace("−", "-").strip("; ").split(";"), float)
            for one in (xs, ys)
        )
    except ValueError:
        return np.nan
    if len(x) != len(y) or not (np.abs([x, y]) < 1e100).all() or np.ptp(x) == 0:
        return np.nan
    x = x - x.mean()
    return float(x @ y / (x @ x))


def _describe(report: Report, rows: pd.DataFrame, order: list[str]) -> None:
    report.text(
        "A drawn slope is the least-squares slope of the line that was drawn, whose height and bends are "
        "not analysed. Least squares makes the points' vertical distances from a line small. The principal "
        "axis does so for their perpendicular distances, in the data's units, and is always the steeper. "
        "These are plain means over plots."
    )
    record_means(report, "drawn_slope", rows["drawn_slope"], order, "Drawn slope: {}")
    for key, yardstick in YARDSTICKS.items():
        what, own = f"Drawn slope less that of {yardstick}", rows[key].groupby(level=[0, 1]).mean()
        found = record_means(report, f"drawn_minus_{key}", rows[key], order, what + ": {}", PUBLISHED[key])
        found = {name: replace(one, null=0) for name, one in found.items()}  # for the figure's dashed line
        dot_plot(report, f"slopes-{key}", what, found, own, "Difference in slope")


def _yardsticks(report: Report, rows: pd.DataFrame) -> None:
    report.text(
        "These tests pool the data sets, and allow for participants and plots by clustered errors. Steepness "
        "is the slope, turned round where the points fall. A line's distance from a yardstick is the "
        "absolute difference of their slopes."
    )
    if report.people < 2:
        raise NotEstimable("a test needs at least two participants.")
    test = partial(judgements.against_zero, report, "yardstick")
    label = "Steepness of the drawn line, less that of the least-squares regression line"
    steeper = test("steeper", rows, rows["steeper"], label, main=True)
    label = "Distance from least squares, less distance from the principal axis"
    nearer = test("nearer_pa", rows, rows["ols"].abs() - rows["pa"].abs(), label)
    least = "least squares, the line that is nearest to the points vertically"
    verdicts = (
        f"The drawn lines are not clearly steeper or flatter than {least}",
        f"The drawn lines are clearly steeper than {least}",
        f"The drawn lines are clearly flatter than {least}",
    )
    judgements.state(report, steeper, verdicts, "mean difference in steepness")
    axis = "the principal axis, the line that is nearest to the points at right angles"
    verdicts = (
        f"They are not clearly nearer to either least squares or {axis}",
        f"They are clearly nearer to {axis}, than to least squares",
        f"They are clearly nearer to least squares than to {axis}",
    )
    judgements.state(report, nearer, verdicts, "mean difference in distance")
