"""Scatter plots to draw a straight line through, and the lines that a drawn one is measured against."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIZE = 500
BOX = (0.07, 0.02, 0.9, 0.92)
"""The axes' left, top, width and height, as fractions of the picture."""
X_AXIS = (0, 20)
POINTS = 30


class Model(NamedTuple):
    centre: float
    slope: float
    sigma: float
    x: tuple[float, float] = X_AXIS


MODELS = {
    "S": Model(3.88, 0.66, 1.3),
    "F": Model(3.9, 0.66, 2.8),
    "V": Model(3.89, 1.98, 1.5, (4, 16)),
    "N": Model(4.11, -0.7, 2.5),
}
PRACTICE = (Model(4, 0.4, 1), Model(4, -1, 2))


def points(rng: np.random.Generator, model: Model) -> tuple[np.ndarray, np.ndarray]:
    even, spacing = np.linspace(*model.x, POINTS, retstep=True)
    x = np.clip(even + rng.uniform(-spacing / 5, spacing / 5, POINTS), *model.x)
    y = model.centre + model.slope * (x - x.mean()) + rng.normal(0, model.sigma, POINTS)
    return x.round(4), y.round(4)


def slope(x: np.ndarray, y: np.ndarray) -> float:
    """By least squares."""
    centred = x - x.mean()
    return float(centred @ y / (centred @ centred))


def yardsticks(x: np.ndarray, y: np.ndarray) -> dict[str, float]:
    """The least-squares line, and the principal axis in the data's units."""
    (across, together), (_, up) = np.cov(x, y)
    slopes = {"ols": slope(x, y), "pa": math.tan(math.atan2(2 * together, across - up) / 2)}
    lines: dict[str, float] = {}
    for name, rise in slopes.items():
        lines |= {f"{name}_intercept": y.mean() - rise * x.mean(), f"{name}_slope": rise}
    return {name: round(float(value), 6) for name, value in lines.items()}


def chart(x: Sequence[float], y: Sequence[float], y_axis: Sequence[float]) -> "Figure":
    from stimuli.canvas import figure

    fig, (left, top, width, height) = figure(SIZE, SIZE), BOX
    axes = fig.add_axes((left, 1 - top - height, width, height), xlim=X_AXIS, ylim=y_axis)
    axes.plot(x, y, "o", color="black", markersize=4, markeredgewidth=0, clip_on=False, zorder=3)
    axes.set_xticks(range(0, 21, 5))
    axes.locator_params(axis="y", nbins=8, steps=[1, 5, 10])
    axes.tick_params(labelsize=11, color="0.7", labelcolor="0.35")
    axes.spines[:].set_color("0.7")
    return fig
