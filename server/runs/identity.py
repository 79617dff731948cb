"""Knowing a person who comes back, however their id is written now or was written when it was stored."""

from collections import defaultdict
from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, bindparam, select

from server.recruiters import ids
from server.storage.keys import Keys
from server.storage.prepared import Prepared
from server.storage.schema import identities, participants

_KNOWN = Prepared(
    select(*participants.c["id", "pseudonym", "status", "seen_ms"]).where(
        participants.c.entry_hash == bindparam("entry"), participants.c.study_id == bindparam("study")
    )
)
_STORED = select(*participants.c["id", "recruiter", "entry_hash"], identities.c.recruiter_id).join(identities)

_misspelt: WeakKeyDictionary[Keys, dict[tuple[str, str | None], set[str]]] = WeakKeyDictionary()
"""The hashes that earlier releases made of ids as they came. No more are made, so they are read once."""


def entry_hashes(keys: Keys, connection: Connection, recruiter: str, person: str) -> list[str]:
    """The hash that a person is stored under in every study, and then any that they had before."""
    if keys not in _misspelt:
        found: dict[tuple[str, str | None], set[str]] = defaultdict(set)
        for row in connection.execute(_STORED):
            if (identity := ids.identity(row.recruiter, row.recruiter_id)) not in (None, row.recruiter_id):
                found[row.recruiter, identity].add(row.entry_hash)
        _misspelt[keys] = dict(found)
    identity = ids.identity(recruiter, person)
    own = keys.hash("person", recruiter, identity or person)
    return [own, *sorted(_misspelt[keys].get((recruiter, identity), set()) - {own})]


def known(connection: Connection, study_id: int, entries: list[str]) -> Any:
    """A person's run in a study. Of someone once taken for two, the finished one, or else the later."""
    runs = [run for one in entries for run in _KNOWN.rows(connection, {"entry": one, "study": study_id})]
    return max(runs, key=lambda run: (run.status == "finished", run.seen_ms), default=None)


def namesakes(connection: Connection, text: str, recruiter: str | None = None) -> list[int]:
    """The participants whose stored id is `text` in any spelling, for a researcher who looks one up."""
    query = _STORED.where(participants.c.recruiter == recruiter) if recruiter else _STORED
    return [
        row.id
        for row in connection.execute(query)
        if (identity := ids.identity(row.recruiter, row.recruiter_id))
        and identity == ids.identity(row.recruiter, text)
    ]
