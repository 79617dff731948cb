"""The plot types of a lineup."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partialmethod
from typing import NamedTuple

import numpy as np
from matplotlib.cbook import boxplot_stats
from numpy.typing import ArrayLike

from stimuli.lineup.layout import Layout, PlotType
from stimuli.lineup.sheet import INK, Line, Mark, Points, Sheet, shared_limits
from stimuli.lineup.statistics import bandwidth, kernel_density, normal_qq, swarm_offsets

COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b7280", "#882255")
"""Okabe and Ito's colours and two more, which stay apart under common colour-vision deficiencies."""
GUIDE = "#6b7280"
_HALF = 0.36  # half the width of a group's box, where groups are 1 apart


def plot_sheet(
    panels: Sequence[Mapping[str, ArrayLike]], plot: PlotType, layout: Layout | None = None
) -> Sheet:
    """Return the lineup of `panels` as `plot`.

    A panel has its values under "y", for a scatter plot "x" too, and optionally "group": a code from 0 for
    each value. A Q-Q plot takes no groups. The caller has checked the values, and the number of groups.
    """
    layout, grouped = layout or Layout(len(panels)), [list(_groups(panel)) for panel in panels]
    paint = getattr(_Painter(grouped, layout), plot.replace("-", "_"))
    marks = [[mark for group in panel for mark in paint(group)] for panel in grouped]
    return Sheet(marks, layout, shared_limits(marks))


class _Group(NamedTuple):
    code: int
    x: np.ndarray
    y: np.ndarray


def _groups(panel: Mapping[str, ArrayLike]) -> Iterator[_Group]:
    y = np.asarray(panel["y"], dtype=float)
    x = np.asarray(panel.get("x", y), dtype=float)
    codes = np.asarray(panel.get("group", np.zeros(len(y))), dtype=int)
    return (_Group(int(code), x[codes == code], y[codes == code]) for code in np.unique(codes))


