"""The common-angle study's plot designs, their published accuracy, and the interval of a share."""

import pandas as pd
from statsmodels.stats.proportion import proportion_confint

from analysis.models.intervals import Interval, clustered_mean

NAMES = {
    "common-angle": "common-angle plots",
    "adjusted-common-angle": "adjusted common-angle plots",
    "hammock": "hammock plots",
    "parallel-sets": "parallel sets",
}
"""The first of these that a study has is the reference of its models."""
PUBLISHED_ACCURACY = {  # Table III
    design: dict(zip(("A1", "A2", "A3", "B1", "B2", "B3"), shares, strict=True))
    for design, shares in {
        "common-angle": (0.860, 0.632, 0.737, 0.938, 0.688, 0.750),
        "hammock": (0.765, 0.059, 0.176, 0.833, 0.688, 0.875),
        "parallel-sets": (0.812, 0.125, 0.250, 0.822, 0.067, 0.533),
    }.items()
}


def designs_in(rows: pd.DataFrame) -> list[str]:
    return [design for design in NAMES if (rows["design"] == design).any()]


def share(flags: pd.Series, people: pd.Series) -> Interval:
    """A share with Wilson's interval, which keeps its width when a small group all answer alike.

    Several answers from one person count as the fewer independent ones that give the clustered variance.
    """
    mean = clustered_mean(flags, people)
    p, n = mean.value, float(people.nunique())
    if mean.se and len(flags) > n:
        n = min(max(p * (1 - p) / mean.se**2, n), len(flags))
    # Rounding puts the ends at exactly 0 or 1 where they belong.
    return Interval(p, None, *(round(end, 12) for end in proportion_confint(p * n, n, method="wilson")))
