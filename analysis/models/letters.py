"""Pairwise comparisons as a compact letter display, in which groups that share a letter do not differ."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np


def tukey_p_values(estimates: np.ndarray, covariance: np.ndarray) -> dict[tuple[int, int], float]:
    """Each pair's Wald test, adjusted for all pairs by Tukey and Kramer's studentized range, q = √2·|z|."""
    from scipy.stats import studentized_range

    found = {}
    for i, j in combinations(range(len(estimates)), 2):
        z = (estimates[i] - estimates[j]) / np.sqrt(
            covariance[i, i] + covariance[j, j] - 2 * covariance[i, j]
        )
        found[i, j] = float(studentized_range.sf(np.sqrt(2) * abs(z), len(estimates), np.inf))
    return found


def letters(count: int, different: Iterable[tuple[int, int]]) -> list[str]:
    """Letters for each of `count` groups, such that two share a letter unless they are `different`.

    This is Piepho's (2004) insert-and-absorb algorithm. The first group gets "a".
    """
    sets = {frozenset(range(count))}
    for pair in different:
        split = {s - {member} if s >= set(pair) else s for s in sets for member in pair}
        sets = {s for s in split if not any(s < other for other in split)}
    ordered = sorted(sets, key=sorted)
    return ["".join(chr(ord("a") + n) for n, s in enumerate(ordered) if group in s) for group in range(count)]
