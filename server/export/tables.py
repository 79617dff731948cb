"""What the writers of each format receive: the export's options, and its tables as streams of rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from experiments.core.interface import Column
from server.errors import SetupError
from server.export.columns import CODEBOOK

FORMATS = ("csv", "parquet", "sqlite")
CELLS = 100_000
CHARACTERS = 4_000_000

Rows = Callable[[], Iterator[dict[str, Any]]]


@dataclass(frozen=True)
class Options:
    """An export's format, and what it holds besides the answers of real participants.

    Without `identifiers`, recruiters' ids are left out, and masked where someone typed one. Without
    `withdrawn`, people who withdrew have only a row in `participants`.
    """

    format: str = "csv"
    excel: bool = False
    simulated: bool = False
    identifiers: bool = False
    withdrawn: bool = False

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            raise SetupError(f"There is no format '{self.format[:40]}'. Choose one of {', '.join(FORMATS)}.")
        if self.excel and self.format != "csv":
            raise SetupError(f"The Excel option is for CSV, and cannot go with the format {self.format}.")

    @property
    def extras(self) -> str:
        """What is included, in words for the record of activity."""
        added = {
            "simulated participants": self.simulated,
            "recruiter ids": self.identifiers,
            "withdrawn answers": self.withdrawn,
        }
        return "".join(f", with {what}" for what, wanted in added.items() if wanted)


@dataclass(frozen=True)
class Table:
    """One exported table. `rows` streams its rows, and `key` names the columns that identify one."""

    name: str
    description: str
    columns: Sequence[Column]
    rows: Rows
    """A row leaves out the columns that do not apply to it."""
    key: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def refers_to_participants(self) -> bool:
        return self.name != "participants" and "participant" in self.key


def codebook(tables: Sequence[Table], note: str = "") -> Table:
    """Return the table that describes every column. A `note` on all the tables is its last row."""

    def rows() -> Iterator[dict[str, Any]]:
        for table in tables:
            for c in table.columns:
                yield {"table": table.name, "column": c.name, "type": c.type, "description": c.description}
        if note:
            yield {"table": "*", "column": "*", "type": "string", "description": note}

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
