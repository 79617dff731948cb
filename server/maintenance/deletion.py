"""Deleting a whole study, after a backup that holds all of it."""

import json
import shutil
from pathlib import Path

from sqlalchemy import Connection, func, select

from server.accounts import audit
from server.accounts.researcher import at_the_shell
from server.errors import SetupError
from server.maintenance.backup import back_up
from server.maintenance.erasure import refuse_if_needed
from server.storage.schema import metadata, participants, rescorings, stimuli, studies, versions
from server.storage.store import Store
from server.studies import lookup, size_padding
from server.studies.lookup import Registered


def delete_study(store: Store, name: str, backup: Path, *, force: bool = False) -> None:
    """Back the installation up to `backup`, then remove the study, and the files that no other uses."""
    with store.db.read() as connection:
        study = lookup.require(connection, name)
        if not force:
            refuse_if_needed(connection, study, deleting=True)
        before = _stamp(connection, study)
    back_up(store, backup)
    with store.db.write() as connection:
        study = lookup.require(connection, name, lock=True)
        if _stamp(connection, study) != before:
            raise SetupError(
                f"Someone took part in {name} while {backup} was written, so nothing was deleted. Close the "
                f"study (perceptlab study close {name}), let them finish, and try again."
            )
        audit.record(connection, at_the_shell(), "deleted", name)
        images, inputs = _files(connection)
        # Tables without a study_id are emptied by cascading deletes.
        for table in reversed(metadata.sorted_tables):
            if "study_id" in table.c:
                connection.execute(table.delete().where(table.c.study_id == study.id))
        connection.execute(studies.delete().where(studies.c.id == study.id))
        images_left, inputs_left = _files(connection)
    for image in images - images_left:
        store.image_path(image).unlink(missing_ok=True)
    for folder in inputs - inputs_left:
        shutil.rmtree(store.inputs / folder, ignore_errors=True)
    size_padding.drop_notes(store)


def _stamp(connection: Connection, study: Registered) -> tuple[object, ...]:
    """A value that changes with every arrival, event and new version of the study."""
    counts = select(func.count(), func.sum(participants.c.events)).where(participants.c.study_id == study.id)
    return study.version_id, *connection.execute(counts).one()


def _files(connection: Connection) -> tuple[set[str], set[str]]:
    """The pictures, and the folders of frozen inputs, that some version uses."""
    named = connection.scalars(select(versions.c.files).union_all(select(rescorings.c.files)))
    folders = {path.split("/")[0] for files in named for path in json.loads(files).values()}
    return set(connection.scalars(select(stimuli.c.image).distinct())), folders
