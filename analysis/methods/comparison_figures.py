"""The figures of a comparison: the conditions' means, and the differences between them."""

from collections.abc import Mapping, Sequence
from math import ceil
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.methods.effects import Effect
from analysis.models.comparison import Comparison
from analysis.reading.ordering import natural
from analysis.report.report import Estimate, Report
from analysis.report.style import BLUE, COLORS, GREY, ORANGE, log_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = "osD^vP*"
MOST_ROWS = 40


def dots(axes: "Axes", found: Mapping[str, Estimate], values: pd.Series, axis: str) -> None:
    """Draw a row for each estimate and its interval, with a grey dot for each of its `values`.

    The first level of the index of `values` holds the estimates' names.
    """
    rng = np.random.default_rng(0)
    for place, (name, one) in enumerate(found.items()):
        own = values.loc[[name]].dropna()
        heights = place + 0.22 + rng.uniform(-0.09, 0.09, len(own))
        axes.plot(own.to_numpy(), heights, "o", color=GREY, alpha=0.35, markersize=3.5, markeredgewidth=0)
        axes.plot(one.estimate, place, "o", color=BLUE)
        if one.lower is not None and one.upper is not None:
            axes.hlines(place, one.lower, one.upper, color=BLUE, linewidth=2)
    for null in {one.null for one in found.values() if one.null is not None}:
        axes.axvline(null, color=GREY, linewidth=0.8, linestyle="--")
    axes.set_yticks(range(len(found)), [fill(name[:60], 30) for name in found])
    axes.set(xlabel=axis[:80], ylim=(len(found) - 0.4, -0.4))


def dot_plot(
    report: Report, name: str, what: str, found: Mapping[str, Estimate], values: pd.Series, axis: str
) -> None:
    """Add a figure of `dots`, in which each of the `values` is a participant's. `what` begins its caption."""
    caption, size = (
        f"{what}, with 95% intervals. Each grey dot is a participant.",
        (7, 0.9 + 0.6 * len(found)),
    )
    report.figure(name, caption, lambda figure: dots(figure.subplots(), found, values, axis), size)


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
    both = any(one.general for one in shown)

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.axvline(null, color=GREY, linewidth=0.8, linestyle="--")
        layers: list[tuple[Sequence[Effect | None], float, str, str, str]]
        layers = [(shown, -0.13 * both, BLUE, "o", "These stimuli")]
        if both:
            layers.append(([one.general for one in shown], 0.13, ORANGE, "s", "Items in general"))
        for own, shift, color, marker, label in layers:
            rows = [
                (place + shift, one.estimate.estimate, one.estimate.lower, one.estimate.upper)
                for place, one in enumerate(own)
                if one
            ]
            heights, value, lower, upper = np.array(rows, float).T
            axes.hlines(heights, lower, upper, color=color, linewidth=2)
            axes.plot(value, heights, marker, color=color, label=label)
        if null:
            log_axis(axes)
        axes.set_yticks(range(len(shown)), [fill(one.words[:90], 45) for one in shown])
        axes.set(xlabel=effect.capitalize(), ylim=(len(shown) - 0.5, -0.5))
        if both:
            figure.legend(loc="outside lower center", ncols=2)

    caption = f"{what}: each {effect}, with its 95% interval. The dashed line means no effect."
    if len(results) > MOST_ROWS:
        caption += f" These are the first {MOST_ROWS}."
    report.figure(name, caption, draw, (7, 0.9 + 0.3 * both + 0.42 * len(shown)))
