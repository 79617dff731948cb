"""The figures of the common-angle report."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from analysis.designs.common_angle.shared import NAMES
from analysis.models.intervals import Interval
from analysis.report.style import BLUE, GREEN, ORANGE, SKY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LOOKS = dict(zip(NAMES, ((BLUE, "o"), (SKY, "D"), (GREEN, "s"), (ORANGE, "^")), strict=True))


def accuracy(shares: Mapping[tuple[str, str], Interval], figure: "Figure") -> None:
    ax = figure.subplots()
    _dots(ax, shares)
    ax.set(xlabel="Share correct", xlim=(-0.02, 1.02))
    figure.legend(loc="outside right center")


def distances(means: Mapping[tuple[str, str, str], Interval], figure: "Figure") -> None:
    targets = list(dict.fromkeys(target for *_, target in means))
    axes = figure.subplots(1, len(targets), sharex=True, sharey=True)
    for ax, target in zip(axes, targets, strict=True):
        _dots(
            ax, {(question, design): mean for (question, design, to), mean in means.items() if to == target}
        )
        ax.set(title=f"To the {target}", xlabel="Swaps")
    axes[0].set_xlim(left=-0.1)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(NAMES))


def _dots(ax: "Axes", values: Mapping[tuple[str, str], Interval]) -> None:
    """A row for each question, with a dot and an interval for each design."""
    questions = sorted({question for question, _ in values})
    designs = [design for design in NAMES if any(design == one for _, one in values)]
    for design, shift in zip(designs, 0.2 * (np.arange(len(designs)) - (len(designs) - 1) / 2), strict=True):
        color, marker = _LOOKS[design]
        rows = {questions.index(q) + shift: value for (q, one), value in values.items() if one == design}
        points = [value.value for value in rows.values()]
        ax.plot(points, list(rows), marker, color=color, ms=5, label=NAMES[design].capitalize())
        for row, value in rows.items():
            if value.lower is not None and value.upper is not None:
                ax.hlines(row, value.lower, value.upper, color=color, linewidth=1.2)
    for row in range(0, len(questions), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#f3f4f6", zorder=0, linewidth=0)
    ax.set_yticks(range(len(questions)), questions)
    ax.set_ylim(len(questions) - 0.5, -0.5)
