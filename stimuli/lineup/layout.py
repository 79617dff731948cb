"""Where a lineup's panels lie and what they can show. It imports no drawing library: a server may use it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

from stimuli.errors import StimulusError

PlotType = Literal[
    "scatter",
    "box",
    "density",
    "histogram",
    "dot",
    "swarm",
    "jitter",
    "violin",
    "qq-line",
    "qq-band",
    "qq-rotated",
]
PLOT_TYPES: tuple[PlotType, ...] = get_args(PlotType)
Marker = Literal["circle", "square", "plus", "asterisk", "triangle", "down-triangle"]

MAX_PANELS = 36
MAX_GROUPS = 8
STRIP = 16
"""The height of the numbered strip over each panel, in CSS pixels."""
GAP = 4

Box = tuple[float, float, float, float]
"""Left, top, width and height, from the picture's top left corner."""


def fractions(boxes: Iterable[Box], size: tuple[int, int]) -> list[Box]:
    """Return the boxes as shares of the picture's width and height."""
    width, height = size
    return [(x / width, y / height, w / width, h / height) for x, y, w, h in boxes]


@dataclass(frozen=True)
class Layout:
    """`count` panels, numbered from 1 along the rows of a picture of `width` × `height` CSS pixels."""

    count: int = 20
    width: int = 960
    height: int = 600

    def __post_init__(self) -> None:
        if not 2 <= self.count <= MAX_PANELS:
            raise StimulusError(f"A lineup has 2 to {MAX_PANELS} panels, not {self.count}.")

    @property
    def rows(self) -> int:
        return math.isqrt(self.count)

    @property
    def columns(self) -> int:
        return math.ceil(self.count / self.rows)

    @property
    def panel_size(self) -> tuple[int, int]:
        """The width and height of a plotting area. Whole pixels, so that every panel is drawn alike."""
        return self.width // self.columns - GAP, self.height // self.rows - GAP - STRIP

    def area(self, number: int) -> Box:
        """The plotting area of panel `number`, in CSS pixels."""
        row, column = divmod(number - 1, self.columns)
        width, height = self.panel_size
        return GAP / 2 + column * (width + GAP), GAP / 2 + STRIP + row * (height + GAP + STRIP), width, height

    def rectangles(self) -> list[Box]:
        """Each panel with its strip, as fractions of the picture: what the `Pick` widget takes."""
        areas = map(self.area, range(1, self.count + 1))
        shares = fractions(((x, y - STRIP, w, h + STRIP) for x, y, w, h in areas), (self.width, self.height))
        return [(round(x, 4), round(y, 4), round(w, 4), round(h, 4)) for x, y, w, h in shares]
