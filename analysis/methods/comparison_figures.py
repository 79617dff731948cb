"""The figures of a comparison: the conditions' means, and the differences between them."""

from collections.abc import Mapping, Sequence
from math import ceil
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.methods.effects import Effect
from analysis.models.comparison import Comparison
from analysis.models.intervals import Interval
from analysis.reading.ordering import natural
from analysis.report.report import Estimate, Report
from analysis.report.style import COLORS, GREY, log_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = "osD^vP*"
MOST_ROWS = 40
Series = Mapping[str, Mapping[str, Interval]]
"""Estimates by their label in a legend, and then by the name of their row."""


def dot_plot(
    report: Report, name: str, what: str, found: Mapping[str, Estimate], values: pd.Series, axis: str
) -> None:
    """Plot each estimate and its interval, with a grey dot for each participant. `what` begins the caption.

    The first level of the index of the participants' `values` holds the estimates' names.
    """

    def draw(figure: "Figure") -> None:
        axes, rng = figure.subplots(), np.random.default_rng(0)
        for place, row in enumerate(found):
            own = values.loc[[row]].dropna()
            heights = place + 0.22 + rng.uniform(-0.09, 0.09, len(own))
            axes.plot(own.to_numpy(), heights, "o", color=GREY, alpha=0.35, markersize=3.5, markeredgewidth=0)
        null = next((one.null for one in found.values() if one.null is not None), None)
        _draw_rows(axes, {"": {row: one.interval for row, one in found.items()}}, axis, null)

    caption = f"{what}, with 95% intervals. Each grey dot is a participant."
    report.figure(name, caption, draw, (7, 0.9 + 0.6 * len(found)))


def interval_plot(
    report: Report, name: str, caption: str, series: Series, axis: str, null: float | None = None
) -> None:
    """Plot estimates and their intervals in rows, with a dashed line at `null`.

    Several `series` get a legend. A `null` of 1 marks ratios, which get a logarithmic axis.
    """

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        _draw_rows(axes, series, axis, null)
        if null == 1:
            log_axis(axes)
        if len(series) > 1:
            figure.legend(loc="outside lower center", ncols=len(series))

    rows = len(set().union(*series.values()))
    report.figure(name, caption, draw, (8, 0.7 + 0.3 * len(series) + (0.3 + 0.1 * len(series)) * rows))


def _draw_rows(axes: "Axes", series: Series, axis: str, null: float | None) -> None:
    rows = list(dict.fromkeys(row for own in series.values() for row in own))
    for index, (label, own) in enumerate(series.items()):
        heights = [rows.index(row) + 0.2 * (index - (len(series) - 1) / 2) for row in own]
        value, _, lower, upper = np.array(list(own.values()), float).reshape(-1, 4).T
        axes.hlines(heights, lower, upper, color=COLORS[index], linewidth=2)
        axes.plot(value, heights, _MARKERS[index], color=COLORS[index], label=label)
    for row in range(0, len(rows), 2) if len(series) > 1 else ():
        axes.axhspan(row - 0.5, row + 0.5, color="#f3f4f6", zorder=0, linewidth=0)
    if null is not None:
        axes.axvline(null, color=GREY, linewidth=0.8, linestyle="--")
    axes.set_yticks(range(len(rows)), [fill(row[:90], 40) for row in rows])
    axes.set(xlabel=axis[:80], ylim=(len(rows) - 0.5, -0.5))


def means_plot(report: Report, name: str, what: str, found: Comparison) -> None:
    """The factor with most levels runs along the axis. The next gets lines, and any others get panels."""
    design = found.design
    along, lines, *others = sorted(design, key=lambda factor: -design[factor].nunique())
    places, kinds = (sorted(design[factor].unique(), key=natural) for factor in (along, lines))
    panels = list(design.groupby(others)) if others else [((), design)]
    across = min(len(panels), 3)
    down = ceil(len(panels) / across)

    def draw(figure: "Figure") -> None:
        grid = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
        for axes, (levels, cells) in zip(grid, panels, strict=False):
            for index, kind in enumerate(kinds):
                means = np.full((len(places), 4), np.nan)
                for cell, place in cells.loc[cells[lines] == kind, along].items():
                    means[places.index(place)] = np.array(found.observed(str(cell)), float)
                value, _, lower, upper = means.T
                x = np.arange(len(places)) + 0.2 * (index - (len(kinds) - 1) / 2) / len(kinds)
                color = COLORS[index % len(COLORS)]
                axes.plot(x, value, marker=_MARKERS[index % len(_MARKERS)], color=color)
                axes.vlines(x, lower, upper, color=color, linewidth=1)
            axes.set_xticks(range(len(places)), [fill(place[:40], 14) for place in places])
            title = ", ".join(f"{factor}: {level}" for factor, level in zip(others, levels, strict=True))
            axes.set(xlabel=along, xlim=(-0.4, len(places) - 0.6), title=fill(title[:80], 28))
        for axes in grid[len(panels) :]:
            axes.remove()
        for axes in grid[::across]:
            axes.set_ylabel(fill(what[:80], 40))
        # Given by hand, as matplotlib leaves out a label that begins with an underscore.
        figure.legend(grid[0].lines, [kind[:30] for kind in kinds], title=lines, loc="outside right center")

    caption = (
        f"{what} by {', '.join(design)}, with 95% intervals. Lines that are not "
        "parallel suggest an interaction. The intervals include what the conditions share, so two that "
        "overlap can still differ clearly."
    )
    report.figure(name, caption, draw, (7 + (across > 1), 0.4 + 3.2 * down))


def differences_plot(report: Report, name: str, what: str, results: Sequence[Effect]) -> None:
    """A row for each contrast and its interval, beside the line of no effect."""
    shown, null, effect = results[:MOST_ROWS], results[0].estimate.null or 0, results[0].statistic
    series = {"These stimuli": {one.words: one.estimate.interval for one in shown}}
    if general := {one.words: one.general.estimate.interval for one in shown if one.general}:
        series["Items in general"] = general
    caption = f"{what}: each {effect}, with its 95% interval. The dashed line means no effect."
    if len(results) > MOST_ROWS:
        caption += f" These are the first {MOST_ROWS}."
    interval_plot(report, name, caption, series, effect.capitalize(), null)
