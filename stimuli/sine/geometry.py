"""The geometry of the sine illusion and its corrections. Equation numbers are VanderPlas's (2015).

Only numpy is imported here, because a serving worker loads this module. Slopes assume equal scales.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stimuli.errors import StimulusError

Correction = Literal["x", "y", "y-quadratic"]
Function = Callable[[np.ndarray], np.ndarray]
Limits = tuple[float, float, float, float]
"""Left, right, bottom, top."""

SHEET = (960, 596)
PANELS = [(320 * column + 4, 298 * row + 4, 312, 290) for row in range(2) for column in range(3)]
"""Left, top, width and height of each panel of a lie-factor sheet, row by row, in CSS pixels."""
STRIP = 22
"""The height of the numbered strip at the top of a panel."""

_WARP_POINTS = 4001


@dataclass(frozen=True)
class Curve:
    """A function on (a, b), with its first two derivatives."""

    f: Function
    slope: Function
    bend: Function
    a: float
    b: float


def sine(amplitude: float = 2.0, a: float = -np.pi) -> Curve:
    """One period of a sine wave, from `a`."""
    return Curve(
        lambda x: amplitude * np.sin(x),
        lambda x: amplitude * np.cos(x),
        lambda x: -amplitude * np.sin(x),
        a,
        a + 2 * np.pi,
    )


CURVES = {
    "sine": sine(a=0.0),
    "exponential": Curve(
        lambda x: np.exp(x / 2), lambda x: np.exp(x / 2) / 2, lambda x: np.exp(x / 2) / 4, -np.pi, np.pi
    ),
    "inverse": Curve(lambda x: 5 / (6 * x), lambda x: -5 / (6 * x**2), lambda x: 5 / (3 * x**3), 0.5, 3.5),
}
"""The three functions of the lie-factor study (section 3.2.2)."""


@dataclass(frozen=True)
class Segments:
    """Vertical segments. Under a strongly negative weight, `top` falls below `bottom`."""

    x: np.ndarray
    bottom: np.ndarray
    top: np.ndarray

    @property
    def longest(self) -> float:
        return float(np.max(np.abs(self.top - self.bottom)))


def warp(curve: Curve, x: np.ndarray, w: float) -> np.ndarray:
    """(1 − w)·x + w·T(x), where T(x) = a + (b − a)·∫ₐˣ|f′| / ∫ₐᵇ|f′| (equations 2.1 and 2.3)."""
    grid = np.linspace(curve.a, curve.b, _WARP_POINTS)
    climbed = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(curve.f(grid))))])
    if climbed[-1] == 0:
        return x  # a level line already has one slope throughout
    even = curve.a + (curve.b - curve.a) * np.interp(x, grid, climbed) / climbed[-1]
    return (1 - w) * x + w * even


def linear_factor(slope: np.ndarray) -> np.ndarray:
    """A band's vertical length over its perpendicular width, √(1 + f′²) (section 2.2.3.1)."""
    return np.hypot(1.0, slope)


def quadratic_factor(
    slope: np.ndarray, bend: np.ndarray, offset: np.ndarray | float, *, strict: bool = True
) -> np.ndarray:
    """The same ratio for the half band between f and f + `offset`, with f taken as a parabola.

    These are equations 2.7 and 2.8 with `offset` = ±ℓ/2: the upper half has v² − f″f′²ℓ under the root, and
    the lower half v² + f″f′²ℓ. A negative root is an error, or without `strict` counts as 0.
    """
    v = 1 + slope**2
    radicand = v**2 - 2 * offset * bend * slope**2
    if strict and np.any(radicand < 0):
        raise StimulusError(
            f"The quadratic correction has no solution at {np.sum(radicand < 0):,} of {radicand.size:,} "
            "points: the curve bends too sharply for the spread around it."
        )
    return (v + np.sqrt(radicand.clip(0))) / (2 * np.sqrt(v))


def weighted(factor: np.ndarray, w: float) -> np.ndarray:
    """No correction at w = 0, and all of `factor` at w = 1 (equation 2.10)."""
    return (1 - w) + w * factor


def segments(curve: Curve, count: int, length: float, correction: Correction, w: float) -> Segments:
    """`count` segments of `length` along the curve, at the inner points of `count` + 2 even ones."""
    x = np.linspace(curve.a, curve.b, count + 2)[1:-1]
    y, half = curve.f(x), length / 2
    if correction == "x":
        return Segments(warp(curve, x, w), y - half, y + half)
    if correction == "y":
        # The printed formulas leave this shrinkage out; the studies' stimuli and Table 3.1 have it.
        shrink = np.ptp(y) / (np.ptp(y) + length)
        below = above = linear_factor(shrink * curve.slope(x))
    else:
        below, above = (quadratic_factor(curve.slope(x), curve.bend(x), side) for side in (-half, half))
    return Segments(x, y - half * weighted(below, w), y + half * weighted(above, w))


def enclosing(frames: Iterable[Segments]) -> Limits:
    """The smallest limits that hold every segment of every frame."""
    listed = list(frames)
    x = np.concatenate([frame.x for frame in listed])
    y = np.concatenate([end for frame in listed for end in (frame.bottom, frame.top)])
    return float(x.min()), float(x.max()), float(y.min()), float(y.max())
