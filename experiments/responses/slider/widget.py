"""A slider, and the mark that it may move over the chart."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from experiments.core.errors import StudyError
from experiments.core.plot_area import INK, PlotArea, check_ink
from experiments.core.questions import Question, public_fields
from experiments.core.slider_range import SliderRange
from experiments.core.widget import Click, Namer, Widget

MarkType = Literal["line", "curve", "bar", "dot"]
MAX_POINTS = 5000
"""In all the shapes of one mark together."""


@dataclass(frozen=True)
class Mark:
    """What a slider moves over the trial's first picture. Nothing in it may depend on the right answer.

    `shapes` are the mark at evenly spaced values of the slider, from its `min` to its `max`, each a list of
    (x, y) in the units of `area`. The browser moves every point straight from one shape to the next, so two
    shapes are enough where the points are linear in the value. A "line" joins the points, a "curve" passes
    smoothly through them, a "bar" has two opposite corners, and a "dot" is drawn at each point. `width` is
    the line's, or the dot's diameter, in CSS pixels.
    """

    type: MarkType
    shapes: Sequence[Sequence[tuple[float, float]]]
    area: PlotArea = field(default_factory=PlotArea)
    color: str = INK
    width: float | None = None

    def __post_init__(self) -> None:
        check_ink(self.color, self.width)
        if self.type not in get_args(MarkType):
            raise StudyError(f"a mark's type is one of {', '.join(get_args(MarkType))}, not {self.type!r}.")
        sizes = {len(shape) for shape in self.shapes}
        if len(self.shapes) < 2 or len(sizes) > 1:
            raise StudyError("a mark needs two shapes or more, with the same number of points in each.")
        size = sizes.pop()
        if size < (1 if self.type == "dot" else 2) or (self.type == "bar" and size > 2):
            needs = {"dot": "one point or more", "bar": "two opposite corners"}.get(self.type)
            raise StudyError(f"each shape of a {self.type} needs {needs or 'two points or more'}.")
        if size * len(self.shapes) > MAX_POINTS:
            raise StudyError(f"a mark's shapes may have {MAX_POINTS:,} points in all. Give fewer shapes.")

    def public(self) -> dict[str, Any]:
        # Checked here and not at each reading of a stored step, which is on the path of every answer.
        least_x, least_y = (0 if log else -math.inf for log in (self.area.log_x, self.area.log_y))
        for point in (point for shape in self.shapes for point in shape):
            if len(point) != 2 or not (least_x < point[0] < math.inf and least_y < point[1] < math.inf):
                raise StudyError(f"a mark's points are finite (x, y), above 0 on a log axis, not {point}.")
        shapes = [self.area.compact(shape) for shape in self.shapes]
        return {**vars(self), "shapes": shapes, "area": self.area.public()}


@dataclass(frozen=True)
class Slider(Widget):
    """Set a number, which may move a `mark` over the picture. The answer's value is that number.

    The handle begins at `start`. With none, there is neither handle nor mark until the slider is touched.
    `labels` are spread under the track from end to end, and `readout` shows the number, followed by `unit`.
    """

    min: float
    max: float
    step: float | None = None
    start: float | None = None
    labels: Sequence[str] = ()
    readout: bool = False
    unit: str = ""
    mark: Mark | None = None
    questions: Sequence[Question] = ()
    kind: Literal["slider"] = "slider"

    events = ("slide",)

    def __post_init__(self) -> None:
        try:
            scale = self.scale
        except ValueError as error:
            raise StudyError(f"{error}.") from None
        if self.start is not None and not scale.low <= self.start <= scale.high:
            raise StudyError(
                f"a slider's start must be from {self.min:g} to {self.max:g}, not {self.start:g}."
            )

    @property
    def scale(self) -> SliderRange:
        return SliderRange.of(self.min, self.max, self.step)

    @property
    def on_picture(self) -> bool:
        return self.mark is not None

    def nearest(self, value: float) -> float:
        """The slider's value that is nearest to `value`, for a simulated participant or a random start."""
        return self.scale.nearest(float(value))

    def public(self, name: Namer) -> dict[str, Any]:
        return {
            **vars(self),
            "step": self.scale.step,
            "start": None if self.start is None else self.nearest(self.start),
            "mark": self.mark and self.mark.public(),
            "questions": public_fields(self.questions),
        }

    def decode_value(self, sent: Any) -> float:
        return self.scale.decode(sent)

    def clicks(self, sent: Any) -> list[Click]:
        return [("slide", {"value": sent})]

    def sample_values(self) -> list[float]:
        return [self.nearest(self.min + share * (self.max - self.min)) for share in (0, 0.4, 1)]

    def replay_start(self) -> float | None:
        return None if self.start is None else self.nearest(self.start)

    def replay_event(self, kind: str, payload: Mapping[str, Any], state: Any) -> tuple[str, Any]:
        value = self.decode_value(payload["value"])
        return f"Slid to {value:g}", value
