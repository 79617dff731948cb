"""Contrasts and F tests put into a report, as estimates and as findings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import NamedTuple, TypeVar

from analysis.errors import NotEstimable
from analysis.models.comparison import FEWEST_EACH, FEWEST_ITEMS, Comparison, Weights
from analysis.models.logistic import Interval
from analysis.report.report import Estimate, Report

MOST_FINDINGS = 6
"""With this many comparisons, they get one sentence between them at the top of the report."""
ONLY_THESE = " This is about these stimuli only."
T = TypeVar("T")
GENERAL = "_general"
"""What follows a model's name in the results for items in general, where there are few items."""


def number(value: float, form: str = ".3g") -> str:
    return format(value, ",.0f" if abs(value) >= 999.5 else form).replace("-", "−")


def quoted(found: Interval, form: str = ".3g", also: str = "") -> str:
    """An estimate for a sentence."""
    if found.lower is None or found.upper is None:
        return number(found.value, form)
    ends = f"{number(found.lower, form)} to {number(found.upper, form)}"
    return f"{number(found.value, form)} (95% interval {ends}{f'; {also}' * bool(also)})"


def in_words(found: Comparison) -> str:
    """The model behind a comparison."""
    fit = found.fit
    if fit.spreads:
        intercepts = [term for term in fit.spreads if term.covariate is None]
        groups = ", ".join(" × ".join([term.group, *term.within]) for term in intercepts)
        words = f"a {fit.family.model} mixed model with random intercepts ({groups})"
        varying: dict[str, dict[str, None]] = {}
        for term in fit.spreads:
            if term.slopes or term.covariate:
                what = f"the slope of {term.covariate}" if term.covariate else "the effect"
                varying.setdefault(what, {})[term.group] = None
        clauses = [f"{what} varies by {' and '.join(groups)}" for what, groups in varying.items()]
        words += f", in which {' and '.join(clauses)}" * bool(clauses)
    elif fit.general:
        words = f"a {fit.family.model} regression"
    else:
        clustered = f", with errors clustered by {' and by '.join(found.sampled)}"
        words = "the conditions' plain means" + clustered * bool(found.sampled)
    return words


class Contrast(NamedTuple):
    """A weighted sum of the conditions' means, or of their slopes on `covariate`."""

    name: str
    """What follows the colon in its term."""
    words: str
    found: Comparison
    weights: Weights
    among: Sequence[Weights] = ()
    covariate: str | None = None
    means: str = ""
    """The plain means of its two sides, for its finding."""


class Result(NamedTuple):
    words: str
    found: Comparison
    estimate: Estimate
    statistic: str
    """Such as "odds ratio" or "F(2, 14)"."""
    weights: Weights = MappingProxyType({})
    means: str = ""
    general: "Result | None" = None
    """The same for items in general, where the estimate is about a few items."""

    @property
    def evidence(self) -> str:
        one = self.estimate
        if one.lower is None:
            return f"{self.statistic} = {number(one.estimate, '.2f')}; {one.p_text}"
        shown = quoted(Interval(one.estimate, one.se, one.lower, one.upper), also=one.p_text)
        return f"{'an' if self.statistic[0] == 'o' else 'a'} {self.statistic} of {shown}"

    @property
    def scope(self) -> str:
        """What must follow a finding about it."""
        if self.general is None or (wider := self.general.estimate).p is None:
            return ONLY_THESE * (not self.found.generalises)
        verdict = f"{'also ' * self.estimate.clear}clear" if wider.clear else "not clear"
        evidence = self.general.evidence
        if wider.lower is not None and wider.upper is not None:
            evidence = f"95% interval {number(wider.lower)} to {number(wider.upper)}; {wider.p_text}"
        return f"{ONLY_THESE} For items in general it is {verdict} ({evidence})."


