"""Recognising a person who comes back, however their recruiter id is spelt."""

from typing import Any

from sqlalchemy import Connection, bindparam, select

from server.recruiters import ids
from server.storage.keys import Keys
from server.storage.prepared import Prepared
from server.storage.schema import identities, participants

_KNOWN = Prepared(
    select(*participants.c["id", "pseudonym", "status"]).where(
        participants.c.entry_hash == bindparam("entry"), participants.c.study_id == bindparam("study")
    )
)
_STORED = select(*participants.c["id", "recruiter"], identities.c.recruiter_id).join(identities)


def entry_hash(keys: Keys, recruiter: str, person: str) -> str:
    """The hash that a person is stored under in every study."""
    return keys.hash("person", recruiter, ids.identity(recruiter, person) or person)


def known(connection: Connection, study_id: int, entry: str | None) -> Any:
    """A person's run in a study, or None."""
    return _KNOWN.first(connection, {"entry": entry, "study": study_id}) if entry else None


def namesakes(connection: Connection, text: str, recruiter: str | None = None) -> list[int]:
    """The participants whose stored id is `text` in any spelling, for a researcher who looks one up."""
    query = _STORED.where(participants.c.recruiter == recruiter) if recruiter else _STORED
    return [
        row.id
        for row in connection.execute(query)
        if (identity := ids.identity(row.recruiter, row.recruiter_id))
        and identity == ids.identity(row.recruiter, text)
    ]
