"""The keys of `[analysis]` and of `[[analysis.outcomes]]`."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from analysis.reading.spelling import column_key
from analysis.terms import GENERAL
from experiments.core.section import Section, suggest

Name = Annotated[str, Field(min_length=1, max_length=200)]
_RULES = ("finishers_only", "min_accuracy", "min_rt_ms", "max_rt_ms")


class Outcome(Section):
    """One measure that the report is to analyse. The first is the primary outcome."""

    name: str = Field(min_length=1, max_length=64)
    """The model's name in estimates.csv."""
    column: Name | None = None
    """The column that holds the outcome. By default it is the outcome's name."""
    block: int | None = Field(None, ge=1)
    """The block whose rows to use, from 1. By default, every block that records the column."""
    equals: str | bool | float | None = None
    """Analyse the share of answers that have this value."""
    mean_of: tuple[Name, ...] = Field((), max_length=100)
    """In place of column: the columns whose mean is a scale's score. Cronbach's alpha is reported."""
    reversed: tuple[Name, ...] = ()
    """Those of mean_of that are scored from the other end."""
    scale: Literal["number", "log", "binary", "ordinal"] | None = None
    """How the outcome is modelled. By default it follows the question's type or the column's values."""
    factors: tuple[Name, ...] | None = Field(None, max_length=4)
    """The columns whose levels are compared. By default they are the study's factors."""
    contrasts: Literal["baseline", "pairs"] = "baseline"
    """Compare each level with its factor's baseline, or every pair of levels."""
    within: Name | None = None
    """One of factors. The others are compared at each of its levels, and not averaged over it."""
    covariates: tuple[Name, ...] = Field((), max_length=10)
    """Numeric columns of the trial, the item or the person to adjust for, or the names of other outcomes."""
    moderators: tuple[Name, ...] = Field((), max_length=4)
    """As covariates, but each may also change the effect of the factors."""

    @property
    def columns(self) -> tuple[str, ...]:
        """Those from which it is scored."""
        return self.mean_of or (self.column or self.name,)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The covariates and the moderators, each once."""
        moderating = set(map(column_key, self.moderators))
        return (*(name for name in self.covariates if column_key(name) not in moderating), *self.moderators)

    @model_validator(mode="before")
    @classmethod
    def _placed(cls, given: Any) -> Any:
        if isinstance(given, str):
            raise ValueError(
                f'write each outcome as a line [[analysis.outcomes]], and below it name = "{given}"'
            )
        if isinstance(given, dict) and (stray := [key for key in given if key in _RULES]):
            raise ValueError(f"{stray[0]} is for all outcomes. Move it above them, under a line [analysis]")
        return given

    @field_validator("name")
    @classmethod
    def _usable(cls, name: str) -> str:
        if re.search(r"[/\x00-\x1f]|^\s|\s$", name):
            raise ValueError("a name cannot hold a / or a line break, or begin or end with a space")
        if name.endswith(GENERAL):
            raise ValueError(
                f"a name that ends in {GENERAL} is for results about items in general. Choose another"
            )
        if name.casefold() == "sample":
            raise ValueError(
                "estimates.csv has the numbers of trials and people under 'sample'. Choose another"
            )
        return name

    @field_validator("equals", mode="before")
    @classmethod
    def _single(cls, given: Any) -> Any:
        if not isinstance(given, str | int | float | None):
            raise ValueError('should be one value, such as "pay", 3 or true')
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("mean_of", "reversed", "factors", "covariates", "moderators"):
            if twice := _repeated(getattr(self, key) or ()):
                raise ValueError(f"{key} has '{twice}' twice. Remove one")
        if stray := [name for name in self.reversed if name not in self.mean_of]:
            raise ValueError(
                f"reversed has '{stray[0]}', and mean_of does not. {suggest(stray[0], self.mean_of)}"
            )
        factors = self.factors or ()
        if self.within and self.factors is not None and self.within not in factors:
            raise ValueError(
                f"within is '{self.within}', which is not in factors. {suggest(self.within, factors)}"
            )
        both = _repeated((*factors, *self.predictors))
        itself = _repeated((*self.columns, *factors, *self.predictors))
        for mistaken, mend in (
            (self.column and self.mean_of, "give column or mean_of, not both"),
            (len(self.mean_of) == 1, "mean_of needs two columns or more. For one, use column"),
            (self.mean_of and self.equals is not None, "equals is for one column. Remove it, or mean_of"),
            (
                self.mean_of and self.scale in ("binary", "ordinal"),
                f"the mean of several columns is a number, and cannot be {self.scale}. Remove scale",
            ),
            (
                self.equals is not None and self.scale not in (None, "binary"),
                f"equals makes a binary outcome, and scale is '{self.scale}'. Remove one of them",
            ),
            (
                self.within and len(factors) == 1,
                "within needs a second factor to compare. Add one to factors",
            ),
            (self.moderators and self.factors == (), "moderators need factors. Without any, use covariates"),
            (both, f"'{both}' cannot be both a factor and a covariate or moderator. Remove it from one"),
            (
                itself,
                f"'{itself}' is the outcome, so it cannot also explain it. For the same column of another "
                "block, add an outcome with that block and a name of its own, and list that name here",
            ),
        ):
            if mistaken:
                raise ValueError(mend)
        return self


class Plan(Section):
    """What the report is to analyse, and whom it leaves out. A change to it makes no new version."""

    finishers_only: bool = True
    """Leave out people who did not finish, by the column status if the table has one."""
    min_accuracy: float | None = Field(None, ge=0, le=1)
    """Leave out people whose share of right answers is below this."""
    min_rt_ms: float | None = Field(None, ge=0)
    """Leave out trials that were answered faster than this."""
    max_rt_ms: float | None = Field(None, gt=0)
    """Leave out trials that were answered more slowly than this."""
    columns: dict[Name, Name] = Field(default_factory=dict)
    """Another tool's names for ours, as in { participant = "workerId" }."""
    outcomes: tuple[Outcome, ...] = Field((), max_length=50)
    """The measures to analyse."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if twice := _repeated(outcome.name for outcome in self.outcomes):
            raise ValueError(f"two outcomes are called '{twice}'. Give each a name of its own")
        if self.max_rt_ms is not None and (self.min_rt_ms or 0) >= self.max_rt_ms:
            raise ValueError("min_rt_ms is not below max_rt_ms, so no trial would be left")
        return self

    def rank(self, outcome: Outcome) -> str:
        return "Primary outcome" if outcome == self.outcomes[0] else "Outcome"

    def other_outcome(self, name: str, asking: Outcome) -> Outcome | None:
        """The outcome that a covariate of `asking` stands for, if it is not a column."""
        return next((one for one in self.outcomes if one.name == name and one != asking), None)


def _repeated(names: Iterable[str]) -> str | None:
    """The first name that an earlier one matches, whatever their letter case and separators."""
    seen = set()
    for name in names:
        if (key := column_key(name)) in seen:
            return name
        seen.add(key)
    return None
