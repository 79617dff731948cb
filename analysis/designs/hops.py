"""How much evidence people need to see a trend, with each display of its uncertainty."""

from functools import lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.special import ndtr

from analysis.errors import NotEstimable, nonempty
from analysis.methods.comparison_figures import dot_plot
from analysis.methods.effects import record_test
from analysis.methods.factors import lower_case
from analysis.methods.judgements import record_means
from analysis.methods.wording import explain, quoted
from analysis.models.comparison import compare
from analysis.models.intervals import Tested, clustered_mean, clustered_share
from analysis.models.psychometric import too_many
from analysis.reading.ordering import in_order
from analysis.report.report import Report
from analysis.report.style import COLORS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER = (
    "Kale, A., Nguyen, F., Kay, M. and Hullman, J. (2019). Hypothetical outcome plots help untrained "
    "observers judge trends in ambiguous data. IEEE Transactions on Visualization and Computer Graphics, "
    "25(1)."
)
PUBLISHED = {"error-bars": 3.04, "bar-hops": 2.36, "ensemble": 3.84, "line-hops": 2.62, "fast-hops": 3.11}
PUBLISHED |= {"bar-hops:error-bars": -0.68, "line-hops:ensemble": -1.22, "fast-hops:ensemble": -0.74}
"""The means of the authors' own fits, and their differences."""
STILL = {"bar-hops": "error-bars", "line-hops": "ensemble", "fast-hops": "ensemble"}
"""The still display that the paper compares each animation with."""
ROUND = 60
MEANINGS = {
    "JND": "just-noticeable difference: the evidence for a trend that a person needs to be about 75% right",
    "ensemble": "possible outcomes as many lines at once",
    "line-hops": "possible outcomes as lines shown in turn",
    "fast-hops": "lines shown in turn, faster",
    "bar-hops": "possible outcomes as bars shown in turn",
}
STEP = 0.05
JNDS = np.arange(301) * STEP
SPREADS, LAPSES = (axis.ravel() for axis in np.meshgrid(np.arange(1, 101) / 10, np.arange(7) / 100))
"""Every pair of a spread and a lapse rate."""
SATURATED = 100
"""From this evidence on, every curve of the grid is at its top."""


def analyze(report: Report) -> None:
    report.cite(PAPER)
    report.require(participant="text", condition="text", log_ratio="number", correct="flag")
    lower_case(report, "condition")
    report.exclude_practice()
    least = min((2 * b["staircase_trials"] + b["checks"] for b in report.blocks), default=ROUND)
    sizes = report.trials.groupby(["participant", "condition"])["correct"].transform("size")
    report.exclude(f"Participants with fewer than one round of {least} trials in a condition", sizes < least)
    rows = nonempty(report.trials)
    rows = rows.assign(evidence=rows["log_ratio"].abs(), right=rows["correct"].astype(float))
    conditions = in_order(rows["condition"], PUBLISHED)
    people = rows.groupby(["condition", "participant"])
    jnds = people.apply(lambda own: fit(own["evidence"].to_numpy(), own["right"].to_numpy()).jnd)
    placed = _placed(report, (jnds > rows["evidence"].max()) | (jnds >= JNDS[-1]), conditions)
    with report.part("Just-noticeable differences"):
        _jnds(report, jnds, placed, main=len(conditions) == 1)
    if len(placed) > 1:
        with report.part("Differences between the displays"):
            _differences(report, jnds, conditions, placed)
    explain(report, MEANINGS)
    if not report.quick:
        with report.part("Accuracy and confidence"):
            _describe(report, rows, conditions)


def _placed(report: Report, beyond: pd.Series, conditions: list[str]) -> list[str]:
    """The conditions in which few enough JNDs are `beyond` what the study can measure."""
    placed = []
    for name in conditions:
        count, size = int(beyond.loc[name].sum()), len(beyond.loc[name])
        said = f"{count} of {size} JNDs lie beyond the strongest evidence shown, as when someone guesses."
        if too_many(count, size):
            report.finding(f"No mean JND or comparison is given for {name}, because {said}")
            continue
        placed.append(name)
        if count:
            report.note(f"With {name}, {said} They are kept, and pull the mean up.")
    return placed


def _jnds(report: Report, jnds: pd.Series, conditions: list[str], main: bool) -> None:
    nonempty(conditions, "too many participants' JNDs cannot be placed.")
    report.text(
        "Evidence is the absolute log10 likelihood ratio of a chart under the two models. A person's "
        "just-noticeable difference (JND) is the evidence at which their fitted accuracy is halfway from "
        "guessing to their best, at about 75%. Lower is better. Each estimate is a mean over people."
    )
    label = "Mean evidence needed to see a trend (JND): {}"
    found = record_means(report, "jnd", jnds, conditions, label, PUBLISHED, main=main)
    listed = ", ".join(f"{one.estimate:.2f} with {name}" for name, one in found.items())
    report.finding(f"The mean JND is {listed}.")
    dot_plot(report, "jnd", "Mean JND by display", found, jnds, "JND, in units of evidence (lower is better)")


