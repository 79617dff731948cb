"""Comparing plot designs by how often observers find the real data in a lineup of each."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit
from statsmodels.stats.proportion import proportion_confint

from analysis.errors import NotEstimable
from analysis.methods.comparison_figures import interval_plot
from analysis.methods.comparison_models import describe, register
from analysis.methods.comparisons import report_factors
from analysis.methods.effects import (
    MOST_FINDINGS,
    Effect,
    EffectWriter,
    only_these,
    record_test,
    scope_of,
)
from analysis.methods.factors import conditions_of, factor_columns
from analysis.methods.wording import number
from analysis.models import comparison
from analysis.models.comparison import Comparison
from analysis.models.families import BINARY
from analysis.models.intervals import Interval, Tested
from analysis.models.multiplicity import ALPHA, holm, letters
from analysis.report.report import Estimate, Report

_Z = 1.959964


def compare(report: Report, trials: pd.DataFrame, plots: Sequence[str]) -> None:
    """Compare each of `plots` with the first, on `trials` whose lineups hold the real data."""
    people = trials["participant"] if "participant" in trials else pd.Series(trials.index, trials.index)
    people = people.fillna("")
    others = plots[1:]
    shares = {plot: wilson(trials["found"][trials["plot"] == plot], people) for plot in plots}
    with report.part("Power of each design"):
        report.text("The share of trials in which the real data were picked, in these lineups.")
        for plot, share in shares.items():
            report.estimate(
                "power", plot, *share, label=f"Share that found the real data: {plot}", main=not others
            )
        chance = float((1 / trials["panels"]).mean())
        caption = "How often the real data were picked, with 95% intervals. The dashed line is chance."
        interval_plot(
            report, "power", caption, {"": shares}, "Share of trials that found the real data", chance
        )
    repeated = people if people.duplicated().any() else None
    method = "A design's power is the share of its trials that found the real data, with Wilson's interval."
    if repeated is not None:
        method += " Intervals allow for several answers from one participant."
    report.method(method)
    if not others:
        return
    compared = partial(
        comparison.compare, trials["found"], participants=repeated, items=trials["dataset"], order=plots
    )
    designs = trials[["plot"]]
    with report.part("Designs compared"):
        _differences(report, compared(trials["plot"], mixed=False), trials, people, shares)
    if not report.quick:
        with report.part("Designs compared in log odds"):
            _log_odds(report, compared(trials["plot"], factors=designs, family=BINARY))
    if len((factors := factor_columns(trials, report.factors)).columns):
        with report.part("Main effects and interactions"):
            found = compared(conditions_of(factors, None), factors=factors, family=BINARY)
            report_factors(EffectWriter(report, "factors", "Finding the real data"), found)


def _differences(
    report: Report, found: Comparison, trials: pd.DataFrame, people: pd.Series, shares: dict[str, Interval]
) -> None:
    first, *others = found.names
    writer = EffectWriter(report, "difference", "")
    writer.note_scope(found)
    report.text(f"Each design's power, less that of {first}. Report these p-values to compare the two.")
    narrow = set()

    def record(own: EffectWriter, plot: str, pair: Comparison) -> Effect:
        try:
            gap = pair.contrast({plot: 1, first: -1}) if pair.generalises else Tested(0)
        except NotEstimable:
            gap = Tested(0)
        words = f"Share that found the real data: {plot} less {first}"
        # Without a spread between data sets to go by, only the narrower result is to be had.
        if gap.p is None:
            if own is not writer:
                raise NotEstimable("the difference does not vary between the data sets.")
            gap, words = _difference(trials, people, plot, first, shares), f"{words}, in these lineups"
            narrow.add(plot)
        estimate = record_test(report, own.model, plot, gap, words, own.model, main=own is writer)
        return Effect(plot, pair, estimate, "difference")

    made = writer.widened([(plot, record(writer, plot, found.only(first, plot))) for plot in others], record)
    for result in made:
        plot, one = result.words, result.estimate
        if len(made) < MOST_FINDINGS or one.clear:
            verdict = ("neither design is clearly better", f"{plot} did better", f"{first} did better")
            scope = only_these(plot not in narrow)
            if result.general:
                wider = result.general.estimate
                scope += f" For data sets in general, {verdict[wider.side]} ({_in_points(wider)})."
            report.finding(
                f"The real data were found in {shares[plot].value:.0%} of {plot} lineups and "
                f"{shares[first].value:.0%} of {first} lineups: {verdict[one.side]} "
                f"({'' if plot in narrow else 'in the average data set, '}{_in_points(one)}).{scope}"
            )
    if len(made) >= MOST_FINDINGS:
        report.finding(
            f"{sum(one.estimate.clear for one in made)} of {len(made)} designs differ clearly from {first}, "
            f"by Holm-adjusted p-values.{scope_of(made) or only_these(not narrow)}"
        )
    method = " The differences' p-values were adjusted by Holm's method, and their intervals were not."
    if narrow:
        method = f" A difference that is about these lineups only has Newcombe's interval.{method}"
    if found.generalises or found.in_general:
        method = (
            "A difference between designs is the mean of the data sets' differences, with a t interval that "
            f"allows for data sets and participants.{method}"
        )
    report.method(method)


def _in_points(gap: Estimate) -> str:
    value, lower, upper = (number(100 * (end or 0), "+.0f") for end in (gap.estimate, gap.lower, gap.upper))
    return f"{value} percentage points, 95% interval {lower} to {upper}; {gap.p_text}"


def _influence(found: pd.Series, people: pd.Series) -> pd.Series:
    """Return each participant's contribution to the sampling error of a share."""
    return ((found - found.mean()) / len(found)).groupby(people).sum()


