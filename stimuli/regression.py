"""Series with a trend through the unit square, drawn without axes, for regression by eye."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from PIL.Image import Image

X = np.linspace(0, 1, 100)
WIDTH, HEIGHT, SQUARE = 300, 525, 280
"""The chart and the unit square at its centre, in CSS pixels."""
BOX = ((1 - SQUARE / WIDTH) / 2, (1 - SQUARE / HEIGHT) / 2, SQUARE / WIDTH, SQUARE / HEIGHT)
SHUFFLES = 100
GREYS = (*range(255, 30, -16), 0)
"""Sixteen are enough for smooth edges, and make a smaller download than 256."""
_QUANTILES = np.array([NormalDist().inv_cdf(0.005 + 0.99 * i / 100) for i in range(1, 101)])


def trend(family: str, slope: float, x: np.ndarray = X) -> np.ndarray:
    """Every family is linear in its slope, and rises by that much from x = 0 to 1."""
    shape = {"line": x - 0.5, "quad": x**2 - 0.5, "trig": -np.cos(np.pi * x) / 2}[family]
    return 0.5 + slope * shape


def series(rng: np.random.Generator, family: str, slope: float, sigma: float) -> np.ndarray:
    """The y at each of `X`. Its residuals have the order, of many tried, that moves the best fit least."""
    shuffles = rng.permuted(np.tile(sigma * _QUANTILES, (SHUFFLES, 1)), axis=1)
    tried = trend(family, slope) + shuffles
    cut_off = np.abs(tried - 0.5).max(axis=1) * SQUARE > HEIGHT / 2 - 3
    return tried[np.where(cut_off, np.inf, np.abs(shuffles @ (trend(family, 1) - 0.5))).argmin()]


def chart(kind: str, y: Sequence[float], guide: Sequence[float] | None = None) -> "Image":
    """Draw the series as a "scatter", "line" or "area", with any `guide` as a dashed line over it."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL.Image import fromarray

    from stimuli.canvas import figure

    fig = figure(WIDTH, HEIGHT)
    across, up = WIDTH / SQUARE / 2, HEIGHT / SQUARE / 2
    axes = fig.add_axes((0, 0, 1, 1), xlim=(0.5 - across, 0.5 + across), ylim=(0.5 - up, 0.5 + up))
    axes.set_axis_off()
    if kind == "scatter":
        axes.plot(X, y, "o", color="black", alpha=0.5, markersize=5, markeredgewidth=0)
    elif kind == "line":
        axes.plot(X, y, color="black", alpha=0.5, linewidth=1.5)
    else:
        axes.fill_between(X, y, 0.5 - up, color="0.75", linewidth=0)
    if guide is not None:
        axes.plot(X, guide, color="black", linewidth=2, dashes=(3, 2))
    canvas = FigureCanvasAgg(fig)
    canvas.draw()
    steps = np.minimum((263 - np.asarray(canvas.buffer_rgba())[..., 0].astype(int)) // 16, 15)
    image = fromarray(steps.astype(np.uint8))
    image.putpalette([grey for grey in GREYS for _ in "rgb"])
    return image
