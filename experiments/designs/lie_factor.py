"""How far does the sine illusion distort a chart? The panel choices of VanderPlas (2015), chapter 3."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from statistics import NormalDist
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.plurals import plural
from experiments.core.interface import (
    BlockWording,
    Column,
    Experiment,
    Person,
    Row,
    Simulant,
    Stimulus,
    seeded,
)
from experiments.core.section import Distinct, Section
from experiments.core.trial import Item, Trial
from experiments.core.widget import Answer
from experiments.responses.pick.widget import Pick
from stimuli.lineup.layout import fractions
from stimuli.sine import geometry

if TYPE_CHECKING:
    from analysis.report.report import Report

PANELS = len(geometry.PANELS)
WeightSet = Annotated[
    tuple[Annotated[float, Field(ge=0, le=3)], ...], Field(min_length=PANELS, max_length=PANELS)
]

TABLE_3_1 = (
    (0.00, 0.20, 0.40, 0.80, 1.25, 1.40),
    (0.00, 0.15, 0.35, 0.80, 1.20, 1.40),
    (0.00, 0.20, 0.40, 0.60, 0.80, 1.00),
    (0.10, 0.30, 0.50, 0.70, 0.90, 1.10),
    (0.05, 0.30, 0.50, 0.65, 0.80, 1.00),
    (0.10, 0.30, 0.55, 0.70, 0.85, 1.00),
    (0.40, 0.60, 0.70, 0.80, 0.90, 1.05),
    (0.35, 0.65, 0.75, 0.85, 0.95, 1.05),
    (0.35, 0.50, 0.60, 0.70, 0.80, 0.95),
    (0.40, 0.55, 0.65, 0.75, 0.85, 1.00),
    (0.50, 0.65, 0.75, 0.80, 0.90, 1.00),
    (0.50, 0.60, 0.70, 0.75, 0.85, 1.00),
)


class Settings(Section):
    other_functions: Distinct[Literal["exponential", "inverse"]] = ("exponential", "inverse")
    """Everyone sees the sine and one of these, counterbalanced. An empty list leaves the sine alone."""
    difficulties: Distinct[Annotated[int, Field(ge=1, le=20)]] = Field((1, 2, 3, 4, 5), min_length=1)
    """A participant sees one set of each of these difficulties for each of their functions."""
    sets: tuple[WeightSet, ...] = Field(TABLE_3_1, min_length=1, max_length=40)
    """The six weights of the y correction in each set. Sets are numbered from 1."""
    set_difficulties: tuple[Annotated[int, Field(ge=0, le=20)], ...] = (0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5)
    """The difficulty of each set. One sine set of difficulty 0, if there is any, opens the run."""
    orders: int = Field(6, ge=1, le=24)
    """How many orders of its panels each set is drawn in. Every six put each weight in each place once."""
    segments: int = Field(50, ge=5, le=100)
    """How many vertical segments a panel has."""
    length: float = Field(1.0, ge=0.25, le=4)
    """The length of an uncorrected segment, in the curve's units."""

    def numbers(self, difficulty: int) -> list[int]:
        """The numbers of the sets of one difficulty."""
        return [number for number, own in enumerate(self.set_difficulties, 1) if own == difficulty]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.set_difficulties) != len(self.sets):
            raise ValueError(
                f"there are {len(self.sets)} sets and {len(self.set_difficulties)} set_difficulties; "
                "give one for each set"
            )
        if empty := [difficulty for difficulty in self.difficulties if not self.numbers(difficulty)]:
            raise ValueError(f"difficulties has {empty[0]}, and set_difficulties gives that to no set")
        if tied := [number for number, weights in enumerate(self.sets, 1) if len(set(weights)) < PANELS]:
            raise ValueError(f"sets: set {tied[0]} has one weight twice, so two panels would be the same")
        return self


class Wording(BlockWording):
    instructions: str = (
        "## Pick the most even curve\n\n"
        "Each screen has six numbered graphs of the same curve, drawn as a band of short lines. The graphs "
        "differ a little in how the size of the band changes along the curve.\n\n"
        "Choose the one in which it **looks** most consistent from end to end. Some screens are hard: go by "
        "your impression, and please do not measure."
    )
    """Markdown shown before the first trial."""
    prompt: str = "In which graph is the size of the curve most consistent?"
    """Above each trial."""


class Observer(Section):
    theta_sine: float = Field(1.30, ge=1, le=4)
    """The lie factor of the sine. With no illusion it is 1."""
    theta_exponential: float = Field(1.29, ge=1, le=4)
    """The lie factor of the exponential."""
    theta_inverse: float = Field(1.14, ge=1, le=4)
    """The lie factor of the inverse."""
    sd_participant: float = Field(0.05, ge=0, le=1)
    """The standard deviation of the lie factor between participants."""
    sigma: float = Field(0.12, ge=0, le=2)
    """The standard deviation from trial to trial, before truncation at 1."""
    item_sd: float = Field(0.04, ge=0, le=1)
    """The standard deviation of the lie factor between one function's sets of panels."""
    participant_effect_sd: float = Field(0.05, ge=0, le=1)
    """The standard deviation of what each function adds to a participant's lie factor."""


