"""One measure of a block by condition: its means, their comparison, and its line in the summary."""

from collections.abc import Collection
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from analysis.errors import NotEstimable
from analysis.methods.blocks import Block
from analysis.methods.telling import ONLY_THESE, quoted
from analysis.models.comparison import compare
from analysis.models.logistic import Interval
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
    null: float | None = None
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
    effects: list[Estimate]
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
    y = np.log(rows["y"]) if one.scale == "log" else rows["y"]
    plain = compare(
        y - (one.null or 0),
        rows["condition"],
        participants=rows["participant"],
        items=rows.get("item"),
        mixed=False,
    )
    means = {}
    for name in conditions:
        found, test = plain.observed(name), {}
        if name in one.tested:
            with suppress(NotEstimable):
                tested = plain.only(name).mean(name)
                found = tested.interval
                test = {
                    "null": one.null,
                    "p": tested.p,
                    "family": f"{model} means" if len(conditions) > 1 else None,
                }
        alone = main and len(conditions) == 1
        means[name] = block.record(
            one.model, f"mean:{name}", _on_scale(found, one), f"{one.axis}: {name}", main=alone, **test
        )
    shown = {name: _interval(mean) for name, mean in means.items()}
    if plot:
        own = y.groupby([rows["condition"], rows["participant"]]).mean()
        block.dots(one.model, one.axis, np.exp(own) if one.scale == "log" else own, shown)
    if len(conditions) == 1 or not compared:
        if not plain.generalises:
            report.text("The interval is over participants, and is about these stimuli only.")
        return Result(one, means, [], plain.generalises)
    if main:
        block.listed(_subject(one), shown, one.form)
    before = len(report.parts[-1].content)
    how = {"main": main, "axis": one.axis, "family": family, "findings": main}
    generalises = block.compare(one.model, one.title, rows, one.scale, **how).generalises
    made = [e for e in report.parts[-1].content[before:] if isinstance(e, Estimate) and e.model == model]
    tests = [e for e in made if e.term.startswith("test:") and len(block.factors.columns) > 1]
    contrasts = [e for e in made if e.term.startswith(("difference:", "ratio:"))]
    return Result(one, means, tests or contrasts, generalises)


def _on_scale(found: Interval, one: Quantity) -> Interval:
    low, high = (0, 1) if one.scale == "binary" else (-np.inf, np.inf)
    value, lower, upper = (
        None if end is None else min(max(end + (one.null or 0), low), high)
        for end in (found.value, found.lower, found.upper)
    )
    moved = Interval(value or 0.0, found.se, lower, upper)
    return moved.exp() if one.scale == "log" else moved


def _interval(found: Estimate) -> Interval:
    return Interval(found.estimate, found.se, found.lower, found.upper)


def _subject(one: Quantity) -> str:
    return f"The {one.axis[0].lower()}{one.axis[1:]}"


def evidence(found: Estimate, form: str = ".3g") -> str:
    """An estimate with its interval, and its test if it has one."""
    return quoted(_interval(found), form, found.p_text * (found.p is not None))


def claims(result: Result) -> list[str]:
    """A phrase for each clear effect. Ask once its family of tests is complete."""
    return [_phrase(result, effect) for effect in result.effects if effect.clear]


def _phrase(result: Result, effect: Estimate) -> str:
    (kind, name), one = effect.term.split(":", 1), result.quantity
    if kind == "test":
        name = f"{name.replace(':', ' × ')} interaction" if ":" in name else f"main effect of {name}"
        return f"{one.title}: a clear {name} ({effect.p_text})"
    kind = "an odds ratio" if (kind, one.scale) == ("ratio", "binary") else f"a {kind}"
    verdict = ("no clear difference", "clearly higher", "clearly lower")[effect.side]
    baseline = next(iter(result.means))
    return f"{one.title}, {name} against {baseline}: {verdict}, with {kind} of {evidence(effect)}"


def no_claim(result: Result) -> str:
    """What is said of a result that has no clear effect."""
    if any(effect.term.startswith("test:") for effect in result.effects):
        return "no clear main effect or interaction"
    return f"no clear difference from {next(iter(result.means))}"


def some_of(phrases: list[str]) -> str:
    rest = len(phrases) - MOST_QUOTED
    return "; ".join(phrases[:MOST_QUOTED]) + f"; and {rest} more in its section" * (rest > 0)


def line(result: Result) -> str:
    """The result in one sentence, or none if nothing was estimated that could be said in one."""
    one, (first, *others) = result.quantity, result.means.values()
    if not others:
        side = ("not clearly different from", "clearly above", "clearly below")[first.side]
        verdict = f", which is {side} {first.null:.0%}" if first.p is not None and first.null else ""
        said = f"{_subject(one)} is {evidence(first, one.form)}{verdict}."
        return said + ONLY_THESE * (first.p is not None and not result.generalises)
    if all(effect.p is None for effect in result.effects):
        return ""
    if len(others) == 1 and not result.effects[0].term.startswith("test:"):
        said = _phrase(result, result.effects[0])
    else:
        said = some_of(claims(result)) or f"{one.title}: {no_claim(result)}"
    return f"{said}." + ONLY_THESE * (not result.generalises)
