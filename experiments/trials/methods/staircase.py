"""Up-down staircases, which make a task harder after right answers and easier after wrong ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class Staircase:
    """The rules of a weighted up-down staircase on whole-numbered levels, where a higher level is easier.

    The level falls by `down` after a right answer and rises by `up` after a wrong one. It therefore settles
    where the share of right answers is up / (up + down), which is 75% by default. The staircase's state is
    the list of levels shown so far, which you can keep in a trial's `hidden`.
    """

    start: int
    lowest: int
    highest: int
    down: int = 1
    up: int = 3
    max_trials: int = 50
    window: int = 24
    """How many of the last trials give the threshold and the stopping rule: a multiple of 3, from 6."""
    criterion: float | None = 0.25
    """The variance ratio at which it stops early. None always runs to `max_trials`."""

    @property
    def first(self) -> int:
        """The level of the first trial."""
        return self._within(self.start)

    def after(self, level: int, right: bool | None) -> int:
        """The level that follows an answer at `level`. It stays if `right` is None, as for a skipped page."""
        if right is None:
            return self._within(level)
        return self._within(level - self.down if right else level + self.up)

    def finished(self, levels: Sequence[int]) -> bool:
        """Return whether to stop: after `max_trials`, or once the staircase has converged."""
        return len(levels) >= self.max_trials or self.converged(levels)

    def converged(self, levels: Sequence[int]) -> bool:
        """Return whether the stopping rule is met.

        The last `window` levels are split into thirds, whose means must differ little compared with the
        spread within them. This is the rule of Rensink and Baldridge (2010), section 2.1, with sample
        variances.
        """
        if self.criterion is None or len(levels) < self.window:
            return False
        thirds = np.reshape(levels[-self.window :], (3, -1))
        between, within = thirds.mean(axis=1).var(ddof=1), thirds.var(axis=1, ddof=1).mean()
        return bool(between <= self.criterion * within + 1e-12)

    def threshold(self, levels: Sequence[int]) -> float:
        """Return the mean of the last `window` levels."""
        last = levels[-self.window :]
        return sum(last) / len(last)

    def most_visits(self) -> dict[int, int]:
        """Return how often each level can come up at most, and so how many pictures it needs."""
        levels = range(self.lowest, self.highest + 1)
        easier, harder = ([self.after(at, right) - self.lowest for at in levels] for right in (False, True))
        # best[i, j] is the most visits to level j in the trials that remain, from level i.
        best = here = np.eye(len(levels), dtype=int)
        for _ in range(self.max_trials - 1):
            best = here + np.maximum(best[easier], best[harder])
        visits = best[self.first - self.lowest].tolist()
        return {level: count for level, count in zip(levels, visits, strict=True) if count}

    def _within(self, level: int) -> int:
        return min(max(level, self.lowest), self.highest)


@dataclass(frozen=True)
class TransformedStaircase:
    """The rules of a transformed up-down staircase (Levitt 1971), on any level from 0 to `highest`.

    The level falls by `down` after `needed` right answers in a row, and rises by `up` after each wrong one.
    A step that would pass below 0 is reflected there.
    """

    down: float
    up: float
    highest: float
    needed: int = 3

    def after(self, level: float, streak: int, right: bool) -> tuple[float, int]:
        """Return the next level and streak. The streak counts right answers since the last step, from 0."""
        if not right:
            return min(level + self.up, self.highest), 0
        return (abs(level - self.down), 0) if streak + 1 == self.needed else (level, streak + 1)


class Stride(NamedTuple):
    """The state of a `Shrinking` staircase, apart from its level."""

    size: int
    """The number of levels in a step."""
    streak: int = 0
    """The number of like answers in a row, which is negative if they were wrong."""


@dataclass(frozen=True)
class Shrinking:
    """Steps for a staircase that start large, so that it gets to any threshold within a few trials.

    The step halves at each reversal. It doubles again after a streak that would be rare at the threshold, so
    that an early slip or a lucky guess does not leave the staircase creeping far from it.
    """

    rules: Staircase

    @property
    def largest(self) -> int:
        return max(round((self.rules.highest - self.rules.lowest) / 8), 1)

    @property
    def smallest(self) -> int:
        """The least step. With much finer ones, a short staircase would hardly move."""
        return max(round((self.rules.highest - self.rules.lowest) / 30), 1)

    @property
    def streaks(self) -> tuple[int, int]:
        """How many right answers in a row double the step, and how many wrong ones."""
        return 3 + self.rules.up, 3

    def after(self, level: int, stride: Stride, right: bool | None) -> tuple[int, Stride]:
        """The level and the stride that follow an answer. Both stay if `right` is None."""
        if right is None:
            return level, stride
        (size, streak), way = stride, 1 if right else -1
        if streak * way < 0:
            size, streak = max((size + 1) // 2, self.smallest), 0
        streak += way
        if abs(streak) >= self.streaks[not right]:
            size = min(2 * size, self.largest)
        scaled = replace(self.rules, down=size * self.rules.down, up=size * self.rules.up)
        return scaled.after(level, right), Stride(size, streak)
