"""Plates of dots that hold a ring with a gap, which only one kind of cone can tell from its background.

Colours are built in the space of the three cones' responses (L, M and S). Ring and background differ in L
alone, or in M alone, so to someone without that cone they are the same colours. Lightness and S vary from
dot to dot, everywhere alike, to bury what is left on a screen or in an eye that differs from the standard.
"""

import math

import numpy as np
from PIL import Image, ImageDraw

SIDE = 800
GAPS = {"up": 90, "right": 0, "down": 270, "left": 180}
"""Where the gap lies, in degrees anticlockwise from the right."""
RING = (0.40, 0.72)
"""The ring's inner and outer radius, as shares of the plate's."""
GAP_WIDTH = 0.42

# Linear sRGB to cone responses, after Viénot, Brettel and Mollon (1999), from Smith and Pokorny's cones.
_LMS = np.array([[17.8824, 43.5161, 4.11935], [3.45565, 27.1554, 3.86714], [0.0299566, 0.184309, 1.46709]])
_RGB = np.linalg.inv(_LMS)
_BASE = np.array([0.40, 0.33, 0.16])
# The change in linear red that each cone's direction is scaled to make, so both look as strong.
_CONES = {"protan": (0, 0.15), "deutan": (1, -0.15)}
_LIGHTNESS = np.geomspace(0.55, 1.45, 8)
_BLUENESS = np.linspace(0.65, 1.35, 4)


def dots(rng: np.random.Generator) -> np.ndarray:
    """The x, y and radius of dots that fill a disc of radius 1 and do not touch, the largest placed first."""
    placed = np.empty((0, 3))
    for radius, tries in ((0.040, 150), (0.031, 600), (0.023, 1500), (0.016, 3000)):
        far, angle = np.sqrt(rng.random(tries)) * (1 - radius), rng.random(tries) * 2 * math.pi
        free = np.column_stack([far * np.cos(angle), far * np.sin(angle)])
        apart = np.hypot(free[:, :1] - placed[:, 0], free[:, 1:] - placed[:, 1])
        free, chosen = free[(apart > placed[:, 2] + radius + 0.004).all(axis=1)], []
        while len(free):
            chosen.append([*free[0], radius])
            free = free[np.hypot(*(free - free[0]).T) > 2 * radius + 0.004]
        placed = np.vstack([placed, *chosen])
    return placed


def in_ring(x: np.ndarray, y: np.ndarray, gap: str) -> np.ndarray:
    """Which points belong to the ring. y runs upwards."""
    angle, far = math.radians(GAPS[gap]), np.hypot(x, y)
    along, across = x * math.cos(angle) + y * math.sin(angle), y * math.cos(angle) - x * math.sin(angle)
    return (far > RING[0]) & (far < RING[1]) & ~((along > 0) & (np.abs(across) < GAP_WIDTH / 2))


def colours(kind: str, figure: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each dot's 8-bit sRGB. `kind` is "protan", "deutan", or "control", whose ring is dark and violet."""
    cones = np.tile(_LMS @ _BASE, (len(figure), 1))
    cones[:, 2] *= rng.choice(_BLUENESS, len(figure))
    if kind == "control":
        cones[figure] *= (0.3, 0.32, 1.5)
    else:
        cone, red = _CONES[kind]
        cones[:, cone] += np.where(figure, 1, -1) * rng.choice([-1, 1]) * red / abs(_RGB[0, cone])
    linear = np.clip((cones * rng.choice(_LIGHTNESS, (len(figure), 1))) @ _RGB.T, 0, 1)
    encoded = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    return np.round(255 * encoded).astype(int)


def plate(kind: str, gap: str, rng: np.random.Generator) -> Image.Image:
    """Draw a plate. The dots' places do not depend on the gap, so only their colours show where it is."""
    placed = dots(rng)
    painted = colours(kind, in_ring(placed[:, 0], placed[:, 1], gap), rng)
    # An index into a palette for each dot keeps every colour exact and the file small.
    palette, indices = np.unique(painted, axis=0, return_inverse=True)
    image, half = Image.new("P", (SIDE, SIDE), 0), SIDE / 2
    image.putpalette([255, 255, 255, *palette.ravel().tolist()])
    pen = ImageDraw.Draw(image)
    for (x, y, radius), index in zip(placed * (half - 2), indices.ravel(), strict=True):
        pen.ellipse(
            (half + x - radius, half - y - radius, half + x + radius, half - y + radius), int(index) + 1
        )
    return image
