"""The keys that put a time limit on each trial."""

from dataclasses import replace

from pydantic import Field

from experiments.core.section import Section
from experiments.core.trial import TIME_LIMIT_MS, Trial


class Deadline(Section):
    time_limit_ms: float | None = Field(None, ge=TIME_LIMIT_MS[0], le=TIME_LIMIT_MS[1])
    """The milliseconds allowed for each trial that has no limit of its own, such as 25000 for 25 seconds. A
    miss moves on, and leaves a row with timed_out true."""
    countdown: bool = False
    """Show the seconds that are left of a trial's time limit."""
    fixed_pace: bool = False
    """Keep each trial until its time limit even after an answer, so that a stream keeps its rhythm."""

    def limited(self, trial: Trial) -> Trial:
        """Return the trial with these time-limit settings applied."""
        if not (self.time_limit_ms or self.countdown or self.fixed_pace):
            return trial
        return replace(
            trial,
            time_limit_ms=trial.time_limit_ms or self.time_limit_ms,
            countdown=trial.countdown or self.countdown,
            fixed_pace=trial.fixed_pace or self.fixed_pace,
        )
