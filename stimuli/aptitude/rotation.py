"""Card rotation: tell turned copies of a card from turned copies of its mirror image."""

from collections import Counter
from typing import Any

import numpy as np

from stimuli.aptitude.layout import FIGURES

Cell = tuple[int, int]
SAME, FLIPPED = "same", "flipped"
ANGLES = range(30, 331, 15)
_STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))


def make_item(rng: np.random.Generator, difficulty: float) -> dict[str, Any]:
    """A card of 7 to 10 squares, and the outlines of its copies, all centred and within a radius of 1."""
    card = _card(rng, 7 + round(3 * difficulty))
    flipped = rng.integers(2, size=FIGURES)
    while not 2 <= flipped.sum() <= FIGURES - 2:
        flipped = rng.integers(2, size=FIGURES)
    return _item(card, flipped.tolist(), rng.choice(ANGLES, FIGURES, replace=False).tolist())


def example() -> dict[str, Any]:
    """A letter F, whose mirror image everyone knows, turned a little and then more."""
    letter = {(0, y) for y in range(5)} | {(1, 0), (2, 0), (1, 2)}
    return _item(_outline(letter), [0, 1, 0, 0, 1, 1, 0, 1], [20, 0, -45, 90, 45, -90, 180, 150])


def _item(card: list[Cell], flipped: list[int], degrees: list[int]) -> dict[str, Any]:
    corners = np.array(card, dtype=float)
    corners -= (corners.min(axis=0) + corners.max(axis=0)) / 2
    corners /= np.hypot(*corners.T).max()
    copies = []
    for flip, angle in zip(flipped, np.radians(degrees), strict=True):
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        copies.append(((corners * (-1 if flip else 1, 1)) @ turn).round(4).tolist())
    key = [FLIPPED if flip else SAME for flip in flipped]
    return {"card": corners.round(4).tolist(), "copies": copies, "key": key}


def _card(rng: np.random.Generator, squares: int) -> list[Cell]:
    """The outline of a compact polyomino that is at least two squares away from its mirror image."""
    while True:
        cells = {(0, 0)}
        while len(cells) < squares:
            (x, y), (dx, dy) = sorted(cells)[rng.integers(len(cells))], _STEPS[rng.integers(4)]
            cells.add((x + dx, y + dy))
        compact = np.ptp(list(cells), axis=0).max() < 5
        if compact and _mirror_overlap(cells) <= squares - 2 and (outline := _outline(cells)):
            return outline


def _mirror_overlap(cells: set[Cell]) -> int:
    """The most squares that the mirror image can cover, over all quarter turns and shifts."""
    mirror, best = [(-x, y) for x, y in cells], 0
    for _ in range(4):
        mirror = [(-y, x) for x, y in mirror]
        best = max(best, *Counter((x - u, y - v) for x, y in cells for u, v in mirror).values())
    return best


def _outline(cells: set[Cell]) -> list[Cell]:
    """The boundary's points in order; none if the shape has a hole, which one outline cannot show."""
    edges = set()
    for x, y in cells:
        around = [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)]
        edges |= {(around[i - 1], around[i]) for i in range(4)}
    boundary = sorted(edge for edge in edges if edge[::-1] not in edges)
    following = dict(boundary)
    path = [boundary[0][0]]
    while following[path[-1]] not in path:
        path.append(following[path[-1]])
    return path if len(path) == len(boundary) else []
