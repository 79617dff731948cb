"""Recording the contrasts and F tests of a comparison as a report's estimates and findings."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

from analysis.errors import NotEstimable
from analysis.methods.wording import number, quoted, uncertainty
from analysis.models.comparison import FEWEST_EACH, FEWEST_ITEMS, Comparison, Weights
from analysis.models.intervals import Tested
from analysis.plurals import counted
from analysis.report.report import Estimate, Report
from analysis.terms import GENERAL

MOST_FINDINGS = 6
"""With this many comparisons, they get one sentence between them at the top of the report."""
ONLY_THESE = " This is about these stimuli only."
T = TypeVar("T")


def record_test(
    report: Report, model: str, term: str, tested: Tested, label: str, family: str | None, **how: Any
) -> Estimate:
    """Record an estimate with its test against 0, as one of the tests in `family`."""
    return report.estimate(
        model, term, *tested.interval, label=label, null=0, p=tested.p, family=family, **how
    )


def only_these(generalises: bool) -> str:
    """Return the sentence that must follow a finding that does not generalise over items, or nothing."""
    return "" if generalises else ONLY_THESE


def in_words(found: Comparison) -> str:
    """Describe the model behind a comparison, for a sentence."""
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
        return f"{words}, in which {' and '.join(clauses)}" if clauses else words
    if fit.general:
        return f"a {fit.family.model} regression"
    clustered = f", with errors clustered by {' and by '.join(found.sampled)}" if found.sampled else ""
    return f"the conditions' plain means{clustered}"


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

    @property
    def statistic(self) -> str:
        """What it estimates, such as "odds ratio"."""
        family = self.found.fit.family
        if self.covariate is None:
            return family.effect
        return "slope in log odds" if family.odds else "slope in logs" if family.logs else "slope"


class Effect(NamedTuple):
    """A contrast or an F test that has been recorded, with what is needed to put it into words."""

    words: str
    found: Comparison
    estimate: Estimate
    statistic: str
    """Such as "odds ratio" or "F(2, 14)"."""
    weights: Weights = MappingProxyType({})
    means: str = ""
    general: "Effect | None" = None
    """The same for items in general, where the estimate is about a few items."""

    @property
    def evidence(self) -> str:
        """Such as "an odds ratio of 1.3 (95% interval 1.1 to 1.6; p = 0.004)"."""
        one = self.estimate
        if one.lower is None:
            return f"{self.statistic} = {number(one.estimate)}; {one.p_text}"
        return f"{'an' if self.statistic[0] == 'o' else 'a'} {self.statistic} of {quoted(one, '.3g', '; ')}"

    @property
    def is_test(self) -> bool:
        return self.estimate.term.startswith("test:")

    def claim(self, what: str) -> str:
        """Say what it shows of a measure, as in "Error, pie against bar: clearly higher, with …"."""
        if self.is_test:
            first, *others = self.words.removesuffix(" interaction").split(" × ")
            meaning = "its levels differ, on average over the other factors"
            if others:
                meaning = f"the effect of {first} depends on {' and '.join(others)}"
            some, so = ("a", "so") if self.estimate.clear else ("no", "so it is not shown that")
            return f"{what}: there is {some} clear {self.words}, {so} {meaning} ({self.evidence})"
        verdicts = ("no clear difference", "clearly higher", "clearly lower")
        if self.estimate.term.startswith("slope:"):
            verdicts = ("no clear trend", "clearly rises", "clearly falls")
        means = f" ({self.means})" if self.means else ""
        return f"{what}, {self.words}: {verdicts[self.estimate.side]}{means}, with {self.evidence}"

    @property
    def scope(self) -> str:
        """The sentences that follow a finding about it, if it does not generalise over items."""
        if self.general is None or (wider := self.general.estimate).p is None:
            return only_these(self.found.generalises)
        verdict = "not clear" if not wider.clear else "also clear" if self.estimate.clear else "clear"
        evidence = self.general.evidence if wider.lower is None else "; ".join(uncertainty(wider, ".3g"))
        return f"{ONLY_THESE} For items in general it is {verdict} ({evidence})."


def scope_of(effects: Collection[Effect], count: str = ", {} of {} differences are clear") -> str:
    """`Effect.scope` for a finding about several effects. `count` says how many are clear in general."""
    scope = only_these(all(one.found.generalises for one in effects))
    wider = [one.general.estimate.clear for one in effects if one.general]
    return f"{scope} For items in general{count.format(sum(wider), len(wider))}." if wider else scope


@dataclass(frozen=True)
class EffectWriter:
    """Writes one measure's contrasts and F tests into a report. `compare_conditions` describes the fields."""

    report: Report
    model: str
    what: str
    prefix: str = ""
    family: str = ""
    findings: bool = True
    as_paper: bool = False
    """Whether contrasts keep the plain names that a paper's model gives them, and its family of tests."""

    def caveat(self, caveat: str) -> None:
        (self.report.note if self.findings else self.report.text)(f"{self.prefix}{self.what}: {caveat}")

    def finding(self, sentence: str) -> None:
        if self.findings:
            self.report.finding(self.prefix + sentence)

    def note_scope(self, found: Comparison, items: str = "items") -> None:
        """Add a note if the results do not generalise over items, and say why."""
        if found.generalises:
            return
        why = f"The analysis has no separate {items} to generalise over."
        if total := found.layout.items:
            fewest = found.items.min()
            count = total if fewest == total else f"{total}, and only {fewest} in a condition"
            more = ", and one more for each covariate of the items" if found.layout.item_covariates else ""
            why = (
                f"There are too few {items} ({count}) to generalise over with confidence: that takes "
                f"{FEWEST_ITEMS} that the conditions share, or {FEWEST_EACH} of each one's own{more}."
            )
        note = f"{self.prefix}{why} The comparisons are about these stimuli only, and others may differ."
        if found.in_general:
            note += (
                f" For a claim about other {items}, quote the second result, for items in general. It rests "
                f"on the differences between these few ({counted(found.layout.item_freedom, 'degree')} of "
                f"freedom), so it takes more {items} to sharpen it, and not more participants."
            )
        notes = self.report.notes
        same = next((place for place, one in enumerate(notes) if one.endswith(note)), None)
        if same is None:
            notes.append(f"{self.what}: {note}" if self.report.planned else note)
        elif self.report.planned:
            notes[same] = f"{notes[same].removesuffix(f': {note}')}; {self.what}: {note}"

    def contrasts(self, contrasts: Sequence[Contrast], main: bool, kind: str = "comparisons") -> list[Effect]:
        """Record contrasts as one family of tests. Raises NotEstimable if the only contrast fails."""
        made: list[tuple[Contrast, Effect]] = []
        for one in contrasts:
            try:
                made.append((one, result := self._contrast(one, main, kind)))
            except NotEstimable as reason:
                if len(contrasts) == 1:
                    raise
                self.caveat(f"{one.words} is not estimated, because {reason}")
                continue
            if result.estimate.p is None:
                self.caveat(f"{one.words} has no test. It does not vary here, so its error is unknown.")
        return self.widened(
            made, lambda own, one, wider: own._contrast(one._replace(found=wider), False, kind)
        )

    def _contrast(self, one: Contrast, main: bool, kind: str) -> Effect:
        """Test one contrast and record it, as a ratio if its model is in logarithms or log odds."""
        tested = one.found.contrast(one.weights, one.covariate, one.among)
        ratio = one.found.fit.family.ratios and one.covariate is None
        term, label, family = one.name, f"{one.words} ({one.statistic})", self.family or self.model
        if not self.as_paper:
            term = f"{'slope' if one.covariate else 'ratio' if ratio else 'difference'}:{term}"
            label, family = f"{self.what}: {label}", f"{family} {kind}"
        shown = tested.interval.exp() if ratio else tested.interval
        estimate = self.report.estimate(
            self.model, term, *shown, label=label, main=main, null=int(ratio), p=tested.p, family=family
        )
        estimate.basis, estimate.general = in_words(one.found), one.found.generalises
        return Effect(one.words, one.found, estimate, one.statistic, one.weights, one.means)

    def tests(
        self,
        terms: Mapping[tuple[str, ...], Comparison],
        moderators: Sequence[str] = (),
        answered: Mapping[tuple[str, ...], Effect] = {},
    ) -> list[Effect]:
        """Record the F test of each term, and of its interaction with each moderator.

        A term that a contrast has `answered` already takes that contrast's p-values.
        """
        asked = [(term, by) for by in (None, *moderators) for term in terms]
        f_test = cache(Comparison.test)
        for term, by in asked:
            f_test(terms[term], term, by)  # so that none is recorded unless all can be

        def record(
            writer: EffectWriter, test: tuple[tuple[str, ...], str | None], found: Comparison
        ) -> Effect:
            term, by = test
            names, f = [*term, *filter(None, [by])], f_test(found, term, by)
            words = f"main effect of {term[0]}" if len(names) == 1 else f"{' × '.join(names)} interaction"
            statistic = f"F({round(f.above, 1):g}, {round(f.below, 1):g})"
            same = None if by else answered.get(term)
            same = same.general if same and same.found is not found else same
            estimate = self.report.estimate(
                writer.model,
                ":".join(["test", *names]),
                f.f,
                label=f"{statistic} for {'any difference' if names == ['condition'] else f'the {words}'}",
                p=f.p,
                family=None if same else f"{writer.family or writer.model} tests",
            )
            estimate.basis, estimate.general = in_words(found), found.generalises
            if same:
                estimate.p_adjusted = same.estimate.p_adjusted
            return Effect(words, found, estimate, statistic)

        for found in list(terms.values())[:1]:
            for factor in found.design.columns[found.design.nunique() == 1]:
                self.caveat(f"{factor} has only one level here, so it is not tested.")
        return self.widened([(test, record(self, test, terms[test[0]])) for test in asked], record)

    def widened(
        self, made: Sequence[tuple[T, Effect]], record: Callable[["EffectWriter", T, Comparison], Effect]
    ) -> list[Effect]:
        """Return the effects. Each that is about a few items is recorded again for items in general."""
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

    def state(self, results: Sequence[Effect], most: float = math.inf, differ: str = "") -> None:
        """Add a finding for each effect or, if there are `most` or more, one that counts the clear ones."""
        results = [one for one in results if one.estimate.p is not None]
        if len(results) < most:
            for one in results:
                self.finding(f"{one.claim(self.what)}.{one.scope}")
        else:
            count, scope = sum(one.estimate.clear for one in results), scope_of(results, " it is {} of {}")
            self.finding(
                f"{self.what}: {count} of {len(results)} {differ}, by Holm-adjusted p-values.{scope}"
            )
