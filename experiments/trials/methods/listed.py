"""The method "trials", which shows each row of the table, and is the base class of the other methods."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

from experiments.core.interface import Answered, Person, Row, Simulant
from experiments.core.simulation.effects import Decided
from experiments.core.trial import Feedback, Trial
from experiments.core.widget import Answer
from experiments.media.page import is_page
from experiments.responses.entry import Entry
from experiments.responses.task import Shown, Task
from experiments.responses.viewer import Observer, Viewer
from experiments.trials.columns import PAGE_FAILED, named_columns
from experiments.trials.layout import CellPlan, Layout
from experiments.trials.practice import fill, spread_out
from experiments.trials.settings import TrialSettings, TrialWording
from experiments.trials.table.stimuli import MASK, frames_of


class Listed:
    """A run is a schedule of units. Here a unit is a row, and in other methods it may be a whole sweep."""

    summary = "Each row of the table was shown"
    """The start of the sentence that names the method in a report. {trials} stands for `staircase_trials`."""
    adaptive = False
    columns: ClassVar[Sequence[str]] = ()
    """The columns that only this method fills."""

    def __init__(
        self, tasks: Sequence[Task], settings: TrialSettings, wording: TrialWording, seed: int
    ) -> None:
        self.tasks, self.settings, self.wording = tasks, settings, wording
        self.layout = Layout([task.entry for task in tasks], settings, seed)
        self._named = named_columns(settings)
        self._fixed: dict[int, Trial] = {}
        """By row, the trials that leave nothing to chance, and so are the same for everyone."""
        self._scores: dict[tuple[int, str], Row] = {}
        """What each option of such a trial scores. Both are kept because `power` makes very many."""

    @classmethod
    def check_row(cls, task: Task, settings: TrialSettings, keyed: bool) -> None:
        """Raise StudyError if the method cannot use a row. `keyed` is whether it gives a right answer."""

    def check(self) -> None:
        """Raise StudyError if the rows together do not suit the method."""
        self.layout.check()

    def units(self, cell: CellPlan, condition: str) -> list[Any]:
        """What one pass through a condition holds."""
        return self.layout.rows_for(cell, condition)

    def open(self, person: Person, place: int, unit: Any, state: Mapping[str, Any]) -> Trial:
        """The first trial of the unit at `place` in the schedule."""
        return self.trial(unit, person, "trial", place)

    def plan(self, person: Person) -> list[Trial]:
        rows = self.layout.aside(self.layout.cells[person.cell], "practice")
        practice = [self.trial(entry, person, "practice", entry.number) for entry in rows]
        return practice + self.resume(person, 0, {})

    def resume(self, person: Person, place: int, state: Mapping[str, Any]) -> list[Trial]:
        """The trials from `place` on, as far as they are known, with the attention checks among them."""
        schedule, trials = self.schedule(person), []
        rows = self.layout.aside(self.layout.cells[person.cell], "check")
        checks = spread_out(rows, len(schedule), person.rng("checks"))
        for at, unit in enumerate(schedule[place : place + 1 if self.adaptive else None], place):
            trials += [self.trial(row, person, "check", row.number) for row in checks.get(at, ())]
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

    def trial(self, entry: Entry, person: Person, *purpose: object, **hidden: Any) -> Trial:
        """A row's trial. Whatever is random in it depends on `person` and `purpose`."""
        if not hidden and entry.number in self._fixed:
            return self._fixed[entry.number]
        unused = (rng := person.rng(*purpose)).bit_generator.state
        trial = self.showing(entry, self.tasks[entry.number].present(rng), **hidden)
        if not hidden and rng.bit_generator.state == unused:
            self._fixed[entry.number] = trial
        return trial

    def showing(self, entry: Entry, shown: Shown, **hidden: Any) -> Trial:
        """The trial that shows this with a row's prompt and timing."""
        s, frames = self.settings, frames_of(entry, shown.images)
        exposure = entry.exposure_ms or s.exposure_ms
        trial = Trial(
            entry.prompt or self.wording.prompt,
            shown.widget,
            () if frames else shown.images,
            hidden={"row": entry.number, **hidden},
            practice=entry.role == "practice",
            feedback=entry.role == "practice" and bool(entry.answer or self.wording.feedback),
            captions=shown.captions,
            width=s.width,
            degrees=s.degrees,
            fixation_ms=s.fixation_ms,
            exposure_ms=exposure,
            mask=MASK if s.mask and exposure else None,
            mask_ms=s.mask_ms if s.mask and exposure else 0,
            frames=frames,
            frame_ms=entry.frame_ms or None,
            loop=s.loop,
            time_limit_ms=entry.time_limit_ms,
        )
        return s.limited(trial)

    def score(self, trial: Trial, answer: Answer | None) -> Row:
        """The trial's row of data. `answer` is None if its time ran out."""
        row = trial.hidden["row"]
        if (
            not (answer and isinstance(answer.value, str))
            or answer.fields
            or trial is not self._fixed.get(row)
        ):
            return self.row_of(self.tasks[row], trial, answer)
        if (key := (row, answer.value)) not in self._scores:
            self._scores[key] = self.row_of(self.tasks[row], trial, answer)
        return self._scores[key].copy()

    def row_of(self, task: Task, trial: Trial, answer: Answer | None) -> Row:
        entry, check = task.entry, task.entry.role == "check"
        row: Row = {**entry.extra, **(answer.fields if answer else {})}
        row |= {"method": self.settings.method, "condition": entry.condition, "item": entry.item}
        row |= {"image": entry.images, "answer": entry.answer, "level": entry.level}
        row["planned_exposure_ms"] = trial.exposure_ms
        if len(shown := trial.reel[0] if trial.frames else trial.images) > 1:
            row["image_order"] = list(shown)
        if is_page(entry.images[0]):
            row[PAGE_FAILED.name] = False
        own = task.score(trial.response, answer) if answer else task.missed()
        row |= {self._named[name].name: value for name, value in own.pop("named", {}).items()}
        right = bool(own.pop("right", False))
        if entry.answer and (task.exact or check):
            row["attention_passed" if check else "correct"] = right
        return {name: None if value in ("", []) else value for name, value in (row | own).items()}

    def feedback(self, trial: Trial, answer: Answer) -> Feedback:
        task, words = self.tasks[trial.hidden["row"]], self.wording
        solution = {"answer": ", ".join(task.solution(trial.response))}
        if words.feedback:
            return Feedback(None, fill(words.feedback, task.entry.extra | solution))
        # An empty answer stands for a trial on which it was right to wait.
        scored = task.missed() if answer == Answer() else task.score(trial.response, answer)
        return task.feedback(bool(scored.get("right")), solution["answer"] and fill(words.solution, solution))

    def observe(self, trial: Trial, true: Observer, who: Simulant, decided: Decided) -> Answer:
        entry = self.tasks[trial.hidden["row"]].entry
        other = entry.role == "main" and entry.condition != self.layout.baseline
        viewer = self.viewer(trial, true, who, entry, other, trial.response.questions, decided)
        return self.simulate(trial, viewer)

    def viewer(self, trial: Trial, *given: Any) -> Viewer:
        """The trial's simulated participant. `given` are the fields that every `Viewer` needs."""
        return Viewer(*given, known_answers=self.known_answers)

    def simulate(self, trial: Trial, viewer: Viewer) -> Answer:
        return self.tasks[trial.hidden["row"]].simulate(trial.response, viewer)

    @cached_property
    def known_answers(self) -> list[str]:
        """Some right answers of the rows that have no options of their own."""
        rows = (entry for entry in self.layout.entries if not entry.options)
        return list(dict.fromkeys(one for entry in rows for one in entry.answer))[:20]
