"""Summarising many simulated studies as power, precision and cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import mode

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Target:
    """The estimate to follow, named as in `estimates.csv`."""

    model: str
    term: str
    label: str
    null: float | None
    """Its value when there is no effect. An F test has none."""
    by_p: bool = False
    """Whether the test is the report's adjusted p-value, which holds only for the report's own `null`."""
    among: int = 1
    """How many p-values are adjusted together."""
    basis: str = ""
    """Its model in words, if the report gives that."""
    general: bool | None = None
    """Whether it reaches beyond the items that were shown, if the report says."""

    @property
    def tested(self) -> bool:
        """Whether it has a power, and not only a width."""
        return self.by_p or self.null is not None


@dataclass(frozen=True)
class Outcome:
    """One simulated study. `interval` is its estimate and bounds, if it had one. A missing bound is NaN."""

    interval: tuple[float, float, float] | None
    minutes: float
    """The mean time that a participant took."""
    clear: bool = False
    """Whether the report claimed an effect."""
    target: Target | None = None
    """The estimate as this run made it. An odds ratio can fall back to a difference in shares."""
    analysed: int = 0
    """How many participants the exclusions left."""

    def renamed(self, target: Target) -> bool:
        return self.target is not None and self.target.term != target.term


@dataclass(frozen=True)
class Pay:
    """The cost of a participant: a fixed `reward` or else an hourly rate, plus the recruiter's fee."""

    hourly_rate: float
    reward: float | None = None
    fee_percent: float = 0

    def each(self, minutes: float) -> float:
        paid = self.hourly_rate * minutes / 60 if self.reward is None else self.reward
        return paid * (1 + self.fee_percent / 100)


def usual_target(runs: Sequence[Outcome]) -> Target | None:
    """Return the estimate as most runs named and modelled it."""
    made = [run.target for run in runs if run.target]
    if not made:
        return None
    term = mode(one.term for one in made)
    return mode(one for one in made if one.term == term)


def power_table(outcomes: Mapping[int, Sequence[Outcome]], target: Target, pay: Pay) -> pd.DataFrame:
    """One row a sample size. A run without an estimate found nothing, so it counts against the power.

    A run whose estimate has another scale counts by its p-value, and has no part in the medians.
    """
    from scipy.stats import binomtest

    rows = []
    for size, runs in outcomes.items():
        made = [run for run in runs if run.interval and (target.by_p or not run.renamed(target))]
        alike = [run.interval for run in made if not run.renamed(target)]
        estimate, lower, upper = np.array(alike).reshape(-1, 3).T
        power = low = high = np.nan
        if target.tested:
            found = (
                [run.clear for run in made] if target.by_p else (lower > target.null) | (upper < target.null)
            )
            power = (rejected := int(sum(found))) / len(runs)
            low, high = binomtest(rejected, len(runs)).proportion_ci(method="wilson")
        minutes = float(np.mean([run.minutes for run in runs]))
        rows.append(
            {
                "participants": size,
                "power": power,
                "power_lower": low,
                "power_upper": high,
                "estimate": np.median(estimate) if len(estimate) else np.nan,
                "interval_width": np.median(upper - lower) if len(estimate) else np.nan,
                "minutes": minutes,
                "cost": round(size * pay.each(minutes), 2),
                "runs": len(runs),
                "not_estimated": len(runs) - len(made),
                "model": target.model,
                "term": target.term,
                "no_effect": target.null,
                "simulated": True,
            }
        )
    return pd.DataFrame(rows)
