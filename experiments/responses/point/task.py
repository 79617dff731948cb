"""A row that is answered by pointing."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from statistics import fmean
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from experiments.core.answer_keys import Key
from experiments.core.errors import StudyError
from experiments.core.interface import Column, Row
from experiments.core.plain import plain
from experiments.core.plot_area import INK, XY
from experiments.core.section import Section
from experiments.core.slider_range import SHARE
from experiments.core.widget import Answer
from experiments.responses import cells
from experiments.responses.cells import TableCell
from experiments.responses.marks import DISTANCE, Hand, MarkSettings, MarkTask
from experiments.responses.point.widget import Point


class PointSettings(Section):
    """For response = "point"."""

    least: int = 1
    """The fewest clicks that make an answer."""
    most: int = 1
    """The most clicks. With 1, another click moves the point."""
    regions: dict[Annotated[str, Field(pattern="^[^;]{1,100}$")], tuple[XY, ...]] = Field({}, max_length=100)
    """Named regions, each two opposite corners of a rectangle or the corners of a polygon, as [x, y]. They
    stay on the server. A row may give its own in the column regions."""
    blur: float = 0
    """Blur the image but around the latest click. This is its SD, as a fraction of the image's width."""
    radius: float = 0.06
    """The radius of the sharp circle, as a fraction of the image's width."""
    color: str = INK
    """The colour of the points, in hexadecimal."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Point(**vars(self))
        return self


class Settings(MarkSettings):
    point: PointSettings | None = None
    """For "point": the number of clicks, named regions, and any blur."""


class PointTask(MarkTask):
    name = "point"
    on_page = False
    settings: Settings
    columns = (
        Column("point_x", "number", "The x of the last click, in the chart's units."),
        Column("point_y", "number", "The y of the last click, in the chart's units."),
        Column("region", "string", "The region that holds the last click."),
        Column("n_clicks", "integer", "The number of points in the answer."),
        Column("clicks_x", "string", "The x of each point, in the order of the clicks."),
        Column("clicks_y", "string", "The y of each point."),
        Column("clicks_region", "string", "The region of each point; empty for one that is in none."),
        DISTANCE,
    )

    @classmethod
    def describe(cls, settings: Settings) -> str:
        said = "Participants answered by clicking on the image."
        blurred = settings.point and settings.point.blur
        return f"{said} The image was blurred, but for a circle around the latest click." if blurred else said

    @property
    def table(self) -> PointSettings:
        return self.settings.point or PointSettings()

    @cached_property
    def regions(self) -> dict[str, Any]:
        """The row's own regions, or else the block's."""
        found = {}
        for part in filter(str.strip, self.own("regions").split(";")):
            name, _, corners = part.rpartition(":")
            if not name.strip() or name.strip() in found:
                raise StudyError("regions: give each its own name, like 'peak: 2 40, 6 55; dip: 8 0, 9 10'.")
            found[name.strip()] = cells.points(corners, "regions")
        return found or self.table.regions

    @property
    def by_region(self) -> bool:
        """Whether the right answer names regions, and not points."""
        return bool(self.entry.answer) and self.entry.answer[0] in self.regions

    @property
    def exact(self) -> bool:
        return self.by_region or super().exact

    def widget(self, rng: np.random.Generator) -> Point:
        widget = Point(self.area, **vars(self.table), questions=self.settings.questions)
        return replace(widget, regions=self.regions)

    def read_key(self, cell: TableCell) -> list[str]:
        text, widget = cell.text, self.example
        names = [part.strip() for part in text.split(";") if part.strip()]
        if names and all(name in widget.regions for name in names):
            answer = list(dict.fromkeys(names))
            for name in answer:
                sides = zip(np.transpose(widget.regions[name]), (widget.area.x, widget.area.y), strict=True)
                if any(max(own) < min(axis) or min(own) > max(axis) for own, axis in sides):
                    raise StudyError(
                        f"the region '{name}' lies outside the chart, so nobody could click it. Set x and y "
                        "under [blocks.settings.chart], and give the region in those units."
                    )
        else:
            try:
                targets = cells.points(text, "answer")
            except StudyError:
                known = f"one of the regions ({', '.join(widget.regions)})" if widget.regions else "a region"
                raise StudyError(
                    f"the answer '{text}' is neither {known} nor a point like '2.5 40'."
                ) from None
            if not all(widget.area.holds(*target) for target in targets):
                raise StudyError(
                    f"the answer '{text}' lies outside the chart. Set x and y under [blocks.settings.chart]."
                )
            answer = [cells.written(*target) for target in targets]
        if _all_count(widget) and len(answer) > widget.most:
            raise StudyError(
                f"the answer needs {len(answer)} clicks. Raise most under [blocks.settings.point]."
            )
        return answer

    def solution(self, widget: Point) -> Sequence[str]:
        return self.entry.answer if self.by_region else super().solution(widget)

    def filled(self) -> set[str]:
        filled = {"point_x", "point_y", "region"} if self.regions else {"point_x", "point_y"}
        if self.table.most > 1:
            filled |= {"n_clicks", "clicks_x", "clicks_y", *(["clicks_region"] if self.regions else [])}
        return filled | {"distance"} if self.entry.answer and not self.by_region else filled

    def score(self, widget: Point, answer: Answer) -> Row:
        # The regions that were planned with the trial may have been corrected since.
        value, widget = answer.value, replace(widget, regions=self.regions)
        regions = [widget.region_at(point) or "" for point in value]
        row: Row = {"response": [cells.written(*point) for point in value], "n_clicks": len(value)}
        row |= {
            "clicks_x": [x for x, _ in value],
            "clicks_y": [y for _, y in value],
            "clicks_region": regions,
        }
        if not value:
            return row | {"right": False}
        row |= {"point_x": value[-1][0], "point_y": value[-1][1], "region": regions[-1]}
        wanted = self.entry.answer
        if self.by_region:
            row["right"] = set(regions) == set(wanted) if _all_count(widget) else regions[-1] in wanted
        elif wanted:
            targets = cells.points(";".join(wanted), "answer")
            gaps = _gaps(widget, value, targets)
            on_chart = ([widget.area.shares(*point) for point in points] for points in (value, targets))
            close = max(_gaps(widget, *on_chart)) <= SHARE + 1e-9
            row |= {"distance": fmean(gaps), "right": self.near(max(gaps), close)}
        return row

    def mark(self, widget: Point, hand: Hand) -> list[XY]:
        area, rng, answer = widget.area, hand.rng, self.entry.answer
        if self.by_region and hand.right():
            aimed = [_in_region(widget, name, rng) for name in answer]
        elif answer and not self.by_region:
            targets = [area.shares(*target) for target in cells.points(";".join(answer), "answer")]
            aimed = [area.at(*rng.normal(target, hand.noise)) for target in targets]
        else:
            aimed = [area.at(0.5 + hand.lean, rng.random())]
        if _all_count(widget):
            return [aimed[n % len(aimed)] for n in range(max(widget.least, len(aimed)))]
        searching = int(rng.integers(max(widget.least, 1), min(widget.most, widget.least + 10) + 1)) - 1
        return [*(area.at(*rng.random(2)) for _ in range(searching)), aimed[0]]

    def key(self) -> dict[str, Any]:
        own = self.own("regions")
        return super().key() | {"row_regions": own, "regions": {} if own else plain(self.table.regions)}

    def with_key(self, key: Key) -> Self:
        task, table = super().with_key(key), self.table.model_copy(update={"regions": key["regions"]})
        task.entry = replace(task.entry, extra=task.entry.extra | {"regions": key["row_regions"]})
        task.settings = task.settings.model_copy(update={"point": table})
        return task


def _all_count(widget: Point) -> bool:
    """Whether every click is scored. In a blurred picture the last is the answer, and the rest a search."""
    return widget.most > 1 and not widget.blur


def _gaps(widget: Point, clicks: list[XY], targets: list[XY]) -> list[float]:
    """The distance from each scored click to its nearest target, and the reverse if all clicks are scored."""
    ways = [(clicks, targets), (targets, clicks)] if _all_count(widget) else [(clicks[-1:], targets)]
    return [min(math.dist(point, other) for other in others) for points, others in ways for point in points]


def _in_region(widget: Point, name: str, rng: np.random.Generator) -> XY:
    corners = np.array(widget.regions[name])
    tries = [widget.area.nearest(*one) for one in rng.uniform(corners.min(0), corners.max(0), (50, 2))]
    return next((point for point in tries if widget.region_at(point) == name), tries[0])
