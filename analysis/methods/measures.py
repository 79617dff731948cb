"""Analysing one measure of a block: its mean in each condition, their comparison, and a summary sentence."""

from collections.abc import Collection
from contextlib import suppress
from functools import partial
from typing import Literal, NamedTuple

import pandas as pd

from analysis.errors import NotEstimable
from analysis.methods.blocks import Block
from analysis.methods.comparisons import SCALES
from analysis.methods.effects import Effect, only_these
from analysis.methods.wording import quoted
from analysis.models.comparison import compare
from analysis.report.report import Estimate

MOST_QUOTED = 3
"""A line of the summary quotes this many results, and counts the rest."""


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
    return [_phrase(result, effect) for effect in result.effects if effect.estimate.clear]


def _phrase(result: Result, effect: Effect) -> str:
    if effect.estimate.term.startswith("test:"):
        return f"{result.quantity.title}: a clear {effect.words} ({effect.estimate.p_text})"
    brief = effect._replace(statistic=effect.statistic.removesuffix(" in shares"))
    return f"{result.quantity.title}, {brief.claim}"


def no_claim(result: Result) -> str:
    """Return the phrase for a result that has no clear effect."""
    if any(effect.estimate.term.startswith("test:") for effect in result.effects):
        return "no clear main effect or interaction"
    return f"no clear difference from {next(iter(result.means))}"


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
    if len(others) == 1 and not result.effects[0].estimate.term.startswith("test:"):
        said = _phrase(result, result.effects[0])
    else:
        said = some_of(claims(result)) or f"{one.title}: {no_claim(result)}"
    return f"{said}.{only_these(result.generalises)}"
