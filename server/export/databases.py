"""Writing the tables, with their types and keys, to an SQLite file or another database."""

import re
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import mysql
from sqlalchemy.exc import ArgumentError

from server.errors import SetupError
from server.export.tables import Table, batches

_MYSQL = ("mysql", "mariadb")
_TYPES: dict[str, sa.types.TypeEngine[Any]] = {
    "string": sa.UnicodeText().with_variant(mysql.LONGTEXT(charset="utf8mb4"), *_MYSQL),
    "integer": sa.BigInteger(),
    "number": sa.Double(),
    "boolean": sa.Boolean(),
    "datetime": sa.DateTime(timezone=True).with_variant(mysql.DATETIME(fsp=3), *_MYSQL),
}
# Most databases index text only if its length is bounded, and MySQL ignores letter case unless told.
_KEY_TEXT = (
    sa.Unicode(255)
    .with_variant(sa.Text(), "sqlite", "postgresql")
    .with_variant(mysql.VARCHAR(255, charset="utf8mb4", collation="utf8mb4_bin"), *_MYSQL)
)


def define(tables: Sequence[Table], prefix: str = "") -> list[sa.Table]:
    metadata = sa.MetaData()
    defined = []
    for table in tables:
        parts: list[Any] = [
            sa.Column(
                c.name,
                _KEY_TEXT if c.name in table.key and c.type == "string" else _TYPES[c.type],
                autoincrement=False,
                comment=c.description[:1000],
            )
            for c in table.columns
        ]
        parts.append(sa.PrimaryKeyConstraint(*table.key))
        if table.refers_to_participants:
            parts.append(sa.ForeignKeyConstraint(["participant"], [f"{prefix}participants.participant"]))
        defined.append(sa.Table(prefix + table.name, metadata, *parts, comment=table.description))
    return defined


def write_database(
    tables: Sequence[Table], url: sa.URL, *, prefix: str = "", replace: bool = False
) -> dict[str, int]:
    """Create and fill the tables in one transaction. Returns the number of rows in each."""
    if not re.fullmatch(r"([a-z][a-z0-9_]{0,39})?", prefix):
        raise SetupError(
            f"The prefix '{prefix}' should be like pilot_: up to 40 of a-z, 0-9 and _, a letter first."
        )
    defined, engine = define(tables, prefix), _engine(url)
    try:
        with engine.begin() as connection:
            if engine.name == "sqlite":
                connection.exec_driver_sql("BEGIN")  # Python's driver would commit each DROP and CREATE
            _make_room(connection, defined, replace)
            defined[0].metadata.create_all(connection, checkfirst=False)
            return {t.name: _fill(connection, t, target) for t, target in zip(tables, defined, strict=True)}
    finally:
        engine.dispose()


def _engine(url: sa.URL) -> sa.Engine:
    backend = url.get_backend_name()
    if backend == "sqlite" and url.database in (None, "", ":memory:"):
        raise SetupError(
            "An SQLite database in memory would vanish at once. Name a file: sqlite:///data.sqlite"
        )
    try:
        options = {"connect_timeout": 10} if url.drivername == "postgresql+psycopg" else {}
        return sa.create_engine(url, hide_parameters=True, connect_args=options)
    except ImportError as error:
        raise SetupError(f"Writing to {backend} needs the Python package {error.name}. Install it.") from None
    except ArgumentError as error:
        raise SetupError(f"SQLAlchemy cannot use this {backend} URL: {str(error).splitlines()[0]}") from None


def _make_room(connection: sa.Connection, defined: Sequence[sa.Table], replace: bool) -> None:
    inspector = sa.inspect(connection)
    if inspector.has_table("installation") and inspector.has_table("steps"):
        raise SetupError("That is the database in which perceptlab keeps its own data. Export to another.")
    present = [table for table in defined if inspector.has_table(table.name)]
    if present and not replace:
        raise SetupError(
            f"The database already has the tables {', '.join(table.name for table in present)}. "
            "Add --replace to overwrite them, or --prefix to write beside them."
        )
    for table in reversed(present):
        table.drop(connection)


def _fill(connection: sa.Connection, table: Table, target: sa.Table) -> int:
    blank, count = dict.fromkeys(table.names), 0
    # PostgreSQL's text cannot hold a NUL.
    texts = [c.name for c in table.columns if c.type == "string" and connection.dialect.name == "postgresql"]
    for batch in batches(table):
        for at, row in enumerate(batch):
            batch[at] = row = blank | row
            for name in texts:
                if row[name] and "\0" in row[name]:
                    row[name] = row[name].replace("\0", "\ufffd")
        connection.execute(target.insert(), batch)
        count += len(batch)
    return count
