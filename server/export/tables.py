"""A table as the writers of each format receive it: described columns, and a stream of rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from experiments.core.interface import Column
from server.export.columns import CODEBOOK

CELLS = 100_000
CHARACTERS = 4_000_000


@dataclass(frozen=True)
class Table:
    """One exported table. `rows` streams its rows, and `key` names the columns that identify one."""

    name: str
    description: str
    columns: Sequence[Column]
    rows: Callable[[], Iterator[dict[str, Any]]]
    """A row leaves out the columns that do not apply to it."""
    key: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def refers_to_participants(self) -> bool:
        return self.name != "participants" and "participant" in self.key


def codebook(tables: Sequence[Table]) -> Table:
    def rows() -> Iterator[dict[str, Any]]:
        for table in tables:
            for c in table.columns:
                yield {"table": table.name, "column": c.name, "type": c.type, "description": c.description}

    return Table("codebook", "One row a column.", CODEBOOK, rows, ("table", "column"))


def batches(table: Table) -> Iterator[list[dict[str, Any]]]:
    """Yield the rows in batches of limited size. Text counts too, because one answer can be very long."""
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
