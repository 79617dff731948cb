"""A study's cells: which cell of each block a participant gets, and in which order the blocks come."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from experiments.core.errors import StudyError
from experiments.core.interface import Experiment
from experiments.study.members import checked_call
from experiments.study.studyfile import Procedure
from experiments.trials.ordering import latin_square

Levels = dict[str, str]
"""A level for each of some factors."""


class Cell(NamedTuple):
    levels: Levels
    """The level of each factor that the whole study varies between participants."""
    blocks: list[int]
    """Each block's own cell."""
    order: list[int]
    """The blocks, as the participant meets them."""


class Cells:
    """The numbered cells of a study. Successive cells take the between-participants groups in turn.

    Within a group, the block orders and the blocks' own cells are fully crossed.
    """

    def __init__(self, procedure: Procedure, experiments: Sequence[Experiment]) -> None:
        self._names = [list(experiment.cells()) for experiment in experiments]
        self._levels = [_levels_of(experiment, procedure.between) for experiment in experiments]
        self._groups = _groups(procedure.between, self._levels)
        self._open = [[_fitting(levels, group) for levels in self._levels] for group in self._groups]
        """For each group and block, the block's cells that suit the group."""
        self.shuffles: dict[str, list[int]] = {}
        """The blocks that change places, under each name."""
        for index, block in enumerate(procedure.blocks):
            if block.shuffle:
                self.shuffles.setdefault(block.shuffle, []).append(index)
        self._squares = [latin_square(len(blocks)) for blocks in self.shuffles.values()]
        # The orders come first, as a study is far likelier to fill them than its blocks' own cells.
        self._sizes = [len(square) for square in self._squares]
        self._sizes += [math.lcm(*map(len, by_group)) for by_group in zip(*self._open, strict=True)]
        self.groups = len(self._groups)
        self.count = self.groups * math.prod(self._sizes)

    def __getitem__(self, number: int) -> Cell:
        turn, group = divmod(number, self.groups)
        places, order = _diagonal(turn, self._sizes), list(range(len(self._names)))
        for blocks, square in zip(self.shuffles.values(), self._squares, strict=True):
            for slot, moved in zip(blocks, square[next(places)], strict=True):
                order[slot] = blocks[moved]
        own = [cells[place % len(cells)] for cells, place in zip(self._open[group], places, strict=True)]
        return Cell(self._groups[group], own, order)

    def name(self, number: int) -> str:
        cell = self[number]
        parts = [names[own] for names, own in zip(self._names, cell.blocks, strict=True) if len(names) > 1]
        # Blocks whose cell is no more than the group would each repeat its name.
        if (group := " / ".join(cell.levels.values())) in parts:
            parts = [group, *(part for part in parts if part != group)]
        for name, slots in self.shuffles.items():
            parts.append(f"{name}: blocks {', '.join(str(cell.order[slot] + 1) for slot in slots)}")
        return " / ".join(parts) or "all"

    @cached_property
    def by_name(self) -> dict[str, Levels]:
        """Each cell's levels of the study's factors, under the name that the column `cell` gives it."""
        named = [(self.name(number), self[number].levels) for number in range(self.count) if self._groups[0]]
        found = dict(named)
        twice = {name for name, levels in named if found[name] != levels}
        return {name: levels for name, levels in found.items() if name not in twice}

    def levels(self, factor: str) -> list[str]:
        return list(dict.fromkeys(group[factor] for group in self._groups))

    def using(self, factor: str) -> list[int]:
        """Return the blocks that use this between-participants factor."""
        return [block for block, cells in enumerate(self._levels) if factor in cells[0]]

    def always_before(self, block: int) -> list[int]:
        """Return the blocks that come before `block` in every order."""

        def slots(one: int) -> list[int]:
            return next((blocks for blocks in self.shuffles.values() if one in blocks), [one])

        return [other for other in range(block) if slots(other)[-1] < slots(block)[0]]


def _diagonal(turn: int, sizes: Sequence[int]) -> Iterator[int]:
    """Yield an index into each of several crossed lists, so that each list is balanced early on."""
    before = 1
    for size in sizes:
        within = turn % (before * size)
        yield (within + within // math.lcm(before, size)) % size
        before *= size


def _levels_of(experiment: Experiment, factors: Sequence[str]) -> list[Levels]:
    """For each of a block's cells, its levels of those factors that the block uses."""
    used = {
        factor: levels for factor in factors if (levels := checked_call(experiment, "cell_levels", factor))
    }
    count = len(experiment.cells())
    if any(len(levels) != count for levels in used.values()):
        raise StudyError(
            f"{type(experiment).__name__}.cell_levels must give one level for each of its cells."
        )
    return [{factor: str(levels[cell]) for factor, levels in used.items()} for cell in range(count)]


def _fitting(cells: Sequence[Levels], group: Levels) -> list[int]:
    return [number for number, levels in enumerate(cells) if levels.items() <= group.items()]


def _groups(factors: Sequence[str], blocks: Sequence[Sequence[Levels]]) -> list[Levels]:
    """The combinations of levels that every block offers, in the order of the first block to use them."""
    groups: list[Levels] = [{}]
    for cells in blocks:
        offered = list({tuple(levels.items()): levels for levels in cells}.values())
        groups = [
            group | levels
            for group in groups
            for levels in offered
            if all(group.get(factor, level) == level for factor, level in levels.items())
        ]
    for factor in factors:
        using = [
            (index, {one[factor] for one in cells})
            for index, cells in enumerate(blocks)
            if factor in cells[0]
        ]
        if not using:
            raise StudyError(
                f"between: no block has a factor '{factor}'. Give an images table a column of that name, and "
                "list it in that block's factors unless it is condition. Or remove it from between."
            )
        for index, levels in using[1:]:
            if levels != using[0][1]:
                raise StudyError(
                    f"between: '{factor}' has the levels {', '.join(sorted(using[0][1]))} in "
                    f"blocks[{using[0][0] + 1}], and {', '.join(sorted(levels))} in blocks[{index + 1}]. "
                    "Give both the same levels, spelt alike, or give one block's factor another name."
                )
    for index, cells in enumerate(blocks):
        if lost := [one for one in cells if not any(one.items() <= group.items() for group in groups)]:
            raise StudyError(
                f"between: blocks[{index + 1}] has the group {' / '.join(lost[0].values())}, which another "
                "block lacks. Give the blocks the same combinations of levels."
            )
    return groups
