"""The tables as CSV files, with a codebook."""

import csv
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from analysis.spreadsheet import guard
from server.export.tables import Table


def write_csv(tables: Sequence[Table], out: Path) -> dict[str, int]:
    """Write each table and `codebook.csv`. Returns the number of rows in each table."""
    out.mkdir(parents=True, exist_ok=True)
    counts = {}
    for table in tables:
        names = [column.name for column in table.columns]
        counts[table.name] = _write(
            out / f"{table.name}.csv", names, (map(row.get, names) for row in table.rows())
        )
    described = ((t.name, c.name, c.type, c.description) for t in tables for c in t.columns)
    _write(out / "codebook.csv", ["table", "column", "type", "description"], described)
    return counts


def _write(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> int:
    count = 0
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        for row in rows:
            writer.writerow(map(_cell, row))
            count += 1
    return count


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return guard(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return value
