"""A row that is answered by picking panels of its image."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from experiments.core.simulation.effects import Variable
from experiments.core.trial import Feedback
from experiments.core.widget import Answer
from experiments.responses.options import OptionsTask
from experiments.responses.pick.widget import Pick
from experiments.responses.task import TaskSettings
from experiments.responses.viewer import Viewer

Fraction = Annotated[float, Field(ge=0, le=1)]
Side = Annotated[int, Field(ge=1, le=10)]


class Settings(TaskSettings):
    grid: tuple[Side, Side] | None = None
    """For "pick": the [rows, columns] of equal panels that fill the image."""
    panels: tuple[tuple[Fraction, Fraction, Fraction, Fraction], ...] = Field((), max_length=100)
    """For "pick", in place of grid: each panel's [left, top, width, height] as fractions of the image."""
    multiple: bool = False
    """For "pick": allow several panels."""


class PickTask(OptionsTask):
    name = "pick"
    plural = "picks"
    needs_view = True
    on_page = False
    most_images = 1
    settings: Settings

    @classmethod
    def check_settings(cls, settings: Settings) -> None:
        if (settings.grid is None) == (not settings.panels):
            raise ValueError('response = "pick" needs either grid = [rows, columns] or panels')
        if any(not w * h or x + w > 1.001 or y + h > 1.001 for x, y, w, h in settings.panels):
            raise ValueError("each of panels is [left, top, width, height], and must lie within the image")

    @property
    def panels(self) -> list[tuple[float, float, float, float]]:
        """The panels' boxes. Those of a grid run along its rows."""
        rows, columns = self.settings.grid or (0, 0)
        even = [(x / columns, y / rows, 1 / columns, 1 / rows) for y in range(rows) for x in range(columns)]
        return even or list(self.settings.panels)

    @property
    def options(self) -> Sequence[str]:
        return [str(panel + 1) for panel in range(len(self.panels))]

    @property
    def several(self) -> bool:
        return self.settings.multiple

    def widget(self, rng: np.random.Generator) -> Pick:
        return Pick(self.panels, self.several, self.settings.questions)

    def feedback(self, right: bool, solution: str) -> Feedback:
        outlined = [int(panel) for panel in self.entry.answer if solution]
        return replace(super().feedback(right, solution), panels=outlined)

    def simulate(self, widget: Pick, viewer: Viewer) -> Answer:
        return viewer.answer([int(panel) for panel in self.choose(viewer)])

    def variable(self) -> Variable:
        return Variable("response", tuple(self.options), kind="labels")

    def offered(self) -> object:
        return self.several, self.panels
