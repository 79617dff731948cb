"""The Alembic migrations, which bring a database up to this release's schema."""

import sqlite3
from contextlib import closing
from pathlib import Path

from sqlalchemy import Connection, inspect, text

import migrations
from server.errors import SetupError
from server.storage.database import Database
from server.storage.schema import now_ms

FOLDER = Path(migrations.__file__).parent
_ADVISORY_LOCK = 0x70657263


def revisions() -> list[str]:
    """Read from the file names, so that a worker on a current database never imports Alembic."""
    return sorted(file.name.split("_")[0] for file in (FOLDER / "versions").glob("[0-9]*.py"))


def upgrade(database: Database, backups: Path) -> None:
    """Migrate if needed, once however many processes start together, after a backup on SQLite."""
    known = revisions()
    with database.read() as connection:
        if revision_of(connection) == known[-1]:
            return
    from alembic import command
    from alembic.config import Config

    with database.write() as connection:
        if not database.sqlite:
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _ADVISORY_LOCK})
        current = revision_of(connection)
        if current == known[-1]:
            return
        if current is not None and current not in known:
            raise SetupError(
                f"The database (schema {current}) was written by a newer perceptlab. Upgrade perceptlab."
            )
        if current is not None and database.file:
            backups.mkdir(exist_ok=True)
            copy_sqlite(database.file, backups / f"schema-{current}-{now_ms()}.sqlite")
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(FOLDER).replace("%", "%%"))
        command.upgrade(config, "head")


def copy_sqlite(source: Path, target: Path) -> None:
    """A consistent copy of a database that may be in use."""
    with closing(sqlite3.connect(source, timeout=30)) as live, closing(sqlite3.connect(target)) as copy:
        live.backup(copy)


def revision_of(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(text("SELECT version_num FROM alembic_version"))
