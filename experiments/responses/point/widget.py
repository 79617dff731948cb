"""Pointing at places on the chart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, Literal

from experiments.core.errors import AnswerError, StudyError
from experiments.core.plot_area import INK, XY, PlotArea, check_ink, inside, scattered
from experiments.core.questions import Question, position, public_fields
from experiments.core.widget import Click, Namer, Widget

MAX_CLICKS = 400


@dataclass(frozen=True)
class Point(Widget):
    """Click `least` to `most` places on the trial's first picture. The answer's value lists their (x, y).

    They are in the units of `area`, in the order of the clicks. With `most=1` another click moves the point.
    `regions` stay on the server: each is two opposite corners of a rectangle, or the corners of a polygon.
    `blur` blurs the picture, but for a circle of `radius` around the latest click. Both are fractions of the
    picture's width; `blur` is the SD of a Gaussian.
    """

    area: PlotArea = field(default_factory=PlotArea)
    least: int = 1
    most: int = 1
    regions: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)
    blur: float = 0
    radius: float = 0.06
    color: str = INK
    questions: Sequence[Question] = ()
    kind: Literal["point"] = "point"

    events = ("point",)
    on_picture = True

    def __post_init__(self) -> None:
        check_ink(self.color, None)
        if not 0 <= self.least <= self.most or not 1 <= self.most <= MAX_CLICKS:
            raise StudyError(f"most must be from 1 to {MAX_CLICKS} clicks, and least from 0 to most.")
        if not (0 <= self.blur <= 0.2 and 0 < self.radius <= 0.5):
            raise StudyError(
                "blur (up to 0.2) and radius (up to 0.5) are fractions of the picture's width, such as 0.02 "
                "and 0.06."
            )
        for name, outline in self.regions.items():
            if len(outline) < 2 or any(len(corner) != 2 for corner in outline):
                raise StudyError(
                    f"the region '{name}' needs two opposite corners, or a polygon's, as [x, y]."
                )

    def region_at(self, point: Sequence[float]) -> str | None:
        """The name of the first region that holds the point, if any does."""
        return next((name for name, outline in self.regions.items() if inside(point, outline)), None)

    def public(self, name: Namer) -> dict[str, Any]:
        shown = {key: getattr(self, key) for key in ("kind", "least", "most", "blur", "radius", "color")}
        return {**shown, "area": self.area.public(), "questions": public_fields(self.questions)}

    def decode_value(self, sent: Any) -> list[XY]:
        if not isinstance(sent, list) or not self.least <= len(sent) <= self.most:
            raise AnswerError(f"expected a list of {self.least} to {self.most} points")
        return [self.area.decode(one) for one in sent]

    def clicks(self, sent: Any) -> list[Click]:
        return [("point", {"index": index, "x": x, "y": y}) for index, (x, y) in enumerate(sent)]

    def sample_values(self) -> list[list[XY]]:
        middles = [self.area.nearest(*map(fmean, zip(*one, strict=True))) for one in self.regions.values()]
        places = [*scattered(self.area, 12, seed=0), *middles]
        return [[place] * self.most for place in places] + [places[: self.least]]

    def replay_start(self) -> list[XY]:
        return []

    def replay_event(self, kind: str, payload: Mapping[str, Any], state: Any) -> tuple[str, Any]:
        index = position(payload["index"], self.most)
        if payload.get("undone"):
            return f"Took back point {index + 1}", state[:index]
        x, y = self.area.decode([payload["x"], payload["y"]])
        return f"Pointed at ({x:g}, {y:g})", [*state[:index], [x, y]]
