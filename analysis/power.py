"""From the intervals of many simulated studies to power, precision and cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.spreadsheet import guard
from analysis.style import BLUE, report_style


@dataclass(frozen=True)
class Target:
    """The estimate to follow, named as in `estimates.csv`."""

    model: str
    term: str
    label: str
    null: float | None
    """Its value when there is no effect. Without one there is no test, only a width."""


@dataclass(frozen=True)
class Outcome:
    """One simulated study. `interval` is its estimate, lower and upper bound, if it had them."""

    interval: tuple[float, float, float] | None
    minutes: float
    """The mean time that a participant took."""


@dataclass(frozen=True)
class Pay:
    """What a participant costs: `reward` if there is one, else their time; and the recruiter's fee."""

    hourly_rate: float
    reward: float | None = None
    fee_percent: float = 0

    def each(self, minutes: float) -> float:
        paid = self.hourly_rate * minutes / 60 if self.reward is None else self.reward
        return paid * (1 + self.fee_percent / 100)


def power_table(outcomes: Mapping[int, Sequence[Outcome]], target: Target, pay: Pay) -> pd.DataFrame:
    """One row a sample size. A run without an interval found nothing, so it counts against the power."""
    from scipy.stats import binomtest

    rows = []
    for size, runs in outcomes.items():
        estimate, lower, upper = np.array([run.interval for run in runs if run.interval]).reshape(-1, 3).T
        power = low = high = np.nan
        if target.null is not None:
            rejected = int(np.sum((lower > target.null) | (upper < target.null)))
            power = rejected / len(runs)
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
                "not_estimated": len(runs) - len(estimate),
                "model": target.model,
                "term": target.term,
                "no_effect": target.null,
                "simulated": True,
            }
        )
    return pd.DataFrame(rows)


def write_power(table: pd.DataFrame, target: Target, out: Path) -> None:
    """Write `power.csv` and `power.png` into the folder `out`."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    safe = table.assign(model=guard(target.model), term=guard(target.term))
    safe.to_csv(out / "power.csv", index=False, float_format="%.8g", encoding="utf-8", lineterminator="\n")
    sizes, tested = table["participants"], target.null is not None
    with report_style():
        figure = Figure(figsize=(9 if tested else 6, 4), layout="constrained")
        panels = figure.subplots(1, 1 + tested, squeeze=False, sharex=True)[0]
        if tested:
            below, above = table["power"] - table["power_lower"], table["power_upper"] - table["power"]
            errors = np.maximum([below, above], 0)
            panels[0].errorbar(sizes, table["power"], errors, fmt="o-", color=BLUE, elinewidth=1, capsize=3)
            panels[0].set(ylim=(0, 1.03), ylabel=f"Power: the interval leaves out {target.null:g}")
            panels[0].yaxis.set_major_formatter(PercentFormatter(1))
        panels[-1].plot(sizes, table["interval_width"], "o-", color=BLUE)
        panels[-1].set_ylim(0, 1.1 * table["interval_width"].fillna(0).max() or 1)
        panels[-1].set_ylabel("Median width of the interval")
        each = table["cost"].sum() / sizes.sum()
        for panel in panels:
            panel.set(xlabel="Participants", xlim=(0, 1.05 * sizes.max()))
            panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
            panel.grid(axis="y")
            if each > 0:
                scales = (lambda n: n * each, lambda cost: cost / each)
                panel.secondary_xaxis("top", functions=scales).set_xlabel("Cost")
        figure.suptitle(target.label, x=0.01, ha="left", wrap=True)
        note = f"Simulated data: {table['runs'].iloc[0]:,} runs at each size."
        if tested:
            note += " Bars are 95% Monte Carlo intervals."
        if failed := table["not_estimated"].sum():
            note += f" No estimate in {failed:,} of {table['runs'].sum():,} runs."
        figure.supxlabel(note, x=0.01, ha="left", size=9, color="#b45309")
        figure.savefig(out / "power.png", dpi=160, metadata={"Software": None})
