"""The psychological lie factor of each function (VanderPlas 2015, sections 3.2.5 and 3.2.6)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.designs.lie_factor.chance import Panels, against_chance
from analysis.designs.lie_factor.model import (
    DRAWS,
    SIGMA_RANGE,
    STEP,
    THETA,
    THETA_RANGE,
    points_of_mean,
    posterior,
)
from analysis.errors import DataError, NotEstimable
from analysis.methods.factors import lower_case
from analysis.methods.wording import THESIS
from analysis.models.intervals import mean_interval
from analysis.report.report import Report
from analysis.report.style import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TUFTE = 1.05
"""The largest lie factor that Tufte accepts."""
PUBLISHED = {
    "sine": (1.198, 1.30, 1.464),
    "exponential": (1.174, 1.29, 1.395),
    "inverse": (1.062, 1.14, 1.231),
}
"""Table 3.4, with each row under the function that the study's data give it to."""
PRINTED = {"sine": "inverse", "exponential": "sine", "inverse": "exponential"}
"""The row of `PUBLISHED` that Table 3.4 prints beside each function's name."""
MAX_CURVES = 150


@dataclass(frozen=True)
class Posteriors:
    """One function's θ: a row of `mass` and of `intervals` for each participant."""

    mass: np.ndarray
    intervals: np.ndarray
    overall: np.ndarray


def analyze(report: Report, designs: Sequence[Panels]) -> None:
    report.cite(THESIS.format(3))
    report.require(participant="text", function="text", chosen_d="number", min_d="number")
    lower_case(report, "function", list(PUBLISHED))
    trials = report.trials
    if len(wrong := trials[(trials.min_d <= 0) | (trials.chosen_d < trials.min_d * (1 - 1e-6))]):
        raise DataError(
            f"A row has chosen_d {wrong.chosen_d.iloc[0]:g} and min_d {wrong.min_d.iloc[0]:g}. min_d is the "
            "least d of the six panels, so it is above 0 and no more than chosen_d."
        )
    _exclude(report)
    if report.trials.empty:
        raise NotEstimable("no trials are left after the exclusions.")
    trials = report.trials = report.trials.assign(factor=report.trials.chosen_d / report.trials.min_d)
    present = [function for function in PUBLISHED if (trials.function == function).any()]
    with report.part("The picks against chance"):
        against_chance(report, present, designs)
    with report.part("The thesis's lie factor θ"):
        report.text(
            "θ is for comparison with the thesis, and no finding rests on it: random picks give about 1.2, "
            f"which is above Tufte's limit of {TUFTE}. The three points describe the mean of {DRAWS} draws "
            "from the participants' pooled posteriors: unlike the interval of the mean, they do not close in "
            "as the sample grows. From so few trials each, the method understates a large lie factor, and "
            "gives a little over 1 even with no illusion."
        )
        fits = {function: _fit(report, function, trials[trials.function == function]) for function in present}
        report.figure(
            "posteriors",
            f"Each participant's posterior of θ (up to {MAX_CURVES}, in blue) and their mixture (black).",
            partial(_draw_densities, fits=fits),
            size=(8, 3.2),
        )
    if not report.quick:
        with report.part("Participants against Tufte's limit"):
            report.text("The thesis's display. Someone who picks at random also lies above the limit.")
            _participants(report, fits, trials)
    report.method(
        "For each participant and function, the lie factors were taken as normal(θ, σ) truncated below at 1, "
        "with flat priors on θ from {:g} to {:g} and σ from {:g} to {:g}. ".format(*THETA_RANGE, *SIGMA_RANGE)
        + "A function's θ is the equal mixture of the participants' posteriors. The interval of its mean is "
        "a t interval over participants' posterior means."
    )


def _exclude(report: Report) -> None:
    whole = min(map(_trials_in, report.blocks), default=11)
    each = min((len(block["difficulties"]) for block in report.blocks), default=5)
    report.exclude_practice()
    for rule, keys, least in (
        ("Participants with fewer than {} trials", ["participant"], whole),
        ("A participant's function with fewer than {} trials", ["participant", "function"], each),
    ):
        report.exclude(rule.format(least), report.trials.groupby(keys).min_d.transform("size") < least)


