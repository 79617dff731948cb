"""The pictures of the tests. They hold no words, so that a translation needs no new ones.

With `worked`, a picture shows its answer, as the example before a test does.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch, Patch, Polygon
from matplotlib.text import Text
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw

from stimuli.aptitude import folding, layout, rotation, search
from stimuli.canvas import DENSITY, figure, to_palette
from stimuli.lineup.layout import Box
from stimuli.lineup.plots import plot_sheet

Item = Mapping[str, Any]
INK, FAINT, BLUE, GREEN = "#1f2937", "#b6bcc6", "#0b5cad", "#047857"
CARD, FRONT, BACK = "#c9d3e0", "#fdf3d7", "#ecc977"


class Sheet:
    """A figure to draw on in CSS pixels from the top left corner. Later marks cover earlier ones."""

    def __init__(self, size: tuple[int, int]) -> None:
        self.width, self.height = size
        self.figure = figure(*size)
        self._pixels = Affine2D().scale(1, -1).translate(0, self.height).scale(DENSITY)

    def add(self, mark: Patch | Text) -> None:
        mark.set(transform=self._pixels, zorder=1)
        self.figure.add_artist(mark)

    def polygon(self, points: ArrayLike, fill: str, edge: str = INK, lw: float = 1.5, **style: Any) -> None:
        self.add(Polygon(points, facecolor=fill, edgecolor=edge, lw=lw, joinstyle="round", **style))

    def disc(self, centre: Sequence[float], radius: float) -> None:
        self.add(Circle((centre[0], centre[1]), radius, facecolor=INK, lw=0))

    def frame(self, box: Box, color: str, lw: float = 2.5) -> None:
        x, y, width, height = box
        style = "round,pad=0,rounding_size=8"
        self.add(FancyBboxPatch((x + 3, y + 3), width - 6, height - 6, style, fill=False, ec=color, lw=lw))

    def label(
        self, x: float, y: float, text: object, color: str = INK, size: float = 16, **style: Any
    ) -> None:
        self.add(Text(x, y, str(text), color=color, size=size, ha="center", va="center", **style))

    def arrow(self, start: Sequence[float], end: Sequence[float], color: str, bend: float = 0) -> None:
        ends = (start[0], start[1]), (end[0], end[1])
        style: dict[str, Any] = {"mutation_scale": 16, "shrinkA": 0, "shrinkB": 0, "color": color, "lw": 2}
        self.add(FancyArrowPatch(*ends, arrowstyle="-|>", connectionstyle=f"arc3,rad={bend}", **style))

    def columns(self, answers: Sequence[str]) -> list[float]:
        """Number the equal columns above the answer buttons, add any answers, and give their centres."""
        centres = [(n + 0.5) * self.width / layout.FIGURES for n in range(layout.FIGURES)]
        for n, x in enumerate(centres):
            self.label(x - 14 * bool(answers), self.height - 14, n + 1)
            if answers:
                self.label(x + 12, self.height - 14, answers[n], GREEN, 22, weight="bold")
        return centres


def draw_lineup(item: Item, worked: bool = False) -> Image.Image:
    panels = layout.WORKED_LINEUP if worked else layout.LINEUP
    image = plot_sheet(
        [{"y": y, "group": item["group"]} for y in item["panels"]], item["plot"], panels
    ).image()
    if worked:
        x, y, width, height = np.tile(image.size, 2) * panels.rectangles()[item["key"][0] - 1]
        ImageDraw.Draw(image).rectangle((x, y, x + width, y + height), outline=GREEN, width=4 * DENSITY)
    return to_palette(image)


def draw_search(item: Item, worked: bool = False) -> Figure:
    sheet = Sheet(layout.SEARCH_SIZE)
    sheet.frame((8, 144, 144, 144), BLUE)
    _grid(sheet, item["target"], 80, 216)
    for n, ((x, y, width, _), grid) in enumerate(zip(layout.SEARCH_BOXES, item["grids"], strict=True)):
        _grid(sheet, grid, x + width / 2, y + 62)
        sheet.label(x + width / 2, y + 127, n + 1, size=14)
    if worked:
        sheet.frame(layout.SEARCH_BOXES[item["key"][0] - 1], GREEN, 4)
    return sheet.figure


def _grid(sheet: Sheet, dark: Sequence[int], x: float, y: float, side: float = 100) -> None:
    square, step = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]), side / search.SIDE
    corner = np.array([x, y]) - side / 2
    for n in range(1, search.SIDE, 2):
        for stripe in (square * (1, search.SIDE) + (n, 0), square * (search.SIDE, 1) + (0, n)):
            sheet.polygon(corner + step * stripe, "none", FAINT, 1)
    for n in dark:
        sheet.polygon(corner + step * (square + np.array(divmod(n, search.SIDE))[::-1]), INK, lw=0)
    sheet.polygon(corner + side * square, "none", lw=1)


def draw_rotation(item: Item, worked: bool = False) -> Figure:
    sheet, radius = Sheet(layout.ROTATION_SIZE), 66
    sheet.frame((sheet.width / 2 - 78, 0, 156, 156), BLUE)
    sheet.polygon(np.array(item["card"]) * radius + (sheet.width / 2, 78), CARD, lw=2)
    signs = ["=" if answer == rotation.SAME else "≠" for answer in item["key"]]
    for x, outline in zip(sheet.columns(signs if worked else ()), item["copies"], strict=True):
        sheet.polygon(np.array(outline) * radius + (x, 234), CARD, lw=2)
    return sheet.figure


def draw_classification(item: Item, worked: bool = False) -> Figure:
    sheet, count = Sheet(layout.CLASSIFICATION_SIZE), len(item["groups"])
    width, gap = (394, 9) if count == 3 else (430, 50)
    for n, group in enumerate(item["groups"]):
        middle = sheet.width / 2 + (n - (count - 1) / 2) * (width + gap)
        sheet.frame((middle - width / 2, 0, width, 164), BLUE)
        sheet.label(middle, 21, layout.GROUP_NAMES[n], BLUE, 22, weight="bold")
        for place, example in enumerate(group):
            _figure(sheet, example, middle + (place - 1) * (width - 16) / 3 - 4, 96)
    for x, one in zip(sheet.columns(item["key"] if worked else ()), item["figures"], strict=True):
        _figure(sheet, one, x, 240)
    return sheet.figure


def _shape(name: str, size: float) -> np.ndarray:
    """An outline about the centre of its inscribed circle, at a size that looks like the other shapes'."""
    corners, radius, start = {"circle": (90, 1, 0), "square": (4, 1.27, 45), "triangle": (3, 1.35, -90)}[name]
    angles = np.radians(start + 360 * np.arange(corners) / corners)
    return size * radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _figure(sheet: Sheet, features: Item, x: float, y: float) -> None:
    outer = _shape(features["shape"], 38)
    centre = np.array([x, y - (outer[:, 1].min() + outer[:, 1].max()) / 2])
    if features["shading"] == "striped":
        sheet.polygon(outer + centre, "white", "#5b6472", 0, hatch="////")
    fill = "#c3c8d0" if features["shading"] == "grey" else "none"
    sheet.polygon(outer + centre, fill, lw=2.5, ls=(0, (2.6, 2)) if features["outline"] == "dashed" else "-")
    inner = _shape(features["inner_shape"], 12) + centre
    # A white margin keeps stripes from running into the inner shape.
    if features["shading"] == "striped":
        sheet.polygon(inner, "white", "white", 7)
    sheet.polygon(inner, INK if features["inner_shading"] == "black" else "white", lw=2)
    for along in 14 * (np.arange(features["dots"]) - (features["dots"] - 1) / 2):
        dx, dy = {"above": (along, -50), "below": (along, 50), "right": (50, along)}[features["dot_side"]]
        sheet.disc((x + dx, y + dy), 4.5)


