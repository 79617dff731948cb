"""The tables `errors` and `rescorings`, and warnings about errors in a design's code."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, and_, func, select

from experiments.core.interface import Column
from server.export.columns import moment
from server.export.masking import Masker
from server.runs.scoring import faults as record
from server.storage.schema import faults, participants, steps, versions

OF_PARTICIPANT = Column(
    "design_error",
    "string",
    "The first error of the design's code in this run, unless rescoring corrected it.",
)
NOT_WITHDRAWN = participants.c.withdrawn.is_(None)
"""Leaves people who withdrew out of `errors`, because a message may quote their answer."""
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


def troubles(connection: Connection, study_id: int, which: ColumnElement[bool]) -> list[record.Trouble]:
    found = record.troubles(connection, which)
    if not found:
        return []
    masker = Masker.load(connection, participants.c.study_id == study_id)
    return [replace(one, error=masker.text(who or 0, one.error)) for who, one in found]


def warnings(connection: Connection, study_id: int, kinds: Sequence[str]) -> list[str]:
    """Return a warning for each failure that rescoring has not corrected."""
    found = troubles(connection, study_id, record.of_study(study_id, kinds))
    return [f"The design's {one} ({one.error}). {one.consequence}" for one in found]
