"""Precompiled SQL for the few statements that every arrival and answer runs.

On SQLite, compiling costs several times the statement itself. On PostgreSQL they are executed as usual.
"""

import sqlite3
from collections import namedtuple
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pydantic_core import from_json
from sqlalchemy import Connection, Insert, Integer, Select, String, Update, func, select
from sqlalchemy.exc import DBAPIError

ROWS_AT_ONCE = (32, 16, 8, 4, 2, 1)
"""Each call into SQLite lets another thread cut in, so rows are inserted together, in a few sizes."""


class _Compiled(NamedTuple):
    sql: str
    names: Sequence[str]
    constants: Mapping[str, Any]

    def bind(self, values: Mapping[str, Any]) -> list[Any]:
        return [values[name] if name in values else self.constants[name] for name in self.names]


class Prepared:
    """A statement with no `in_` of a list, which gives whole numbers and text, in any order of rows."""

    def __init__(self, statement: "Select[*tuple[Any, ...]] | Insert | Update") -> None:
        self._statement = statement
        self._compiled: dict[tuple[str, ...], _Compiled] = {}
        columns = list(statement.exported_columns)
        if not all(isinstance(column.type, Integer | String) for column in columns):
            raise TypeError("Only whole numbers and text come back from SQLite unchanged.")
        # Python's driver lets another thread cut in at each value that it reads, so all come as one value.
        self._packed = (
            select(func.json_group_array(func.json_array(*statement.subquery().c)))
            if isinstance(statement, Select)
            else None
        )
        self._row: Any = namedtuple("Row", [str(column.name) for column in columns], rename=True)  # type: ignore[misc]

    def rows(self, connection: Connection, values: Mapping[str, Any]) -> Sequence[Any]:
        if connection.dialect.name != "sqlite":
            return connection.execute(self._statement, values).all()
        compiled = self._compile(connection, values)
        found = _run(connection, compiled.sql, [compiled.bind(values)])
        return list(map(self._row._make, found if self._packed is None else from_json(found[0][0])))

    def first(self, connection: Connection, values: Mapping[str, Any]) -> Any:
        return next(iter(self.rows(connection, values)), None)

    def write(self, connection: Connection, rows: Sequence[Mapping[str, Any]]) -> None:
        """Insert or update rows that all have the same keys, in their order."""
        if connection.dialect.name != "sqlite":
            connection.execute(self._statement, rows)
            return
        compiled = self._compile(connection, rows[0])
        bound = list(map(compiled.bind, rows))
        if not isinstance(self._statement, Insert):
            _run(connection, compiled.sql, bound)
            return
        another, done = ", " + compiled.sql.rpartition(" VALUES ")[2], 0
        for size in ROWS_AT_ONCE:
            while len(bound) - done >= size:
                together = [value for row in bound[done : done + size] for value in row]
                _run(connection, compiled.sql + another * (size - 1), [together])
                done += size

    def _compile(self, connection: Connection, values: Mapping[str, Any]) -> _Compiled:
        if (known := self._compiled.get(keys := tuple(values))) is None:
            statement = self._statement if self._packed is None else self._packed
            made: Any = statement.compile(dialect=connection.dialect, column_keys=list(keys))
            constants = {name: one.value for one, name in made.bind_names.items() if not one.required}
            known = self._compiled[keys] = _Compiled(str(made), made.positiontup, constants)
        return known


def _run(connection: Connection, sql: str, bound: list[list[Any]]) -> list[Any]:
    driver: Any = connection.connection.dbapi_connection
    try:
        cursor = driver.execute(sql, bound[0]) if len(bound) == 1 else driver.executemany(sql, bound)
        return list(cursor)
    except sqlite3.Error as error:
        raise DBAPIError.instance(sql, None, error, sqlite3.Error, hide_parameters=True) from error
