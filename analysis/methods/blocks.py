"""The rows and conditions of one block, and how a report names and shows that block's results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from analysis.methods.comparison_figures import dot_plot
from analysis.methods.comparisons import Compared, compare_conditions
from analysis.methods.effects import MOST_FINDINGS
from analysis.methods.wording import number, quoted
from analysis.models.intervals import Interval
from analysis.reading.ordering import in_order
from analysis.report.report import Estimate, Report


@dataclass(frozen=True)
class Block:
    report: Report
    rows: pd.DataFrame
    """The rows have the columns participant and condition, and may have item."""
    number: str = ""
    """Empty for the experiment's only block."""
    factors: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each condition's level of each factor. It has no columns unless factors were named."""
    baselines: Sequence[str] = ()
    """The first of these that is a condition is the baseline. Otherwise it is the first in natural order."""

    def model(self, name: str) -> str:
        return f"block{self.number}/{name}" if self.number else name

    def title(self, text: str) -> str:
        return f"Block {self.number}: {text}" if self.number else text

    def conditions(self, rows: pd.DataFrame) -> list[str]:
        """Return the conditions that occur in `rows`, with the baseline first."""
        present = set(rows["condition"].unique())
        return in_order(present, [name for name in self.baselines if name in present][:1])

    def record(self, model: str, term: str, found: Interval, label: str, **how: Any) -> Estimate:
        return self.report.estimate(self.model(model), term, *found, label=label, **how)

    def listed(self, what: str, found: Mapping[str, Estimate], form: str = ".3g") -> None:
        """Add a finding that gives one value for each condition."""
        if len(found) == 1:
            self.report.finding(self.title(f"{what} is {quoted(next(iter(found.values())), form, '; ')}."))
        elif len(found) <= MOST_FINDINGS:
            values = ", ".join(f"{number(one.estimate, form)} for {name}" for name, one in found.items())
            self.report.finding(self.title(f"{what} is {values}."))

    def compare(
        self, model: str, what: str, rows: pd.DataFrame, scale: Literal["linear", "log", "binary"], **how: Any
    ) -> Compared:
        """Compare the column y of `rows` between their conditions."""
        return compare_conditions(
            self.report,
            self.model(model),
            rows,
            "y",
            what=what,
            scale=scale,
            order=self.conditions(rows),
            factors=self.factors.reindex(rows["condition"]).set_axis(rows.index),
            prefix=self.title(""),
            **how,
        )

    def dots(self, name: str, axis: str, own: pd.Series, found: Mapping[str, Estimate]) -> None:
        """Plot each condition's estimate beside the values `own`, which are by condition and participant."""
        dot_plot(self.report, self.model(name), f"{axis} by condition", found, own, axis)


def items_of(rows: pd.DataFrame) -> pd.Series:
    """Return each row's item. A row that names no item is identified by its picture."""
    items, images = (rows.get(name, pd.Series(None, rows.index, object)) for name in ("item", "image"))
    return items.where(items.notna(), "image " + images.astype("string")).astype(object)


def with_time_outs(block: Block) -> pd.DataFrame:
    """Return the block's rows, with timed-out trials that have a right answer scored as wrong."""
    rows = block.rows
    late = rows.get("timed_out", pd.Series(False, rows.index)).fillna(False).astype(bool)
    if "correct" in rows and rows["correct"].notna().any():
        keyed = rows["answer"].notna() if "answer" in rows else True
        if (unscored := late & keyed & rows["correct"].isna()).any():
            rows = rows.assign(correct=rows["correct"].mask(unscored, False))
            said = f"{unscored.sum():,} of {len(rows):,} trials timed out with no score, and count as wrong."
            block.report.note(block.title(said))
    return rows.assign(timed_out=late)
