"""The settings, wording and observer of `gestalt-lineup`."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from experiments.core.section import Distinct, Section
from experiments.trials.methods.lineup import LineupWording
from stimuli.lineup.layout import MAX_PANELS, Marker

Aesthetic = Literal[
    "plain",
    "color",
    "shape",
    "trend",
    "color+shape",
    "color+ellipse",
    "color+trend",
    "trend+error",
    "color+shape+ellipse",
    "color+ellipse+trend+error",
]
Spreads = Annotated[tuple[Annotated[float, Field(ge=0.05, le=2)], ...], Field(min_length=1, max_length=5)]
Color = Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")]
Percent = Annotated[float, Field(ge=0, le=100)]
MAX_DATA_SETS = 300


class Settings(Section):
    k: Distinct[Annotated[int, Field(ge=3, le=6)]] = Field((3, 5), min_length=1)
    """The numbers of clusters, called K, that the scatter plots may have."""
    points_per_cluster: int = Field(15, ge=8, le=30)
    """A panel has this many points, times K."""
    sd_trend: Spreads = (0.25, 0.35, 0.45)
    """The scatter about the trend line, from easy to hard."""
    sd_cluster: dict[int, Spreads] = Field({3: (0.25, 0.3, 0.35), 5: (0.2, 0.25, 0.3)})
    """For each K, the scatter about the cluster centres, from easy to hard."""
    replicates: int = Field(3, ge=1, le=50)
    """Data sets for each combination of K, sd_trend and sd_cluster."""
    mixture: float = Field(0.5, gt=0, lt=1)
    """The chance that a null panel's point comes from the clusters, not the trend."""
    percentiles: tuple[Percent, Percent] = (20, 80)
    """Keep a data set only if its targets' strengths and its nulls' greatest lie between these."""
    even_groups: bool = True
    """Groups as even in nulls as in targets. False restores the paper's, where tiny ones lose ellipses."""
    panels: int = Field(20, ge=4, le=MAX_PANELS)
    """Panels in a lineup, the two targets among them."""
    aesthetics: Distinct[Aesthetic] = Field(get_args(Aesthetic), min_length=2)
    """The designs to compare. A participant sees each once."""
    palette: dict[int, tuple[Color, ...]] = Field(
        {3: ("#1f77b4", "#d62728", "#bcbd22"), 5: ("#2ca02c", "#d62728", "#8c564b", "#e377c2", "#17becf")}
    )
    """For each K, the groups' colours. The paper's five put red beside green, which some people confuse."""
    shapes: dict[int, tuple[Marker, ...]] = Field(
        {3: ("circle", "plus", "triangle"), 5: ("circle", "square", "plus", "asterisk", "down-triangle")}
    )
    """For each number of clusters, the shapes with which the groups' points are drawn."""
    examples: int = Field(10, ge=0, le=20)
    """The most single-target examples shown before consent. 0 shows none."""
    examples_needed: int = Field(2, ge=1, le=20)
    """How many examples must be right."""

    @property
    def difficulties(self) -> int:
        return len(self.sd_trend) * len(self.sd_cluster[self.k[0]])

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for k in self.k:
            if k not in self.sd_cluster:
                raise ValueError(f"sd_cluster has no entry for K = {k}; add {k} = [0.25, 0.3, 0.35]")
            if len(self.sd_cluster[k]) != len(self.sd_cluster[self.k[0]]):
                raise ValueError("sd_cluster needs equally many values for each K")
            for name in ("palette", "shapes"):
                if len(getattr(self, name).get(k, ())) != k:
                    raise ValueError(f"{name} needs an entry for K = {k} with {k} values")
        count = self.difficulties * len(self.k) * self.replicates
        if count < len(self.aesthetics):
            raise ValueError(
                f"{len(self.aesthetics)} aesthetics need as many data sets, since nobody sees one twice, and "
                f"these settings make {count}; raise replicates"
            )
        if count > MAX_DATA_SETS:
            raise ValueError(f"these settings make {count} data sets, and the limit is {MAX_DATA_SETS}")
        if self.percentiles[1] - self.percentiles[0] < 20:
            raise ValueError("the second of percentiles must be at least 20 above the first")
        if 0 < self.examples < self.examples_needed:
            raise ValueError("examples_needed is above examples, so nobody could pass")
        return self


class Wording(LineupWording):
    instructions: str = (
        "## Find the odd plot\n\n"
        "Each screen has a set of numbered plots. Find the plot that differs most from the rest, and click "
        "it or type its number. If you cannot decide between some, you may pick more than one.\n\n"
        "Then say in a few words what makes it different, and how sure you are."
    )
    """Markdown shown before the first trial."""
    examples: str = (
        "## Try the task first\n\nYou will see sets of numbered plots. In each set, one plot differs from "
        "the rest: click it, or type its number. Once you have found {needed}, you can decide whether to "
        "take part. These answers are not recorded."
    )
    """Markdown shown before the examples. {needed} stands for examples_needed."""
    right: str = "Yes, plot {panel} is the different one."
    """Shown after a right answer to an example."""
    wrong: str = "The different one is plot {panel}."
    """Shown after a wrong answer to an example."""


LogOdds = Annotated[float, Field(ge=-10, le=10)]


class Observer(Section):
    found: float = Field(0.83, ge=0, le=1)
    """The chance that a participant picks one of the two target panels, and not a decoy."""
    intercept: LogOdds = 1.2
    """The log odds that the target found in a plain lineup is the clusters."""
    effects: dict[Aesthetic, LogOdds] = Field(
        {
            "color": 0.3,
            "shape": 0.25,
            "trend": 0.1,
            "color+shape": 0.3,
            "color+ellipse": 0.45,
            "color+trend": 0.45,
            "trend+error": -0.65,
            "color+shape+ellipse": 0.6,
            "color+ellipse+trend+error": -0.5,
        }
    )
    """What each aesthetic adds to the intercept. One left out adds nothing, so {} is no effect at all."""
    sd_participant: float = Field(1.1, ge=0, le=5)
    """The standard deviation, between participants, of the log odds of picking the clusters."""
    sd_dataset: float = Field(1.7, ge=0, le=5)
    """The standard deviation, between data sets, of the log odds of picking the clusters."""
    both: float = Field(0.01, ge=0, le=1)
    """The chance that someone who found the clusters picks the trend too."""
    seconds: float = Field(25, gt=0, le=600)
    """The median time for a plain lineup."""
    first_trial: float = Field(0.23, ge=-2, le=2)
    """What the first trial adds to the log of the time."""
    time_per_feature: float = Field(0.08, ge=-1, le=1)
    """What each feature of an aesthetic adds to the log of the time."""
    item_effect_sd: float = Field(0.55, ge=0, le=5)
    """The spread of what each aesthetic adds to a data set's log odds, around its mean effect."""
    participant_effect_sd: float = Field(0.3, ge=0, le=5)
    """The standard deviation, between participants, of each aesthetic's effect on the log odds."""
    time_item_sd: float = Field(0.12, ge=0, le=2)
    """The spread of the log of the time between data sets."""
    time_item_effect_sd: float = Field(0.06, ge=0, le=2)
    """The spread of what each aesthetic adds to a data set's log time."""
