"""Reading a participant's trials and their events from the database, for the dashboard to replay."""

import json
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, func, select

from experiments.core.trial import Trial
from experiments.study.flow import step_from_json
from server.dashboard.replays import page_events
from server.dashboard.replays.animation_replay import reel
from server.dashboard.replays.moments import initial, moments
from server.dashboard.replays.trails import trail
from server.export.masking import Masker
from server.runs.input_summary import columns_of
from server.storage.schema import events, steps
from server.storage.versions import Version

MAX_MOMENTS = 500
"""A trial's replay has this many events at most, and its answer."""


@dataclass(frozen=True)
class Replay:
    """Everything that the dashboard shows of one trial."""

    number: int
    experiment: str
    trial: Trial
    public: dict[str, Any]
    """The trial as the browser had it."""
    rt_ms: float | None
    viewings: int
    late: bool
    result: dict[str, Any] | None
    feedback: str
    """What the participant was told after the answer, if anything."""
    said: list[tuple[str, Any]]
    """Each question, and its answer as the participant read or typed it."""
    moments: list[dict[str, Any]]
    left_out: int
    """The number of events beyond `MAX_MOMENTS`."""
    reel: dict[str, Any] | None
    timed_out: bool
    made: dict[str, Any]
    """The summary of how the answer was made."""
    trail: list[dict[str, Any]]

    @property
    def page_failed(self) -> bool:
        return any(moment.get("failed") for moment in self.moments)

    @property
    def initial(self) -> dict[str, Any]:
        return initial(self.trial.response, self.public)

    @property
    def final(self) -> dict[str, Any]:
        return {key: one for state in (self.initial, *self.moments) for key, one in state.items()}


def _reached(who: Row[Any]) -> tuple[Any, ...]:
    return steps.c.participant_id == who.id, steps.c.trial.is_not(None), steps.c.position <= who.position


def count(connection: Connection, who: Row[Any]) -> int:
    """Count the trials that were answered, were passed over by a time limit, or are on screen."""
    return connection.scalar(select(func.count()).where(*_reached(who))) or 0


def replays(
    connection: Connection, version: Version, who: Row[Any], shown: slice, masker: Masker
) -> list[Replay]:
    query = select(steps).where(*_reached(who)).order_by(steps.c.position).slice(shown.start, shown.stop)
    rows = connection.execute(query).all()
    logged = _events(connection, who.id, [row.position for row in rows])
    return [_replay(connection, version, row, logged[row.position], masker) for row in rows]


def _events(connection: Connection, participant_id: int, wanted: list[int]) -> dict[int, list[Row[Any]]]:
    place = func.row_number().over(partition_by=events.c.position, order_by=events.c.id)
    total = func.count().over(partition_by=events.c.position)
    numbered = (
        select(events, place.label("place"), total.label("total"))
        .where(events.c.participant_id == participant_id, events.c.position.in_(wanted))
        .where(events.c.kind != "trail")
        .subquery()
    )
    kept = select(numbered).where((numbered.c.place <= MAX_MOMENTS) | (numbered.c.kind == "answer"))
    found = defaultdict(list)
    for event in connection.execute(kept.order_by(numbered.c.id)):
        found[event.position].append(event)
    return found


def _replay(
    connection: Connection, version: Version, row: Row[Any], logged: list[Row[Any]], masker: Masker
) -> Replay:
    trial = step_from_json(row.spec).item
    assert isinstance(trial, Trial)
    public = version.shown(row.block, trial)
    sent, result, said = json.loads(row.answer or "{}"), None, []
    if row.result:
        result = masker.scored(connection, row, json.loads(row.result))
        fields = json.loads(masker.answer(row.participant_id, row.answer)).get("fields", [])
        for question, given in zip(trial.response.questions, fields, strict=False):  # a miss has none
            said += question.said(given) if given is not None or not question.show_if else []
    logged_here = [page_events.masked(event, masker) for event in logged]
    told = list(moments(trial.response, public, logged_here))
    return Replay(
        number=row.trial,
        experiment=version.study.experiments[row.block].name,
        trial=trial,
        public=public,
        rt_ms=row.rt_ms,
        viewings=row.viewings,
        late=bool(row.late),
        result=result,
        feedback=masker.scored(connection, row, json.loads(row.feedback))["text"] if row.feedback else "",
        said=said,
        moments=told,
        left_out=logged[0].total - len(logged) if logged else 0,
        reel=reel(public, logged, told),
        made={k: v for k, v in columns_of(sent).items() if v is not None},
        trail=trail(connection, row, logged) if version.study.procedure.privacy.pointer_trails else [],
        timed_out=result is not None and row.rt_ms is None and not sent.get("page_failed"),
    )
