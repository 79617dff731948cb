"""Fitting the mixed model of a layout, with errors for items in general and for the items that were shown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analysis.errors import NotEstimable
from analysis.models.crossed import combined
from analysis.models.equations import Group
from analysis.models.families import Family
from analysis.models.laplace import CrossedFit, fit_crossed
from analysis.models.layout import Layout, Random

MOST_CELLS, MOST_EFFECTS = 48, 200
"""With more conditions, or more random effects for each participant or item, a fit can take minutes."""
MOST_LOG_ODDS = 8
"""An effect or a spread beyond this (odds of 3,000) marks separated data, however small its error."""


class Coefficients(NamedTuple):
    """The coefficients of the columns of `Layout.fixed`, and their covariance."""

    values: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True)
class Fit:
    family: Family
    """That of the estimates, which is a linear one where the answers have no odds."""
    general: Coefficients | None = None
    """None if there is no model, and the conditions' plain means are compared."""
    shown: Coefficients | None = None
    """The same for the items that were shown, where those are too few to stand for others."""
    spreads: Mapping[Random, float] = field(default_factory=dict)
    """The SD of each random term."""
    fallback: str = ""
    """Why the first choice of model was not used."""


def fit_model(layout: Layout, family: Family, terms: Sequence[Random], few_items: bool, fallback: str) -> Fit:
    by_group = {term.group: [one for one in terms if one.group == term.group] for term in terms}
    widths = [sum(layout.combination(term.within).max() + 1 for term in own) for own in by_group.values()]
    if terms and (len(layout.design) > MOST_CELLS or max(widths) > MOST_EFFECTS):
        raise NotEstimable("there are too many conditions or moderators for one mixed model.")
    groups = {name: layout.effects(name, own) for name, own in by_group.items()}
    fit = fit_crossed(family, layout.y, layout.fixed, list(groups.values()))
    spreads = {
        term: float(sd)
        for own, sds in zip(by_group.values(), fit.spreads, strict=True)
        for term, sd in zip(own, sds, strict=True)
    }
    intercepts = [sd for term, sd in spreads.items() if term.covariate is None]
    if (
        family.likelihood == "binomial"
        and max([*abs(fit.coef[: len(layout.design)]), *intercepts]) > MOST_LOG_ODDS
    ):
        raise NotEstimable("the answers are so few or uniform that the odds run off to 0 or infinity.")
    general = shown = Coefficients(fit.coef, fit.covariance)
    if few_items and "item" in groups:
        shown = _for_these_items(fit, layout, groups["item"], list(groups).index("item"))
    return Fit(family, general, shown, spreads, fallback)


def _for_these_items(fit: CrossedFit, layout: Layout, items: Group, place: int) -> Coefficients:
    """The coefficients with the smaller errors that they have as the mean effects in these items alone.

    This is the narrow inference space of McLean, Sanders and Stroup (1991). Every item counts equally.
    """
    from scipy.sparse import csr_array

    own = np.column_stack([term.columns for term in items.terms])
    rows, columns = np.nonzero(own)
    shape = len(own), (items.members.max() + 1) * own.shape[1]
    effects = csr_array((own[rows, columns], (rows, items.members[rows] * own.shape[1] + columns)), shape)
    pairs = combined(items.members, layout.cell)
    weighted = layout.fixed / np.bincount(pairs)[pairs, None]
    added = np.linalg.solve(weighted.T @ layout.fixed, (effects.T @ weighted).T)
    weights = np.column_stack([np.eye(len(added)), added])
    return Coefficients(fit.coef, weights @ fit.with_effects(place)[1] @ weights.T)
