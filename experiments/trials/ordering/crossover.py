"""Orders for a design in which each participant meets only some of the conditions."""

from itertools import permutations


def crossover(size: int, periods: int = 2) -> list[list[int]]:
    """Every order of `periods` different conditions out of `range(size)`.

    In each run of `size` orders every condition takes every period once, so a study that stops early is
    still balanced.
    """
    if not 1 <= periods <= size:
        raise ValueError(f"a crossover of {size} conditions has 1 to {size} periods, not {periods}")
    return [
        [(condition + shift) % size for condition in (0, *later)]
        for later in permutations(range(1, size), periods - 1)
        for shift in range(size)
    ]
