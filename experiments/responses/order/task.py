"""A row that is answered by putting its options or its images in order."""

from collections.abc import Sequence

import numpy as np

from experiments.core.errors import StudyError
from experiments.core.widget import Answer
from experiments.responses.cells import TableCell, split
from experiments.responses.options import ListTask, labels_of
from experiments.responses.order.widget import Order
from experiments.responses.task import Shown, TaskWording
from experiments.responses.viewer import Viewer


class Wording(TaskWording):
    top: str = "Most"
    """The label at the top of an ordering."""
    bottom: str = "Least"
    """The label at its bottom."""


class OrderTask(ListTask):
    name = "order"
    plural = "orderings"
    takes_questions = False
    ordered = True
    several = True
    wording: Wording

    def read_key(self, cell: TableCell) -> list[str]:
        answer = [self.option_named(part, cell) for part in split(cell.text)]
        if sorted(answer) != sorted(self.options):
            raise StudyError("the answer must list every option once, from the top, with ; between them.")
        return answer

    def present(self, rng: np.random.Generator) -> Shown:
        options, images, captions = self.listed(rng)
        # The table may well list the options in their right order.
        places = range(len(options)) if self.shuffles_images else rng.permutation(len(options))
        return Shown(
            Order([options[i] for i in places], self.wording.top, self.wording.bottom), images, captions
        )

    def is_right(self, given: list[str]) -> bool:
        return given == self.entry.answer

    def solution(self, widget: Order) -> Sequence[str]:
        return labels_of(self.entry.answer, widget.items)

    def simulate(self, widget: Order, viewer: Viewer) -> Answer:
        return viewer.answer(self.choose(viewer))

    def mistake(self, wanted: Sequence[str], rng: np.random.Generator) -> Sequence[str]:
        shuffled = [self.options[int(i)] for i in rng.permutation(len(self.options))]
        return shuffled[::-1] if shuffled == wanted else shuffled
