"""Drawing a line on the chart."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal

from experiments.core.errors import AnswerError, StudyError
from experiments.core.plot_area import INK, PlotArea, check_ink, number_in, scattered
from experiments.core.questions import Question, position, public_fields
from experiments.core.widget import Click, Namer, Widget

MAX_X = 501
PER_EVENT = 100
"""A longer stroke is logged in pieces, to keep within the size of an event."""


@dataclass(frozen=True)
class Draw(Widget):
    """Draw a line on the trial's first picture. The answer's value lists a y for each of `x`.

    Both are in the units of `area`. What is still undrawn is shaded, and drawing over a stretch replaces it.
    `anchor` fixes the y at the first x, so that the line continues one in the picture.
    """

    x: Sequence[float]
    area: PlotArea = field(default_factory=PlotArea)
    anchor: float | None = None
    color: str = INK
    width: float | None = None
    questions: Sequence[Question] = ()
    kind: Literal["draw"] = "draw"

    events = ("draw",)
    on_picture = True

    def __post_init__(self) -> None:
        check_ink(self.color, self.width)
        if not 2 <= len(self.x) <= MAX_X or not all(a < b for a, b in pairwise(self.x)):
            raise StudyError(f"a line is drawn at 2 to {MAX_X} values of x, in increasing order.")
        (low, high), slack = sorted(self.area.x), (self.x[1] - self.x[0]) * 1e-6
        if self.x[0] < low - slack or self.x[-1] > high + slack:
            raise StudyError(f"the x of a drawn line must lie in the plot area, from {low:g} to {high:g}.")
        if self.anchor is not None and not self.area.holds(low, self.anchor):
            low, high = sorted(self.area.y)
            raise StudyError(f"a drawn line's anchor must lie in the plot area, from {low:g} to {high:g}.")

    def nearest(self, y: Iterable[float]) -> list[float]:
        """The nearest line that could be drawn, for a simulated participant."""
        line = [self.area.nearest(0, one)[1] for one in y]
        return line if self.anchor is None else [float(self.anchor), *line[1:]]

    def public(self, name: Namer) -> dict[str, Any]:
        x = [float(f"{one:.12g}") for one in self.x]
        return {**vars(self), "x": x, "area": self.area.public(), "questions": public_fields(self.questions)}

    def decode_value(self, sent: Any) -> list[float]:
        if not isinstance(sent, list) or len(sent) != len(self.x):
            raise AnswerError(f"expected a y for each of {len(self.x)} values of x")
        line = [number_in(one, self.area.y) for one in sent]
        if self.anchor is not None and line[0] != self.anchor:
            raise AnswerError("the line must begin at its anchor")
        return line

    def clicks(self, sent: Any) -> list[Click]:
        return [("draw", {"from": n, "y": sent[n : n + PER_EVENT]}) for n in range(0, len(sent), PER_EVENT)]

    def sample_values(self) -> list[list[float]]:
        return [self.nearest(y for _, y in scattered(self.area, len(self.x), seed)) for seed in range(6)]

    def replay_start(self) -> list[float | None]:
        return [self.anchor, *[None] * (len(self.x) - 1)]

    def replay_event(self, kind: str, payload: Mapping[str, Any], state: Any) -> tuple[str, Any]:
        first = position(payload["from"], len(self.x))
        last = first + position(len(payload["y"]) - 1, len(self.x) - first)
        heights = [None if y is None else number_in(y, self.area.y) for y in payload["y"]]
        words = f"Drew from x = {self.x[first]:g} to {self.x[last]:g}"
        return words, [*state[:first], *heights, *state[last + 1 :]]
