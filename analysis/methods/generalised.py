"""A published study's comparison, made again so that it generalises over participants and items.

The papers' models let no effect vary by item, so their intervals are too narrow for a finding to rest on.
"""

from collections.abc import Mapping, Sequence

import pandas as pd

from analysis.errors import NotEstimable
from analysis.methods.comparison_models import describe, register
from analysis.methods.comparisons import METHOD
from analysis.methods.effects import Contrast, Effect, EffectWriter
from analysis.methods.wording import evidence
from analysis.models.comparison import Comparison, compare
from analysis.models.families import BINARY, Family
from analysis.report.report import Report
from analysis.terms import GENERAL

ALONE = "A comparison needs two participants or more, so no effect is claimed."
BORROWED_P = (
    "The paper's model is for comparison with published values. It lets no effect vary between {}, so its "
    "intervals are too narrow: report the comparison above. Any p-values here are copied from that one."
)
OWN_ODDS = (
    "Its odds ratios are those of one and the same participant, and tend to lie further from 1 than the "
    "ones above, which compare the shares of all answers."
)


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

    A condition that cannot be compared gets a note and no effect, so that the paper's own model can still
    follow. `analysis.R` gets a mixed model for each `main` comparison. Here plain means are compared, which
    on these designs is far quicker.
    """
    if report.people < 2:
        if ALONE not in report.notes:
            report.note(ALONE)
        return {}
    people = report.trials["participant"][y.index]
    found = compare(y, conditions, participants=people, items=items, family=kind, mixed=False, order=order)
    (baseline, *others), made = found.names, []
    writer = EffectWriter(report, model + GENERAL, model + GENERAL, family=family)
    writer.note_scope(found, items_name)

    def record(writer: EffectWriter, name: str, pair: Comparison) -> Effect:
        words = f"{name} against {baseline}"
        label, contrast = (
            f"{words}: {pair.fit.family.effect}",
            Contrast(name, words, pair, {name: 1, baseline: -1}),
        )
        return writer.record(contrast, name, label, writer.family or writer.model)

    for name in others:
        try:
            made.append((name, record(writer, name, pair := found.only(baseline, name))))
        except NotEstimable as reason:
            report.note(f"In {writer.model}, {name} is not compared with {baseline}: {reason}")
            continue
        if main:
            register(report, f"{writer.model}, {name}", pair)
    effects = {effect.estimate.term: effect for effect in writer.widened(made, record)}
    describe(writer, {effect.words: effect.found for effect in effects.values()}, "comparison")
    report.method(METHOD)
    return effects


def borrowed_p(effects: Mapping[str, Effect], name: str) -> float | None:
    """Return the p-value of the effect `name`, to show beside that term of the paper's own model."""
    return effects[name].estimate.p if name in effects else None
