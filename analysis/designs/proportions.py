"""The analysis of `proportions`: which kind of chart lets people judge a proportion most accurately."""

import pandas as pd

from analysis.methods import judgements
from analysis.methods.factors import lower_case
from analysis.methods.wording import explain, number
from analysis.models.intervals import clustered_share, mean_interval
from analysis.models.judgement import log_error
from analysis.report.report import Report

PAPERS = (
    "Cleveland, W. S. and McGill, R. (1984). Graphical perception: theory, experimentation, and application "
    "to the development of graphical methods. Journal of the American Statistical Association, 79(387).",
    "Heer, J. and Bostock, M. (2010). Crowdsourcing graphical perception: using Mechanical Turk to assess "
    "visualization design. Proceedings of the CHI Conference on Human Factors in Computing Systems.",
)
CHARTS = ("adjacent-bars", "aligned-stacks", "separate-bars", "unaligned-stacks", "one-stack")
CHARTS_2010 = ("pie", "circles", "rectangles", "treemap")
MEANINGS = {
    "log error": "0 is an error of about 1 percentage point, and each 1 more doubles it",
    "aligned-stacks": "the bottom segments of two stacked bars",
    "unaligned-stacks": "the top segments of two",
    "one-stack": "two segments of one bar",
}


def analyze(report: Report) -> None:
    for paper in PAPERS:
        report.cite(paper)
    report.require(participant="text", chart="text", true_percent="number", judged_percent="number")
    report.exclude_practice()
    lower_case(report, "chart")
    rows = judgements.with_items(report, "true_percent")
    rows = rows.assign(log_error=log_error(rows["judged_percent"] - rows["true_percent"]))
    order = judgements.levels_of(rows["chart"], report.settings.get("charts", CHARTS + CHARTS_2010))
    _note_units(report, rows)
    with report.part("Log error"):
        _log_errors(report, rows, order)
    if rows["true_percent"].nunique() > 1 and not judgements.follows(
        rows["judged_percent"], rows["true_percent"]
    ):
        report.finding(judgements.GUESSED)
    elif len(order) > 1:
        with report.part("Differences between the charts"):
            what = "Log error of the judged percentage"
            found = judgements.compare_levels(report, rows, "log_error", "chart", order, what, main=True)
            _name_the_clear(report, order, " among these stimuli" if not found.generalises else "")
    explain(report, MEANINGS)
    if not report.quick:
        with report.part("The answers"):
            _answers(report, rows, order)


def _note_units(report: Report, rows: pd.DataFrame) -> None:
    if rows["true_percent"].max() <= 1:
        report.note("No true_percent is above 1. If the table holds fractions, multiply both columns by 100.")
    elif fractions := int((rows.groupby("participant")["judged_percent"].max() <= 1).sum()):
        report.note(
            f"{fractions} of {report.people} participants typed nothing above 1, so they may have typed "
            "fractions. Their answers are kept as percentages."
        )


def _log_errors(report: Report, rows: pd.DataFrame, order: list[str]) -> None:
    report.text(
        "The log error is log2(|judged − true| + 1/8), in percentage points, so 1 more is about twice the "
        "error. The intervals of the means are over participants, and take the pairs of values as given."
    )
    report.method(judgements.MIDMEAN)
    found = judgements.midmeans(report, "log_error_midmean", rows, "log_error", "chart", order, "log error")
    for name in order:
        own = rows[rows["chart"] == name]
        people, mean = mean_interval(own.groupby("participant")["log_error"].mean()), own["log_error"].mean()
        label = f"Mean log error (1 more is twice the error), chart {name}"
        report.estimate(
            "log_error_mean", name, *people.shifted(mean - people.value), label=label, main=len(order) == 1
        )
    listed = ", ".join(f"{number(one.estimate)} for {name}" for name, one in found.items())
    report.finding(f"In this sample the log error, averaged over the middle half of the trials, is {listed}.")


def _name_the_clear(report: Report, order: list[str], scope: str) -> None:
    """Name the charts that differ clearly, where there are so many that the comparison only counts them."""
    if any(f" against {order[0]}: " in finding for finding in report.findings):
        return
    differences = {name: report.get("chart_effect", f"difference:{name}") for name in order[1:]}
    for side, word in ((1, "higher"), (-1, "lower")):
        if names := [name for name, one in differences.items() if one and one.side == side]:
            report.finding(f"The log error{scope} is clearly {word} for {', '.join(names)}.")


def _answers(report: Report, rows: pd.DataFrame, order: list[str]) -> None:
    judgements.answers_plot(report, rows, "true_percent", "judged_percent", order, "percentage", 2.2)
    if report.optional(correct="flag") and len(asked := report.trials.dropna(subset="correct")):
        report.text("Trials in which the wrong mark was called the smaller are kept in every estimate.")
        share = clustered_share(asked["correct"].astype(float), asked["participant"])
        report.estimate(
            "smaller", "accuracy", *share, label="Share of trials with the smaller mark named rightly"
        )
