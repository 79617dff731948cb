"""Marks on a chart: their places in the chart's own units and on its picture, and their ink."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from experiments.core.errors import AnswerError, StudyError
from experiments.core.interface import seeded

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

XY = tuple[float, float]
LARGEST = 1e15
INK = "#7b3294"
"""A purple that stands out from black marks and from the usual blues and oranges."""


@dataclass(frozen=True)
class PlotArea:
    """The part of a picture that a chart's axes span, so that marks and answers are in the chart's units.

    `x` is the value at the left and the right edge of `box`, and `y` the value at its bottom and its top.
    `box` is (left, top, width, height) as fractions of the picture, from its top left corner.
    """

    x: tuple[float, float] = (0, 1)
    y: tuple[float, float] = (0, 1)
    box: tuple[float, float, float, float] = (0, 0, 1, 1)
    log_x: bool = False
    log_y: bool = False

    def __post_init__(self) -> None:
        for name, ends, log in (("x", self.x, self.log_x), ("y", self.y, self.log_y)):
            if len(ends) != 2 or ends[0] == ends[1] or not all(abs(end) <= LARGEST for end in ends):
                raise StudyError(f"the plot area's {name} must be two different numbers, one for each edge.")
            if log and min(ends) <= 0:
                raise StudyError(f"with log_{name}, both ends of the plot area's {name} must be above 0.")
        left, top, width, height = self.box if len(self.box) == 4 else (0, 0, 0, 0)
        if not (0 <= left < left + width <= 1.001 and 0 <= top < top + height <= 1.001):
            raise StudyError(
                "the plot area's box is [left, top, width, height] as fractions of the picture, and must "
                "lie within it."
            )

    def axes(self, figure: "Figure") -> "Axes":
        """Add matplotlib axes to `figure` that have exactly this place and these limits."""
        left, top, width, height = self.box
        ax = figure.add_axes((left, 1 - top - height, width, height))
        ax.set(xscale="log" if self.log_x else "linear", yscale="log" if self.log_y else "linear")
        ax.set(xlim=self.x, ylim=self.y)
        return ax

    def nearest(self, x: float, y: float) -> XY:
        """The point of the area that is nearest to (x, y)."""
        return _within(x, self.x), _within(y, self.y)

    def holds(self, x: float, y: float) -> bool:
        return min(self.x) <= x <= max(self.x) and min(self.y) <= y <= max(self.y)

    def shares(self, x: float, y: float) -> XY:
        """Return how far across and how far up the area a point is, each from 0 to 1."""
        return _share(x, self.x, self.log_x), _share(y, self.y, self.log_y)

    def at(self, across: float, up: float) -> XY:
        """Return the point at the given fractions across and up the area."""
        return self.nearest(_value(across, self.x, self.log_x), _value(up, self.y, self.log_y))

    def compact(self, points: Sequence[Sequence[float]]) -> list[list[float]]:
        """Return the points rounded to the precision that a screen can show."""
        across, up = _decimals(self.x, self.log_x), _decimals(self.y, self.log_y)
        return [[round(float(x), across), round(float(y), up)] for x, y in points]

    def public(self) -> dict[str, Any]:
        return dict(vars(self))

    def decode(self, sent: Any) -> XY:
        """Return `sent` as a point of the area, or raise an `AnswerError`."""
        if not isinstance(sent, list) or len(sent) != 2:
            raise AnswerError("expected a point as [x, y]")
        return number_in(sent[0], self.x), number_in(sent[1], self.y)


def check_ink(color: str, width: float | None) -> None:
    if not re.fullmatch(r"#([0-9a-fA-F]{3}|[0-9a-fA-F]{6}|[0-9a-fA-F]{8})", color):
        raise StudyError(f'write a color in hexadecimal, such as "{INK}", not {color!r}.')
    if width is not None and not 0 < width <= 200:
        raise StudyError(f"a mark's width is in CSS pixels, above 0 and at most 200, not {width:g}.")


def number_in(sent: Any, ends: Sequence[float]) -> float:
    """Return `sent` as a number between two ends, or raise an `AnswerError`."""
    if type(sent) not in (int, float) or not min(ends) <= sent <= max(ends):
        raise AnswerError(f"expected a number from {min(ends):g} to {max(ends):g}")
    return float(sent)


def inside(point: Sequence[float], outline: Sequence[Sequence[float]]) -> bool:
    """Whether a point is in a rectangle, given by two opposite corners, or in a polygon of more."""
    x, y = point
    if len(outline) == 2:
        (x1, y1), (x2, y2) = outline
        return min(x1, x2) <= x <= max(x1, x2) and min(y1, y2) <= y <= max(y1, y2)
    edges = zip(outline, [*outline[1:], outline[0]], strict=True)
    crossed = [x1 + (y - y1) * (x2 - x1) / (y2 - y1) for (x1, y1), (x2, y2) in edges if (y1 > y) != (y2 > y)]
    return sum(x < at for at in crossed) % 2 == 1


def _within(value: float, ends: Sequence[float]) -> float:
    return float(min(max(value, min(ends)), max(ends)))


def _share(value: float, ends: Sequence[float], log: bool) -> float:
    at, first, last = (math.log(one) if log else one for one in (value, *ends))
    return (at - first) / (last - first)


def _value(share: float, ends: Sequence[float], log: bool) -> float:
    first, last = ends
    return first * (last / first) ** min(max(share, 0), 1) if log else first + share * (last - first)


def _decimals(ends: Sequence[float], log: bool) -> int:
    span = abs(ends[1] - ends[0])
    return 4 - math.floor(math.log10(min(span, *ends) if log else span))


def scattered(area: PlotArea, count: int, seed: int) -> list[XY]:
    """Return `count` points that are spread at random over the area."""
    return [area.at(*shares) for shares in seeded(seed).random((count, 2)).tolist()]
