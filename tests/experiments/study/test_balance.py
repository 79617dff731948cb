"""Whatever is edited, and whoever has dropped out, the people who come next even out what the cells share."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest

from experiments.study import registry
from experiments.study.study import Study, single
from experiments.study.studyfile import Procedure
from experiments.study.versions.balance import Balancer, Counts, Link
from tests.support.lab import probe


def balancer(*blocks):
    return Balancer(Study(Procedure.model_validate({"blocks": blocks})))


def hops(*conditions):
    return {"experiment": "hops", "settings": {"conditions": conditions}}


def fill(was, held, now, people):
    """The cells that newcomers take, after `held` in each of the earlier version's."""
    own, earlier = np.zeros((2, now.study.cell_count), int), [(Link(was, now), np.array([held, held]))]
    for _ in range(people):
        own[0, Counts(now, own, earlier).next_cell()] += 1
    return own[0]


def by_name(version, held, parts):
    """The people with each combination of the cell names' `parts`."""
    counts = Counter()
    for cell, people in enumerate(held):
        counts[tuple(version.study.cell_name(cell).split(" / ")[part] for part in parts)] += people
    return counts


@pytest.mark.parametrize("seed", range(12))
def test_reordered_blocks_and_levels_end_with_every_cell_as_full(seed):
    rng = np.random.default_rng(seed)
    orders = list(permutations(("ensemble", "line-hops", "fast-hops")))
    was = balancer(hops(*orders[0]), probe(cells=4))
    now = balancer(probe(cells=4, trials=2), hops(*orders[rng.integers(6)]))
    held = rng.integers(4, size=12)
    later = fill(was, held, now, 12 * 3 - held.sum())
    assert set((by_name(was, held, (0, 1)) + by_name(now, later, (1, 0))).values()) == {3}


@pytest.mark.parametrize("seed", range(12))
def test_an_added_block_leaves_the_old_levels_even_and_is_even_itself(seed):
    rng = np.random.default_rng(seed)
    old, size = hops("ensemble", "line-hops", "fast-hops"), int(rng.integers(2, 8))
    was, now = balancer(old), balancer(old, probe(cells=size))
    held = rng.integers(6, size=3)
    later = fill(was, held, now, 3 * 8 - held.sum())
    assert set((by_name(was, held, [0]) + by_name(now, later, [0])).values()) == {8}
    assert np.ptp(list(by_name(now, later, [1]).values())) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(registry.BUILT_IN))
def test_each_cell_of_every_design_is_itself_after_an_edit_of_the_wording(name, tmp_path):
    kind = registry.find(name, None)
    kind.starter_files(tmp_path)
    settings = {**kind.starter, **kind.demo}
    was, now = (
        Balancer(single(name, folder=tmp_path, settings=settings, wording={"instructions": text}))
        for text in ("Look", "Look closely")
    )
    assert Link(was, now).same


def test_a_numbered_order_follows_its_meaning_and_a_list_its_pictures():
    def jnd(*bases):
        return Balancer(single("correlation-jnd", settings={"bases": bases}))

    was, now = jnd(0.3, 0.6), jnd(0.6, 0.3)
    for old, new in enumerate(Link(was, now).cells):
        assert was.study.cell_name(old) != now.study.cell_name(new)
        schedules = (
            one.study.experiments[0]._schedule(one.study.person(0, n, 0))
            for one, n in ((was, old), (now, new))
        )
        assert next(schedules) == next(schedules)
    assert not Link(*(Balancer(single("gridlines", seed)) for seed in (1, 2))).shared


def test_a_later_part_keeps_the_cell_of_a_design_that_only_names_its_cells():
    first, later = balancer(hops("ensemble", "line-hops")), balancer(hops("line-hops", "ensemble"))
    for cell in range(2):
        had = {factor.aspect.name: factor.value(cell) for factor in first.factors}
        [kept] = later.keeping([had])
        assert later.study.cell_name(kept) == first.study.cell_name(cell)
