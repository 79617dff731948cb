"""Choosing a cell for a newcomer, given the people in every version of a study.

Someone whose cell means the same as one of this version counts in that cell, and the emptiest is chosen.
If a block or a factor has been added, or rows have been dealt anew, earlier people fit no one cell. The
choice is then by minimisation: the levels with the fewest people, then the orders and rows, then the cell.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import cycle
from typing import NamedTuple

import numpy as np

from experiments.study.study import Study
from experiments.study.versions.meaning import Dimension, Numbers, counterparts, dimensions, find_level


class Balancer:
    """What balancing needs to know about one version's cells. Each part is computed when first needed."""

    def __init__(self, study: Study) -> None:
        self.study = study

    @cached_property
    def dimensions(self) -> list[Dimension]:
        return dimensions(self.study)

    @cached_property
    def varied(self) -> list[Dimension]:
        return [one for one in self.dimensions if len(one.aspect.values) > 1]

    @cached_property
    def tallies(self) -> list["_Tally"]:
        return [_Tally(dimension) for dimension in self.varied]

    @cached_property
    def factors(self) -> list[Dimension]:
        return [one for one in self.dimensions if one.aspect.kind == "factor"]

    @cached_property
    def own(self) -> "Link":
        return Link(self, self)

    def keeping(self, parts: Sequence[Mapping[str, Sequence[str]]]) -> Numbers | None:
        """The cells that keep a person's levels of each factor in earlier parts, given the latest part first.

        None means any cell. A level that this study lacks is passed over.
        """
        fitting, met = np.ones(self.study.cell_count, bool), dict[str, int]()
        for factor in self.factors:
            name, offered = factor.aspect.name, [value[0] for value in factor.aspect.values]
            # Blocks that each assign a factor of one name follow the earlier part's blocks in turn.
            turn = met[name] = met.get(name, -1) + 1
            for had in (part[name] for part in parts if name in part):
                code = find_level(had[turn % len(had)], offered)
                if code is not None and (fewer := fitting & (factor.codes == code)).any():
                    fitting = fewer
                    break
        return None if fitting.all() else np.flatnonzero(fitting)


class _Tally:
    """The features of all of a dimension's values as one array of numbers, with each value's slice of it."""

    def __init__(self, dimension: Dimension) -> None:
        self.numbers: dict[Hashable, int] = {}
        each = [dimension.features(value) for value in dimension.aspect.values]
        self.flat = np.array([self.numbers.setdefault(one, len(self.numbers)) for own in each for one in own])
        self.lengths = np.array([len(own) for own in each])
        self.starts = np.cumsum(self.lengths) - self.lengths


class _Shared(NamedTuple):
    """How one dimension of the target version appears in the source version."""

    before: Dimension
    codes: Numbers
    """For each of the source's cells, the target's code for its value, or -1."""
    values: Numbers
    features: Numbers
    """Parallel to `values`: the source's value `values[i]` has the target's feature `features[i]`."""


class Link:
    """How participants in the cells of the `source` version count towards the cells of the `target`."""

    def __init__(self, source: Balancer, target: Balancer) -> None:
        self.size, self._target = source.study.cell_count, target
        self._strata: dict[tuple[int, ...], tuple[Numbers, Numbers]] = {}
        found: Sequence[Dimension | None] = target.varied
        if source is not target:
            found = counterparts(source.study, source.dimensions, target.study, target.varied)
        self.shared = {
            place: shared
            for place, before in enumerate(found)
            if before and len((shared := self._share(before, place)).features)
        }
        self.cells = self._match()
        """For each of the source's cells, the target's that means the same, or -1."""
        self.same = np.array_equal(self.cells, np.arange(target.study.cell_count))
        self.partial = (self.cells < 0) & bool(self.shared)
        """Whether each source cell counts in some dimensions only. One whose level was removed does not."""
        for place, shared in self.shared.items():
            if target.varied[place].aspect.kind in ("factor", "level"):
                self.partial &= shared.codes >= 0

    def level(self, factor: Dimension, cell: int) -> str:
        """A source cell's level of one of the source's factors, under the name that it has in the target."""
        renamed = (one.before for one in self.shared.values() if one.before.codes is factor.codes)
        return next(renamed, factor).value(cell)[0] or factor.value(cell)[0]

    def _share(self, before: Dimension, place: int) -> _Shared:
        dimension, numbers = self._target.varied[place], self._target.tallies[place].numbers
        codes = {value: code for code, value in enumerate(dimension.aspect.values)}
        pairs = [
            (own, numbers[feature])
            for own, value in enumerate(before.aspect.values)
            for feature in dimension.features(value)
            if feature in numbers
        ]
        present = np.array([codes.get(value, -1) for value in before.aspect.values])
        return _Shared(before, present[before.codes], *np.array(pairs, int).reshape(-1, 2).T)

    def _match(self) -> Numbers:
        """Match each source cell to a target cell. Where several mean the same, they are taken in turn."""
        if len(self.shared) < len(self._target.varied):
            return np.full(self.size, -1)
        theirs, ours = self.strata(tuple(self.shared))
        alike = defaultdict[int, list[int]](list)
        for cell, stratum in enumerate(ours.tolist()):
            alike[stratum].append(cell)
        turns = {stratum: cycle(cells) for stratum, cells in alike.items()}
        return np.array([next(turns[stratum]) if stratum in turns else -1 for stratum in theirs.tolist()])

    def strata(self, places: tuple[int, ...]) -> tuple[Numbers, Numbers]:
        """A number for each cell of the source and of the target, equal where these dimensions all agree."""
        if places not in self._strata:
            columns = [np.append(self.shared[n].codes, self._target.varied[n].codes) for n in places]
            table = np.column_stack([np.zeros(self.size + self._target.study.cell_count, int), *columns])
            numbers = np.unique(table, axis=0, return_inverse=True)[1].ravel()
            self._strata[places] = numbers[: self.size], numbers[self.size :]
        return self._strata[places]


