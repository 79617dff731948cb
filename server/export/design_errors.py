"""The tables `errors` and `rescorings`, and warnings about errors in a design's code."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, and_, func, select

from analysis.plurals import counted
from experiments.core.interface import Column
from server.export.columns import moment
from server.export.masking import Masker
from server.runs.scoring import faults as record
from server.storage.schema import faults, participants, steps, versions

SHOWN = 10
ERRORS = (
    Column("error", "integer", "The error's place among the study's errors, from 1."),
    Column("participant", "string", "The participant's pseudonym; empty for the examples before consent."),
    Column("version", "integer", "The version of the study."),
    Column("block", "integer", "The block of the study file, from 1."),
    Column("trial", "integer", "The trial whose scoring or feedback failed."),
    Column("method", "string", f"What failed: {', '.join(record.CONSEQUENCES)}."),
    Column("message", "string", "The error, with its line in the experiment's file."),
    Column("occurred_at", "datetime", "When it failed, in UTC."),
    Column("mended_at", "datetime", "When perceptlab rescore scored the trial, in UTC."),
)
RESCORINGS = (
    Column("rescoring", "integer", "The rescoring's place among the study's rescorings, from 1."),
    Column("version", "integer", "The version whose answers were scored again."),
    Column("rescored_at", "datetime", "When it began, in UTC."),
    Column("answers", "integer", "How many stored answers were scored again, previews and simulations too."),
    Column("changed", "integer", "How many of those had a score, and now have another."),
    Column("mended", "integer", "How many had no score, and now have one."),
    Column("failed", "integer", "How many could not be scored, and were left as they were."),
    Column(
        "inputs", "string", "The experiment files and corrected keys used, with their copies under inputs/."
    ),
    Column("software", "string", "The releases of perceptlab and its libraries that did it, as JSON."),
)


def errors(
    connection: Connection, which: ColumnElement[bool], masker: Masker | None
) -> Iterator[dict[str, Any]]:
    on = and_(steps.c.participant_id == faults.c.participant_id, steps.c.position == faults.c.position)
    joined = faults.join(versions).outerjoin(participants, participants.c.id == faults.c.participant_id)
    query = select(faults, versions.c.number, participants.c.pseudonym, steps.c.trial)
    query = query.select_from(joined.outerjoin(steps, on)).where(which).order_by(faults.c.id)
    for number, row in enumerate(connection.execute(query, execution_options={"yield_per": 2000}), 1):
        yield {
            "error": number,
            "participant": row.pseudonym,
            "version": row.number,
            "block": row.block + 1,
            "trial": row.trial,
            "method": row.method,
            "message": masker.text(row.participant_id, row.error) if masker else row.error,
            "occurred_at": moment(row.made_ms),
            "mended_at": moment(row.mended_ms),
        }


def first_errors(connection: Connection, which: ColumnElement[bool], masker: Masker | None) -> dict[int, str]:
    """Return each participant's first error that rescoring has not corrected."""
    first = select(func.min(faults.c.id)).where(which, faults.c.mended_ms.is_(None))
    first = first.group_by(faults.c.participant_id).correlate(None)
    rows = connection.execute(
        select(*faults.c["participant_id", "method", "error"]).where(faults.c.id.in_(first))
    )
    return {who: f"{method}: {masker.text(who, text) if masker else text}" for who, method, text in rows}


def rescorings(done: Sequence[Row[Any]]) -> Iterator[dict[str, Any]]:
    for number, row in enumerate(done, 1):
        yield {
            "rescoring": number,
            "version": row.number,
            "rescored_at": moment(row.made_ms),
            "inputs": row.files,
            **{name: getattr(row, name) for name in ("answers", "changed", "mended", "failed", "software")},
        }


class Trouble(NamedTuple):
    """The faults of one method in one block: what failed, the first error's text, and what followed."""

    summary: str
    error: str
    consequence: str


def troubles(connection: Connection, study_id: int, which: ColumnElement[bool]) -> list[Trouble]:
    """Return the latest groups of faults that rescoring has not corrected."""
    counts = func.count().label("times"), func.count(faults.c.participant_id.distinct()).label("people")
    groups = select(func.min(faults.c.id).label("first"), *counts).where(which, faults.c.mended_ms.is_(None))
    grouped = groups.group_by(*faults.c["version_id", "block", "method"]).subquery()
    query = select(faults, versions.c.number, grouped).join_from(faults, versions)
    query = query.where(grouped.c.first == faults.c.id).order_by(versions.c.number.desc(), faults.c.id)
    if not (rows := connection.execute(query.limit(SHOWN)).all()):
        return []
    masker = Masker.load(connection, participants.c.study_id == study_id)
    return [_trouble(row, masker) for row in rows]


def _trouble(row: Row[Any], masker: Masker) -> Trouble:
    people = f" for {counted(row.people, 'participant')}" if row.people else ""
    times = f" {row.times:,} times" if row.times > max(row.people, 1) else ""
    summary = f"{row.method} failed{times}{people} in block {row.block + 1} of version {row.number}"
    return Trouble(summary, masker.text(row.participant_id, row.error), record.CONSEQUENCES[row.method])


def warnings(connection: Connection, study_id: int, kinds: Sequence[str]) -> list[str]:
    """Return a warning for each failure that rescoring has not corrected."""
    found = troubles(connection, study_id, record.of_study(study_id, kinds))
    return [f"The design's {one.summary} ({one.error}). {one.consequence}" for one in found]
