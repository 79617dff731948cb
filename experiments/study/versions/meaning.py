"""Matching the cells of two versions of a study by what they mean: their levels, orders and lists."""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from analysis.reading.spelling import column_key, level_key
from experiments.core.aspects import Aspect, Counterbalanced, picture, planned
from experiments.core.interface import Experiment, Stimulus
from experiments.study.study import Study
from experiments.study.versions.likeness import pair_blocks

Numbers = NDArray[np.int64]
Value = tuple[str, ...]

MAX_PLANNED = 100
"""A design with more cells than this is not asked for a plan of each."""
_SHUFFLE = "order of blocks"


@dataclass(frozen=True, eq=False)
class Dimension:
    """One of the ways in which a whole study's cells differ, such as a factor or the order of its blocks."""

    aspect: Aspect
    """Its `values` hold each distinct value once."""
    codes: Numbers
    """For each of the study's cells, the index of its value in `aspect.values`."""
    blocks: Set[int]
    """The blocks that it belongs to. A study's `between` has -1 as well."""

    def value(self, cell: int) -> Value:
        return self.aspect.values[int(self.codes[cell])]

    def features(self, value: Value) -> Sequence[Hashable]:
        """What is tallied for a participant: the value's names, or an order and each ordered pair in it."""
        return [(value,), *combinations(value, 2)] if self.aspect.kind == "order" else value


def dimensions(study: Study) -> list[Dimension]:
    cells = [study.cells[number] for number in range(study.cell_count)]
    own = [list(_aspects(experiment)) for experiment in study.experiments]
    found = []
    for factor in study.procedure.between:
        shows: dict[str, set[str]] = {}
        blocks = {-1}
        for block, aspects in enumerate(own):
            if block in study.cells.using(factor):
                for aspect in [
                    one for one in aspects if (one.kind, one.name) == ("factor", column_key(factor))
                ]:
                    aspects.remove(aspect)
                    blocks.add(block)
                    for name, pictures in aspect.shows.items():
                        shows.setdefault(name, set()).update(pictures)
        levels = [(cell.levels[factor],) for cell in cells]
        found.append(_spread(Aspect(column_key(factor), "factor", levels, shows), range(len(cells)), blocks))
    for block, aspects in enumerate(own):
        found += [_spread(aspect, [cell.blocks[block] for cell in cells], {block}) for aspect in aspects]
    for slots in study.cells.shuffles.values():
        orders = [tuple(str(cell.order[slot]) for slot in slots) for cell in cells]
        found.append(_spread(Aspect(_SHUFFLE, "order", orders), range(len(cells)), set(slots)))
    return found


def _aspects(experiment: Experiment) -> Iterator[Aspect]:
    """The aspects of a block's cells. By default each cell is a condition, with a name and its pictures."""
    if isinstance(experiment, Counterbalanced):
        yield from experiment.aspects()
    elif list(names := experiment.cells()) != ["all"]:
        asked, shows = enumerate(names) if len(names) <= MAX_PLANNED else (), {}
        with suppress(Exception):  # a plan that fails is reported when it is somebody's
            shows = {name: {picture(experiment, one) for one in planned(experiment, n)} for n, name in asked}
        yield Aspect("condition", "factor", [(name,) for name in names], shows)


def _spread(aspect: Aspect, own: Sequence[int], blocks: Set[int]) -> Dimension:
    """Extend an aspect to the whole study. `own` has each study cell's index in the aspect's values."""
    places: dict[Value, int] = {}
    codes = np.array([places.setdefault(value, len(places)) for value in aspect.values])
    return Dimension(replace(aspect, values=list(places)), codes[list(own)], blocks)


def counterparts(
    was: Study, old: Sequence[Dimension], now: Study, new: Sequence[Dimension]
) -> list[Dimension | None]:
    """For each of `new`, the matching one of `old` with its levels renamed as in `now`, or None."""
    paired = {**pair_blocks(was, now), -1: -1}
    found: list[Dimension | None] = []
    for dimension in new:
        aspect = dimension.aspect
        alike = (
            one
            for one in old
            if (one.aspect.name, one.aspect.kind) == (aspect.name, aspect.kind)
            and _still_there(one.blocks, dimension.blocks, paired)
        )
        if (before := next(alike, None)) and aspect.kind != "list":
            if aspect.name == _SHUFFLE:
                names = {str(block): str(paired.get(block, "")) for block in before.blocks}
            else:
                names = _renamed(before.aspect.shows, aspect.shows)
            values = [tuple(names.get(name, name) for name in value) for value in before.aspect.values]
            before = replace(before, aspect=replace(before.aspect, values=values))
        found.append(before)
    return found


def continued(was: Study, now: Study, stimuli: Sequence[Sequence[Stimulus]]) -> list[Sequence[Stimulus]]:
    """Each block's `stimuli`, with any values added that keep its lists the same as those of `was`."""
    paired = cache(lambda: {new: was.experiments[old] for old, new in pair_blocks(was, now).items()})

    def earlier(block: int) -> Experiment | None:
        return paired().get(block)

    return [
        one.continuing(own, partial(earlier, block)) if isinstance(one, Counterbalanced) else own
        for block, (one, own) in enumerate(zip(now.experiments, stimuli, strict=True))
    ]


def _still_there(old: Set[int], new: Set[int], paired: Mapping[int, int]) -> bool:
    """Whether two dimensions share a block. A factor that no block uses needs any one block to be kept."""
    shared = {paired.get(block) for block in old} & new
    return bool(shared - {-1}) or (bool(shared) and old == new == {-1} and len(paired) > 1)


def find_level(level: str, offered: Sequence[str]) -> int | None:
    """The index of `level` in `offered`, or else of the only level there that is another spelling of it."""
    if level in offered:
        return offered.index(level)
    alike = [place for place, one in enumerate(offered) if _spelling(one) == _spelling(level)]
    return alike[0] if len(alike) == 1 else None


def _spelling(level: str) -> str | float:
    key = level_key(level)
    # Unlike an analysis, which would pool their data, balancing may also ignore hyphens and underscores.
    return re.sub(r"(?<=[^\W\d])[_-]+(?=\w)", "", key) if isinstance(key, str) else key


def _renamed(was: Mapping[str, Set[str]], now: Mapping[str, Set[str]]) -> dict[str, str]:
    """Map each old level to the new level that has its pictures, or to "" if none does."""
    before, after = (Counter(one for shown in side.values() for one in shown) for side in (was, now))
    old = {name: {one for one in shown if one in after} for name, shown in was.items()}
    new = {name: {one for one in shown if one in before} for name, shown in now.items()}

    def alike(one: Set[str], other: Set[str]) -> bool:
        return 2 * len(one & other) > min(len(one), len(other))

    names, offered = {}, list(new)
    for name in old:
        place = find_level(name, offered)
        if place is not None and (not old[name] or alike(old[name], new[offered[place]])):
            names[name] = offered[place]
    kept = set(names.values())
    for name in old.keys() - names.keys():
        # Only the pictures that no other name has can show which name took its place.
        own = {one for one in old[name] if before[one] == 1}
        heirs = [n for n in new.keys() - kept if alike(own, {one for one in new[n] if after[one] == 1})]
        names[name] = heirs[0] if len(heirs) == 1 else ""
    return names