def _differences(report: Report, jnds: pd.Series, conditions: list[str], placed: list[str]) -> None:
    pairs = [(name, STILL[name]) for name in conditions if STILL.get(name) in conditions]
    compared = {name for pair in pairs for name in pair}
    pairs += [(name, conditions[0]) for name in conditions[1:] if name not in compared]
    pairs = [pair for pair in pairs if set(pair) <= set(placed)]
    displays, people = (jnds.index.get_level_values(level).to_series() for level in (0, 1))
    everyone, found = compare(jnds, displays, participants=people, mixed=False), {}
    for first, second in pairs:
        try:
            gap = everyone.only(second, first).contrast({first: 1, second: -1})
        except NotEstimable:
            gap = Tested(jnds.loc[first].mean() - jnds.loc[second].mean())
        term, label = f"{first}:{second}", f"Evidence needed to see a trend (JND): {first} less {second}"
        found[first, second] = record_test(
            report,
            "jnd_difference",
            term,
            gap,
            label,
            f"against {second}",
            published=PUBLISHED.get(term),
            main=True,
        )
    for (first, second), one in found.items():
        if one.lower is None or one.upper is None:
            report.note(f"There are too few participants to compare {first} with {second}.")
            continue
        verdict = (
            f"There is no clear difference between {first} and {second}",
            f"People needed clearly more evidence with {first} than with {second}",
            f"People needed clearly less evidence with {first} than with {second}",
        )[one.side]
        report.finding(f"{verdict}: the JNDs differ by {quoted(one)}.")
    report.text(
        "Each difference has a t test: paired where most people met both displays, and Welch's where none "
        "did. Otherwise its errors are clustered by participant. "
        "The p-values of the comparisons with one display are adjusted together, and the intervals are not. "
        "The tests generalise over participants. They take the pool of charts and of draws as given."
    )


def _describe(report: Report, rows: pd.DataFrame, conditions: list[str]) -> None:
    report.text(
        "The staircases keep accuracy alike whatever the display, so accuracy and confidence are "
        "described here, and the displays are not compared on them."
    )
    groups = dict(list(rows.groupby("condition")))
    for name in conditions:
        share = clustered_share(groups[name]["right"], groups[name]["participant"])
        report.estimate("accuracy", name, *share, label=f"Share of right answers: {name}")
    if report.optional("Confidence", confidence="number"):
        rows = rows.assign(confidence=report.trials["confidence"])
        for name in conditions:
            if len(own := rows[rows["condition"] == name].dropna(subset="confidence")):
                mean = clustered_mean(own["confidence"], own["participant"])
                report.estimate("confidence", name, *mean, label=f"Mean confidence: {name}")
    caption = "By the evidence of the chart, in bins of one unit that hold at least five trials."
    report.figure("evidence", caption, partial(_draw_evidence, rows, conditions), (8, 3.4))


def _draw_evidence(rows: pd.DataFrame, conditions: list[str], figure: "Figure") -> None:
    panels = {"right": "Share of right answers", "confidence": "Mean confidence, %"}
    shown = [column for column in panels if column in rows]
    for axes, column in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        for place, name in enumerate(conditions):
            own = rows[rows["condition"] == name]
            bins = own.groupby(own["evidence"] // 1 + 0.5)[column].agg(["mean", "count"]).query("count >= 5")
            axes.plot(bins["mean"], "o-", markersize=3.5, color=COLORS[place % len(COLORS)], label=name[:30])
        axes.set(xlabel="Evidence", title=panels[column])
    figure.axes[0].legend()


class Curve(NamedTuple):
    jnd: float
    spread: float
    lapse: float


def chance_right(evidence: ArrayLike, jnd: ArrayLike, spread: ArrayLike, lapse: ArrayLike) -> np.ndarray:
    return np.asarray(0.5 + np.subtract(0.5, lapse) * ndtr(np.subtract(evidence, jnd) / spread))


def _log_chance(right: ArrayLike, p: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(np.where(right, p, 1 - p), 1e-12))


@lru_cache(maxsize=2)
def _tables(bins: int) -> list[np.ndarray]:
    """The log chance of a wrong and of a right answer, at each whole step between evidence and JND."""
    gaps = np.arange(1 - len(JNDS), bins)[:, None] * STEP
    return [_log_chance(right, chance_right(gaps, 0, SPREADS, LAPSES)).astype(np.float32) for right in (0, 1)]


def fit(evidence: np.ndarray, right: np.ndarray) -> Curve:
    """The likeliest curve, and of equally likely ones that with the smallest JND. No optimiser decides it.

    The whole grid is first scored from tables, by interpolation. Only the points that might be the best,
    given how far that can be out, are then scored exactly.
    """
    evidence = np.minimum(evidence, SATURATED)
    below, past = np.divmod(evidence / STEP, 1)
    bins = 100 * (int(below.max() + 1) // 100 + 1)
    rough = np.zeros((len(JNDS), len(SPREADS)), np.float32)
    for answer, table in enumerate(_tables(bins)):
        own = right == answer
        at = below[own].astype(int)
        counts = np.bincount(at, 1 - past[own], bins) + np.bincount(at + 1, past[own], bins)
        shifted = sliding_window_view(np.pad(counts, len(JNDS) - 1), len(table))
        rough += shifted.astype(np.float32) @ table
    # A line between two points misses a curve by at most an eighth of its bend, which here is under 3.
    slack = len(evidence) * (3 / 8 * (STEP / SPREADS) ** 2 + 1e-5)
    jnds, shapes = np.nonzero(rough + slack >= (rough - slack).max())
    exact = np.zeros(len(jnds))
    for start in range(0, len(evidence), 50):  # a few trials at a time, to bound the memory
        part = slice(start, start + 50)
        p = chance_right(evidence[part, None], JNDS[jnds], SPREADS[shapes], LAPSES[shapes])
        exact += _log_chance(right[part, None], p).sum(axis=0)
    best = np.argmax(exact >= exact.max() - 1e-9)
    return Curve(float(JNDS[jnds[best]]), float(SPREADS[shapes[best]]), float(LAPSES[shapes[best]]))
