"""The keys of `[analysis]` and of `[[analysis.outcomes]]`."""

from typing import Literal

from pydantic import Field

from experiments.core.section import Section


class Outcome(Section):
    """One measure that the report is to analyse. The first is the primary outcome."""

    name: str = Field(pattern=r"^[^/\r\n]{1,64}$")
    """The model's name in estimates.csv."""
    column: str | None = None
    """The column that holds the outcome. By default it is the outcome's name."""
    block: int | None = Field(None, ge=1)
    """The block whose rows to use, from 1. By default, every block that records the column."""
    equals: str | bool | float | None = None
    """Analyse the share of answers that have this value."""
    mean_of: tuple[str, ...] = Field((), max_length=100)
    """In place of column: the columns whose mean is a scale's score. Cronbach's alpha is reported."""
    reversed: tuple[str, ...] = ()
    """Those of mean_of that are scored from the other end."""
    scale: Literal["number", "log", "binary", "ordinal"] | None = None
    """How the outcome is modelled. By default it follows the question's type or the column's values."""
    factors: tuple[str, ...] | None = Field(None, max_length=4)
    """The columns whose levels are compared. By default they are the study's factors."""
    contrasts: Literal["baseline", "pairs"] = "baseline"
    """Compare each level with its factor's baseline, or every pair of levels."""
    within: str | None = None
    """One of factors. The others are compared at each of its levels, and not averaged over it."""
    covariates: tuple[str, ...] = Field((), max_length=10)
    """Numeric columns of the trial, the item or the person to adjust for, or the names of other outcomes."""
    moderators: tuple[str, ...] = Field((), max_length=4)
    """As covariates, but each may also change the effect of the factors."""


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
    columns: dict[str, str] = Field(default_factory=dict)
    """Another tool's names for ours, as in { participant = "workerId" }."""
    outcomes: tuple[Outcome, ...] = Field((), max_length=50)
    """The measures to analyse."""
