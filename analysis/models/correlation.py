"""Pearson's correlation between two measures of the same participants."""

import math

import numpy as np
import pandas as pd

from analysis.errors import NotEstimable
from analysis.models.intervals import Tested, t_p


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
