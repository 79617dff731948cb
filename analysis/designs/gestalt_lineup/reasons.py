"""Participants' confidence, and their reasons sorted by keyword (VanderPlas 2015, 5.3.5 and 5.3.6)."""

import re
from functools import partial

import pandas as pd

from analysis.designs.gestalt_lineup.figures import stacked_shares
from analysis.errors import NotEstimable
from analysis.report.report import Report

_LINE = r"(?:lines?|liner|linear\w*|lined|correlat\w*|trend\w*|straight\w*|diagonal\w*|slope\w*)\b"
_NEGATED_LINE = re.compile(
    r"(?:\b(?:no|not|less|least|lacks?|lacking|without|weak\w*)\W+|n['’]t\W+)(?:\w+\s+){0,3}?"
    rf"{_LINE}(?:\s+{_LINE})*|\b(?:non|un)\W?{_LINE}"
)
_KEYWORDS = {
    "linear": re.compile(rf"\b{_LINE}"),
    "groups": re.compile(r"\b(?:group|cluster|clump|bunch|sep[ae]rat)"),
    "outliers": re.compile(r"\b(?:outl[iy]er|outlying|stray)"),
    "variability": re.compile(r"\b(?:spread|scatter|vari[ae]|variab|dispers|random|tight|compact|dense)"),
    "ellipses": re.compile(r"\b(?:ellips|oval|circle|rings?\b)"),
}
THEMES = ("linear", "not linear", "groups", "outliers", "variability", "ellipses", "other")


def themes(reason: str) -> set[str]:
    """The themes that a reason mentions, or "other"."""
    rest, negated = _NEGATED_LINE.subn(" ", reason.lower())
    found = {theme for theme, pattern in _KEYWORDS.items() if pattern.search(rest)}
    return (found | {"not linear"} if negated else found) or {"other"}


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
