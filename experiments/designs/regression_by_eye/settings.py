"""The settings, wording and observer of `regression-by-eye`."""

from typing import Annotated, Literal

from pydantic import Field

from experiments.core.interface import BlockWording
from experiments.core.section import Distinct, Section

Chart = Literal["scatter", "line", "area"]
Trend = Literal["line", "quad", "trig"]
Factor = Annotated[float, Field(gt=0, le=20)]


class Settings(Section):
    charts: Distinct[Chart] = Field(("scatter", "line", "area"), min_length=1)
    """How the points are drawn. The others are compared with the first."""
    trends: Distinct[Trend] = Field(("line", "quad", "trig"), min_length=1)
    """Straight, quadratic or half a cosine wave. Each is dealt at random to an equal share of the trials."""
    slopes: Distinct[Annotated[float, Field(ge=-1, le=1)]] = Field(
        (-0.8, -0.4, -0.2, -0.1, 0.1, 0.2, 0.4, 0.8), min_length=2, max_length=20
    )
    """How far the trend rises from left to right, where the chart's square is 1 high."""
    sigmas: Distinct[Annotated[float, Field(ge=0, le=0.2)]] = Field(
        (0.05, 0.1, 0.15, 0.2), min_length=1, max_length=10
    )
    """The SD of the residuals. Everyone meets each chart once with each slope and sigma."""
    data_sets: int = Field(3, ge=1, le=20)
    """The series drawn for each trend, slope and sigma. A trial takes one of them at random."""
    checks: int = Field(4, ge=0, le=20)
    """Further trials that have the true trend drawn in."""
    check_error: float = Field(0.2, gt=0, le=2)
    """The analysis excludes people whose mean absolute error on the checks is above this."""


class Wording(BlockWording):
    instructions: str = (
        "## Find the trend\n\n"
        "You will see charts of values that rise or fall, with some noise. Touch the slider, and a purple "
        "line appears on the chart. Move the slider until that line fits the overall trend as well as it "
        "can, and then submit it.\n\n"
        "The line may be straight or curved. Some charts already have a dashed line: put the purple line "
        "on top of it."
    )
    """Markdown shown before the first trial."""
    prompt: str = "Move the slider until the purple line best fits the trend."
    """The task."""
    falling: str = "Falling"
    """The slider's left end."""
    rising: str = "Rising"
    """The slider's right end."""


class Observer(Section):
    error_sd: float = Field(0.02, ge=0, le=1)
    """The SD of the answers when there are no residuals."""
    error_per_sigma: float = Field(0.7, ge=0, le=10)
    """What each unit of sigma adds to that SD."""
    chart_factors: dict[Chart, Factor] = Field({"scatter": 1.25, "line": 0.9})
    """What the SD is multiplied by in each chart, if not 1."""
    trend_factors: dict[Trend, Factor] = Field({"trig": 1.05})
    """What the standard deviation of the answers is multiplied by for each trend, if not 1."""
    bias: float = Field(0, ge=-1, le=1)
    """A constant error that is added to the slope of every answer."""
    gain: float = Field(1, ge=0, le=3)
    """The slope seen, over the true slope."""
    participant_sd: float = Field(0.3, ge=0, le=2)
    """The SD between participants of the logarithm of their SD. Their gain varies by a fifth of this."""
    item_sd: float = Field(0.15, ge=0, le=2)
    """As participant_sd, between data sets. Each also misleads all alike, by twice this share of the SD."""
    effect_sd: float = Field(0.1, ge=0, le=2)
    """As participant_sd, for a person in each chart, trend and sigma, and for a data set in each chart."""
    lapse: float = Field(0.01, ge=0, le=1)
    """The share of answers that are random."""
