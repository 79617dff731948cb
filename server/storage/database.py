"""Connections and transactions, alike on SQLite and PostgreSQL."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from server.errors import Refusal, SetupError
from server.storage.group_commit import Grouper

POOL_SIZE = 8
"""Connections that a process keeps. It opens as many again in a rush."""
IDLE_MS = 20_000
"""PostgreSQL ends a write that is silent for this long, or an instance that froze would keep its locks."""

_LIBPQ = {
    "connect_timeout": "10",
    # Without these, a connection whose other end has vanished holds its thread for a quarter of an hour.
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
}

Job = TypeVar("Job")
Result = TypeVar("Result")


def parse_url(text: str) -> URL:
    """A database URL as hosting providers hand it out, with our driver filled in."""
    try:
        url = make_url(text.strip())
    except (ArgumentError, ValueError):
        raise SetupError(
            "The database URL cannot be read. It looks like postgresql://user:password@host/name."
        ) from None
    if "@" in (url.host or ""):
        raise SetupError("The database URL has two @ signs. Write the one in the password as %40.")
    postgres = url.get_backend_name() in ("postgres", "postgresql")
    return url.set(drivername="postgresql+psycopg") if postgres else url


class _Kept:
    """One SQLite connection that threads take in turn, which costs them much less than the pool does."""

    def __init__(self, engine: Engine) -> None:
        self.turn = threading.Lock()
        self._engine = engine
        self.connection: Connection | None = None

    @contextmanager
    def take(self) -> Iterator[Connection]:
        with self.turn:
            self.connection = self.connection or self._engine.connect()
            try:
                yield self.connection
            except Refusal:
                raise
            except BaseException:
                self._let_go()  # after a failed commit or a read left halfway, its state is not to be trusted
                raise

    def close(self) -> None:
        with self.turn:
            self._let_go()

    def _let_go(self) -> None:
        kept, self.connection = self.connection, None
        if kept:
            kept.invalidate()
            kept.close()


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
        libpq = {name: value for name, value in _LIBPQ.items() if name not in url.query}
        try:
            # Parameters stay out of error messages, and so out of logs: they hold ids and answers.
            self.engine = create_engine(
                url,
                connect_args={"timeout": 30, "isolation_level": None} if self.sqlite else libpq,
                pool_size=POOL_SIZE,
                max_overflow=POOL_SIZE,
                pool_use_lifo=self.sqlite,  # the connection used last has its statements compiled
                pool_pre_ping=not self.sqlite,  # hosted databases close idle connections
                hide_parameters=True,
            )
        except ImportError:
            raise SetupError(
                'PostgreSQL needs its driver: install perceptlab with the extra, pip install ".[postgres]".'
            ) from None
        self._writing, self._reading = _Kept(self.engine), _Kept(self.engine)
        # SQLite has one writer. Queueing here is prompt, where its own busy handler sleeps and polls.
        self._writer = self._writing.turn if self.sqlite else nullcontext()
        self._groupers: dict[object, Grouper] = {}
        if self.sqlite:
            event.listen(self.engine, "connect", _prepare_sqlite)

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction. On PostgreSQL, lock the rows that it depends on with `with_for_update`."""
        with self._writer, self.engine.begin() as connection:
            connection.exec_driver_sql(
                "BEGIN IMMEDIATE"
                if self.sqlite
                else f"SET LOCAL idle_in_transaction_session_timeout = {IDLE_MS}"
            )
            yield connection

    @contextmanager
    def _write_warm(self) -> Iterator[Connection]:
        """`write`, always on one connection: SQLite empties a connection's cache when another has written."""
        with self._writing.take() as connection, connection.begin():
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def write_together(self, work: Callable[[Connection, list[Job]], Sequence[Result]], job: Job) -> Result:
        """Commit `job` in one transaction with the jobs that other threads have for `work` just now.

        `work` returns a result for each job. It may be called again with a job whose transaction was undone.
        """
        if work not in self._groupers:

            def commit(jobs: list[Job]) -> Sequence[Result]:
                with self._write_warm() if self.sqlite else self.write() as connection:
                    return work(connection, jobs)

            self._groupers.setdefault(work, Grouper(commit, shared=(OperationalError, PoolTimeout)))
        result: Result = self._groupers[work].submit(job)
        return result

    def read(self) -> AbstractContextManager[Connection]:
        return self.engine.connect()

    def glance(self) -> AbstractContextManager[Connection]:
        """`read`, for the few rows that each arrival needs. Others may queue behind it, so do not nest it."""
        return self._reading.take() if self.sqlite else self.read()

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
        self._writing.close()
        self._reading.close()
        self.engine.dispose()


def _prepare_sqlite(connection: Any, _record: object) -> None:
    # On macOS, only fullfsync reaches the disk itself.
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "fullfsync=ON", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")
