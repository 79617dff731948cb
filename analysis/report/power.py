"""Summarising many simulated studies as the table and the figure that `perceptlab power` writes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.reading.spreadsheet import guard
from analysis.report.records import Estimate
from analysis.report.style import BLUE, report_style


class Outcome(NamedTuple):
    """One simulated study."""

    estimate: Estimate | None
    """The estimate as this run made it, if it did. An odds ratio can fall back to a difference in shares."""
    minutes: float
    """The mean time that a participant took."""
    analysed: int = 0
    """How many participants the exclusions left."""


@dataclass(frozen=True)
class Pay:
    """The cost of a participant: a fixed `reward` or else an hourly rate, plus the recruiter's fee."""

    hourly_rate: float
    reward: float | None = None
    fee_percent: float = 0

    def each(self, minutes: float) -> float:
        paid = self.hourly_rate * minutes / 60 if self.reward is None else self.reward
        return paid * (1 + self.fee_percent / 100)


def usual_target(runs: Sequence[Outcome]) -> Estimate | None:
    """Return the estimate as most runs named and modelled it."""
    made = [run.estimate for run in runs if run.estimate]
    kinds = Counter((one.term, one.basis, one.general) for one in made)
    return max(made, key=lambda one: kinds[one.term, one.basis, one.general], default=None)


def power_table(outcomes: Mapping[int, Sequence[Outcome]], target: Estimate, pay: Pay) -> pd.DataFrame:
    """One row a sample size. A run without an estimate found nothing, so it counts against the power.

    Runs are judged as `target` is: by their adjusted p-value if it has one, and otherwise by its `null`. A
    run whose estimate has another scale counts only by its p-value, and has no part in the medians.
    """
    from scipy.stats import binomtest

    rows = []
    for size, runs in outcomes.items():
        made = [run.estimate for run in runs if run.estimate]
        alike = [one for one in made if one.term == target.term]
        if target.p_adjusted is None:
            made = [replace(one, null=target.null, p_adjusted=None) for one in alike]
        values = pd.DataFrame(map(vars, alike), columns=["estimate", "lower", "upper"], dtype=float)
        power = low = high = np.nan
        if target.tested:
            power = (rejected := sum(one.clear for one in made)) / len(runs)
            low, high = binomtest(rejected, len(runs)).proportion_ci(method="wilson")
        minutes = float(np.mean([run.minutes for run in runs]))
        rows.append(
            {
                "participants": size,
                "power": power,
                "power_lower": low,
                "power_upper": high,
                "estimate": values["estimate"].median(),
                "interval_width": (values["upper"] - values["lower"]).median(),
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


def write_power(table: pd.DataFrame, target: Estimate, out: Path, rate: str = "Power") -> None:
    """Write `power.csv` and `power.png` into the folder `out`. `rate` is what the figure calls the power."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    safe = table.assign(model=guard(target.model), term=guard(target.term))
    safe.to_csv(out / "power.csv", index=False, float_format="%.8g", encoding="utf-8", lineterminator="\n")
    sizes, tested = table["participants"], target.tested
    widths = not tested or bool(table["interval_width"].notna().any())
    with report_style():
        figure = Figure(figsize=(9 if tested and widths else 6.5, 4), layout="constrained")
        panels = figure.subplots(1, tested + widths, squeeze=False, sharex=True)[0]
        if tested:
            below, above = table["power"] - table["power_lower"], table["power_upper"] - table["power"]
            errors = np.maximum([below, above], 0)
            panels[0].errorbar(sizes, table["power"], errors, fmt="o-", color=BLUE, elinewidth=1, capsize=3)
            test = (
                "adjusted p < 0.05"
                if target.p_adjusted is not None
                else f"the interval leaves out {target.null:g}"
            )
            panels[0].set(ylim=(0, 1.03), ylabel=f"{rate}: {test}")
            panels[0].yaxis.set_major_formatter(PercentFormatter(1))
        if widths:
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
        figure.supxlabel(note, x=0.01, ha="left", size=9, wrap=True, color="#b45309")
        figure.savefig(out / "power.png", dpi=160, metadata={"Software": None})
