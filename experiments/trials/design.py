"""The base class of a design whose trials are the rows of a table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from experiments.core.answer_keys import Key
from experiments.core.aspects import Aspect, Counterbalanced
from experiments.core.interface import Answered, Column, Experiment, Person, Row, Simulant
from experiments.core.simulation.effects import Decidable, Decided, Situation, Variable, Variation
from experiments.core.simulation.questionnaire import question_columns
from experiments.core.trial import Calibration, Feedback, Item, Page, Trial
from experiments.core.widget import Answer
from experiments.media.page import is_page
from experiments.responses.entry import Entry
from experiments.responses.task import Task
from experiments.responses.tasks import task_of
from experiments.responses.viewer import Observer
from experiments.trials import variables
from experiments.trials.between_factors import BetweenFactors
from experiments.trials.columns import COLUMNS, PAGE_FAILED, filled_columns, named_columns
from experiments.trials.description import described, methods_text
from experiments.trials.layout import Layout
from experiments.trials.methods.by_level import METHODS
from experiments.trials.methods.listed import Listed
from experiments.trials.settings import TrialSettings, TrialWording
from experiments.trials.tasks import TUTORIAL, Tasks
from experiments.trials.versions.contents import aspects


class TableDesign(Experiment, Counterbalanced, Decidable):
    """Plans, scores and simulates the trials of its `entries`. A subclass gives those, and their stimuli."""

    settings: TrialSettings
    wording: TrialWording
    observer: Observer
    corrected_keys: Mapping[str, Key] = {}
    """The answer keys that score some rows in place of the table's, by row number."""

    @cached_property
    def entries(self) -> list[Entry]:
        """The table's rows, numbered from 0."""
        raise NotImplementedError(f"{type(self).__name__} needs entries")

    @cached_property
    def tasks(self) -> list[Task]:
        """Each row's task, with the answer key that it was built with."""
        return self.tasks_of(self.entries)

    def tasks_of(self, entries: Iterable[Entry]) -> list[Task]:
        return [task_of(self.settings.answered_by, entry, self.settings, self.wording) for entry in entries]

    def method_of(self, tasks: Sequence[Task]) -> Listed:
        layout = Layout([task.entry for task in tasks], self.settings, self.seed)
        return METHODS[self.settings.method](layout, Tasks(tasks, self.settings, self.wording))

    @cached_property
    def method(self) -> Listed:
        keys = {int(row): key for row, key in self.corrected_keys.items()}
        return self.method_of(
            [one.with_key(keys[n]) if n in keys else one for n, one in enumerate(self.tasks)]
        )

    @property
    def layout(self) -> Layout:
        return self.method.layout

    @cached_property
    def between(self) -> BetweenFactors:
        return BetweenFactors(self.settings, self.study_factors)

    def codebook(self) -> Sequence[Column]:
        s, entries = self.settings, self.entries
        # A corrected key may fill columns that the built one did not, and those come later.
        keyed = (self.tasks, self.method.tasks.by_row) if self.corrected_keys else (self.tasks,)
        return [
            *dict.fromkeys(one for tasks in keyed for one in filled_columns(tasks, s, self.method.columns)),
            *(column for column in question_columns(s.questions) if column.name not in COLUMNS),
            *(Column(name, "string", "A column of the researcher's table.") for name in entries[0].extra),
            *named_columns(s).values(),
            *([PAGE_FAILED] if any(is_page(entry.images[0]) for entry in entries) else []),
        ]

    @cached_property
    def _column_names(self) -> list[str]:
        return [column.name for column in self.codebook()]

    def sheet_rows(self) -> Iterator[tuple[Sequence[str], Row]]:
        return ((task.entry.images, described(task, self.wording.prompt)) for task in self.tasks)

    def cells(self) -> Sequence[str]:
        return [cell.name for cell in self.layout.cells]

    def cell_levels(self, factor: str) -> Sequence[str] | None:
        return self.between.levels(self.layout, factor)

    def aspects(self) -> Iterable[Aspect]:
        return aspects(self.layout, self.between.factors(self.layout))

    def adaptive_length(self) -> int | None:
        return self.method.length if self.method.adaptive else None

    def plan(self, person: Person) -> Sequence[Item]:
        s = self.settings
        tutorial = [Page(self.wording.tutorial, [f"{TUTORIAL}{page}"]) for page in range(len(s.tutorial))]
        return [*tutorial, *([Calibration()] if s.degrees else []), *self.method.plan(person)]

    def adapt(self, person: Person, history: Sequence[Answered]) -> Sequence[Item]:
        return self.method.adapt(person, history[-1])

    def score(self, trial: Trial, answer: Answer | None) -> Row:
        row = self.method.score(trial, answer)
        return {name: row.get(name) for name in self._column_names}

    def missed(self, trial: Trial) -> Row:
        return self.score(trial, None)

    def feedback(self, trial: Trial, answer: Answer) -> Feedback:
        return self.method.tasks.feedback(trial, answer)

    def methods(self) -> str:
        return methods_text(self.method)

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        return self.method.observe(trial, self.observer, who, {})

    def observe_decided(self, trial: Trial, who: Simulant, decided: Decided) -> Answer:
        return self.method.observe(trial, self.observer, who, decided)

    @property
    def main_tasks(self) -> list[Task]:
        """The tasks of the rows that are neither practice nor attention checks."""
        return [task for task in self.tasks if task.entry.role == "main"]

    def variables(self) -> Mapping[str, Variable]:
        return variables.variables(self.layout, self.main_tasks, self.observer)[0]

    def unplanned_models(self) -> Mapping[str, Variable]:
        return variables.variables(self.layout, self.main_tasks, self.observer)[1]

    def situations(self) -> Mapping[int, Situation]:
        return variables.situations(self.layout)

    def situation_of(self, trial: Trial) -> int:
        return int(trial.hidden["row"])

    def variation(self, keys: str) -> Variation:
        return variables.variation(self.layout, self.observer, keys)
