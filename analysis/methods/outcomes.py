"""Analysing one outcome of an analysis plan: its means, contrasts, slopes and F tests, all from one model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from analysis.errors import NotEstimable
from analysis.methods.comparison_figures import differences_plot, dot_plot, means_plot
from analysis.methods.comparison_models import register, with_reason
from analysis.methods.effects import MOST_FINDINGS, Contrast, Effect, EffectWriter, only_these
from analysis.methods.factors import conditions_of
from analysis.methods.wording import number, quoted
from analysis.models.comparison import Comparison, Weights, compare
from analysis.models.families import Family
from analysis.models.intervals import Interval
from analysis.reading.ordering import in_order, natural
from analysis.report.report import Estimate, Report

METHOD = (
    "Each outcome has one model, of all its conditions. A level is compared with another on average over the "
    "other factors' levels, which count equally, and at each covariate's mean. Intervals use Student's t, "
    "with Satterthwaite's degrees of freedom for the participants and items, and are not adjusted. P-values "
    "were adjusted by Holm's method within each outcome, for its comparisons, its slopes and its F tests "
    "apart."
)


@dataclass(frozen=True)
class Measure:
    """A planned outcome's answers and design. All its series and tables share one index, with no gaps."""

    name: str
    what: str
    """The outcome in words, in lower case: "severity", or "the share of pay in decision"."""
    y: pd.Series
    family: Family
    participants: pd.Series | None
    items: pd.Series | None
    factors: pd.DataFrame
    """Text. It may have no columns."""
    covariates: pd.DataFrame
    """Numbers, the moderators among them. It may have no columns."""
    moderators: tuple[str, ...] = ()
    baselines: Mapping[str, str] = field(default_factory=dict)
    """The baseline level of each factor for which the study names one."""
    contrasts: Literal["baseline", "pairs"] = "baseline"
    within: str | None = None
    primary: bool = False


def analyze_outcome(report: Report, measure: Measure) -> None:
    """Fill the report's current part. Raises NotEstimable if no model can be fitted."""
    found = _comparison(measure)
    first = measure.what.partition(" ")[0]  # a column's name, such as rt_ms, keeps its spelling
    writer = EffectWriter(
        report, measure.name, measure.what.replace(first[:1], first[:1].upper(), first.isalpha())
    )
    varying = [name for name in measure.factors if found.design[name].nunique() > 1]
    if len(measure.factors.columns) and not varying:
        writer.caveat(
            f"nothing is compared, as all the answers have one level of {', '.join(measure.factors)}."
        )
    if not varying and not found.layout.covariates:
        _lone_mean(writer, measure, found)
        return
    writer.note_scope(found)
    _describe(writer, found)
    within = measure.within if measure.within in varying and len(varying) > 1 else None
    wanted = {f: list(_contrasts(writer, measure, found, f, within)) for f in varying if f != within}
    results = writer.contrasts([one for own in wanted.values() for one in own], measure.primary)
    compared = {
        f: [r for r in results if any(r.weights is c.weights for c in own)] for f, own in wanted.items()
    }
    for factor, own in compared.items():
        # One baseline's comparisons are the question that was planned, so each gets its sentence.
        writer.state_contrasts(own, 2 * MOST_FINDINGS + 1, f"comparisons of {factor} are clear")
    if results:
        differences_plot(report, f"{measure.name}-differences", writer.what, results)
    _slopes(writer, measure, found, varying)
    answered: dict[tuple[str, ...], Effect] = {
        (f,): own[0] for f, own in compared.items() if own and not within and found.design[f].nunique() == 2
    }
    _tests(writer, measure, found, answered)
    if not report.quick:
        _means(writer, measure, found, varying, within)
        register(report, measure.name, found, {one.estimate.term: one.weights for one in results})
    report.method(METHOD)