def draw_folding(item: Item, worked: bool = False) -> Figure:
    """The folds and the punch, above the five patterns. A worked example also opens the sheet again."""
    sheet = Sheet(layout.FOLDING_SIZE)
    folds = [(a, b, c) for a, b, c in item["folds"]]
    steps: list[tuple[int, list[Any]]] = [(done, []) for done in range(len(folds))]
    steps.append((len(folds), [item["punch"]]))
    if worked:
        points = [tuple(item["punch"])]
        for done in reversed(range(len(folds))):
            points = sorted({*points, *(folding.reflect(point, folds[done]) for point in points)})
            steps.append((done, points))
    pitch = 194
    left = (sheet.width - pitch * (len(steps) - 1)) / 2
    sheet.frame((left - 96, 0, pitch * len(folds) + 192, 200), BLUE)
    for n, (done, holes) in enumerate(steps):
        x = left + n * pitch
        _paper(sheet, (x, 100), folds[:done], holes, folds[n] if n < len(folds) else None)
        if n:
            sheet.arrow(
                (x - pitch / 2 - 13, 100), (x - pitch / 2 + 15, 100), GREEN if n > len(folds) else FAINT
            )
    for n, ((x, y, width, _), holes) in enumerate(zip(layout.FOLDING_BOXES, item["options"], strict=True)):
        _paper(sheet, (x + width / 2, y + 88), [], holes, None)
        sheet.label(x + width / 2, y + 180, n + 1)
    if worked:
        sheet.frame(layout.FOLDING_BOXES[item["key"][0] - 1], GREEN, 4)
    return sheet.figure


def _paper(
    sheet: Sheet, centre: folding.Point, folds: list[folding.Fold], holes: Any, coming: folding.Fold | None
) -> None:
    def place(points: ArrayLike) -> Any:
        return (np.array(points) - folding.SIDE / 2) * 36 + centre

    stack = folding.layers(folds)
    if folds:
        sheet.polygon(place(folding.SHEET), "none", FAINT, 1, ls=(0, (2, 3)))
    for polygon, back in stack:
        sheet.polygon(place(polygon), BACK if back else FRONT)
    for hole in holes:
        sheet.disc(place(hole), 8)
    if coming:
        _, flap = folding.split(stack[0][0], coming)
        crease = [point for point in flap if folding.beyond(point, coming) == 0]
        sheet.polygon(place(crease), "none", BLUE, 2, ls=(0, (3, 2)), closed=False)
        x, y = np.mean(flap, axis=0)
        sheet.arrow(place((x, y)), place(folding.reflect((x, y), coming)), BLUE, 0.35)


DRAW: Mapping[str, Callable[[Item, bool], Figure | Image.Image]] = {
    "search": draw_search,
    "classification": draw_classification,
    "rotation": draw_rotation,
    "folding": draw_folding,
    "lineups": draw_lineup,
}
