"""A row that is answered with a slider."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from experiments.core.errors import StudyError
from experiments.core.interface import Column, Row
from experiments.core.plot_area import XY
from experiments.core.simulation.effects import Variable
from experiments.core.slider_range import SliderRange, default_tolerance
from experiments.core.widget import Answer
from experiments.responses import cells
from experiments.responses.cells import TableCell
from experiments.responses.marks import Hand, Inked, Label, MarkSettings, MarkTask
from experiments.responses.slider.widget import Mark, MarkType, Slider
from experiments.responses.viewer import Viewer


class SliderSettings(Inked):
    """For response = "slider"."""

    min: float = 0
    """The value at the left end."""
    max: float = 100
    """The value at the right end."""
    step: float | None = None
    """The distance between values. By default the largest power of ten that gives 50 steps or more."""
    start: float | Literal["random"] | None = None
    """Where the handle begins: a value, or "random". By default there is none until the slider is touched."""
    labels: tuple[Label, ...] = Field((), max_length=11)
    """Labels spread under the track, from end to end."""
    readout: bool = False
    """Whether the participant sees the slider's present value as a number."""
    unit: Label = ""
    """What follows the value, such as "%"."""
    mark: MarkType | None = None
    """What the slider moves over the image: "line", "curve", "bar" or "dot"."""
    shapes: tuple[tuple[XY, ...], ...] = ()
    """The mark's [x, y] points at evenly spaced values from min to max. A row may give its own in the column
    shapes. They reach the browser, so they must not depend on the right answer."""

    @field_validator("start", mode="before")
    @classmethod
    def _a_start(cls, start: Any) -> Any:
        if start not in (None, "random") and type(start) not in (int, float):
            raise ValueError('give a number or "random", or remove it for no handle at first')
        return start

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Slider(self.min, self.max, self.step, None if isinstance(self.start, str) else self.start)
        if self.shapes and not self.mark:
            raise ValueError('shapes need mark = "line", "curve", "bar" or "dot"')
        return self


class Settings(MarkSettings):
    slider: SliderSettings | None = None
    """For "slider": its range, its labels, and the mark that it moves."""


class SliderTask(MarkTask):
    name = "slider"
    description = "Participants answered with a slider."
    estimates = True
    settings: Settings
    columns = (Column("slider_start", "number", "Where the slider's handle began."),)

    @property
    def table(self) -> SliderSettings:
        return self.settings.slider or SliderSettings()

    def widget(self, rng: np.random.Generator) -> Slider:
        s, start, mark = self.table, self.table.start, None
        if isinstance(start, str):
            scale = SliderRange.of(s.min, s.max, s.step)
            start = scale.nearest(s.min + scale.step * int(rng.integers(scale.steps + 1)))
        if s.mark:
            own = [cells.points(part, "shapes") for part in self.own("shapes").split(";") if part.strip()]
            shapes = own or s.shapes
            if not shapes:
                raise StudyError("a mark needs shapes, in the settings or in a column of that name.")
            mark = Mark(s.mark, shapes, self.area, s.color, s.width)
        return Slider(s.min, s.max, s.step, start, s.labels, s.readout, s.unit, mark, self.settings.questions)

    def read_key(self, cell: TableCell) -> list[str]:
        s, widget = self.table, self.example
        answer = cell.number((s.min, s.max), s.unit, " ".join((self.entry.prompt, *s.labels)))
        answer = cells.number(cell.text, "answer") if answer is None else answer
        if not widget.min <= answer <= widget.max:
            raise StudyError(
                f"the answer {answer:.15g} is not on the slider, which runs from {s.min:g} to {s.max:g}. "
                "Set min and max under [blocks.settings.slider]."
            )
        if self.entry.role == "check" and not self._passes(widget.nearest(answer), answer):
            raise StudyError(
                f"the slider cannot be set to {answer:.15g}, so nobody could pass. Raise tolerance."
            )
        return [cells.written(answer)]

    def _passes(self, value: float, answer: float) -> bool:
        s, distance = self.table, abs(value - answer)
        start, scale = s.start, SliderRange.of(s.min, s.max, s.step)
        # Or everyone who submits a handle that starts near the answer would pass.
        unmoved = isinstance(start, int | float) and value == scale.nearest(start) != scale.nearest(answer)
        return self.near(distance, distance <= default_tolerance(scale, answer) + 1e-9 and not unmoved)

    def solution(self, widget: Slider) -> Sequence[str]:
        return [answer + self.table.unit for answer in self.entry.answer]

    def filled(self) -> set[str]:
        start = {"slider_start"} if self.table.start is not None else set()
        return {"value", *start, *(["error"] if self.entry.answer else [])}

    def score(self, widget: Slider, answer: Answer) -> Row:
        value = answer.value
        start = None if widget.start is None else widget.nearest(widget.start)
        row: Row = {"response": cells.written(value), "value": value, "slider_start": start}
        if self.entry.answer:
            error = float(f"{value - float(self.entry.answer[0]):.12g}")
            row |= {"error": error, "right": self._passes(value, float(self.entry.answer[0]))}
        return row

    def simulate(self, widget: Slider, viewer: Viewer) -> Answer:
        number = viewer.decided_number()
        return super().simulate(widget, viewer) if number is None else viewer.answer(widget.nearest(number))

    def mark(self, widget: Slider, hand: Hand) -> float:
        span = widget.max - widget.min
        if not self.entry.answer:
            return widget.nearest(widget.min + span * (0.5 + hand.lean))
        return widget.nearest(float(self.entry.answer[0]) + span * hand.rng.normal(0, hand.noise))

    def variable(self) -> Variable:
        return Variable("response", low=self.table.min, high=self.table.max)

    def error_sd(self, size: float) -> float:
        return (self.table.max - self.table.min) / 25
