"""Drawing a user's scatter and its smoothing-spline trend, corrected for the sine illusion."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import brentq

from stimuli.errors import StimulusError
from stimuli.sine import geometry as sine

MIN_SMOOTHING, MAX_SMOOTHING = 0.002, 1.0
SMOOTHINGS = (0.002, 0.003, 0.005, 0.007, 0.01, 0.015, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0)
MIN_PLACES = 6

_BINS = 400
_FOLDS = 5
_NARROWEST = 1e-100

DEFAULT_WEIGHTS = {"x": 0.36, "y": 0.40, "y-quadratic": 0.40, "detrend": 1.0}
"""For x and y, the middle of the range that people accepted (VanderPlas 2015, section 2.4)."""

_MARGIN = 0.04
_POINTS, _LINE = "#374151", "#d55e00"


@dataclass(frozen=True)
class Trend:
    curve: sine.Curve
    smoothing: float
    """The spline's bandwidth, as a share of the range of x: the fourth root of its penalty."""


def fit_trend(x: np.ndarray, y: np.ndarray, smoothing: float | None = None) -> Trend:
    """A cubic smoothing spline, by default with the smoothing that cross-validation prefers."""
    a, span = float(x.min()), float(np.ptp(x))
    if (distinct := len(np.unique(x))) < MIN_PLACES:
        raise StimulusError(f"A trend needs {MIN_PLACES} different values of x, and there are {distinct}.")
    if span < _NARROWEST:
        raise StimulusError(
            f"The values of x span only {span:g}, which is too little to draw. Change their unit."
        )
    # Centring keeps a constant y exactly level, and a large one from swamping its own slope.
    centre = float(np.median(y))
    places, means, shares = _binned((x - a) / span, y - centre)
    if len(places) < MIN_PLACES:
        raise StimulusError(
            f"The values of x are bunched at {len(places)} places on the axis, too few for a trend. "
            "Remove the far outliers, or take the logarithm of x."
        )
    if smoothing is None:
        smoothing = min(SMOOTHINGS, key=lambda tried: _held_out_error(places, means, shares, tried))
    spline = make_smoothing_spline(places, means, shares, lam=smoothing**4)
    curve = sine.Curve(
        lambda at: spline((at - a) / span) + centre,
        lambda at: spline((at - a) / span, 1) / span,
        lambda at: spline((at - a) / span, 2) / span**2,
        a,
        a + span,
    )
    return Trend(curve, smoothing)


def _binned(u: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The place, mean and share of the points in each narrow bin of [0, 1], so that any size fits as fast."""
    bins, index, counts = np.unique(np.round(u * _BINS), return_inverse=True, return_counts=True)
    # Knots that nearly touch would make the spline's equations singular.
    places = np.clip(np.bincount(index, u) / counts, (bins - 0.45) / _BINS, (bins + 0.45) / _BINS)
    return places, np.bincount(index, y) / counts, counts / len(u)


def _held_out_error(places: np.ndarray, means: np.ndarray, shares: np.ndarray, smoothing: float) -> float:
    """Whole bins are held out: readings at one x are seldom independent, and would vote for a rough trend."""
    error = 0.0
    for fold in range(1, _FOLDS + 1):
        out = np.zeros(len(places), bool)
        out[fold:-1:_FOLDS] = True
        spline = make_smoothing_spline(places[~out], means[~out], shares[~out], lam=smoothing**4)
        error += float(shares[out] @ (spline(places[out]) - means[out]) ** 2)
    return error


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
    """Return y with each residual lengthened by the linear correction, or with `bent` by the quadratic one.

    Stretching widens the y axis, which flattens the slopes in turn, so the two are solved together.
    """
    free = ax.get_autoscaley_on()
    if free:
        ax.set_ylim(_padded(points.y), auto=None)
    _lay_out(ax)
    across = abs(np.subtract(*ax.get_xlim())) / ax.bbox.width

    def solve(curve: sine.Curve) -> np.ndarray:
        line = curve.f(np.linspace(curve.a, curve.b, 2001))
        residual, slope, bend = points.y - curve.f(points.x), curve.slope(points.x), curve.bend(points.x)

        def aspect(y: np.ndarray) -> float:
            """The drawn length of a unit of y over that of a unit of x, in a chart of these values."""
            if (fixed := ax.get_aspect()) != "auto":
                return float(fixed)
            low, high = _padded(np.append(y, line)) if free else ax.get_ylim()
            return float(across * ax.bbox.height / abs(high - low))

        def stretched(ratio: float, strict: bool = False) -> np.ndarray:
            if bent:
                factor = sine.quadratic_factor(ratio * slope, ratio * bend, ratio * residual, strict=strict)
            else:
                factor = sine.linear_factor(ratio * slope)
            return points.y + residual * (sine.weighted(factor, w) - 1)

        def excess(ratio: float) -> float:
            return ratio - aspect(stretched(ratio))

        high = aspect(points.y)
        while excess(high) < 0:
            high *= 2
        return stretched(brentq(excess, 0, high, xtol=high * 1e-12), strict=True)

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
