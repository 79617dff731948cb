"""The settings, wording and observer of `proportions`."""

from typing import Annotated, Literal, get_args

from pydantic import Field, field_validator

from experiments.core.interface import BlockWording
from experiments.core.section import Distinct, Section

Chart = Literal[
    "adjacent-bars",
    "aligned-stacks",
    "separate-bars",
    "unaligned-stacks",
    "one-stack",
    "pie",
    "circles",
    "rectangles",
    "treemap",
]
Value = Annotated[float, Field(ge=5, le=60)]
VALUES = [round(10 * 10 ** (i / 12), 2) for i in range(10)]
PAIRS = ((0, 9), (1, 9), (0, 7), (2, 8), (1, 6), (3, 7), (2, 5), (5, 8), (4, 6), (6, 7))
"""Places in `VALUES`. They use every value, and every ratio that two of the values have."""
LOG_ERRORS: dict[Chart, float] = dict(
    zip(get_args(Chart), (1.25, 1.39, 1.56, 1.96, 2.24, 2.2, 2.6, 2.6, 2.5), strict=True)
)


class Settings(Section):
    charts: Distinct[Chart] = Field(get_args(Chart), min_length=1)
    """The kinds of chart. Each is compared with the first in the list."""
    pairs: Distinct[tuple[Value, Value]] = Field(
        tuple((VALUES[i], VALUES[j]) for i, j in PAIRS), min_length=2, max_length=50
    )
    """The smaller and the larger value of each pair. Everyone judges each pair once in each kind of chart."""
    layouts: int = Field(4, ge=1, le=20)
    """The pictures of each pair in each chart, which differ in the other marks. A trial takes one."""
    practice: int = Field(0, ge=0, le=20)
    """Practice trials, after each of which the right answer is given."""

    @field_validator("pairs")
    @classmethod
    def _drawable(cls, pairs: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        for smaller, larger in pairs:
            if smaller >= larger:
                raise ValueError(f"[{smaller:g}, {larger:g}] needs two different values, the smaller first")
            if smaller + larger > 85:
                raise ValueError(
                    f"[{smaller:g}, {larger:g}] does not fit in one stack; keep the sum within 85"
                )
        return pairs


class Wording(BlockWording):
    instructions: str = (
        "## Compare two parts of a chart\n\n"
        "In each chart, two parts are marked **A** and **B**. First say which is smaller. Then type what "
        "percentage the smaller is of the larger. If it is half as large, type 50.\n\n"
        "Compare bars by their height, and slices, circles and rectangles by their area. Make a quick "
        "judgement by eye, and do not measure."
    )
    """Markdown shown before the first trial."""
    prompt: str = "Which is smaller, **A** or **B**?"
    """The first question."""
    percent: str = "What percentage is the smaller of the larger?"
    """The second."""
    feedback: str = "{smaller} is the smaller. It is {percent}% of the larger."
    """After a practice trial."""


class Observer(Section):
    log_errors: dict[Chart, Annotated[float, Field(ge=-3, le=6)]] = LOG_ERRORS
    """About the mean log error in each kind of chart. One that is left out keeps its default."""
    participant_sd: float = Field(0.4, ge=0, le=3)
    """The standard deviation of the log error between participants."""
    item_sd: float = Field(0.25, ge=0, le=3)
    """The standard deviation of the log error between the pairs of values that are judged."""
    effect_sd: float = Field(0.15, ge=0, le=3)
    """The standard deviation of a chart's effect on the log error, between participants and between pairs."""
    lapse: float = Field(0.01, ge=0, le=1)
    """The share of answers that are random."""
