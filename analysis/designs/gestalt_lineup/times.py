"""How long the gestalt lineups took (VanderPlas 2015, section 5.3.4)."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analysis.designs.gestalt_lineup.models import OUTCOMES, DesignFit, against_plain, fit_aesthetics
from analysis.errors import nonempty
from analysis.methods.comparison_figures import interval_plot
from analysis.methods.effects import scope_of
from analysis.models.intervals import Interval
from analysis.report.report import Report

PUBLISHED_TIME_RATIOS = {
    "first_trial": 1.264,
    "trend": 1.153,
    "color": 1.139,
    "shape": 1.109,
    "color+shape": 1.232,
    "color+ellipse": 1.207,
    "color+trend": 1.227,
    "trend+error": 1.167,
    "color+shape+ellipse": 1.215,
    "color+ellipse+trend+error": 1.274,
}
"""Table 5.3."""


def analyze(report: Report) -> None:
    if report.optional("Response time", rt_ms="number") and report.optional(dataset="text"):
        with report.part("Response time"):
            _time(report)
        with report.part("Response time by outcome"):
            _time_by_outcome(report)
        if report.optional("Response time by difficulty", k="number", sd_trend="number", sd_cluster="number"):
            with report.part("Response time by difficulty"):
                _time_by_difficulty(report)
            with report.part("Response time by outcome × difficulty"):
                _time_by_both(report)


def _timed(report: Report) -> pd.DataFrame:
    trials = report.trials[report.trials["rt_ms"] > 0].dropna(subset="dataset")
    return nonempty(trials, "no trial has a data set and a time above zero.")


def _fit_time(
    report: Report, trials: pd.DataFrame, terms: Mapping[str, pd.Series], refit_as: str = ""
) -> DesignFit:
    first = {"first_trial": trials["first_trial"]} if "first_trial" in trials else {}
    return fit_aesthetics(
        report, trials, np.log(trials["rt_ms"] / 1000), "gaussian", {**first, **terms}, refit_as
    )


def _time(report: Report) -> None:
    trials = _timed(report)
    fit = _fit_time(report, trials, {}, refit_as="time")
    first, *others = fit.designs
    report.text(
        f"Log seconds in the {len(trials):,} trials with a time above zero, against {first}. The published "
        "values are from the model of outcome × difficulty, further down."
    )
    labels = {"intercept": f"Intercept ({first})", "first_trial": "First trial"}
    _record_all(report, "time", fit, labels)
    fit.record_spreads(report, "time")
    report.estimate("time", "sd_residual", fit.mixed.sigma, label="Residual SD")
    report.text(
        "Report these ratios of times, which let effects vary between data sets, as the finding does."
    )
    effects = against_plain(report, "time", trials, trials["rt_ms"] / 1000)
    clauses = []
    for side, word in ((1, "longer"), (-1, "shorter")):
        if ratios := sorted(e.estimate.estimate for e in effects.values() if e.estimate.side == side):
            span = " to ".join(dict.fromkeys(f"{ratio:.2f}" for ratio in (ratios[0], ratios[-1])))
            clauses.append(
                f"clearly {word} with {len(ratios)} of the {len(others)} other kinds ({span} times as long)"
            )
    report.finding(
        f"A {first} lineup typically took {math.exp(fit.coef['intercept']):.0f} seconds. Times were "
        f"{' and '.join(clauses) or 'not clearly different with any added feature'}."
        + scope_of(effects.values())
    )


def _record_all(report: Report, model: str, fit: DesignFit, labels: Mapping[str, str]) -> None:
    for term in fit.coef.index:
        ratio = PUBLISHED_TIME_RATIOS.get(term) if fit.designs[0] == "plain" else None
        fit.record(report, model, term, labels.get(term, ""), published=ratio and round(math.log(ratio), 3))


def _outcomes(trials: pd.DataFrame) -> tuple[dict[str, pd.Series], str]:
    """Return a term for each outcome that occurs but the last, and that last one, which is the reference."""
    *others, last = (name for name in OUTCOMES if (trials["outcome"] == name).any())
    # The terms have a prefix, since "trend" is an aesthetic too.
    return {f"found_{name}": trials["outcome"] == name for name in others}, last


def _time_by_outcome(report: Report) -> None:
    trials = _timed(report)
    found, last = _outcomes(trials)
    nonempty(found, "every trial had the same outcome.")
    fit = _fit_time(report, trials, found)
    report.text(f"Log seconds against trials that found {last}, adjusted as in the model above.")
    for term in found:
        fit.record(report, "time_outcome", term, f"Found {term.removeprefix('found_')}")
    medians = _medians(trials, trials["aesthetic"]).unstack().loc[fit.designs]
    series = {f"Found {name}": dict(own.map(Interval)) for name, own in medians.items() if name != "both"}
    interval_plot(report, "time", "Median response time by aesthetic and target found.", series, "Seconds")


def _medians(trials: pd.DataFrame, by: pd.Series) -> pd.Series:
    return (trials["rt_ms"] / 1000).groupby([by, trials["outcome"]], observed=True).median()


def _difficulty(trials: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, pd.Series], dict[str, str]]:
    """Each trial's two levels of difficulty, and the models' terms for them and for K, with their labels."""
    # As in the paper, a spread counts by its rank, and a cluster spread by its rank within its K.
    levels = pd.DataFrame(
        {
            "trend": trials["sd_trend"].rank(method="dense"),
            "cluster": trials.groupby("k")["sd_cluster"].rank(method="dense"),
        }
    ).astype(int)
    terms, labels = {}, {}
    for target in levels:
        for level in sorted(levels[target].unique())[1:]:
            terms[f"{target}_level_{level}"] = levels[target] == level
            labels[f"{target}_level_{level}"] = f"{target.capitalize()} difficulty {level}"
    for k in sorted(trials["k"].unique())[1:]:
        terms[f"k_{k:g}"], labels[f"k_{k:g}"] = trials["k"] == k, f"{k:g} clusters"
    return levels, nonempty(terms, "every lineup had the same difficulty."), labels


def _time_by_both(report: Report) -> None:
    """The paper's second model of time (section 5.3.4), which gives its Table 5.3."""
    trials = _timed(report).dropna(subset=["k", "sd_trend", "sd_cluster"])
    _, hard, labels = _difficulty(trials)
    found, last = _outcomes(trials)
    terms, crossed = found | hard, {}
    for outcome, level in product(found, hard):
        tried = {**terms, f"{outcome}:{level}": found[outcome] & hard[level]}
        # A rare outcome, such as both targets, may be missing at some level.
        if np.linalg.matrix_rank(pd.DataFrame(tried).assign(one=1).to_numpy(float)) > len(tried):
            terms = tried
            crossed[f"{outcome}:{level}"] = f"Found {outcome.removeprefix('found_')} × {labels[level]}"
    nonempty(crossed, "it needs two outcomes or more at two levels of difficulty.")
    fit = _fit_time(report, trials, terms)
    report.text(
        f"Does the time that an outcome takes depend on difficulty? Log seconds against {fit.designs[0]} "
        f"lineups of the easiest level in which {last} was found. The χ² is Wald's test of all the "
        "interaction terms. It lets no effect vary between data sets, so it is about these data sets only."
    )
    values, names = fit.coef[list(crossed)], list(crossed)
    chi2 = float(values @ np.linalg.solve(fit.vcov.loc[names, names], values))
    label = f"χ² on {len(names)} degrees of freedom for outcome × difficulty"
    report.estimate(
        "time_interaction", "test:outcome:difficulty", chi2, label=label, p=chdtrc(len(names), chi2)
    )
    labels |= crossed | {term: f"Found {term.removeprefix('found_')}" for term in found}
    _record_all(report, "time_interaction", fit, labels)


def _time_by_difficulty(report: Report) -> None:
    trials = _timed(report).dropna(subset=["k", "sd_trend", "sd_cluster"])
    levels, terms, labels = _difficulty(trials)
    fit = _fit_time(report, trials, terms)
    report.text("Log seconds against the easiest level (1) and fewest clusters, adjusted as above.")
    for term, label in labels.items():
        fit.record(report, "time_difficulty", term, label)
    medians = pd.concat({name.capitalize(): _medians(trials, levels[name]) for name in levels})
    table = medians.unstack().round().astype("Int64").rename(columns="Found {}".format)
    table = table.rename_axis(["Target", "Difficulty"])
    report.table("Median seconds by difficulty and outcome", table.reset_index())