def _comparison(measure: Measure) -> Comparison:
    """Set up the outcome's comparison, with the conditions in order and each factor's baseline first."""
    conditions, order = pd.Series("all", measure.y.index), []
    if len(measure.factors.columns):
        conditions = conditions_of(measure.factors, None)
        cells = measure.factors.set_axis(conditions).drop_duplicates().to_dict("index")

        def place(cell: str) -> list[tuple[bool, object]]:
            return [(level != measure.baselines.get(f), natural(level)) for f, level in cells[cell].items()]

        order = sorted(cells, key=place)
    found = compare(
        measure.y,
        conditions,
        participants=measure.participants,
        items=measure.items,
        factors=measure.factors,
        covariates=measure.covariates,
        moderators=measure.moderators,
        family=measure.family,
        order=order,
    )
    # With one number a person in each of their conditions, plain means give the paired t test, or Welch's.
    if not (measure.family.odds or found.items.max() > 1) and "participant" in found.layout.groups:
        each = np.bincount(found.layout.groups["participant"])
        complete = np.prod([found.design[name].nunique() for name in found.layout.within["participant"]])
        found.mixed = bool((each != complete).any() or found.layout.counts("participant").sum() < each.sum())
    return found


def _describe(writer: EffectWriter, found: Comparison) -> None:
    text = f"The analysis uses {with_reason(found)}"
    if found.fit.family.likelihood == "ordinal":
        text += (
            " It takes the answers as ordered, but not as evenly spaced. An odds ratio compares the odds of "
            "answering above any one point of the scale, so more than 1 means higher answers."
        )
    if found.fit.family.odds and found.fit.spreads:
        text += (
            " The odds ratios are those of one person with one item. They lie further from 1 than the odds "
            "ratios of the averages would."
        )
    writer.report.text(text)
    if found.fit.family != found.family or (found.fit.fallback and not found.fit.spreads):
        writer.caveat("a simpler method stands in for the planned model. Its section says which, and why.")


def _levels(measure: Measure, found: Comparison, factor: str) -> list[str]:
    return in_order(found.design[factor], [measure.baselines.get(factor, "")])


def _average(cells: pd.DataFrame) -> Weights:
    return dict.fromkeys(cells.index, 1 / len(cells))


