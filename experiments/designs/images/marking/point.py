"""A row that is answered by pointing."""

import math
from dataclasses import replace
from statistics import fmean

import numpy as np

from experiments.core.errors import StudyError
from experiments.core.interface import Column, Row
from experiments.core.plot_area import XY
from experiments.designs.images.marking import cells
from experiments.designs.images.marking.settings import PointSettings
from experiments.designs.images.marking.task import DISTANCE, Hand, MarkingTask
from experiments.responses.point.widget import Point
from experiments.responses.tolerance import SHARE


class PointTask(MarkingTask):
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

    @property
    def table(self) -> PointSettings:
        return self.settings.point or PointSettings()

    @property
    def by_region(self) -> bool:
        names = cells.regions(self.own("regions")) or self.table.regions
        return bool(self.entry.answer) and self.entry.answer[0] in names

    @property
    def exact(self) -> bool:
        return self.by_region or super().exact

    def widget(self, rng: np.random.Generator) -> Point:
        widget = Point(self.area, **vars(self.table), questions=self.settings.questions)
        return replace(widget, regions=cells.regions(self.own("regions")) or widget.regions)

    def read_answer(self, cell: str, widget: Point) -> list[str]:
        names = [part.strip() for part in cell.split(";") if part.strip()]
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
                targets = cells.points(cell, "answer")
            except StudyError:
                known = f"one of the regions ({', '.join(widget.regions)})" if widget.regions else "a region"
                raise StudyError(
                    f"the answer '{cell}' is neither {known} nor a point like '2.5 40'."
                ) from None
            if not all(widget.area.holds(*target) for target in targets):
                raise StudyError(
                    f"the answer '{cell}' lies outside the chart. Set x and y under [blocks.settings.chart]."
                )
            answer = [cells.written(*target) for target in targets]
        if _all_count(widget) and len(answer) > widget.most:
            raise StudyError(
                f"the answer needs {len(answer)} clicks. Raise most under [blocks.settings.point]."
            )
        return answer

    def solution(self) -> list[str]:
        return self.entry.answer if self.by_region else super().solution()

    def filled(self) -> set[str]:
        regions, several = bool(self.own("regions") or self.table.regions), self.table.most > 1
        filled = {
            "point_x point_y": True,
            "region": regions,
            "n_clicks clicks_x clicks_y": several,
            "clicks_region": regions and several,
            "distance": self.entry.answer and not self.by_region,
        }
        return {name for names, wanted in filled.items() if wanted for name in names.split()}

    def score(self, widget: Point, value: list[XY]) -> Row:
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
        answer = self.entry.answer
        if self.by_region:
            row["right"] = set(regions) == set(answer) if _all_count(widget) else regions[-1] in answer
        elif answer:
            targets = cells.points(";".join(answer), "answer")
            gaps = _gaps(widget, value, targets)
            on_chart = ([widget.area.shares(*point) for point in points] for points in (value, targets))
            close = max(_gaps(widget, *on_chart)) <= SHARE + 1e-9
            row |= {"distance": fmean(gaps), "right": self.near(max(gaps), close)}
        return row

    def observe(self, widget: Point, hand: Hand) -> list[XY]:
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


def _all_count(widget: Point) -> bool:
    """In a blurred picture the earlier clicks are a search, and the last is the answer."""
    return widget.most > 1 and not widget.blur


def _gaps(widget: Point, clicks: list[XY], targets: list[XY]) -> list[float]:
    """From each click that counts to its nearest target, and back if every target must be hit."""
    ways = [(clicks, targets), (targets, clicks)] if _all_count(widget) else [(clicks[-1:], targets)]
    return [min(math.dist(point, other) for other in others) for points, others in ways for point in points]


def _in_region(widget: Point, name: str, rng: np.random.Generator) -> XY:
    corners = np.array(widget.regions[name])
    tries = [widget.area.nearest(*one) for one in rng.uniform(corners.min(0), corners.max(0), (50, 2))]
    return next((point for point in tries if widget.region_at(point) == name), tries[0])
