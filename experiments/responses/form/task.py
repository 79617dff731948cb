"""A row that is answered in a form. The first question is scored, and its type decides how."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from experiments.core.errors import StudyError
from experiments.core.interface import Row
from experiments.core.questions import Question
from experiments.core.simulation.effects import Variable
from experiments.core.simulation.questionnaire import decided_answer, question_variables, random_answer
from experiments.core.slider_range import default_tolerance
from experiments.core.trial import Feedback
from experiments.core.widget import Answer
from experiments.responses.cells import TableCell, spelled, split, written
from experiments.responses.form.widget import Form
from experiments.responses.options import OptionsTask
from experiments.responses.task import Task, TaskSettings, TaskWording
from experiments.responses.viewer import Viewer


class Wording(TaskWording):
    estimate: str = "Your estimate"
    """The label of the number in magnitude estimation."""


class FormTask(Task):
    name = "form"
    wording: Wording

    @classmethod
    def check_settings(cls, settings: TaskSettings) -> None:
        if not settings.questions:
            raise ValueError('response = "form" needs questions')
        if settings.questions[0].show_if:
            raise ValueError("the first of questions is scored, and cannot have show_if: put another first")

    @classmethod
    def variant(cls, settings: TaskSettings) -> type[Task]:
        asked = settings.questions[0].type if settings.questions else "number"
        others = {"number": NumberTask, "slider": NumberTask, "scale": ScaleTask, "matrix": ScaleTask}
        return {**others, "text": TextTask}.get(asked, SelectionTask)

    @classmethod
    def scored_question(cls, settings: TaskSettings) -> Question | None:
        return next(iter(settings.questions), None)

    @cached_property
    def question(self) -> Question:
        """The scored question, with the row's own options. Magnitude estimation has none in its settings."""
        first = self.scored_question(self.settings)
        if first is None:
            return Question(name="response", text=self.wording.estimate, type="number", min=0)
        own = {"options": tuple(self.entry.options), "values": ()} if self.entry.options else {}
        return first.model_copy(update=own)

    def widget(self, rng: np.random.Generator) -> Form:
        return Form([self.question, *self.settings.questions[1:]])

    def given(self, answer: Answer) -> list[str]:
        return spelled(answer.fields[self.question.columns[0]])

    def simulate(self, widget: Form, viewer: Viewer) -> Answer:
        fields = {**viewer.fields, self.question.columns[0]: self.fill_in(viewer)}
        return Answer(None, fields, viewer.rt_ms)

    def fill_in(self, viewer: Viewer) -> Any:
        """A simulated participant's answer to the scored question."""
        raise NotImplementedError

    def offered(self) -> object:
        asked = self.question
        options = sorted(zip(asked.labels, asked.stored, strict=True)) if asked.chooses else asked.options
        return asked.type == "multiple", asked.bounds, asked.unit, options


class TextTask(FormTask):
    def read_key(self, cell: TableCell) -> list[str]:
        return split(cell.text)

    def score(self, widget: Form, answer: Answer) -> Row:
        given, wanted = self.given(answer), [one.casefold() for one in self.entry.answer]
        return {"response": given, "right": bool(given) and given[0].strip().casefold() in wanted}

    def fill_in(self, viewer: Viewer) -> str:
        if self.entry.answer and viewer.right():
            return self.entry.answer[0][: self.question.max_length]
        return random_answer(self.question, viewer.who)


class SelectionTask(FormTask, OptionsTask):
    """The first question offers one or several of some options."""

    has_options = True

    @property
    def options(self) -> Sequence[str]:
        return self.entry.options or self.question.stored

    labels = options

    @property
    def several(self) -> bool:
        return self.question.type == "multiple"

    def solution(self, widget: Form) -> Sequence[str]:
        asked, answer = self.question, self.entry.answer
        return [asked.labels[asked.stored.index(value)] for value in answer] if asked.values else answer

    def fill_in(self, viewer: Viewer) -> Any:
        return self.choose(viewer) if self.several else self.choose(viewer)[0]

    def variable(self) -> Variable:
        coded = self.settings.questions[0].values
        return Variable("response", tuple(self.options), kind="number" if coded else "labels")


class QuantityTask(FormTask):
    """The first question is answered by a number, which fills the columns value and error."""

    def measured(self, given: list[str]) -> Row:
        value = float(given[0]) if given else None
        error = value - float(self.entry.answer[0]) if value is not None and self.entry.answer else None
        return {"response": given, "value": value, "error": error}

    def filled(self) -> set[str]:
        return {"value", "error"}

    def variable(self) -> Variable:
        return replace(question_variables([self.question])[self.question.columns[0]], slot="response")


class ScaleTask(QuantityTask, OptionsTask):
    """The first question is a row of whole numbers."""

    @property
    def options(self) -> Sequence[str]:
        low, high = self.question.bounds
        return [str(point) for point in range(int(low), int(high) + 1)]

    def score(self, widget: Form, answer: Answer) -> Row:
        return super().score(widget, answer) | self.measured(self.given(answer))

    def fill_in(self, viewer: Viewer) -> int:
        if (number := viewer.decided_number()) is not None:
            return decided_answer(self.question, viewer.who, number)
        return int(self.choose(viewer)[0]) if self.entry.answer else round(viewer.estimate(self.question, 0))

    def error_sd(self, size: float) -> float:
        return max(size / 10, 1)


class NumberTask(QuantityTask):
    """The first question is a typed number or a slider."""

    tolerant = True
    estimates = True

    @property
    def exact(self) -> bool:
        return self.settings.tolerance is not None

    @property
    def tolerance(self) -> float:
        """Unless the block says otherwise, a typed number has to be exact. A slider cannot be."""
        if not self.exact and self.entry.answer and self.question.type == "slider":
            return default_tolerance(self.question.slider, float(self.entry.answer[0]))
        return self.settings.tolerance or 0

    def read_key(self, cell: TableCell) -> list[str]:
        low, high = self.question.bounds
        value = cell.number((low, high), self.question.unit, f"{self.entry.prompt} {self.question.text}")
        if value is None or not low <= value <= high:
            raise StudyError(f"the answer '{cell.text}' is not a number that the question allows.")
        return [written(value)]

    def score(self, widget: Form, answer: Answer) -> Row:
        row = self.measured(self.given(answer))
        return row | {"right": row["error"] is not None and abs(row["error"]) <= self.tolerance + 1e-9}

    def feedback(self, right: bool, solution: str) -> Feedback:
        # An estimate is not wrong for being inexact.
        return Feedback(True, solution) if solution and not self.exact else super().feedback(right, solution)

    def fill_in(self, viewer: Viewer) -> float:
        if (number := viewer.decided_number()) is not None:
            return decided_answer(self.question, viewer.who, number)
        return viewer.estimate(self.question, self.tolerance)
