"""A row that is answered with a slider."""

import numpy as np

from experiments.core.errors import StudyError
from experiments.core.interface import Column, Row
from experiments.core.slider_range import SliderRange
from experiments.designs.images.marking import cells
from experiments.designs.images.marking.settings import SliderSettings
from experiments.designs.images.marking.task import Hand, MarkingTask
from experiments.responses.slider.widget import Mark, Slider
from experiments.responses.tolerance import default_tolerance


class SliderTask(MarkingTask):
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
            shapes = cells.shapes(self.own("shapes")) or s.shapes
            if not shapes:
                raise StudyError("a mark needs shapes, in the settings or in a column of that name.")
            mark = Mark(s.mark, shapes, self.area, s.color, s.width)
        return Slider(s.min, s.max, s.step, start, s.labels, s.readout, s.unit, mark, self.settings.questions)

    def read_answer(self, cell: str, widget: Slider) -> list[str]:
        answer = cells.number(cell, "answer")
        if not widget.min <= answer <= widget.max:
            raise StudyError(
                f"the answer {cell} is not on the slider, which runs from {widget.min:g} to {widget.max:g}. "
                "Set min and max under [blocks.settings.slider]."
            )
        if self.entry.role == "check" and not self._passes(widget.nearest(answer), answer):
            raise StudyError(f"the slider cannot be set to {cell}, so nobody could pass. Raise tolerance.")
        return [cells.written(answer)]

    def _passes(self, value: float, answer: float) -> bool:
        s, distance = self.table, abs(value - answer)
        scale = SliderRange.of(s.min, s.max, s.step)
        # Or everyone who submits a handle that starts near the answer would pass.
        unmoved = isinstance(s.start, int | float) and value == scale.nearest(s.start) != scale.nearest(
            answer
        )
        return self.near(distance, distance <= default_tolerance(scale, answer) + 1e-9 and not unmoved)

    def solution(self) -> list[str]:
        return [answer + self.table.unit for answer in self.entry.answer]

    def filled(self) -> set[str]:
        start = {"slider_start"} if self.table.start is not None else set()
        return {"value", *start, *(["error"] if self.entry.answer else [])}

    def score(self, widget: Slider, value: float) -> Row:
        start = None if widget.start is None else widget.nearest(widget.start)
        row: Row = {"response": cells.written(value), "value": value, "slider_start": start}
        if self.entry.answer:
            error = float(f"{value - float(self.entry.answer[0]):.12g}")
            row |= {"error": error, "right": self._passes(value, float(self.entry.answer[0]))}
        return row

    def observe(self, widget: Slider, hand: Hand) -> float:
        span = widget.max - widget.min
        if not self.entry.answer:
            return widget.nearest(widget.min + span * (0.5 + hand.lean))
        return widget.nearest(float(self.entry.answer[0]) + span * hand.rng.normal(0, hand.noise))
