"""What the responses share that make a mark in a chart's own units: slider, point, draw and arrange."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from experiments.core.errors import StudyError
from experiments.core.interface import Column
from experiments.core.plot_area import INK, XY, PlotArea, check_ink
from experiments.core.section import Section
from experiments.core.trial import Feedback
from experiments.core.widget import Answer
from experiments.responses import cells
from experiments.responses.task import Task, TaskSettings, TaskWording
from experiments.responses.viewer import Viewer

DISTANCE = Column("distance", "number", "How far the mark is from the right answer, in the chart's units.")
Label = Annotated[str, Field(max_length=200)]
_LOOKS = ("questions", "start", "step", "readout", "color", "width")
"""The parts of a widget that change neither the question nor the units of its answer."""


class ChartSettings(Section):
    """Where the axes lie on each image, so that marks and answers are in the chart's own units."""

    x: XY = (0, 1)
    """The values at the left and right edges of box. A row may give its own in the column chart_x."""
    y: XY = (0, 1)
    """The values at its bottom and top edges. A row may give its own in the column chart_y."""
    box: tuple[float, float, float, float] = (0, 0, 1, 1)
    """The [left, top, width, height] of the axes as fractions of the image, from its top left corner. A row
    may give its own in the column chart_box."""
    log_x: bool = False
    """Whether the x axis is logarithmic."""
    log_y: bool = False
    """Whether the y axis is logarithmic."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        PlotArea(**vars(self))
        return self


class Inked(Section):
    color: str = INK
    """The colour of the mark, in hexadecimal."""
    width: float | None = None
    """The width of a line, or the diameter of a dot, in CSS pixels."""

    @model_validator(mode="after")
    def _visible(self) -> Self:
        check_ink(self.color, self.width)
        return self


class MarkSettings(TaskSettings):
    chart: ChartSettings | None = None
    """Where the axes lie on the images, for a response that makes a mark."""


class MarkWording(TaskWording):
    recorded: str = "Your answer was recorded."
    """After a mark that is neither right nor wrong, if solution is empty."""


class Hand(NamedTuple):
    """How a simulated participant makes one mark."""

    rng: np.random.Generator
    noise: float
    """The SD of an error, as a share of the range."""
    lean: float
    """Where there is no right answer, how far from the middle the answer is, as a share of the range."""
    right: Callable[[], bool]
    """Draws whether an answer that is either right or wrong is right."""

    @classmethod
    def of(cls, viewer: Viewer) -> Self:
        lean = viewer.lean() / 6
        if viewer.passes_or_fails:
            passes = viewer.right()
            return cls(viewer.rng, 0 if passes else 0.5, lean, lambda: passes)
        return cls(viewer.rng, viewer.error_scale / 25, lean, viewer.right)


class MarkTask(Task):
    tolerant = True
    settings: MarkSettings
    wording: MarkWording

    @classmethod
    def check_settings(cls, settings: TaskSettings) -> None:
        if settings.options or settings.keys:
            raise ValueError(
                f'response = "{cls.name}" has no options or keys. Remove them; a row may have options'
            )

    def own(self, column: str) -> str:
        """The row's cell in a column that overrides a setting."""
        return self.entry.extra.get(column, "")

    @property
    def chart(self) -> ChartSettings:
        return self.settings.chart or ChartSettings()

    @property
    def area(self) -> PlotArea:
        """The block's axes, with any that the row gives for itself."""
        chart = dict(vars(self.chart))
        for key, example in (("x", "0; 20"), ("y", "0; 100"), ("box", "0.1; 0.05; 0.85; 0.8")):
            if cell := self.own(f"chart_{key}"):
                chart[key] = cells.numbers(cell, len(chart[key]), f"chart_{key}", example)
        return PlotArea(**chart)

    @cached_property
    def example(self) -> Any:
        """The row's widget as one participant might get it."""
        return self.present(np.random.default_rng(0)).widget

    def check_row(self) -> None:
        try:
            self.example.public(str)
        except StudyError as error:
            raise StudyError(f"{self.name}: {error}") from None

    @property
    def exact(self) -> bool:
        return self.settings.tolerance is not None

    def near(self, distance: float, by_default: bool) -> bool:
        """Whether `distance` is within the block's tolerance. Without one, `by_default` decides a check."""
        tolerance = self.settings.tolerance
        return by_default if tolerance is None else distance <= tolerance + 1e-9

    def solution(self, widget: Any) -> Sequence[str]:
        return [f"({', '.join(point.split())})" for point in self.entry.answer]

    def feedback(self, right: bool, solution: str) -> Feedback:
        if self.exact:
            return super().feedback(right, solution)
        return Feedback(None, solution or self.wording.recorded)  # an estimate is not wrong for being inexact

    def simulate(self, widget: Any, viewer: Viewer) -> Answer:
        # A hand that is to miss can hit by chance, and then tries again.
        for _ in range(20):
            answer = viewer.answer(self.mark(widget, Hand.of(viewer)))
            judged = viewer.judged and self.exact and self.entry.answer
            if not judged or self.score(widget, answer)["right"] == viewer.right():
                break
        return answer

    def mark(self, widget: Any, hand: Hand) -> Any:
        """The value of a simulated participant's answer."""
        raise NotImplementedError

    def offered(self) -> object:
        return {name: value for name, value in self.example.public(str).items() if name not in _LOOKS}
