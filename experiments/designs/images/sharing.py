"""How an `images` block takes part in the factors that the whole study varies between participants."""

from collections.abc import Sequence
from dataclasses import replace

from experiments.core.aspects import ALL, factor_key
from experiments.designs.images.entries import Entry
from experiments.designs.images.layout import Layout
from experiments.designs.images.settings import Settings


class Sharing:
    def __init__(self, settings: Settings, study_factors: Sequence[str]) -> None:
        self._settings, self._shared = settings, set(map(factor_key, study_factors))
        unlisted = self._shared - set(map(factor_key, settings.between))
        self._added = [name for name in settings.factors or ["condition"] if factor_key(name) in unlisted]

    @property
    def settings(self) -> Settings:
        """Those to read the table with."""
        s = self._settings
        return s.model_copy(update={"between": (*s.between, *self._added)}) if s.factors else s

    def grouped(self, entries: list[Entry]) -> list[Entry]:
        """Without `factors`, only the table tells whether the block has conditions to share."""
        if self._settings.factors or not self._added or {e.condition for e in entries} <= {ALL, ""}:
            return entries
        return [replace(entry, group=[entry.condition]) for entry in entries]

    def factors(self, layout: Layout) -> list[str]:
        """Those that vary between participants, in the order of a cell's `group`."""
        return [factor_key(name) for name in (*self._settings.between, *self._added)][
            : len(layout.cells[0].group)
        ]

    def levels(self, layout: Layout, factor: str) -> list[str] | None:
        """Each cell's level of the factor, if the block has it."""
        names = self.factors(layout)
        if factor_key(factor) not in names:
            return None
        return [cell.group[names.index(factor_key(factor))] for cell in layout.cells]

    def warnings(self, layout: Layout) -> list[str]:
        factors = set(map(factor_key, self._settings.factors))
        return [
            f"between: {self._settings.table} has a column '{name}' that is not among its block's factors, "
            "so everyone sees all its values. Add it to factors to give each person one."
            for name in layout.entries[0].extra
            if factor_key(name) in self._shared - factors
        ]