def wilson(found: pd.Series, people: pd.Series) -> Interval:
    """A share with Wilson's interval, which holds at 0 and 1 too.

    Where people answered more than once, it is taken at the effective sample size (Korn and Graubard 1998).
    """
    share, size, parts = float(found.mean()), float(len(found)), _influence(found, people)
    if len(parts) < size:
        if len(parts) > 1 and 0 < share < 1:
            variance = (parts**2).sum() * len(parts) / (len(parts) - 1)
            variance *= (stdtrit(len(parts) - 1, 0.975) / _Z) ** 2
            size = share * (1 - share) / max(variance, share * (1 - share) / size)
        else:
            size = len(parts)
    return Interval(share, None, *proportion_confint(share * size, size, method="wilson")).within(0, 1)


def _difference(
    trials: pd.DataFrame, people: pd.Series, plot: str, first: str, shares: dict[str, Interval]
) -> Tested:
    """Newcombe's (1998) interval from the two shares' own, with their correlation through participants.

    The p-value is the normal one that agrees with the interval's nearer end.
    """
    ours, theirs = (_influence(trials["found"][trials["plot"] == name], people) for name in (plot, first))
    scale = np.sqrt((ours**2).sum() * (theirs**2).sum())
    correlation = (ours * theirs).sum() / scale if scale > 1e-12 else 0
    (a, a_low, a_high), (b, b_low, b_high) = (
        np.array([shares[name].value, shares[name].lower, shares[name].upper]) for name in (plot, first)
    )

    def reach(one: float, other: float) -> float:
        return float(np.sqrt(max(one**2 + other**2 - 2 * correlation * one * other, 0)))

    below, above = reach(a - a_low, b_high - b), reach(a_high - a, b - b_low)
    z = _Z * abs(a - b) / max(below if a > b else above, 1e-12)
    return Tested(a - b, None, a - b - below, a - b + above, float(2 * ndtr(-z)))


def _log_odds(report: Report, found: Comparison) -> None:
    first, *others = found.names
    if not found.fit.family.odds:
        raise NotEstimable(found.fit.fallback)
    rest = " The letters are for the other pairs." if len(others) > 1 else ""
    report.text(
        f"Log odds of picking the real data, against {first}, for comparison with papers that use this "
        f"model.{only_these(found.generalises)} To compare a design with {first}, use the p under "
        f"“Designs compared”, and not those here.{rest}"
    )
    report.estimate("design", "intercept", *found.mean(first).interval, label=f"Intercept ({first})")
    for plot in others:
        gap = found.contrast({plot: 1, first: -1})
        record_test(report, "design", plot, gap, f"{plot} against {first}", "log odds")
    for term, sd in found.fit.spreads.items():
        name, plural = ("dataset", "data sets") if term.group == "item" else ("participant", "participants")
        suffix, what = (":plot", "SD of a design") if term.within else ("", "SD")
        report.estimate("design", f"sd_{name}{suffix}", sd, label=f"{what} between {plural}")
    writer = EffectWriter(report, "design", "Log odds")
    if len(others) == 1:
        describe(writer, {"the designs": found}, "comparison")
        register(report, "design", found)
        return
    report_factors(writer, found)
    order = sorted(found.names, key=lambda plot: found.mean(plot).value)
    pairs = list(combinations(range(len(order)), 2))
    tests = [found.contrast({order[i]: 1, order[j]: -1}).p for i, j in pairs]
    adjusted = holm([1 if p is None else p for p in tests])
    marks = letters(len(order), [pair for pair, p in zip(pairs, adjusted, strict=True) if p < ALPHA])
    caption = (
        "Best first. Designs that share a letter do not differ at 5%, by Holm's adjustment for all pairs"
    )
    report.table(caption, pd.DataFrame({"Design": order, "Letters": marks}).iloc[::-1])
