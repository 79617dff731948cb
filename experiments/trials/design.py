"""The base class of a design whose trials are the rows of a table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from statistics import fmean

from analysis.reading.amounts import read_number
from analysis.reading.spelling import column_key
from experiments.core.answer_keys import Key
from experiments.core.aspects import Aspect, Counterbalanced
from experiments.core.interface import Answered, Column, Experiment, Person, Row, Simulant
from experiments.core.simulation.effects import NO, YES, Decidable, Decided, Situation, Variable, Variation
from experiments.core.simulation.questionnaire import question_columns, question_variables
from experiments.core.trial import Calibration, Feedback, Item, Page, Trial
from experiments.core.widget import Answer
from experiments.media.page import is_page
from experiments.responses.cells import written
from experiments.responses.entry import Entry
from experiments.responses.task import Task
from experiments.responses.tasks import TASKS, task_of
from experiments.responses.viewer import SDS, TIME_SD, Observer
from experiments.trials.columns import COLUMNS, PAGE_FAILED, filled_columns, named_columns
from experiments.trials.description import described, methods_text
from experiments.trials.layout import Layout
from experiments.trials.methods.by_level import METHODS
from experiments.trials.methods.listed import Listed
from experiments.trials.settings import TrialSettings, TrialWording
from experiments.trials.table.stimuli import TUTORIAL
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
        return METHODS[self.settings.method](tasks, self.settings, self.wording, self.seed)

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
    def between(self) -> tuple[str, ...]:
        """The table's columns that vary between participants, by the block's `between` or the study's."""
        s = self.settings
        unlisted = set(map(column_key, self.study_factors)) - set(map(column_key, s.between))
        return *s.between, *(name for name in s.factors or ["condition"] if column_key(name) in unlisted)

    @property
    def _group_factors(self) -> list[str]:
        """The keys of the factors whose levels make a cell's `group`."""
        return list(map(column_key, self.between[: len(self.layout.cells[0].group)]))

    def codebook(self) -> Sequence[Column]:
        s, entries = self.settings, self.entries
        # A corrected key may fill columns that the built one did not, and those come later.
        keyed = (self.tasks, self.method.tasks) if self.corrected_keys else (self.tasks,)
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
        if column_key(factor) not in self._group_factors:
            return None
        return [cell.group[self._group_factors.index(column_key(factor))] for cell in self.layout.cells]

    def aspects(self) -> Iterable[Aspect]:
        return aspects(self.layout, self._group_factors)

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
        return self.method.feedback(trial, answer)

    def methods(self) -> str:
        return methods_text(self.method)

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        return self.observe_decided(trial, who, {})

    def observe_decided(self, trial: Trial, who: Simulant, decided: Decided) -> Answer:
        return self.method.observe(trial, self.observer, who, decided)

    @property
    def main_tasks(self) -> list[Task]:
        """The tasks of the rows that are neither practice nor attention checks."""
        return [task for task in self.tasks if task.entry.role == "main"]

    def variables(self) -> Mapping[str, Variable]:
        return self._variables()[0]

    def unplanned_models(self) -> Mapping[str, Variable]:
        return self._variables()[1]

    def _variables(self) -> tuple[dict[str, Variable], dict[str, Variable]]:
        """The parts of an answer that effects can act on, by column and by the report's model names."""
        s, true, tasks = self.settings, self.observer, self.main_tasks
        task, several = tasks[0], len(self.layout.rows) > 1
        keyed = [one for one in tasks if one.entry.answer]
        alike = len(set(map(type, tasks))) == 1 and s.method in ("trials", "magnitude-estimation")
        scored = TASKS[s.response].scored_question(s)
        first = scored.columns[:1] if scored else []
        columns = {name: one for name, one in question_variables(s.questions).items() if name not in first}
        slower = several and true.time_ratio != 1
        columns["rt_ms"] = Variable("rt_ms", low=1, middle=true.time_ms, kind="time", by_default=slower)
        models = {"time": columns["rt_ms"]}
        ratio = true.error_ratio if alike and all(one.estimates for one in tasks) else true.odds_ratio
        worse = several and ratio != 1
        if s.method == "trials" and any(one.exact for one in keyed):
            columns["correct"] = models["accuracy"] = Variable(
                "response", (NO, YES), middle=true.accuracy, kind="flag", by_default=worse, sense="correct"
            )
        answers = [answer for one in tasks if alike and (answer := one.variable())]
        if len(answers) < len(tasks):
            return columns, models
        if "value" in task.filled():
            moved = true.shift != 0 if s.method == "trials" else true.exponent_ratio != 1
            models["rating"] = answer = replace(answers[0], by_default=several and not keyed and moved)
            columns |= dict.fromkeys([*first, "response", "value"], answer)
            if keyed:
                sd = task.error_sd(fmean(abs(float(one.entry.answer[0])) for one in keyed) or 1)
                columns["error"] = models["bias"] = Variable("response", middle=0, sd=sd, sense="bias")
                models["error"] = Variable("response", low=0, middle=sd, by_default=worse, sense="size")
        else:
            options = tuple(dict.fromkeys(option for one in answers for option in one.options))
            answer = replace(answers[0], options=options, by_default=bool(keyed) and worse)
            columns |= dict.fromkeys([*first, "response"], answer)
            if not first and task.labels and all(read_number(one, ".") is not None for one in options):
                models["rating"] = answer
            models["choice"] = Variable("response", (NO, YES), kind="flag", sense="first")
        return columns, models

    def situations(self) -> Mapping[int, Situation]:
        found, factors = {}, self.settings.factors
        for entry in (entry for rows in self.layout.rows.values() for entry in rows):
            values = {"condition": entry.condition, **entry.extra, "item": entry.item}
            values["answer"] = ";".join(entry.answer)
            values["level"] = "" if entry.level is None else written(entry.level)
            # A factor's own column may have been renamed in the data, or be one that the table reserves.
            if len(levels := entry.condition.split(" / ")) == len(factors):
                own = set(map(column_key, factors))
                values = {name: one for name, one in values.items() if column_key(name) not in own}
                values |= zip(factors, levels, strict=True)
            found[entry.number] = Situation(values, entry.item or ";".join(entry.images), entry.condition)
        return found

    def situation_of(self, trial: Trial) -> int:
        return int(trial.hidden["row"])

    def variation(self, keys: str) -> Variation:
        """The observer's SDs whose keys begin with `keys`, with 0 for those that the design cannot show.

        One picture a condition is no sample of items, and with one trial each, people differ only as noise.
        """
        s, true, layout = self.settings, self.observer, self.layout
        item_sd, item_effect_sd, own_sd = SDS[keys](true)
        items = any(
            len({entry.item or (s.method == "trials" and entry.images[0]) for entry in own}) > 1
            for own in layout.rows.values()
        )
        cell = layout.cells[0]
        repeated = s.repeats * sum(len(layout.rows_for(cell, condition)) for condition in cell.conditions) > 1
        participant_sd = TIME_SD if keys == "time_" else true.participant_sd
        return Variation(
            repeated * participant_sd, items * item_sd, items * item_effect_sd, repeated * own_sd
        )