@dataclass(frozen=True)
class Telling:
    """How one measure is put into a report. `compare_conditions` describes the fields."""

    report: Report
    model: str
    what: str
    prefix: str = ""
    family: str = ""
    findings: bool = True

    def remark(self, caveat: str) -> None:
        (self.report.note if self.findings else self.report.text)(f"{self.prefix}{self.what}: {caveat}")

    def finding(self, sentence: str) -> None:
        if self.findings:
            self.report.finding(f"{self.prefix}{self.what}{sentence}")

    def scope(self, found: Comparison, items: str = "items") -> None:
        """Say so if the results do not generalise over items, and what limits those that do."""
        if found.generalises:
            return
        total, fewest = found.layout.items, found.items.min()
        few = f"There are too few {items} ({total}) to generalise over with confidence"
        if fewest < total:
            few = f"{'Each' if fewest == found.items.max() else 'One'} condition has only {fewest} of the "
            few += f"{total} {items}, which is too few to generalise over with confidence"
        why = (
            f"{few}: that takes {FEWEST_ITEMS} that the conditions share, or {FEWEST_EACH} of each one's own"
        )
        why += ", and one more for each covariate of the items." if found.layout.item_covariates else "."
        why = why if total else f"The analysis has no separate {items} to generalise over."
        note = f"{self.prefix}{why} The comparisons are about these stimuli only, and others may differ."
        if found.in_general:
            freedom = found.layout.item_freedom
            note += (
                f" For a claim about other {items}, quote the second result, for items in general. It rests "
                f"on the differences between these few ({freedom} degree{'s' * (freedom > 1)} of freedom), "
                f"so it takes more {items} to sharpen it, and not more participants."
            )
        notes = self.report.notes
        same = next((place for place, one in enumerate(notes) if one.endswith(note)), None)
        if same is None:
            notes.append(f"{self.what}: " * self.report.planned + note)
        elif self.report.planned:
            notes[same] = f"{notes[same].removesuffix(f': {note}')}; {self.what}: {note}"

    def contrasts(self, contrasts: Sequence[Contrast], main: bool, kind: str = "comparisons") -> list[Result]:
        """Record them as one family of tests. Raises NotEstimable if there is just one, and it fails."""
        made: list[tuple[Contrast, Result]] = []
        for one in contrasts:
            try:
                made.append((one, result := self._contrast(one, one.found, main, kind)))
            except NotEstimable as reason:
                if len(contrasts) == 1:
                    raise
                self.remark(f"{one.words} is not estimated, because {reason}")
                continue
            if result.estimate.p is None:
                self.remark(f"{one.words} has no test. It does not vary here, so its error is unknown.")
        return self.widened(made, lambda told, one, wider: told._contrast(one, wider, False, kind))

    def _contrast(self, one: Contrast, found: Comparison, main: bool, kind: str) -> Result:
        tested, family = found.contrast(one.weights, one.covariate, one.among), found.fit.family
        term, statistic = "ratio" if family.ratios else "difference", family.effect
        ratio = family.ratios and one.covariate is None
        if one.covariate is not None:
            term, statistic = "slope", f"slope{' in log odds' * family.odds}{' in logs' * family.logs}"
        estimate = self.report.estimate(
            self.model,
            f"{term}:{one.name}",
            *(tested.interval.exp() if ratio else tested.interval),
            label=f"{self.what}: {one.words} ({statistic})",
            main=main,
            null=int(ratio),
            p=tested.p,
            family=f"{self.family or self.model} {kind}",
        )
        estimate.basis, estimate.general = in_words(found), found.generalises
        return Result(one.words, found, estimate, statistic, one.weights, one.means)

    def tests(
        self,
        terms: Mapping[tuple[str, ...], Comparison],
        moderators: Sequence[str] = (),
        answered: Mapping[tuple[str, ...], Result] = {},
    ) -> list[Result]:
        """Record the F test of each term, and of its interaction with each moderator.

        A term that a contrast has `answered` already takes that contrast's p-values.
        """
        asked = [(term, by) for by in (None, *moderators) for term in terms]
        for term, by in asked:
            terms[term].test(term, by)  # so that none is recorded unless all can be

        def record(told: Telling, test: tuple[tuple[str, ...], str | None], found: Comparison) -> Result:
            term, by = test
            names, f = [*term, *filter(None, [by])], found.test(term, by)
            words = f"main effect of {term[0]}" if len(names) == 1 else f"{' × '.join(names)} interaction"
            statistic = f"F({round(f.above, 1):g}, {round(f.below, 1):g})"
            same = None if by else answered.get(term)
            same = same.general if same and same.found is not found else same
            estimate = self.report.estimate(
                told.model,
                ":".join(["test", *names]),
                f.f,
                label=f"{statistic} for {'any difference' if names == ['condition'] else f'the {words}'}",
                p=f.p,
                family=None if same else f"{told.family or told.model} tests",
            )
            estimate.basis, estimate.general = in_words(found), found.generalises
            if same:
                estimate.p_adjusted = same.estimate.p_adjusted
            return Result(words, found, estimate, statistic)

        for found in list(terms.values())[:1]:
            for factor in found.design.columns[found.design.nunique() == 1]:
                self.remark(f"{factor} has only one level here, so it is not tested.")
        return self.widened([(test, record(self, test, terms[test[0]])) for test in asked], record)

    def widened(
        self, made: Sequence[tuple[T, Result]], record: Callable[["Telling", T, Comparison], Result]
    ) -> list[Result]:
        """The results, each with its counterpart for items in general if it is about a few items."""
        results = [result for _, result in made]
        if not any(result.found.in_general for result in results):
            return results
        self.report.text("Those are for these stimuli. For a claim about items in general, use these:")
        wider = replace(self, model=self.model + GENERAL, family=self.family and self.family + GENERAL)
        for place, (asked, result) in enumerate(made):
            try:
                if found := result.found.in_general:
                    results[place] = result._replace(general=(general := record(wider, asked, found)))
                    general.estimate.label += ", for items in general"
            except NotEstimable as reason:
                self.report.text(f"The result for {result.words} is not estimated: {reason}")
        return results

    def tell(self, results: Sequence[Result], most: int, differ: str) -> None:
        """A finding for each contrast or, if there are `most` or more, one that says how many `differ`."""
        results = [one for one in results if one.estimate.p is not None]
        if len(results) >= most:
            scope = ONLY_THESE * (not all(one.found.generalises for one in results))
            if wider := [one.general.estimate.clear for one in results if one.general]:
                scope += f" For items in general it is {sum(wider)} of {len(wider)}."
            count = sum(one.estimate.clear for one in results)
            self.finding(f": {count} of {len(results)} {differ}, by Holm-adjusted p-values.{scope}")
            return
        for one in results:
            verdicts = ("no clear difference", "clearly higher", "clearly lower")
            if one.estimate.term.startswith("slope:"):
                verdicts = ("no clear trend", "clearly rises", "clearly falls")
            verdict = verdicts[one.estimate.side] + f" ({one.means})" * bool(one.means)
            self.finding(f", {one.words}: {verdict}, with {one.evidence}.{one.scope}")

    def tell_tests(self, results: Sequence[Result]) -> None:
        """A finding for each F test, which says what it means."""
        for one in results:
            names = one.words.removesuffix(" interaction").split(" × ")
            meaning = f"the effect of {names[0]} depends on {' and '.join(names[1:])}"
            if one.words.startswith("main effect"):
                meaning = "its levels differ, on average over the other factors"
            claim = f"a clear {one.words}, so {meaning}"
            if not one.estimate.clear:
                claim = f"no clear {one.words}, so it is not shown that {meaning}"
            self.finding(f": there is {claim} ({one.evidence}).{one.scope}")
