"""Writing a table as CSV."""

import csv
import io
import re
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from typing import IO, Any

from analysis.reading.spreadsheet import guard
from server.export.tables import Table

EXCEL_ROWS = 1_048_576
CONVENTIONS = (
    "An empty cell is a missing value. Text that a spreadsheet would run as a formula (it starts with =, +, "
    "-, @, a tab or a line break, perhaps after apostrophes or spaces) has one apostrophe put before it: "
    "take that off to get the text as typed. Numbers, signed ones too, never have it."
)
_SIGNED = re.compile(r"[-+]([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


def write_csv(table: Table, file: IO[bytes], *, excel: bool = False) -> int:
    """Write the table in UTF-8, and return its number of rows. Excel needs a byte-order mark first."""
    names, count = table.names, 0
    spelled = [(at, _SPELLINGS[c.type]) for at, c in enumerate(table.columns) if c.type in _SPELLINGS]
    with io.TextIOWrapper(file, encoding="utf-8", newline="") as text:
        if excel:
            text.write("\ufeff")
        writer = csv.writer(text)
        writer.writerow(map(_text, names))
        for row in table.rows():
            cells = list(map(row.get, names))
            for at, spell in spelled:
                if cells[at] is not None:
                    cells[at] = spell(cells[at])
            writer.writerow(cells)
            count += 1
    return count


def _text(value: str) -> str:
    # R and pandas end a cell at a NUL, and R then loses its closing quote.
    value = value.replace("\0", "\ufffd")
    if value[:1].isalnum():
        return value
    guarded = guard(value)
    return value if guarded is value or _SIGNED.fullmatch(value) else guarded


@lru_cache(64)  # a batch of events shares its time of arrival
def _time(value: datetime) -> str:
    return value.isoformat("T", "milliseconds")[:-6] + "Z"


_SPELLINGS: dict[str, Callable[[Any], str]] = {
    "string": _text,
    "boolean": lambda value: "true" if value else "false",
    "datetime": _time,
}
