"""A published study's comparison, made again so that it generalises over participants and items.

The papers' models let no effect vary by item, so their intervals are too narrow for a finding to rest on.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from analysis.errors import NotEstimable
from analysis.methods.comparison_models import describe, register
from analysis.methods.comparisons import METHOD, ONLY_THESE, Telling
from analysis.methods.wording import evidence
from analysis.models.comparison import compare
from analysis.report.report import Estimate, Report

ALONE = "A comparison needs two participants or more, so no effect is claimed."
BORROWED_P = (
    "The paper's model is for comparison with published values. It lets no effect vary between {}, so its "
    "intervals are too narrow: report the comparison above. Any p-values here are copied from that one."
)
OWN_ODDS = (
    "Its odds ratios are those of one and the same participant, and tend to lie further from 1 than the "
    "ones above, which compare the shares of all answers."
)


@dataclass(frozen=True)
class Effect:
    """One condition against the baseline."""

    estimate: Estimate
    measure: str
    generalises: bool

    @property
    def evidence(self) -> str:
        return f"{self.measure} {evidence(self.estimate)}"

    @property
    def scope(self) -> str:
        """What must follow a finding about it."""
        return ONLY_THESE * (not self.generalises)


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
) -> dict[str, Effect]:
    """Record each condition's ratio to the first of `order`, under the model `MODEL_general`.

    `y` is true or false, or with `logs` the logarithm of a measure. A condition that cannot be compared gets
    a note and no effect, so that the paper's own model can still follow. `analysis.R` gets a mixed model
    for each `main` comparison. Here plain means are compared, which on these designs is far quicker.
    """
    if report.people < 2:
        if ALONE not in report.notes:
            report.note(ALONE)
        return {}
    people, model = report.trials["participant"][y.index], f"{model}_general"
    found = compare(
        y, conditions, participants=people, items=items, binary=not logs, mixed=False, order=order
    )
    (baseline, *others), effects, pairs = found.names, {}, {}
    Telling(report, model, "").scope(found, items_name)
    for name in others:
        pair = found.only(baseline, name)
        try:
            tested = pair.contrast({name: 1, baseline: -1})
        except NotEstimable as reason:
            report.note(f"In {model}, {name} is not compared with {baseline}: {reason}")
            continue
        ratio = logs or pair.fit.log_odds
        measure = "ratio" if logs else "odds ratio" if ratio else "difference in shares"
        made = report.estimate(
            model,
            name,
            *(tested.interval.exp() if ratio else tested.interval),
            label=f"{name} against {baseline}: {measure}",
            null=int(ratio),
            p=tested.p,
            family=family or model,
        )
        effects[name], pairs[f"{name} against {baseline}"] = Effect(made, measure, pair.generalises), pair
        if main:
            register(report, f"{model}, {name}", pair, logs)
    describe(report, pairs, model, "comparison")
    if METHOD not in report.methods:
        report.method(METHOD)
    return effects


def borrowed_p(effects: Mapping[str, Effect], name: str) -> float | None:
    """The p for the same term of the paper's own model."""
    return effects[name].estimate.p if name in effects else None
