"""A row that is answered by choosing an option or an image, or by pressing or not pressing one button."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from experiments.core.errors import StudyError
from experiments.core.interface import Row
from experiments.core.simulation.effects import Variable
from experiments.core.widget import Answer
from experiments.responses.cells import TableCell, folded
from experiments.responses.choice.widget import Choice
from experiments.responses.options import ListTask, labels_of
from experiments.responses.task import Shown, TaskWording
from experiments.responses.viewer import Viewer

WAIT = "wait"
"""The right answer to a row with one option, where that is not to press it."""


class Wording(TaskWording):
    left: str = "Left"
    """The button for the left of two images."""
    right: str = "Right"
    """The button for the right of two images."""
    wait: str = "to wait"
    """What {answer} says where the right answer is not to press."""


class ChoiceTask(ListTask):
    name = "choice"
    wording: Wording

    @property
    def may_wait(self) -> bool:
        """Whether the row has one button, to press or to leave alone until the time is up."""
        return len(self.options) == 1

    @property
    def time_limit_ms(self) -> float:
        return self.entry.time_limit_ms or self.settings.time_limit_ms or 0

    def check_single(self) -> None:
        if self.among_images:
            super().check_single()
        if not self.time_limit_ms:
            raise StudyError(
                "there is nothing to choose from. Give two options or more. For one button to press or leave "
                "alone, set time_limit_ms under [blocks.settings] or in the row."
            )
        if folded(self.options[0]) == WAIT:
            raise StudyError(f'a single option cannot be called "{WAIT}". Rename it, or give a second one.')

    def read_key(self, cell: TableCell) -> list[str]:
        if not self.may_wait:
            return super().read_key(cell)
        option = self.options[0]
        if folded(cell.text) not in (WAIT, folded(option)):
            raise StudyError(
                f"the answer '{cell.text}' is neither {option} nor {WAIT}, which is not to press."
            )
        return [WAIT if folded(cell.text) == WAIT else option]

    def present(self, rng: np.random.Generator) -> Shown:
        options, images, captions = self.listed(rng, (self.wording.left, self.wording.right))
        keys = self._keys([option.label or option.value for option in options])
        keyed = [replace(option, key=key) for option, key in zip(options, keys, strict=True)]
        # In a block with another response, the questions belong to that response.
        questions = self.settings.questions if self.settings.response == self.name else ()
        return Shown(Choice(keyed, self.among_images, questions=questions), images, captions)

    def _keys(self, labels: list[str]) -> Sequence[str]:
        if len(self.settings.keys) == len(labels):
            return self.settings.keys
        if len(labels) == 1:
            return [" "]
        if len(labels) == 2:
            return "ArrowLeft", "ArrowRight"
        if len({label.lower() for label in labels if len(label) == 1}) == len(labels):
            return labels
        # The key 1 beside an option "20%" would be read as part of it.
        numeric = any(label[0].isdigit() for label in labels)
        return ["" if numeric or place > 9 else str(place) for place in range(1, len(labels) + 1)]

    def missed(self) -> Row:
        return {"right": self.may_wait and self.entry.answer == [WAIT]}

    def solution(self, widget: Choice) -> Sequence[str]:
        waits = self.missed()["right"]
        return [self.wording.wait] if waits else labels_of(self.entry.answer, widget.options)

    def simulate(self, widget: Choice, viewer: Viewer) -> Answer:
        if not self.may_wait:
            return viewer.answer(self.choose(viewer)[0])
        waits = (self.entry.answer == [WAIT]) == viewer.right()
        return viewer.answer(self.options[0], 2 * self.time_limit_ms if waits else 0)

    def variable(self) -> Variable | None:
        return None if self.may_wait else Variable("response", tuple(self.options), kind="labels")

    @property
    def labels(self) -> Sequence[str]:
        return () if self.among_images else self.options
