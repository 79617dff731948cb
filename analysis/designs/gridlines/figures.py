"""The figures of the gridlines report."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import expit

from analysis.report.style import BLUE, GREEN, GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STYLE_COLORS = {"default": BLUE, "dotted": ORANGE, "gridlines": GREEN, "aligned": GREEN, "offset": GREEN}
_RATIO = "Gap at the flatter point / gap at the steeper"


def by_ratio(trials: pd.DataFrame, curves: Mapping[str, tuple[float, float]], figure: "Figure") -> None:
    ax = figure.subplots()
    for look, some in trials.groupby("look"):
        shares, color = some["correct"].astype(float).groupby(some["ratio"]).mean(), STYLE_COLORS[look]
        ax.plot(shares.index, shares, "o", color=color, label=look)
        if look in curves:
            ratios = np.linspace(shares.index.min(), shares.index[shares.index < 1].max(), 50)
            ax.plot(ratios, expit(curves[look][0] + curves[look][1] * ratios), color=color)
    _frame(ax)
    ax.set(xlabel=_RATIO, ylabel="Share correct")
    ax.legend(loc="lower right")


def agreement(table: pd.DataFrame, figure: "Figure") -> None:
    """One panel for each column of `table` besides ratio and look."""
    shares = table.groupby(["look", "ratio"]).mean()
    axes = figure.subplots(1, shares.shape[1], sharey=True)
    for ax, distance in zip(axes, shares, strict=True):
        for look, some in shares[distance].groupby("look"):
            line = some.droplevel("look")
            # No line joins the two sides of equal gaps, where the right answer changes.
            for side, label in ((line[line.index < 1], look), (line[line.index > 1], None)):
                ax.plot(side.index, side, "o-", color=STYLE_COLORS[look], ms=4, label=label)
        _frame(ax)
        ax.set_title(distance.capitalize())
    axes[0].set_ylabel("Share of answers that follow it")
    axes[1].set_xlabel(_RATIO)
    axes[-1].legend(loc="lower right")


def _frame(ax: "Axes") -> None:
    ax.axhline(0.5, color=GREY, linestyle=":", linewidth=1)
    ax.set_ylim(-0.02, 1.02)
