"""Analysing one outcome of an analysis plan: its means, contrasts, slopes and F tests, all from one model."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product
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
    participants: pd.Series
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
    _Analysis(report, measure).write()


class _Analysis:
    def __init__(self, report: Report, measure: Measure) -> None:
        self.report, self.measure, self.found = report, measure, _comparison(measure)
        first = measure.what.partition(" ")[0]  # a column's name, such as rt_ms, keeps its spelling
        self.what = measure.what[0].upper() + measure.what[1:] if first.isalpha() else measure.what
        self.writer = EffectWriter(report, measure.name, self.what)
        self.varying = [name for name in measure.factors if self.found.design[name].nunique() > 1]
        self.within = measure.within if measure.within in self.varying and len(self.varying) > 1 else None

    def write(self) -> None:
        measure, found, writer = self.measure, self.found, self.writer
        if not self.varying and (named := ", ".join(measure.factors)):
            writer.caveat(f"nothing is compared, as all the answers have one level of {named}.")
        if not self.varying and not found.layout.covariates:
            self._lone_mean()
            return
        writer.note_scope(found)
        self._describe()
        wanted = {factor: list(self._contrasts(factor)) for factor in self.varying if factor != self.within}
        results = writer.contrasts([one for own in wanted.values() for one in own], measure.primary)
        answered: dict[tuple[str, ...], Effect] = {}
        for factor, contrasts in wanted.items():
            own = [result for result in results if any(result.weights is one.weights for one in contrasts)]
            # One baseline's comparisons are the question that was planned, so each gets its sentence.
            writer.state(own, 2 * MOST_FINDINGS + 1, f"comparisons of {factor} are clear")
            if own and not self.within and found.design[factor].nunique() == 2:
                answered[(factor,)] = own[0]
        if results:
            differences_plot(self.report, f"{measure.name}-differences", self.what, results)
        if found.layout.covariates:
            self._slopes()
        if self.varying:
            self._tests(answered)
        if not self.report.quick:
            self._means()
            register(self.report, measure.name, found, {one.estimate.term: one.weights for one in results})
        self.report.method(METHOD)

    def _describe(self) -> None:
        fit, text = self.found.fit, f"The analysis uses {with_reason(self.found)}"
        if fit.family.likelihood == "ordinal":
            text += (
                " It takes the answers as ordered, but not as evenly spaced. An odds ratio compares the odds "
                "of answering above any one point of the scale, so more than 1 means higher answers."
            )
        if fit.family.odds and fit.spreads:
            text += (
                " The odds ratios are those of one person with one item. They lie further from 1 than the "
                "odds ratios of the averages would."
            )
        self.report.text(text)
        if fit.family != self.found.family or (fit.fallback and not fit.spreads):
            self.writer.caveat("a simpler method stands in for the planned model. Its section says why.")

    def _levels(self, factor: str) -> list[str]:
        return in_order(self.found.design[factor], [self.measure.baselines.get(factor, "")])

    def _slices(self, by: str | None) -> list[tuple[str, str, pd.DataFrame]]:
        """Return a term's and a label's end, and the conditions, for each level of `by` or for all."""
        design = self.found.design
        if by is None:
            return [("", "", design)]
        return [(f" | {by}={one}", f" at {by} {one}", design[design[by] == one]) for one in self._levels(by)]

    def _contrasts(self, factor: str) -> Iterator[Contrast]:
        found, levels, among = self.found, self._levels(factor), list[Weights]()
        form = ".0%" if found.family.likelihood == "binomial" else ".3g"
        for term, at, cells in self._slices(self.within):
            level = cells[factor]
            rest = pd.Series([tuple(row) for row in cells.drop(columns=factor).to_numpy()], cells.index)
            for first, second in combinations(levels, 2):
                # Where some combinations were not shown, two levels are compared on those that both have.
                shared = set(rest[level == first]) & set(rest[level == second])
                words = f"{factor} {second} against {first}{at}"
                wanted = self.measure.contrasts == "pairs" or first == levels[0]
                if wanted and not shared:
                    self.writer.caveat(f"{words} is not estimated: they share no level of the other factors.")
                if not shared:
                    continue
                ours, theirs = (_average(cells[(level == x) & rest.isin(shared)]) for x in (second, first))
                among.append(weights := {**ours, **{name: -weight for name, weight in theirs.items()}})
                if wanted:
                    means = " against ".join(number(self._mean(side).value, form) for side in (ours, theirs))
                    means += " on average"
                    if 2 * len(shared) < level.isin((first, second)).sum():
                        means += " where both were shown"
                    if found.layout.covariates and found.fit.family.odds:
                        means += ", before allowing for the covariates"
                    name = f"{factor}={second} vs {first}{term}"
                    yield Contrast(name, words, found, weights, among, means=means)

    def _mean(self, weights: Weights) -> Interval:
        """Return a linear model's own mean, or else the plain mean, since log odds are hard to read."""
        if self.found.fit.general is None or self.found.fit.family.odds:
            return self.found.observed(weights)
        return self.found.as_answers(self.found.contrast(weights).interval)

    def _slopes(self) -> None:
        def slopes(names: Iterable[str], factors: Sequence[str | None]) -> list[Contrast]:
            return [
                Contrast(name + term, f"as {name} rises{at}", self.found, _average(cells), covariate=name)
                for name in names
                for factor in factors
                for term, at, cells in self._slices(factor)
            ]

        self.report.text("A slope is the change with one more unit of a covariate. It need not be causal.")
        main = self.measure.primary and not self.varying
        self.writer.state(self.writer.contrasts(slopes(self.found.layout.covariates, [None]), main, "slopes"))
        self.writer.contrasts(slopes(self.measure.moderators, self.varying), False, "slopes by level")

    def _tests(self, answered: Mapping[tuple[str, ...], Effect]) -> None:
        """Record the F tests. Only interactions get findings, since the contrasts cover the main effects."""
        try:
            terms = dict.fromkeys(self.found.terms(), self.found)
            self.report.text(
                "An F test asks whether any of a factor's levels differ, or whether one effect depends on "
                "another. To say which levels differ, use the comparisons above and their p-values."
            )
            results = self.writer.tests(terms, self.measure.moderators, answered)
            self.writer.state([one for one in results if not one.words.startswith("main effect")])
        except NotEstimable as reason:
            self.writer.caveat(f"there are no F tests, because {reason}")

    def _means(self) -> None:
        report, measure, found, varying = self.report, self.measure, self.found, self.varying
        kind = {"log": "geometric mean", "binary": "share"}.get(found.family.scale, "mean")
        said = f"This is each level's {kind}."
        if len(varying) > 1:
            said += " The levels of the other factors count equally in it."
        if found.layout.covariates:
            modelled = found.fit.general and not found.fit.family.odds
            said += " It is at the covariates' means." if modelled else " It is not adjusted for covariates."
        report.text(said)

        def record(term: str, words: str, cells: pd.DataFrame) -> Estimate:
            shown, label = self._mean(_average(cells)), f"{self.what}: {words} ({kind})"
            return report.estimate(measure.name, f"mean:{term}", *shown, label=label)

        made, name = {}, f"{measure.name}-means"
        for factor in varying:
            sliced = self._slices(self.within) if self.within not in (None, factor) else []
            for (term, at, cells), level in product(self._slices(None) + sliced, self._levels(factor)):
                if len(own := cells[cells[factor] == level]):
                    made[level] = record(f"{factor}={level}{term}", f"{factor} {level}{at}", own)
        if not varying:
            record("all", "all answers", found.design)
        elif len(varying) > 1:
            means_plot(report, name, self.what, found)
        else:
            own = found.family.means(measure.y, [measure.factors[varying[0]], measure.participants])
            dot_plot(report, name, f"{self.what} by {varying[0]}", made, own, self.what)

    def _lone_mean(self) -> None:
        measure, found = self.measure, self.found
        mean, label = found.observed(found.names[0]), f"{self.what}: mean"
        made = self.report.estimate(measure.name, "mean:all", *mean, label=label, main=measure.primary)
        form = ".1%" if found.family.likelihood == "binomial" else ".3g"
        scope = only_these(not found.layout.items or found.generalises)
        self.report.finding(f"{self.what} is {quoted(made, form)} on average.{scope}")
        register(self.report, measure.name, found)


def _average(cells: pd.DataFrame) -> Weights:
    return dict.fromkeys(cells.index, 1 / len(cells))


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
    if not (measure.family.odds or found.items.max() > 1):
        each = np.bincount(found.layout.groups["participant"])
        complete = np.prod([found.design[name].nunique() for name in found.layout.within["participant"]])
        found.mixed = bool((each != complete).any() or found.layout.counts("participant").sum() < each.sum())
    return found
