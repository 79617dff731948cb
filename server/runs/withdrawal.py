"""Withdrawing consent, on the study's own page or by returning a submission to the recruiter."""

from collections.abc import Sequence
from typing import Any, Literal

from sqlalchemy import Connection, Row, func, select

from server.storage.schema import now_ms, participants
from server.studies.lookup import Registered

Way = Literal["page", "recruiter"]
WAYS: dict[str, str] = {"page": "withdrew on the study's page", "recruiter": "returned their submission"}


def withdraw(connection: Connection, participant_id: int, way: Way) -> None:
    """Mark a participant as withdrawn. Reports and exports omit their answers, which stay until erased."""
    column, theirs, now = participants.c, participants.c.id == participant_id, now_ms()
    # The page's word replaces the recruiter's, which a later submission could take back.
    open_to = column.withdrawn.is_distinct_from("page") if way == "page" else column.withdrawn.is_(None)
    connection.execute(participants.update().where(theirs, open_to).values(withdrawn=way, withdrawn_ms=now))
    if way == "page":  # a run that has ended keeps its status, and so its pay
        ending = {"status": "withdrawn", "ended_ms": now, "deadline_ms": None}
        connection.execute(participants.update().where(theirs, column.status == "active").values(ending))


def take_back(connection: Connection, participant_id: int) -> None:
    theirs = participants.c.id == participant_id
    connection.execute(participants.update().where(theirs).values(withdrawn=None, withdrawn_ms=None))


def unread_note(connection: Connection, study: Registered) -> str | None:
    """Return a warning for a report that may include people who have since returned their submission."""
    column = participants.c
    unread = select(func.count()).where(
        column.study_id == study.id,
        column.kind == "real",
        column.recruiter == "prolific",
        column.entry_hash.is_not(None),  # once the ids are dropped, nothing more can be learned
        func.coalesce(column.recruiter_status, "ACTIVE").in_(("ACTIVE", "RESERVED")),
    )
    if not (people := connection.scalar(unread)):
        return None
    return (
        f"For {people:,} of the participants it is not known whether they withdrew by returning their "
        f"submission to Prolific. To find out, run: perceptlab prolific status {study.name}"
    )


def withdrawn(connection: Connection, study: Registered) -> Sequence[Row[Any]]:
    """The real participants who have withdrawn, in the order of their arrival."""
    theirs = (participants.c.study_id == study.id, participants.c.kind == "real")
    query = select(participants).where(*theirs, participants.c.withdrawn.is_not(None))
    return connection.execute(query.order_by(participants.c.id)).all()
