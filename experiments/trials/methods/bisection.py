"""Bisection: set a stimulus halfway between two others, then halve the halves."""

from typing import NamedTuple

import numpy as np

LARGEST_STEP = 0.1
MAX_RUNGS = 30


class Task(NamedTuple):
    """Find the middle of two points of the subjective scale, which runs from 0 to 1."""

    low: float
    high: float
    check: bool = False
    """Whether the middle is known already, and is found again to test the method."""

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


CHECKS = tuple(Task(low / 8, high / 8, True) for low, high in ((1, 7), (2, 6), (3, 5), (1, 5), (3, 7)))
"""The consistency checks of Rensink and Baldridge (2010), section 2.2. They need three rounds."""


def tasks(rounds: int, checks: bool, upper_first: bool, rng: np.random.Generator) -> list[Task]:
    """Return the intervals to halve, each with `low`, `high`, `middle` and `check`.

    The whole scale comes first, then its two halves in a counterbalanced order. Each later round, and the
    checks, are shuffled.
    """
    halves = [[Task(i / 2**depth, (i + 1) / 2**depth) for i in range(2**depth)] for depth in range(rounds)]
    ordered = []
    for depth, group in enumerate([*halves, list(CHECKS)] if checks else halves):
        if depth == 1:
            ordered += group[::-1] if upper_first else group
        else:
            ordered += [group[i] for i in rng.permutation(len(group))]
    return ordered


def ladder(rng: np.random.Generator) -> list[float]:
    """Rising places between 0 and 1, a random step apart, so that counting steps does not find the middle."""
    while True:
        places = np.cumsum(rng.uniform(0, LARGEST_STEP, MAX_RUNGS + 1))
        # A browser fetches every rung before it shows one, so the rare long ladder is drawn again.
        if places[-1] >= 1:
            return places[places < 1].tolist()
