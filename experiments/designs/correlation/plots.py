"""What the two correlation experiments share: their scatterplots, and the simulated observer's offset b."""

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from experiments.core.aspects import Aspect, Counterbalanced
from experiments.core.interface import Column, Experiment, Simulant, Stimulus, seeded
from experiments.core.section import Section
from experiments.core.trial import Calibration, Item
from experiments.trials.ordering import latin_square

GRID = 100
"""Plots are drawn at every hundredth of r. A level is r in hundredths."""

DESIGN = Column("design", "string", "The name of the scatterplot design.")


def level_of(r: float) -> int:
    return round(r * GRID)


def _on_grid(r: float) -> float:
    if abs(r * GRID - level_of(r)) > 1e-6:
        raise ValueError(f"plots are drawn at every 0.01 of r, so {r} must be rounded to two decimals")
    return r


Hundredths = Annotated[float, AfterValidator(_on_grid)]


class PlotDesign(Section):
    name: str = Field("scatterplot", pattern=r"^\w[\w .+-]{0,39}$")
    """What the data and the report call this design."""
    points: int = Field(100, ge=10, le=1000)
    """The number of dots."""
    dot_size: float = Field(3, ge=1, le=16)
    """The dots' diameter in CSS pixels, when the plot is `size` wide."""


class PlotSettings(Section):
    designs: tuple[PlotDesign, ...] = Field((PlotDesign(),), min_length=1, max_length=6)
    """The scatterplot designs to compare, each with a name, a number of points and a dot_size."""
    between: bool = False
    """Give each participant one design. Otherwise each takes all, in a counterbalanced order."""
    calibrate: bool = True
    """Start by matching a bank card and asking for the viewing distance."""
    degrees: float = Field(5, ge=1, le=15)
    """A plot's width in degrees of visual angle, on a screen that this block or an earlier one calibrated."""
    size: int = Field(240, ge=100, le=420)
    """A plot's width in CSS pixels on any other screen."""

    @model_validator(mode="after")
    def _named_apart(self) -> Self:
        names = [design.name for design in self.designs]
        if len(set(names)) < len(names) or "sample" in names:
            raise ValueError("give each of designs a name of its own, other than 'sample'")
        return self

    def design_orders(self) -> list[list[int]]:
        """The designs that a participant takes, for each way of assigning them."""
        count = len(self.designs)
        return [[design] for design in range(count)] if self.between else latin_square(count)

    def aspect(self, orders: Iterable[Sequence[int]]) -> Aspect:
        """Describe the cells by their designs, given each cell's entry of `design_orders`."""
        names = [tuple(self.designs[design].name for design in order) for order in orders]
        looks = {one.name: {one.model_dump_json(exclude={"name"})} for one in self.designs}
        return Aspect("design", "factor" if self.between else "order", names, looks)

    def cell_name(self, order: Sequence[int], *rest: str) -> str:
        designs = [" then ".join(self.designs[i].name for i in order)] if len(self.designs) > 1 else []
        return ", ".join([*designs, *rest])

    def opening(self) -> list[Item]:
        return [Calibration()] if self.calibrate else []

    def plot(self, name: str, design: int, level: int, seed: int) -> Stimulus:
        look = self.designs[design]
        values = {"design": look.name, "r": level / GRID, "points": look.points, "dot_size": look.dot_size}
        return Stimulus(name, values, {"size": self.size, "seed": f"{seed} {name}"})

    def described(self) -> str:
        """The plots, for a methods paragraph."""
        designs = "; ".join(f"{d.name}: {d.points} dots of {d.dot_size:g} px" for d in self.designs)
        if len(self.designs) > 1:
            designs += f", varied {'between' if self.between else 'within'} participants"
        return (
            f"Scatterplots ({designs}) were drawn from a bivariate normal distribution with mean 0.5 "
            "and SD 0.2 of the extent, cut at 2 SD, and had exactly the stated sample correlation. They were "
            f"{self.degrees:g}° wide on a calibrated screen, and otherwise {self.size} CSS pixels."
        )


class PlotObserver(Section):
    b: float = Field(0.9, gt=0, lt=1)
    """The median offset parameter: discrimination would be perfect at r = 1/b."""
    b_sd: float = Field(0.2, ge=0, le=2)
    """The standard deviation, between participants, of b on the logit scale, ln(b / (1 − b))."""
    item_sd: float = Field(0.5, ge=0, le=1)
    """How far plots of one correlation differ in looks, for everyone alike, as a share of the noise's SD."""
    participant_effect_sd: float = Field(0.12, ge=0, le=2)
    """With several designs, the SD of what each adds to a participant's ln k, or in bisection logit b."""

    def own_b(self, who: Simulant, shift: float = 0) -> float:
        """One participant's b, which is the same in both experiments, with `shift` added to its logit."""
        return 1 / (1 + (1 / self.b - 1) * math.exp(-self.b_sd * who.trait("correlation b") - shift))

    def own_effect(self, who: Simulant, design: int, settings: PlotSettings) -> float:
        several = len(settings.designs) > 1
        return self.participant_effect_sd * who.trait(f"correlation design {design}") if several else 0

    def own_noise(self, who: Simulant) -> float:
        """The part of a standard normal error that varies by trial, and not by plot."""
        return math.sqrt(1 - self.item_sd**2) * who.rng.normal()


def points_of(stimulus: Stimulus) -> Any:
    """The (x, y) of a plot's dots."""
    from stimuli.correlation import cloud

    return cloud(stimulus.values["r"], stimulus.values["points"], seeded(stimulus.data["seed"]))


class PlotExperiment(Experiment, Counterbalanced):
    """An experiment whose stimuli are made by `PlotSettings.plot`."""

    condition_column = DESIGN.name

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        from stimuli.correlation import scatterplot

        return scatterplot(points_of(stimulus), stimulus.data["size"], stimulus.values["dot_size"])
