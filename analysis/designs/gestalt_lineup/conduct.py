"""How participants went about the gestalt lineups: confidence and reasons (sections 5.3.5 and 5.3.6)."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from analysis.designs.gestalt_lineup.reasons import THEMES, themes
from analysis.errors import NotEstimable
from analysis.methods.lineup_figures import stacked_shares
from analysis.report.report import Report

if TYPE_CHECKING:
    pass


def analyze(report: Report) -> None:
    if report.optional("Confidence", confidence="number"):
        with report.part("Confidence"):
            _confidence(report)
    if report.optional("Sorting the reasons", reason="text"):
        with report.part("Reasons"):
            _reasons(report)


def _confidence(report: Report) -> None:
    trials = report.trials[report.trials["confidence"].isin(range(1, 6))]
    if trials.empty:
        raise NotEstimable("no trial has a confidence from 1 to 5.")
    report.text("These means only describe. Confidence is not compared between the aesthetics.")
    for name, given in trials.groupby("outcome", observed=True)["confidence"]:
        report.estimate(
            "confidence", name, given.mean(), label=f"Mean, having found {name} ({len(given):,} trials)"
        )
    counts = pd.crosstab(trials["outcome"], trials["confidence"].astype(int))
    counts = counts.reindex(columns=range(1, 6), fill_value=0).rename(index="Found {}".format)
    blues = ["#dbe9f6", "#a9cce8", "#6aaad6", "#2f7fbc", "#0a4a8a"]
    draw = partial(stacked_shares, counts=counts, colors=blues, legend="Confidence")
    report.figure("confidence", "Confidence, from 1 (least) to 5, by target found.", draw, (8, 2.2))


def _reasons(report: Report) -> None:
    trials = report.trials.dropna(subset="reason")
    if trials.empty:
        raise NotEstimable("no trial has a reason.")
    found = [themes(reason) for reason in trials["reason"]]
    mentions = pd.DataFrame({theme: [theme in own for own in found] for theme in THEMES}, trials.index)
    report.text("Reasons are sorted by English keywords, and one reason can mention several themes.")
    for column, heading in (("outcome", "Target found"), ("aesthetic", "Aesthetic")):
        groups = mentions.groupby(trials[column], observed=True)
        table = (100 * groups.mean()).round().astype(int).rename(columns=str.capitalize)
        table.insert(0, "Reasons", groups.size())
        report.table(
            f"Percent of reasons on each theme, by {heading.lower()}",
            table.rename_axis(heading).reset_index(),
        )
