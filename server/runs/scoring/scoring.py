"""Scoring one answer, or one missed trial, and making its feedback."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from sqlalchemy import Connection, select

from experiments.core.errors import AnswerError, StudyError
from experiments.core.markup import inline_html
from experiments.core.plain import plain, to_json
from experiments.core.trial import Feedback, Trial
from experiments.core.widget import Answer
from experiments.study.error_guard import ERROR, Guard
from experiments.study.flow import Step, step_from_json
from experiments.study.misses import answer_in_time, lapsed_row, missed_row, skipped_row
from experiments.study.study import Study
from server.storage.schema import steps

LAPSED = (steps.c.timed, steps.c.trial.is_not(None), steps.c.result.is_(None))
"""The SQL conditions that find, among past steps, the trials that were skipped when a part's time ran out."""


def verdict(
    study: Study, step: Step, sent: Mapping[str, Any], guard: Guard, position: int, *, feedback: bool = True
) -> dict[str, Any]:
    """A trial's `rt_ms`, `result` and any `feedback`, whatever the design's code does.

    Raises AnswerError if the widget could not have given the answer. `guard` must have no faults yet.
    """
    trial, experiment = step.item, study.experiments[step.block]
    assert isinstance(trial, Trial)
    values: dict[str, Any] = {"rt_ms": float(sent["rt_ms"])}
    answer, misfit = None, None
    with guard(step.block, "score", position):
        try:
            answer = answer_in_time(trial, sent, values["rt_ms"])
        except AnswerError as error:
            misfit = error
    if misfit:
        raise misfit
    if not (unread := bool(guard.faults)):
        with guard(step.block, "missed" if answer is None else "score", position):
            if answer is None:  # a result with no response time is a miss
                values["rt_ms"] = None
                row = (skipped_row if sent.get("page_failed") else missed_row)(experiment, trial)
            else:
                row = experiment.score(trial, answer)
            if not (result := to_json(row)).startswith("{"):
                raise StudyError(f"score must return a dict, not {type(row).__name__}.")
            values["result"] = result
    if guard.faults:
        values["result"] = to_json({ERROR: guard.faults[0].text})
    if feedback and trial.feedback and not (unread or sent.get("page_failed")):
        with guard(step.block, "feedback", position):
            values["feedback"] = to_json(feedback_on(study, step.block, trial, answer))
    return values


def feedback_on(study: Study, block: int, trial: Trial, answer: Answer | None) -> dict[str, Any]:
    """What the browser is to say after an answer, or after a miss."""
    experiment = study.experiments[block]
    if answer is None and not (experiment.missed(trial) or {}).get("correct"):
        said = Feedback(False, study.procedure.wording.timed_out)
    else:  # an answer, or a trial on which it was right to wait
        said = experiment.feedback(trial, answer or Answer())
    if not isinstance(said, Feedback):
        raise StudyError(f"feedback must return a Feedback, not {type(said).__name__}.")
    told = {"correct": plain(said.correct), "text": str(said.text), "panels": list(map(int, said.panels))}
    html = inline_html(told["text"])
    return {**told, "html": html} if html else told


def lapsed_result(study: Study, step: Step) -> dict[str, Any]:
    """Make the row of a trial that was skipped when its part's time ran out. No such row is stored."""
    assert isinstance(step.item, Trial)
    guard = Guard()
    with guard(step.block, "missed"):
        return lapsed_row(study.experiments[step.block], step.item)
    return {ERROR: guard.faults[0].text}


def lapsed_trials(connect: Callable[[], Connection], who: int, block: int) -> Iterator[Trial]:
    """Yield a finished block's trials that were skipped when time ran out. They are read lazily."""
    query = select(steps.c.spec).where(steps.c.participant_id == who, steps.c.block == block, *LAPSED)
    for spec in connect().scalars(query).all():
        if isinstance(trial := step_from_json(spec).item, Trial):
            yield trial
