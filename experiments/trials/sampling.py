"""Dealing a pool of rows into lists, so that conditions are balanced and rows come up equally often."""

import math
from collections.abc import Iterable, Sequence


def dealt(number: int, size: int, conditions: int, condition: int) -> range:
    """Which draws from one condition's pool fall to the list `number`, where each list has `size` rows.

    Rows are dealt from the conditions in turn, and each list goes on where the last one stopped. A pool is
    gone through again and again in one order, so a draw's place in it is the draw modulo its length.
    """
    first, last = (-((condition - slot) // conditions) for slot in (number * size, (number + 1) * size))
    return range(first, last)


def period(size: int, pools: Sequence[int]) -> int:
    """After how many lists every pool has been gone through a whole number of times."""
    cycle = len(pools) * math.lcm(*pools)
    return cycle // math.gcd(cycle, size)


def count_lists(size: int, designs: Iterable[Sequence[int]], most: int) -> int:
    """How many lists to make. Each of `designs` gives the pools' lengths for one group of participants.

    That is their common period, or if it is over `most`, that many lists, or enough to show every row.
    """
    designs = list(designs)
    cover = max(math.ceil(max(pools) * len(pools) / size) for pools in designs)
    return min(math.lcm(*(period(size, pools) for pools in designs)), max(most, cover))
