"""The structure of a study's data, the fixed and random terms that it needs, and the fit of those terms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from analysis.errors import NotEstimable
from analysis.models.crossed import combined, levels
from analysis.models.equations import Group, Term
from analysis.models.families import Family
from analysis.models.laplace import SEPARATED, CrossedFit, fit_crossed

MOST_CELLS, MOST_EFFECTS = 48, 200
"""With more conditions, or more random effects for each participant or item, a fit can take minutes."""
MOST_LOG_ODDS = 8
"""An effect or a spread beyond this (odds of 3,000) marks separated data, however small its error."""


class Random(NamedTuple):
    """A random effect for each combination of `group` and the factors `within`.

    It is an intercept, with a correlated slope for the two-level term `slopes` if there is one, or else the
    slope of `covariate`.
    """

    group: str
    within: tuple[str, ...] = ()
    slopes: tuple[str, ...] = ()
    covariate: str | None = None


class Layout:
    """`rows` has y, the categorical columns condition, participant and item, and no gaps.

    `design` has each condition's level of each factor. `covariates` has a row for each of `rows`.
    """

    def __init__(
        self, rows: pd.DataFrame, design: pd.DataFrame, covariates: pd.DataFrame, moderators: Sequence[str]
    ) -> None:
        self.rows, self.design, self.moderators = rows, design, tuple(moderators)
        self.covariates = {name: one.to_numpy() - one.mean() for name, one in covariates.items()}
        """Centred, so that the conditions are compared at each covariate's average."""
        self.y, condition = rows["y"].to_numpy(), rows["condition"].cat
        self.cell = design.index.get_indexer(condition.categories)[condition.codes]
        self.levels = {name: pd.factorize(design[name])[0] for name in design}
        self.groups = {
            g: combined(rows[g].cat.codes.to_numpy()) for g in ("participant", "item") if g in rows
        }
        self.within = {
            group: [f for f, codes in self.levels.items() if levels(own, codes[self.cell]) > levels(own)]
            for group, own in self.groups.items()
        }
        """The factors that vary within a participant, and within an item."""
        self.items = levels(self.groups["item"]) if "item" in rows else 0

    def counts(self, group: str) -> np.ndarray:
        """How many participants, or items, each condition has."""
        pairs = pd.unique(self.groups[group] * len(self.design) + self.cell)
        return np.bincount(pairs % len(self.design))

    @cached_property
    def item_freedom(self) -> int:
        """The degrees of freedom that the items leave for judging how much they differ."""
        if not self.items:
            return 0
        between = [codes for name, codes in self.levels.items() if name not in self.within["item"]]
        return self.items - (levels(*between) if between else 1) - self.item_covariates

    @property
    def item_covariates(self) -> int:
        """How many of the covariates describe the items."""
        return self.items and sum(not _varies(x, self.groups["item"]) for x in self.covariates.values())

    def sides(self, term: Sequence[str]) -> np.ndarray:
        """Code a term of two-level factors as 0 or 1 for each condition. The first condition has 0."""
        return sum((self.levels[name] for name in term), np.zeros(len(self.design), int)) % 2

    @cached_property
    def fixed(self) -> np.ndarray:
        """A column for each condition, then one for each covariate, or for a moderator in each condition."""
        cells = np.eye(len(self.design))[self.cell]
        slopes = (x[:, None] * (cells if n in self.moderators else 1) for n, x in self.covariates.items())
        return np.column_stack([cells, *slopes])

    def places(self, covariate: str | None) -> np.ndarray:
        """For each condition, the column of `fixed` that has its mean, or its slope on `covariate`."""
        start = count = len(self.design)
        for name in self.covariates:
            own = np.arange(count) * (name in self.moderators)
            if name == covariate:
                return start + own
            start += own[-1] + 1
        return np.arange(count)

    def nested(self, groups: Sequence[str]) -> list[Random]:
        """An intercept for each of `groups`, and for each of its combinations with the factors that it meets.

        A covariate that varies within a group has slopes likewise.
        """
        kept: dict[tuple[bytes, str | None], Random] = {}
        for group in groups:
            for within in [(), *subsets(self.within[group])]:
                codes = combined(self.groups[group], self.combination(within))
                if levels(codes) == len(codes):  # it is the residual
                    continue
                kept.setdefault((codes.tobytes(), None), Random(group, within))
                for name, x in self.covariates.items():
                    if (not within or name in self.moderators) and _varies(x, codes):
                        kept.setdefault((codes.tobytes(), name), Random(group, within, covariate=name))
        return list(kept.values())

    def with_slopes(self, groups: Sequence[str], factors: Sequence[str]) -> list[Random]:
        """Intercepts and slopes for the term of these two-level `factors`. Empty if no group can show one."""
        nested = self.nested(groups)
        slopes = {term.group: tuple(f for f in factors if f in self.within[term.group]) for term in nested}
        terms = [Random(g, slopes=own if Random(g, own) in nested else ()) for g, own in slopes.items()]
        rest = [term for term in nested if term.covariate is not None]
        return terms + rest if any(term.slopes for term in terms) else []

    def effects(self, group: str, terms: Sequence[Random]) -> Group:
        """The columns of one group's random terms."""
        made = []
        for term in terms:
            codes = self.combination(term.within)
            columns = np.eye(codes.max() + 1)[codes]
            if term.slopes:
                columns = np.column_stack([columns, self.sides(term.slopes)[self.cell]])
            if term.covariate is not None:
                columns = columns * self.covariates[term.covariate][:, None]
            made.append(Term(columns, correlated=bool(term.slopes)))
        return Group(self.groups[group], made)

    def combination(self, factors: Sequence[str]) -> np.ndarray:
        """A number for each row's combination of these factors' levels."""
        return combined(np.zeros(len(self.design), int), *(self.levels[name] for name in factors))[self.cell]


def _varies(x: np.ndarray, codes: np.ndarray) -> bool:
    return levels(codes, pd.factorize(x)[0]) > levels(codes)


def subsets(names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    for size in range(1, len(names) + 1):
        yield from combinations(names, size)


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
    largest = max([*abs(fit.coef[: len(layout.design)]), *intercepts])
    if family.likelihood == "binomial" and largest > MOST_LOG_ODDS:
        raise NotEstimable(SEPARATED)
    general = shown = Coefficients(fit.coef, fit.covariance)
    if few_items and "item" in groups:
        shown = _for_these_items(fit, layout, groups["item"], list(groups).index("item"))
    return Fit(family, general, shown, spreads, fallback)


def _for_these_items(fit: CrossedFit, layout: Layout, items: Group, place: int) -> Coefficients:
    """The coefficients with the smaller errors that they have as the mean effects in these items alone.

    This is the narrow inference space of McLean, Sanders and Stroup (1991). Every item counts equally.
    """
    own = np.column_stack([term.columns for term in items.terms])
    rows, columns = np.nonzero(own)
    shape = len(own), (items.members.max() + 1) * own.shape[1]
    effects = csr_array((own[rows, columns], (rows, items.members[rows] * own.shape[1] + columns)), shape)
    pairs = combined(items.members, layout.cell)
    weighted = layout.fixed / np.bincount(pairs)[pairs, None]
    added = np.linalg.solve(weighted.T @ layout.fixed, (effects.T @ weighted).T)
    weights = np.column_stack([np.eye(len(added)), added])
    return Coefficients(fit.coef, weights @ fit.with_effects(place)[1] @ weights.T)
