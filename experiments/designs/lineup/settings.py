"""The settings, wording and observer of `lineup`."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from experiments.core.section import Distinct, Section, TableOptions, suggest
from experiments.trials.methods.lineup import LineupWording
from stimuli.lineup.layout import MAX_PANELS, PlotType

NULLS = ("permute", "residuals", "distribution")
Family = Literal["normal", "lognormal", "exponential", "gamma", "uniform", "poisson"]
ResidualMethod = Literal["rotate", "bootstrap"]
Name = Annotated[str, Field(min_length=1, max_length=300)]


class Hypothesis(TableOptions):
    """The columns to show and the null hypothesis, for `perceptlab lineup` and a study file alike."""

    table: Name
    """Your data: a CSV, TSV, xlsx or Parquet file, relative to the study file."""
    x: Name
    """The horizontal column: numbers, dates or groups. Without y, the numbers whose distribution is shown."""
    y: Name | None = None
    """The column of numbers to set against x."""
    group: Name | None = None
    """A column that colours the points of a scatter plot."""
    null: Name
    """How null panels are made: "permute", "residuals", "distribution", or a Python file that defines
    null(data, rng)."""
    permute: Name | None = None
    """For "permute": the column to shuffle, if not y."""
    residuals: ResidualMethod = "rotate"
    """For "residuals": "rotate" the residuals of a linear model of y on x, or "bootstrap" from that model."""
    covariates: tuple[Name, ...] = Field((), max_length=50)
    """For "residuals": the model's other predictors."""
    distribution: Family = "normal"
    """For "distribution": normal, lognormal, exponential, gamma, uniform or poisson."""
    panels: int = Field(20, ge=4, le=MAX_PANELS)
    """Panels in a lineup, the real data among them."""
    day_first: bool | None = None
    """Whether a date such as 03/04/2024 starts with the day. Needed only if an error asks for it."""

    @field_validator("null")
    @classmethod
    def _known(cls, null: str) -> str:
        if null not in NULLS and not null.endswith(".py"):
            raise ValueError(f"'{null}' is neither a method nor a .py file. {suggest(null, NULLS)}")
        return null

    @model_validator(mode="after")
    def _fits_the_null(self) -> Self:
        for key in (*NULLS, "covariates"):
            needs = key if key in NULLS else "residuals"
            if getattr(self, key) != Hypothesis.model_fields[key].default and self.null != needs:
                raise ValueError(f"{key} has no effect unless null is {needs}. Change one of them.")
        if self.null == "residuals" and self.y is None:
            raise ValueError("the residuals are those of a model of y on x, so y is needed too.")
        return self


class Settings(Hypothesis):
    plots: Distinct[PlotType] = ()
    """The competing designs: scatter, box, density, histogram, dot, swarm, jitter, violin, qq-line, qq-band
    or qq-rotated. Each is compared with the first. [] is one design, chosen by the columns' types."""
    by: Name | None = None
    """A column that splits the table into data sets, each with lineups of its own."""
    replicates: int = Field(3, ge=1, le=20)
    """Lineups of each data set, each with new nulls. A participant sees only one of them."""
    rorschach: int = Field(1, ge=0, le=10)
    """Lineups of nulls only that each participant judges too. They show how much people agree by chance."""


class Wording(LineupWording):
    instructions: str = (
        "## Find the odd plot\n\n"
        "Each screen has a set of numbered plots. Find the one that differs most from the rest, and click it "
        "or type its number. If none stands out, make your best guess."
    )
    """Markdown shown before the first trial."""


class Observer(Section):
    detection: tuple[Annotated[float, Field(ge=0, le=1)], ...] = Field((0.3, 0.6), min_length=1)
    """For each of plots in turn, a typical participant's chance of spotting the real data. The last value
    serves for any further plots, so one value means no difference between designs."""
    sd_participant: float = Field(0.5, ge=0, le=5)
    """The spread of the log odds of that chance between participants."""
    alpha: float = Field(1, ge=0.01, le=1000)
    """How evenly a lineup's panels attract those who guess. Below 1, a few panels get most guesses."""
    seconds: float = Field(20, gt=0, le=600)
    """The median time for a lineup."""
    item_sd: float = Field(1.1, ge=0, le=5)
    """With by, the spread of the log odds of detection between data sets."""
    item_effect_sd: float = Field(0.8, ge=0, le=5)
    """With by, the spread of what each plot adds to a data set's log odds, around its mean effect."""
    participant_effect_sd: float = Field(0.3, ge=0, le=5)
    """The spread of what each plot adds to a participant's log odds."""
