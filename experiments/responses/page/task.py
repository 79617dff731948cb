"""A row that is answered within a researcher's own page, which sends a value for each of some fields."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from analysis.reading.amounts import are_ids, plain_number
from analysis.reading.lists import join_list
from experiments.core.errors import StudyError
from experiments.core.interface import Column, Row
from experiments.core.questions import Question
from experiments.core.simulation.effects import Variable
from experiments.core.simulation.questionnaire import decided_answer
from experiments.core.widget import Answer
from experiments.responses.cells import TableCell, spelled, split, written
from experiments.responses.entry import Entry
from experiments.responses.page.widget import PageAnswer
from experiments.responses.task import Task, TaskSettings
from experiments.responses.viewer import Viewer

FieldName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,49}$")]


class Settings(TaskSettings):
    fields: tuple[FieldName, ...] = Field((), max_length=20)
    """For "page": the names under which the page answers. Each is a column, and the first is scored."""


class PageTask(Task):
    name = "page"
    description = "Participants answered in an interactive page."
    on_page = True
    tolerant = True
    settings: Settings

    @classmethod
    def check_settings(cls, settings: Settings) -> None:
        if not settings.fields:
            raise ValueError(
                'response = "page" needs the names under which the page answers, such as fields = ["bar"]'
            )
        if len({name.lower() for name in settings.fields}) < len(settings.fields):
            raise ValueError("two of fields are the same")

    @classmethod
    def named_columns(cls, settings: Settings) -> Sequence[Column]:
        return [Column(field, "string", f"What the page sent as {field}.") for field in settings.fields]

    @classmethod
    def settle(cls, entries: list[Entry]) -> list[Entry]:
        ids = are_ids(one for entry in entries if not entry.options for one in entry.answer)
        return [replace(entry, keyed_by_text=True) for entry in entries] if ids else entries

    @property
    def estimates(self) -> bool:
        """Whether a number from the page is a quantity. Beside a right answer it may be only a label."""
        return self.settings.tolerance is not None or not self.entry.answer

    def read_key(self, cell: TableCell) -> list[str]:
        if self.settings.tolerance is None:
            return split(cell.text)
        if (value := cell.number(wording=self.entry.prompt)) is None:
            raise StudyError(
                f"the answer '{cell.text}' is not a number, as tolerance needs. Remove tolerance."
            )
        return [written(value)]

    def widget(self, rng: np.random.Generator) -> PageAnswer:
        return PageAnswer(self.settings.fields, self.settings.questions)

    def score(self, widget: PageAnswer, answer: Answer) -> Row:
        entry, first = self.entry, answer.value[widget.fields[0]]
        row: Row = {"response": spelled(first), "named": {k: _cell(one) for k, one in answer.value.items()}}
        if self.estimates and (value := _number(spelled(first))) is not None:
            row |= {"value": value, "error": value - float(entry.answer[0]) if entry.answer else None}
        return row | {"right": matches(first, entry.answer, self.settings.tolerance, entry.keyed_by_text)}

    def filled(self) -> set[str]:
        return set() if not self.estimates else {"value", "error"} if self.entry.answer else {"value"}

    def simulate(self, widget: PageAnswer, viewer: Viewer) -> Answer:
        return viewer.answer(
            dict.fromkeys(widget.fields, "simulated") | {widget.fields[0]: self._send(viewer)}
        )

    def _send(self, viewer: Viewer) -> Any:
        """A simulated value for the first field. No page is run, so only the table shows what one sends."""
        answer = self.entry.answer
        if self.estimates:
            asked = Question(name="page", text="", type="number")
            if (number := viewer.decided_number()) is not None:
                return round(float(decided_answer(asked, viewer.who, number)), 6)
            return round(float(viewer.estimate(asked, self.settings.tolerance or 0)), 6)
        if viewer.right():
            return answer[0] if len(answer) == 1 else answer
        wrong = [one for one in viewer.known_answers if not matches(one, answer, None)]
        return wrong[int(viewer.rng.integers(len(wrong)))] if wrong else f"not {answer[0]}"

    def variable(self) -> Variable | None:
        return Variable("response") if self.estimates else None

    def offered(self) -> object:
        return self.settings.fields[0]


def _cell(value: Any) -> str:
    return join_list(spelled(value)) if isinstance(value, list) else "".join(spelled(value))


def _number(values: Sequence[str]) -> float | None:
    """The one finite number that `values` spell, if they do."""
    found = plain_number(values[0].strip()) if len(values) == 1 else None
    return found if found is not None and abs(found) < 1e300 else None


def matches(given: Any, answer: Sequence[str], tolerance: float | None, by_text: bool = False) -> bool:
    """Whether a page's value is right. A list must hold just the answers, and one value be any of them.

    Numbers match however they are spelt, unless the answers are ids, to be compared `by_text`.
    """
    values = spelled(given)
    if tolerance is not None:
        value, aim = _number(values), _number(answer)
        return value is not None and aim is not None and abs(value - aim) <= tolerance + 1e-9

    def compared(texts: Sequence[str]) -> set[float | str]:
        return {one.strip().casefold() if by_text or (n := _number([one])) is None else n for one in texts}

    if isinstance(given, list):
        return compared(values) == compared(answer)
    return bool(compared(values) & compared([*answer, ";".join(answer)]))
