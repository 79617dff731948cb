"""A row whose images are arranged."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator

from experiments.core.errors import StudyError
from experiments.core.interface import Column, Row, seeded
from experiments.core.plot_area import XY
from experiments.core.section import Section
from experiments.core.widget import Answer
from experiments.responses import cells
from experiments.responses.arrange.widget import MAX_ITEMS, Arrange
from experiments.responses.cells import TableCell
from experiments.responses.marks import Hand, Label, MarkSettings, MarkTask
from experiments.responses.task import Shown


class ArrangeSettings(Section):
    """For response = "arrange"."""

    size: float = 0.18
    """An image's longer side, as a fraction of the square's."""
    ends: tuple[Label, ...] = ()
    """Labels for the square's left, right, bottom and top."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Arrange(["", ""], **vars(self))
        return self


class Settings(MarkSettings):
    arrange: ArrangeSettings | None = None
    """For "arrange": the size of the images, and labels for the square."""


class ArrangeTask(MarkTask):
    name = "arrange"
    description = "Participants answered by arranging the row's images in a square."
    needs_view = True
    on_page = False
    tolerant = False
    most_images = MAX_ITEMS
    settings: Settings
    columns = (
        Column("placed_x", "string", "The x of each image's centre, in the order of the column image."),
        Column("placed_y", "string", "The y of each, which grows upwards."),
        Column("distances", "string", "The distance between each pair of them: 1–2, 1–3, …, 2–3, and so on."),
    )

    def present(self, rng: np.random.Generator) -> Shown:
        s, entry, area = self.settings, self.entry, self.area
        if entry.frame_ms:
            raise StudyError("its images stand still. Remove frame_ms, and any animated file.")
        if len(set(entry.images)) < len(entry.images):
            raise StudyError("an image is listed twice.")
        order = rng.permutation(len(entry.images)) if s.shuffle_images else range(len(entry.images))
        items, labels = [entry.images[n] for n in order], [entry.captions[n] for n in order if entry.captions]
        own = s.arrange or ArrangeSettings()
        return Shown(Arrange(items, labels, own.size, area.x, area.y, own.ends, s.questions))

    def read_key(self, cell: TableCell) -> list[str]:
        raise StudyError("an arrangement has no right answer. Leave answer empty, or give the row options.")

    def score(self, widget: Arrange, answer: Answer) -> Row:
        places = [answer.value[widget.items.index(image)] for image in self.entry.images]
        distances = replace(widget, items=self.entry.images).distances(places).values()
        return {
            "response": [cells.written(*place) for place in places],
            "image_order": list(widget.items),
            "placed_x": [x for x, _ in places],
            "placed_y": [y for _, y in places],
            "distances": [float(f"{distance:.6g}") for distance in distances],
        }

    def mark(self, widget: Arrange, hand: Hand) -> list[XY]:
        # Everyone has the same map of the images in mind, and places them with error.
        true = [seeded(item, "place").uniform(0.1, 0.9, 2) for item in widget.items]
        return [widget.area.at(*hand.rng.normal(place, hand.noise).round(4)) for place in true]

    def offered(self) -> object:
        return None