def _slices(
    measure: Measure, found: Comparison, within: str | None
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield a term's and a label's end, and the conditions, for each level of `within` or for all."""
    if within is None:
        yield "", "", found.design
        return
    for level in _levels(measure, found, within):
        yield f" | {within}={level}", f" at {within} {level}", found.design[found.design[within] == level]


def _contrasts(
    writer: EffectWriter, measure: Measure, found: Comparison, factor: str, within: str | None
) -> Iterator[Contrast]:
    levels, among = _levels(measure, found, factor), list[Weights]()
    for term, words, cells in _slices(measure, found, within):
        rest = pd.Series([tuple(row) for row in cells.drop(columns=factor).to_numpy()], cells.index)
        for first, second in combinations(levels, 2):
            # Where some combinations were not shown, two levels are compared on those that both have.
            shared = set(rest[cells[factor] == first]) & set(rest[cells[factor] == second])
            words_of_pair = f"{factor} {second} against {first}{words}"
            wanted = measure.contrasts == "pairs" or first == levels[0]
            if not shared:
                if wanted:
                    writer.caveat(
                        f"{words_of_pair} is not estimated: they share no level of the other factors."
                    )
                continue
            ours, theirs = (
                _average(cells[(cells[factor] == x) & rest.isin(shared)]) for x in (second, first)
            )
            among.append(weights := {**ours, **{name: -weight for name, weight in theirs.items()}})
            if wanted:
                form = ".0%" if found.family.likelihood == "binomial" else ".3g"
                means = " against ".join(number(_mean(found, side).value, form) for side in (ours, theirs))
                means += " on average"
                if 2 * len(shared) < cells[factor].isin((first, second)).sum():
                    means += " where both were shown"
                if found.layout.covariates and found.fit.family.odds:
                    means += ", before allowing for the covariates"
                name = f"{factor}={second} vs {first}{term}"
                yield Contrast(name, words_of_pair, found, weights, among, means=means)


def _mean(found: Comparison, weights: Weights) -> Interval:
    """Return a linear model's own mean, or else the plain mean, since log odds are hard to read."""
    if found.fit.general is None or found.fit.family.odds:
        return found.observed(weights)
    return found.as_answers(found.contrast(weights).interval)


def _slopes(writer: EffectWriter, measure: Measure, found: Comparison, varying: list[str]) -> None:
    if not (names := list(found.layout.covariates)):
        return
    writer.report.text(
        "A slope is the change that goes with one more unit of a covariate. It need not be causal."
    )
    every = _average(found.design)
    overall = [Contrast(name, f"as {name} rises", found, every, covariate=name) for name in names]
    writer.state_contrasts(
        writer.contrasts(overall, measure.primary and not varying, "slopes"), len(names) + 1, ""
    )
    by_level = [
        Contrast(name + term, f"as {name} rises{words}", found, _average(cells), covariate=name)
        for name in measure.moderators
        for factor in varying
        for term, words, cells in _slices(measure, found, factor)
    ]
    writer.contrasts(by_level, False, "slopes by level")


def _tests(
    writer: EffectWriter, measure: Measure, found: Comparison, answered: Mapping[tuple[str, ...], Effect]
) -> None:
    """Record the F tests. Only interactions get findings, since the contrasts cover the main effects."""
    if len(found.names) < 2:
        return
    try:
        terms = dict.fromkeys(found.terms(), found)
        writer.report.text(
            "An F test asks whether any of a factor's levels differ, or whether one effect depends on "
            "another. To say which levels differ, use the comparisons above and their p-values."
        )
        results = writer.tests(terms, measure.moderators, answered)
    except NotEstimable as reason:
        writer.caveat(f"there are no F tests, because {reason}")
        return
    writer.state_tests([one for one in results if not one.words.startswith("main effect")])


def _means(
    writer: EffectWriter, measure: Measure, found: Comparison, varying: list[str], within: str | None
) -> None:
    report, modelled = writer.report, found.fit.general and not found.fit.family.odds
    kind = "geometric mean" if found.family.logs else "share" if found.family.scale == "binary" else "mean"
    said = f"This is each level's {kind}."
    if len(varying) > 1:
        said += " The levels of the other factors count equally in it."
    if found.layout.covariates:
        said += " It is at the covariates' means." if modelled else " It is not adjusted for the covariates."
    report.text(said)

    def record(term: str, words: str, cells: pd.DataFrame) -> Estimate:
        shown = _mean(found, _average(cells))
        return report.estimate(measure.name, f"mean:{term}", *shown, label=f"{writer.what}: {words} ({kind})")

    made = {}
    for factor in varying:
        for term, words, cells in [
            *_slices(measure, found, None),
            *(_slices(measure, found, within) if within not in (None, factor) else ()),
        ]:
            for level in _levels(measure, found, factor):
                if len(own := cells[cells[factor] == level]):
                    made[level] = record(f"{factor}={level}{term}", f"{factor} {level}{words}", own)
    if not varying:
        record("all", "all answers", found.design)
    elif len(varying) > 1:
        means_plot(report, f"{measure.name}-means", writer.what, found)
    else:
        people = measure.y.index if measure.participants is None else measure.participants
        own = found.family.means(measure.y, [measure.factors[varying[0]], people])
        dot_plot(report, f"{measure.name}-means", f"{writer.what} by {varying[0]}", made, own, writer.what)


def _lone_mean(writer: EffectWriter, measure: Measure, found: Comparison) -> None:
    mean, label = found.observed(found.names[0]), f"{writer.what}: mean"
    made = writer.report.estimate(measure.name, "mean:all", *mean, label=label, main=measure.primary)
    form = ".1%" if found.family.likelihood == "binomial" else ".3g"
    scope = only_these(not found.layout.items or found.generalises)
    writer.finding(f" is {quoted(made, form)} on average.{scope}")
    register(writer.report, measure.name, found)
