"""Testing picks against chance, since even random picks have a mean lie factor above 1."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from analysis.errors import NotEstimable
from analysis.methods.comparison_figures import dot_plot
from analysis.methods.wording import evidence, explain
from analysis.models.intervals import clustered_mean, t_p
from analysis.plurals import counted
from analysis.report.report import Estimate, Report

Panels = Mapping[tuple[str, int], Sequence[float]]
"""The longest segment of each panel, for each function and set of one design."""
ROUNDING = 0.006
"""A table may give its lengths to two decimals."""


def chance_factors(report: Report, designs: Sequence[Panels]) -> pd.Series:
    """Each trial's mean lie factor over its panels: NaN where no design's set has the row's two lengths."""
    if report.optional(mean_d="number"):
        return report.trials.mean_d / report.trials.min_d
    if not report.optional(set="number"):
        raise NotEstimable("the table has no column set or mean_d, so the panels on offer are not known.")

    def chance(function: str, number: float, chosen_d: float, min_d: float) -> float:
        for design in designs:
            d: np.ndarray = np.array(design.get((function, number), [np.inf]))  # type: ignore[arg-type]
            if abs(d.min() - min_d) < ROUNDING and np.abs(d - chosen_d).min() < ROUNDING:
                return float(d.mean() / d.min())
        return np.nan

    keys = ["function", "set", "chosen_d", "min_d"]
    kinds = report.trials[keys].drop_duplicates()
    kinds["chance"] = [chance(*kind) for kind in kinds.itertuples(index=False)]
    return report.trials[keys].merge(kinds, how="left", on=keys).chance.set_axis(report.trials.index)


def against_chance(report: Report, functions: Sequence[str], designs: Sequence[Panels]) -> None:
    chance = chance_factors(report, designs)
    # Which rows match depends on the pick, so the rest would be a biased sample.
    if unknown := int(chance.isna().sum()):
        raise NotEstimable(
            f"the panels of {unknown:,} trials are not known. Give the table's study file with --study, or "
            "add a column mean_d: the mean of the six panels' longest segments."
        )
    trials = report.trials.assign(chance=chance, excess=report.trials.factor - chance)
    report.text(
        "A trial's lie factor is the chosen panel's longest segment over that of the least distorted panel "
        "on offer. Its excess is that, less the mean lie factor of its six panels. Random picks have an "
        "excess of 0, people who see the true lengths one below 0, and people whom the illusion draws to "
        "distorted panels one above 0. The intervals are over participants, for these sets of panels only."
    )
    made, each = {}, {function: trials[trials.function == function] for function in functions}
    for function, own in each.items():
        excess, name = clustered_mean(own.excess, own.participant), function.capitalize()
        made[function] = report.estimate(
            function,
            "excess",
            *excess,
            label=f"{name}: distortion (lie factor) of the panels picked, less that of random picks",
            main=True,
            null=0,
            p=t_p(excess.value / excess.se, own.participant.nunique() - 1) if excess.se else None,
            family="excess",
        )
        picked = clustered_mean(own.factor, own.participant)
        report.estimate(function, "picked", *picked, label=f"{name}: mean of the picks")
        report.estimate(function, "chance", own.chance.mean(), label=f"{name}: mean of random picks")
    for function, own in each.items():
        report.finding(_sentence(function, own, made[function]))
    meaning = "a panel's longest segment over that of the least distorted panel on offer, so 1 is best"
    explain(report, {"lie factor": meaning})
    report.method(
        "The mean excess was tested against 0 by a t test with errors clustered by participant, and Holm's "
        "adjustment for the number of functions."
    )
    people = trials.groupby(["function", "participant"]).excess.mean()
    axis = "Lie factor of the picks, less that of random picks"
    dot_plot(report, "excess", "The mean excess over chance", made, people, axis)


def _sentence(function: str, own: pd.DataFrame, excess: Estimate) -> str:
    verdict = {
        1: "People chose more distorted panels than chance would, as the illusion predicts.",
        0: "That is not clearly different from chance, so it does not show an illusion.",
        -1: "People chose less distorted panels than chance would, so this does not show an illusion.",
    }[excess.side]
    return (
        f"For the {function} curve, the mean lie factor was {own.factor.mean():.2f} for the panels picked "
        f"and {own.chance.mean():.2f} for random picks (difference {evidence(excess)}; "
        f"{counted(own.participant.nunique(), 'participant')}). {verdict}"
    )
