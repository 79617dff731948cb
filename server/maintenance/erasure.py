"""Erasing one participant's data, all the identifiers in a study, or a whole study."""

import json
import secrets
import shutil
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import ColumnElement, Connection, Update, and_, func, or_, select

from experiments.core.plain import to_json
from server.accounts import audit
from server.accounts.researcher import at_the_shell
from server.errors import SetupError
from server.export.masking import TYPED, Masker
from server.maintenance.backup import back_up
from server.payments import ledger
from server.runs import assignment, identity
from server.storage.schema import (
    events,
    faults,
    identities,
    metadata,
    participants,
    rescorings,
    steps,
    stimuli,
    studies,
    summaries,
    versions,
)
from server.storage.store import Store
from server.studies import lookup, size_padding
from server.studies.lookup import Registered


@dataclass(frozen=True)
class Run:
    """One person's part in one study."""

    id: int
    pseudonym: str
    study: str
    recruiter: str
    status: str
    events: int
    unpaid: bool


def find_runs(connection: Connection, who: str, study: str | None = None) -> list[Run]:
    """The runs of whoever has this pseudonym, recruiter id or completion code, in one study or in all."""
    who = who.strip()
    if not who or not who.isprintable():
        raise SetupError("Name the person by a pseudonym, a recruiter's id or a completion code.")
    column = participants.c
    named = or_(column.pseudonym == who.lower(), column.code == who.upper(), identities.c.recruiter_id == who)
    found = select(participants, identities.c.recruiter_id).outerjoin(identities)
    direct = connection.execute(found.where(named | column.id.in_(identity.namesakes(connection, who)))).all()
    spellings = {(row.recruiter_id, row.recruiter) for row in direct if row.recruiter_id}
    # One person has one entry hash in every study.
    same = or_(
        column.id.in_([row.id for row in direct]),
        *(column.id.in_(identity.namesakes(connection, *one)) for one in spellings),
        column.entry_hash.in_([row.entry_hash for row in direct if row.entry_hash]),
    )
    if study is not None:
        same = and_(same, column.study_id == lookup.require(connection, study).id)
    runs = []
    for row in connection.execute(select(participants).where(same).order_by(column.id)).all():
        theirs = lookup.by_id(connection, row.study_id)
        unpaid = row.pseudonym in ledger.unpaid(connection, theirs)
        runs.append(Run(row.id, row.pseudonym, theirs.name, row.recruiter, row.status, row.events, unpaid))
    if not runs:
        where = f" in {study}" if study else ""
        raise SetupError(f"Nobody{where} has the pseudonym, recruiter's id or completion code '{who}'.")
    return runs


def forget(store: Store, runs: Sequence[Run]) -> None:
    """Delete the runs and all their data, and mask the person's id wherever someone else typed it."""
    theirs = participants.c.id.in_([run.id for run in runs])
    with store.db.read() as connection:
        study_ids = connection.scalars(select(participants.c.study_id).where(theirs)).all()
        masker = Masker.load(connection, theirs, shapes=False)
        changes = _typed_ids(connection, and_(participants.c.study_id.in_(study_ids), ~theirs), masker)
    with store.db.write() as connection:
        for change in changes:
            connection.execute(change)
        for run in runs:
            ledger.forget(connection, run.id)
            audit.record(connection, at_the_shell(), "erased", run.study, "one participant")
        audit.erase_mentions(connection, [run.pseudonym for run in runs])
        connection.execute(participants.delete().where(theirs))
        later = participants.c.linked.in_([run.pseudonym for run in runs])
        connection.execute(participants.update().where(later).values(linked=None))
        connection.execute(summaries.delete().where(summaries.c.study_id.in_(study_ids)))


def still_needed(connection: Connection, study: Registered) -> list[str]:
    """The reasons, as sentences, why a study's identifiers should not be erased yet."""
    reasons = []
    if unpaid := ledger.unpaid(connection, study):
        listed = ", ".join(unpaid[:5]) + (", …" if len(unpaid) > 5 else "")
        reasons.append(f"Not known to be paid: {len(unpaid):,} ({listed}). They could not be paid from here.")
    at_work = select(func.count()).where(
        participants.c.study_id == study.id,
        participants.c.kind == "real",
        participants.c.status == "active",
        participants.c.seen_ms >= assignment.active_since(study),
    )
    if active := connection.scalar(at_work):
        reasons.append(f"Still taking part: {active:,}. They could not be handed back to their recruiter.")
    for other in (other for other in lookup.every(connection) if other.state != "closed"):
        lost = "and would no longer recognise them"
        if other.id != study.id and study.name in other.recruitment.exclude_studies:
            reasons.append(f"The study {other.name} bars this one's participants, {lost}.")
        if other.recruitment.follows == study.name:
            reasons.append(f"The study {other.name} admits only this one's finishers, {lost}.")
    return reasons


