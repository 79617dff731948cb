"""The keys that every experiment which reads a table shares."""

from typing import Any, Literal

from pydantic import Field

from experiments.core.section import Section


class TableOptions(Section):
    """Inherit from it, and read with `read_cells(path, **settings.reading)`."""

    encoding: str | None = Field(None, max_length=40)
    """The table's encoding, such as "cp1252". Needed only if an error asks for it."""
    decimal: Literal[".", ","] | None = None
    """The table's decimal mark. Needed only if an error asks for it."""
    sheet: str | None = Field(None, max_length=100)
    """The sheet to read, if the table is a workbook with several."""

    @property
    def reading(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("encoding", "decimal", "sheet")}
