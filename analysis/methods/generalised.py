"""A published study's comparison, made again so that it generalises over participants and items.

The papers' models let no effect vary by item, so their intervals are too narrow for a finding to rest on.
"""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from analysis.errors import NotEstimable
from analysis.methods.comparison_models import describe, register
from analysis.methods.comparisons import METHOD
from analysis.methods.telling import GENERAL, ONLY_THESE, Result, Telling
from analysis.methods.wording import evidence
from analysis.models.comparison import Comparison, compare
from analysis.models.families import BINARY, LOG, NUMBER
from analysis.report.report import Report

ALONE = "A comparison needs two participants or more, so no effect is claimed."
BORROWED_P = (
    "The paper's model is for comparison with published values. It lets no effect vary between {}, so its "
    "intervals are too narrow: report the comparison above. Any p-values here are copied from that one."
)
OWN_ODDS = (
    "Its odds ratios are those of one and the same participant, and tend to lie further from 1 than the "
    "ones above, which compare the shares of all answers."
)


def in_brief(effect: Result) -> str:
    """Its evidence, to go between brackets."""
    return f"{effect.statistic} {evidence(effect.estimate)}"


def scope_of(effects: Collection[Result]) -> str:
    """What must follow one finding about all of them."""
    wider = [effect.general.estimate.clear for effect in effects if effect.general]
    count = f" For items in general, {sum(wider)} of {len(wider)} differences are clear." * bool(wider)
    return ONLY_THESE * (not all(effect.found.generalises for effect in effects)) + count


def generalise(
    report: Report,
    model: str,
    y: pd.Series,
    conditions: pd.Series,
    order: Sequence[str],
    items: pd.Series | None,
    items_name: str,
    *,
    logs: bool = False,
    main: bool = False,
    family: str = "",
) -> dict[str, Result]:
    """Record each condition's ratio to the first of `order`, under the model `MODEL_general`.

    `y` is true or false, or with `logs` the logarithm of a measure. A condition that cannot be compared gets
    a note and no effect, so that the paper's own model can still follow. `analysis.R` gets a mixed model
    for each `main` comparison. Here plain means are compared, which on these designs is far quicker.
    """
    if report.people < 2:
        if ALONE not in report.notes:
            report.note(ALONE)
        return {}
    people, kind = report.trials["participant"][y.index], NUMBER if logs else BINARY
    found = compare(y, conditions, participants=people, items=items, family=kind, mixed=False, order=order)
    (baseline, *others), made = found.names, []
    told = Telling(report, model + GENERAL, model + GENERAL, family=family)
    told.scope(found, items_name)

    def record(told: Telling, name: str, pair: Comparison) -> Result:
        tested, words = pair.contrast({name: 1, baseline: -1}), f"{name} against {baseline}"
        fitted = LOG if logs else pair.fit.family
        estimate = report.estimate(
            told.model,
            name,
            *(tested.interval.exp() if fitted.ratios else tested.interval),
            label=f"{words}: {fitted.effect}",
            null=int(fitted.ratios),
            p=tested.p,
            family=told.family or told.model,
        )
        return Result(words, pair, estimate, fitted.effect)

    for name in others:
        try:
            made.append((name, record(told, name, pair := found.only(baseline, name))))
        except NotEstimable as reason:
            report.note(f"In {told.model}, {name} is not compared with {baseline}: {reason}")
            continue
        if main:
            register(report, f"{told.model}, {name}", pair)
    effects = {effect.estimate.term: effect for effect in told.widened(made, record)}
    describe(told, {effect.words: effect.found for effect in effects.values()}, "comparison")
    if METHOD not in report.methods:
        report.method(METHOD)
    return effects


def borrowed_p(effects: Mapping[str, Result], name: str) -> float | None:
    """The p for the same term of the paper's own model."""
    return effects[name].estimate.p if name in effects else None
