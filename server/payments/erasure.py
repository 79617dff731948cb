"""Unlinking the ledger's entries from people who are erased.

An entry outlives its person, as an amount, a date and a keyed hash that no other table has. It no longer
leads to any answer, and it still stops a second payment if the same id takes the study again.
"""

from sqlalchemy import Connection, and_, exists, or_, select

from server.storage.schema import identities, participants, payments
from server.studies.lookup import Registered

_UNLINK = payments.update().values(participant_id=None, submission=None)


def forget(connection: Connection, participant_id: int) -> None:
    """Unlink one person's entries. Call it before their participant row is deleted."""
    connection.execute(_UNLINK.where(payments.c.participant_id == participant_id))


def drop_identifiers(connection: Connection, study: Registered) -> None:
    """Unlink all of a study's entries from their participants."""
    connection.execute(_UNLINK.where(payments.c.study_id == study.id))


def unpaid(connection: Connection, study: Registered) -> list[str]:
    """The pseudonyms of those who finished and are not known to be approved, or have a payment in doubt.

    Only Prolific and MTurk count, since no other recruiter tells us who was paid. An approval made on the
    recruiter's site is known once `status` has seen it.
    """
    theirs = payments.c.participant_id == participants.c.id
    approved = exists().where(theirs, payments.c.kind == "reward", payments.c.state == "paid")
    in_doubt = exists().where(theirs, payments.c.state.in_(("unknown", "refused")))
    returned = participants.c.recruiter_status.is_not_distinct_from("RETURNED")  # they gave up their pay
    query = (
        select(participants.c.pseudonym)
        .join(identities)
        .where(participants.c.study_id == study.id, participants.c.kind == "real")
        .where(participants.c.recruiter.in_(("prolific", "mturk")))
        .where(or_(and_(participants.c.status == "finished", ~approved, ~returned), in_doubt))
    )
    return list(connection.scalars(query.order_by(participants.c.id)))
