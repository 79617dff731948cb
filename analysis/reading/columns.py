"""Finding a column by name, and giving it the type that an analysis needs.

A column such as `0.50, 0.25` may be measurements or the names of conditions, and only its user knows which.
It is read as numbers, and the table keeps the text of its cells for when `coerce` is asked for text.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
import pandas as pd

from analysis.errors import DataError
from analysis.reading.amounts import POINT_SIGNS, number_pattern, without_sign
from analysis.reading.spelling import column_key, nearest

if TYPE_CHECKING:
    import pyarrow as pa

Kind = Literal["text", "number", "flag"]
"""Text stays as written, numbers are floats, flags are pandas' nullable booleans. Missing values are NA."""

_FLAGS = {
    "true": True,
    "t": True,
    "yes": True,
    "1": True,
    "false": False,
    "f": False,
    "no": False,
    "0": False,
}


def has_column(table: pd.DataFrame, name: str) -> bool:
    return any(column_key(column) == column_key(name) for column in table.columns)


def find_column(table: pd.DataFrame, name: str) -> str:
    """The table's own spelling of `name`, whatever its letter case and separators."""
    if name in table.columns:
        return name
    found = [str(column) for column in table.columns if column_key(column) == column_key(name)]
    if len(found) > 1:
        raise DataError(f"The columns '{found[0]}' and '{found[1]}' could both be '{name}'. Rename one.")
    if found:
        return found[0]
    keys = {column_key(column): str(column) for column in table.columns}
    near = nearest(column_key(name), keys)
    hint = f"Did you mean '{keys[near]}'?" if near else f"It has: {', '.join(list(keys.values())[:30])}."
    raise DataError(f"The table has no column '{name}'. {hint}")


def coerce(values: pd.Series, kind: Kind, name: str) -> pd.Series:
    """`values` as `kind`, or a DataError that names the first value that is not."""
    if kind == "text":
        written = spellings(values)
        # An accent may be stored apart from its letter, and must not make a second level.
        return _converted(values, lambda one: written.get(one) or unicodedata.normalize("NFC", _text(one)))
    if kind == "flag" and pd.api.types.is_bool_dtype(values):
        return values.astype("boolean")
    if kind == "number":
        typed = pd.to_numeric(values, errors="coerce").astype(float)
        commas = values.attrs.get("decimal") == "," and isinstance(values.dtype, pd.StringDtype)
        if commas or (typed.isna() & values.notna()).any():
            typed = _spelled_numbers(values, name)
        _refuse(values[np.isinf(typed)], name, "a finite number")
        return typed
    words = words_of(values)
    typed = words.map(_FLAGS).astype("boolean")
    _refuse(values[typed.isna() & words.notna()], name, "true or false")
    return typed


def read_column(table: pd.DataFrame, name: str, kind: Kind = "text") -> pd.Series:
    """Return the table's column `name` as `kind`. A DataError says if there is no such column."""
    return coerce(table[find_column(table, name)], kind, name)


def column_or_blank(table: pd.DataFrame, name: str, kind: Kind = "text") -> pd.Series:
    """Return the table's column `name` as `kind`, or missing values if there is no such column."""
    if has_column(table, name):
        return read_column(table, name, kind)
    return pd.Series(None, table.index, {"text": object, "number": float, "flag": "boolean"}[kind])


def words_of(values: pd.Series) -> pd.Series:
    """Each value as lower-case text, and NA for what stands for a missing number, in JavaScript too."""
    from analysis.reading.cells import MISSING

    words = _converted(values, lambda one: _text(one).strip().lower())
    return words.where(~words.isin([*MISSING, "undefined"]))


def _converted(values: pd.Series, convert: Callable[[object], str]) -> pd.Series:
    """Each value that is not missing as text. The work is done once for each distinct value."""
    if pd.api.types.infer_dtype(values).startswith("mixed"):  # True would pass for 1, and a list has no hash
        return values.astype(object).map(convert, na_action="ignore").astype(object)
    codes, distinct = pd.factorize(values)
    texts = np.array([*map(convert, distinct.astype(object)), np.nan], object)
    return pd.Series(texts[codes], values.index, object, values.name).__finalize__(values)


def _spelled_numbers(values: pd.Series, name: str) -> pd.Series:
    """Numbers in a column of text, such as 1,5 or $2. The error blames a value unlike most of the rest."""
    import pyarrow as pa

    from analysis.reading.cells import ambiguous, numbers

    words = words_of(values)
    present = words.notna().to_numpy()
    bare, sign = without_sign(words[present].tolist(), name)
    cells = pa.array(bare, pa.string())
    point, comma = numbers(cells, "."), numbers(cells, ",")
    if point is None and comma is None:
        misfits = (np.array([not re.fullmatch(number_pattern(m), word) for word in bare]) for m in ".,")
        _refuse(values[present][min(misfits, key=sum)], name, "a number")
    if point is not None and comma is not None and (point != comma).any():
        usual = sign in POINT_SIGNS or (sign == "%" and not any("," in word for word in bare))
        mark = values.attrs.get("decimal", "." if usual else None)
        if mark is None:
            raise ambiguous(name, cells, point, comma)
        point = point if mark == "." else None
    typed = np.full(len(values), np.nan)
    typed[present] = comma if point is None else point
    return pd.Series(typed, index=values.index, name=values.name)


def _refuse(wrong: pd.Series, name: str, wanted: str) -> None:
    if len(wrong):
        more = f", and {len(wrong) - 1:,} more like it" if len(wrong) > 1 else ""
        raise DataError(f"Column '{name}' holds {str(wrong.iloc[0])[:60]!r}, which is not {wanted}{more}.")


def _text(value: object) -> str:
    # A column of whole numbers with gaps arrives as floats: 12.0 is the panel "12".
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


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
    return {
        value: unicodedata.normalize("NFC", cell) for value, cell in zip(first.tolist(), cells, strict=True)
    }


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
