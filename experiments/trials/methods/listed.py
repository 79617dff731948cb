"""The method "trials", which shows each row of the table, and is the base class of the other methods."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

from experiments.core.interface import Answered, Person, Row, Simulant
from experiments.core.simulation.effects import Decided
from experiments.core.trial import Trial
from experiments.core.widget import Answer
from experiments.responses.task import Task
from experiments.responses.viewer import Observer, Viewer
from experiments.trials.attention_checks import spread_out
from experiments.trials.layout import CellPlan, Layout
from experiments.trials.settings import TrialSettings
from experiments.trials.tasks import Tasks


class Listed:
    """A run is a schedule of units. Here a unit is a row, and in other methods it may be a whole sweep."""

    adaptive = False
    columns: ClassVar[Sequence[str]] = ()
    """The columns that only this method fills."""

    def __init__(self, layout: Layout, tasks: Tasks) -> None:
        self.layout, self.tasks, self.settings = layout, tasks, layout.settings

    @classmethod
    def check_row(cls, task: Task, settings: TrialSettings, keyed: bool) -> None:
        """Raise StudyError if the method cannot use a row. `keyed` is whether it gives a right answer."""

    def check(self) -> None:
        """Raise StudyError if the rows together do not suit the method."""
        self.layout.check()

    @property
    def summary(self) -> str:
        """The start of the sentence that names the method in a report."""
        if self.settings.sample:
            return f"A sample of {self.settings.sample} of the table's rows was shown to each participant"
        return "Each row of the table was shown"

    def units(self, cell: CellPlan, condition: str) -> list[Any]:
        """What one pass through a condition holds."""
        return self.layout.rows_for(cell, condition)

    def open(self, person: Person, place: int, unit: Any, state: Mapping[str, Any]) -> Trial:
        """The first trial of the unit at `place` in the schedule."""
        return self.tasks.trial(unit, person, "trial", place)

    def plan(self, person: Person) -> list[Trial]:
        rows = self.layout.aside(self.layout.cells[person.cell], "practice")
        practice = [self.tasks.trial(entry, person, "practice", entry.number) for entry in rows]
        return practice + self.resume(person, 0, {})

    def resume(self, person: Person, place: int, state: Mapping[str, Any]) -> list[Trial]:
        """The trials from `place` on, as far as they are known, with the attention checks among them."""
        schedule, trials = self.schedule(person), []
        rows = self.layout.aside(self.layout.cells[person.cell], "check")
        checks = spread_out(rows, len(schedule), person.rng("checks"))
        for at, unit in enumerate(schedule[place : place + 1 if self.adaptive else None], place):
            trials += [self.tasks.trial(row, person, "check", row.number) for row in checks.get(at, ())]
            trials.append(self.open(person, at, unit, state))
        return trials

    def schedule(self, person: Person) -> list[Any]:
        cell = self.layout.cells[person.cell]
        return self.layout.arrange(cell, lambda condition: self.units(cell, condition), person.rng("order"))

    @cached_property
    def length(self) -> int:
        """About how many trials a run has."""
        cell = self.layout.cells[0]
        aside = self.layout.aside(cell, "practice") + self.layout.aside(cell, "check")
        return len(aside) + sum(map(self.size, self.schedule(Person(0, 0))))

    def size(self, unit: Any) -> int:
        return 1

    def adapt(self, person: Person, last: Answered) -> list[Trial]:
        return []

    def details(self) -> str | None:
        """What a paper's methods must say of the procedure, beyond its name."""
        return None

    def score(self, trial: Trial, answer: Answer | None) -> Row:
        return self.tasks.score(trial.hidden["row"], trial, answer)

    def observe(self, trial: Trial, true: Observer, who: Simulant, decided: Decided) -> Answer:
        viewer = self.viewing(trial, true, who, decided)
        return self.tasks.by_row[trial.hidden["row"]].simulate(trial.response, viewer)

    def viewing(self, trial: Trial, true: Observer, who: Simulant, decided: Decided) -> Viewer:
        """The simulated participant of a trial."""
        entry = self.layout.entries[trial.hidden["row"]]
        return Viewer(
            true,
            who,
            entry,
            self.layout.is_other(entry),
            trial.response.questions,
            decided,
            self.known_answers,
        )

    @cached_property
    def known_answers(self) -> list[str]:
        """Some right answers of the rows that have no options of their own."""
        rows = (entry for entry in self.layout.entries if not entry.options)
        return list(dict.fromkeys(one for entry in rows for one in entry.answer))[:20]
