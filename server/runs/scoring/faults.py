"""The record of errors that a design's code raised while people took part."""

import logging
from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, or_, select
from sqlalchemy.exc import SQLAlchemyError

from experiments.study.error_guard import Fault, Guard
from server.errors import Refusal
from server.storage.schema import faults, now_ms, participants, rescorings, versions

log = logging.getLogger("perceptlab")

SCORING = ("score", "missed")
"""The methods whose failure leaves a row unscored, which `rescore` can mend."""
CONSEQUENCES = {
    **dict.fromkeys(SCORING, "The answers are kept unscored. Correct the code, and run perceptlab rescore."),
    "feedback": "No feedback was shown.",
    "adapt": "The block ended there, and the run went on.",
    "plan": "The block was left out, and the run went on.",
    "require": "The screening counted as passed.",
    "examples": "The examples counted as passed.",
}
"""What the server does instead, for each thing that can fail."""


class ServerGuard(Guard):
    """An error guard that lets database errors through, so that the browser retries the request."""

    passing = (SQLAlchemyError, Refusal)


class BeforeConsent(ServerGuard):
    quoting = False


def record(connection: Connection, version_id: int, who: int | None, found: Sequence[Fault]) -> None:
    """Store each fault once. A block that cannot be planned is tried again at the end of the one before."""
    for block, method, text, position in found:
        place = {"version_id": version_id, "participant_id": who, "block": block, "position": position}
        same = select(faults.c.id).filter_by(**place, method=method).limit(1)
        if connection.scalar(same) is None:
            connection.execute(faults.insert().values(**place, method=method, error=text, made_ms=now_ms()))
            # The error's text stays out of the log, since it may quote an answer.
            log.error("The design's %s failed in block %d. The dashboard has the error.", method, block + 1)


def of_study(study_id: int, kinds: Sequence[str]) -> ColumnElement[bool]:
    """Return the SQL condition for a study's faults with those kinds of participant or before consent."""
    theirs = select(participants.c.id).where(
        participants.c.id == faults.c.participant_id, participants.c.kind.in_(kinds)
    )
    own = faults.c.version_id.in_(select(versions.c.id).where(versions.c.study_id == study_id))
    return own & or_(faults.c.participant_id.is_(None), theirs.correlate(faults).exists())


def rescorings_of(connection: Connection, study_id: int) -> Sequence[Row[Any]]:
    """Return a study's rescorings, oldest first, each with its version's `number`."""
    query = select(rescorings, versions.c.number).join(versions).where(versions.c.study_id == study_id)
    return connection.execute(query.order_by(rescorings.c.id)).all()
