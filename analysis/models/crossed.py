"""Means of conditions, with errors that allow for participants and items at once, and assume no model.

This is Cameron, Gelbach and Miller's (2011) two-way clustered covariance. With participants alone it gives
the paired t test, or Welch's.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd


class Spread(NamedTuple):
    covariance: np.ndarray
    freedom: float


def combined(*codes: np.ndarray) -> np.ndarray:
    """Number the combinations of `codes` from 0, in the order in which they first occur."""
    joint = np.zeros(len(codes[0]), dtype=np.int64)
    for one in codes:
        joint = pd.factorize(joint * (int(one.max()) + 1) + one)[0]
    return joint


def levels(*codes: np.ndarray) -> int:
    return int(combined(*codes).max()) + 1


class _Clusters:
    """The covariance of the conditions' means when rows are clustered in one way."""

    def __init__(self, parts: np.ndarray, cell: np.ndarray, cluster: np.ndarray) -> None:
        from scipy.sparse.csgraph import connected_components

        shape = (cluster.max() + 1, cell.max() + 1)
        place, size = cluster * shape[1] + cell, shape[0] * shape[1]
        met = np.bincount(place, minlength=size).reshape(shape) > 0
        self.counts = met.sum(axis=0)
        sums = np.bincount(place, parts, size).reshape(shape)
        sums = sums * np.sqrt(self.counts / np.maximum(self.counts - 1, 1))
        self.covariance = sums.T @ sums
        self.strata = connected_components(met.T @ met.astype(float))[1]
        """Conditions in different strata share no cluster."""

    def spread(self, weights: np.ndarray) -> Spread:
        """The covariance of the contrasts in the rows of `weights`, with Welch's degrees of freedom."""
        shares, freedoms = self._by_stratum(weights)
        return Spread(weights @ self.covariance @ weights.T, _satterthwaite(sum(shares), shares, freedoms))

    def lost_by_pooling(self, weights: np.ndarray) -> float:
        """Welch's variance of the contrasts minus Student's, which gives all strata one spread."""
        shares, freedoms = map(np.array, self._by_stratum(weights))
        sizes = freedoms + 1
        return float(shares.sum() - np.average(shares * sizes, weights=freedoms) * np.sum(1 / sizes))

    def _by_stratum(self, weights: np.ndarray) -> tuple[list[float], list[float]]:
        """Each stratum's share of the contrasts' variance, and its degrees of freedom."""
        used = np.abs(weights).sum(axis=0) > 0
        shares, freedoms = [], []
        for stratum in np.unique(self.strata[used]):
            own = used & (self.strata == stratum)
            shares.append(np.trace((weights * own) @ self.covariance @ (weights * own).T))
            freedoms.append(self.counts[own].min() - 1)
        return shares, freedoms


def _satterthwaite(total: float, shares: Sequence[float], freedoms: Sequence[float]) -> float:
    if min(freedoms) < 1 or not total > 0:
        return float(min(freedoms))
    found = total**2 / sum(share**2 / freedom for share, freedom in zip(shares, freedoms, strict=True))
    return float(np.clip(found, min(freedoms), sum(freedoms)))


class CrossedMeans:
    """The mean of `y` in each `cell`. `groups` are up to two ways in which rows are clustered.

    With `balanced`, each member of the last group counts equally in a cell, however many rows it has.
    """

    def __init__(
        self, y: np.ndarray, cell: np.ndarray, groups: Sequence[np.ndarray], balanced: bool = True
    ) -> None:
        groups = [group for group in groups if group.max() + 1 < len(y)] or [np.arange(len(y))]
        own = combined(groups[-1], cell)
        self.weight = 1 / np.bincount(own)[own] if balanced else np.ones(len(y))
        """Each row's share in its cell's mean."""
        self.weight /= np.bincount(cell, self.weight)[cell]
        self.means, self._sizes = np.bincount(cell, self.weight * y), np.bincount(cell)
        parts = self.weight * (y - self.means[cell])
        self.ways = [_Clusters(parts, cell, group) for group in groups]
        self._both = _Clusters(parts, cell, combined(*groups)) if len(groups) > 1 else None

    def spread(self, weights: np.ndarray) -> Spread:
        ways = [way.spread(weights) for way in self.ways]
        if self._both is None:
            return ways[0]
        together = ways[0].covariance + ways[1].covariance - self._both.spread(weights).covariance
        # The subtraction is noisy, and allowing for a second source of error must not narrow an interval.
        covariance = max([together, ways[0].covariance, ways[1].covariance], key=np.trace)
        shares = [np.trace(way.covariance) for way in ways]
        return Spread(covariance, _satterthwaite(np.trace(covariance), shares, [way.freedom for way in ways]))

    def welch_factor(self, weights: np.ndarray, covariance: np.ndarray) -> float:
        """How many times too small the contrasts' variance is in a model that gives all groups one spread.

        It is above 1 only where conditions have different people or items, and the smaller group varies more.
        `covariance` is that of their `spread`.
        """
        total = np.trace(covariance)
        pooled = total - max(way.lost_by_pooling(weights) for way in self.ways)
        return max(float(total / pooled), 1) if pooled > 0 else 1

    def student_factor(self, weights: np.ndarray) -> float:
        """How many times larger the contrasts' variance is if their cells share one spread, and at least 1.

        A small cell can have every answer right by chance, and then shows no spread of its own.
        """
        squares, own, sizes = np.sum(weights**2, axis=0), np.diag(self.ways[0].covariance), self._sizes
        pooled = np.average(own * sizes, weights=sizes * (squares > 0)) * squares @ (1 / sizes)
        return max(float(pooled / (squares @ own)), 1) if squares @ own > 0 else 1
