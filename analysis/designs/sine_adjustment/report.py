"""The range of weights at which a corrected sine looks even (VanderPlas 2015, section 2.3)."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from analysis.designs.sine_adjustment import figures
from analysis.designs.sine_adjustment.model import WeightModel
from analysis.errors import DataError, NotEstimable, nonempty
from analysis.methods.comparison_figures import dot_plot
from analysis.methods.factors import lower_case
from analysis.methods.judgements import record_means
from analysis.methods.wording import THESIS, explain, quoted
from analysis.models.intervals import mean_interval, mean_p, p_towards, t_p
from analysis.models.multiplicity import ALPHA
from analysis.reading.columns import coerce
from analysis.report.report import Estimate, Report

BOOTSTRAP_FITS = 1000

# Tables 2.1 and 2.2. The 0.171 printed for x is the spread of the x − y contrast.
TERMS = {
    "alpha_x": ("Least share of the full x correction that looks even, α", 0.097),
    "upper_x": ("Greatest share of the full x correction that looks even, α + β", 0.625),
    "alpha_y": ("Least share of the full y correction that looks even, α", 0.143),
    "upper_y": ("Greatest share of the full y correction that looks even, α + β", 0.671),
    "beta": ("Effect of the starting weight, β", 0.528),
    "sd_x": ("SD between participants, x", 0.208),
    "sd_y": ("SD between participants, y", 0.145),
    "corr_xy": ("Correlation of the two", None),
    "sd_residual": ("SD within participants, σ", 0.304),
}
MEANINGS = {
    "x correction": "stretching the axis where the curve is steep",
    "y correction": "lengthening the steep segments",
}
PUBLISHED_OPTIMA = {"x": 0.35, "y": 0.45}


def analyze(report: Report, defaults: Mapping[str, Any]) -> None:
    """Fill in the report. `defaults` are the settings for a table that comes without its study file."""
    report.cite(THESIS.format(2))
    report.require(participant="text", correction="text", start_w="number", final_w="number")
    lower_case(report, "correction", ("x", "y"))
    settings = {**defaults, **report.settings}
    moved = _exclude(report, settings)
    nonempty(report.trials)
    chance = _chance_p(moved, settings["ladder"])
    with report.part("The range of acceptable weights"):
        _mixed(report, chance)
    with report.part("Where people ended"):
        _observed_ends(report, moved, chance)
    explain(report, MEANINGS)
    if report.quick:
        return
    if report.trials.correction.nunique() == 2 and report.get("mixed", "beta"):
        with report.part("Start × correction"):
            _interaction(report)
    with report.part("The method of limits"):
        _limits(report)
    if report.optional("The figure of adjustment paths", path_w="text"):
        with report.part("Paths of adjustment"):
            _paths(report)


def _exclude(report: Report, rules: Mapping[str, Any]) -> pd.DataFrame:
    """Apply the rules. The trials returned are those before the last rule, on the final weight."""
    report.exclude_practice()
    if report.exclusions and report.optional("The rule on untouched trials", n_adjustments="number"):
        report.exclude("Trials with no adjustment", report.trials.n_adjustments == 0)
    report.exclude("Trials that started outside 0 to 1", ~report.trials.start_w.between(0, 1))
    report.exclude(
        f"Participants left with fewer than {rules['min_trials']} trials",
        report.trials.groupby("participant").final_w.transform("size") < rules["min_trials"],
    )
    moved = report.trials
    for correction in sorted(report.trials.correction.unique()):
        (low, high), trials = rules[f"{correction}_bounds"], report.trials
        report.exclude(
            f"{correction} trials that ended outside {low:g} to {high:g}".replace("-", "−"),
            (trials.correction == correction) & ~trials.final_w.between(low, high),
        )
    return moved


def _mixed(report: Report, chance: float) -> None:
    model = WeightModel(report.trials)
    fit = model.fit()
    refits = pd.DataFrame() if report.quick else model.bootstrap(fit, BOOTSTRAP_FITS)
    # Intervals from a minority of the refits would describe only the easy data sets.
    bootstrapped = len(refits) >= BOOTSTRAP_FITS / 2
    report.text(
        "The thesis's model draws one straight line through the final weights from all starts. If people "
        "stop at the first weight that looks right, its height at a start of 0 (α) is the lower end of "
        "their acceptable range, and at 1 (α + β) the upper end. To say whether a correction is needed, use "
        "the p-values of the next section, which has what people did from 0 and from 1. The p of α is for "
        "comparison with the thesis, and is no smaller than that of the test of random answers there."
    )
    made = {}
    for term, value in fit.values.items():
        lower, upper = refits[term].quantile([0.025, 0.975]) if bootstrapped else (None, None)
        label, published = TERMS[term]
        tested = term.startswith("alpha") and fit.se[term] > 0
        made[term] = report.estimate(
            "mixed",
            term,
            value,
            fit.se.get(term),
            lower,
            upper,
            label=label,
            published=published,
            main=term.startswith(("alpha", "upper")),
            null=0 if tested else None,
            p=max(t_p(value / fit.se[term], report.people - 1), chance) if tested else None,
            printed=0.171 if term == "sd_x" else None,
        )
    report.refit(
        "mixed", model.data, model.formula, comment="is_y is the y correction less the x correction."
    )
    if fit.raw.singular:
        report.note(
            "The mixed model is singular: a spread between participants is estimated as 0, or their "
            "correlation as ±1. That is common in small samples; do not interpret those terms."
        )
    if not report.quick and len(refits) < BOOTSTRAP_FITS:
        failed = BOOTSTRAP_FITS - len(refits)
        report.note(f"{failed:,} of {BOOTSTRAP_FITS:,} bootstrap fits did not converge, and are left out.")
    intervals = f"percentiles of {len(refits):,} parametric bootstrap fits" if bootstrapped else "Wald's"
    report.method(
        "The final weight was modelled by REML as α for the correction, plus β times the starting weight, "
        "plus the participant's effect for that correction"
        f"{', the two effects correlated' if len(model.corrections) > 1 else ''}. "
        f"Intervals are {intervals}."
    )
    report.figure(
        "ranges",
        "Each trial's final weight against its start. The line is the model, the band is its acceptable "
        "range, and the orange bars are the 95% intervals of its ends.",
        partial(figures.ranges, trials=report.trials, ends=made),
    )


def _interaction(report: Report) -> None:
    gap, se = WeightModel(report.trials).interaction()
    p = t_p(gap / se, math.inf) if se > 0 else 1
    report.text(
        "The model above gives both corrections one β. This is the thesis's check of that: the same model "
        "with a β for each, and Wald's test of their difference."
    )
    report.estimate(
        "interaction", "test:start_w:correction", gap, se, label="β for y less β for x", null=0, p=p
    )
    report.estimate("interaction", "p", p, label="Its p-value", published=0.901)


def _limits(report: Report) -> None:
    ends = report.trials[report.trials.start_w.isin([0, 1])]
    each = ends.groupby(["participant", "correction", "start_w"]).final_w.mean()
    both = each.groupby(["participant", "correction"]).agg(w="mean", starts="size").reset_index()
    means = nonempty(both[both.starts == 2], "no participant has trials of one correction from both 0 and 1.")
    counts = means.groupby("correction").size()
    report.text(
        "A participant's optimal weight lies halfway between their mean from 0 and their mean from 1. "
        f"Participants with both: {', '.join(f'{n:,} for {name}' for name, n in counts.items())}."
    )
    own, label = means.set_index("correction").w, "{}: optimal weight"
    optima = record_means(report, "limits", own, counts.index, label, PUBLISHED_OPTIMA, "optimal_")
    wanted = [name for name in optima if (end := report.get("observed", f"from_0_{name}")) and end.side > 0]
    if listed := " and ".join(f"{quoted(optima[name])} for {name}" for name in wanted):
        report.finding(f"The best weight, halfway between where people ended from 0 and from 1, is {listed}.")
    report.method("The method of limits averaged participants' own optimal weights, with t intervals.")
    dot_plot(report, "limits", "The mean optimal weight of each correction", optima, own, "Optimal weight")


def _paths(report: Report) -> None:
    trials = report.trials.dropna(subset="path_w").sort_values(["participant", "correction", "path_w"])
    nonempty(trials, "no trial has a path.")
    try:
        weights = coerce(trials.path_w.str.split(";").explode(), "number", "path_w")
    except DataError as error:
        raise NotEstimable(str(error)) from None
    trials = trials.assign(path=weights.groupby(level=0).agg(list).map(np.array))
    steps = trials.path.map(len) - 1
    turned = trials.path.map(lambda path: bool(np.any(np.diff(np.sign(np.diff(path))))))
    report.text(f"The median trial took {steps.median():g} steps, and {turned.mean():.0%} turned back.")
    report.figure(
        "paths",
        f"The weight after each step, for up to {figures.MAX_PATHS} trials of each correction and their "
        f"first {figures.MAX_STEPS} steps. A dot ends each path.",
        partial(figures.paths, trials=trials),
    )


def _chance_p(trials: pd.DataFrame, ladder: Sequence[float]) -> float:
    """The larger p of two tests, each of which one kind of random answer fails.

    Someone who picks any rung ends no nearer to the others than a random rung is. Someone who presses the
    buttons at random is not drawn from different starts towards one place. Both count in rungs, since the
    ladder's steps are uneven.
    """
    rungs = np.arange(len(ladder))
    start, final = (
        pd.Series(np.interp(trials[column], ladder, rungs), trials.index) for column in ("start_w", "final_w")
    )
    middle = final.groupby(trials["correction"]).transform("median")
    nearer = np.abs(middle.to_numpy()[:, None] - rungs).mean(axis=1) - (final - middle).abs()
    drawn = (start - final) * (start - start.groupby(trials["participant"]).transform("mean"))
    return max(p_towards(one.groupby(trials["participant"]).mean(), 1) for one in (nearer, drawn))


def _observed_ends(report: Report, moved: pd.DataFrame, chance: float) -> None:
    """Record the mean final weights from each end, with a finding for each correction.

    `moved` still has the trials that ended out of bounds, whose removal would favour one direction.
    """
    report.text(
        "These are means of what participants did, with no model; the findings rest on them. Each is tested "
        "against its start. Its p is the largest of these tests': that the mean moved; that more people "
        "moved that way than the other; and that the answers are not random, in that they agree more than "
        "random rungs would, and are drawn together from different starts."
    )
    made: dict[tuple[str, int], Estimate] = {}
    for (correction, start), rows in report.trials[report.trials.start_w.isin([0, 1])].groupby(
        ["correction", "start_w"]
    ):
        own = rows.groupby("participant").final_w.mean()
        steps = moved[(moved.correction == correction) & (moved.start_w == start)]
        ways = np.sign(steps.final_w - start).groupby(steps.participant).mean()
        made[correction, int(start)] = report.estimate(
            "observed",
            f"from_{start:.0f}_{correction}",
            *mean_interval(own),
            label=f"{correction}: mean final weight from {start:.0f} (n = {len(own):,})",
            null=start,
            p=max(mean_p(own, start), p_towards(ways, own.mean() - start), chance),
            family=f"from {start:.0f}",
        )
    said = [_sentence(name, end, made.get((name, 1))) for (name, start), end in made.items() if start == 0]
    nonempty(said, "no trial started from a weight of 0, so no finding says if a correction helps.")
    if chance >= ALPHA:
        report.note("The final weights are not clearly different from random answers.")
    said[0] = (
        f"A weight says how much of a correction is applied, from none at 0 to all of it at 1. {said[0]} "
        "Each p tests whether people moved from their start."
    )
    report.findings += said


def _sentence(correction: str, low: Estimate, high: Estimate | None) -> str:
    verdict = "The data do not show that any correction is needed"
    if low.side > 0:
        verdict = "Some correction looked more even than none"
        if high is not None and high.side < 0:
            verdict += ", and the full correction was too much"
    elif low.side < 0 and high is not None and high.upper is not None and high.upper < 0:
        verdict = "People corrected against the illusion's direction"
    other = "" if high is None else f", and those from 1 at {quoted(high)}"
    return (
        f"With the {correction} correction, trials that started from 0 ended at a mean weight of "
        f"{quoted(low)}{other}. {verdict}."
    )
