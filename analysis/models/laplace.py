"""Mixed models with up to two crossed groups: linear by REML, logistic and ordinal by Laplace's method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logit

from analysis.errors import NotEstimable
from analysis.models.equations import DesignMatrix, Effects, Equations, Group
from analysis.models.families import Family
from analysis.models.optimiser import MOST_STEPS, STUCK, Likelihood, Point, minimise

MOST_CATEGORIES = 101
_ALIKE = "the data cannot tell the model's terms apart."
SEPARATED = "the answers are so few or uniform that the odds run off to 0 or infinity."
_EXACT = "the answers vary too little for this model, which leaves nothing unexplained."


@dataclass(frozen=True)
class CrossedFit:
    """A converged fit."""

    coef: np.ndarray
    covariance: np.ndarray
    spreads: list[list[float]]
    """For each group and each of its terms, the SD of the first column's effect."""
    sigma: float
    """The residual SD of a linear model, and otherwise 1."""
    thresholds: np.ndarray
    """Between the categories that were used. Their mean is zero."""
    loglik: float
    _point: Point
    _to_coef: np.ndarray
    _groups: list[tuple[Effects, np.ndarray]]

    def with_effects(self, group: int) -> tuple[np.ndarray, np.ndarray]:
        """`coef`, then a group's predicted effects member by member, and the covariance of their errors."""
        point, (effects, covariance) = self._point, self._groups[group]
        equations, design, fixed = point.equations, point.equations.design, len(point.information)
        first, root = (
            (0, equations.roots[0]) if effects is design.large else (design.large.size, equations.roots[1])
        )
        own = np.arange(first, first + effects.size)
        whole = Equations(design, equations.products, equations.roots, fixed=True)
        places = np.r_[len(design) - fixed : len(design), own]
        inverse = whole.solve((np.arange(len(design))[:, None] == places).astype(float))[places]
        # The equations alone misjudge the fixed effects in log odds, and so all that depends on those.
        carried = inverse[:, :fixed] @ whole.information
        inverse += carried @ (np.linalg.inv(point.information) - inverse[:fixed, :fixed]) @ carried.T
        load, members = covariance @ effects.reduce.T @ np.linalg.inv(root).T, np.eye(effects.count)
        widen = block_diag(self._to_coef, np.kron(members, load))
        unseen = block_diag(0 * self.covariance, np.kron(members, covariance - load @ load.T))
        predicted = point.scores[own].reshape(effects.count, effects.rank) @ load.T
        return np.append(self.coef, predicted), self.sigma**2 * (widen @ inverse @ widen.T + unseen)


def fit_crossed(family: Family, y: np.ndarray, fixed: np.ndarray, groups: Sequence[Group]) -> CrossedFit:
    """Fit as R's lmer, glmer or clmm does. The columns of `fixed` must span the intercept.

    An ordinal `y` has its distinct values as categories, and a positive coefficient means higher answers.
    """
    y, fixed = np.asarray(y, float), np.asarray(fixed, float)
    if not (np.abs(y).max(initial=0) < 1e100 and np.abs(fixed).max(initial=0) < 1e100):
        raise NotEstimable("some values are missing, or too large to compute with.")
    if len(y) <= fixed.shape[1]:
        raise NotEstimable("there are too few answers for this model.")
    sizes = np.sqrt(np.mean(fixed**2, axis=0))
    fixed = fixed / np.where(sizes > 0, sizes, 1)
    if np.linalg.eigvalsh(fixed.T @ fixed)[0] < 1e-11 * len(y):
        raise NotEstimable(_ALIKE)
    effects = [Effects(group) for group in [*groups, *[Group(np.zeros(len(y)), [])] * (2 - len(groups))]]
    large, small = sorted(effects, key=lambda one: -one.size)
    model = (_Logit if family.odds else _Linear)(y, fixed, large, small)
    try:
        with np.errstate(all="ignore"):
            point = minimise(model)
    except np.linalg.LinAlgError:
        raise NotEstimable(STUCK) from None
    found, to_coef = point.scores[large.size + small.size :], model.to_coef / sizes[:, None]
    variances = dict(zip((large, small), model.split(point.parameters), strict=True))
    fitted = [(one, one.full_shapes.T @ variances[one]) for one in effects[: len(groups)]]
    thresholds = np.append(0, found[len(sizes) :]) if family.odds else np.zeros(1)
    return CrossedFit(
        to_coef @ found + model.offset / sizes,
        point.sigma**2 * to_coef @ np.linalg.inv(point.information) @ to_coef.T,
        [(point.sigma * np.sqrt(np.diag(own)[one.edges[:-1]].clip(0))).tolist() for one, own in fitted],
        point.sigma,
        thresholds - thresholds.mean() if family.odds else np.empty(0),
        float(-point.loss - (0 if family.odds else np.log(sizes).sum())),
        point,
        to_coef,
        fitted,
    )


