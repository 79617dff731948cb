"""The settings, wording and observer of `you-draw-it`."""

from typing import Annotated, Literal

from pydantic import Field

from experiments.core.interface import BlockWording
from experiments.core.section import Distinct, Section

Dataset = Literal["S", "F", "V", "N"]


class Settings(Section):
    datasets: Distinct[Dataset] = Field(("S", "F", "V", "N"), min_length=1)
    """S has little noise, F much, V is steep and N falls. The others are compared with the first."""
    samples: int = Field(100, ge=1, le=1000)
    """How often the data sets are simulated and drawn. A participant gets one sample at random."""
    practice: int = Field(2, ge=0, le=10)
    """The practice plots, which are the same for everyone."""


class Wording(BlockWording):
    instructions: str = (
        "## Draw the trend\n\n"
        "You will see charts of scattered points. On each, draw the straight line that you think fits the "
        "points best, by dragging across the chart.\n\n"
        "The part that you have still to draw is shaded yellow. To change a stretch of your line, draw over "
        "it. Your line need not be perfectly smooth."
    )
    """Markdown shown before the first trial."""
    prompt: str = "Draw the line that best fits the points, across the whole yellow area."
    """The task."""
    after_practice: str = "## That was the practice\n\nThe next charts count. Go on when you are ready."
    """Markdown after the practice plots."""


class Observer(Section):
    lean: float = Field(0.8, ge=-5, le=5)
    """Where the mean drawn slope lies: 0 is least squares, and 1 is the principal axis."""
    leans: dict[Dataset, Annotated[float, Field(ge=-5, le=5)]] = Field({})
    """A different lean for some data sets, given by their names."""
    participant_sd: float = Field(0.4, ge=0, le=5)
    """The SD of the lean between participants, and half as much again within a data set."""
    item_sd: float = Field(0.01, ge=0, le=1)
    """The SD between plots of the slope that everyone sees, for each unit of the points' SD."""
    slope_sd: float = Field(0.025, ge=0, le=1)
    """The SD of one drawing's slope, for each unit of the points' SD."""
    wobble: float = Field(0.15, ge=0, le=5)
    """How far the hand strays from a straight line, in units of y."""
