"""Scatterplots of a given correlation (Rensink and Baldridge 2010, section 2)."""

import numpy as np
from PIL import Image

from stimuli.errors import StimulusError

MEAN, SD, REACH = 0.5, 0.2, 2
"""The points' mean and SD as shares of the extent, and the SDs beyond which a point is drawn again."""

_DENSITY = 2
_GREYS = 16
_AXIS_INK = 9


def cloud(r: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` points (x, y) in the unit square whose sample correlation is exactly `r`.

    y = r·x + √(1 − r²)·e, with e made orthogonal to x and of the same length. This replaces the paper's
    equation 1, which is misprinted, singular at r = 1/√2, and exact only in expectation.
    """
    if not -1 <= r <= 1 or count < 3:
        raise StimulusError(f"a scatterplot needs r from −1 to 1 and 3 points or more, not {r} and {count}.")
    drawn = rng.normal(size=(2, count))
    while True:
        x, e = drawn - drawn.mean(axis=1, keepdims=True)
        e = e - x * (e @ x) / (x @ x)
        points = np.array([x, r * x + e * np.sqrt((1 - r * r) * (x @ x) / (e @ e))])
        beyond = (np.abs(points) > REACH).any(axis=0)
        if not beyond.any():
            return MEAN + SD * points.T
        drawn[:, beyond] = rng.normal(size=(2, beyond.sum()))


def scatterplot(points: np.ndarray, size: int, dot_size: float) -> Image.Image:
    """Black dots and two bare axes, `size` CSS pixels square.

    A study needs thousands, so the dots are stamped with numpy, at their exact places and antialiased.
    """
    side, radius = size * _DENSITY, dot_size * _DENSITY / 2
    centres = np.column_stack([1 - points[:, 1], points[:, 0]]) * side
    reach = int(radius) + 2
    near = np.clip(centres.astype(int)[:, :, None] + np.arange(-reach, reach + 1), 0, side - 1)
    offset = near + 0.5 - centres[:, :, None]
    cover = np.clip(radius + 0.5 - np.hypot(offset[:, 0, :, None], offset[:, 1, None, :]), 0, 1)
    ink = np.zeros((side, side), np.uint8)
    ink[:, :_DENSITY] = ink[-_DENSITY:] = _AXIS_INK
    places = near[:, 0, :, None] * side + near[:, 1, None, :]
    np.maximum.at(ink.reshape(-1), places.ravel(), np.rint(cover * (_GREYS - 1)).astype(np.uint8).ravel())
    image = Image.fromarray(ink)
    image.putpalette([255 - 255 * level // (_GREYS - 1) for level in range(_GREYS) for _ in "rgb"])
    return image
