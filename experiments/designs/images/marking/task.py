"""What the responses that make a mark share: one row of the table, and how its answer is judged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from experiments.core.errors import StudyError
from experiments.core.interface import Column, Row
from experiments.core.plot_area import PlotArea
from experiments.core.widget import Widget
from experiments.designs.images.entries import Entry
from experiments.designs.images.marking import cells
from experiments.designs.images.marking.settings import ChartSettings
from experiments.designs.images.settings import Settings

DISTANCE = Column("distance", "number", "How far the mark is from the right answer, in the chart's units.")


@dataclass(frozen=True)
class Hand:
    """How one simulated participant answers one trial."""

    rng: np.random.Generator
    noise: float
    """The SD of an error, as a share of the range."""
    lean: float
    """Where there is no right answer, how far from the middle the answer is, as a share of the range."""
    right: Callable[[], bool]
    """Draws whether an answer that is either right or wrong is right."""


class MarkingTask:
    columns: ClassVar[Sequence[Column]] = ()
    """Those beyond the design's usual ones."""

    def __init__(self, entry: Entry, settings: Settings) -> None:
        self.entry, self.settings = entry, settings

    def widget(self, rng: np.random.Generator) -> Widget:
        raise NotImplementedError

    def read_answer(self, cell: str, widget: Any) -> list[str]:
        """The table's right answer, checked, and spelled as the response will be."""
        raise NotImplementedError

    def score(self, widget: Any, value: Any) -> Row:
        """The response's columns, with `right` where there is a right answer."""
        raise NotImplementedError

    def row(self, widget: Any, value: Any) -> Row:
        """The same with the verdict in its own column. A miss, which has no value, is wrong."""
        row = {} if value is None else self.score(widget, value)
        right, check = bool(row.pop("right", False)), self.entry.role == "check"
        if self.entry.answer and (self.exact or check):
            row["attention_passed" if check else "correct"] = right
        return row

    def observe(self, widget: Any, hand: Hand) -> Any:
        raise NotImplementedError

    def filled(self) -> set[str]:
        """Which of `columns`, and of value and error, this row can fill."""
        raise NotImplementedError

    @property
    def exact(self) -> bool:
        """Whether an answer is right or wrong, as opposed to more or less near."""
        return self.settings.tolerance is not None

    def solution(self) -> list[str]:
        """The right answer as feedback gives it."""
        return [f"({', '.join(point.split())})" for point in self.entry.answer]

    def near(self, distance: float, by_default: bool) -> bool:
        """Whether `distance` is within the block's tolerance. Without one, `by_default` decides a check."""
        tolerance = self.settings.tolerance
        return by_default if tolerance is None else distance <= tolerance + 1e-9

    def own(self, column: str) -> str:
        """The row's cell in a column that overrides a setting."""
        return self.entry.extra.get(column, "")

    @property
    def area(self) -> PlotArea:
        chart = dict(vars(self.settings.chart or ChartSettings()))
        for key, example in (("x", "0; 20"), ("y", "0; 100"), ("box", "0.1; 0.05; 0.85; 0.8")):
            if cell := self.own(f"chart_{key}"):
                chart[key] = cells.numbers(cell, len(chart[key]), f"chart_{key}", example)
        return PlotArea(**chart)

    def check(self, cell: str | None) -> list[str]:
        """Refuse a row that could not be shown or scored, and give its right answer."""
        try:
            widget = self.widget(np.random.default_rng(0))
            widget.public(str)
        except StudyError as error:
            raise StudyError(f"{self.settings.response}: {error}") from None
        return self.read_answer(cell, widget) if cell else []
