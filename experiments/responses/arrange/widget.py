"""Arranging pictures in two dimensions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal

from experiments.core.errors import AnswerError, StudyError
from experiments.core.plot_area import XY, PlotArea, scattered
from experiments.core.questions import Question, position, public_fields
from experiments.core.widget import Click, Namer, Widget

MAX_ITEMS = 30


@dataclass(frozen=True)
class Arrange(Widget):
    """Drag pictures into a square. `items` are stimulus ids, and the answer's value lists an (x, y) for each.

    That is the picture's centre, from `x[0]` at the left to `x[1]` at the right, and from `y[0]` at the
    bottom to `y[1]` at the top. `size` is a picture's longer side as a fraction of the square's. `labels`
    name the pictures to the participant, and `ends` the square's left, right, bottom and top.
    """

    items: Sequence[str]
    labels: Sequence[str] = ()
    size: float = 0.18
    x: tuple[float, float] = (0, 1)
    y: tuple[float, float] = (0, 1)
    ends: Sequence[str] = ()
    questions: Sequence[Question] = ()
    kind: Literal["arrange"] = "arrange"

    events = ("place",)

    def __post_init__(self) -> None:
        _ = self.area
        if not 2 <= len(self.items) <= MAX_ITEMS:
            raise StudyError(f"an arrangement has 2 to {MAX_ITEMS} pictures, not {len(self.items)}.")
        if len(self.labels) not in (0, len(self.items)):
            raise StudyError("give one of labels for each picture of an arrangement, or none.")
        if not 0.05 <= self.size <= 0.4:
            raise StudyError("size is a picture's side as a fraction of the square's, from 0.05 to 0.4.")
        if len(self.ends) not in (0, 4):
            raise StudyError('ends are four labels: left, right, bottom and top. Write "" to leave one out.')

    @property
    def area(self) -> PlotArea:
        return PlotArea(self.x, self.y)

    def distances(self, places: Sequence[Sequence[float]]) -> dict[tuple[str, str], float]:
        """The distance between each pair of items in an answer's value: 1–2, 1–3, …, 2–3, and so on."""
        placed = zip(self.items, places, strict=True)
        return {(a, b): math.dist(here, there) for (a, here), (b, there) in combinations(placed, 2)}

    def public(self, name: Namer) -> dict[str, Any]:
        return {
            **{key: getattr(self, key) for key in ("kind", "labels", "size", "ends")},
            "frames": [[name(item)] for item in self.items],  # which the player fetches ahead
            "area": self.area.public(),
            "questions": public_fields(self.questions),
        }

    def decode_value(self, sent: Any) -> list[XY]:
        if not isinstance(sent, list) or len(sent) != len(self.items):
            raise AnswerError(f"expected a place for each of {len(self.items)} pictures")
        return list(map(self.area.decode, sent))

    def clicks(self, sent: Any) -> list[Click]:
        return [("place", {"item": item, "x": x, "y": y}) for item, (x, y) in enumerate(sent)]

    def sample_values(self) -> list[list[XY]]:
        return [scattered(self.area, len(self.items), seed) for seed in range(12)]

    def replay_start(self) -> list[None]:
        return [None] * len(self.items)

    def replay_event(self, kind: str, payload: Mapping[str, Any], state: Any) -> tuple[str, Any]:
        item = position(payload["item"], len(self.items))
        x, y = self.area.decode([payload["x"], payload["y"]])
        return f"Moved picture {item + 1} to ({x:g}, {y:g})", [*state[:item], [x, y], *state[item + 1 :]]
