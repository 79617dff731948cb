"""A row that is answered by stepping through its images and stopping at one."""

from collections.abc import Sequence

import numpy as np

from experiments.core.errors import StudyError
from experiments.core.interface import Row
from experiments.core.slider_range import SliderRange, default_tolerance
from experiments.core.widget import Answer
from experiments.responses.adjust.widget import Adjust
from experiments.responses.options import OptionsTask
from experiments.responses.task import Shown
from experiments.responses.viewer import Viewer

MAX_FRAMES = 100
STEP_MS = 300
"""The time that a simulated participant spends on each frame."""


class AdjustTask(OptionsTask):
    name = "adjust"
    plural = "adjustments"
    takes_questions = False
    needs_view = True
    on_page = False
    side_by_side = False
    tolerant = True
    among_images = True
    shuffles_images = False

    @property
    def is_frame(self) -> bool:
        """Whether the row is one frame, as in the method of adjustment, and not a list of frames."""
        return self.settings.response != self.name and self.entry.role == "main"

    @property
    def most_images(self) -> int:
        return super().most_images if self.is_frame else MAX_FRAMES

    @property
    def places(self) -> int:
        return super().places if self.is_frame else 1

    @property
    def options(self) -> Sequence[str]:
        return self.entry.images

    @property
    def passing(self) -> Sequence[str]:
        """The images that count as right. An attention check allows those near its answer too."""
        images, steps = self.entry.images, self.settings.tolerance
        if self.entry.role != "check":
            return self.entry.answer
        if steps is None:
            steps = default_tolerance(SliderRange(0, len(images) - 1, 1), 0)
        targets = [place for place, image in enumerate(images) if image in self.entry.answer]
        return [image for place, image in enumerate(images) if any(abs(place - t) <= steps for t in targets)]

    def check_row(self) -> None:
        if self.entry.frame_ms:
            raise StudyError("an adjustment cannot be animated. Remove frame_ms, and use still images.")
        if not self.is_frame and len(self.entry.images) < 2:
            raise StudyError("an adjustment steps through images: list two or more, with ; between them.")

    def present(self, rng: np.random.Generator) -> Shown:
        images = self.entry.images
        return Shown(Adjust(images, int(rng.integers(len(images)))), captions=self.entry.captions)

    def given(self, answer: Answer) -> list[str]:
        return [self.entry.images[0 if self.is_frame else answer.value[-1]]]

    def is_right(self, given: list[str]) -> bool:
        return given[0] in self.passing

    def score(self, widget: Adjust, answer: Answer) -> Row:
        return super().score(widget, answer) | {"n_adjustments": len(answer.value) - 1}

    def filled(self) -> set[str]:
        return {"n_adjustments"}

    def solution(self, widget: Adjust) -> Sequence[str]:
        return ()

    def simulate(self, widget: Adjust, viewer: Viewer) -> Answer:
        return stepped_to(self.entry.images.index(self.choose(viewer)[0]), widget, viewer)

    def mistake(self, wanted: Sequence[str], rng: np.random.Generator) -> Sequence[str]:
        return super().mistake(self.passing, rng)


def stepped_to(frame: int, widget: Adjust, viewer: Viewer) -> Answer:
    """The answer of a simulated participant who goes straight to a frame."""
    path = widget.path_to(frame)
    return viewer.answer(path, STEP_MS * len(path))
