"""Backing up and restoring. A backup is a zipped data directory with an SQLite copy of the database."""

import os
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection, func, select, text
from sqlalchemy.exc import DatabaseError

from server.accounts import audit
from server.errors import SetupError
from server.storage import migrate, schema
from server.storage.files import sync_folder, write_atomically
from server.storage.store import DATABASE_FILE, SECRET_FILE, Store, open_database

_FOLDERS = ("images", "inputs", "sizes")
_ROWS = 5_000


@dataclass(frozen=True)
class Contents:
    studies: int
    participants: int
    events: int
    images: int
    missing_images: int


def back_up(store: Store, file: Path) -> Contents:
    """Write a consistent backup, even while the server runs. A failure leaves no partial file."""
    if file.exists():
        raise SetupError(f"{file} exists already. Give the backup another name.")
    if any(file.resolve().is_relative_to((store.home / folder).resolve()) for folder in _FOLDERS):
        raise SetupError(f"{file} is among the files to be backed up. Put it somewhere else.")
    file.parent.mkdir(parents=True, exist_ok=True)
    # The work is done on the destination's disk, since the system's temporary disk may be small.
    with tempfile.TemporaryDirectory(prefix=".perceptlab-", dir=file.parent) as folder:
        scratch = Path(folder)
        audit.record_command(store, "began a backup", detail="every study, with recruiter ids")
        # Copy the database first: files are written before it refers to them, so none will be missing.
        contents = _copy_database(store, scratch)
        partial = scratch / "backup.zip"
        partial.touch(mode=0o600)
        with partial.open("wb") as opened:
            with zipfile.ZipFile(opened, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
                archive.write(scratch / DATABASE_FILE, DATABASE_FILE)
                archive.writestr(SECRET_FILE, store.secret)
                for path in _files(store.home):
                    packing = zipfile.ZIP_STORED if path.suffix == ".png" else None
                    archive.write(path, path.relative_to(store.home), packing)
            opened.flush()
            os.fsync(opened.fileno())
        partial.replace(file)
    sync_folder(file.parent)
    return contents


def restore(file: Path, home: Path, database_url: str | None, secret: str | None) -> Contents:
    """Restore into an installation with no studies: first the files, then all rows in one transaction."""
    with _open_archive(file) as archive, closing(open_database(home, database_url)) as database:
        with database.read() as connection:
            _refuse_unless_empty(connection)
        with _unpacked(archive, home) as saved:
            if secret and secret.strip() != saved.secret:
                raise SetupError(
                    "PERCEPTLAB_SECRET is not the backup's secret. Unset it, or set it to what is in the "
                    f"file '{SECRET_FILE}' inside {file}."
                )
            with saved.db.snapshot() as source:
                contents = _contents(source, saved)
                _move_files(saved.home, home)
                with database.write() as target:
                    _refuse_unless_empty(target)
                    _copy_rows(source, target)
                    if not secret:
                        write_atomically(home / SECRET_FILE, saved.secret.encode(), mode=0o600, durable=True)
    return contents


def _files(home: Path) -> Iterator[Path]:
    """The pictures, frozen inputs and padding records, without a build's temporary files."""
    for folder in _FOLDERS:
        for path in sorted((home / folder).rglob("*")):
            if not any(
                part.startswith(".") or part == "__pycache__" for part in path.relative_to(home).parts
            ):
                yield path


def _copy_database(store: Store, folder: Path) -> Contents:
    if store.db.file:
        try:
            migrate.copy_sqlite(store.db.file, folder / DATABASE_FILE)
        except sqlite3.Error as error:
            raise SetupError(f"The database could not be copied to {folder.parent}: {error}.") from None
    with closing(open_database(folder)) as copy, copy.write() as target:
        if not store.db.file:
            with store.db.snapshot() as source:
                _copy_rows(source, target)
        return _contents(target, store)


def _copy_rows(source: Connection, target: Connection) -> None:
    """Make the target's tables equal to the source's. Both have this release's schema."""
    tables = schema.metadata.sorted_tables
    for table in reversed(tables):
        target.execute(table.delete())
    for table in tables:
        with source.execute(table.select().execution_options(yield_per=_ROWS)) as rows:
            for some in rows.mappings().partitions():
                target.execute(table.insert(), list(map(dict, some)))
        if target.dialect.name == "postgresql" and "id" in table.c:
            numbering = func.pg_get_serial_sequence(text(f"'{table.name}'"), text("'id'"))
            target.execute(select(func.setval(numbering, func.max(table.c.id))))


def _contents(connection: Connection, store: Store) -> Contents:
    studies, participants, events = (
        connection.execute(select(func.count()).select_from(table)).scalar_one()
        for table in (schema.studies, schema.participants, schema.events)
    )
    names = connection.scalars(select(schema.stimuli.c.image).distinct())
    present = [store.has_image(name) for name in names]
    return Contents(studies, participants, events, sum(present), len(present) - sum(present))


def _refuse_unless_empty(connection: Connection) -> None:
    if name := connection.scalar(select(schema.studies.c.name).limit(1)):
        raise SetupError(
            f"This installation already has the study '{name}', and a restore never overwrites one. Point "
            "PERCEPTLAB_DATA_DIR, and PERCEPTLAB_DATABASE_URL if you use it, at an empty one."
        )


@contextmanager
def _open_archive(file: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(file) as archive:
            if lacking := {DATABASE_FILE, SECRET_FILE} - set(archive.namelist()):
                raise SetupError(f"{file} is not a backup by perceptlab: it has no {min(lacking)}.")
            if any(entry.flag_bits & 1 for entry in archive.infolist()):
                raise SetupError(f"{file} has a password. Zip it again without one.")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError) as error:
        raise SetupError(f"{file} is damaged, or is not a backup by perceptlab: {error}.") from None


@contextmanager
def _unpacked(archive: zipfile.ZipFile, home: Path) -> Iterator[Store]:
    """Unpack the backup into a temporary folder and open it, which checks its secret and migrates it."""
    needed = sum(entry.file_size for entry in archive.infolist())
    if 2 * needed > shutil.disk_usage(home).free:
        raise SetupError(f"Restoring needs {2 * needed / 1e6:,.0f} MB free in {home}.")
    if not archive.getinfo(DATABASE_FILE).file_size:
        raise zipfile.BadZipFile("its database is empty")
    with tempfile.TemporaryDirectory(prefix=".perceptlab-", dir=home) as folder:
        archive.extractall(folder)
        try:
            saved = Store(Path(folder))
        except DatabaseError as error:
            raise zipfile.BadZipFile(str(error.orig)) from None
        with closing(saved.db):
            yield saved


def _move_files(source: Path, home: Path) -> None:
    for path in _files(source):
        target = home / path.relative_to(source)
        if path.is_dir():
            target.mkdir(parents=True, exist_ok=True)
        else:
            target.parent.mkdir(exist_ok=True)
            shutil.move(path, target, copy_function=shutil.copyfile)