class LieFactor(Experiment):
    """Pick the most even of six bands, to measure how far the sine illusion distorts."""

    name = "lie-factor"
    title = "The psychological lie factor of the sine illusion"
    condition_column, item_column = "function", "set"
    columns = (
        Column("function", "string", "The curve: sine, exponential or inverse."),
        Column("set", "integer", "The set of six weights, from 1."),
        Column("chosen", "integer", "The panel that was picked, from 1, row by row."),
        Column("chosen_w", "number", "The weight of the y correction in that panel."),
        Column("chosen_d", "number", "That panel's longest segment, in uncorrected lengths."),
        Column(
            "min_d", "number", "The least such length of the six panels. The lie factor is chosen_d / min_d."
        ),
    )
    demo: ClassVar = {"difficulties": [1, 2, 3], "orders": 1}
    settings: Settings
    wording: Wording
    observer: Observer

    def cells(self) -> Sequence[str]:
        return self.settings.other_functions or ("all",)

    def stimuli(self) -> Iterable[Stimulus]:
        s = self.settings
        for function in ("sine", *s.other_functions):
            difficulties = (0, *s.difficulties) if function == "sine" else s.difficulties
            numbers = [number for difficulty in difficulties for number in s.numbers(difficulty)]
            drawn = {
                w: geometry.segments(geometry.CURVES[function], s.segments, s.length, "y", w)
                for number in numbers
                for w in s.sets[number - 1]
            }
            # One function has one scale, whichever set is shown.
            limits = [round(limit, 6) for limit in geometry.enclosing(drawn.values())]
            data = {"segments": s.segments, "length": s.length, "limits": limits}
            for number in numbers:
                for order, weights in enumerate(self._orders(function, number)):
                    d = [round(drawn[w].longest / s.length, 6) for w in weights]
                    values = {"function": function, "set": number, "w": weights, "d": d}
                    yield Stimulus(f"{function}-{number}-{order}", values, data)

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        from stimuli.sine.drawing import draw_sheet

        curve, data = geometry.CURVES[stimulus.values["function"]], stimulus.data
        panels = [
            geometry.segments(curve, data["segments"], data["length"], "y", w) for w in stimulus.values["w"]
        ]
        return draw_sheet(panels, data["limits"])

    def plan(self, person: Person) -> Sequence[Item]:
        s, rng = self.settings, person.rng("plan")
        functions = ("sine", *s.other_functions[person.cell : person.cell + 1])
        slots = [(function, difficulty) for function in functions for difficulty in s.difficulties]
        opening = [("sine", 0)] if s.numbers(0) else []
        trials = []
        for function, difficulty in opening + [slots[index] for index in rng.permutation(len(slots))]:
            sheet = f"{function}-{rng.choice(s.numbers(difficulty))}-{rng.integers(s.orders)}"
            pick, hidden = Pick(fractions(geometry.PANELS, geometry.SHEET)), self.catalog[sheet]
            trials.append(Trial(self.wording.prompt, pick, [sheet], hidden, layout="beside"))
        return trials

    def score(self, trial: Trial, answer: Answer) -> Row:
        (panel,), sheet = answer.value, trial.hidden
        return {
            "function": sheet["function"],
            "set": sheet["set"],
            "chosen": panel,
            "chosen_w": sheet["w"][panel - 1],
            "chosen_d": sheet["d"][panel - 1],
            "min_d": min(sheet["d"]),
        }

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        """Draw a lie factor from the analysis's truncated normal, and pick the panel nearest to it."""
        o, d = self.observer, np.array(trial.hidden["d"])
        function = trial.hidden["function"]
        wanted = getattr(o, f"theta_{function}") + o.sd_participant * who.trait("theta")
        wanted += who.offset((function, trial.hidden["set"]), function, o.item_sd, 0, o.participant_effect_sd)
        wanted = max(wanted, 1)
        if o.sigma:
            noise = NormalDist(wanted, o.sigma)
            wanted = noise.inv_cdf(who.rng.uniform(max(noise.cdf(1), 1e-12), 1 - 1e-12))
        panel = int(np.argmin(np.abs(d / d.min() - wanted))) + 1
        return Answer([panel], rt_ms=math.exp(0.4 * who.trait("pace")) * who.rng.lognormal(9.5, 0.5))

    def methods(self) -> str:
        s = self.settings
        opening = "one easy sine set and then, " if s.numbers(0) else ""
        others = f" and for the {' or the '.join(s.other_functions)}" if s.other_functions else ""
        balance = " (counterbalanced)" if len(s.other_functions) > 1 else ""
        return (
            f"Each trial showed six panels of {s.segments} vertical segments of length {s.length:g} along "
            "one curve, on shared limits with equal scales. The panels differed in the weight of the linear "
            f"y correction, and each set of weights was drawn in {s.orders} shuffled "
            f"{plural(s.orders, 'order')} (VanderPlas 2015, chapter 3). Participants were asked "
            f"“{self.wording.prompt}” Each saw {opening}in random order, one set at each difficulty "
            f"({', '.join(map(str, s.difficulties))}) for the sine{others}{balance}."
        )

    def _orders(self, function: str, number: int) -> list[list[float]]:
        """A set's weights in each of its orders: the rows of shuffled Latin squares."""
        rng, rows = seeded(self.seed, "orders", function, number), []
        for _ in range(math.ceil(self.settings.orders / PANELS)):
            weights, places = rng.permutation(self.settings.sets[number - 1]), rng.permutation(PANELS)
            rows += [weights[(places + shift) % PANELS].tolist() for shift in range(PANELS)]
        return rows[: self.settings.orders]

    @classmethod
    def analyze(cls, report: "Report") -> None:
        from analysis.designs.lie_factor import analyze

        analyze(report, [_panels(Settings(**block)) for block in report.blocks or [{}]])


@lru_cache(maxsize=8)
def _panels(s: Settings) -> dict[tuple[str, int], list[float]]:
    """The longest segment of each panel of each set. The analysis works out chance from them."""
    return {
        (function, number): [
            geometry.segments(curve, s.segments, s.length, "y", w).longest / s.length for w in weights
        ]
        for function, curve in geometry.CURVES.items()
        for number, weights in enumerate(s.sets, 1)
    }
