"""Rows a bounded number at a time, for the writers that cannot take them singly."""

from collections.abc import Iterator
from typing import Any

from server.export.tables import Table

CELLS = 100_000
CHARACTERS = 4_000_000


def batches(table: Table) -> Iterator[list[dict[str, Any]]]:
    """Bounded by text as well as by cells, since one answer can be thousands of times another's size."""
    most = max(CELLS // len(table.columns), 1)
    texts = [column.name for column in table.columns if column.type == "string"]
    batch: list[dict[str, Any]] = []
    size = 0
    for row in table.rows():
        batch.append(row)
        size += sum(map(len, filter(None, map(row.get, texts))))
        if len(batch) == most or size >= CHARACTERS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
