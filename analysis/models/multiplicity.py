"""Adjusting p-values for the number of tests."""

from collections.abc import Sequence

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
