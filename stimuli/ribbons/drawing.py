"""Laying out and drawing parallel sets, hammock plots and common-angle plots.

Every label stays within its bar's strip. A box too narrow for its label gets more space around it; where that
would take too much of the width the labels wrap, then stand upright, and at last the type shrinks.
"""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from stimuli.errors import StimulusError
from stimuli.ribbons.geometry import OVERHANG, Bar, Counts, Ribbon, lay_ribbons

Measure = Callable[[str], float]
"""The width of a text in points."""

LINE_HEIGHT = 1.25
MAX_LABEL = 60
SMALLEST_FONT = 4.0

_FULL, _ROOMY, _LEAST = 0.92, 0.68, 0.35
"""Shares of the width that boxes take: at most, before labels give way, and before the type shrinks."""
_BARS_SHARE = 0.55
"""The most of the height that bars may take from the ribbons."""
_SPACE = 0.35
"""Between neighbouring boxes or labels, in units of the font size."""

PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#332288", "#999933", "#882255", "#44aa99", "#777777"),
)
"""Okabe and Ito's colours, then some of Paul Tol's."""
_INK, _BOX = "#1f2328", "#e3e5e8"


class Label(NamedTuple):
    """Text centred on a point. A variable's name ends at its point instead."""

    text: str
    x: float
    y: float
    upright: bool = False


@dataclass
class Plot:
    """A plot laid out in points."""

    width: float
    height: float
    font_size: float
    bars: list[Bar] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    names: list[Label] = field(default_factory=list)
    ribbons: list[Ribbon] = field(default_factory=list)
    hierarchy: bool = False


class _Lettering(NamedTuple):
    """One way to letter a bar: the width that each label needs, the bar's height, and the boxes' share."""

    texts: list[str]
    upright: bool
    needs: np.ndarray
    height: float
    fill: float


def lay_out(
    counts: Counts, method: str, width: float, height: float, font_size: float, hierarchy: bool = False
) -> Plot:
    """Lay the plot out in matplotlib's current font, at the largest size up to `font_size` that fits."""
    size = font_size
    while (plot := _bars(counts, width, height, size)) is None:
        size *= 0.92
        if size < SMALLEST_FONT:
            raise StimulusError(
                f"The labels of {len(counts.variables)} columns with up to {max(map(len, counts.levels))} "
                "levels do not fit. Make the plot larger, shorten the labels, or merge rare levels."
            )
    plot.ribbons, plot.hierarchy = lay_ribbons(counts, plot.bars, method, hierarchy), hierarchy
    return plot


@lru_cache(maxsize=4096)
def _text_width(font: FontProperties, line: str) -> float:
    # A little extra, as hinting widens small type.
    return 1.04 * text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] / 100


def _bars(counts: Counts, width: float, height: float, size: float) -> Plot | None:
    """The plot without its ribbons, or None if the labels do not fit at this font size."""
    font = FontProperties(size=100)

    def extent(text: str) -> float:
        return size * max(_text_width(font, line) for line in text.split("\n"))

    # Names are bold, which is up to a fifth wider.
    names = [_fitted(name, 3, 0.1 * width, extent) for name in map(_shortened, counts.variables)]
    gutter = 1.2 * max(map(extent, names)) + 0.3 * size
    left = gutter + OVERHANG * width + 0.2 * size
    room = width - left - OVERHANG * width
    if room < width / 2:
        return None
    shares = [margin / margin.sum() for margin in map(counts.margin, range(len(names)))]
    chosen = []
    for levels, share in zip(counts.levels, shares, strict=True):
        ways = list(_letterings(list(map(_shortened, levels)), share, room, size, extent))
        # The first way that is roomy, or failing that nearly as good as the best.
        enough = min(_ROOMY, 0.85 * max(way.fill for way in ways))
        chosen.append(next(way for way in ways if way.fill >= enough))
    fill = min(_FULL, *(way.fill for way in chosen))
    heights = [max(way.height, _depth(name, size)) for way, name in zip(chosen, names, strict=True)]
    if fill < _LEAST or sum(heights) > _BARS_SHARE * height:
        return None
    plot, top = Plot(width, height, size), 1.0
    for name, way, share, tall in zip(names, chosen, shares, heights, strict=True):
        widths = fill * room * share
        slots = np.maximum(widths, way.needs)
        spare = room - slots.sum()
        gaps = np.linspace(0, spare, len(slots)) if len(slots) > 1 else spare / 2
        centres = left + np.cumsum(slots) - slots / 2 + gaps
        plot.bars.append(Bar(top, top + tall, centres, widths))
        plot.names.append(Label(name, gutter, top + tall / 2))
        for text, x in zip(way.texts, centres, strict=True):
            plot.labels.append(Label(text, x, top + tall / 2, way.upright))
        top += tall + (height - 2 - sum(heights)) / (len(names) - 1)
    return plot


