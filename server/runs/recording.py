"""Storing a batch of a participant's events and advancing their run, in one transaction."""

import json
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, bindparam, func, select

from experiments.core.errors import AnswerError
from experiments.core.interface import Answered
from experiments.core.plain import plain, to_json
from experiments.core.trial import Calibration, Trial
from experiments.study.flow import Step, step_from_json
from experiments.study.versions.answer_keys import to_score
from server.errors import Refusal
from server.recruiters.base import Exit
from server.runs import clocks, input_summary, limits, planning
from server.runs.admission import arrival_of
from server.runs.messages import Calibrated, Event, Given, Sync, parse, too_deep
from server.runs.open_runs import CURRENT_STEP, OpenRuns
from server.runs.scoring import answer_keys, faults, scoring
from server.storage.prepared import Prepared
from server.storage.schema import events, now_ms, participants, steps
from server.storage.store import Store
from server.storage.versions import Versions
from server.studies import lookup

RETURNING = frozenset({"load", "focus", "visible"})
"""After these, a page may be about to show a trial that another page has shown."""
STARTING = frozenset({"show", "resume", "answer"})
"""These events start a stopped clock, since they show that the participant can work."""
STOPPING = frozenset({"wait", "leave"})
"""These events may stop the clock, since the participant may be unable to work."""

_LAST_SEQ = select(func.max(events.c.seq)).where(
    events.c.participant_id == bindparam("who"), events.c.page == bindparam("page")
)
_SO_FAR = select(steps.c.viewings, steps.c.answer).where(
    steps.c.participant_id == bindparam("who"), steps.c.position == bindparam("at")
)
_RUN = Prepared(
    select(*participants.c["id", "study_id", "version_id", "kind", "status", "recruiter", "code"])
    .add_columns(*participants.c["cell", "seed", "position", "steps", "block", "block_answers"])
    .add_columns(participants.c.withdrawn, steps.c.spec)
    .select_from(participants)
    .outerjoin(steps, CURRENT_STEP)
    .where(participants.c.pseudonym == bindparam("pseudonym"))
)


def _unknown_run() -> Refusal:
    return Refusal(404, "no_run", "This link does not belong to a run. Please open the study's link again.")


def run_of(store: Store, connection: Connection, token: str) -> Any:
    """Return the row of the participant whose token this is."""
    if run := _RUN.first(connection, {"pseudonym": store.keys.pseudonym_of(token) or ""}):
        return run
    raise _unknown_run()


def sync(store: Store, token: str, message: Sync) -> dict[str, Any]:
    """Store each new event once, and tell the page where the run stands. A refusal changes nothing."""
    pseudonym = store.keys.pseudonym_of(token)
    if pseudonym is None:
        raise _unknown_run()
    return store.db.write_together(_apply, (store.versions, pseudonym, message))


def exit_of(connection: Connection, run: Any) -> Exit:
    """Return how an ended run goes back to its recruiter. A withdrawal counts as declined consent."""
    if run.kind != "real":
        return Exit(run.kind.upper() if run.status == "finished" else None)
    recruiter = lookup.by_id(connection, run.study_id).recruiter(run.recruiter)
    arrival = arrival_of(connection, run.id)
    if run.status == "withdrawn":
        return recruiter.leave("no_consent", arrival, None)
    return recruiter.leave(run.status, arrival, run.code)


def _apply(connection: Connection, batches: list[tuple[Versions, str, Sync]]) -> list[dict[str, Any]]:
    held = OpenRuns(connection, [pseudonym for _, pseudonym, _ in batches])
    replies = [Recorder(held, versions, pseudonym).apply(message) for versions, pseudonym, message in batches]
    held.flush()
    return replies


