"""A smoothing-spline trend through any scatter, and the sine corrections around it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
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


def stretch(
    curve: sine.Curve,
    x: np.ndarray,
    y: np.ndarray,
    w: float,
    aspect: Callable[[np.ndarray], float],
    bent: bool,
) -> np.ndarray:
    """`y` with each residual lengthened by the linear correction, or with `bent` by the quadratic one.

    `aspect` gives the drawn length of a unit of y over that of a unit of x, for a chart of the values passed
    to it. Stretching widens the y axis, which flattens the slopes in turn, so the two are solved together.
    """
    trend, slope, bend = curve.f(x), curve.slope(x), curve.bend(x)
    residual = y - trend

    def stretched(ratio: float, strict: bool = False) -> np.ndarray:
        if bent:
            factor = sine.quadratic_factor(ratio * slope, ratio * bend, ratio * residual, strict=strict)
        else:
            factor = sine.linear_factor(ratio * slope)
        return y + residual * (sine.weighted(factor, w) - 1)

    def excess(ratio: float) -> float:
        return ratio - aspect(stretched(ratio))

    high = aspect(y)
    while excess(high) < 0:
        high *= 2
    return stretched(brentq(excess, 0, high, xtol=high * 1e-12), strict=True)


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
