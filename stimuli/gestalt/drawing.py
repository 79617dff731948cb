"""The ten aesthetics of the gestalt lineups (VanderPlas 2015, section 5.2.2)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from stimuli.lineup.layout import Layout, Marker
from stimuli.lineup.sheet import INK, Line, Mark, Points, Sheet, shared_limits

LEVEL = 0.95
TREND_GREY = "#404040"

Panel = tuple[np.ndarray, np.ndarray]
"""Points of shape (N, 2), and each one's group."""


def ellipse(points: np.ndarray) -> np.ndarray:
    """The outline that holds 95% of a normal distribution fitted to the points."""
    variances, axes = np.linalg.eigh(np.cov(points.T))
    turn = np.linspace(0, 2 * np.pi, 49)
    radius = np.sqrt(-2 * np.log(1 - LEVEL))  # the root of χ²'s quantile on two degrees of freedom
    circle = radius * np.column_stack([np.cos(turn), np.sin(turn)])
    return points.mean(axis=0) + (circle * np.sqrt(np.abs(variances))) @ axes.T


def prediction(points: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least-squares line, and its 95% prediction half-width t·s·√(1 + 1/n + (x − x̄)²/Sxx)."""
    n, (x_mean, y_mean) = len(points), points.mean(axis=0)
    x, y = (points - (x_mean, y_mean)).T
    slope = x @ y / (x @ x)
    spread = np.sqrt(((y - slope * x) ** 2).sum() / (n - 2))
    half = stdtrit(n - 2, (1 + LEVEL) / 2) * spread * np.sqrt(1 + 1 / n + (at - x_mean) ** 2 / (x @ x))
    return y_mean + slope * (at - x_mean), half


def gestalt_sheet(
    panels: Sequence[Panel], aesthetic: str, colors: Sequence[str], shapes: Sequence[Marker], layout: Layout
) -> Sheet:
    """The lineup under `aesthetic`: features joined by "+", from color, shape, ellipse, trend and error."""
    features = set(aesthetic.split("+"))
    inks = colors if "color" in features else [INK] * len(colors)
    marks, extents = [], []
    for points, groups in panels:
        rings: list[Mark] = []
        dots: list[Mark] = []
        for code, ink in enumerate(inks):
            own = points[groups == code]
            dots.append(Points(own[:, 0], own[:, 1], ink, shapes[code] if "shape" in features else "circle"))
            if len(own) >= 3:  # fewer have no ellipse
                x, y = ellipse(own).T
                rings.append(Line(x, y, ink))
        lines = _trend(points, "error" in features) if "trend" in features else []
        marks.append([*(rings if "ellipse" in features else ()), *lines, *dots])
        # Room for the ellipses whether they show or not: a data set's points stay put under every aesthetic.
        extents.append(rings + dots)
    return Sheet(marks, layout, shared_limits(extents, margin=0.03))


def _trend(points: np.ndarray, error: bool) -> list[Line]:
    at = np.linspace(points[:, 0].min(), points[:, 0].max(), 12)
    fitted, half = prediction(points, at)
    limits = [Line(at, fitted + side * half, TREND_GREY, dashed=True) for side in (-1, 1) if error]
    return [Line(at, fitted, TREND_GREY, 1.25), *limits]
