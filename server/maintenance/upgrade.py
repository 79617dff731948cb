"""The step that converts an earlier release's data, once, after the Alembic migrations.

It needs the secret and this release's code, which a migration may not use. Migration 0008 asks for it by
leaving the row `upgrade` in the table `installation`. The row says which half is still to do, so a step that
was interrupted carries on at the next start.
"""

import json
import logging
import re
import tomllib
from collections import defaultdict
from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, Row, select

from experiments.core.errors import StudyError
from experiments.core.markup import inline_html
from experiments.core.plain import to_json
from server.runs import identity
from server.storage.schema import identities, installation, participants, steps, stimuli, studies, versions
from server.storage.store import Store
from server.studies import size_padding
from server.studies.version_identity import design_digest

_log = logging.getLogger("perceptlab")
_PENDING = installation.c.key == "upgrade"
_FEEDBACK = ("correct", "right", "wrong", "solution", "feedback", "recorded")
_MARKS = re.compile(r"[\\*`\[<&]|(?<![^\W_])_|_(?![^\W_])")
"""What Markdown gives a meaning to. An underscore within a word has none, and may be in a {placeholder}."""


def upgrade(store: Store) -> None:
    """Convert the rows in one transaction, and then pad the pictures, which is safe to repeat."""
    with store.db.write() as connection:
        # Of several processes that start together, the others wait at this row and then find it changed.
        claim = installation.update().where(_PENDING, installation.c.value == "rows")
        if connection.execute(claim.values(value="pictures")).rowcount:
            _rehash_ids(store, connection)
            _note_settings(connection)
            _escape_prompts(store, connection)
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


def _escape_prompts(store: Store, connection: Connection) -> None:
    """Escape the prompts and feedback of versions that showed them as plain text, so they look the same."""
    for row in connection.execute(select(versions)).all():
        design = json.loads(row.design)
        if design.get("markdown"):
            continue
        for number, block in enumerate(design["blocks"]):
            words = block["wording"]
            keys = [key for key in words if key.endswith("prompt") or key in _FEEDBACK]
            _escape(words, *(key for key in keys if not (key == "right" and "left" in words)))
            if block["experiment"] == "images":
                theirs = {"version_id": row.id, "block": number}
                for one in connection.execute(select(stimuli).filter_by(**theirs)).all():
                    values = json.loads(one.hidden)
                    if sum(_escape(entry, "prompt") for entry in values["rows"]):
                        this = stimuli.update().filter_by(**theirs, number=one.number)
                        connection.execute(this.values(hidden=to_json(values)))
        # Finished runs are converted too, so that a replay shows the prompt that was seen.
        for who in connection.scalars(select(participants.c.id).filter_by(version_id=row.id)).all():
            for step in connection.execute(select(steps).filter_by(participant_id=who)).all():
                if _escape((spec := json.loads(step.spec))["item"], "prompt"):
                    this = steps.update().filter_by(participant_id=who, position=step.position)
                    connection.execute(this.values(spec=to_json(spec)))
        if design != json.loads(row.design):
            _replace_design(store, connection, row, design)


def _escape(table: dict[str, Any], *keys: str) -> bool:
    """Escape those of the texts under `keys` that Markdown would alter. Return whether there were any."""
    marked = [key for key in keys if isinstance(table.get(key), str) and inline_html(table[key])]
    table.update({key: _MARKS.sub(r"\\\g<0>", table[key]) for key in marked})
    return bool(marked)


def _replace_design(store: Store, connection: Connection, row: Row[Any], design: dict[str, Any]) -> None:
    """Store a version's converted design, with the digest by which its unchanged file is recognised."""
    values, files = {"design": to_json(design)}, json.loads(row.files)
    with suppress(StudyError):  # an experiment that is no longer installed cannot be built either
        study = store.versions.load(connection, row.id).study
        if design_digest(study, json.loads(row.design), files) == row.digest:
            values["digest"] = design_digest(study, design, files)
    connection.execute(versions.update().filter_by(id=row.id).values(values))


def _pad_pictures(store: Store) -> None:
    for digest, version_id in size_padding.in_use(store).items():
        try:
            with store.db.read() as connection:
                version = store.versions.load(connection, version_id)
            size_padding.even_out(store, digest, version.study, version.images)
        except Exception as error:  # a researcher's own code must not keep the other studies from opening
            _log.warning("A study's pictures could not be given one file size: %s", error)
    size_padding.drop_notes(store)
