"""The `effects` tables of a study file, and the interface through which a design simulates them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from experiments.core.interface import Simulant
from experiments.core.section import Section
from experiments.core.trial import Trial
from experiments.core.widget import Answer

LARGEST = 1e9
MOST_TERMS = 100
NO, YES = "0", "1"

Decided = Mapping[str, Any]
"""By each `Variable.key` that effects have decided, a number or else the options that will do."""


class Effects(Section):
    """The table of one outcome. Any further key is a factor, a covariate, or several joined by colons."""

    model_config = ConfigDict(extra="allow")

    baseline: float | None = Field(None, ge=-LARGEST, le=LARGEST)
    """The mean or the share where every factor is at its baseline, for a typical person and item."""
    noise_sd: float | None = Field(None, gt=0, le=LARGEST)
    """The SD from one answer to the next, in the answer's units, or of its natural logarithm for a log
    outcome. By default a fifth of the question's range."""
    participant_sd: float | None = Field(None, ge=0, le=LARGEST)
    """The SD between participants, in the answer's units, or in logs or log odds where effects are ratios.
    This and the next three follow the keys of [blocks.observer] by default."""
    item_sd: float | None = Field(None, ge=0, le=LARGEST)
    """The SD between items."""
    item_effect_sd: float | None = Field(None, ge=0, le=LARGEST)
    """The SD, between items, of each condition's effect."""
    participant_effect_sd: float | None = Field(None, ge=0, le=LARGEST)
    """The SD, between participants, of each condition's effect."""

    @model_validator(mode="before")
    @classmethod
    def _read(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            raise ValueError("give each outcome a table of its own, such as [blocks.observer.effects.rating]")
        if len(given) > MOST_TERMS:
            raise ValueError(f"it has {len(given):,} keys, and may have {MOST_TERMS}")
        return {key: one if key in cls.model_fields else _term(key, one) for key, one in given.items()}

    @property
    def terms(self) -> dict[str, float | dict[str, float]]:
        """A slope, or an effect for each of some levels."""
        return self.model_extra or {}


def _term(key: str, value: Any) -> float | dict[str, float]:
    def levels(table: Mapping[str, Any], before: str = "") -> Iterator[tuple[str, Any]]:
        # TOML reads the level 0.5 as a table 0 with a key 5.
        for level, one in table.items():
            yield from (
                levels(one, f"{before}{level}.") if isinstance(one, Mapping) else [(f"{before}{level}", one)]
            )

    by_level = dict(levels(value)) if isinstance(value, Mapping) else None
    for one in [value] if by_level is None else by_level.values():
        if isinstance(one, bool) or not isinstance(one, int | float) or not abs(one) <= LARGEST:
            raise ValueError(
                f"{key} has {one!r:.40}. Give a factor a number for each level, as in "
                "chart = { pie = 0.5 }, and a covariate one number. Write numbers without quotes, "
                "and below a billion"
            )
    return value if by_level is None else by_level


@dataclass(frozen=True)
class Variable:
    """A part of an answer that an effect can determine. Only one variable of each `slot` can be set."""

    slot: str
    options: tuple[str, ...] = ()
    """All that it can be, if it is not any number from `low` to `high`."""
    low: float = -math.inf
    high: float = math.inf
    middle: float | None = None
    """The default baseline, if not the middle of the range."""
    sd: float | None = None
    """The default noise, if not a share of the range."""
    kind: Literal["number", "time", "flag", "labels"] = "number"
    """Labels are options that need not stand for numbers."""
    by_default: bool = False
    """Whether the observer's other keys make it differ between conditions."""
    sense: str = ""
    """Which reading of the slot it is, such as whether the response is correct."""

    @property
    def key(self) -> str:
        return f"{self.slot} {self.sense}".strip()


class Situation(NamedTuple):
    """The levels, covariates, item and condition of a trial, which determine the effects on it."""

    values: Mapping[str, str]
    """By column, its levels of factors and its covariates."""
    item: str = ""
    condition: str = ""


class Variation(NamedTuple):
    """Standard deviations, named as the keys of `Effects`."""

    participant_sd: float = 0
    item_sd: float = 0
    item_effect_sd: float = 0
    participant_effect_sd: float = 0


class Decidable:
    """A design whose observer has the key `effects`."""

    def variables(self) -> Mapping[str, Variable]:
        """Return the variables that effects can act on, by the columns that record them."""
        raise NotImplementedError

    def unplanned_models(self) -> Mapping[str, Variable]:
        """Return the variables by their model names in a report without a plan, where those differ."""
        return {}

    def situations(self) -> Mapping[int, Situation]:
        """Return the situation of each trial that is analysed, by a key of the design's own."""
        return {0: Situation({})}

    def situation_of(self, trial: Trial) -> int:
        """Return a trial's key in `situations`. A key that is not there means that no effect applies."""
        return 0

    def variation(self, keys: str) -> Variation:
        """The default SDs, from the observer's keys that begin with `keys`."""
        return Variation()

    def observe_decided(self, trial: Trial, who: Simulant, decided: Decided) -> Answer:
        """Simulate an answer as `observe` does, using the values that effects have `decided`."""
        raise NotImplementedError


def one_of(wanted: Sequence[str], offered: Sequence[str], rng: np.random.Generator) -> str:
    """A `wanted` option at random. A trial that offers none of them gets any other."""
    fitting = [option for option in offered if option in wanted] or offered
    return fitting[int(rng.random() * len(fitting))]
