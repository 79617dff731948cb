"""Pictures of the sine illusion: one frame of an adjustment, and a sheet of six panels.

They have 256 greys, which keep the anti-aliasing that a palette would coarsen.
"""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL.Image import Image

from stimuli import canvas
from stimuli.sine.geometry import PANELS, SHEET, STRIP, Limits, Segments

_ROOM = (1300, 476)
_MARGIN = 8


def draw_frame(segments: Segments, limits: Limits, guide: np.ndarray | None = None) -> Image:
    """The segments, as large as `limits` allow, over a grey line through the `guide` points (2 × n)."""
    left, right, bottom, top = limits
    scale = _scale(limits, *_ROOM)
    width, height = (math.ceil(span * scale + 2 * _MARGIN - 1e-6) for span in (right - left, top - bottom))
    fig, ax = _pixel_axes(width, height)
    box = (0, 0, width, height)
    if guide is not None:
        ax.plot(*_place(guide[0], guide[1], limits, box), color="0.68", linewidth=2.5, zorder=1)
    _draw_segments(ax, segments, limits, box, thickness=2)
    return canvas.to_image(fig).convert("L")


def draw_sheet(panels: Sequence[Segments], limits: Limits) -> Image:
    """Six numbered panels on the same limits."""
    fig, ax = _pixel_axes(*SHEET)
    for number, (segments, (x, y, width, height)) in enumerate(zip(panels, PANELS, strict=True), 1):
        ax.add_artist(Rectangle((x, y), width, STRIP, facecolor="0.92", linewidth=0))
        ax.add_artist(Rectangle((x, y), width, height, fill=False, edgecolor="0.8", linewidth=1))
        middle = (x + width / 2, y + STRIP / 2)
        ax.text(*middle, str(number), size=14, color="0.15", ha="center", va="center_baseline")
        _draw_segments(ax, segments, limits, (x, y + STRIP, width, height - STRIP), thickness=1.5)
    return canvas.to_image(fig).convert("L")


def _pixel_axes(width: int, height: int) -> tuple[Figure, Axes]:
    """Bare axes over a whole figure, in CSS pixels from its top left corner."""
    fig = canvas.figure(width, height)
    ax = fig.add_axes((0, 0, 1, 1), autoscale_on=False)
    ax.set_axis_off()
    # The figure is a fraction of a pixel larger than asked, so its own size keeps the two scales equal.
    across, up = fig.bbox.width / canvas.DENSITY, fig.bbox.height / canvas.DENSITY
    ax.set(xlim=(0, across), ylim=(height, height - up))
    return fig, ax


def _scale(limits: Limits, width: float, height: float) -> float:
    left, right, bottom, top = limits
    return min((width - 2 * _MARGIN) / (right - left), (height - 2 * _MARGIN) / (top - bottom))


def _place(
    x: np.ndarray, y: np.ndarray, limits: Limits, box: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """Points in pixels, with `limits` centred in `box` at equal scales."""
    left, right, bottom, top = limits
    scale = _scale(limits, box[2], box[3])
    return (
        box[0] + box[2] / 2 + (x - (left + right) / 2) * scale,
        box[1] + box[3] / 2 - (y - (bottom + top) / 2) * scale,
    )


def _draw_segments(
    ax: Axes, segments: Segments, limits: Limits, box: Sequence[float], thickness: float
) -> None:
    x, (bottom, top) = _place(segments.x, np.array([segments.bottom, segments.top]), limits, box)
    # Snapping would round lengths to whole pixels, and neighbouring weights differ by less than one.
    ax.vlines(x, bottom, top, color="black", linewidth=thickness, capstyle="butt", snap=False, zorder=2)
