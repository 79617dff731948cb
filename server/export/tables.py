"""The exported tables, as described columns and streams of rows from one snapshot."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, Select, and_, select

from experiments.columns import LEADING, TRAILING, flatten
from experiments.interface import Column
from server import assignment
from server.schema import events, participants, steps, stimuli, versions
from server.store import Store
from server.studies import Registered

if TYPE_CHECKING:
    import pandas as pd

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_PARTICIPANT, _TRIAL = LEADING[0], LEADING[1]
_VERSION, _CELL, _SIMULATED, _EXCLUDED = TRAILING[:4]
_FINGERPRINT = Column(
    "fingerprint", "string", "A keyed hash of the network address and the browser's traits."
)

EVENTS = (
    _PARTICIPANT,
    Column("event", "integer", "The event's place among the participant's events, from 1."),
    Column("trial", "integer", "The trial that was on screen; empty on a page of text."),
    Column("step", "integer", "The screen that was shown, counting pages and trials, from 1."),
    Column("kind", "string", "What happened."),
    Column("payload", "string", "The details, as JSON."),
    Column("client_time", "datetime", "When it happened, by the browser's clock, in UTC."),
    Column("server_time", "datetime", "When it was stored, by the server's clock, in UTC."),
    Column("page", "string", "A random name for the page load that it came from."),
    Column("seq", "integer", "The browser's own number for the event within that page load."),
    _FINGERPRINT,
    _VERSION,
    _SIMULATED,
)
PARTICIPANTS = (
    _PARTICIPANT,
    _VERSION,
    _CELL,
    Column("status", "string", "finished, screened_out, active, or abandoned (silent past the timeout)."),
    _SIMULATED,
    _EXCLUDED,
    Column("exclusion_reason", "string", "The researcher's reason for excluding the participant."),
    Column("recruiter", "string", "Where the participant came from."),
    Column("completion_code", "string", "The participant's own completion code, if they finished."),
    Column("consented_at", "datetime", "When the participant consented, in UTC."),
    Column("ended_at", "datetime", "When the participant finished or was screened out, in UTC."),
    _FINGERPRINT,
    Column("address_hash", "string", "A keyed hash of the network address."),
    Column("browser_hash", "string", "A keyed hash of the browser's traits."),
    Column("network", "string", "The address cut to /24 or /48, if the study keeps it."),
    Column("px_per_mm", "number", "CSS pixels to a millimetre, from the screen calibration."),
    Column("distance_mm", "number", "The viewing distance that the participant gave."),
)
STIMULI = (
    _VERSION,
    Column("block", "integer", "The block of the study file, from 1."),
    Column("experiment", "string", "The experiment that drew it."),
    Column("stimulus", "string", "The stimulus's id within its block."),
    Column("image", "string", "The picture's file, under images/ in the data directory."),
    Column("hidden", "string", "The values that define the picture, as JSON."),
)


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    columns: Sequence[Column]
    rows: Callable[[], Iterator[dict[str, Any]]]
    """Each row lacks the columns that do not apply to it."""


def moment(ms: float | None) -> datetime | None:
    return None if ms is None else _EPOCH + timedelta(milliseconds=ms)


class Snapshot:
    """A study's tables. `connection` should come from `Database.snapshot`, so that they agree."""

    def __init__(self, store: Store, connection: Connection, study: Registered, *, simulated: bool) -> None:
        self.connection, self.study = connection, study
        ids = connection.scalars(
            select(versions.c.id).where(versions.c.study_id == study.id).order_by(versions.c.id)
        )
        self.versions = {one: store.versions.load(connection, one) for one in ids.all()}
        kinds = ("real", "simulated") if simulated else ("real",)
        self._theirs = and_(participants.c.study_id == study.id, participants.c.kind.in_(kinds))

    def tables(self) -> list[Table]:
        return [
            Table("participants", "One row a participant who consented.", PARTICIPANTS, self.participants),
            Table("trials", "One row an answered trial.", self.trial_columns(), self.trials),
            Table("events", "One row a click or other event, in order.", EVENTS, self.events),
            Table("stimuli", "One row a picture.", STIMULI, self.stimuli),
        ]

    def trial_columns(self) -> list[Column]:
        found = (c for v in self.versions.values() for e in v.study.experiments for c in e.codebook())
        return [*LEADING, *_merged(found), *TRAILING]

    def trials_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.trials(), columns=[column.name for column in self.trial_columns()])

    def participants(self) -> Iterator[dict[str, Any]]:
        active_since = assignment.active_since(self.study)
        for row in self._stream(select(participants).where(self._theirs).order_by(participants.c.id)):
            abandoned = row.status == "active" and row.seen_ms < active_since
            yield {
                **self._who(row),
                **{
                    name: getattr(row, name)
                    for name in ("recruiter", "fingerprint", "address_hash", "browser_hash", "network")
                },
                **(json.loads(row.calibration or "null") or {}),
                "status": "abandoned" if abandoned else row.status,
                "exclusion_reason": row.excluded,
                "completion_code": row.code if row.status == "finished" else None,
                "consented_at": moment(row.consented_ms),
                "ended_at": moment(row.ended_ms),
            }

    def trials(self) -> Iterator[dict[str, Any]]:
        person = participants.c["pseudonym", "version_id", "cell", "kind", "excluded"]
        answered = steps.c[
            "trial",
            "block",
            "practice",
            "rt_ms",
            "viewings",
            "late",
            "answer",
            "result",
            "answered_ms",
            "received_ms",
        ]
        query = select(*person, *answered).join(steps).where(self._theirs, steps.c.result.is_not(None))
        for row in self._stream(query.order_by(participants.c.id, steps.c.position)):
            shown = json.loads(row.answer).get("shown", {})
            yield {
                **flatten(json.loads(row.result)),
                **self._who(row),
                **{name: getattr(row, name) for name in ("trial", "practice", "rt_ms", "viewings", "late")},
                **{f"shown_{name}": shown.get(name) for name in ("width", "height", "degrees")},
                **{name: shown.get(name) for name in ("pixel_ratio", "exposure_ms")},
                "experiment": self.versions[row.version_id].study.experiments[row.block].name,
                "block": row.block + 1,
                "answered_at": moment(row.answered_ms),
                "received_at": moment(row.received_ms),
            }

    def events(self) -> Iterator[dict[str, Any]]:
        on_screen = and_(
            steps.c.participant_id == events.c.participant_id, steps.c.position == events.c.position
        )
        listed = select(events, steps.c.trial).outerjoin(steps, on_screen).order_by(events.c.id)
        people = select(*participants.c["id", "pseudonym", "version_id", "kind", "fingerprint"]).where(
            self._theirs
        )
        # One participant at a time, so that no database has to sort the whole table.
        for who in self.connection.execute(people.order_by(participants.c.id)).all():
            number, simulated = self.versions[who.version_id].number, who.kind == "simulated"
            shared = {
                "participant": who.pseudonym,
                "fingerprint": who.fingerprint,
                "version": number,
                "simulated": simulated,
            }
            for count, row in enumerate(self._stream(listed.where(events.c.participant_id == who.id)), 1):
                yield {
                    **shared,
                    **{name: getattr(row, name) for name in ("trial", "kind", "payload", "page", "seq")},
                    "event": count,
                    "step": row.position,
                    "client_time": moment(row.client_ms),
                    "server_time": moment(row.server_ms),
                }

    def stimuli(self) -> Iterator[dict[str, Any]]:
        query = select(stimuli).where(stimuli.c.version_id.in_(self.versions))
        for row in self._stream(query.order_by(stimuli.c.version_id, stimuli.c.block, stimuli.c.number)):
            version = self.versions[row.version_id]
            yield {
                "version": version.number,
                "block": row.block + 1,
                "experiment": version.study.experiments[row.block].name,
                "stimulus": row.stimulus,
                "image": f"{row.image[:2]}/{row.image}.png",
                "hidden": row.hidden,
            }

    def _who(self, row: Any) -> dict[str, Any]:
        version = self.versions[row.version_id]
        return {
            "participant": row.pseudonym,
            "version": version.number,
            "cell": version.study.cell_name(row.cell),
            "simulated": row.kind == "simulated",
            "excluded": row.excluded is not None,
        }

    def _stream(self, query: Select[Any]) -> Iterable[Any]:
        return self.connection.execute(query, execution_options={"yield_per": 2000})


def _merged(columns: Iterable[Column]) -> list[Column]:
    """One column for each name. Where experiments disagree on its type, it takes one that holds both."""
    merged: dict[str, Column] = {}
    for column in columns:
        first = merged.setdefault(column.name, column)
        kinds = {first.type, column.type}
        kind = first.type if len(kinds) == 1 else "number" if kinds == {"integer", "number"} else "string"
        said = (
            first.description
            if column.description in first.description
            else f"{first.description} Or: {column.description}"
        )
        merged[column.name] = Column(column.name, kind, said)
    return list(merged.values())