def _letterings(
    levels: Sequence[str], share: np.ndarray, room: float, size: float, extent: Measure
) -> Iterator[_Lettering]:
    """From the easiest to read to the most compact."""
    for upright, lines in ((False, 1), (False, 2), (False, 3), (True, 3), (True, 2), (True, 1)):
        limits = np.full(len(levels), 9 * size) if upright else _ROOMY * room * share
        texts = [_fitted(level, lines, limit, extent) for level, limit in zip(levels, limits, strict=True)]
        along = np.array([extent(text) for text in texts])
        across = np.array([_depth(text, size) for text in texts])
        needs, tall = (across, along.max()) if upright else (along + 0.3 * size, across.max())
        free = room - _SPACE * size * (len(levels) - 1)
        yield _Lettering(texts, upright, needs, tall + 0.7 * size, _widest(share, needs, free) / room)


def _widest(share: np.ndarray, needs: np.ndarray, free: float) -> float:
    """The largest s with Σ max(s × share, need) ≤ free, or 0 if the labels alone are too wide."""
    if needs.sum() > free:
        return 0.0
    # As s grows, boxes outgrow their labels in this order; each stage bounds s.
    order = np.argsort(-share / needs)
    rest = needs.sum() - np.cumsum(needs[order])
    return float(np.min((free - rest) / np.cumsum(share[order])))


def _depth(text: str, size: float) -> float:
    return LINE_HEIGHT * size * (text.count("\n") + 1)


def _shortened(text: str) -> str:
    """On one line, and cut in the middle if it is very long: names often differ only at one end."""
    text = " ".join(text.split())
    return text if len(text) <= MAX_LABEL else f"{text[: MAX_LABEL - 21]}…{text[-20:]}"


def _fitted(text: str, most_lines: int, limit: float, extent: Measure) -> str:
    """The text in the fewest even lines that are within `limit`, or else in `most_lines`."""
    wrapped = text
    for lines in range(2, most_lines + 1):
        if extent(wrapped) <= limit:
            break
        # A word is broken only if it is longer than any ordinary one.
        shortest = max(len(text) // lines, min(16, max(map(len, text.split()), default=1)))
        tries = (textwrap.wrap(text, columns) for columns in range(shortest, len(text) + 2))
        wrapped = "\n".join(next(parts for parts in tries if len(parts) <= lines))
    return wrapped


def paint(ax: Axes, plot: Plot) -> None:
    """Fill the axes. Their aspect is locked, since angles and orthogonal widths depend on it."""
    bars, size = plot.bars, plot.font_size
    ribbons = sorted(plot.ribbons, key=lambda ribbon: -ribbon.count)  # thin ones go on top
    earlier = [0 if plot.hierarchy else sum(len(bar.widths) for bar in bars[:n]) for n in range(len(bars))]
    colors = [PALETTE[(earlier[ribbon.layer] + ribbon.path[0]) % len(PALETTE)] for ribbon in ribbons]
    # An edge keeps neighbours of one colour apart. It thins with its ribbon, to keep small counts small.
    bands = PolyCollection(
        [ribbon.outline for ribbon in ribbons],
        facecolors=[(*to_rgb(color), 0.6) for color in colors],
        edgecolors=[tuple(0.7 * part for part in to_rgb(color)) for color in colors],
        linewidths=[min(size / 25, 0.08 * ribbon.orthogonal_width) for ribbon in ribbons],
        joinstyle="round",
        snap=False,
    )
    ax.add_collection(bands)
    boxes = [
        [(x - w / 2, bar.top), (x + w / 2, bar.top), (x + w / 2, bar.bottom), (x - w / 2, bar.bottom)]
        for bar in bars
        for x, w in zip(bar.centres, bar.widths, strict=True)
    ]
    ax.add_collection(PolyCollection(boxes, facecolors=_BOX, linewidths=0, snap=False))
    # Only the top and bottom are ruled, so that no line runs through a label wider than its box.
    rules = [box[start : start + 2] for box in boxes for start in (0, 2)]
    ax.add_collection(LineCollection(rules, colors=_INK, linewidths=size / 12, capstyle="butt", snap=False))
    write = partial(ax.text, size=size, color=_INK, va="center", parse_math=False, usetex=False)
    for label in plot.labels:
        write(label.x, label.y, label.text, ha="center", rotation=90 * label.upright)
    for name in plot.names:
        write(name.x, name.y, name.text, ha="right", weight="bold")
    ax.set(xlim=(0, plot.width), ylim=(plot.height, 0), aspect="equal")
    ax.set_axis_off()
