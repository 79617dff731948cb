"""Fitting observers' psychometric curves, each a cumulative normal above the rate of guessing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

LAPSES = np.array([0.005, 0.02, 0.08])
"""The shares of answers that may be random, so that one slip at an easy level cannot drag the fit."""
MOST_UNPLACED = 0.2
"""The largest share of a group whose values may be unknown. Beyond it, the rest are a biased sample."""
LEAST_SD = 0.3
"""The least SD between observers of the log spread, so that a small group cannot fix everyone's."""


class Curve(NamedTuple):
    threshold: float
    """The level at which the curve is halfway up."""
    log_spread: float
    """The log of the normal's SD."""
    lapses: float
    placed: bool
    """Whether the answers are unlike guesses, and place the threshold among the levels that were met."""
    threshold_pull: float
    """What the observer adds to the sum of everyone's thresholds through the prior. The pulls sum to 0, and
    adding them to the thresholds gives a mean whose standard error allows for the shared prior."""
    spread_pull: float
    """The same for the log spreads."""


def too_many(unplaced: int, everyone: int) -> bool:
    """Whether so many people have no usable value that the others say nothing of the group."""
    return unplaced > MOST_UNPLACED * everyone + 1e-9


def probability(z: ArrayLike, chance: float, lapses: ArrayLike) -> np.ndarray:
    """The chance of a positive answer `z` spreads past the threshold."""
    attentive = chance + (1 - chance) * ndtr(z)
    return np.asarray(attentive + np.multiply(lapses, (chance or 0.5) - attentive))


def fit_curves(
    observers: Sequence[tuple[np.ndarray, np.ndarray]], chance: float, tested: np.ndarray
) -> list[Curve]:
    """Each observer's curve, from their levels and whether each answer was positive. The curves rise.

    Maximum likelihood has no single answer when a short run's answers split cleanly, so a threshold is the
    posterior mean over a grid, with a prior that is flat over the sorted levels `tested`, and past both ends.
    One run says little about its spread and lapses, and a flat prior on those pulls a staircase's threshold
    towards the hard end. So their prior is estimated from all the observers together, given how the
    group's thresholds are distributed.
    """
    ranks, thresholds, log_spreads = _grid(tested)
    shapes = np.stack(np.meshgrid(log_spreads, LAPSES, indexing="ij"), axis=-1).reshape(-1, 2)
    likelihood, guesses = _likelihoods(observers, chance, tested, thresholds, shapes)
    prior, guessing = _pool(likelihood.mean(axis=1), guesses, log_spreads)
    # A shallow curve suits more thresholds, so under the flat prior it would win where it should not.
    for _ in range(2):
        usual = _usual_thresholds((likelihood @ prior)[~guessing], ranks)
        prior, _ = _pool(usual @ likelihood, guesses, log_spreads)
    posterior = likelihood * prior + 1e-300
    posterior /= posterior.sum(axis=(1, 2), keepdims=True)
    of_threshold, of_shape = posterior.sum(axis=2), posterior.sum(axis=1)
    means, own = of_threshold @ thresholds, of_shape @ shapes
    doubts = np.sqrt((of_threshold * (ranks - (of_threshold @ ranks)[:, None]) ** 2).sum(axis=1))
    among = [min(met) <= mean <= max(met) for (met, _), mean in zip(observers, means, strict=True)]
    placed = (doubts <= 0.25) & among & ~guessing
    # The infinitesimal jackknife: how each observer moves the prior, and so the sum of everyone's estimates.
    scores = (own - own[placed].sum(axis=0) / max(placed.sum(), 1)) * placed[:, None]
    variances = prior @ (shapes - prior @ shapes) ** 2
    information = scores.T @ scores + np.diag([variances[0] ** 2 / 2, len(LAPSES) * variances[1]])
    moves = scores @ np.linalg.pinv(information)
    on_threshold = ((thresholds @ posterior) @ shapes - means[:, None] * own)[placed].sum(axis=0)
    on_spread = ((of_shape * shapes[:, 0]) @ shapes - own[:, :1] * own)[placed].sum(axis=0)
    columns = means, *own.T, placed, moves @ on_threshold, moves @ on_spread
    return [Curve(*one) for one in zip(*(column.tolist() for column in columns), strict=True)]