def _trials_in(block: dict[str, list[int]]) -> int:
    return (0 in block["set_difficulties"]) + len(block["difficulties"]) * (
        1 + bool(block["other_functions"])
    )


def _fit(report: Report, function: str, trials: pd.DataFrame) -> Posteriors:
    mass = np.array([posterior(own.to_numpy()) for _, own in trials.groupby("participant").factor])
    overall, name = points_of_mean(mass.mean(axis=0)), function.capitalize()
    summary = mean_interval(pd.Series(mass @ THETA))
    label = f"{name}: mean lie factor by the thesis's model, θ (1 is the least distortion on offer)"
    report.estimate(function, "theta_mean", *summary, label=label, main=True)
    points = {"lower": "2.5% point", "median": "median", "upper": "97.5% point"}
    for index, (term, label) in enumerate(points.items()):
        report.estimate(
            function,
            f"theta_{term}",
            overall[index],
            label=f"{name}: {label}",
            published=PUBLISHED[function][index],
            printed=PUBLISHED[PRINTED[function]][index],
        )
    if (trials.groupby("participant").factor.mean() > THETA_RANGE[1]).any():
        report.note(
            f"Some participants' lie factors for the {function} average above {THETA_RANGE[1]:g}, where the "
            "prior ends, so its estimate is too low."
        )
    return Posteriors(mass, np.array([] if report.quick else [points_of_mean(own) for own in mass]), overall)


def _participants(report: Report, fits: dict[str, Posteriors], trials: pd.DataFrame) -> None:
    factors = trials.groupby("function").factor
    rows = [
        {
            "Function": function,
            "Participants": len(fit.mass),
            f"Interval above {TUFTE}": int(np.sum(fit.intervals[:, 0] > TUFTE)),
            "Trials": len(own := factors.get_group(function)),
            "Mean lie factor of a trial": own.mean(),
            "Share that chose the least distorted": np.isclose(own, 1).mean(),
        }
        for function, fit in fits.items()
    ]
    report.table("Participants and their choices.", pd.DataFrame(rows))
    report.figure(
        "participants",
        f"Each participant's 95% interval for the mean of {DRAWS} draws from their posterior, in orange "
        f"where it reaches down to Tufte's {TUFTE} (dashed). The grey band is the function's own range.",
        partial(_draw_intervals, fits=fits),
        size=(8, 4.5),
    )


def _draw_densities(figure: "Figure", fits: dict[str, Posteriors]) -> None:
    axes = figure.subplots(1, len(fits), sharex=True, sharey=True, squeeze=False)[0]
    for ax, (function, fit) in zip(axes, fits.items(), strict=True):
        ax.plot(THETA, fit.mass[:MAX_CURVES].T / STEP, color=BLUE, alpha=0.2, linewidth=0.7)
        ax.plot(THETA, fit.mass.mean(axis=0) / STEP, color="black", linewidth=2)
        ax.set(title=function.capitalize(), xlabel="Lie factor θ")
    right = max(points_of_mean(fit.mass.mean(axis=0), 1)[2] for fit in fits.values())
    # Someone who always picks the least distorted panel has a spike at 1 that would flatten all the rest.
    top = 1.6 * max(fit.mass.mean(axis=0).max() for fit in fits.values()) / STEP
    axes[0].set(xlim=(1, right + 0.2), ylim=(0, top), ylabel="Density")


def _draw_intervals(figure: "Figure", fits: dict[str, Posteriors]) -> None:
    axes = figure.subplots(1, len(fits), sharex=True, squeeze=False)[0]
    for ax, (function, fit) in zip(axes, fits.items(), strict=True):
        lower, median, upper = fit.intervals[np.argsort(fit.intervals[:, 1])].T
        rank, colors = np.arange(len(median)), [BLUE if end > TUFTE else ORANGE for end in lower]
        ax.axvspan(fit.overall[0], fit.overall[2], color=GREY, alpha=0.15, linewidth=0)
        ax.hlines(rank, lower, upper, colors=colors, linewidth=1)
        ax.scatter(median, rank, s=5, c=colors)
        ax.axvline(TUFTE, color="black", linestyle="--", linewidth=1)
        ax.set(title=function.capitalize(), xlabel="Lie factor θ", yticks=[])
    axes[0].set(xlim=(1, None), ylabel="Participants, by median")
