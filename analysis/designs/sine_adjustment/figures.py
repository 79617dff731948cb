"""The figures of the sine-adjustment report: one panel for each correction."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.report.report import Estimate
from analysis.report.style import BLUE, GREY, ORANGE

MAX_PATHS = 300
MAX_STEPS = 60


def ranges(figure: Figure, trials: pd.DataFrame, ends: Mapping[str, Estimate]) -> None:
    """Final against starting weights, with the fitted line and the intervals of its two ends."""
    for ax, correction, rows in _panels(figure, trials, "Starting weight", "Final weight"):
        jitter = np.random.default_rng(0).uniform(-0.01, 0.01, len(rows))
        ax.scatter(rows["start_w"] + jitter, rows["final_w"], s=9, color=GREY, alpha=0.3, linewidths=0)
        low, high = ends[f"alpha_{correction}"], ends[f"upper_{correction}"]
        ax.axhspan(low.estimate, high.estimate, color=BLUE, alpha=0.1, linewidth=0)
        ax.plot([0, 1], [low.estimate, high.estimate], color=BLUE)
        for start, end in ((0, low), (1, high)):
            if end.lower is not None and end.upper is not None:
                ax.vlines(start, end.lower, end.upper, color=ORANGE, linewidth=4, zorder=3)


def paths(figure: Figure, trials: pd.DataFrame) -> None:
    """The weight after each step, from a `path` column of arrays."""
    for ax, _, rows in _panels(figure, trials, "Step", "Weight"):
        rows = rows.sample(min(len(rows), MAX_PATHS), random_state=0)
        lines = [np.column_stack([np.arange(len(path)), path])[: MAX_STEPS + 1] for path in rows["path"]]
        colors = [BLUE if path[0] == 0 else ORANGE if path[0] == 1 else GREY for path in rows["path"]]
        ax.add_collection(LineCollection(lines, colors=colors, linewidths=0.8, alpha=0.35))
        steps, weights = np.transpose([line[-1] for line in lines])
        ax.scatter(steps, weights, s=9, c=colors, alpha=0.7, linewidths=0)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    for color, label in ((BLUE, "From 0"), (ORANGE, "From 1"), (GREY, "From other weights")):
        figure.axes[0].plot([], [], color=color, label=label)
    figure.legend(loc="outside lower center", ncols=3)


def _panels(figure: Figure, table: pd.DataFrame, x: str, y: str) -> Iterator[tuple[Axes, str, pd.DataFrame]]:
    groups = table.groupby("correction")
    axes = figure.subplots(1, len(groups), sharex=True, sharey=True, squeeze=False)[0]
    axes[0].set_ylabel(y)
    for ax, (correction, rows) in zip(axes, groups, strict=True):
        ax.set(title=f"{correction} correction", xlabel=x)
        yield ax, correction, rows
