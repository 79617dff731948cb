"""The data of the three lineup tests. A null that rivals the target is drawn again, so one plot is right."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from stimuli.lineup.layout import PlotType
from stimuli.lineup.statistics import normal_qq

PLOTS: Mapping[str, tuple[PlotType, ...]] = {
    "lineups_1": ("box", "density", "histogram", "dot"),
    "lineups_2": ("box", "swarm", "jitter", "violin"),
    "lineups_3": ("qq-line", "qq-band", "qq-rotated"),
}
MAX_NULL_T = 2.0
MAX_NULL_GAP = 0.7
"""How far a null's point may lie from the Q-Q line, in standard deviations."""
QQ_POINTS = 50


def make_item(
    rng: np.random.Generator, difficulty: float, test: str, plot: PlotType, count: int
) -> dict[str, Any]:
    """The values in each of `count` panels, the group of each value, and the target's number."""
    if test == "lineups_3":
        group = np.zeros(QQ_POINTS, dtype=int)
        target = _not_normal(rng, 2.2 - 1.1 * difficulty)
        plain = filter(_looks_normal, (_standard(rng.normal(size=QQ_POINTS)) for _ in itertools.count()))
    else:
        first = rng.choice([20, 30, 40])
        group = np.repeat([0, 1], [first, int(first * rng.choice([1, 1.5]))])
        noise = rng.normal(size=len(group)) if test == "lineups_1" else rng.gamma(4, size=len(group))
        # The second group is moved so that Student's statistic is exactly t.
        t, (difference, error) = rng.choice([-1, 1]) * (5 - 2 * difficulty), _difference(noise, group)
        target = noise + group * (t * error - difference)
        shuffles = (rng.permutation(target) for _ in itertools.count())
        plain = filter(lambda values: abs(_t(values, group)) < MAX_NULL_T, shuffles)
    nulls = list(itertools.islice(plain, count - 1))
    place = int(rng.integers(count))
    nulls.insert(place, target)
    return {"plot": plot, "panels": np.round(nulls, 3).tolist(), "group": group.tolist(), "key": [place + 1]}


def _difference(values: np.ndarray, group: np.ndarray) -> tuple[float, float]:
    """The difference between the two means, and its pooled standard error."""
    sizes = np.bincount(group)
    means = np.bincount(group, values) / sizes
    variance = np.sum((values - means[group]) ** 2) / (len(values) - 2)
    return means[1] - means[0], np.sqrt(variance * np.sum(1 / sizes))


def _t(values: np.ndarray, group: np.ndarray) -> float:
    difference, error = _difference(values, group)
    return difference / error


def _departure(values: np.ndarray) -> tuple[float, int]:
    """What a Q-Q plot shows: the widest gap to its line, and how many points are outside its band."""
    _, ordered, line, band = normal_qq(values)
    gaps = np.abs(ordered - line)
    return gaps.max(), int(np.sum(gaps > band))


def _looks_normal(values: np.ndarray) -> bool:
    gap, outside = _departure(values)
    return gap < MAX_NULL_GAP and not outside


def _not_normal(rng: np.random.Generator, least_gap: float) -> np.ndarray:
    """A normal sample, skewed or given heavy tails until it has the gap, and four points outside the band."""
    heavy, side = rng.random() < 0.5, rng.choice([-1, 1])
    while True:
        z = rng.normal(size=QQ_POINTS)
        for strength in np.geomspace(0.3, 3, 30):
            values = _standard(np.sinh(strength * z) if heavy else side * np.exp(strength * z / 2))
            gap, outside = _departure(values)
            # Without the upper limit, a lone outlier would make a late item as easy as the first.
            if gap > least_gap + 0.5:
                break
            if gap >= least_gap and outside >= 4:
                return values


def _standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()
