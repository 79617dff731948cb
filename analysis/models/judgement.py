"""Numeric judgements, summed up as Cleveland and McGill (1984) did."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.errors import NotEstimable
from analysis.models.comparison import FEWEST_ITEMS
from analysis.models.intervals import Interval

RESAMPLES = 1000


def log_error(error: Any) -> Any:
    """log2(|error| + 1/8), of a number, an array or a Series. The 1/8 suits errors in percentage points."""
    return np.log2(np.abs(error) + 1 / 8)


def midmean(values: ArrayLike) -> float:
    """The mean of the middle half of `values`. A value astride a quartile counts in part; NaN is left out."""
    return bootstrap_midmean(values, resamples=0).value


def bootstrap_midmean(
    values: ArrayLike,
    participants: ArrayLike | None = None,
    items: ArrayLike | None = None,
    *,
    resamples: int = RESAMPLES,
) -> Interval:
    """The midmean's `value`, `se`, `lower` and `upper`, from a seeded bootstrap's percentiles.

    Participants and items are resampled whole, each on their own (Owen 2007), and with neither, single
    values are. Fewer than five items are not resampled. One participant gives no interval.
    """
    numbers = pd.Series(values).to_numpy(float, na_value=np.nan)
    order = np.argsort(numbers)[: np.count_nonzero(~np.isnan(numbers))]
    if not len(order):
        raise NotEstimable("there are no such trials.")
    people, things = (
        None if one is None else pd.factorize(np.asarray(one).astype(str)[order], sort=True)[0]
        for one in (participants, items)
    )
    groups = [people] if people is not None else []
    groups += [things] if things is not None and things.max() + 1 >= FEWEST_ITEMS else []
    groups, numbers = groups or [np.arange(len(order))], numbers[order]
    value = float(_weighted(numbers, np.ones((1, len(numbers))))[0])
    if resamples < 2 or groups[0].max() == 0:
        return Interval(value)
    rng, found, step = np.random.default_rng(0), [], max(200_000 // len(numbers), 1)
    for done in range(0, resamples, step):
        weights = np.ones((min(step, resamples - done), len(numbers)))
        for group in groups:
            count = group.max() + 1
            weights *= rng.multinomial(count, np.full(count, 1 / count), len(weights))[:, group]
        found.append(_weighted(numbers, weights[weights.any(axis=1)]))
    lower, upper = np.quantile(draws := np.concatenate(found), [0.025, 0.975])
    return Interval(value, float(draws.std(ddof=1)), float(lower), float(upper))


def _weighted(ordered: np.ndarray, weights: np.ndarray) -> np.ndarray:
    reached = np.cumsum(weights, axis=1)
    return 2 * np.diff(np.clip(reached / reached[:, -1:], 0.25, 0.75), axis=1, prepend=0.25) @ ordered
