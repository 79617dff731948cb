"""The psychological lie factor of each function (VanderPlas 2015, sections 3.2.5 and 3.2.6)."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from analysis.errors import DataError, NotEstimable, nonempty
from analysis.methods.comparison_figures import dot_plot
from analysis.methods.effects import record_test
from analysis.methods.factors import lower_case
from analysis.methods.wording import THESIS, evidence, explain
from analysis.models.intervals import Tested, clustered_mean, mean_interval, t_p
from analysis.plurals import counted
from analysis.report.report import Estimate, Report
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
Posteriors = dict[str, np.ndarray]
"""For each function, a row for each participant's distribution of θ."""
Panels = Mapping[tuple[str, int], Sequence[float]]
"""The longest segment of each panel, for each function and set of one design."""
ROUNDING = 0.006
"""A table may give its lengths to two decimals."""
THETA_RANGE, SIGMA_RANGE = (1.0, 4.0), (0.1, 2.0)
PRIORS = "θ from {:g} to {:g} and σ from {:g} to {:g}".format(*THETA_RANGE, *SIGMA_RANGE)
DRAWS = 11
STEP = 0.005

THETA = np.arange(THETA_RANGE[0] + STEP / 2, THETA_RANGE[1], STEP)
"""A distribution of θ is an array with a probability for each of these values."""
# Even in log σ, because the likelihood is narrowest where σ is small.
_SIGMA_EDGES = np.geomspace(*SIGMA_RANGE, 101)[:, None]
_SIGMA = (_SIGMA_EDGES[1:] + _SIGMA_EDGES[:-1]) / 2
_LOG_PRIOR = np.log(np.diff(_SIGMA_EDGES, axis=0))
_LOG_SCALE = np.log(_SIGMA) + log_ndtr((THETA - 1) / _SIGMA)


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
    trials = nonempty(report.trials)
    trials = report.trials = trials.assign(factor=trials.chosen_d / trials.min_d)
    present = [function for function in PUBLISHED if (trials.function == function).any()]
    with report.part("The picks against chance"):
        _against_chance(report, present, designs)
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
        f"with flat priors on {PRIORS}. A function's θ is the equal mixture of the participants' "
        "posteriors. The interval of its mean is a t interval over participants' posterior means."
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


def _fit(report: Report, function: str, trials: pd.DataFrame) -> np.ndarray:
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
    return mass


def _participants(report: Report, fits: Posteriors, trials: pd.DataFrame) -> None:
    factors = trials.groupby("function").factor
    points = {function: np.array([points_of_mean(own) for own in mass]) for function, mass in fits.items()}
    rows = [
        {
            "Function": function,
            "Participants": len(mass),
            f"Interval above {TUFTE}": int(np.sum(points[function][:, 0] > TUFTE)),
            "Trials": len(own := factors.get_group(function)),
            "Mean lie factor of a trial": own.mean(),
            "Share that chose the least distorted": np.isclose(own, 1).mean(),
        }
        for function, mass in fits.items()
    ]
    report.table("Participants and their choices.", pd.DataFrame(rows))
    report.figure(
        "participants",
        f"Each participant's 95% interval for the mean of {DRAWS} draws from their posterior, in orange "
        f"where it reaches down to Tufte's {TUFTE} (dashed). The grey band is the function's own range.",
        partial(_draw_intervals, fits=fits, points=points),
        size=(8, 4.5),
    )


def _draw_densities(figure: "Figure", fits: Posteriors) -> None:
    axes = figure.subplots(1, len(fits), sharex=True, sharey=True, squeeze=False)[0]
    for ax, (function, mass) in zip(axes, fits.items(), strict=True):
        ax.plot(THETA, mass[:MAX_CURVES].T / STEP, color=BLUE, alpha=0.2, linewidth=0.7)
        ax.plot(THETA, mass.mean(axis=0) / STEP, color="black", linewidth=2)
        ax.set(title=function.capitalize(), xlabel="Lie factor θ")
    right = max(points_of_mean(mass.mean(axis=0), 1)[2] for mass in fits.values())
    # Someone who always picks the least distorted panel has a spike at 1 that would flatten all the rest.
    top = 1.6 * max(mass.mean(axis=0).max() for mass in fits.values()) / STEP
    axes[0].set(xlim=(1, right + 0.2), ylim=(0, top), ylabel="Density")


def _draw_intervals(figure: "Figure", fits: Posteriors, points: dict[str, np.ndarray]) -> None:
    axes = figure.subplots(1, len(fits), sharex=True, squeeze=False)[0]
    for ax, (function, mass) in zip(axes, fits.items(), strict=True):
        lower, median, upper = points[function][np.argsort(points[function][:, 1])].T
        rank, colors = np.arange(len(median)), [BLUE if end > TUFTE else ORANGE for end in lower]
        ax.axvspan(*points_of_mean(mass.mean(axis=0))[[0, 2]], color=GREY, alpha=0.15, linewidth=0)
        ax.hlines(rank, lower, upper, colors=colors, linewidth=1)
        ax.scatter(median, rank, s=5, c=colors)
        ax.axvline(TUFTE, color="black", linestyle="--", linewidth=1)
        ax.set(title=function.capitalize(), xlabel="Lie factor θ", yticks=[])
    axes[0].set(xlim=(1, None), ylabel="Participants, by median")


def _chance_factors(report: Report, designs: Sequence[Panels]) -> pd.Series:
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


def _against_chance(report: Report, functions: Sequence[str], designs: Sequence[Panels]) -> None:
    """Test the picks against chance, since even random picks have a mean lie factor above 1."""
    chance = _chance_factors(report, designs)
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
        p = t_p(excess.value / excess.se, own.participant.nunique() - 1) if excess.se else None
        label = f"{name}: distortion (lie factor) of the panels picked, less that of random picks"
        test = Tested(*excess, p)
        made[function] = record_test(report, function, "excess", test, label, "excess", main=True)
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


def posterior(factors: np.ndarray) -> np.ndarray:
    """θ given lie factors that are normal(θ, σ) truncated below at 1, under flat priors on both."""
    count = len(factors)
    squares = count * (factors.var() + (THETA - factors.mean()) ** 2)
    log_joint = _LOG_PRIOR - squares / (2 * _SIGMA**2) - count * _LOG_SCALE
    mass = np.exp(log_joint - log_joint.max()).sum(axis=0)
    return mass / mass.sum()


def points_of_mean(mass: np.ndarray, draws: int = DRAWS) -> np.ndarray:
    """The 2.5, 50 and 97.5% points of the mean of `draws` draws: by convolution, so free of chance."""
    size = draws * (len(mass) - 1) + 1
    total = np.fft.irfft(np.fft.rfft(mass, 2 * size) ** draws)[:size].clip(0)
    edges = THETA[0] + (np.arange(size + 1) - 0.5) * STEP / draws
    return np.interp([0.025, 0.5, 0.975], np.append(0, np.cumsum(total)) / total.sum(), edges)
