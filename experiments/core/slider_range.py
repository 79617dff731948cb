"""The values that a slider can take."""

import math
from typing import Any, NamedTuple

from experiments.core.errors import AnswerError

SHARE = 0.05
"""The usual tolerance, as a share of a range. A careful hand is this near, and one random setting in ten."""
MAX_STEPS = 100_000


class SliderRange(NamedTuple):
    low: float
    high: float
    step: float

    @classmethod
    def of(cls, low: float, high: float, step: float | None = None) -> "SliderRange":
        """Return a slider's range, or raise a ValueError that says what to change.

        The default step is the largest power of ten that makes 50 steps.
        """
        if not -1e9 <= low < high <= 1e9 or high - low < 1e-6:
            raise ValueError("a slider's min must be below its max, and both within a billion of 0")
        if step is None:
            step = 10.0 ** math.floor(math.log10((high - low) / 50) + 1e-9)
        count = (high - low) / step if step > 0 else 0
        if not 1 - 1e-6 <= count <= MAX_STEPS:
            raise ValueError(f"set step so that the slider has 1 to {MAX_STEPS:,} steps from min to max")
        if abs(count - round(count)) > 1e-6:
            raise ValueError(
                f"steps of {step:g} do not lead from {low:g} to {high:g}. Set a step that does, such as "
                f"{(high - low) / 100:.12g}"
            )
        return cls(low, high, step)

    @property
    def steps(self) -> int:
        """The number of steps from end to end."""
        return round((self.high - self.low) / self.step)

    def nearest(self, value: float) -> float:
        place = min(max(round((value - self.low) / self.step), 0), self.steps)
        return round(self.low + place * self.step, 9 - math.floor(math.log10(self.step))) + 0.0

    def decode(self, sent: Any) -> float:
        """Return `sent` as one of the slider's values, or raise an `AnswerError`."""
        slack = self.step * 1e-4
        within = type(sent) in (int, float) and self.low - slack <= sent <= self.high + slack
        if not within or abs(self.nearest(sent) - sent) > slack:
            raise AnswerError(
                f"expected a number from {self.low:g} to {self.high:g} in steps of {self.step:g}"
            )
        return self.nearest(sent)


def default_tolerance(scale: SliderRange, target: float) -> float:
    """How near to `target` a check must be answered, where the researcher does not say."""
    # A coarse scale has to be set to the nearest value, since a whole step is no slip.
    if scale.steps * SHARE <= 1:
        return abs(scale.nearest(target) - target)
    return SHARE * (scale.high - scale.low)
