"""Turning a column's answers into the numbers that a model takes."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from analysis.errors import DataError
from analysis.reading.amounts import read_number
from analysis.reading.columns import coerce
from analysis.reading.lists import split_list
from analysis.reading.ordering import natural
from analysis.reading.spelling import bare
from experiments.core.questions import OTHER
from experiments.core.section import suggest
from experiments.study.plan.recorded import Answers
from experiments.study.plan.settings import Outcome

MOST_POINTS = 11
"""Whole numbers that span no more points than this are taken to be a rating."""
UNORDERED = (OTHER, "declined")
"""The options that have no place among the others."""


@dataclass(frozen=True)
class Score:
    y: pd.Series
    """NaN where there is no answer."""
    scale: str
    what: str
    how: str = ""
    """Sentences on how it was scored."""
    statements: pd.DataFrame | None = None
    """For a mean of several columns, each of them after any reversal."""


def numbers(values: pd.Series, answers: Answers) -> pd.Series:
    """True counts as 1. Among options that are numbers, one such as "other" counts as no answer."""
    words = [option for option in answers.options if read_number(option, ".") is None]
    if answers.type != "table" and 0 < len(words) < len(answers.options) - 1:
        values = values.mask(values.isin(words))
    try:
        return coerce(values, "number", answers.name)
    except DataError:
        with suppress(DataError):
            return coerce(values, "flag", answers.name).astype(float)
        raise


def score_column(values: pd.Series, outcome: Outcome, answers: Answers) -> Score:
    """An outcome of one column. A DataError says what the plan must add to analyse such answers."""
    if outcome.equals is not None:
        return _share(values, outcome.equals, answers)
    if answers.type in ("text", "multiple"):
        held = "free text" if answers.type == "text" else "several options at once"
        raise DataError(f"'{answers.name}' holds {held}. To analyse the share of one answer, add equals.")
    try:
        y = numbers(values, answers)
    except DataError:
        labels = answers.options or sorted(
            coerce(values, "text", answers.name).dropna().unique(), key=natural
        )
        if outcome.scale in ("number", "log") or sum(read_number(one, ".") is not None for one in labels) > 1:
            raise
        return _of_labels(values, list(labels), outcome, answers)
    possible = sorted(
        (numbers(pd.Series(answers.options), answers) if answers.options else y).dropna().unique()
    )
    scale = outcome.scale or _scale_of(possible, answers)
    if scale == "binary" and not set(possible) <= {0, 1}:
        if len(possible) != 2:
            raise DataError(
                f"A binary outcome has two values, and '{answers.name}' has {len(possible):,}. Add equals, "
                "or choose another scale."
            )
        higher = (y == possible[1]).astype(float).where(y.notna())
        return Score(higher, scale, f"the share of {possible[1]:g} in {answers.name}")
    in_ms = answers.name.endswith("_ms") and not outcome.name.endswith("ms")
    return Score(y, scale, f"{outcome.name} in ms" if in_ms else outcome.name)


def score_mean(table: pd.DataFrame, outcome: Outcome, answers: Mapping[str, Answers]) -> Score:
    """The mean of the numbers in `table`, for each row that has at least half of them."""
    seen = (table.min(axis=None), table.max(axis=None))
    how = f"The score is the mean of {', '.join(outcome.mean_of)}."
    for name in outcome.reversed:
        low, high = answers[name].ends or seen
        source = "its question's ends" if answers[name].ends else "the ends seen in all of these columns"
        table = table.assign(**{name: low + high - table[name]})
        how += f" The column {name} is reversed between {low:g} and {high:g}, {source}."
    answered, asked = table.notna().sum(axis=1), len(table.columns)
    if answered.between(1, asked - 1).any():
        how += " A row that lacks some of them has the mean of the rest, if it has at least half."
    return Score(
        table.mean(axis=1).where(2 * answered >= asked), outcome.scale or "number", outcome.name, how, table
    )


def _scale_of(possible: list[float], answers: Answers) -> str:
    if answers.name.casefold() in ("rt_ms", "choice_ms"):
        return "log"
    if answers.type in ("number", "slider") or answers.name.casefold() == "error":
        return "number"
    if len(possible) == 2 or set(possible) <= {0, 1}:
        return "binary"
    few = possible[-1] - possible[0] < MOST_POINTS and not any(one % 1 for one in possible)
    return "ordinal" if few or (answers.options and len(possible) <= MOST_POINTS) else "number"


def _of_labels(values: pd.Series, labels: list[str], outcome: Outcome, answers: Answers) -> Score:
    scale = outcome.scale
    if scale == "ordinal" and answers.options:
        places = {label: place for place, label in enumerate((o for o in labels if o not in UNORDERED), 1)}
        y = coerce(values, "text", answers.name).map(places).astype(float)
        return Score(y, scale, outcome.name, f"The options count from 1 in their order: {', '.join(places)}.")
    if len(labels) == 2 and scale != "ordinal":
        return _share(values, labels[0], answers)
    ordered = 'set scale = "ordinal"' if answers.options else "replace them with numbers in the table"
    some = ", ".join(one[:40] for one in labels[:8]) + (" and more" if len(labels) > 8 else "")
    raise DataError(
        f"'{answers.name}' holds labels: {some}. For the share of one, add equals = \"{labels[0][:40]}\". "
        f"If they have an order, {ordered}."
    )


def _share(values: pd.Series, wanted: str | bool | float, answers: Answers) -> Score:
    """An answer of several options counts if the wanted one is among them."""
    said = wanted if isinstance(wanted, str) else str(wanted).lower().removesuffix(".0")
    what = f"the share of {said} in {answers.name}"
    if isinstance(wanted, bool):
        return Score((coerce(values, "flag", answers.name) == wanted).astype(float), "binary", what)

    def meets(label: str) -> bool:
        return any(
            bare(one) == bare(wanted) if isinstance(wanted, str) else read_number(one, ".") == wanted
            for one in (label, *split_list(label))
        )

    text = coerce(values, "text", answers.name)
    labels = list(text.dropna().unique())
    if answers.type != "text" and not any(map(meets, [*labels, *answers.options])):
        known = answers.options or sorted({one for label in labels for one in split_list(label)}, key=natural)
        hint = suggest(said, [one[:40] for one in known[:30]])
        raise DataError(f"equals is '{said}', which is not among the values of '{answers.name}'. {hint}")
    return Score(text.map({label: meets(label) for label in labels}).astype(float), "binary", what)
