"""Analysing one block of a study without a plan: each measure's means, comparisons and summary sentence."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

import pandas as pd

from analysis.errors import NotEstimable
from analysis.methods.comparison_figures import dot_plot
from analysis.methods.comparisons import SCALES, Compared, compare_conditions
from analysis.methods.effects import MOST_FINDINGS, Effect, only_these
from analysis.methods.wording import number, quoted
from analysis.models.comparison import compare
from analysis.models.intervals import Interval
from analysis.reading.ordering import in_order
from analysis.report.report import Estimate, Report

NO_CLAIM = "no clear effect of the conditions"
MOST_QUOTED = 3
"""A line of the summary quotes this many results, and counts the rest."""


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


class Quantity(NamedTuple):
    model: str
    title: str
    axis: str
    y: pd.Series
    """By the index of the block's rows, and missing where a row has no value."""
    scale: Literal["linear", "log", "binary"] = "linear"
    null: float = 0
    """A value against which the means of the conditions `tested` are each tested."""
    tested: Collection[str] = ()
    about: str = ""
    """What its section says first."""

    @property
    def form(self) -> str:
        return ".1%" if self.scale == "binary" else ".3g"


class Result(NamedTuple):
    quantity: Quantity
    means: dict[str, Estimate]
    """By condition, the baseline first."""
    effects: list[Effect]
    """The main effects and interactions where there are several factors, and otherwise the comparisons."""
    generalises: bool


def measure(
    block: Block,
    one: Quantity,
    *,
    main: bool = False,
    family: str = "",
    compared: bool = True,
    plot: bool = True,
) -> Result:
    """Fill the report's current part. Only the `main` measure's comparisons become findings."""
    report, rows = block.report, block.rows.assign(y=one.y).dropna(subset="y")
    conditions, model = block.conditions(rows), block.model(one.model)
    if one.about:
        report.text(one.about)
    over = partial(compare, participants=rows["participant"], items=rows.get("item"), mixed=False)
    plain = over(rows["y"], rows["condition"], family=SCALES[one.scale])
    means, alone = {}, len(conditions) == 1
    for name in conditions:
        found, test = plain.observed(name), {}
        if name in one.tested:
            with suppress(NotEstimable):
                tested = over(rows["y"] - one.null, rows["condition"]).only(name).mean(name)
                found = plain.as_answers(tested.interval.shifted(one.null))
                test = {"null": one.null, "p": tested.p, "family": None if alone else f"{model} means"}
        label = f"{one.axis}: {name}"
        means[name] = block.record(one.model, f"mean:{name}", found, label, main=main and alone, **test)
    if plot:
        own = plain.family.means(rows["y"], [rows["condition"], rows["participant"]])
        block.dots(one.model, one.axis, own, means)
    if alone or not compared:
        if not plain.generalises:
            report.text("The interval is over participants, and is about these stimuli only.")
        return Result(one, means, [], plain.generalises)
    if main:
        block.listed(_subject(one), means, one.form)
    how = {"main": main, "axis": one.axis, "family": family, "findings": main}
    return Result(one, means, *block.compare(one.model, one.title, rows, one.scale, **how))


def _subject(one: Quantity) -> str:
    return f"The {one.axis[0].lower()}{one.axis[1:]}"


def claims(result: Result) -> list[str]:
    """Return a phrase for each clear effect. Call it once every test in the family has been recorded."""
    return [one.claim(result.quantity.title) for one in result.effects if one.estimate.clear]


def some_of(phrases: list[str]) -> str:
    listed, rest = "; ".join(phrases[:MOST_QUOTED]), len(phrases) - MOST_QUOTED
    return f"{listed}; and {rest} more in its section" if rest > 0 else listed


def line(result: Result) -> str:
    """Sum up the result in one sentence. The sentence is empty if nothing was tested."""
    one, (first, *others) = result.quantity, result.means.values()
    if not others:
        side = ("not clearly different from", "clearly above", "clearly below")[first.side]
        verdict = f", which is {side} {first.null:.0%}" if first.p is not None and first.null else ""
        said = f"{_subject(one)} is {quoted(first, one.form, '; ')}{verdict}."
        return said + only_these(first.p is None or result.generalises)
    if all(effect.estimate.p is None for effect in result.effects):
        return ""
    if len(others) == 1 and not result.effects[0].is_test:
        said = result.effects[0].claim(one.title)
    else:
        said = some_of(claims(result)) or f"{one.title}: {NO_CLAIM}"
    return f"{said}.{only_these(result.generalises)}"
