"""Describing a comparison's model, in words for the report and as a formula for R."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.methods.effects import EffectWriter, in_words
from analysis.models.comparison import Comparison, Weights
from analysis.models.layout import Random
from analysis.report.records import Refit
from analysis.report.report import Report

_TAKEN = "y participant item if else repeat while function for in next break"


def describe(writer: EffectWriter, comparisons: Mapping[str, Comparison], kind: str) -> None:
    """Say how each of `comparisons` was made, and point out any that fell back on a simpler method."""
    alike: dict[str, list[str]] = {}
    for name, found in comparisons.items():
        shared = "one model of all the conditions: " if kind == "comparison" and len(found.names) > 2 else ""
        alike.setdefault(shared + with_reason(found), []).append(name)
    for words, names in alike.items():
        every = len(names) == len(comparisons) > 1
        writer.report.text(
            f"Each {kind} uses {words}" if every else f"For {'; '.join(names)}, the {kind} uses {words}"
        )
    if writer.findings and (fallen := [name for name, found in comparisons.items() if found.fit.fallback]):
        which = f"the {kind} of {fallen[0]}" if len(fallen) == 1 else f"{len(fallen)} {kind}s"
        writer.caveat(f"a simpler method stands in for {which}. Its section says which, and why.")


def with_reason(found: Comparison) -> str:
    """Describe a comparison's model, and why it is a fallback if it is one."""
    words, reason = in_words(found), found.fit.fallback
    return f"{words}. This is a fallback, because {reason}" if reason else f"{words}."


def register(report: Report, model: str, found: Comparison, contrasts: Mapping[str, Weights] = {}) -> None:
    """Put the comparison's model in `analysis.R`, under names that R can read, with `contrasts` by term."""
    if report.quick:
        return
    layout, fit = found.layout, found.fit
    factors = [name for name in found.design if found.design[name].nunique() > 1]
    safe = {
        name: name if re.fullmatch(r"[a-z][a-z0-9_]*", name) and name not in _TAKEN.split() else f"Column{n}"
        for n, name in enumerate([*factors, *layout.covariates], 1)
    }
    rows = layout.rows.drop(columns="condition").astype(dict.fromkeys(layout.groups, object))
    for name in factors:
        levels = pd.Categorical.from_codes(layout.levels[name], found.design[name].unique())
        rows[safe[name]] = levels[layout.cell]
    rows = rows.assign(**{safe[name]: x for name, x in layout.covariates.items()})
    crossed = [safe[name] for name in factors]
    fixed = [" * ".join([*crossed, safe[name]]) for name in layout.moderators] or [" * ".join(crossed) or "1"]
    fixed += [safe[name] for name in layout.covariates if name not in layout.moderators]

    def written(term: Random) -> str:
        group = ":".join([term.group, *(safe[name] for name in term.within)])
        if term.covariate is not None:
            return f"(0 + {safe[term.covariate]} | {group})"
        slope = "_by_".join(safe[name] for name in term.slopes)
        if len(term.slopes) > 1:
            slope = slope.capitalize()  # no factor's own name has a capital here
            rows[slope] = layout.sides(term.slopes)[layout.cell]
        return f"(1 + {slope} | {group})" if slope else f"(1 | {group})"

    formula = f"y ~ {' + '.join([*fixed, *map(written, found.random)])}"
    comments = [f"{new} is {name}." for name, new in safe.items() if new != name]
    if found.family.logs:
        comments.append("y is a natural logarithm, so exp() of a difference is a ratio.")
    if fit.family.odds:
        comments.append("exp() of a difference is an odds ratio.")
    if layout.covariates:
        comments.append("The covariates are centred.")
    if fit.general is None:
        comments.append("The report compares plain means here, so its figures may differ from these.")
    elif found.in_general:
        comments.append("These errors are for items in general, before the report widens them for few items.")
    # R numbers the conditions by the first factor's levels, then by the second's, and so on.
    in_order = np.array(found.names)[
        np.lexsort([layout.levels[name] for name in reversed(found.design.columns)])
    ]
    weights = {term: [own.get(name, 0) for name in in_order] for term, own in contrasts.items()}
    report.refits.append(
        Refit(model, rows, formula, fit.family.likelihood, len(factors) > 1, " ".join(comments), weights)
    )
