"""Paper folding: a square sheet is folded and punched; which pattern of holes does it show when opened?

The sheet runs from 0 to 4 each way. Creases are level, upright or diagonal through whole coordinates, so that
holes stay on a 4 × 4 grid and the arithmetic is exact. A flap always lands within the paper that stays.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from stimuli.aptitude.layout import FOLDING_BOXES

Point = tuple[float, float]
Polygon = tuple[Point, ...]
Fold = tuple[int, int, int]
"""(a, b, c): the paper where ax + by > c is folded over the line ax + by = c."""

SIDE = 4
SHEET: Polygon = ((0, 0), (SIDE, 0), (SIDE, SIDE), (0, SIDE))
_SPOTS = [(x + 0.5, y + 0.5) for x, y in product(range(SIDE), repeat=2)]
_FOLDS = [(a, b, c) for a, b in product((-1, 0, 1), repeat=2) if a or b for c in range(-7, 8)]


def make_item(rng: np.random.Generator, difficulty: float) -> dict[str, Any]:
    """One to three folds, a punch, five patterns of holes, and the number of the right one.

    The wrong patterns are what other folds would give from the same punch, so none looks less likely.
    """
    count = 1 if difficulty < 0.15 else 2 if difficulty < 0.6 else 3
    while True:
        folds = _random_folds(rng, count)
        spots = [spot for spot in _SPOTS if len(holes(folds, spot)) > count]
        if not spots:
            continue
        punch = spots[rng.integers(len(spots))]
        patterns = [holes(folds, punch)]
        for _ in range(300):
            other = holes(_random_folds(rng, count), punch)
            if len(other) > count and other not in patterns:
                patterns.append(other)
            if len(patterns) == len(FOLDING_BOXES):
                order = rng.permutation(len(patterns)).tolist()
                options = [patterns[n] for n in order]
                return {"folds": folds, "punch": punch, "options": options, "key": [order.index(0) + 1]}


def example() -> dict[str, Any]:
    """The right half over the left, then the top half down. Opening it doubles the holes twice."""
    left, down, punch = (1, 0, 2), (0, -1, -2), (0.5, 2.5)
    ways = [[left, (0, 1, 3)], [left], [(1, -1, 0), (1, 1, 4)], [left, down], [down]]
    return {"folds": [left, down], "punch": punch, "options": [holes(way, punch) for way in ways], "key": [4]}


def holes(folds: Sequence[Fold], punch: Point) -> list[Point]:
    """Where the opened sheet has holes; nowhere if the punch misses the paper or cuts an edge or a crease."""
    outlines = _outlines(tuple(folds))
    if _clearance(outlines[-1], punch) <= 0:
        return []
    found = [punch]
    for fold, before in zip(folds[::-1], outlines[-2::-1], strict=True):
        for twin in [reflect(hole, fold) for hole in found]:
            clearance = _clearance(before, twin)
            if clearance == 0:
                return []
            if clearance > 0:
                found.append(twin)
    return sorted(found)


def layers(folds: Sequence[Fold]) -> list[tuple[Polygon, bool]]:
    """The folded paper from the bottom layer up, each with whether it shows the back of the sheet."""
    stack = [(SHEET, False)]
    for fold in folds:
        parts = [(*split(polygon, fold), back) for polygon, back in stack]
        stack = [(kept, back) for kept, _, back in parts if _area(kept)]
        for _, flap, back in reversed(parts):
            if _area(flap):
                stack.append((tuple(reflect(point, fold) for point in flap[::-1]), not back))
    return stack


def reflect(point: Point, fold: Fold) -> Point:
    a, b, _ = fold
    step = 2 * beyond(point, fold) / (a * a + b * b)
    return point[0] - step * a, point[1] - step * b


def beyond(point: Point, fold: Fold) -> float:
    """Positive on the flap, zero on the crease."""
    return fold[0] * point[0] + fold[1] * point[1] - fold[2]


def split(polygon: Polygon, fold: Fold) -> tuple[Polygon, Polygon]:
    """The part of a convex polygon that stays, and the flap."""
    points = []
    for p, q in _edges(polygon):
        start, end = beyond(p, fold), beyond(q, fold)
        points.append(p)
        if start * end < 0:
            x, y = ((v * start - u * end) / (start - end) for u, v in zip(p, q, strict=True))
            points.append((x, y))
    return tuple(p for p in points if beyond(p, fold) <= 0), tuple(p for p in points if beyond(p, fold) >= 0)


def _random_folds(rng: np.random.Generator, count: int) -> list[Fold]:
    folds: list[Fold] = []
    while len(folds) < count:
        possible = _possible(_outlines(tuple(folds))[-1])
        folds = [*folds, possible[rng.integers(len(possible))]] if possible else []
    return folds


@cache
def _possible(outline: Polygon) -> list[Fold]:
    """The folds whose flap is large enough to see, and lands within the paper that stays, to draw from."""
    found = []
    for fold in _FOLDS:
        kept, flap = split(outline, fold)
        if min(_area(flap), _area(kept)) >= 2 and all(_clearance(kept, reflect(p, fold)) >= 0 for p in flap):
            # There are more diagonal creases to choose from, and they are harder to follow.
            found += [fold] * (1 if fold[0] and fold[1] else 2)
    return found


@cache
def _outlines(folds: tuple[Fold, ...]) -> list[Polygon]:
    """The paper's outline at the start and after each fold."""
    outlines = [SHEET]
    for fold in folds:
        outlines.append(split(outlines[-1], fold)[0])
    return outlines


def _edges(polygon: Polygon) -> list[tuple[Point, Point]]:
    return list(zip(polygon, polygon[1:] + polygon[:1], strict=True))


def _area(polygon: Polygon) -> float:
    return sum(p[0] * q[1] - q[0] * p[1] for p, q in _edges(polygon)) / 2


def _clearance(polygon: Polygon, point: Point) -> float:
    """Positive inside a convex polygon, zero on its edge, negative outside."""
    x, y = point
    return min((q[0] - p[0]) * (y - p[1]) - (q[1] - p[1]) * (x - p[0]) for p, q in _edges(polygon))
