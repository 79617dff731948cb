"""Adjusting p-values for the number of tests, and showing pairwise comparisons as letters."""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

ALPHA = 0.05
"""An effect is called clear when its adjusted p-value is below this."""


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's (1979) step-down adjustment, in the order given. It holds however the tests depend."""
    # statsmodels' multipletests runs the garbage collector at each call, which is too slow for `power`.
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return [float(p) for p in np.minimum(adjusted, 1)]


def tukey_p_values(estimates: np.ndarray, covariance: np.ndarray) -> dict[tuple[int, int], float]:
    """Each pair's Wald test, adjusted for all pairs by Tukey and Kramer's studentized range, q = √2·|z|."""
    from scipy.stats import studentized_range

    found = {}
    for i, j in combinations(range(len(estimates)), 2):
        variance = covariance[i, i] + covariance[j, j] - 2 * covariance[i, j]
        z = (estimates[i] - estimates[j]) / np.sqrt(variance)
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