class _Model(Likelihood):
    to_coef: np.ndarray
    offset: np.ndarray | float = 0.0

    def split(self, parameters: np.ndarray) -> list[np.ndarray]:
        variances, first = parameters[len(self.start) :], len(self.design.large.shapes)
        return [variances[:first], variances[first:]]

    def roots(self, parameters: np.ndarray) -> list[np.ndarray]:
        first, second = self.split(parameters)
        return [self.design.large.root(first), self.design.small.root(second)]

    def by_variances(
        self, known: list[np.ndarray], left: np.ndarray, right: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The slopes of half the log determinant and of left' G right, where G is the effects' covariance.

        Then Fisher's information about the variances, leaving out what one member says about another.
        """
        traces, forms, blocks, first = [], [], [], 0
        for group, own in zip((self.design.large, self.design.small), known, strict=True):
            rank, square = group.rank, group.rank**2
            shapes, flat = group.shapes.reshape(len(group.shapes), square), own.reshape(group.count, square)
            a, b = (side[first : first + group.size].reshape(group.count, rank) for side in (left, right))
            traces.append(shapes @ flat.sum(axis=0) / 2)
            forms.append(shapes @ (a.T @ b).ravel())
            pairs = (flat.T @ flat).reshape((rank,) * 4).swapaxes(1, 2).reshape(square, square)
            blocks.append(shapes @ pairs @ shapes.T / 2)
            first += group.size
        return np.concatenate(traces), np.concatenate(forms), block_diag(*blocks)


class _Linear(_Model):
    """Variances are relative to the residual's, which has a closed form, as the fixed effects have."""

    def __init__(self, y: np.ndarray, fixed: np.ndarray, large: Effects, small: Effects) -> None:
        self.design = DesignMatrix(large, small, fixed, np.arange(len(y)))
        self.start, self.to_coef = np.empty(0), np.eye(fixed.shape[1])
        self.offset = np.linalg.lstsq(fixed, y)[0]
        self.y, self.freedom = y - fixed @ self.offset, len(y) - fixed.shape[1]
        if not np.abs(self.y).max() > 1e-11 * np.abs(y).max():
            raise NotEstimable(_EXACT)
        self.products, self.right = self.design.products(np.ones(len(y))), self.design.transposed @ self.y

    def at(self, parameters: np.ndarray, near: Point | None) -> Point:
        design = self.design
        equations = Equations(design, self.products, self.roots(parameters), fixed=True)
        scores = equations.solve(equations.effects(self.right, transposed=True))
        residuals, random = self.y - design.matrix @ equations.effects(scores), scores[: -len(self.to_coef)]
        variance = (residuals @ residuals + random @ random) / self.freedom
        loss = (equations.log_determinant + self.freedom * (1 + np.log(2 * np.pi * variance))) / 2
        pull = design.transposed @ residuals
        traces, forms, fisher = self.by_variances(equations.inverse()[0], pull, pull / (2 * variance))
        if near is None and (traces[parameters > 0] < 1e-7).any():  # the fixed effects absorb a term
            raise NotEstimable(_ALIKE)
        fisher -= 2 * np.outer(traces, traces) / self.freedom
        sigma = float(np.sqrt(variance))
        return Point(
            parameters, loss, traces - forms, fisher, equations, scores, equations.information, sigma
        )

    def check(self, point: Point) -> None:
        if point.parameters.max(initial=0) > 1e9:
            raise NotEstimable(_EXACT)


class _Logit(_Model):
    """A category's probability is F(upper) (1 - F(lower)) (1 - exp(lower - upper)), for the logistic F.

    So an answer is a success at the threshold below it and a failure at the one above, and the last factor
    depends only on the gap between them. The first threshold is held at zero.
    """

    def __init__(self, y: np.ndarray, fixed: np.ndarray, large: Effects, small: Effects) -> None:
        _, category, counts = np.unique(y, return_inverse=True, return_counts=True)
        if len(counts) < 2:
            raise NotEstimable("every answer is the same.")
        if len(counts) > MOST_CATEGORIES:
            raise NotEstimable(f"an ordinal outcome may have at most {MOST_CATEGORIES} different values.")
        above, below = np.flatnonzero(category > 0), np.flatnonzero(category < len(counts) - 1)
        rows, cuts = np.append(above, below), np.eye(len(counts) - 1)[:, 1:]
        self.sign = np.repeat([1.0, -1.0], [len(above), len(below)])
        columns = np.hstack([fixed[rows], -cuts[np.append(category[above] - 1, category[below])]])
        self.design, self.inner = DesignMatrix(large, small, columns, rows), counts[1:-1]
        self.gaps = np.hstack([np.zeros((len(self.inner), fixed.shape[1])), np.diff(cuts, axis=0)])
        ones = np.linalg.solve(fixed.T @ fixed, fixed.sum(axis=0))
        self.to_coef = np.hstack([np.eye(len(ones)), -np.outer(ones, cuts.mean(axis=0))])
        plain = logit(np.cumsum(counts)[:-1] / len(y))
        self.start = np.append(-plain[0] * ones, plain[1:] - plain[0])

    def at(self, parameters: np.ndarray, near: Point | None) -> Point | None:
        design, fixed, roots = self.design, parameters[: len(self.start)], self.roots(parameters)
        if ((gaps := self.gaps @ fixed) <= 0).any():
            return None
        random = len(design) - len(fixed)
        scores = np.append(np.zeros(random), fixed)
        if near is None:
            equations = Equations(design, design.products(np.full(len(self.sign), 0.2)), roots, fixed=False)
        else:  # start where the last point's weights put the mode
            equations = near.equations
            if (parameters != near.parameters)[len(fixed) :].any():
                equations = Equations(design, equations.products, roots, fixed=False)
            before = design.matrix @ near.equations.effects(near.scores)
            working = self._rows(before)[1] + equations.products.weights * (before - design.matrix @ scores)
            scores += equations.solve(equations.effects(design.transposed @ working, transposed=True))
        odds = design.matrix @ equations.effects(scores)
        loss, residuals, weights = self._rows(odds)
        loss += scores[:random] @ scores[:random] / 2
        for _ in range(MOST_STEPS):
            equations = Equations(design, design.products(weights), roots, fixed=False)
            downhill = equations.effects(design.transposed @ residuals, transposed=True) - scores
            step = equations.solve(downhill)
            change = design.matrix @ equations.effects(step)
            if np.abs(change).max() < 1e-4:
                break
            for _ in range(40):
                after, residuals, weights = self._rows(odds + change)
                after += np.sum((scores + step)[:random] ** 2) / 2
                if after <= loss * (1 + 1e-12):
                    break
                step, change = step / 2, change / 2
            scores, odds, loss = scores + step, odds + change, after
        else:
            return None
        known, leverage = equations.inverse()
        # The determinant depends on the weights, and so on the mode, which moves with the parameters.
        tilt = leverage * weights * -np.tanh(odds / 2) / 2
        loss += equations.log_determinant / 2 + tilt @ change - step @ downhill / 2
        moved = equations.solve(equations.effects(design.transposed @ tilt, transposed=True))
        tilt = design.transposed @ (tilt - weights * (design.matrix @ equations.effects(moved)))
        pull = design.transposed @ (residuals - weights * change)
        traces, forms, fisher = self.by_variances(known, pull, pull / 2 - tilt)
        odd = 1 / np.expm1(gaps)
        information = equations.information + self.gaps.T * (self.inner * odd * (1 + odd)) @ self.gaps
        slope = np.append((tilt - pull)[random:] - (self.inner * odd) @ self.gaps, traces - forms)
        loss += self.inner @ np.log1p(odd)
        return Point(
            parameters, loss, slope, block_diag(information, fisher), equations, scores + step, information
        )

    def _rows(self, odds: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Minus the log-likelihood at these log odds, and each row's residual and weight."""
        against = np.exp(np.minimum(-self.sign * odds, 300))
        missed = against / (1 + against)
        return float(np.log1p(against).sum()), self.sign * missed, missed / (1 + against)

    def check(self, point: Point) -> None:
        variances = point.parameters[len(self.start) :]
        if np.diag(np.linalg.inv(point.information)).max() > 1e4 or variances.max(initial=0) > 1e3:
            raise NotEstimable(SEPARATED)
