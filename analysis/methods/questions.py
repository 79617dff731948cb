"""Comparing the answers to a block's questions between its conditions, as one family of tests."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from analysis.errors import DataError, NotEstimable
from analysis.methods.blocks import NO_CLAIM, Block, Quantity, Result, claims, line, measure, some_of
from analysis.methods.effects import only_these
from analysis.methods.wording import first_few
from analysis.reading.amounts import read_number
from analysis.reading.columns import coerce, find_column, has_column
from analysis.reading.lists import split_list
from analysis.reading.ordering import natural
from analysis.report.exclusions import missed

Question = Mapping[str, Any]
"""A question's keys in a study file. Only name and type are needed, and the options of a choice."""
NUMERIC = ("scale", "number", "slider", "matrix")
MOST_OPTIONS = 13
"""Twelve, and the option that has a text field."""
MOST_PLOTS = 12
METHOD = (
    "The answers to questions were treated as numbers where they are numbers, and otherwise as the share of "
    "each option. Their p-values were adjusted by Holm's method over all of a block's questions together."
)


class Asked(NamedTuple):
    """One question's answers, as the quantities to compare. If there are none, `about` gives the reason."""

    name: str
    quantities: Sequence[Quantity] = ()
    about: str = ""
    chosen: pd.Series | None = None
    """Each option that was chosen, by the index of its row."""


def columns_of(question: Question) -> dict[str, str]:
    """Map each column that holds a question's answers to the text that asked for it."""
    name, rows = question["name"], question.get("rows", ())
    ends = question.get("row_names") or range(1, len(rows) + 1)
    return {f"{name}_{end}": row for end, row in zip(ends, rows, strict=True)} or {
        name: question.get("text", "")
    }


def later_rows(question: Question) -> list[Question]:
    """Return a matrix question without its first row, which is the response. Other questions give nothing."""
    ends = [column.removeprefix(f"{question['name']}_") for column in columns_of(question)][1:]
    return [{**question, "rows": question["rows"][1:], "row_names": ends, "partly": True}] if ends else []


def numbers_of(options: Sequence[str], coded: bool = False) -> dict[str, float]:
    """The number that each option stands for, or none if they are not a scale.

    Two numbers may be mere labels, unless they are `coded` as values. Among values, a word such as
    "unsure" stands apart from the scale.
    """
    numbers = {one: number for one in options if (number := read_number(one, ".")) is not None}
    words = [one for one in options if one not in numbers]
    if coded and not any(re.search(r"\d", word) for word in words):
        return numbers if len(numbers) > max(len(words), 1) else {}
    return numbers if len(numbers) > 2 and not words else {}


def guessed(name: str, answers: pd.Series) -> Question:
    """Infer a question's type and options from its answers, where no study file states them."""
    given = sorted(answers.dropna().unique(), key=natural)
    if numbers_of(given):
        return {"name": name, "type": "number", "options": given}
    few = 1 < len(given) <= min(MOST_OPTIONS, answers.count() / 2) and not any(";" in one for one in given)
    return {"name": name, "type": "single" if few else "text", "options": given}


def shares(
    model: str, chosen: pd.Series, options: Sequence[str], several: bool = False, of: str = ""
) -> list[Quantity]:
    """The first option's share under the name `model`, and each other's as `model=OPTION`.

    The second of two options adds nothing, unless `several` may be chosen.
    """
    found = []
    for place, option in enumerate(options if several or len(options) > 2 else options[:1]):
        y = (chosen == unicodedata.normalize("NFC", option).strip()).groupby(level=0).any().astype(float)
        if not place or y.any():
            name = f"{model}={option}" if place else model
            title = f'{of} = "{option}"' if of else f'Choice of "{option}"'
            axis = f"Share of {title}" if of else f'Share choosing "{option}"'
            found.append(Quantity(name, title, axis, y, "binary"))
    return found


def free_model(block: Block, name: str, taken: Collection[str] = ()) -> str:
    """Return a model name for a question: its own name, or `question:NAME` if a model already has that."""
    used = name in (*taken, "sample") or any(e.model == block.model(name) for e in block.report.estimates)
    return f"question:{name}" if used else name


def asked(block: Block, questions: Sequence[Question], taken: Collection[str] = ()) -> list[Asked]:
    """Read the questions that the plan does not analyse. `taken` are the names of models still to come."""
    found = []
    for question in questions:
        name = question["name"]
        columns = {
            c: text for c, text in columns_of(question).items() if c not in block.report.planned_columns
        }
        if columns:
            try:
                found.append(_read(block, question, columns, taken))
            except DataError:  # as when a later version changed the question's type
                found.append(Asked(name, about="not all of its answers are numbers"))
        found += typed(block, question)
    return found


def typed(block: Block, question: Question) -> list[Asked]:
    """The text that was typed beside a question's last option, if any was."""
    column = f"{question['name']}_other"
    given = question.get("other") and column in block.rows and block.rows[column].count()
    return [Asked(column, about="free text")] if given else []


