"""The columns frame_ms and time_limit_ms of a trial table, which are also copied to the data."""

import logging

import pandas as pd

from analysis.errors import DataError
from analysis.reading.columns import coerce, find_column, has_column
from analysis.reading.spelling import nearest
from experiments.core.errors import StudyError
from experiments.core.trial import FRAME_MS, TIME_LIMIT_MS

BOUNDS = {"frame_ms": FRAME_MS, "time_limit_ms": TIME_LIMIT_MS}
_RENAME = "If the column means something else, rename it."

_log = logging.getLogger("perceptlab.tables")


class Timing:
    def __init__(self, table: pd.DataFrame) -> None:
        self._cells: dict[str, list[float]] = {}
        for name in BOUNDS:
            alike = [column for column in map(str, table.columns) if column.lower().startswith(name[:4])]
            if has_column(table, name):
                self._read(table[find_column(table, name)], name)
            elif near := nearest(name, alike):
                _log.warning("The column '%s' is only copied to the data. Did you mean '%s'?", near, name)

    def _read(self, column: pd.Series, name: str) -> None:
        try:
            self._cells[name] = list(coerce(column, "number", name))
        except DataError as error:
            if column.astype(str).str.contains(r"\d").any():
                raise DataError(
                    f"{error} Write milliseconds as a plain number, such as 2500. {_RENAME}"
                ) from None
            _log.warning("The column '%s' holds no numbers, so it is only copied to the data.", name)

    def at(self, name: str, row: int) -> float | None:
        """A row's milliseconds in one of the columns, if it has any."""
        if name not in self._cells or pd.isna(value := self._cells[name][row]):
            return None
        low, high = BOUNDS[name]
        if not low <= value <= high:
            raise StudyError(
                f"{name} is {value:g}. Give milliseconds from {low:,} to {high:,}, or leave the cell empty. "
                + _RENAME
            )
        return value
