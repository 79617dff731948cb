"""Comparing each condition with a baseline: the analysis without a plan, and that of a published study."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import pandas as pd

from analysis.errors import NotEstimable
from analysis.methods.comparison_figures import means_plot
from analysis.methods.comparison_models import describe, register
from analysis.methods.effects import MOST_FINDINGS, Contrast, Effect, EffectWriter
from analysis.methods.factors import conditions_of
from analysis.methods.wording import evidence
from analysis.models.comparison import Comparison, compare
from analysis.models.families import BINARY, LOG, NUMBER, Family
from analysis.reading.ordering import natural
from analysis.report.report import Report
from analysis.terms import GENERAL

METHOD = (
    "Each condition was compared with the baseline on the trials of those two conditions, unless its section "
    "says otherwise. Intervals use Student's t, with Satterthwaite's degrees of freedom for the participants "
    "and items, and are not adjusted. P-values were adjusted by Holm's method within each measure, for its "
    "comparisons and for its main effects and interactions apart. A result is called clear if its adjusted p "
    "is below 0.05."
)
SCALES = {"linear": NUMBER, "log": LOG, "binary": BINARY}
ALONE = "A comparison needs two participants or more, so no effect is claimed."
BORROWED_P = (
    "The paper's model is for comparison with published values. It lets no effect vary between {}, so its "
    "intervals are too narrow: report the comparison above. Any p-values here are copied from that one."
)
OWN_ODDS = (
    "Its odds ratios are those of one and the same participant, and tend to lie further from 1 than the "
    "ones above, which compare the shares of all answers."
)


class Compared(NamedTuple):
    """The results of `compare_conditions`."""

    effects: list[Effect]
    """The main effects and interactions where there are several factors, and otherwise the contrasts."""
    generalises: bool
    """Whether the results reach beyond the items that were shown."""


def compare_conditions(
    report: Report,
    model: str,
    rows: pd.DataFrame,
    outcome: str,
    *,
    what: str = "",
    scale: Literal["linear", "log", "binary"] = "linear",
    condition: str = "condition",
    order: Sequence[str] = (),
    factors: Sequence[str] | pd.DataFrame = (),
    participant: str = "participant",
    item: str = "item",
    main: bool = False,
    mixed: bool = True,
    prefix: str = "",
    axis: str = "",
    family: str = "",
    findings: bool = True,
) -> Compared:
    """Compare the column `outcome` between conditions, over participants and items, and report it.

    Each condition is compared with the first in `order` (or the alphabet) as `difference:NAME`, or as
    `ratio:NAME` on the "log" and "binary" scales. `factors` are the columns that make up the conditions, and
    get the terms `test:A` and `test:A:B`. `what` names the measure in findings, which begin with `prefix`.
    The participant and item columns may be absent. Without `mixed`, plain means are compared, as suits one
    value a person. `axis` labels the interaction plot, if `what` does not. The p-values of measures that
    share a `family` are adjusted together. Without `findings`, the results stay in their own section.
    """
    if scale not in SCALES:
        raise ValueError(f"scale should be linear, log or binary, not {scale!r}.")
    design = factors if isinstance(factors, pd.DataFrame) else rows[list(factors)]
    conditions = conditions_of(design, rows.get(condition)) if len(design.columns) else rows[condition]
    found = compare(
        rows[outcome].astype(float),
        conditions,
        participants=rows.get(participant),
        items=rows.get(item),
        factors=design,
        family=SCALES[scale],
        mixed=mixed,
        order=[*order, *sorted(map(str, conditions.dropna().unique()), key=natural)],
    )
    if len(found.names) < 2:
        raise NotEstimable("there are answers in only one condition.")
    writer = EffectWriter(report, model, what or outcome, prefix, family, findings)
    writer.note_scope(found)
    effects = _against_first(writer, found, main)
    for own in dict.fromkeys(one.found for one in effects):
        terms = {one.estimate.term: one.weights for one in effects if one.found is own}
        register(report, f"{model}, {next(iter(terms)) if len(terms) == 1 else 'all'}", own, terms)
    # In a factorial design, the main effects and interactions are what the reader came for.
    most = 3 if len(found.design.columns) > 1 else MOST_FINDINGS
    writer.state(effects, most, f"conditions differ clearly from {found.names[0]}")
    if not design.empty or (len(found.names) > 2 and not report.quick):
        effects = report_factors(writer, found, axis) or effects
    return Compared(effects, found.generalises)


def _against_first(writer: EffectWriter, found: Comparison, main: bool) -> list[Effect]:
    """Record each condition's contrast with the first, and describe the models behind them."""
    baseline, pairs = found.names[0], _pairs(found)
    among = [{name: 1, baseline: -1} for name in pairs]
    contrasts = [
        Contrast(name, f"{name} against {baseline}", pair, weights, among if pair is found else ())
        for (name, pair), weights in zip(pairs.items(), among, strict=True)
    ]
    results = writer.contrasts(contrasts, main)
    describe(writer, {one.words: one.found for one in results}, "comparison")
    writer.report.method(METHOD)
    return results


