"""Drawing a lineup: numbered panels of points and lines, on shared limits.

Marks are placed in the data's units and sized in CSS pixels. They go straight to matplotlib's renderer, which
is many times faster than making an Axes for each panel.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D, Bbox, IdentityTransform
from numpy.typing import ArrayLike
from PIL import Image

from stimuli.canvas import figure, to_image
from stimuli.lineup.layout import STRIP, Layout, Marker

INK, FRAME, STRIP_FILL = "#222222", "#9ca3af", "#e5e7eb"
NUMBER_SIZE = 12
MARKER_STROKE = 1.0
DASHES = (4.0, 3.0)


def _spokes(count: int, radius: float) -> Path:
    turns = np.pi * np.arange(count) / count
    ends = radius * np.column_stack([np.sin(turns), np.cos(turns)])
    return Path(np.stack([ends, -ends], axis=1).reshape(-1, 2), [Path.MOVETO, Path.LINETO] * count)


MARKERS: dict[Marker, Path] = {
    "circle": Path.circle(radius=0.5),
    "square": Path.unit_rectangle().transformed(Affine2D().translate(-0.5, -0.5).scale(0.9)),
    "plus": _spokes(2, 0.65),
    "asterisk": _spokes(3, 0.65),
    "triangle": Path.unit_regular_polygon(3).transformed(Affine2D().scale(0.68)),
    "down-triangle": Path.unit_regular_polygon(3).transformed(Affine2D().scale(-0.68)),
}
"""Each marker at size 1, centred on its point and scaled to look as large as the others."""


@dataclass(frozen=True)
class Points:
    """One marker at each point: an outline, or a blot without one if `filled`."""

    x: ArrayLike
    y: ArrayLike
    color: str = INK
    marker: Marker = "circle"
    size: float = 5
    filled: bool = False
    opacity: float = 1


@dataclass(frozen=True)
class Line:
    """A line through the points, broken at each NaN. A `fill` colour is laid inside it at `opacity`."""

    x: ArrayLike
    y: ArrayLike
    color: str = INK
    width: float = 1
    dashed: bool = False
    fill: str | None = None
    opacity: float = 1
    guide: bool = False
    """A guide may run out of the panel: it does not widen the limits."""


Mark = Points | Line


def shared_limits(panels: Iterable[Sequence[Mark]], margin: float = 0.05) -> list[float]:
    """Return the left, right, bottom and top that hold every panel's marks, with a `margin` around them."""
    marks = [mark for panel in panels for mark in panel if not (isinstance(mark, Line) and mark.guide)]
    limits: list[float] = []
    for axis in "xy":
        values = np.concatenate([np.ravel(getattr(mark, axis)) for mark in marks])
        values = values[np.isfinite(values)]
        low, high = float(values.min()), float(values.max())
        pad = margin * (high - low) or abs(high) or 1.0
        limits += [low - pad, high + pad]
    return limits


@dataclass(frozen=True)
class Sheet:
    """A lineup, with a list of marks for each panel."""

    marks: Sequence[Sequence[Mark]]
    layout: Layout
    limits: Sequence[float]

    def figure(self) -> Figure:
        fig = figure(self.layout.width, self.layout.height)
        fig.add_artist(_Panels(self))
        return fig

    def image(self) -> Image.Image:
        return to_image(self.figure())


class _Panels(Artist):
    def __init__(self, sheet: Sheet) -> None:
        super().__init__()
        self.sheet = sheet

    def draw(self, renderer: RendererBase) -> None:
        layout, (left, right, bottom, top) = self.sheet.layout, self.sheet.limits
        pixel = float(np.asarray(renderer.points_to_pixels(1.0)))  # the renderer's units to one CSS pixel
        boxes = []
        for number in range(1, layout.count + 1):
            x, y, width, height = layout.area(number)
            boxes.append(Bbox.from_bounds(*pixel * np.array([x, layout.height - y - height, width, height])))
            _frame(renderer, number, boxes[-1], pixel)
        for box, marks in zip(boxes, self.sheet.marks, strict=True):
            scale = np.array([box.width / (right - left), box.height / (top - bottom)])
            for mark in marks:
                path = Path((np.column_stack([mark.x, mark.y]) - (left, bottom)) * scale + box.min)
                path.should_simplify = False
                _mark(renderer, mark, path, box, pixel)

    def get_window_extent(self, renderer: RendererBase | None = None) -> Bbox:
        """The whole figure, or a notebook's tight cropping would leave nothing."""
        return self.figure.bbox.frozen()


def _pen(
    renderer: RendererBase, color: str, width: float, clip: Bbox | None = None, opacity: float = 1
) -> GraphicsContextBase:
    pen = renderer.new_gc()
    pen.set_foreground(to_rgba(color, opacity))
    pen.set_linewidth(width)
    pen.set_snap(False)
    pen.set_clip_rectangle(clip)
    return pen


def _mark(renderer: RendererBase, mark: Mark, path: Path, clip: Bbox, pixel: float) -> None:
    if isinstance(mark, Points):
        pen = _pen(renderer, mark.color, 0 if mark.filled else MARKER_STROKE, clip, mark.opacity)
        size = Affine2D().scale(mark.size * pixel)
        fill = to_rgba(mark.color, mark.opacity) if mark.filled else None
        renderer.draw_markers(pen, MARKERS[mark.marker], size, path, IdentityTransform(), fill)
    else:
        pen = _pen(renderer, mark.color, mark.width, clip)
        if mark.dashed:
            pen.set_dashes(0, DASHES)
        fill = to_rgba(mark.fill, mark.opacity) if mark.fill else None
        renderer.draw_path(pen, path, IdentityTransform(), fill)
    pen.restore()


@cache
def _numeral(number: int) -> Path:
    """The number's outline, centred on the origin."""
    font = FontProperties(fname=f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf")
    outline = TextPath((0, 0), str(number), NUMBER_SIZE, font)
    corners = np.asarray(outline.vertices)[np.asarray(outline.codes) != Path.CLOSEPOLY]
    return outline.transformed(Affine2D().translate(*-(corners.min(axis=0) + corners.max(axis=0)) / 2))


def _frame(renderer: RendererBase, number: int, box: Bbox, pixel: float) -> None:
    """Draw a panel's outline, and the numbered strip above it."""
    pen = _pen(renderer, FRAME, 1)
    for bottom, height, fill in ((box.y0, box.height, None), (box.y1, STRIP * pixel, to_rgba(STRIP_FILL))):
        place = Affine2D().scale(box.width, height).translate(box.x0, bottom)
        renderer.draw_path(pen, Path.unit_rectangle(), place, fill)
    pen.set_linewidth(0)
    centre = Affine2D().scale(pixel).translate(box.x0 + box.width / 2, box.y1 + STRIP * pixel / 2)
    renderer.draw_path(pen, _numeral(number), centre, to_rgba(INK))
    pen.restore()
