"""Maximising a mixed model's likelihood by Fisher's scoring, while its covariance matrices stay valid."""

from typing import NamedTuple, Protocol

import numpy as np

from analysis.errors import NotEstimable
from analysis.models.equations import DesignMatrix, Equations

MOST_STEPS = 150
STUCK = "the fit did not converge; there may be too little data."


class Point(NamedTuple):
    """Minus the log-likelihood at some parameters, with what the next step needs."""

    parameters: np.ndarray
    """Any fixed effects that are searched for, then each group's variances."""
    loss: float
    slope: np.ndarray
    curvature: np.ndarray
    """An approximation."""
    equations: Equations
    scores: np.ndarray
    """The solution of the equations."""
    information: np.ndarray
    """About the fixed effects."""
    sigma: float = 1.0


class Likelihood(Protocol):
    """What `minimise` needs of a model."""

    design: DesignMatrix
    start: np.ndarray
    """The starting values of the fixed effects that are searched for."""

    def at(self, parameters: np.ndarray, near: Point | None) -> Point | None:
        """Evaluate the likelihood, starting from the point `near`. Impossible parameters give None."""

    def check(self, point: Point) -> None:
        """Refuse a fit that is running off to infinity."""


def minimise(model: Likelihood) -> Point:
    """Take steps that keep each covariance matrix possible, and shorten any that does not gain."""
    bases = [*model.design.large.bases, *model.design.small.bases]
    edges = np.cumsum([len(model.start), *map(len, bases)])
    terms = [(slice(first, last), basis) for first, last, basis in zip(edges, edges[1:], bases, strict=False)]
    starts = [0.2 * np.trace(basis, axis1=1, axis2=2) for basis in bases]
    point = model.at(np.concatenate([model.start, *starts]), None)
    history: list[tuple[np.ndarray, np.ndarray]] = []
    step = None
    for _ in range(MOST_STEPS):
        if point is None:
            break
        if step is None:
            model.check(point)
            step = _step(point, history[-2:], terms)[0]
            if (gain := -step @ point.slope) < 1e-6:
                return _widened(model, point, terms)
            step /= max(1, np.abs(step).max() / (10 + 10 * np.abs(point.parameters).max()))
        parameters = point.parameters + step
        for own, basis in terms:
            if len(basis) > 1:
                values, vectors = np.linalg.eigh(basis.T @ parameters[own])
                parameters[own] = (basis * (vectors * values.clip(0) @ vectors.T)).sum(axis=(1, 2))
        new = model.at(parameters, point)
        if new is not None and new.loss < point.loss:
            moved = parameters - point.parameters
            history.append((moved, new.slope - point.slope - (point.curvature + new.curvature) @ moved / 2))
            point, step = new, None
        elif gain < 1e-4:  # rounding hides so small a gain
            return _widened(model, point, terms)
        else:
            step /= 3
    raise NotEstimable(STUCK)


def _widened(model: Likelihood, point: Point, terms: list[tuple[slice, np.ndarray]]) -> Point:
    """The point, with what is known of the fixed effects when the variances are uncertain too.

    Log odds move with the variances. Where most answers are right, errors are too small without this.
    """
    fixed = len(model.start)
    if not fixed or not terms:
        return point
    point = model.at(point.parameters, point) or point  # nearer to the mode, since differences are taken
    nearby = (model.at(point.parameters + step, point) for step in 1e-4 * np.eye(fixed, len(point.slope)))
    hessian = np.array([(one.slope - point.slope) / 1e-4 for one in nearby if one is not None])
    if len(hessian) < fixed:
        raise NotEstimable(STUCK)
    undo = np.linalg.inv(np.linalg.cholesky((hessian[:, :fixed] + hessian[:, :fixed].T) / 2))
    carried = undo.T @ undo @ hessian[:, fixed:]
    covariance = undo.T @ undo + carried @ _step(point, [], terms)[1][fixed:, fixed:] @ carried.T
    return point._replace(information=np.linalg.inv(covariance))


def _step(
    point: Point, history: list[tuple[np.ndarray, np.ndarray]], terms: list[tuple[slice, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    """Fisher's scoring step among those that leave no variance negative, and the parameters' covariance.

    `history` has the last steps, each with the change of slope that Fisher's information did not foresee.
    These correct it, by BFGS.
    """
    size = len(point.slope)
    # On a covariance matrix's own axes its limits are bounds on the diagonal, which bend as the axes turn.
    turn, least, bend = np.eye(size), np.full(size, -np.inf), np.zeros(size)
    for own, basis in terms:
        if len(basis) == 1:
            least[own] = -point.parameters[own]
            continue
        covariance, slope = basis.T @ point.parameters[own], basis.T @ point.slope[own]
        axes = np.linalg.eigh(1e-10 * slope - covariance)[1]
        spread, push = np.diag(axes.T @ covariance @ axes).clip(0), np.diag(axes.T @ slope @ axes).clip(0)
        turn[own, own] = np.einsum("aij,bij->ab", basis, axes @ basis @ axes.T)
        i, j = np.nonzero(np.tri(len(axes)))
        least[own] = np.where(i == j, -spread[i], -np.inf)
        bend[own] = (i != j) * push[i] / (spread[j] + 1e-12)
    curvature = point.curvature + np.diag(1e-6 / (1 + np.abs(point.parameters)) ** 2)
    units = np.sqrt(np.abs(np.diag(curvature)))
    values, vectors = np.linalg.eigh(curvature / np.outer(units, units))
    vectors = turn.T @ (vectors * units[:, None])
    curvature = vectors * np.maximum(np.abs(values), 1e-8) @ vectors.T + np.diag(bend)
    fisher = curvature.copy()
    for moved, surprise in np.reshape(history, (len(history), 2, size)) @ turn:
        expected, change = curvature @ moved, fisher @ moved + surprise
        if (share := moved @ change / (moved @ expected)) < 0.2:  # Powell's damping
            change += (expected - change) * (0.2 - share) / (1 - share)
        curvature += np.outer(change, change / (moved @ change))
        curvature -= np.outer(expected, expected / (moved @ expected))
    slope = turn.T @ point.slope
    held = (least > -1e-12) & (slope > 0)
    for _ in range(10 * size + 1):  # Murty's method
        step, free = np.where(held, least, 0), ~held
        inverse = np.linalg.inv(curvature[free][:, free])
        step[free] = -inverse @ (slope + curvature @ step)[free]
        wrong = np.flatnonzero(np.where(held, slope + curvature @ step < 0, step < least))
        if not len(wrong):
            break
        held[wrong[0]] ^= True
    return turn @ np.maximum(step, least), turn[:, free] @ inverse @ turn[:, free].T
