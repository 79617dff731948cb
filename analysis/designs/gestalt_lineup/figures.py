"""The figures of the gestalt-lineup report."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.designs.gestalt_lineup.models import DesignFit
from analysis.report.style import BLUE, GREY, log_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def odds_ratios(figure: "Figure", fit: DesignFit, label: str, letters: pd.Series | None = None) -> None:
    """Each design's odds ratio against the first, with its 95% interval and any letters."""
    effects, covariance = fit.against_first()
    effects = effects.sort_values()
    reach = 1.959964 * np.sqrt(np.diag(covariance.loc[effects.index, effects.index]))
    axes, rows = figure.subplots(), np.arange(len(effects))
    axes.axvline(1, color=GREY, linewidth=0.8, linestyle="--")
    axes.hlines(rows, np.exp(effects - reach), np.exp(effects + reach), color=BLUE)
    axes.plot(np.exp(effects), rows, "o", color=BLUE)
    axes.set(xlabel=f"{label}, against {fit.designs[0]}", ylim=(-0.6, len(rows) - 0.4))
    axes.set_yticks(rows, effects.index)
    log_axis(axes)
    if letters is not None:
        for row, name in enumerate(effects.index):
            axes.text(1.02, row, letters[name], transform=axes.get_yaxis_transform(), va="center")


def stacked_shares(figure: "Figure", counts: pd.DataFrame, colors: list[str], legend: str = "") -> None:
    """A bar for each row of `counts`, split by its columns."""
    from matplotlib.ticker import PercentFormatter

    shares, axes = counts.div(counts.sum(axis=1), axis=0), figure.subplots()
    starts, rows = shares.cumsum(axis=1) - shares, np.arange(len(shares))
    for column, color in zip(shares, colors, strict=False):
        axes.barh(rows, shares[column], left=starts[column], color=color, label=str(column))
    axes.set_yticks(rows, shares.index)
    axes.set(xlim=(0, 1), xlabel="Share of trials", ylim=(len(rows) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(title=legend or None, loc="outside right center")
