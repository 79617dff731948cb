"""Listing, finding and excluding a study's participants."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, bindparam, func, or_, select

from server.dashboard import overview
from server.errors import Refusal
from server.runs import identity
from server.runs.tickets import Kind
from server.storage.schema import identities, participants, steps
from server.studies.lookup import Registered

MAX_REASON = 500


def matching(
    study: Registered, kind: Kind, standing: str | None, among: Collection[int] | None
) -> list[ColumnElement[bool]]:
    """Return the SQL conditions that select participants by kind and standing, and from `among`.

    Unless `standing` is given, `among` is narrowed to the people whom the overview counts.
    """
    conditions = [overview.theirs(study, kind)]
    if standing:
        conditions.append(overview.standing(study) == standing)
    if among is not None:
        conditions.append(participants.c.withdrawn.is_(None) if standing else overview.counted(study, kind))
        # Written out, since a database takes only so many parameters.
        conditions.append(participants.c.id.in_(bindparam("among", list(among), literal_execute=True)))
    return conditions


def count(connection: Connection, conditions: Sequence[ColumnElement[bool]]) -> int:
    return connection.scalar(select(func.count()).select_from(participants).where(*conditions)) or 0


def listed(
    connection: Connection, study: Registered, conditions: Sequence[ColumnElement[bool]], shown: slice
) -> Sequence[Row[Any]]:
    """Return one page of the participants who meet the conditions, newest first."""
    ids = select(participants.c.id).where(*conditions).order_by(participants.c.id.desc())
    page = connection.scalars(ids.slice(shown.start, shown.stop)).all()
    query = _described(study).where(participants.c.id.in_(page)).order_by(participants.c.id.desc())
    return connection.execute(query).all()


def one(connection: Connection, study: Registered, pseudonym: str) -> Row[Any]:
    query = _described(study).add_columns(identities.c.recruiter_id).outerjoin(identities)
    named = query.where(participants.c.pseudonym == pseudonym)
    row = connection.execute(named).first() if pseudonym.isprintable() else None
    if row is None:
        raise Refusal(404, "no_participant", f"{study.name} has no such participant.")
    return row


def find(connection: Connection, study: Registered, text: str, *, by_id: bool) -> str | None:
    """The pseudonym that goes with a pseudonym, a personal completion code or, `by_id`, a recruiter's id."""
    text = text.strip()
    if not text or not text.isprintable():
        return None
    known = or_(participants.c.pseudonym == text.lower(), participants.c.code == text.upper())
    if by_id:
        known |= identities.c.recruiter_id == text
        known |= participants.c.id.in_(identity.namesakes(connection, text))
    query = select(participants.c.pseudonym).outerjoin(identities)
    return connection.scalar(query.where(participants.c.study_id == study.id, known).limit(1))


def exclude(connection: Connection, participant_id: int, reason: str) -> bool:
    """Exclude a participant and reopen their place. Return False if they were excluded already.

    Their pay and their answers are not affected.
    """
    reason = " ".join(reason.replace("\0", " ").split())
    if not 1 <= len(reason) <= MAX_REASON:
        raise Refusal(400, "bad_reason", f"An exclusion needs a reason, of at most {MAX_REASON} characters.")
    counted = participants.update().where(
        participants.c.id == participant_id, participants.c.excluded.is_(None)
    )
    return bool(connection.execute(counted.values(excluded=reason)).rowcount)


def reinstate(connection: Connection, participant_id: int) -> bool:
    """Undo a participant's exclusion. Return False if they were not excluded."""
    theirs = (participants.c.id == participant_id, participants.c.excluded.is_not(None))
    return bool(connection.execute(participants.update().where(*theirs).values(excluded=None)).rowcount)


def _described(study: Registered) -> Select[Any]:
    answered = select(func.count(steps.c.result)).where(steps.c.participant_id == participants.c.id)
    return select(
        participants,
        overview.standing(study).label("standing"),
        overview.status(study).label("state"),
        overview.time_taken().label("taken_ms"),
        answered.scalar_subquery().label("answered"),
    ).where(participants.c.study_id == study.id)