def _likelihoods(
    observers: Sequence[tuple[np.ndarray, np.ndarray]],
    chance: float,
    tested: np.ndarray,
    thresholds: np.ndarray,
    shapes: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return likelihoods by observer, threshold and shape, and of guessing, relative to the best curve."""
    hits, misses = np.zeros((2, len(observers), len(tested)))
    for who, (levels, positive) in enumerate(observers):
        np.add.at(hits[who], at := np.searchsorted(tested, levels), positive)
        np.add.at(misses[who], at, 1.0 - positive)
    loglik = np.zeros((len(observers), len(thresholds), len(shapes)))
    for start in range(0, len(tested), 50):  # a few levels at a time, to bound the memory
        part = slice(start, start + 50)
        z = (tested[part, None] - thresholds)[..., None] / np.exp(shapes[:, 0])
        p = probability(z, chance, shapes[:, 1])
        loglik += np.tensordot(hits[:, part], np.log(p), 1)
        loglik += np.tensordot(misses[:, part], np.log1p(-p), 1)
    best, floor = loglik.max(axis=(1, 2)), chance or 0.5
    guesses = hits.sum(axis=1) * np.log(floor) + misses.sum(axis=1) * np.log1p(-floor) - best
    loglik -= best[:, None, None]
    return np.exp(loglik, out=loglik), np.exp(guesses.clip(max=50))


def _grid(tested: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Ranks from 0 to 1 among the sorted levels and a quarter beyond, their levels, and the log spreads."""
    ranks, even = np.linspace(-0.25, 1.25, 241), np.linspace(0, 1, len(tested))
    within = np.clip(ranks, 0, 1)
    # Beyond an end, the levels go on as the last quarter of them does.
    thresholds = 2 * np.interp(within, even, tested) - np.interp(2 * within - ranks, even, tested)
    finest = np.quantile(np.diff(thresholds), 0.25)
    least = max(np.quantile(np.diff(tested), 0.25) / 4, finest)
    return ranks, thresholds, np.linspace(np.log(least), np.log(tested[-1] - tested[0]), 21)


def _pool(
    likelihood: np.ndarray, guesses: np.ndarray, log_spreads: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The prior on a curve's shape, and who guesses, by expectation maximisation.

    The group is a mixture of guessers and of observers whose log spreads are normal. `likelihood` is by
    observer and shape, and `guesses` is each observer's likelihood as a guesser.
    """
    prior, share = np.full(likelihood.shape[1], 1 / likelihood.shape[1]), 0.1
    for _ in range(200):
        evidence = likelihood @ prior + 1e-300
        weights = (1 - share) * evidence / ((1 - share) * evidence + share * guesses) + 1e-12
        pooled = (prior * ((weights / evidence) @ likelihood)).reshape(len(log_spreads), -1)
        spreads = pooled.sum(axis=1) / pooled.sum()
        apart = (log_spreads - spreads @ log_spreads) ** 2
        normal = np.exp(-apart / (2 * max(spreads @ apart, LEAST_SD**2)))
        # One imagined observer at each lapse rate keeps all of them possible.
        prior = np.outer(normal, pooled.sum(axis=0) + 1).ravel()
        prior /= prior.sum()
        share = float(np.clip(1 - weights.mean(), 0.01, 0.99))
    return prior, weights < 0.5


def _usual_thresholds(likelihood: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """How the group's thresholds are distributed over `ranks`, from a likelihood by observer and rank.

    It is a normal distribution, fitted by expectation maximisation, with a tenth spread evenly for outliers.
    """
    normal = flat = np.full(len(ranks), 1 / len(ranks))
    for _ in range(50):
        evidence = likelihood @ (0.9 * normal + 0.1 * flat) + 1e-300
        pooled = normal * ((1 / evidence) @ likelihood + 1e-12)
        pooled /= pooled.sum()
        apart = (ranks - pooled @ ranks) ** 2
        normal = np.exp(-apart / (2 * max(pooled @ apart, 0.05**2)))
        normal /= normal.sum()
    return 0.9 * normal + 0.1 * flat
