"""The method of limits: walk through ordered levels until the answer changes."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sweep:
    """One pass of the method of limits over the levels `range(count)`.

    A higher level makes "yes" more likely.
    """

    count: int
    ascending: bool

    def start(self, rng: np.random.Generator) -> int:
        """A level in the outer sixth, so that the number of trials does not tell when to switch."""
        inset = int(rng.integers(self.count // 6 + 1))
        return inset if self.ascending else self.count - 1 - inset

    def switched(self, yes: bool) -> bool:
        """Whether this answer ends the pass: "yes" on the way up, "no" on the way down."""
        return yes == self.ascending

    def after(self, level: int, yes: bool) -> int | None:
        """The next level, or None once the answer has switched or the levels have run out."""
        following = level + (1 if self.ascending else -1)
        return following if not self.switched(yes) and 0 <= following < self.count else None
