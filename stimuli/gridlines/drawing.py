"""Drawing the two-line charts.

A study has nearly ten thousand, so each is painted straight into palette indices: the axes are drawn once,
and only the pixels near a line are touched. A pixel's ink follows from its centre's distance to the line.
"""

from functools import cache, lru_cache

import numpy as np
from PIL import Image

from stimuli.canvas import DENSITY, default_style, figure, to_image
from stimuli.gridlines.geometry import FLAT_X, GRID, HEIGHT, KNOTS, STEEP_X, WIDTH

SCALE = 192 * DENSITY
"""Image pixels to one unit of either axis. The grid falls on whole pixels."""
MARGIN, FOOT = 8 * DENSITY, 36 * DENSITY
BASELINE = MARGIN + round(HEIGHT * SCALE)
SIZE = (2 * MARGIN + round(WIDTH * SCALE), BASELINE + FOOT)
RED, BLUE = (214, 39, 40), (31, 96, 196)

_LINE_RADIUS, _DOT_RADIUS, _DOT_SPACING = 0.8 * DENSITY, 1.3 * DENSITY, 6.5 * DENSITY
_LEVELS = 32
"""Steps of each ramp in the palette: grey, then blue and red over white and over a gridline."""
_GRID_GREY, _AXIS_GREY = 7, 24


def draw_chart(
    bottom: np.ndarray,
    top: np.ndarray,
    style: str,
    mirrored: bool,
    labels: tuple[str, str],
) -> Image.Image:
    """The lines with these heights at `KNOTS`, in the style "default", "dotted", "aligned" or "offset"."""
    pixels = _backdrop(style, labels).copy()
    plot = pixels[:BASELINE, MARGIN:-MARGIN]
    if mirrored:
        plot = plot[:, ::-1]
    for heights, ramp in ((bottom, _LEVELS), (top, 3 * _LEVELS)):
        path = KNOTS * SCALE + 1j * (BASELINE - heights * SCALE)
        rows, columns, cover = _dots(path) if style == "dotted" else _stroke(path)
        ink = np.rint(np.clip(cover, 0, 1) * (_LEVELS - 1)).astype(np.uint8)
        inside = (ink > 0) & (rows >= 0) & (rows < plot.shape[0]) & (columns >= 0) & (columns < plot.shape[1])
        at = rows[inside], columns[inside]
        # An axis stays on top; a gridline shows through the line's soft edge.
        under = plot[at]
        painted = ramp + ink[inside] + np.where(under == _GRID_GREY, _LEVELS, 0)
        plot[at] = np.where(under == _AXIS_GREY, under, painted)
    image = Image.fromarray(pixels)
    image.putpalette(_palette())
    return image


def _stroke(path: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, columns and coverage of the pixels around a path, whose points are x + iy."""
    steps = np.diff(path)
    reach = int((_LINE_RADIUS + 1) * np.max(np.abs(steps) / steps.real)) + 1
    columns = np.arange(round(path[-1].real))
    middle = np.interp(columns + 0.5, path.real, path.imag).astype(int)
    rows, columns = np.broadcast_arrays(middle + np.arange(-reach, reach + 1)[:, None], columns)
    centres = columns + 0.5 + 1j * (rows + 0.5)
    distance = np.full(centres.shape, np.inf)
    for start, step in zip(path[:-1], steps, strict=True):
        near = np.s_[:, max(int(start.real) - reach, 0) : int(start.real + step.real) + reach]
        offset = centres[near] - start
        along = np.clip((offset / step).real, 0, 1)
        distance[near] = np.minimum(distance[near], np.abs(offset - along * step))
    return rows, columns, _LINE_RADIUS + 0.5 - distance


def _dots(path: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same for dots at equal distances along the path."""
    lengths = np.concatenate([[0], np.cumsum(np.abs(np.diff(path)))])
    stops = np.arange(_DOT_SPACING / 2, lengths[-1] - 2 * _DOT_RADIUS, _DOT_SPACING)
    dots = np.interp(stops, lengths, path)[:, None, None]
    around = np.arange(-int(_DOT_RADIUS) - 1, int(_DOT_RADIUS) + 2)
    rows, columns = np.broadcast_arrays(
        dots.imag.astype(int) + around[:, None], dots.real.astype(int) + around
    )
    return rows, columns, _DOT_RADIUS + 0.5 - np.abs(columns + 0.5 + 1j * (rows + 0.5) - dots)


@lru_cache(maxsize=16)
def _backdrop(style: str, labels: tuple[str, str]) -> np.ndarray:
    """The grid, the axes and the two marked times, in the palette's greys."""
    with default_style():
        fig = figure(SIZE[0] // DENSITY, SIZE[1] // DENSITY)
        for x, label in zip((FLAT_X, STEEP_X), labels, strict=True):
            at = (MARGIN + x * SCALE) / SIZE[0], 9 * DENSITY / SIZE[1]
            fig.text(*at, label, ha="center", size=14, color="#222222", parse_math=False)
        grey = np.asarray(to_image(fig).convert("L"))
    pixels = np.rint((255 - grey) / 255 * (_LEVELS - 1)).astype(np.uint8)

    def rule(at: float) -> slice:
        return slice(round(at) - DENSITY // 2, round(at) + DENSITY // 2)

    if style in ("aligned", "offset"):
        for x in np.arange(GRID / 2 if style == "offset" else GRID, WIDTH + 1e-9, GRID):
            pixels[MARGIN:BASELINE, rule(MARGIN + x * SCALE)] = _GRID_GREY
        for y in np.arange(GRID, HEIGHT + 1e-9, GRID):
            pixels[rule(BASELINE - y * SCALE), MARGIN:-MARGIN] = _GRID_GREY
    pixels[MARGIN:BASELINE, rule(MARGIN)] = _AXIS_GREY
    pixels[rule(BASELINE), MARGIN - DENSITY // 2 : -MARGIN] = _AXIS_GREY
    for x in (FLAT_X, STEEP_X):
        pixels[BASELINE : BASELINE + 10 * DENSITY, rule(MARGIN + x * SCALE)] = _AXIS_GREY
    return pixels


@cache
def _palette() -> bytes:
    share = np.linspace(0, 1, _LEVELS)[:, None]
    grid = 255 * (1 - share[_GRID_GREY, 0])
    ramps = [((0, 0, 0), 255), (BLUE, 255), (BLUE, grid), (RED, 255), (RED, grid)]
    colours = np.concatenate([share * np.array(ink) + (1 - share) * ground for ink, ground in ramps])
    return np.rint(colours).astype(np.uint8).tobytes()
