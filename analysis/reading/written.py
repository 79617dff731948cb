"""Keeping the original text of a file's cells with the table that was read from it.

A column such as `0.50, 0.25` may be measurements or the names of conditions, and only its user knows which.
It is read as numbers, and `columns.coerce` looks up here how each was written when it is asked for text.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self
from unicodedata import normalize

import pandas as pd

from analysis.errors import DataError

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, eq=False)
class _Written:
    values: pd.DataFrame
    cells: Mapping[str, "pa.Array"]

    def __deepcopy__(self, memo: object) -> Self:
        """pandas copies a table's `attrs` into everything that is made from it."""
        return self


def with_cells(table: pd.DataFrame, cells: Mapping[str, "pa.Array"]) -> pd.DataFrame:
    """`table`, with the `cells` that its values were read from."""
    table.attrs["written"] = _Written(table.copy(deep=False), cells)
    return table


def rename_cells(table: pd.DataFrame, sources: Mapping[str, str]) -> pd.DataFrame:
    """`table`, in which each column of `sources` has the cells of the one that it was copied from."""
    if written := table.attrs.get("written"):
        known = {new: old for new, old in sources.items() if old in written.cells}
        values = written.values.assign(**{new: written.values[old] for new, old in known.items()})
        cells = {new: written.cells[old] for new, old in known.items()}
        table.attrs["written"] = _Written(values, {**written.cells, **cells})
    return table


def cells_of(table: pd.DataFrame, column: str) -> list[str]:
    """A column's cells in the file, even those such as NA that were read as missing. Parquet has none."""
    written = table.attrs.get("written")
    return written.cells[column].to_pylist() if written else []


def spellings(values: pd.Series) -> dict[object, str]:
    """How the file wrote each value of this column. Rows may have been dropped or moved since."""
    written = values.attrs.get("written")
    if written is None or values.name not in written.cells:
        return {}
    first = written.values[values.name].dropna().drop_duplicates()
    cells = written.cells[values.name].take(first.index.to_numpy()).to_pylist()
    return {value: normalize("NFC", cell) for value, cell in zip(first.tolist(), cells, strict=True)}


def refuse_rounded(values: pd.Series) -> None:
    """Stop if a workbook's format shows two of a column's ids or levels as one."""
    seen: dict[str, str] = {}
    for value, shown in spellings(values).items():
        full = f"{value:.12g}" if isinstance(value, float) else str(value)
        if (other := seen.setdefault(shown, full)) != full:
            raise DataError(
                f"Column '{values.name}' shows both {other} and {full} as {shown}. If they are two, give the "
                "cells a format with more digits. If they are one, give them the same value."
            )
