"""The table and the figure that `perceptlab power` writes."""

from pathlib import Path

import numpy as np
import pandas as pd

from analysis.models.power import Target
from analysis.reading.spreadsheet import guard
from analysis.report.style import BLUE, report_style


def write_power(table: pd.DataFrame, target: Target, out: Path, rate: str = "Power") -> None:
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
            test = "adjusted p < 0.05" if target.by_p else f"the interval leaves out {target.null:g}"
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
