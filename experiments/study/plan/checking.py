"""Checking, before anyone takes part, that a study will record every column that its plan names."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from analysis.errors import DataError
from analysis.reading.spelling import column_key, nearest
from experiments.core.errors import StudyError
from experiments.core.section import suggest
from experiments.study.plan.recorded import (
    BOOKKEEPING,
    Answers,
    Recorded,
    answers_in,
    locate,
    numbered,
    recorded_by,
)
from experiments.study.plan.scoring import numbers, score_column
from experiments.study.plan.settings import Outcome
from experiments.study.registry import ASIDES
from experiments.study.study import Study

_COLUMN_OF = {
    "accuracy": "correct",
    "time": "rt_ms",
    "bias": "error",
    "rating": "value",
    "choice": "response",
}
"""The column behind each model of a report with no plan."""
_SCORES = " For a test's or a scale's score, add an outcome of that name."


def check_plan(study: Study) -> list[str]:
    """Return a line that describes each outcome. A StudyError has a line for each mistake."""
    plan, blocks, lines, mistakes = study.plan, recorded_by(study), [], []
    for ours, theirs in plan.columns.items():
        renamed = replace(answers_in(blocks, theirs), name=ours)
        blocks = [block.adding([renamed]) if block.has(theirs) else block for block in blocks]
    if plan.min_accuracy is not None and not any(block.has("correct") for block in blocks):
        mistakes.append("analysis.min_accuracy: no block has right answers. Give some, or remove the key.")
    for place, outcome in enumerate(plan.outcomes, 1):
        found = [f"analysis.outcomes[{place}]{one}" for one in _mistakes(outcome, study, blocks)]
        mistakes += found
        lines += [] if found else [_described(outcome, study, blocks)]
    if mistakes:
        raise StudyError("\n".join(mistakes))
    return lines


def _described(outcome: Outcome, study: Study, blocks: Sequence[Recorded]) -> str:
    own, factors = locate(outcome, blocks, study.procedure.between)
    what = f"the mean of {len(outcome.mean_of)} columns" if outcome.mean_of else outcome.columns[0]
    if not outcome.mean_of and len(values := _possible(answers := answers_in(own, what))):
        score = score_column(values, outcome, answers)
        what = f"{what} ({score.scale})" if outcome.equals is None else score.what
    clauses = {"by": factors, "adjusted for": outcome.covariates, "moderated by": outcome.moderators}
    said = "".join(f", {words} {' and '.join(names)}" for words, names in clauses.items() if names)
    if outcome.within:
        said += f", within each {outcome.within}"
    if not factors:
        said += ", with no factors to compare"
    return f"{study.plan.rank(outcome)} '{outcome.name}': {what}, from {numbered(own)}{said}."


def _possible(answers: Answers) -> pd.Series:
    """Return sample values of a column, on which to try the plan."""
    usual: dict[str, Sequence[object]] = {"boolean": [True, False], "text": ["free text"]}
    return pd.Series(answers.options or usual.get(answers.type, ()), dtype=object)


def _mistakes(outcome: Outcome, study: Study, blocks: Sequence[Recorded]) -> Iterator[str]:
    """Yield the mistakes in an outcome. Each message begins with the key that it is about."""

    def unrecorded(key: str, name: str, where: Sequence[Recorded] = blocks, also: Sequence[str] = ()) -> str:
        known = [*also, *dict.fromkeys(one.name for block in where for one in block.columns.values())]
        known = known if nearest(name, known) else [one for one in known if one not in BOOKKEEPING]
        who = "the study" if where is blocks else numbered(where)
        return f".{key}: {who} will not record a column '{name}'. {suggest(name, known)}"

    chosen = [block for block in blocks if block.number == str(outcome.block)] if outcome.block else blocks
    if not chosen:
        yield f".block: block {outcome.block} records nothing. {suggest('', (one.number for one in blocks))}"
        return
    own, factors = locate(outcome, blocks, study.procedure.between)
    if not own:
        key = "mean_of" if outcome.mean_of else "column" if outcome.column else "name"
        meant = _COLUMN_OF.get(outcome.columns[0], "")
        if key != "mean_of" and any(block.has(meant) for block in chosen):
            yield f".{key}: '{outcome.columns[0]}' is not a column. Write column = \"{meant}\"."
        else:
            yield unrecorded(key, outcome.columns[0], chosen)
        return
    answers = answers_in(own, outcome.columns[0])
    if not outcome.mean_of and len(values := _possible(answers)):
        try:
            score_column(values, outcome, answers)
        except DataError as error:
            yield f": {error}"
    personal = [*study.procedure.between, *(name for block in blocks for name in block.between)]
    personal += [name for block in blocks if block.experiment in ASIDES for name in block.columns]
    for name in factors:
        if not any(block.has(name) for block in own) and column_key(name) not in map(column_key, personal):
            yield unrecorded("factors", name, own, study.procedure.between)
        elif (levels := answers_in([*own, *blocks], name)).type == "text":
            yield f".factors: '{name}' is free text, so it has no levels to compare. Remove it."
        elif len(own) == len(levels.options) == 1:
            yield f".factors: '{name}' is always {levels.options[0]}, so nothing can be compared. Remove it."
    if outcome.within and (outcome.within not in factors or len(factors) < 2):
        yield f".within: it must be one of several factors, and they are: {', '.join(factors) or 'none'}."
    if outcome.moderators and not factors:
        yield ".moderators: the outcome has no factors. Add some, or use covariates."
    for key in ("mean_of", "covariates", "moderators"):
        for name in getattr(outcome, key):
            if key != "mean_of" and study.plan.other_outcome(name, outcome):
                continue
            if not any(block.has(name) for block in blocks):
                others = [one.name for one in study.plan.outcomes if one != outcome and key != "mean_of"]
                yield unrecorded(key, name, also=others) + ("" if key == "mean_of" else _SCORES)
            elif not _numeric(answers_in([*own, *blocks], name)):
                mend = "" if key == "mean_of" else ", or make it a factor"
                yield f".{key}: '{name}' will not hold numbers. Give its options numbers as values{mend}."


def _numeric(answers: Answers) -> bool:
    try:
        numbers(_possible(answers), answers)
    except DataError:
        return False
    return answers.type not in ("string", "datetime", "multiple")
