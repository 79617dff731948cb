"""Code that both correlation analyses use: the bootstrap of participants, the fits, and comparisons of b."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.designs.correlation.laws import LEAST_B, MIDDLE_JNDS, fit_choices, fit_magnitude, fit_precision
from analysis.designs.correlation.observers import agreement
from analysis.errors import DataError, NotEstimable, nonempty
from analysis.methods.wording import quoted
from analysis.models.intervals import t_interval, t_p
from analysis.reading.ordering import in_order
from analysis.report.report import Estimate, Report

JND, BISECTION = "correlation-jnd", "correlation-bisection"
FEWEST_TO_RESAMPLE = 3
METHODS_BIAS = 0.03
"""Simulated observers with one true b get estimates up to about 0.02 apart from the two methods."""
PAPER = (
    "Rensink, R. A., and Baldridge, G. (2010). The perception of correlation in scatterplots. Computer "
    "Graphics Forum, 29(3), 1203–1210."
)


class Resamples:
    """The sample itself, then bootstrap samples of its participants."""

    def __init__(self, participants: Iterable[str], quick: bool) -> None:
        self.people = sorted(set(participants))
        count = len(self.people)
        draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), 400 if quick else 2000)
        self.weights = np.vstack([np.ones(count), draws])

    def means(self, rows: pd.DataFrame, by: list[str], value: str) -> tuple[pd.DataFrame, np.ndarray]:
        """The groups, and each sample's mean of each: the mean of its participants' own means."""
        own = rows.groupby([*by, "participant"])[value].mean().unstack("participant")
        values = own.reindex(columns=self.people).to_numpy(float).T
        weights = self.weights if own.shape[1] >= FEWEST_TO_RESAMPLE else self.weights[:1]
        with np.errstate(invalid="ignore"):
            means = weights @ np.nan_to_num(values) / (weights @ ~np.isnan(values))
        return own.index.to_frame(index=False), means


def record(report: Report, model: str, term: str, samples: np.ndarray, **how: Any) -> Estimate:
    """Record the first of `samples`, with the bootstrap SE and percentile interval of the rest."""
    rest = samples[1:][np.isfinite(samples[1:])]
    spread = (rest.std(ddof=1), *np.quantile(rest, [0.025, 0.975])) if len(rest) > 1 else ()
    return report.estimate(model, term, samples[0], *spread, **how)


def record_bootstrap_test(
    report: Report, model: str, term: str, samples: np.ndarray, people: int, margin: float = 0, **how: Any
) -> Estimate:
    """Record the first of `samples`, and test whether it is further from 0 than `margin`.

    Percentile intervals are too narrow in small samples, so this is a t test on the bootstrap's error.
    """
    rest = samples[1:][np.isfinite(samples[1:])]
    if len(rest) < 2 or people < 2 or not (se := rest.std(ddof=1) * math.sqrt(people / (people - 1))):
        return report.estimate(model, term, samples[0], null=0, **how)
    p = t_p(max(abs(samples[0]) - margin, 0) / se, people - 1)
    return report.estimate(model, term, *t_interval(samples[0], se, people - 1), null=0, p=p, **how)


def difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """first − second, in as many samples as both have."""
    shared = min(len(first), len(second))
    return first[:shared] - second[:shared]


def verdict(estimate: Estimate) -> str:
    """Put the test of a difference into words."""
    if estimate.p is None:
        return "too little data to tell whether they differ"
    return "a clear difference" if estimate.clear else "no clear difference"


def adopt_design(report: Report) -> None:
    """Type the design column. A table without one has a single design."""
    if report.optional(design="text"):
        report.require(design="text")
    else:
        report.trials = report.trials.assign(design="scatterplot")


def by_design(report: Report, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each design's rows, in the study's order or else the alphabet's."""
    planned = [design["name"] for block in report.blocks for design in block["designs"]]
    return {name: rows[rows["design"] == name] for name in in_order(rows["design"], planned)}


def check_range(rows: pd.DataFrame, *columns: str, most: float = 1) -> None:
    for column in columns:
        outside = rows[column][(rows[column] < 0) | (rows[column] > most)]
        if len(outside):
            hint = "Give negative correlations without their sign, as a design of their own."
            raise DataError(
                f"Column '{column}' holds {outside.iloc[0]:g}, and must lie from 0 to {most:g}. "
                + (hint if outside.iloc[0] < 0 else "Give it in units of r, not in percent.")
            )


class Precision(NamedTuple):
    """One design's mean JNDs and their fit, a row or a value for each sample."""

    cells: pd.DataFrame
    r: np.ndarray
    jnd: np.ndarray
    k: np.ndarray
    b: np.ndarray

    @property
    def falls(self) -> bool:
        """Whether the JND falls as r rises. If not, the search for b stops at its limit, and k is void."""
        return bool(self.b[0] > LEAST_B * 1.01)


def precision(trials: pd.DataFrame, samples: Resamples) -> Precision:
    rows = trials.dropna(subset=["base_r", "approach", "jnd"])
    if rows["base_r"].nunique() < 2:
        raise NotEstimable("k and b need finished staircases at two base correlations or more.")
    cells, jnd = samples.means(rows, ["base_r", "approach"], "jnd")
    r = cells["base_r"].to_numpy() + np.where(cells["approach"] == "above", 0.5, -0.5) * jnd
    return Precision(cells, r, jnd, *fit_precision(r, jnd))


CHOICES = ("left_r", "right_r", "correct")


