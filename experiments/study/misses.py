"""Trials whose time ran out: their rows, and what an experiment that expects an answer is told of them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from statistics import fmean
from typing import Any

from experiments.core.errors import AnswerError
from experiments.core.interface import Answered, Experiment, Row, seeded
from experiments.core.plain import plain
from experiments.core.plot_area import PlotArea
from experiments.core.questions import Question
from experiments.core.trial import Trial
from experiments.core.widget import Answer, Widget
from experiments.responses.adjust.widget import Adjust
from experiments.responses.arrange.widget import Arrange
from experiments.responses.choice.widget import Choice
from experiments.responses.draw.widget import Draw
from experiments.responses.form.widget import Form
from experiments.responses.order.widget import Order
from experiments.responses.page.widget import PageAnswer
from experiments.responses.pick.widget import Pick
from experiments.responses.point.widget import Point
from experiments.responses.slider.widget import Slider
from experiments.study.history import LazyHistory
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
    """What the browser sent as an answer, or None for a miss."""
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
    if len(rows) > 1 and (isinstance(trial.response, Form) or len(_values(trial.response)) > 1):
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
    """What a trial adds to a person's score in `column`, if it counts. A miss earns nothing."""
    value = past.row.get(column)
    if value is None:
        return 0 if past.timed_out and column not in VERDICTS else None
    return float(value)


class AsAnswered(LazyHistory):
    """A history for `adapt`. Unless the experiment has a `missed` method, a miss reads as a wrong answer."""

    def __init__(self, experiment: Experiment, history: Sequence[Answered]) -> None:
        self._experiment, self._history = experiment, history

    def __len__(self) -> int:
        return len(self._history)

    def _between(self, first: int, stop: int) -> list[Answered]:
        return [self._filled(past) for past in self._history[first:stop]]

    def _filled(self, past: Answered) -> Answered:
        experiment, trial = self._experiment, past.trial
        if not past.timed_out or experiment.missed(trial) is not None:
            return past
        rows = possible_rows(experiment, trial) or [{}]
        wrong = next((row for row in rows if not row.get("correct")), rows[0])
        known = {key: one for key, one in past.row.items() if one is not None}
        return Answered(trial, {**past.row, **wrong, **known}, timed_out=True)


def possible_rows(experiment: Experiment, trial: Trial) -> list[Row]:
    """The rows of answers that differ in every way that answers can. What they share is the condition."""
    widget, rows = trial.response, []
    values = _values(widget)
    fields = [_fields(question) for question in widget.questions]
    for turn in range(max([len(values), *map(len, fields)]) if values else 0):
        given = {key: one for options in fields for key, one in options[turn % len(options)].items()}
        # Nobody gave this answer, so a design that cannot score it must not hold the run up.
        with suppress(Exception, SystemExit):
            sent = plain(widget.encode(Answer(values[turn % len(values)], given)))
            rows.append(plain(experiment.score(trial, widget.decode(sent, 100 if turn % 2 else 1e6))))
    return rows


def _values(widget: Widget) -> list[Any]:
    """Answers that cover what a widget can give."""
    match widget:
        case Choice():
            return widget.values
        case Pick():
            every = list(range(1, len(widget.panels) + 1))
            return [[panel] for panel in every] + [every] * (widget.multiple and len(every) > 1)
        case Adjust():
            return [widget.path_to(frame) for frame in range(len(widget.frames))]
        case Order():
            return [widget.values[n:] + widget.values[:n] for n in range(len(widget.values))]
        case PageAnswer():
            return [dict.fromkeys(widget.fields, one) for one in (1, 2)]
        case Form():
            return [None]
        case Slider():
            return [widget.nearest(widget.min + share * (widget.max - widget.min)) for share in (0, 0.4, 1)]
        case Point():
            middles = [
                widget.area.nearest(*map(fmean, zip(*one, strict=True))) for one in widget.regions.values()
            ]
            places = [*_scattered(widget.area, 12), *middles]
            return [[place] * widget.most for place in places] + [places[: widget.least]]
        case Draw():
            return [widget.nearest(y for _, y in _scattered(widget.area, len(widget.x), n)) for n in range(6)]
        case Arrange():
            return [_scattered(widget.area, len(widget.items), n) for n in range(12)]
    return []


def _scattered(area: PlotArea, count: int, turn: int = 0) -> list[tuple[float, float]]:
    return [area.nearest(*area.at(*shares)) for shares in seeded(turn).random((count, 2)).tolist()]


def _fields(question: Question) -> list[dict[str, Any]]:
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
    values += [None] * (not question.required)
    return [dict.fromkeys(question.columns, one) for one in values]
