"""Missed trials, whose time ran out: their rows of data, and how they look to an adaptive design."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from experiments.core.errors import AnswerError
from experiments.core.interface import Answered, Experiment, Row
from experiments.core.plain import plain
from experiments.core.questions import Question
from experiments.core.trial import Trial
from experiments.core.widget import Answer
from experiments.study.history import History
from experiments.study.members import checked_call

VERDICTS = ("correct", "attention_passed")
"""A missed trial has these false, if an answer would have filled them. Its other scores are empty."""
ROUNDING_MS = 1


def too_slow(trial: Trial, rt_ms: float) -> bool:
    return trial.time_limit_ms is not None and rt_ms > trial.time_limit_ms + ROUNDING_MS


def time_taken(trial: Trial, rt_ms: float) -> float:
    """How long a trial lasts for someone who needs `rt_ms` to answer it."""
    limit = trial.time_limit_ms or rt_ms
    return limit if trial.fixed_pace else min(rt_ms, limit)


def answer_in_time(trial: Trial, sent: Mapping[str, Any], rt_ms: float) -> Answer | None:
    """Decode the answer that the browser sent, or return None if the trial was missed."""
    if not (sent.get("timed_out") or sent.get("page_failed")):
        answer = trial.response.decode(sent, rt_ms)
        return None if too_slow(trial, rt_ms) else answer
    if sent.get("timed_out") and trial.time_limit_ms is None:
        raise AnswerError("it has no time limit to miss")
    if sent.get("value") is not None or sent.get("fields"):
        raise AnswerError("a miss has no value")
    return None


def missed_row(experiment: Experiment, trial: Trial) -> Row:
    """The row of a trial whose own time limit ran out."""
    if (own := checked_call(experiment, "missed", trial)) is not None:
        return dict(plain(own))
    names = [column.name for column in experiment.codebook()]
    rows = possible_rows(experiment, trial)
    if len(rows) > 1 and (not trial.response.has_value or len(trial.response.sample_values()) > 1):
        row = {key: one for key, one in rows[0].items() if all(other.get(key) == one for other in rows)}
    else:
        pictures = [experiment.catalog[one] for one in trial.images[:1] if isinstance(one, str)]
        known = {**(pictures[0] if pictures else {}), **trial.hidden}
        row = plain({name: known[name] for name in names if name in known})
    for name in VERDICTS:
        if any(one.get(name) is not None for one in rows) if rows else name in names:
            row[name] = False
    return {**dict.fromkeys(names), **row}


def skipped_row(experiment: Experiment, trial: Trial) -> Row:
    """The row of a trial whose own page failed. That makes nobody right or wrong."""
    row = missed_row(experiment, trial)
    return {**row, **{name: None for name in VERDICTS if name in row}, "page_failed": True}


def skipped(row: Mapping[str, Any]) -> bool:
    return row.get("page_failed") is True


def lapsed_row(experiment: Experiment, trial: Trial) -> Row:
    """The row of a trial that the clock of its whole part cut off. Being slow fails no attention check."""
    row = missed_row(experiment, trial)
    return {**row, "attention_passed": None} if "attention_passed" in row else row


def value_of(past: Answered, column: str) -> float | None:
    """Return what a trial adds to a participant's score in `column`, or None if it does not count."""
    value = past.row.get(column)
    if value is None:
        return 0 if past.timed_out and column not in VERDICTS else None
    return float(value)


def as_answered(experiment: Experiment, history: Sequence[Answered]) -> History:
    """Return the history for `adapt`, in which a miss reads as a wrong answer unless `missed` is defined."""

    def filled(past: Answered) -> Answered:
        if not past.timed_out or experiment.missed(past.trial) is not None:
            return past
        rows = possible_rows(experiment, past.trial) or [{}]
        wrong = next((row for row in rows if not row.get("correct")), rows[0])
        known = {key: one for key, one in past.row.items() if one is not None}
        return Answered(past.trial, {**past.row, **wrong, **known}, timed_out=True)

    return History(len(history), lambda first, stop: [filled(past) for past in history[first:stop]])


def possible_rows(experiment: Experiment, trial: Trial) -> list[Row]:
    """Score the widget's sample answers. Columns that are equal in all the rows describe the condition."""
    widget, rows = trial.response, []
    values = widget.sample_values()
    fields = [_fields(question) for question in widget.questions]
    for turn in range(max([len(values), *map(len, fields)]) if values else 0):
        given = {key: one for options in fields for key, one in options[turn % len(options)].items()}
        # Nobody gave this answer, so a design that cannot score it must not hold the run up.
        with suppress(Exception, SystemExit):
            sent = plain(widget.encode(Answer(values[turn % len(values)], given)))
            rows.append(plain(experiment.score(trial, widget.decode(sent, 100 if turn % 2 else 1e6))))
    return rows


def _fields(question: Question) -> list[dict[str, Any]]:
    """Return sample answers to a question, each by column."""
    low, high = question.bounds
    values: list[Any] = [low, min(max(1, low), high), min(max(2, low), high), high]
    if question.type == "text":
        values = ["a", "bb"[: question.max_length]]
    elif question.type == "multiple":
        values = [*([one] for one in question.stored), list(question.stored)]
    elif question.chooses:
        values = list(question.stored)
    elif question.type in ("scale", "matrix"):
        values = list(range(int(low), int(high) + 1))
    if not question.required:
        values.append(None)
    return [dict.fromkeys(question.columns, one) for one in values]
