"""The rows of one sheet of an xlsx workbook."""

import datetime
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from analysis.errors import DataError
from analysis.reading import MAX_BYTES, Line, option
from analysis.reading.file_types.formats import is_percent, shown_date, shown_number


class Formatted(str):
    """A cell's value in full, where its format shows something else: 0.3333 may be `shown` as 0.33."""

    shown: str


def workbook_rows(raw: bytes, sheet: str | None, decimal: str | None) -> Iterator[Line]:
    """Each row as text. Numbers take the mark `decimal`, so that they agree with numbers stored as text."""
    from openpyxl import load_workbook
    from openpyxl.cell.read_only import EMPTY_CELL

    try:
        _check_archive(raw)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
            for page in book.worksheets:
                page.reset_dimensions()  # some programs state the wrong ones
            page, blank = _choose(book.worksheets, sheet), set[str]()
            for number, row in enumerate(page.iter_rows(), 1):
                # A formula whose saved result is empty text has another type.
                blank.update(
                    c.coordinate
                    for c in row
                    if c.value is None and c is not EMPTY_CELL and c.data_type == "n"
                )
                cells = [_text(cell, decimal or ".") for cell in row]
                while cells and not cells[-1]:
                    cells.pop()
                yield number, cells
            if blank:
                as_typed = load_workbook(io.BytesIO(raw), read_only=True, keep_links=False)
                _refuse_uncalculated(as_typed[page.title], blank)
    except DataError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise DataError(f"it is a damaged workbook ({error}). Save it again as xlsx or CSV.") from None


def _refuse_uncalculated(page: Any, blank: set[str]) -> None:
    """A script can write a formula without its result, which would be read as a missing value."""
    page.reset_dimensions()
    for row in page.iter_rows():
        for cell in row:
            if cell.data_type == "f" and cell.coordinate in blank:
                raise DataError(
                    f"cell {cell.coordinate} has a formula whose result was never saved. Open the workbook "
                    "in Excel or LibreOffice, and save it again."
                )


def _check_archive(raw: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = archive.infolist()
    if not any(re.fullmatch(r"xl/workbook\w*\.xml", part.filename) for part in parts):
        raise DataError("it is an archive or a document, not an xlsx workbook. Save it as xlsx or CSV.")
    if sum(part.file_size for part in parts) > MAX_BYTES:
        raise DataError(f"it unpacks to more than the limit of {MAX_BYTES // 10**6} MB. Save it as CSV.")


def _choose(pages: list[Any], wanted: str | None) -> Any:
    if wanted is not None:
        for page in pages:
            if page.title.strip().casefold() == wanted.strip().casefold():
                return page
        raise DataError(f"it has no sheet '{wanted}'. Its sheets are {_titles(pages)}.")
    visible = [page for page in pages if page.sheet_state == "visible"] or pages
    # A sheet of notes beside a sheet with a table leaves no doubt.
    tables = [p for p in visible if _has_rows(p, 2)] or [p for p in visible if _has_rows(p, 1)] or visible[:1]
    if len(tables) > 1:
        raise DataError(
            f"it has tables on several sheets: {_titles(tables)}. "
            f"Choose one, as in {option('sheet', tables[0].title)}."
        )
    return tables[0]


def _has_rows(page: Any, width: int) -> bool:
    rows = islice(page.iter_rows(values_only=True), 100)
    return sum(sum(value is not None for value in row) >= width for row in rows) >= 2


def _titles(pages: list[Any]) -> str:
    return ", ".join(f"'{page.title}'" for page in pages)


def _text(cell: Any, decimal: str) -> str:
    value, form = cell.value, cell.number_format or "General"
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return _formatted(value.isoformat(" ").removesuffix(" 00:00:00"), shown_date(value, form))
    if isinstance(value, datetime.time):
        return _formatted(str(value), shown_date(value, form))
    if not isinstance(value, int | float) or not math.isfinite(value):
        return str(value)
    full = repr(value).removesuffix(".0").replace(".", decimal)
    if form == "General" and len(full) < 15 and "e" not in full:  # most cells
        return full
    shown = shown_number(value, form, decimal)
    if is_percent(form):
        return _formatted(shown_number(value, "General%", decimal), shown)
    # Such as 007 and 1.10, which tell ids apart.
    padded = re.fullmatch(rf"-?\d+([{decimal}]\d+)?", shown) and float(shown.replace(",", ".")) == value
    return shown if padded else _formatted(full, shown)


def _formatted(full: str, shown: str | None) -> str:
    if not shown or shown == full:
        return full
    cell = Formatted(full)
    cell.shown = shown
    return cell