class Recorder:
    """One participant's run, locked, while one batch is applied to it."""

    def __init__(self, held: OpenRuns, versions: Versions, pseudonym: str) -> None:
        if pseudonym not in held.runs:
            raise _unknown_run()
        self.held, self.run = held, held.runs[pseudonym]
        self.connection = held.connection  # for what it never holds back, such as the study
        self.version = answer_keys.for_run(self.connection, versions, self.run.version_id, self.run.rescoring)
        self.now = now_ms()
        self.feedback: dict[int, Any] = {}
        self.showings = 0  # of the current step, not yet stored
        self.clock = clocks.PartClock(self.run)

    def apply(self, message: Sync) -> dict[str, Any]:
        run, before = self.run, self.run.position
        if run.status == "withdrawn" and message.events:  # from a tab that was still open
            raise Refusal(410, "withdrawn", "This participant has withdrawn, and nothing more is stored.")
        stored = self._last_seq(message.page)
        fresh = self._fresh(message.events, stored)
        self.time = clocks.PageTime(self.held, run.id, message, stored, self.now)
        for event in fresh:
            self.held.add_event(self._record(event, message.page))
        if self.showings:
            self._save_step({})
        if not message.more and self.clock.overdue(self.now) and self._in_part():
            self._run_out()
        if fresh:
            run.page, run.seq, run.events = message.page, stored + len(fresh), run.events + len(fresh)
            run.seen_ms = self.now
        if fresh or run.position != before:
            self.held.save_run(run)
        reply = {"acked": stored + len(fresh), **self._standing(message.have)}
        returning = run.status == "active" and any(event.kind in RETURNING for event in message.events)
        if returning and getattr(self._step(run.position).item, "time_limit_ms", None):
            reply["begun"] = clocks.begun(self.held.flush(), run.id, run.position, self.now)
        return reply

    def _last_seq(self, page: str) -> int:
        if page == self.run.page:
            return int(self.run.seq)
        if not self.run.events:
            return 0
        return self.held.flush().scalar(_LAST_SEQ, {"who": self.run.id, "page": page}) or 0

    def _fresh(self, sent: Sequence[Event], stored: int) -> list[Event]:
        """The events not stored yet. They must follow on without a gap, so that none can be lost unseen."""
        fresh = [event for event in sent if event.seq > stored]
        if any(event.seq != stored + offset for offset, event in enumerate(fresh, 1)):
            raise Refusal(409, "gap", f"Events must be sent in order, and the next is number {stored + 1}.")
        if self.run.events + len(fresh) > limits.EVENTS_PER_PARTICIPANT:
            raise Refusal(
                429, "too_many", f"A run may have at most {limits.EVENTS_PER_PARTICIPANT:,} events."
            )
        for event in sent:
            if event.seq <= stored and event.kind == "answer":
                self._judge_again(event)
        return fresh

    def _record(self, event: Event, page: str) -> dict[str, Any]:
        input_summary.admit(event, self.version.study.procedure)
        self._keep_time(event)
        run, kind, position = self.run, str(event.kind), event.position
        payload = to_json(event.payload)
        if payload.count("{") + payload.count("[") > limits.NESTING and too_deep(event.payload):
            raise Refusal(400, "too_deep", f"A payload may nest {limits.NESTING} levels deep.", seq=event.seq)
        if kind != "answer" and len(payload) > limits.PAYLOAD_CHARS:
            raise Refusal(
                413, "too_large", f"A payload may have {limits.PAYLOAD_CHARS} characters.", seq=event.seq
            )
        if kind in ("answer", "timeout") and (not position or position > min(run.position, run.steps)):
            raise Refusal(
                409, "out_of_turn", f"The next step to answer is number {run.position}.", seq=event.seq
            )
        if kind == "answer" and position == run.position:
            self._answer(event, payload)
        elif kind == "answer" and position and self._passed_over(position, event):
            values = self._judged(self._step(position), event, payload)
            self.held.save_step(run.id, position, 0, values)
        elif kind == "answer":
            # From a stale tab, or too late for the clock. The first answer stands; this is kept beside it.
            self._judge_again(event)
            kind = "answer_ignored"
        elif kind == "timeout" and position == run.position:
            if not self._in_part() or self.clock.left(self.now) > clocks.EARLY_MS:
                raise Refusal(409, "out_of_turn", "The time is not up.", seq=event.seq)
            self._run_out()
        elif kind == "show" and position == run.position:
            self.showings += 1
        where = {"participant_id": run.id, "page": page, "seq": event.seq, "position": position}
        return {**where, "kind": kind, "payload": payload, "client_ms": event.time, "server_ms": self.now}

    def _in_part(self) -> bool:
        """Whether the current step is in a timed part. A clock that ran out stays set, for `_passed_over`."""
        run = self.run
        if not self.clock.is_set or run.status != "active":
            return False
        return planning.is_timed(self.version, self._spec(run.position))

    def _keep_time(self, event: Event) -> None:
        """Start or stop the clock of a timed part, as of when the event happened."""
        if event.kind == "wait" and event.position is None:  # the page has not yet heard where the run stands
            event.position = self.run.position
        if event.kind == "leave" and self.time.of(event) < clocks.STARTED_MS:
            event.payload["offline"] = True  # the page could not know that no server was running
        if event.kind == "load" and self._in_part() and clocks.lost_in_restart(self.held, self.run):
            self.clock.stop(self.run.seen_ms)  # whatever was done after that is lost with the page
        if event.position != self.run.position:
            return
        if event.kind in STARTING and self.clock.stopped:
            self.clock.start(self.time.of(event))
        elif event.kind in STOPPING and self._in_part() and self._held_up(event):
            self.clock.stop(self.time.of(event))

    def _held_up(self, event: Event) -> bool:
        """Whether the event stops the clock. Once a step has been seen, only a lost connection does.

        Otherwise a participant could gain time by reloading.
        """
        if event.payload.get("offline") is True:
            return True
        return event.kind == "wait" and not (self.showings or self._so_far(self.run.position).viewings)

    def _so_far(self, position: int) -> Any:
        return self.held.flush().execute(_SO_FAR, {"who": self.run.id, "at": position}).one()

    def _passed_over(self, position: int, event: Event) -> bool:
        """Whether an answer was given in time, but its part was ended from another page before it arrived."""
        if not self.clock.is_set or not self._step(position).timed:
            return False
        later_part = self._first(self._first(position, timed=False), timed=True)
        if later_part <= min(self.run.position, self.run.steps):  # the clock is then that part's
            return False
        return self._so_far(position).answer is None and self.clock.left(self.time.of(event)) > 0

    def _first(self, position: int, *, timed: bool) -> int:
        """Return the next position whose step is `timed` or not, as asked, or the first unplanned one."""
        later = (steps.c.participant_id == self.run.id, steps.c.position >= position, steps.c.timed == timed)
        found = self.held.flush().scalar(select(func.min(steps.c.position)).where(*later))
        return int(found or self.run.steps + 1)

    def _spec(self, position: int) -> str:
        return next(self.held.specs(self.run.id, position, position))[1]

    def _step(self, position: int) -> Step:
        return step_from_json(self._spec(position))

    def _score(self, step: Step, event: Event, guard: faults.ServerGuard) -> dict[str, Any]:
        """Score an answer and return the step's columns. Refuse one that the widget could not give."""
        given = parse(Given, event.payload, seq=event.seq)
        values: dict[str, Any] = {"rt_ms": given.rt_ms}
        if (given.page_failed or given.provenance) and not self.version.page_of(step.block, step.item):
            raise Refusal(400, "bad_answer", "The step shows no page of the researcher's.", seq=event.seq)
        if not isinstance(step.item, Trial):
            if given.fields or (given.value is not None and not isinstance(step.item, Calibration)):
                raise Refusal(400, "bad_answer", "A page takes no answer.", seq=event.seq)
            if given.value is not None:
                parse(Calibrated, given.value, seq=event.seq)
            return values
        try:
            step = to_score(self.version.study, step, self.run.cell, self.run.seed)
            return scoring.verdict(self.version.study, step, event.payload, guard, event.position or 0)
        except AnswerError as error:
            raise Refusal(
                400, "bad_answer", f"The answer does not fit the trial: {error}.", seq=event.seq
            ) from None

    def _judged(self, step: Step, event: Event, payload: str) -> dict[str, Any]:
        """Score a step's first answer, record any design errors, and return all the columns to store."""
        values = self._score(step, event, guard := faults.ServerGuard())
        faults.record(self.connection, self.run.version_id, self.run.id, guard.faults)
        if "feedback" in values:
            self.feedback[event.position or 0] = json.loads(values["feedback"])
        late = step.timed and self.clock.overdue(self.now) and self.clock.overdue(self.time.of(event))
        return {**values, "answer": payload, "late": late, "answered_ms": event.time, "received_ms": self.now}

    def _answer(self, event: Event, payload: str) -> None:
        run = self.run
        step = self._step(run.position)
        self._save_step(values := self._judged(step, event, payload))
        if isinstance(step.item, Calibration):
            run.calibration = to_json(event.payload.get("value"))
        if step.block != run.block:
            run.block, run.block_answers = step.block, 0
        run.block_answers += isinstance(step.item, Trial)
        if step.seconds is not None:
            self.clock.set(step.seconds)
        last = None
        if isinstance(step.item, Trial):
            last = Answered(step.item, json.loads(values["result"]), values["rt_ms"] is None)
        self._move_to(run.position + 1, last=last)
        if (step.timed or step.seconds is not None) and not self._in_part():
            self.clock.clear()

    def _run_out(self) -> None:
        """Skip the remaining trials of the timed part."""
        if self.showings:
            self._save_step({})
        self._move_to(self._first(self.run.position, timed=False), timed_out=True)

    def _move_to(self, position: int, *, last: Answered | None = None, timed_out: bool = False) -> None:
        run = self.run
        run.position = position
        if position > run.steps:
            history = planning.history(self.held.flush, run.id, run.block, run.block_answers, last)
            planner = planning.Planner(self.version)
            following = self.version.flow.more(
                run.cell,
                run.seed,
                run.block,
                history,
                timed_out,
                lambda block: planning.last_row(self.held.flush(), run.id, block),
                scoring.lapsed_trials(self.held.flush, run.id, run.block),
                planner,
            )
            faults.record(self.connection, run.version_id, run.id, planner.faults)
            if isinstance(following, str):
                run.status, run.ended_ms = following, self.now
                return
            self.held.add_steps(run, planner)

    def _save_step(self, values: dict[str, Any]) -> None:
        self.held.save_step(self.run.id, self.run.position, self.showings, values)
        self.showings = 0

    def _judge_again(self, event: Event) -> None:
        """Give feedback on a repeated answer. The stored feedback would reveal the first answer."""
        if event.position and event.position < self.run.position:
            values = self._score(self._step(event.position), event, faults.ServerGuard())
            if "feedback" in values:
                self.feedback[event.position] = json.loads(values["feedback"])

    def _standing(self, have: int) -> dict[str, Any]:
        run = self.run
        reply: dict[str, Any] = {"position": run.position}
        if self.feedback:
            reply["feedback"] = self.feedback
        if run.status != "active":
            return {**reply, "ending": run.status, "exit": plain(exit_of(self.connection, run))}
        if have < min(run.steps, run.position + planning.WINDOW // 2):
            last = min(run.steps, run.position + planning.WINDOW - 1)
            reply["steps"] = planning.coming(self.version, self.held.specs(run.id, run.position, last), have)
        if self._in_part():
            reply |= {"remaining_ms": max(self.clock.left(self.now), 0), "stopped": self.clock.stopped}
        if run.calibration:
            reply["calibration"] = json.loads(run.calibration)
        return reply