def _pairs(found: Comparison) -> dict[str, Comparison]:
    """Return the comparison that tests each condition against the first. All use one kind of model."""
    baseline, *others = found.names
    pairs = {name: found.only(baseline, name) for name in others}
    if len(others) == 1 or not found.mixed:
        return pairs
    if found.items_suffice and len({_modelled(pair) for pair in pairs.values()} - {None}) < 2:
        return pairs
    if _modelled(found) or (not found.family.odds and not found.items_suffice):
        return dict.fromkeys(others, found)
    return {name: found.only(baseline, name, mixed=False) for name in others}


def _modelled(found: Comparison) -> bool | None:
    """Return whether a comparison's odds ratios come from a mixed model, or None if it has none."""
    try:
        return found.fit.general is not None if found.family.odds and found.fit.family.odds else None
    except NotEstimable:
        return None


def report_factors(writer: EffectWriter, found: Comparison, axis: str = "") -> list[Effect]:
    """Record the F tests, and return them if there are several factors. Only then do they get findings."""
    report, factorial = writer.report, len(found.design.columns) > 1
    try:
        suited = {term: found.suited_to(term) for term in found.terms()}
        results = writer.tests(suited)
    except NotEstimable as reason:
        if factorial:
            writer.caveat(f"the factors are not tested, because {reason}")
        return []
    if len(found.names) > 2:
        describe(writer, {" × ".join(term): own for term, own in suited.items()}, "test")
        for own in dict.fromkeys(suited.values()):
            terms = ", ".join(":".join(["test", *term]) for term in suited if suited[term] is own)
            register(report, f"{writer.model}, {terms}", own)
    if not factorial:
        report.text("The F test asks only whether any conditions differ. To say which, use the comparisons.")
    elif writer.findings:
        writer.state(results)
        means_plot(report, f"{writer.model}-interaction", axis or writer.what, found)
    return results if factorial else []


def in_brief(effect: Effect) -> str:
    """Quote an effect with its interval and p-value, to go between brackets."""
    return f"{effect.statistic} {evidence(effect.estimate)}"


def generalise(
    report: Report,
    model: str,
    y: pd.Series,
    conditions: pd.Series,
    order: Sequence[str],
    items: pd.Series | None,
    items_name: str,
    *,
    kind: Family = BINARY,
    main: bool = False,
    family: str = "",
) -> dict[str, Effect]:
    """Record each condition's ratio to the first of `order`, under the model `MODEL_general`.

    The papers' models let no effect vary by item, so findings rest on this comparison. A condition that
    cannot be compared gets a note and no effect, so that the paper's model can still follow. Plain means are
    compared, which is far quicker here, and `analysis.R` gets a mixed model for each `main` comparison.
    """
    if report.people < 2:
        if ALONE not in report.notes:
            report.note(ALONE)
        return {}
    people = report.trials["participant"][y.index]
    found = compare(y, conditions, participants=people, items=items, family=kind, mixed=False, order=order)
    writer = EffectWriter(report, model + GENERAL, model + GENERAL, family=family, as_paper=True)
    writer.note_scope(found, items_name)
    try:
        effects = {one.estimate.term: one for one in _against_first(writer, found, False)}
    except NotEstimable as reason:
        writer.caveat(f"nothing is compared, because {reason}")
        return {}
    for name, effect in effects.items() if main else ():
        register(report, f"{writer.model}, {name}", effect.found)
    return effects


def borrowed_p(effects: Mapping[str, Effect], name: str) -> float | None:
    """Return the p-value of the effect `name`, to show beside that term of the paper's own model."""
    return effects[name].estimate.p if name in effects else None
