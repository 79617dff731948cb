"""The summaries that a lineup's plot types draw."""

from statistics import NormalDist

import numpy as np


def bandwidth(values: np.ndarray) -> float:
    """Silverman's rule of thumb: 0.9 · min(SD, IQR/1.34) · n^(−1/5)."""
    spread, between = values.std(), np.ptp(np.quantile(values, [0.25, 0.75])) / 1.34
    return float(0.9 * (min(spread, between) or spread) * len(values) ** -0.2)


def kernel_density(values: np.ndarray, grid: np.ndarray, width: float) -> np.ndarray:
    """The Gaussian kernel estimate at `grid`: the mean of φ((grid − value)/width)/width."""
    distance = (grid[:, None] - values) / width
    return np.exp(-0.5 * distance**2).mean(axis=1) / (width * np.sqrt(2 * np.pi))


def swarm_offsets(values: np.ndarray) -> np.ndarray:
    """Sideways offsets that spread dots of diameter 1 at heights `values` into centred rows."""
    rows = np.floor(values)
    order = np.argsort(values, kind="stable")
    first, beyond = (np.searchsorted(rows[order], rows[order], side) for side in ("left", "right"))
    rank, count = np.arange(len(values)) - first, beyond - first
    # From the middle outwards, on alternate sides; an even row straddles the middle.
    place = (rank + 1) // 2 * np.where(rank % 2, 1, -1) - 0.5 * (count % 2 == 0)
    offsets = np.empty(len(values))
    offsets[order] = place
    return offsets


def normal_qq(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Normal quantiles z, the sorted values, the line through their quartiles, and its 95% band.

    The band's pointwise half-width is 1.96 · slope · √(p(1−p)/n) / φ(z), from the variance of an order
    statistic.
    """
    shares = (np.arange(len(values)) + 0.5) / len(values)
    normal = np.array(list(map(NormalDist().inv_cdf, shares)))
    first, third = np.quantile(values, [0.25, 0.75])
    slope = (third - first) / (2 * NormalDist().inv_cdf(0.75))
    height = np.exp(-0.5 * normal**2) / np.sqrt(2 * np.pi)
    error = 1.959964 * slope * np.sqrt(shares * (1 - shares) / len(values)) / height
    return normal, np.sort(values), (first + third) / 2 + slope * normal, error
