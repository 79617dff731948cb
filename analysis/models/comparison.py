"""Comparing conditions over participants and items. docs/analyse/comparisons.md explains the method."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property, reduce
from math import prod
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import helmert
from scipy.special import expit, fdtrc, logit

from analysis.errors import NotEstimable
from analysis.models.crossed import CrossedMeans, levels
from analysis.models.families import NUMBER, SHARES, Family
from analysis.models.intervals import Interval, Tested, t_test
from analysis.models.layout import Fit, Layout, Random, fit_model, subsets

FEWEST_ITEMS, FEWEST_EACH = 5, 3
"""To generalise takes five items that the conditions share, or three in each of two conditions that have
items of their own. Either leaves four degrees of freedom."""
Weights = Mapping[str, float]
"""A weight for each of some conditions, such as {"pie": 1, "bar": -1}."""


class FTest(NamedTuple):
    f: float
    above: float
    below: float
    p: float


class _Combined(NamedTuple):
    value: np.ndarray
    covariance: np.ndarray
    observed: np.ndarray
    """The covariance by the plain means."""
    freedom: float


def compare(
    y: pd.Series,
    conditions: pd.Series,
    *,
    participants: pd.Series | None = None,
    items: pd.Series | None = None,
    factors: pd.DataFrame | None = None,
    covariates: pd.DataFrame | None = None,
    moderators: Sequence[str] = (),
    family: Family = NUMBER,
    mixed: bool = True,
    order: Sequence[str] = (),
) -> "Comparison":
    """Compare `y` between conditions, over participants and items. Nothing is fitted until it is asked for.

    `factors` has the columns whose combinations are the conditions. Without `mixed`, plain means are used.
    `moderators` are those of the `covariates` whose slope may differ between conditions.
    """
    answers = family.modelled(y.to_numpy(float, na_value=np.nan))
    kept = np.flatnonzero(np.isfinite(answers) & conditions.notna().to_numpy())
    if not len(kept):
        raise NotEstimable("there are no such trials.")
    named = {"condition": conditions, "participant": participants, "item": items}
    labels = {name: _labels(one.iloc[kept]) for name, one in named.items() if one is not None}
    # In one order, so that the optimiser takes one path whatever the order of the table.
    places = np.lexsort([answers[kept], *(one.codes for one in reversed(labels.values()))])
    rows = pd.DataFrame({**{name: one[places] for name, one in labels.items()}, "y": answers[kept[places]]})
    present = labels["condition"].categories
    names = [name for name in dict.fromkeys([*map(str, order), *present]) if name in present]
    design = pd.DataFrame({"condition": names}, names)
    if factors is not None and len(factors.columns):
        first = kept[np.unique(labels["condition"].codes, return_index=True)[1]]
        design = factors.iloc[first].astype(str).set_axis(present).loc[names]
    numbers = pd.DataFrame() if covariates is None else covariates.iloc[kept[places]].astype(float)
    return Comparison(Layout(rows, design, numbers, moderators), family, mixed)


def _labels(values: pd.Series) -> pd.Categorical:
    codes, distinct = pd.factorize(values)
    texts = pd.Categorical([*map(str, distinct), ""] if (codes < 0).any() else list(map(str, distinct)))
    return texts[codes]


class Comparison:
    """Contrasts and tests of conditions, on the scale of `fit.family`: answers, logarithms or log odds."""

    def __init__(self, layout: Layout, family: Family, mixed: bool, sloped: Sequence[str] = ()) -> None:
        self.layout, self.family, self.mixed = layout, family, mixed
        self.design, self.names = layout.design, list(layout.design.index)
        varying = [name for name, codes in layout.levels.items() if codes.any()]
        self._sloped = varying[:1] if len(self.names) == 2 else sloped
        self.items = layout.counts("item") if layout.items else np.zeros(1, int)
        """How many items each condition has."""
        self.generalises = bool(self.items.min() >= FEWEST_EACH and layout.item_freedom >= FEWEST_ITEMS - 1)
        """Whether the results reach beyond the items that were shown."""
        self._replicated = bool(self.items.min() >= 2 and layout.item_freedom >= 1)
        self._modelled = [group for group in layout.groups if group != "item" or self._replicated]
        self._combined: dict[tuple[bool, bytes, str | None], _Combined] = {}
        self._plain_means: dict[tuple[bool, str | None, bool], CrossedMeans] = {}

    @cached_property
    def in_general(self) -> "Comparison | None":
        """The same comparison for items in general, if this one is about a few items only."""
        if self.generalises or not self._replicated:
            return None
        wider = copy(self)
        wider.generalises, wider.fit = True, self.fit
        return wider

    def only(self, *names: str, mixed: bool = True) -> "Comparison":
        """The comparison of these conditions alone, so that the others' spread has no part in it."""
        rows, mixed = self.layout.rows, mixed and self.mixed
        rows = rows[rows["condition"].isin(names)]
        if not mixed and self.sampled:  # plain means cannot adjust for who or what is missing
            unit = self.sampled[-1]
            whole = rows.groupby(unit, observed=True)["condition"].transform("nunique") == len(names)
            if whole.mean() >= 0.5 and rows[unit][whole].nunique() > 1:
                rows = rows[whole]
        if (list(names), len(rows), mixed) == (self.names, len(self.layout.rows), self.mixed):
            return self
        design = pd.DataFrame({"condition": names}, list(names))
        return Comparison(Layout(rows, design, pd.DataFrame(), ()), self.family, mixed)

    def suited_to(self, term: Sequence[str]) -> "Comparison":
        """The comparison whose model should test `term`.

        In log odds, a level that varies more than the other would seem nearer to even odds without slopes.
        """
        two_levels = all(self.layout.levels[name].max() == 1 for name in term)
        wanted = self.family.odds and len(self.names) > 2 and two_levels and self.items_suffice
        if wanted and self.layout.with_slopes(self._modelled, term):
            return Comparison(self.layout, self.family, self.mixed, term)
        return self

    @property
    def sampled(self) -> list[str]:
        """The groups that the results generalise over: participant, item, both or neither."""
        return [group for group in self.layout.groups if group != "item" or self.generalises]

    @property
    def items_suffice(self) -> bool:
        """Whether a condition's own items, if it has several, can show how much they differ."""
        return not self._replicated or self.items.max() >= FEWEST_ITEMS

    def mean(self, name: str) -> Tested:
        """One condition's mean, on the scale of the fit."""
        return self.contrast({name: 1})

    def observed(self, which: str | Weights) -> Interval:
        """The plain mean of a condition's answers (geometric for logs), or a weighted mean of several."""
        plain = self._plain(adjusted=False)
        row = self._matrix({which: 1} if isinstance(which, str) else which)
        spread = plain.spread(row)
        found = t_test(row[0] @ plain.means, np.sqrt(max(spread.covariance[0, 0], 0)), spread.freedom)
        return self.as_answers(found.interval)

    def as_answers(self, found: Interval) -> Interval:
        """A mean in the answers' own units, with an interval that stays within the ends of their scale."""
        if not self.family.odds:
            return found.exp() if self.family.logs else found
        low, high = (0, 1) if self.family.likelihood == "binomial" else np.percentile(self.layout.y, [0, 100])
        return found.within(low, high)

    def contrast(
        self, weights: Weights, covariate: str | None = None, among: Sequence[Weights] = ()
    ) -> Tested:
        """A weighted sum of the conditions' means, or of their slopes on `covariate`.

        A model gives all of a factor's levels one spread. If this contrast varies more than those that it is
        `among` do on average, by the plain means, its variance is raised in proportion.
        """
        own = self._combine(self._matrix(weights), covariate)
        variance = own.covariance[0, 0]
        if len(among) > 1 and self.fit.general and not self._pooled:
            rest = [self._combine(self._matrix(other), covariate) for other in among]
            if (observed := sum(other.observed[0, 0] for other in rest)) > 0:
                modelled = sum(other.covariance[0, 0] for other in rest)
                variance = max(variance, own.observed[0, 0] * modelled / observed)
        return t_test(own.value[0], np.sqrt(max(variance, 0)), own.freedom)

    def terms(self) -> list[tuple[str, ...]]:
        """The main effects and interactions of the factors that vary."""
        sizes = {name: levels(codes) for name, codes in self.layout.levels.items()}
        if not len(self.names) == len(self.design.drop_duplicates()) == prod(sizes.values()):
            raise NotEstimable("main effects need answers in every combination of the factors' levels.")
        return list(subsets([name for name, size in sizes.items() if size > 1]))

    def test(self, term: Sequence[str], moderator: str | None = None) -> FTest:
        """The F test of a main effect or an interaction, in which every condition counts equally."""
        parts = [
            (helmert(levels(codes)) if name in term else np.ones((1, levels(codes))))[:, codes]
            for name, codes in self.layout.levels.items()
        ]
        weights = reduce(lambda a, b: (a[:, None] * b).reshape(-1, len(self.names)), parts)
        value, covariance, observed, freedom = self._combine(weights, moderator)
        unit = 1 if moderator is None else self.layout.covariates[moderator].std()
        if not unit * np.sqrt(max(np.trace(observed), 0)) > 1e-9 * np.abs(self.layout.y).max():
            raise NotEstimable("the answers vary too little for a test.")
        if self.fit.general is None:
            f = value @ value / np.trace(covariance)
        else:
            f = value @ np.linalg.solve(covariance, value) / len(value)
        above, below = float(len(value)), freedom
        if not self._pooled:
            # Greenhouse and Geisser's correction, for contrasts that vary by unequal amounts.
            above = max(np.trace(observed) ** 2 / np.sum(observed**2), 1)
            below *= above if all(set(term) <= set(self.layout.within[g]) for g in self.sampled) else 1
        return FTest(float(f), float(above), float(below), float(fdtrc(above, below, f)))

    @cached_property
    def fit(self) -> Fit:
        """The richest model that converges, or else the plain means."""
        layout, family, fallback = self.layout, self.family, ""
        if "participant" in layout.groups and layout.counts("participant").min() < 2:
            raise NotEstimable("a comparison needs at least two participants in each condition.")
        linear = SHARES if family.likelihood == "binomial" else NUMBER
        if family.odds and self._stuck_at_an_end():
            family, fallback = linear, "in one condition every answer is the same, so it has no odds."
        needed = bool(layout.covariates) or family.likelihood == "ordinal"
        if needed or (self.mixed and not fallback and layout.nested(self._modelled)):
            sloped = layout.with_slopes(self._modelled, self._sloped)
            for terms in [sloped, None] if sloped else [None]:
                try:
                    terms = terms or layout.nested(self._modelled)
                    return fit_model(layout, family, terms, not self.generalises, fallback)
                except NotEstimable as reason:
                    fallback = str(reason)
        if layout.covariates:
            raise NotEstimable(fallback)
        return Fit(linear if family.likelihood == "ordinal" else family, fallback=fallback)

    @property
    def random(self) -> list[Random]:
        """The random terms that were fitted or, failing that, the last that were tried."""
        return list(self.fit.spreads) or self.layout.nested(self._modelled)

    @property
    def _pooled(self) -> bool:
        """Whether the items of all conditions together must say how much items differ."""
        few = not self.items_suffice and (len(self.names) > 2 or self.layout.item_freedom < FEWEST_ITEMS - 1)
        return few and self.generalises and self.fit.general is not None

    def _stuck_at_an_end(self) -> bool:
        y, cell = self.layout.y, self.layout.cell
        return any((np.bincount(cell, y != end) == 0).any() for end in (y.min(), y.max()))

    @cached_property
    def _steepness(self) -> np.ndarray:
        """How fast each condition's mean rises with its log odds, where all share one set of thresholds.

        A condition's own thresholds would hide that its answers are more divided than the model expects.
        """
        y, cell = self.layout.y, self.layout.cell
        points, weight = np.unique(y), self._plain().weight
        gaps = np.diff(points) / np.ptp(points)
        above = np.array([np.bincount(cell, weight * (y > point)) for point in points[:-1]])
        cuts, shifts = logit(above.mean(axis=1))[:, None], np.linspace(-15, 15, 121)
        above = expit(cuts + np.interp(logit(gaps @ above), logit(gaps @ expit(cuts + shifts)), shifts))
        return np.maximum(np.diff(points) @ (above * (1 - above)), 1e-9)

    def _plain(self, covariate: str | None = None, adjusted: bool = True) -> CrossedMeans:
        """The conditions' plain means, or each row's part in the error of their slopes on `covariate`."""
        layout, key = self.layout, (self.generalises, covariate, adjusted)
        if key not in self._plain_means:
            y = _influence(layout, covariate) if adjusted and layout.covariates else layout.y
            groups = [layout.groups[group] for group in self.sampled]
            self._plain_means[key] = CrossedMeans(y, layout.cell, groups, adjusted and covariate is None)
        return self._plain_means[key]

    def _matrix(self, weights: Weights) -> np.ndarray:
        if absent := [name for name in weights if name not in self.names]:
            raise NotEstimable(f"there are no answers for {absent[0]}.")
        return np.array([[weights.get(name, 0) for name in self.names]], dtype=float)

    def _combine(self, weights: np.ndarray, covariate: str | None) -> _Combined:
        # Each of a factor's contrasts needs all the others, so each is worked out once.
        if (key := (self.generalises, weights.tobytes(), covariate)) not in self._combined:
            self._combined[key] = self._weighted_sum(weights, covariate)
        return self._combined[key]

    def _weighted_sum(self, weights: np.ndarray, covariate: str | None) -> _Combined:
        fit, plain = self.fit, self._plain(covariate)
        scaled = weights / self._steepness if fit.family.odds else weights
        observed, freedom = plain.spread(scaled)
        if freedom < 1:
            raise NotEstimable("a comparison needs at least two answers in each condition.")
        if (model := fit.general if self.generalises else fit.shown) is None:
            means = logit(plain.means) if fit.family.odds else plain.means
            wider = 1 if fit.family == self.family else plain.student_factor(weights)
            return _Combined(weights @ means, wider * observed, observed, freedom)
        chosen = weights @ np.eye(len(model.values))[self.layout.places(covariate)]
        covariance = chosen @ model.covariance @ chosen.T
        if self._pooled:
            freedom = self.layout.item_freedom
            if len(plain.ways) > 1:
                freedom = min(freedom, plain.ways[0].spread(scaled).freedom)
            # Maximum likelihood divides by the number of items, where REML does by their degrees of freedom.
            covariance *= self.layout.items / self.layout.item_freedom if fit.family.odds else 1
        elif covariate is None:
            covariance *= plain.welch_factor(scaled, observed)
        else:  # the answers may vary more at one end of a covariate
            covariance *= max(np.trace(observed) / np.trace(covariance), 1)
        return _Combined(chosen @ model.values, covariance, observed, freedom)


def _influence(layout: Layout, covariate: str | None) -> np.ndarray:
    """Return the answers adjusted for the covariates, or each row's influence on the slope of `covariate`."""
    fixed, cells = layout.fixed, len(layout.design)
    inverse = np.linalg.pinv(fixed / (sizes := np.linalg.norm(fixed, axis=0))) / sizes[:, None]
    slopes = inverse @ layout.y
    if covariate is None:
        return layout.y - fixed[:, cells:] @ slopes[cells:]
    pull = inverse[layout.places(covariate)[layout.cell], np.arange(len(fixed))]
    leverage = np.minimum(np.sum(fixed * inverse.T, axis=1), 0.99)
    counts = np.bincount(layout.cell)[layout.cell] * (1 if covariate in layout.moderators else cells)
    return counts * pull * (layout.y - fixed @ slopes) / np.sqrt(1 - leverage)
