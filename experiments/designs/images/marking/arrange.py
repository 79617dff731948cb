"""A row whose images are arranged."""

from dataclasses import replace

import numpy as np

from experiments.core.errors import StudyError
from experiments.core.interface import Column, Row, seeded
from experiments.core.plot_area import XY
from experiments.designs.images.marking import cells
from experiments.designs.images.marking.settings import ArrangeSettings
from experiments.designs.images.marking.task import Hand, MarkingTask
from experiments.responses.arrange.widget import Arrange


class ArrangeTask(MarkingTask):
    columns = (
        Column("placed_x", "string", "The x of each image's centre, in the order of the column image."),
        Column("placed_y", "string", "The y of each, which grows upwards."),
        Column("distances", "string", "The distance between each pair of them: 1–2, 1–3, …, 2–3, and so on."),
    )

    def widget(self, rng: np.random.Generator) -> Arrange:
        s, entry, area = self.settings, self.entry, self.area
        if entry.frame_ms:
            raise StudyError("its images stand still. Remove frame_ms, and any animated file.")
        if len(set(entry.images)) < len(entry.images):
            raise StudyError("an image is listed twice.")
        order = rng.permutation(len(entry.images)) if s.shuffle_images else range(len(entry.images))
        items, labels = [entry.images[n] for n in order], [entry.captions[n] for n in order if entry.captions]
        own = s.arrange or ArrangeSettings()
        return Arrange(items, labels, own.size, area.x, area.y, own.ends, s.questions)

    def read_answer(self, cell: str, widget: Arrange) -> list[str]:
        raise StudyError("an arrangement has no right answer. Leave answer empty, or give the row options.")

    def filled(self) -> set[str]:
        return {column.name for column in self.columns}

    def score(self, widget: Arrange, value: list[XY]) -> Row:
        places = [value[widget.items.index(image)] for image in self.entry.images]
        distances = replace(widget, items=self.entry.images).distances(places).values()
        return {
            "response": [cells.written(*place) for place in places],
            "image_order": list(widget.items),
            "placed_x": [x for x, _ in places],
            "placed_y": [y for _, y in places],
            "distances": [float(f"{distance:.6g}") for distance in distances],
        }

    def observe(self, widget: Arrange, hand: Hand) -> list[XY]:
        """Everyone has the same map of the images in mind, and places them with error."""
        true = [seeded(item, "place").uniform(0.1, 0.9, 2) for item in widget.items]
        return [widget.area.at(*hand.rng.normal(place, hand.noise).round(4)) for place in true]