def drop_identifiers(store: Store, name: str, *, force: bool = False) -> int:
    """Close a study and leave only pseudonyms in it. Returns the number of participants."""
    with store.db.write() as connection:
        study = lookup.require(connection, name, lock=True)  # nobody arrives meanwhile
        if not force:
            refuse_if_needed(connection, study)
        lookup.set_state(connection, study.id, "closed")
    theirs = participants.c.study_id == study.id
    # The search reads every answer, so it stays outside the transaction that other studies would wait for.
    with store.db.read() as connection:
        changes = _typed_ids(connection, theirs, Masker.load(connection, theirs))
    with store.db.write() as connection:
        for change in changes:
            connection.execute(change)
        ledger.drop_identifiers(connection, study)
        audit.record(connection, at_the_shell(), "erased", name, "all identifiers, and closed the study")
        people = connection.execute(select(*participants.c["id", "fingerprint"]).where(theirs)).all()
        # A random label still shows who shared a fingerprint, but cannot be matched to an address.
        labels = {row.fingerprint: secrets.token_hex(16) for row in people if row.fingerprint}
        blank = {**dict.fromkeys(("entry_hash", "address_hash", "browser_hash", "network")), "code": ""}
        for row in people:
            one = participants.update().where(participants.c.id == row.id)
            connection.execute(one.values(**blank, fingerprint=labels.get(row.fingerprint)))
        ids = select(participants.c.id).where(theirs)
        connection.execute(identities.delete().where(identities.c.participant_id.in_(ids)))
        connection.execute(summaries.delete().where(summaries.c.study_id == study.id))
    return len(people)


def refuse_if_needed(connection: Connection, study: Registered) -> None:
    if reasons := "".join(f"\n  {reason}" for reason in still_needed(connection, study)):
        raise SetupError(f"The data of {study.name} are still needed.{reasons}\n--force goes ahead anyway.")


def delete_study(store: Store, name: str, backup: Path, *, force: bool = False) -> None:
    """Back the installation up to `backup`, then remove the study, and the files that no other uses."""
    with store.db.read() as connection:
        study = lookup.require(connection, name)
        if not force:
            refuse_if_needed(connection, study)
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


def wipe(store: Store) -> list[str]:
    """Clear deleted rows out of the database's files. Returns a sentence for each copy that may be left."""
    left = []
    if not store.db.sqlite:
        left.append("PostgreSQL keeps deleted rows until it vacuums, and in its own logs and backups.")
    elif obstacle := _rewrite_sqlite(store):
        left.append(
            f"The old rows are still in the database's files: {obstacle}. Clear them later with: "
            f'sqlite3 "{store.db.file}" "VACUUM; PRAGMA wal_checkpoint(TRUNCATE)"'
        )
    if backups := list((store.home / "backups").glob("*")):
        left.append(f"Backups are not changed: {len(backups):,} in {backups[0].parent}. Delete them.")
    return left


def _rewrite_sqlite(store: Store) -> str | None:
    """Vacuum the database and empty its write-ahead log. Returns the reason if that fails."""
    with closing(sqlite3.connect(str(store.db.file), timeout=30)) as connection:
        try:
            connection.execute("VACUUM")
            # Writers queue behind a checkpoint that waits for readers, so it must not wait long.
            connection.execute("PRAGMA busy_timeout=2000")
            busy = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
        except sqlite3.Error as error:
            return str(error)
    return "something, such as an export, is reading the database" if busy else None


def _typed_ids(connection: Connection, whose: ColumnElement[bool], masker: Masker) -> list[Update]:
    """The changes that mask ids in answers, in their events, and in the researcher's reasons."""
    changes: list[Update] = []
    for who, reason in connection.execute(select(*participants.c["id", "excluded"]).where(whose)).all():
        if reason and (masked := masker.note(who, reason)) != reason:
            changes.append(participants.update().filter_by(id=who).values(excluded=masked))
        answered = select(*steps.c["participant_id", "position", "answer", "result", "feedback"]).where(
            steps.c.participant_id == who, steps.c.answer.is_not(None)
        )
        for row in connection.execute(answered):
            if (masked := masker.answer(who, row.answer)) != row.answer:
                made = {
                    name: stored and to_json(masker.scored(connection, row, json.loads(stored)))
                    for name, stored in (("result", row.result), ("feedback", row.feedback))
                }
                step = steps.update().filter_by(participant_id=who, position=row.position)
                changes.append(step.values(answer=masked, **made))
        failures = select(*faults.c["id", "error"]).where(faults.c.participant_id == who)
        for fault, error in connection.execute(failures):
            if (masked := masker.text(who, error)) != error:
                changes.append(faults.update().filter_by(id=fault).values(error=masked))
        logged = select(*events.c["id", "payload"]).where(
            events.c.participant_id == who, events.c.kind.in_(TYPED)
        )
        for event, payload in connection.execute(logged):
            if (masked := masker.answer(who, payload)) != payload:
                changes.append(events.update().filter_by(id=event).values(payload=masked))
    return changes
