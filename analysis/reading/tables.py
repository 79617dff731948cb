"""The one reader of users' tables."""

import io
from pathlib import Path
from typing import Literal

import pandas as pd
import pyarrow as pa

from analysis.decoding import decode
from analysis.errors import DataError
from analysis.reading import MAX_BYTES, MAX_CELLS, MAX_COLUMNS, option
from analysis.reading.cells import trimmed, typed
from analysis.reading.columns import coerce, with_cells
from analysis.reading.delimited import delimited_rows
from analysis.reading.layout import find_table
from analysis.reading.lists import join_list
from analysis.reading.workbook import workbook_rows

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (xls) or password-protected workbook",
    b"\x1f\x8b": "compressed with gzip, or an R data file",
    b"SQLite format": "an SQLite database",
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a picture",
    b"$FL2": "an SPSS file",
    b"{\\rtf": "rich text",
}


def read_table(
    path: Path | str,
    *,
    text: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """A CSV, TSV, xlsx or Parquet file as typed columns with NA for missing values.

    A column stays text if numbers would damage its ids, such as 007, or 1.1 beside 1.10. With `text`, every
    cell is a string as written, less the spaces around it, and an empty cell is "". A workbook's cell is then
    as its format shows it. `encoding`, `decimal` and `sheet` settle what a file leaves open; a DataError says
    when one is needed.
    """
    return read_cells(path, "shown" if text else "typed", encoding=encoding, decimal=decimal, sheet=sheet)


def read_cells(
    path: Path | str,
    cells: Literal["written", "typed", "shown", "full"] = "written",
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a table so that `coerce` can give any column either as numbers or as its original text.

    The other values of `cells` are "typed" and "shown", which `read_table` uses, and "full", which gives
    text with a workbook's numbers unrounded.
    """
    path, text = Path(path), cells in ("shown", "full")
    try:
        if decimal not in (None, ".", ","):
            raise DataError(f'the decimal mark is "." or ",", not {decimal!r}.')
        raw = _read_bytes(path)
        # By content, since a file's extension is often wrong.
        if raw.startswith(b"PAR1"):
            return _parquet(raw, text)
        if raw.startswith(b"PK\x03\x04"):
            rows = workbook_rows(raw, sheet, None if text else decimal)
            separator, headed = "", False
        else:
            separator, rows, headed = delimited_rows(_text(raw, encoding, path.name))
        full, shown = find_table(rows, path.name, separator, headed=headed)
        if cells == "typed":
            return typed(full, decimal, separator, labels=False)
        words = {name: trimmed(column) for name, column in (full if cells == "full" else shown).items()}
        if text:
            return pd.DataFrame({name: column.to_pandas() for name, column in words.items()})
        return with_cells(typed(full, decimal, separator, labels=True), words)
    except DataError as error:
        raise DataError(f"{path.name or path}: {error}") from None


def _read_bytes(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            raw = b"" if size > MAX_BYTES else file.read((size or MAX_BYTES) + 1)
    except OSError as error:
        raise DataError(f"cannot be read in {path.absolute().parent}: {error.strerror}.") from None
    if max(size, len(raw)) > MAX_BYTES:
        raise DataError(
            f"it is larger than the limit of {MAX_BYTES // 10**6} MB. Keep only the rows and columns that "
            "you need, or save it as Parquet."
        )
    for mark, kind in _OTHER_FORMATS.items():
        if raw.startswith(mark):
            raise DataError(f"it is {kind}. Save the table as CSV, TSV, xlsx or Parquet.")
    return raw


def _text(raw: bytes, encoding: str | None, name: str) -> str:
    try:
        return decode(raw, encoding, windows_file=name)
    except DataError as error:
        named = option("encoding", "cp1251")
        raise DataError(
            f"{error} Save the table as CSV UTF-8, or name its encoding, as in {named}."
        ) from None


def _parquet(raw: bytes, text: bool) -> pd.DataFrame:
    """Parquet states its own types. They become the ones that the same table has as CSV."""
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(raw))
        rows, width = file.metadata.num_rows, file.metadata.num_columns
        if rows * width > MAX_CELLS or width > MAX_COLUMNS:
            raise DataError(
                f"it has {rows:,} rows of {width:,} columns; the limits are {MAX_CELLS:,} cells and "
                f"{MAX_COLUMNS:,} columns."
            )
        stored = file.read()
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"it is a damaged Parquet file ({error}).") from None
    table = {}
    for name, column in zip(stored.column_names, stored.columns, strict=True):
        if name.strip() in table:
            raise DataError(f"two columns are called '{name}'. Rename one.")
        if name != "__index_level_0__":  # pandas' row numbers
            values = _plain(column)
            table[name.strip()] = coerce(values, "text", name).fillna("").astype(str) if text else values
    return pd.DataFrame(table)


def _plain(column: pa.ChunkedArray) -> pd.Series:
    kind = column.type
    if pa.types.is_dictionary(kind):
        column = column.cast(kind.value_type)
    elif pa.types.is_decimal(kind):
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_list(kind) or pa.types.is_large_list(kind):
        column = pa.array([join_list(items) if items else None for items in column.to_pylist()])
    values = column.to_pandas(date_as_object=False)
    return values.astype("boolean") if pa.types.is_boolean(kind) and column.null_count else values