class Counts:
    """The places that are held in a version's cells.

    `own` and each of `others` have two rows: the places held in each cell, and those that are finished.
    """

    def __init__(self, balancer: Balancer, own: Numbers, others: Sequence[tuple[Link, Numbers]]) -> None:
        self._balancer, self._own, self._others = balancer, own, others
        self._totals = own.copy()
        for link, counts in others:
            for total, count in zip(self._totals, counts, strict=True):
                np.add.at(total, link.cells[link.cells >= 0], count[link.cells >= 0])
        self.partial = sum(int(counts[0][link.partial].sum()) for link, counts in others)
        """How many people of other versions count towards a part of a cell, but in no one cell."""
        self.held, self.finished = self._totals.tolist()

    def next_cell(self, among: Numbers | None = None) -> int:
        cells = np.arange(self._own.shape[1]) if among is None else among
        # The cells are numbered so that taking them in turn balances each dimension.
        in_turn = among is None and all(link.same or not link.shared for link, _ in self._others)
        for load in self._totals if in_turn else self._loads():
            if len(cells := cells[load[cells] == load[cells].min()]) == 1:
                break
        return int(cells[0])

    def _loads(self) -> Iterator[np.ndarray]:
        """Measures of how full each cell is. Each one decides among the cells that tie on those before it."""
        varied = self._balancer.varied
        sources = [(self._balancer.own, self._own[0]), *((link, counts[0]) for link, counts in self._others)]
        factors = [place for place, one in enumerate(varied) if one.aspect.kind == "factor"]
        rest = [place for place in range(len(varied)) if place not in factors]
        nothing = np.zeros(self._own.shape[1])

        def fewest(place: int, how: np.ufunc = np.minimum) -> np.ndarray:
            """For each cell, the people who have its rarest feature. With np.add, the mean over them."""
            tally = self._balancer.tallies[place]
            met = np.zeros(len(tally.numbers))
            for link, held in sources:
                if shared := link.shared.get(place):
                    people = np.bincount(shared.before.codes, held, len(shared.before.aspect.values))
                    met += np.bincount(shared.features, people[shared.values], len(met))
            load = how.reduceat(met[tally.flat], tally.starts)
            return (load / tally.lengths if how is np.add else load)[varied[place].codes]

        def together(places: tuple[int, ...]) -> np.ndarray:
            """For each cell, the people who agree with it in all of these dimensions."""
            load = nothing.copy()
            for link, held in sources:
                if set(places) <= link.shared.keys():
                    theirs, ours = link.strata(places)
                    load += np.bincount(theirs, held, ours.max() + 1)[ours]
            return load

        whole = [
            tuple(
                place for place, shared in link.shared.items() if place in factors or shared.codes.min() >= 0
            )
            for link, _ in sources[1:]
        ]
        if not self.partial:
            yield self._totals[0]
        yield sum(map(fewest, factors), nothing)
        yield sum(map(together, {tuple(n for n in places if n in factors) for places in whole}), nothing)
        yield together(tuple(factors))
        yield sum(map(fewest, rest), nothing)
        yield sum(map(together, set(whole)), nothing)
        yield self._totals[0]
        yield sum((fewest(place, np.add) for place in rest), nothing)
        yield self._totals[1]
