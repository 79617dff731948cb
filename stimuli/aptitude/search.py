"""Visual search: find the one grid among many that has the same dark squares as the target."""

from typing import Any

import numpy as np

from stimuli.aptitude.layout import SEARCH_BOXES

SIDE = 5
DARK = 5


def make_item(rng: np.random.Generator, difficulty: float) -> dict[str, Any]:
    """A target, the grids to search, and the number of the match. A grid lists its dark squares, row by row.

    Every other grid moves at least two squares, and fewer as `difficulty` goes from 0 to 1.
    """
    target, light = np.split(rng.permutation(SIDE * SIDE), [DARK])
    others: dict[tuple[int, ...], None] = {}
    while len(others) < len(SEARCH_BOXES) - 1:
        moved = 2 + rng.binomial(DARK - 2, 0.8 - 0.7 * difficulty)
        squares = [*rng.permutation(target)[moved:], *rng.permutation(light)[:moved]]
        others[tuple(sorted(map(int, squares)))] = None
    grids = [list(grid) for grid in others]
    place = int(rng.integers(len(SEARCH_BOXES)))
    match = sorted(map(int, target))
    grids.insert(place, match)
    return {"target": match, "grids": grids, "key": [place + 1]}
