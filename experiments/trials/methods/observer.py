"""The simulated participant of the psychophysical methods, whose answers follow the level that is shown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from experiments.core.errors import StudyError
from experiments.responses.viewer import Viewer


@dataclass(kw_only=True)
class LevelViewer(Viewer):
    ends: tuple[float, float]
    """The first and last levels of the baseline condition."""
    log_levels: bool
    reverse: bool

    def scaled(self, level: float | None) -> float:
        assert level is not None
        if self.log_levels and level <= 0:
            raise StudyError("observer.threshold must be above 0, as log_levels is true.")
        return math.log(level) if self.log_levels else level

    def criterion(self) -> float:
        """Draw this trial's threshold, which varies around the participant's own by the curve's spread."""
        true, (low, high) = self.true, map(self.scaled, self.ends)
        middle = (low + high) / 2 if true.threshold is None else self.scaled(true.threshold)
        return middle + (true.spread or abs(high - low) / 8) * self.lean("threshold")

    def aim(self, options: Sequence[str]) -> tuple[Sequence[str], bool]:
        """A level past the threshold is seen, and any other is guessed."""
        entry = self.entry
        if entry.role != "main":
            return super().aim(options)
        seen = (self.scaled(entry.level) > self.criterion()) != self.reverse
        return entry.answer or options[:1], seen or self.rng.random() < len(entry.answer) / len(options)

    def rating(self, start: float, span: float) -> float:
        """A magnitude estimate, by Stevens's power law."""
        true, least = self.true, self.ends[0] or 1
        exponent = true.exponent * true.exponent_ratio**self.other * (1 + self.trait("exponent") / 5)
        exponent *= 1 + self.offset("number_") / 5
        value = least * ((self.entry.level or least) / least) ** exponent
        return value * (math.exp(self.trait("modulus")) * self.rng.lognormal(0, 0.15))
