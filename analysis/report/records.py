"""The contents of a report: estimates, tables, figures, sections, exclusion counts and models for R."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import pandas as pd

from analysis.models.intervals import Interval
from analysis.models.multiplicity import ALPHA

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Estimate:
    """One row of `estimates.csv`."""

    model: str
    term: str
    estimate: float
    se: float | None = None
    lower: float | None = None
    upper: float | None = None
    label: str = ""
    published: float | None = None
    main: bool = False
    null: float | None = None
    p: float | None = None
    family: str | None = None
    p_adjusted: float | None = None
    """It rises as tests join the family, so read it after the last of them is recorded."""
    printed: float | str | None = None
    """What the paper prints, where `published` corrects a misprint."""
    basis: str = ""
    """For a comparison of conditions, its model in words."""
    general: bool | None = None
    """For such a comparison, whether it reaches beyond the items that were shown."""

    @property
    def tested(self) -> bool:
        """Whether it can be clear, which takes a p-value or a value that means no effect."""
        return self.p_adjusted is not None or self.null is not None

    @property
    def interval(self) -> Interval:
        return Interval(self.estimate, self.se, self.lower, self.upper)

    @property
    def clear(self) -> bool:
        """Whether to claim an effect: by the adjusted p-value, or without one, by the interval and `null`."""
        if self.p_adjusted is not None:
            return self.p_adjusted < ALPHA
        if self.null is None or self.lower is None or self.upper is None:
            return False
        return not self.lower <= self.null <= self.upper

    @property
    def side(self) -> int:
        """1 or −1 if the estimate is clearly above or below `null`, else 0."""
        return self.clear * (1 if self.estimate > (self.null or 0) else -1)

    @property
    def p_text(self) -> str:
        """The adjusted p-value for a sentence, such as "Holm-adjusted p = 0.012"."""
        if (p := self.p_adjusted) is None:
            return "no test"
        size = "< 0.001" if p < 0.001 else f"= {p:.3f}" if p < 0.1 else f"= {p:.2f}"
        if p < ALPHA <= round(p, 3):
            size = f"< {ALPHA}"
        return f"p {size}" if self.family is None else f"Holm-adjusted p {size}"


@dataclass(frozen=True)
class Removed:
    """The numbers of trials and participants that one exclusion rule removed."""

    rule: str
    trials: int
    participants: int


@dataclass(frozen=True)
class Table:
    caption: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    draw: Callable[["Figure"], object]
    size: tuple[float, float]


@dataclass
class Part:
    """One section of the report."""

    title: str
    content: list[str | Estimate | Table | Plot] = field(default_factory=list)


@dataclass(frozen=True)
class Refit:
    """A model for `analysis.R` to fit again."""

    model: str
    rows: pd.DataFrame
    formula: str
    family: Literal["gaussian", "binomial", "ordinal"]
    sum_contrasts: bool
    comment: str
    contrasts: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """By term, a weight for each combination of the fixed factors' levels that occurs, in their order."""

    def __post_init__(self) -> None:
        # The formula is the one thing that the script runs, so it may name columns and call nothing.
        plain = re.fullmatch(r"[A-Za-z0-9_ ~+*:|()-]+", self.formula)
        if not plain or re.search(r"[\w)] *\(|::", self.formula) or self.formula.count("~") != 1:
            raise ValueError(f"The formula {self.formula!r} may hold only column names and ~ + - * : | ( ).")
        if absent := [name for name in self.columns if name not in self.rows]:
            raise ValueError(f"The formula {self.formula!r} names {absent[0]}, which is not a column.")
        if self.family not in ("gaussian", "binomial", "ordinal"):
            raise ValueError(f"The family should be gaussian, binomial or ordinal, not {self.family!r}.")

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(re.findall(r"[A-Za-z][A-Za-z0-9_]*", self.formula)))
