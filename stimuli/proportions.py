"""Nine kinds of chart, each with two flagged marks to compare. Places are CSS pixels from the bottom left."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIDE, TREEMAP = 380, (600, 400)
LEFT, BASE, UNIT = 40, 15, 3.5
"""Where the bar charts' axes meet, and the pixels to one unit of their scale from 0 to 100."""
ASPECTS = (2 / 3, 1, 3 / 2)
LEAST_SEGMENT = 3


class Shape(NamedTuple):
    """A box is left, bottom, width and height; a disc is x, y and radius; a slice adds two angles."""

    form: Literal["bar", "segment", "box", "disc", "slice"]
    place: Sequence[float]
    flag: str = ""


def _split(rng: np.random.Generator, total: float, parts: int) -> list[float]:
    return list(LEAST_SEGMENT + (total - LEAST_SEGMENT * parts) * rng.dirichlet(np.full(parts, 3)))


def _bars(rng: np.random.Generator, a: float, b: float, second: int) -> list[Shape]:
    """Two groups of five. A is the second bar, and B is at the place `second`."""
    heights, flags = rng.uniform(5, 95, 10), {1: "A", second: "B"}
    heights[[1, second]] = a, b
    return [
        Shape("bar", (LEFT + 15 + 28 * n + 25 * (n > 4), BASE, 28, UNIT * height), flags.get(n, ""))
        for n, height in enumerate(heights)
    ]


def _stacks(rng: np.random.Generator, a: float, b: float, where: str) -> list[Shape]:
    """Two stacks of five, with the flags at the `bottom` of each, the `top` of each, or both in `one`."""
    flagged = [[(b, "B"), (a, "A")], []] if where == "one" else [[(a, "A")], [(b, "B")]]
    taken = np.array([sum(value for value, _ in own) for own in flagged])
    while True:
        totals = rng.uniform(np.maximum(taken + 4 * LEAST_SEGMENT, 60), 100)
        if where != "top" or min(abs(np.diff(totals)), abs(np.diff(totals - taken))) >= LEAST_SEGMENT:
            break
    shapes = []
    for side, own in enumerate(flagged):
        others = [(value, "") for value in _split(rng, totals[side] - taken[side], 5 - len(own))]
        bottom = float(BASE)
        for value, flag in own + others if where == "bottom" else others + own:
            shapes.append(Shape("segment", (LEFT + 50 + 150 * side, bottom, 85, UNIT * value), flag))
            bottom += UNIT * value
    return shapes


def _pie(rng: np.random.Generator, a: float, b: float) -> list[Shape]:
    """Five slices of 3% to 39%, of which two are in the ratio of a to b."""
    while True:
        pair = np.array([a, b]) * rng.uniform(3 / min(a, b), 39 / max(a, b))
        shares = [*pair, *_split(rng, 100 - pair.sum(), 3)]
        if max(shares) <= 39:
            break
    shapes, angle = [], 90.0
    for n in rng.permutation(5):
        end, angle = angle, angle - 3.6 * shares[n]
        shapes.append(Shape("slice", (SIDE / 2, SIDE / 2, 175, angle, end), "AB"[n : n + 1]))
    return shapes


def _circles(rng: np.random.Generator, a: float, b: float) -> list[Shape]:
    radii = 8 * np.sqrt([a, b, *rng.uniform(5, 45, 3)])
    while True:
        x, y = rng.uniform(radii + 5, SIDE - 5 - radii, (2, 5)).tolist()
        gaps = (
            math.hypot(x[i] - x[j], y[i] - y[j]) - radii[i] - radii[j] for i, j in combinations(range(5), 2)
        )
        if all(gap > 4 for gap in gaps):
            return [Shape("disc", (x[n], y[n], radii[n]), "AB"[n : n + 1]) for n in range(5)]


def _rectangles(rng: np.random.Generator, a: float, b: float) -> list[Shape]:
    shapes = []
    for flag, value, centre in (("A", a, SIDE / 4), ("B", b, 3 * SIDE / 4)):
        width = math.sqrt(320 * value * rng.choice(ASPECTS))
        height = 320 * value / width
        shapes.append(Shape("box", (centre - width / 2, (SIDE - height) / 2, width, height), flag))
    return shapes


