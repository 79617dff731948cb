"""The step that converts an earlier release's data, once, after the Alembic migrations.

It needs the secret and this release's code, which a migration may not use. Migration 0008 asks for it by
leaving the row `upgrade` in the table `installation`. The row says which half is still to do, so a step that
was interrupted carries on at the next start.
"""

import json
import logging
import tomllib
from collections import defaultdict
from typing import Any

from sqlalchemy import Connection, select

from server.runs import identity
from server.storage.schema import identities, installation, participants, studies, versions
from server.storage.store import Store
from server.studies import size_padding

_log = logging.getLogger("perceptlab")
_PENDING = installation.c.key == "upgrade"


def upgrade(store: Store) -> None:
    """Convert the rows in one transaction, and then pad the pictures, which is safe to repeat."""
    with store.db.write() as connection:
        # Of several processes that start together, the others wait at this row and then find it changed.
        claim = installation.update().where(_PENDING, installation.c.value == "rows")
        if connection.execute(claim.values(value="pictures")).rowcount:
            _rehash_ids(store, connection)
            _note_settings(connection)
    _pad_pictures(store)
    with store.db.write() as connection:
        connection.execute(installation.delete().where(_PENDING))


def _rehash_ids(store: Store, connection: Connection) -> None:
    """Store each run under the hash of its recruiter id's usual spelling.

    Someone who came under two spellings may have two runs in a study. The hash then goes to the finished
    one, or else to the later. The other keeps its answers, its id and its own link.
    """
    columns = participants.c["id", "study_id", "recruiter", "entry_hash", "status", "seen_ms"]
    query = select(*columns, identities.c.recruiter_id).outerjoin(identities)
    people: dict[tuple[int, str], list[Any]] = defaultdict(list)
    for run in connection.execute(query.where(participants.c.entry_hash.is_not(None))):
        usual = run.recruiter_id and identity.entry_hash(store.keys, run.recruiter, run.recruiter_id)
        people[run.study_id, usual or run.entry_hash].append(run)
    for (_, usual), runs in people.items():
        counts = max(runs, key=lambda run: (run.status == "finished", run.seen_ms))
        if counts.entry_hash != usual:
            # The two hashes change places by way of NULL, since a study may not hold one twice.
            moves = [(run.id, counts.entry_hash) for run in runs if run.entry_hash == usual]
            for who, entry in [(counts.id, None), *moves, (counts.id, usual)]:
                connection.execute(participants.update().filter_by(id=who).values(entry_hash=entry))


def _note_settings(connection: Connection) -> None:
    """Give each version that arrivals have left the recruitment and the recruiter of its own file."""
    left = versions.c.settings.is_(None) & versions.c.id.not_in(select(studies.c.version_id))
    for row in connection.execute(select(versions).where(left)).all():
        file = {"recruitment": {}, "recruiter": {"name": "link"}} | tomllib.loads(row.source)
        kept = json.dumps({key: file[key] for key in ("recruitment", "recruiter")})
        connection.execute(versions.update().where(versions.c.id == row.id).values(settings=kept))


def _pad_pictures(store: Store) -> None:
    for digest, version_id in size_padding.in_use(store).items():
        try:
            with store.db.read() as connection:
                version = store.versions.load(connection, version_id)
            size_padding.even_out(store, digest, version.study, version.images)
        except Exception as error:  # a researcher's own code must not keep the other studies from opening
            _log.warning("A study's pictures could not be given one file size: %s", error)
