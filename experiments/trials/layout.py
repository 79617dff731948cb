"""Who meets which rows of a trial table, and in what order."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from analysis.reading.ordering import natural
from experiments.core.errors import StudyError
from experiments.core.interface import seeded
from experiments.core.section import suggest
from experiments.responses.entry import Entry
from experiments.trials.ordering import latin_square
from experiments.trials.sampling import count_lists, dealt, period
from experiments.trials.settings import TrialSettings

MAX_CONDITIONS = 50
MAX_TRIALS = 20_000
MAX_SAMPLES = 1000
MAX_SAMPLED_CELLS = 5000

Unit = TypeVar("Unit")


class CellPlan(NamedTuple):
    """What the participants of one counterbalancing cell are shown."""

    name: str
    group: tuple[str, ...]
    conditions: list[str]
    """The group's conditions, in the order of their blocks."""
    rotation: int
    """Which list of the Latin square of items and conditions."""
    sample: int = 0
    """Which list of rows, where each participant gets a sample of them."""


class Layout:
    def __init__(self, entries: Sequence[Entry], settings: TrialSettings, seed: int = 0) -> None:
        self.entries, self.settings, self._seed = entries, settings, seed
        self.rows: dict[str, list[Entry]] = {}
        """Each condition's rows, without practice and attention checks."""
        self.groups: dict[tuple[str, ...], list[str]] = {}
        """The conditions that each group of participants meets."""
        self._decks: dict[tuple[str, int], list[Entry]] = {}
        for entry in entries:
            if entry.role == "main":
                if entry.condition not in self.rows:
                    self.groups.setdefault(tuple(entry.group), []).append(entry.condition)
                self.rows.setdefault(entry.condition, []).append(entry)

    @cached_property
    def baseline(self) -> str:
        return self.settings.baseline or min(self.rows, key=natural)

    @cached_property
    def cells(self) -> list[CellPlan]:
        plain, samples = self._unsampled, self.samples
        if samples == 1:
            return plain
        # Each group and rotation goes through the samples in turn, and diagonally through the orders.
        width = len({(cell.group, cell.rotation) for cell in plain})
        orders, cells = len(plain) // width, []
        for turn in range(orders * samples):
            first, sample = width * ((turn + turn // math.lcm(orders, samples)) % orders), turn % samples
            for cell in plain[first : first + width]:
                name = f"{cell.name}, sample {sample + 1}" if len(plain) > 1 else f"sample {sample + 1}"
                cells.append(cell._replace(name=name, sample=sample))
        return cells

    @cached_property
    def _pools(self) -> list[list[int]]:
        """For each group and rotation, how many rows each of its conditions has to sample from."""
        cells = {(cell.group, cell.rotation): cell for cell in self._unsampled}.values()
        return [[len(self.pool(cell, name)) for name in self.groups[cell.group]] for cell in cells]

    @cached_property
    def samples(self) -> int:
        """How many lists the rows are dealt into."""
        size, most = self.settings.sample, min(MAX_SAMPLES, MAX_SAMPLED_CELLS // len(self._unsampled))
        return count_lists(size, self._pools, most) if size else 1

    def uneven_sample(self) -> str | None:
        """Why the rows will not be seen equally often, if they will not."""
        if not (size := self.settings.sample):
            return None
        if not self.settings.once_per_item and any(len(set(pools)) > 1 for pools in self._pools):
            return (
                "sample: the conditions have different numbers of rows. Each gets as many trials, so the "
                "rows of a smaller condition are seen more often."
            )
        if any(self.samples % period(size, pools) for pools in self._pools):
            return (
                f"sample: {size} rows a person do not come out even in {self.samples:,} lists, so each time "
                "that all lists are filled some rows have been seen once more than others. To avoid that, "
                "choose a number that divides the number of rows."
            )
        return None

    @cached_property
    def _unsampled(self) -> list[CellPlan]:
        s, count = self.settings, len(next(iter(self.groups.values())))
        orders = latin_square(count) if s.order == "blocked" else []
        lists, cells = count if s.once_per_item else 1, []
        # Groups alternate fastest, and lists walk diagonally through orders, so a small sample is balanced.
        for turn in range(lists * max(len(orders), 1)):
            rotation = turn % lists
            for group, conditions in self.groups.items():
                if orders:
                    conditions = [conditions[i] for i in orders[(turn // lists + rotation) % len(orders)]]
                parts = [" / ".join(group), f"list {rotation + 1}" if lists > 1 else ""]
                parts.append(" then ".join(conditions) if len(orders) > 1 else "")
                cells.append(CellPlan(", ".join(filter(None, parts)) or "all", group, conditions, rotation))
        return cells

    def aside(self, cell: CellPlan, role: str) -> list[Entry]:
        """The practice rows or attention checks that suit a cell's group."""
        return [
            entry
            for entry in self.entries
            if entry.role == role
            and all(v in ("", own) for v, own in zip(entry.group, cell.group, strict=True))
        ]

    def rows_for(self, cell: CellPlan, condition: str) -> list[Entry]:
        if not self.settings.sample:
            return self.pool(cell, condition)
        deck, conditions = self.deck(cell, condition), self.groups[cell.group]
        draws = dealt(cell.sample, self.settings.sample, len(conditions), conditions.index(condition))
        return [deck[draw % len(deck)] for draw in draws]

    def deck(self, cell: CellPlan, condition: str) -> list[Entry]:
        """A pool in the order in which it is dealt into samples.

        It is shuffled once for the study, so that a sample is not a stretch of the table. Rows that an
        earlier version dealt keep their order, and come first.
        """
        if (key := (condition, cell.rotation)) not in self._decks:
            pool = self.pool(cell, condition)
            shuffled = (pool[at] for at in seeded(self._seed, "sample", condition).permutation(len(pool)))
            self._decks[key] = sorted(shuffled, key=lambda entry: entry.dealt or math.inf)
        return self._decks[key]

    def pool(self, cell: CellPlan, condition: str) -> list[Entry]:
        """The rows of a condition that a cell may be shown, before any sample is taken."""
        rows = self.rows[condition]
        if not self.settings.once_per_item:
            return rows
        conditions = self.groups[cell.group]
        items = list(dict.fromkeys(entry.item for entry in self.rows[conditions[0]]))
        own = set(items[(conditions.index(condition) - cell.rotation) % len(conditions) :: len(conditions)])
        return [entry for entry in rows if entry.item in own]

    def arrange(
        self, cell: CellPlan, units: Callable[[str], list[Unit]], rng: np.random.Generator
    ) -> list[Unit]:
        """Every pass through the `units` of each of a cell's conditions, in the order asked for."""
        s = self.settings
        arranged: list[Unit] = []
        for block in [[one] for one in cell.conditions] if s.order == "blocked" else [cell.conditions]:
            pool = [unit for condition in block for unit in units(condition)]
            if s.order == "table":
                pool.sort(key=lambda unit: unit.number if isinstance(unit, Entry) else 0)
            for _ in range(s.repeats):
                arranged += pool if s.order == "table" else [pool[i] for i in rng.permutation(len(pool))]
        return arranged

    def check(self) -> None:
        """Refuse what shows only when the rows are seen together."""
        s = self.settings
        if not 1 <= len(self.rows) <= MAX_CONDITIONS:
            raise StudyError(
                f"besides practice and attention checks it has {len(self.rows)} conditions, and must have "
                f"from 1 to {MAX_CONDITIONS}."
            )
        if s.baseline is not None and s.baseline not in self.rows:
            raise StudyError(
                f"baseline: it has no condition '{s.baseline}'. {suggest(s.baseline, self.rows)}"
            )
        if (s.once_per_item or s.order == "blocked") and len(set(map(len, self.groups.values()))) > 1:
            raise StudyError("to be counterbalanced, every group of participants needs as many conditions.")
        for conditions in self.groups.values():
            sizes = [s.staircase_trials if s.method == "staircase" else len(self.rows[c]) for c in conditions]
            if (s.sample or sum(sizes)) * s.repeats > MAX_TRIALS:
                raise StudyError(f"a run would have over {MAX_TRIALS:,} trials. Lower repeats.")
            if s.once_per_item:
                self._check_items(conditions)
        if s.sample:
            self._check_sample(s.sample)
        shown = {
            e.number
            for group in self.groups
            for role in ("practice", "check")
            for e in self.aside(CellPlan("", group, [], 0), role)
        }
        if lost := [e for e in self.entries if e.role != "main" and e.number not in shown]:
            raise StudyError(
                f"row {lost[0].number + 1} under the header: no group has '{lost[0].condition}'."
            )
        if s.mask and not s.exposure_ms and not any(entry.exposure_ms for entry in self.entries):
            raise StudyError("a mask follows a limited exposure: set exposure_ms, or remove mask.")
        if s.frame_ms and not any(entry.frame_ms for entry in self.entries):
            raise StudyError(
                "frame_ms is set, but no row has frames. List them in image, with ; between them."
            )

    def _check_sample(self, size: int) -> None:
        least, most = max(map(len, self._pools)), min(len(pools) * min(pools) for pools in self._pools)
        if not least <= size <= most:
            raise StudyError(
                f"sample is {size}, but a participant needs as many rows from each of their conditions, and "
                f"no row twice. Set sample from {least} to {most}, or remove it."
            )

    def _check_items(self, conditions: list[str]) -> None:
        items = {condition: {entry.item for entry in self.rows[condition]} for condition in conditions}
        every = set().union(*items.values())
        if "" in every or len(every) < len(conditions):
            raise StudyError("once_per_item needs an item in every row, and as many items as conditions.")
        for condition, own in items.items():
            if own != every:
                raise StudyError(f"once_per_item: the item '{min(every - own)}' has no row in '{condition}'.")