def _treemap(rng: np.random.Generator, a: float, b: float) -> list[Shape]:
    """24 values. The others are drawn again until A and B are within 10% of their `ASPECTS`."""
    wanted, tried = rng.choice(ASPECTS, 2), []
    for _ in range(200):
        values = zip([a, b, *rng.uniform(5, 60, 22).tolist()], ["A", "B", *[""] * 22], strict=True)
        # In strict order of size the largest would always be near square, and place would tell size.
        shapes = _squarified(sorted(values, key=lambda one: -one[0] * rng.lognormal(0, 0.4)))
        tried.append((max(abs(np.log(aspects(shapes) / wanted))), shapes))
        if tried[-1][0] < math.log(1.1):
            break
    return min(tried, key=lambda one: one[0])[1]


def _squarified(values: list[tuple[float, str]]) -> list[Shape]:
    """Bruls, Huizing and van Wijk's layout: a row on the shorter side grows while it gets squarer."""
    left, width, height = 1.0, TREEMAP[0] - 2.0, TREEMAP[1] - 2.0
    scale, shapes = width * height / sum(value for value, _ in values), []
    while values:
        side, count, total, worst = min(width, height), 0, 0.0, math.inf
        for value, _ in values:
            square = ((total + value) * scale / side) ** 2
            row = [one * scale for one, _ in values[: count + 1]]
            if (ratio := max(max(row) / square, square / min(row))) > worst:
                break
            count, total, worst = count + 1, total + value, ratio
        depth, along, upright = total * scale / side, 0.0, width >= height
        for value, flag in values[:count]:
            length = value * scale / depth
            column = (left, 1 + height - along - length, depth, length)
            shapes.append(
                Shape("box", column if upright else (left + along, 1 + height - depth, length, depth), flag)
            )
            along += length
        left, width, height = (
            (left + depth, width - depth, height) if upright else (left, width, height - depth)
        )
        values = values[count:]
    return shapes


def aspects(shapes: Sequence[Shape]) -> list[float]:
    """Width over height of A and of B, if they are judged as rectangles."""
    flagged = sorted((one for one in shapes if one.flag and one.form == "box"), key=lambda one: one.flag)
    return [round(one.place[2] / one.place[3], 3) for one in flagged]


LAYOUTS: dict[str, Callable[[np.random.Generator, float, float], list[Shape]]] = {
    "adjacent-bars": partial(_bars, second=2),
    "aligned-stacks": partial(_stacks, where="bottom"),
    "separate-bars": partial(_bars, second=6),
    "unaligned-stacks": partial(_stacks, where="top"),
    "one-stack": partial(_stacks, where="one"),
    "pie": _pie,
    "circles": _circles,
    "rectangles": _rectangles,
    "treemap": _treemap,
}
"""By type number. Each takes the values of A and B: from 5 to 60, and 85 at most together."""


def chart(kind: str, shapes: Sequence[Shape]) -> "Figure":
    """Draw the marks as outlines, with a letter in each of the two to compare."""
    from matplotlib.patches import Circle, Patch, Rectangle, Wedge

    from stimuli.canvas import figure

    width, height = TREEMAP if kind == "treemap" else (SIDE, SIDE)
    fig = figure(width, height)
    axes = fig.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    for shape in shapes:
        x, y, size, *rest = shape.place
        if shape.form == "disc":
            outline: Patch = Circle((x, y), size)
        elif shape.form == "slice":
            outline, middle = Wedge((x, y), size, rest[0], rest[1]), math.radians(sum(rest) / 2)
            x, y = x + 0.75 * size * math.cos(middle), y + 0.75 * size * math.sin(middle)
        else:
            outline = Rectangle((x, y), size, rest[0])
            x, y = x + size / 2, y + (9 if shape.form == "bar" else rest[0] / 2)
        outline.set(fill=False, edgecolor="black", linewidth=1)
        axes.add_artist(outline)
        if shape.flag:
            axes.text(x, y, shape.flag, fontsize=14, fontweight="bold", ha="center", va="center_baseline")
    if shapes[0].form in ("bar", "segment"):
        top = BASE + 100 * UNIT
        axes.plot(
            [LEFT - 5, LEFT, LEFT], [top, top, BASE], [LEFT - 5, SIDE - 5], [BASE, BASE], color="black", lw=1
        )
        for level, label in ((BASE, "0"), (top, "100")):
            axes.text(LEFT - 8, level, label, fontsize=12, ha="right", va="center_baseline")
    return fig
