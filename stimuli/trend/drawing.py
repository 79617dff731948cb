"""Drawing a scatter and its trend, corrected for the sine illusion, on someone's Axes."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from stimuli.errors import StimulusError
from stimuli.sine import geometry as sine
from stimuli.trend.geometry import SMOOTHINGS, Trend, fit_trend, stretch

DEFAULT_WEIGHTS = {"x": 0.36, "y": 0.40, "y-quadratic": 0.40, "detrend": 1.0}
"""For x and y, the middle of the range that people accepted (VanderPlas 2015, section 2.4)."""

_MARGIN = 0.04
_POINTS, _LINE = "#374151", "#d55e00"


@dataclass(frozen=True)
class Scatter:
    """Finite points and their axis labels. With `dated`, x is in matplotlib's date numbers."""

    x: np.ndarray
    y: np.ndarray
    x_label: str
    y_label: str
    dated: bool = False
    zone: tzinfo | None = None


def draw_corrected(ax: Axes, points: Scatter, trend: Trend, method: str, w: float) -> Scatter:
    """Draw the corrected chart, and return the corrected points."""
    if (ax.get_xscale(), ax.get_yscale()) != ("linear", "linear"):
        raise StimulusError(
            "The Axes must have linear scales, and not share a warped x axis. For a log scale, correct the "
            "logarithms."
        )
    curve, x, y = trend.curve, points.x, points.y
    grid = np.linspace(curve.a, curve.b, 2001)
    line = curve.f(grid)
    _label(ax, points, method, w)
    if ax.get_autoscalex_on():
        ax.set_xlim(_padded(x))
    if w and method == "x":
        _warp_axis(ax, grid, sine.warp(curve, grid, w))
        points = replace(points, x=sine.warp(curve, x, w))
    elif method == "detrend":
        points, line = replace(points, y=y - w * curve.f(x)), (1 - w) * line
    elif w:
        points = replace(points, y=_stretch_on(ax, points, trend, w, method == "y-quadratic"))
    if ax.get_autoscaley_on():
        ax.set_ylim(_padded(np.append(points.y, line)))
    size, alpha = np.clip(40 / len(x) ** 0.35, 1, 5), np.clip(16 / len(x) ** 0.43, 0.1, 0.8)
    ax.plot(x, points.y, "o", color=_POINTS, ms=size, mew=0, alpha=alpha, rasterized=len(x) > 20_000)
    ax.plot(grid, line, color=_LINE, linewidth=1.2)
    if method == "x":
        _thin_labels(ax)
    return points


def _label(ax: Axes, points: Scatter, method: str, w: float) -> None:
    """Label the axes, and name the correction there, since a reader cannot see it."""
    x_label, y_label = points.x_label, points.y_label
    if w and method == "x":
        x_label += f" (axis warped, w = {w:g})"
    elif w and method == "detrend":
        y_label += " − trend" if w == 1 else f" − {w:g} × trend"
    elif w:
        y_label += f" (spread stretched, w = {w:g})"
    ax.set_xlabel(x_label, parse_math=False)
    ax.set_ylabel(y_label, parse_math=False)
    if points.dated:
        ax.xaxis_date(points.zone)
        locator = dates.AutoDateLocator(points.zone)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, points.zone))


def _padded(values: np.ndarray) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    pad = _MARGIN * (high - low or abs(high) or 1)
    return low - pad, high + pad


def _warp_axis(ax: Axes, grid: np.ndarray, warped: np.ndarray) -> None:
    """Warp the scale, not the data, so that ticks and whatever is drawn later keep the original units."""
    # A level stretch collapses at w = 1, and a scale must have an inverse.
    warped = warped + 1e-6 * (grid - warped)
    locator, formatter = ax.xaxis.get_major_locator(), ax.xaxis.get_major_formatter()
    ax.set_xscale(
        "function",
        functions=(
            lambda at: at + np.interp(at, grid, warped - grid),
            lambda at: at + np.interp(at, warped, grid - warped),
        ),
    )
    ax.xaxis.set(major_locator=locator, major_formatter=formatter)
    ax.grid(axis="x", color="0.9")
    ax.set_axisbelow(True)


def _stretch_on(ax: Axes, points: Scatter, trend: Trend, w: float, bent: bool) -> np.ndarray:
    free = ax.get_autoscaley_on()
    if free:
        ax.set_ylim(_padded(points.y), auto=None)
    _lay_out(ax)
    across = abs(np.subtract(*ax.get_xlim())) / ax.bbox.width

    def solve(curve: sine.Curve) -> np.ndarray:
        line = curve.f(np.linspace(curve.a, curve.b, 2001))

        def aspect(y: np.ndarray) -> float:
            if (fixed := ax.get_aspect()) != "auto":
                return float(fixed)
            low, high = _padded(np.append(y, line)) if free else ax.get_ylim()
            return float(across * ax.bbox.height / abs(high - low))

        return stretch(curve, points.x, points.y, w, aspect, bent)

    try:
        return solve(trend.curve)
    except StimulusError as error:
        for smoothing in (more for more in SMOOTHINGS if more > trend.smoothing):
            try:
                solve(fit_trend(points.x, points.y, smoothing).curve)
            except StimulusError:
                continue
            raise StimulusError(
                f"{error} Use the method y, or raise the smoothing from {trend.smoothing:g} to {smoothing:g}."
            ) from None
        raise StimulusError(f"{error} Use the method y.") from None


def _lay_out(ax: Axes) -> None:
    """Give the Axes the size that it will be drawn at."""
    figure = ax.figure.figure
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    ax.apply_aspect()


def _thin_labels(ax: Axes) -> None:
    """Hide the tick labels that the warp has pushed into their neighbours."""
    _lay_out(ax)
    (low, high), last = sorted(ax.get_xlim()), None
    for label in ax.get_xticklabels():
        if low <= label.get_position()[0] <= high:
            box = label.get_window_extent().padded(2)
            if last is not None and box.overlaps(last):
                label.set_visible(False)
            else:
                last = box
