"""Estimates with 95% intervals: Student's t test, means, and Pearson's correlation."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from analysis.errors import NotEstimable


class Interval(NamedTuple):
    """An estimate with its standard error and 95% interval, in the order that `Report.estimate` takes."""

    value: float
    se: float | None = None
    lower: float | None = None
    upper: float | None = None

    def exp(self) -> "Interval":
        """Log odds as an odds ratio. The standard error is by the delta method."""
        value = float(np.exp(self.value))
        if self.se is None or self.lower is None or self.upper is None:
            return Interval(value)
        return Interval(value, value * self.se, float(np.exp(self.lower)), float(np.exp(self.upper)))

    def side_of(self, null: float) -> int:
        """1 or −1 if the whole interval is above or below `null`, else 0."""
        if self.lower is None or self.upper is None:
            return 0
        return int(self.lower > null) - int(self.upper < null)

    def shifted(self, by: float) -> "Interval":
        """The estimate and its interval with `by` added."""
        lower, upper = (None if end is None else end + by for end in (self.lower, self.upper))
        return Interval(self.value + by, self.se, lower, upper)

    def within(self, low: float, high: float) -> "Interval":
        """The same estimate, with its interval cut off at the ends of the scale."""
        if self.lower is None or self.upper is None:
            return self
        return self._replace(lower=max(self.lower, low), upper=min(self.upper, high))


class Tested(NamedTuple):
    """An estimate and its test against 0. Only `value` is known when the answers do not vary."""

    value: float
    se: float | None = None
    lower: float | None = None
    upper: float | None = None
    p: float | None = None
    freedom: float | None = None

    @property
    def interval(self) -> Interval:
        return Interval(self.value, self.se, self.lower, self.upper)


def t_p(t: float, freedom: float) -> float:
    """The two-sided p of a t statistic."""
    return float(2 * stdtr(freedom, -abs(t)))


def t_interval(value: float, se: float, freedom: float) -> Interval:
    """Student's 95% interval, value ± t(0.975) × se."""
    reach = float(stdtrit(freedom, 0.975) * se)
    return Interval(float(value), float(se), float(value - reach), float(value + reach))


def t_test(value: float, se: float, freedom: float) -> Tested:
    """Student's interval and test against 0. A standard error that is only rounding error gives neither."""
    if freedom < 1 or not se > 1e-9 * max(abs(value), 1e-6):
        return Tested(float(value))
    return Tested(*t_interval(value, se, freedom), t_p(value / se, freedom), freedom)


def clustered_mean(values: pd.Series, clusters: pd.Series | np.ndarray | None) -> Interval:
    """A mean with a cluster-robust standard error. It has an interval given two clusters or more."""
    numbers = values.astype(float)
    if numbers.empty:
        raise NotEstimable("there are no such trials.")
    mean = float(numbers.mean())
    sums = None if clusters is None else (numbers - mean).groupby(clusters, dropna=False).sum()
    if sums is None or len(sums) < 2:
        return Interval(mean)
    se = np.sqrt((sums**2).sum() * len(sums) / (len(sums) - 1)) / len(numbers)
    return t_interval(mean, se, len(sums) - 1)


def clustered_share(flags: pd.Series, clusters: pd.Series | None) -> Interval:
    """`clustered_mean` of true and false, with the interval kept within 0 and 1."""
    return clustered_mean(flags, clusters).within(0, 1)


def mean_interval(values: pd.Series) -> Interval:
    """The mean of independent values, such as one for each participant, with Student's interval."""
    return clustered_mean(values, np.arange(len(values)))


def mean_p(values: pd.Series, null: float = 0) -> float:
    """The two-sided p of the t test. Values that are all alike have no spread, and get the sign test's."""
    mean, se, *_ = mean_interval(values - null)
    if se is None or abs(mean) < 1e-12:
        return 1.0
    return 0.5 ** (len(values) - 1) if se < 1e-12 else t_p(mean / se, len(values) - 1)


def mean_test(values: pd.Series) -> Tested:
    """`mean_interval` with `mean_p` against 0. A single value has no test."""
    return Tested(*mean_interval(values), mean_p(values) if len(values) > 1 else None)


def p_towards(values: pd.Series, side: float, null: float = 0) -> float:
    """`mean_p` if the mean lies on this side of `null` (positive is above), and otherwise 1."""
    return mean_p(values, null) if (values.mean() - null) * side > 0 else 1.0


def varies(values: pd.Series) -> bool:
    """Whether scores differ by more than the rounding error of their sums."""
    return bool(values.max() - values.min() > 1e-9)


def correlation(x: pd.Series, y: pd.Series) -> Tested:
    """r over those who have both scores, Fisher's 95% limits tanh(atanh r ± 1.96/√(n − 3)), and his p."""
    pairs = pd.concat([x, y], axis=1, keys=["x", "y"]).dropna()
    if len(pairs) < 4:
        raise NotEstimable(
            f"a correlation needs 4 participants with both scores, and there are {len(pairs)}."
        )
    if not (varies(pairs.x) and varies(pairs.y)):
        raise NotEstimable("everyone has the same score.")
    r = float(np.corrcoef(pairs.x, pairs.y)[0, 1])
    z, se = math.atanh(np.clip(r, -1 + 1e-12, 1 - 1e-12)), 1 / math.sqrt(len(pairs) - 3)
    return Tested(r, None, math.tanh(z - 1.959964 * se), math.tanh(z + 1.959964 * se), t_p(z / se, math.inf))
