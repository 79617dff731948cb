"""Connections and transactions, alike on SQLite and PostgreSQL."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from server.errors import SetupError

POOL_SIZE = 16


def parse_url(text: str) -> URL:
    """A database URL as hosting providers hand it out, with our driver filled in."""
    try:
        url = make_url(text.strip())
    except (ArgumentError, ValueError):
        raise SetupError(
            "The database URL cannot be read. It looks like postgresql://user:password@host/name."
        ) from None
    return url.set(drivername="postgresql+psycopg") if url.drivername in ("postgres", "postgresql") else url


class Database:
    """`write` commits to disk before it returns. `read` never blocks a writer."""

    def __init__(self, url: URL) -> None:
        backend = url.get_backend_name()
        if backend not in ("sqlite", "postgresql"):
            raise SetupError(f"perceptlab keeps its data in SQLite or PostgreSQL, not in {backend}.")
        self.sqlite = backend == "sqlite"
        if self.sqlite and url.database in (None, "", ":memory:"):
            raise SetupError("An SQLite database in memory would lose every answer. Name a file.")
        self.file = Path(url.database or "") if self.sqlite else None
        options = {"timeout": 30, "isolation_level": None} if self.sqlite else {"connect_timeout": 10}
        try:
            # Parameters stay out of error messages, and so out of logs: they hold ids and answers.
            self.engine = create_engine(
                url, connect_args=options, pool_size=POOL_SIZE, max_overflow=8, hide_parameters=True
            )
        except ImportError:
            raise SetupError(
                'PostgreSQL needs its driver: install perceptlab with the extra, pip install ".[postgres]".'
            ) from None
        # SQLite has one writer. Queueing here is prompt, where its own busy handler sleeps and polls.
        self._writer = threading.Lock() if self.sqlite else nullcontext()
        if self.sqlite:
            event.listen(self.engine, "connect", _prepare_sqlite)

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction. On PostgreSQL, lock the rows that it depends on with `with_for_update`."""
        with self._writer, self.engine.begin() as connection:
            if self.sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Reads that all see the database as it was at the first of them."""
        with self.engine.connect() as connection:
            if self.sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    def close(self) -> None:
        self.engine.dispose()


def _prepare_sqlite(connection: Any, _record: object) -> None:
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")
