"""A row that is answered by drawing a line."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from pydantic import Field

from experiments.core.errors import StudyError
from experiments.core.interface import Column, Row
from experiments.core.plot_area import XY
from experiments.core.slider_range import SHARE
from experiments.core.widget import Answer
from experiments.responses import cells
from experiments.responses.cells import TableCell
from experiments.responses.draw.widget import MAX_X, Draw
from experiments.responses.entry import Entry
from experiments.responses.marks import DISTANCE, Hand, Inked, MarkSettings, MarkTask

STEPS = 50


class DrawSettings(Inked):
    """For response = "draw"."""

    x: XY | None = None
    """The [first, last] x of the line. By default the whole x axis. A row may give its own in the column
    draw_x."""
    step: float | None = Field(None, gt=0)
    """The distance between the values of x at which y is recorded. By default there are 51 of them."""
    anchor: float | None = None
    """The y at which the line must begin. A row may give its own in the column anchor."""


class Settings(MarkSettings):
    draw: DrawSettings | None = None
    """For "draw": the stretch of x to draw over."""


class DrawTask(MarkTask):
    name = "draw"
    description = "Participants answered by drawing a line on the image."
    on_page = False
    ordered = True
    estimates = True
    settings: Settings
    columns = (
        Column("drawn_x", "string", "Each x at which the line was recorded, in the chart's units."),
        Column("drawn_y", "string", "The y drawn at each."),
        Column("drawn_slope", "number", "The least-squares slope of drawn_y on drawn_x."),
        DISTANCE,
    )

    def read(self, cell: Callable[[str], TableCell]) -> Entry:
        # The anchor is stored as a plain number, which a serving worker can read without the table.
        if cell("anchor").text and (anchor := cell("anchor").number(self.chart.y)) is not None:
            self.entry = replace(self.entry, extra=self.entry.extra | {"anchor": cells.written(anchor)})
        return super().read(cell)

    def widget(self, rng: np.random.Generator) -> Draw:
        s, area = self.settings.draw or DrawSettings(), self.area
        own = self.own("draw_x")
        first, last = sorted(cells.numbers(own, 2, "draw_x", "10; 20") if own else s.x or area.x)
        steps = (last - first) / s.step if s.step else STEPS
        if first == last or abs(steps - round(steps)) > 1e-6 or not 1 <= round(steps) < MAX_X:
            raise StudyError(
                f"set x and step so that 1 to {MAX_X - 1} whole steps lead from {first:g} to {last:g}."
            )
        spaced = np.geomspace if area.log_x and not s.step and first > 0 else np.linspace
        x = [float(f"{one:.12g}") + 0.0 for one in spaced(first, last, round(steps) + 1)]
        anchor = cells.number(self.own("anchor"), "anchor") if self.own("anchor") else s.anchor
        return Draw(x, area, anchor, s.color, s.width, self.settings.questions)

    def read_key(self, cell: TableCell) -> list[str]:
        line, widget = cells.points(cell.text, "answer"), self.example
        rising = all(a[0] < b[0] for a, b in pairwise(line))
        if not (line and rising and line[0][0] <= widget.x[0] and widget.x[-1] <= line[-1][0]):
            raise StudyError(
                "the answer lists points of the true line in order of x, like '0 10; 5 40; 20 55', and must "
                f"cover x from {widget.x[0]:g} to {widget.x[-1]:g}."
            )
        if any((widget.area.log_x and x <= 0) or (widget.area.log_y and y <= 0) for x, y in line):
            raise StudyError("on a logarithmic axis, the points of the answer must be above 0.")
        return [cells.written(*point) for point in line]

    def filled(self) -> set[str]:
        filled = super().filled() | {"value", "error"}
        return filled if self.entry.answer else filled - {"error", "distance"}

    def _truth(self, widget: Draw) -> np.ndarray:
        """The true y at each x. The answer's points are joined by lines that are straight on the chart."""
        x, y = np.array(cells.points(";".join(self.entry.answer), "answer")).T
        at, x = (np.log(widget.x), np.log(x)) if widget.area.log_x else (np.array(widget.x), x)
        return np.exp(np.interp(at, x, np.log(y))) if widget.area.log_y else np.interp(at, x, y)

    def score(self, widget: Draw, answer: Answer) -> Row:
        value = answer.value
        x, y = np.array(widget.x) - np.mean(widget.x), np.array(value)
        row: Row = {"drawn_x": list(widget.x), "drawn_y": value, "drawn_slope": float(x @ y / (x @ x))}
        row |= {"response": [cells.written(*point) for point in zip(widget.x, value, strict=True)]}
        row["value"] = float(y.mean())
        if self.entry.answer:
            # The anchor was given, not drawn.
            truth, drawn = self._truth(widget), slice(widget.anchor is not None, None)
            errors, off = (y - truth)[drawn], (_heights(widget, y) - _heights(widget, truth))[drawn]
            distance, close = float(np.abs(errors).mean()), bool(np.abs(off).mean() <= SHARE + 1e-9)
            row |= {"error": float(errors.mean()), "distance": distance, "right": self.near(distance, close)}
        return row

    def mark(self, widget: Draw, hand: Hand) -> list[float]:
        area, along = widget.area, np.linspace(-1, 1, len(widget.x))
        up = np.full(len(along), 0.5 + hand.lean)
        if self.entry.answer:
            up = _heights(widget, self._truth(widget))
        offset, tilt, bend = hand.rng.normal(0, hand.noise, 3)
        up += offset + tilt * along + bend * np.cos(np.pi * along) / 2
        return widget.nearest(float(f"{area.at(0, share)[1]:.8g}") for share in up)


def _heights(widget: Draw, line: np.ndarray) -> np.ndarray:
    """How far up the chart each y is, from 0 to 1."""
    return np.array([widget.area.shares(*widget.area.nearest(widget.x[0], y))[1] for y in line])