def likelihood(trials: pd.DataFrame, samples: Resamples) -> tuple[np.ndarray, np.ndarray]:
    """k and b from every choice, a value for each sample."""
    rows = trials.dropna(subset=list(CHOICES))
    if rows["base_r"].nunique() < 2 or rows["correct"].nunique() < 2:
        raise NotEstimable("the fit needs right and wrong answers, at two base correlations or more.")
    counts = rows.groupby(["participant", *CHOICES]).size().unstack(CHOICES).reindex(samples.people)
    left, right, correct = counts.columns.to_frame().to_numpy(float).T
    weights = samples.weights[: None if rows["participant"].nunique() >= FEWEST_TO_RESAMPLE else 1]
    k, b = fit_choices((left + right) / 2, abs(left - right), correct, counts.fillna(0).to_numpy(), weights)
    least, most = MIDDLE_JNDS
    if b[0] <= LEAST_B * 1.01 or not least * 1.01 < k[0] * (1 / b[0] - 0.5) < most / 1.01:
        raise NotEstimable("the choices do not follow the law: the fit runs to the end of its range.")
    return k, b


class Accuracy(NamedTuple):
    """One design's mean settings and their fit, a row or a value for each sample."""

    g: np.ndarray
    r: np.ndarray
    b: np.ndarray


def accuracy(trials: pd.DataFrame, samples: Resamples) -> Accuracy:
    rows = nonempty(trials[~trials["check"]], "there are no settings besides the consistency checks.")
    points, r = samples.means(rows, ["g"], "r")
    g = points["g"].to_numpy()
    if len(g) > 1 and np.cov(g, r[0])[0, 1] < 1e-12:
        raise NotEstimable("the settings do not rise with the point that was sought.")
    return Accuracy(g, r, fit_magnitude(r, g))


def compare_designs(
    report: Report, term: str, values: dict[str, np.ndarray], name: str = "", main: bool = True
) -> None:
    """Test each later design's `term`, called `name`, against the first's. With `main`, add findings."""
    (first, *others), name = values, name or term
    people = report.trials.groupby("design")["participant"].nunique()
    record_gap = partial(record_bootstrap_test, report, main=main, family=f"{term} between designs")
    made = {}
    for design in others:
        gaps, fewest = difference(values[design], values[first]), min(people[design], people[first])
        label = f"{name}: {design} less {first}"
        made[design] = record_gap(design, f"{term}_difference", gaps, fewest, label=label)
    for design, gap in made.items() if main else ():
        report.finding(
            f"The {name} of {design} less that of {first} is {quoted(gap, 'z.3f')}: {verdict(gap)}."
        )


def compare_methods(report: Report) -> None:
    """Compare b from discrimination with b from bisection, in the later of the two experiments' reports."""
    both = {**report.earlier, report.experiment: report}
    if report.quick or not all(name in both and both[name].parts for name in (JND, BISECTION)):
        return
    with report.part("b by discrimination and by bisection"):
        jnd, bisection = both[JND], both[BISECTION]
        designs = [d for d in by_design(report, report.trials) if jnd.get(d, "b") and bisection.get(d, "b")]
        nonempty(designs, "no design of the same name has an estimate of b in both experiments.")
        report.text("Both estimates are from the participants whom both analyses kept, resampled together.")
        for design in designs:
            jnds, settings = (one.trials[one.trials["design"] == design] for one in (jnd, bisection))
            _record_both(report, design, jnds, settings, by_choices=bool(jnd.get(design, "b_likelihood")))
        for design in designs:
            seen, gap = jnd.get(design, "accuracy"), report.get(design, "b_gap_likelihood")
            # A guesser's b describes the procedure, and the two procedures differ.
            if seen and seen.side > 0 and gap:
                report.finding(
                    f"For {design}, the bias b from telling plots apart, less that from setting a plot "
                    f"halfway between two others, is {quoted(gap, 'z.3f')}: {verdict(gap)}, beyond the "
                    f"{METHODS_BIAS} that the methods' own biases can give."
                )
            if r := report.get(design, "b_correlation"):
                report.finding(
                    f"For {design}, the correlation of the observers' own bias b in the two tasks is "
                    f"{quoted(r)}: {'a' if r.clear else 'no'} clear relation."
                )


def _record_both(
    report: Report, design: str, jnds: pd.DataFrame, settings: pd.DataFrame, by_choices: bool
) -> None:
    """Record one design's b by each method, and their difference, for the people who did both."""
    people = set(jnds["participant"]) & set(settings["participant"])
    samples = Resamples(nonempty(people, "nobody has usable answers in both experiments."), quick=False)
    choices, put = jnds[jnds["participant"].isin(people)], partial(record, report, design)
    told = precision(choices, samples).b
    put("b_discrimination", told, label="b by discrimination", published=0.907)
    halved = accuracy(settings[settings["participant"].isin(people)], samples).b
    put("b_bisection", halved, label="b by bisection", published=0.875)
    label = "Discrimination less bisection, with the staircase's own bias"
    put("b_gap", difference(told, halved), label=label, published=0.032)
    if by_choices:
        gaps = difference(likelihood(choices, samples)[1], halved)
        how = {"label": "The same, with b fitted to every choice", "family": "b between methods"}
        record_bootstrap_test(report, design, "b_gap_likelihood", gaps, len(people), METHODS_BIAS, **how)
    try:
        agreement(report, design, jnds, settings)
    except NotEstimable as reason:
        report.text(f"The observers' own values are not compared: {reason}")