def _read(block: Block, question: Question, columns: Mapping[str, str], taken: Collection[str]) -> Asked:
    name, kind, rows = question["name"], question["type"], block.rows
    if kind == "text":
        return Asked(name, about="free text")
    cells = {column: rows[find_column(rows, column)] for column in columns if has_column(rows, column)}
    cells = {column: own for column, own in cells.items() if own.notna().any()}
    if not cells:
        return Asked(name, about="no answers")
    if kind in NUMERIC:
        quantities = [
            Quantity(
                free_model(block, column, taken), column, f"Mean of {column}", coerce(own, "number", column)
            )
            for column, own in cells.items()
        ]
        listed = [f"{column}: {columns[column]}" for column in cells if kind == "matrix"]
        partly = question.get("partly") or len(columns) < len(question.get("rows", ()))
        return Asked(
            f"the rest of {name}" if partly else name, quantities, "; ".join(listed) or columns[name]
        )
    model, about, several = free_model(block, name, taken), columns[name], kind == "multiple"
    options = question.get("values") or question["options"]
    answers = coerce(cells[name], "text", name)
    if several and not question.get("required", True) and not question.get("show_if"):
        answers = answers.mask(answers.isna() & ~missed(rows), "(none)")
    chosen = answers.dropna().map(split_list).explode() if several else answers.dropna()
    chosen = chosen.str.normalize("NFC").str.strip()
    if not several and numbers_of(options, bool(question.get("values"))):
        y = chosen.map({one: read_number(one, ".") for one in chosen.unique()}).astype(float)
        if y.hasnans:
            about += f" The mean leaves out {y.isna().sum():,} answers that are not numbers."
        return Asked(name, [Quantity(model, name, f"Mean of {name}", y)] if y.count() else [], about, chosen)
    options = [*options, "other"] if question.get("other") else options
    if len(options) > MOST_OPTIONS:
        return Asked(name, about=f"more than {MOST_OPTIONS} options")
    return Asked(name, shares(model, chosen, options, several, name), about, chosen)


def count_choices(block: Block, caption: str, chosen: pd.Series) -> None:
    """Add a table of how often each answer was given in each condition."""
    counts = pd.crosstab(chosen.to_numpy(), block.rows["condition"].loc[chosen.index].to_numpy())
    counts = counts.loc[sorted(counts.index, key=natural), block.conditions(block.rows.loc[chosen.index])]
    block.report.table(caption, counts.rename_axis("Response").reset_index(allow_duplicates=True))


def compare_questions(block: Block, questions: Sequence[Asked]) -> list[Asked]:
    """Give each question a section, and each clear effect a finding. Returns those not analysed."""
    report, results = block.report, dict[str, list[Result]]()
    plot = sum(len(question.quantities) for question in questions) <= MOST_PLOTS
    left = [question for question in questions if not question.quantities]
    for question in (question for question in questions if question.quantities):
        with report.part(block.title(f"Answers to {question.name}")):
            if question.about:
                report.text(question.about.strip())
            if question.chosen is not None:
                count_choices(block, "How often each answer was given", question.chosen)
            for one in question.quantities:
                try:
                    own = measure(
                        block,
                        one,
                        family=block.model("further questions"),
                        plot=plot and one.scale != "binary",
                    )
                    results.setdefault(question.name, []).append(own)
                except NotEstimable as reason:
                    report.text(f"{one.title} is not compared: {reason}")
        tested = any(e.estimate.p is not None for own in results.get(question.name, ()) for e in own.effects)
        if not tested and block.rows["condition"].nunique() > 1:
            results.pop(question.name, None)
            left.append(
                Asked(question.name, about="too few answers, or too alike, to compare the conditions")
            )
    _summarise(block, results)
    if results:
        report.method(METHOD)
    return left


def _summarise(block: Block, results: Mapping[str, list[Result]]) -> None:
    unclear = []
    for name, own in results.items():
        said = [claim for one in own for claim in claims(one)]
        if len(own) == 1 and (said or len(results) == 1 or not own[0].effects):
            block.report.finding(block.title(line(own[0])))
        elif said:
            scope = only_these(all(one.generalises for one in own))
            block.report.finding(block.title(f"{some_of(said)}.{scope}"))
        elif any(one.effects for one in own):
            unclear.append(name)
    if unclear:
        block.report.finding(block.title(f"There is {NO_CLAIM} in the answers to {first_few(unclear)}."))


def note_unanalysed(block: Block, left: Sequence[Asked]) -> None:
    """Name, in one note, the answers that were recorded and not analysed."""
    reasons: dict[str, list[str]] = {}
    for one in left:
        reasons.setdefault(one.about, []).append(one.name)
    if reasons:
        listed = "; ".join(f"{first_few(names)} ({why})" for why, names in reasons.items())
        block.report.note(block.title(f"Not analysed: {listed}."))
