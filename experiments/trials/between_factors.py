"""Which of a trial table's factors vary between participants, by its own `between` or the study's."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.reading.spelling import column_key
from experiments.core.aspects import ALL
from experiments.responses.entry import Entry
from experiments.trials.layout import Layout
from experiments.trials.settings import TrialSettings


class BetweenFactors:
    def __init__(self, settings: TrialSettings, study_factors: Sequence[str]) -> None:
        self._settings, self._shared = settings, set(map(column_key, study_factors))
        unlisted = self._shared - set(map(column_key, settings.between))
        self._added = [name for name in settings.factors or ["condition"] if column_key(name) in unlisted]

    @property
    def columns(self) -> tuple[str, ...]:
        """The table's columns that divide participants into groups, as far as the settings tell."""
        s = self._settings
        return (*s.between, *self._added) if s.factors else s.between

    def grouped(self, entries: list[Entry]) -> list[Entry]:
        """The rows grouped by condition, if the study varies that and the block has no `factors`."""
        if self._settings.factors or not self._added or {e.condition for e in entries} <= {ALL, ""}:
            return entries
        return [replace(entry, group=[entry.condition]) for entry in entries]

    def factors(self, layout: Layout) -> list[str]:
        """Those that vary between participants, in the order of a cell's `group`."""
        return [column_key(name) for name in (*self._settings.between, *self._added)][
            : len(layout.cells[0].group)
        ]

    def levels(self, layout: Layout, factor: str) -> list[str] | None:
        """Each cell's level of the factor, if the block has it."""
        names = self.factors(layout)
        if column_key(factor) not in names:
            return None
        return [cell.group[names.index(column_key(factor))] for cell in layout.cells]

    def warnings(self, layout: Layout, table: str) -> list[str]:
        factors = set(map(column_key, self._settings.factors))
        return [
            f"between: {table} has a column '{name}' that is not among its block's factors, "
            "so everyone sees all its values. Add it to factors to give each person one."
            for name in layout.entries[0].extra
            if column_key(name) in self._shared - factors
        ]