class _Painter:
    """Each public method is a plot type, and yields the marks of one group in one panel.

    Bins, scales and dot sizes are worked out from all the panels, so that no panel stands out by them.
    """

    def __init__(self, panels: Sequence[Sequence[_Group]], layout: Layout) -> None:
        self.samples = [group.y for panel in panels for group in panel]
        self.pooled = np.concatenate(self.samples)
        self.low, self.span = float(self.pooled.min()), float(np.ptp(self.pooled)) or 1.0
        self.groups = 1 + max(panel[-1].code for panel in panels)
        self.colors = COLORS if self.groups > 1 else (INK,)
        self.rows = max(sum(len(group.y) for group in panel) for panel in panels)
        self.size = float(np.clip(30 / self.rows**0.45, 2, 5))
        self.opacity = float(np.clip(12 / np.sqrt(self.rows), 0.25, 0.8))
        self.width, self.height = layout.panel_size

    def scatter(self, group: _Group) -> Iterator[Mark]:
        code, x, y = group
        yield Points(x, y, self.colors[code], size=self.size, filled=True, opacity=self.opacity)

    def box(self, group: _Group) -> Iterator[Mark]:
        color, (box,) = self.colors[group.code], boxplot_stats(group.y)
        yield from _box(group.code, box, color, color)
        outliers = group.y[np.isin(group.y, box["fliers"])]
        yield Points(np.full(len(outliers), group.code), outliers, color, size=4, filled=True)

    def _dots_on_box(self, group: _Group, offsets: np.ndarray) -> Iterator[Mark]:
        yield from _box(group.code, boxplot_stats(group.y)[0], GUIDE, None)
        yield from self.scatter(group._replace(x=group.code + offsets))

    def jitter(self, group: _Group) -> Iterator[Mark]:
        # Seeded by the values: the same at each drawing, and with no pattern that the nulls share.
        rng = np.random.default_rng(zlib.crc32(group.y.tobytes()))
        return self._dots_on_box(group, rng.uniform(-0.8 * _HALF, 0.8 * _HALF, len(group.y)))

    @cached_property
    def _swarm_steps(self) -> tuple[float, float]:
        """How far apart a swarm's dots lie along x and y: one diameter, given the margins of the limits."""
        tall = self.size * 1.1 * self.span / self.height
        wide = self.size * 1.1 * (self.groups - 1 + 2 * _HALF) / self.width
        widest = max(np.abs(swarm_offsets(values / tall)).max() for values in self.samples)
        return min(wide, _HALF / max(widest, 1)), tall

    def swarm(self, group: _Group) -> Iterator[Mark]:
        wide, tall = self._swarm_steps
        return self._dots_on_box(group, wide * swarm_offsets(group.y / tall))

    @cached_property
    def _bandwidth(self) -> float:
        return max(float(np.median([bandwidth(values) for values in self.samples])), self.span / 60)

    def _violin_curve(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        grid = np.linspace(values.min(), values.max(), 60)
        return grid, kernel_density(values, grid, self._bandwidth)

    @cached_property
    def _violin_peak(self) -> float:
        return max(self._violin_curve(values)[1].max() for values in self.samples)

    def violin(self, group: _Group) -> Iterator[Mark]:
        grid, density = self._violin_curve(group.y)
        half, color = 0.46 * density / self._violin_peak, self.colors[group.code]
        x, y = group.code + np.r_[half, -half[::-1], half[0]], np.r_[grid, grid[::-1], grid[0]]
        yield Line(x, y, color, fill=color, opacity=0.3)

    def density(self, group: _Group) -> Iterator[Mark]:
        grid = np.linspace(self.low - 2 * self._bandwidth, self.low + self.span + 2 * self._bandwidth, 120)
        yield _hill(grid, kernel_density(group.y, grid, self._bandwidth), self.colors[group.code])

    @cached_property
    def _bin_edges(self) -> np.ndarray:
        # Rice's rule, for a group of the average size.
        bins = int(np.clip(2 * (self.rows / self.groups) ** (1 / 3) + 3, 8, 30))
        edges = np.linspace(self.low, self.low + self.span, bins + 1)
        if self.span >= 1000 or (self.pooled % 1).any():
            return edges
        # Every bin takes equally many whole numbers, or the bars would rise and fall with the bins.
        width = np.ceil(edges[1] - edges[0])
        return self.low - 0.5 + width * np.arange(self.span // width + 2)

    def histogram(self, group: _Group) -> Iterator[Mark]:
        edges = self._bin_edges
        counts = np.histogram(np.clip(group.y, edges[0], edges[-1]), edges)[0]
        yield _hill(np.repeat(edges, 2)[1:-1], np.repeat(counts, 2), self.colors[group.code])

    def _stacks(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each value's place in a dot plot: the centre of its bin, and the number of dots below it."""
        edges = np.linspace(self.low, self.low + self.span, int(self.width / (1.1 * self.size)) + 1)
        bins = np.sort(np.digitize(values, edges[1:-1]))
        return (edges[bins] + edges[bins + 1]) / 2, np.arange(len(bins)) - np.searchsorted(bins, bins)

    @cached_property
    def _stack_step(self) -> float:
        tallest = max(self._stacks(values)[1].max() for values in self.samples)
        return min(self.size * 1.1 * self.groups / self.height, 0.8 / (tallest + 1))

    def dot(self, group: _Group) -> Iterator[Mark]:
        code, (x, level) = group.code, self._stacks(group.y)
        yield Line([self.low, self.low + self.span], [code, code], "#d1d5db")
        yield Line([self.low], [code + 0.9], width=0)  # keeps room above the top row's stacks
        yield from self.scatter(_Group(code, x, code + (level + 0.6) * self._stack_step))

    def qq_line(self, group: _Group, band: bool = False, rotated: bool = False) -> Iterator[Mark]:
        normal, sample, line, error = normal_qq(group.y)
        base = line if rotated else 0
        if band:
            outline = np.r_[line - base + error, (line - base - error)[::-1]]
            yield Line(np.r_[normal, normal[::-1]], outline, width=0, fill="#d1d5db")
        yield Line(normal, line - base, GUIDE, guide=True)
        yield Points(normal, sample - base, size=self.size * 0.8, filled=True)

    qq_band = partialmethod(qq_line, band=True)
    qq_rotated = partialmethod(qq_line, band=True, rotated=True)


def _box(code: int, box: Mapping[str, float], color: str, fill: str | None) -> Iterator[Line]:
    left, right, first, third = code - _HALF, code + _HALF, box["q1"], box["q3"]
    yield Line([code] * 5, [box["whislo"], first, np.nan, third, box["whishi"]], color)
    corners = [left, right, right, left, left], [first, first, third, third, first]
    yield Line(*corners, color, fill=fill, opacity=0.3)
    yield Line([left, right], [box["med"]] * 2, color, 2)


def _hill(x: np.ndarray, y: np.ndarray, color: str) -> Line:
    return Line(np.r_[x[0], x, x[-1]], np.r_[0, y, 0], color, fill=color, opacity=0.3)
