"""The statistics of `visual-aptitude`, on tables with one row a participant."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from analysis.errors import NotEstimable
from analysis.models.intervals import correlation, varies
from analysis.models.multiplicity import ALPHA

SHUFFLES = 999


def split_half(trials: pd.DataFrame) -> float:
    """Spearman and Brown's reliability 2r/(1 + r) of odd against even items; NaN where r is not positive."""
    halves = trials.groupby(["participant", trials["item"] % 2])["score"].sum().unstack(fill_value=0)
    if halves.shape[1] != 2:
        return math.nan
    try:
        r, *_ = correlation(halves.iloc[:, 0], halves.iloc[:, 1])
    except NotEstimable:
        return math.nan
    return 2 * r / (1 + r) if r > 0 else math.nan


def principal_components(scores: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame, pd.DataFrame]:
    """The variances, loadings and participants' scores of the components of the correlation matrix.

    Signs are arbitrary, so each component is turned to make its largest loading positive. Tests on which
    everyone has the same score are left out.
    """
    scores = scores.dropna()
    if len(scores) <= scores.shape[1] + 1:
        raise NotEstimable(
            f"it needs {scores.shape[1] + 2} participants with every score, and there are {len(scores)}."
        )
    scores = scores[[name for name in scores if varies(scores[name])]]
    if scores.shape[1] < 2:
        raise NotEstimable("it needs two tests whose scores vary.")
    standard = (scores - scores.mean()) / scores.std()
    _, singular, axes = np.linalg.svd(standard.to_numpy(), full_matrices=False)
    axes *= np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]
    names = [f"PC{n + 1}" for n in range(len(axes))]
    loadings = pd.DataFrame(axes.T, index=scores.columns, columns=names)
    return pd.Series(singular**2 / (len(scores) - 1), index=names), loadings, standard @ loadings


def shared_variance_p(scores: pd.DataFrame) -> float:
    """How often the first component is as large when each test's scores are shuffled among the people."""
    standard = ((scores - scores.mean()) / scores.std()).sort_index().to_numpy()
    tables = np.repeat(standard[None], 1 + SHUFFLES, axis=0)
    tables[1:] = np.random.default_rng(0).permuted(tables[1:], axis=1)
    first = np.linalg.eigvalsh(tables.transpose(0, 2, 1) @ tables)[:, -1]
    return float(np.mean(first >= first[0] - 1e-9))


def one_factor(scores: pd.Series, levels: pd.Series) -> dict[str, float] | None:
    """One-way analysis of variance, or None if there is one level or no variation within levels."""
    rows = pd.DataFrame({"score": scores, "level": levels}).dropna()
    groups = [own for _, own in rows.groupby("level")["score"]]
    if len(groups) < 2 or not any(map(varies, groups)):
        return None
    f, p = stats.f_oneway(*groups)
    return {"n": len(rows), "df": len(groups) - 1, "F": f, "p": p}


def backward_aic(y: pd.Series, terms: Mapping[str, pd.DataFrame]) -> tuple[Any, list[tuple[str, float]]]:
    """Drop whole terms from a linear model while that lowers AIC: the last fit, and each step's AIC."""
    kept = _distinct(y, terms)
    steps = [("", _fit(y, terms, kept).aic)]
    while kept:
        without = {name: fit.aic for name, fit in _each_dropped(y, terms, kept).items()}
        dropped = min(without, key=without.__getitem__)
        if without[dropped] >= steps[-1][1]:
            break
        kept.remove(dropped)
        steps.append((dropped, without[dropped]))
    return _fit(y, terms, kept), steps


def backward_tests(y: pd.Series, terms: Mapping[str, pd.DataFrame]) -> tuple[Any, list[str]]:
    """Drop the weakest term until each has p < 0.05 / the number offered: the last fit, and its terms.

    AIC keeps a useless term one time in six. This keeps any at all about one time in twenty.
    """
    kept = _distinct(y, terms)
    offered = len(kept)
    while kept:
        full = _fit(y, terms, kept)
        p = {name: full.compare_f_test(fit)[1] for name, fit in _each_dropped(y, terms, kept).items()}
        if max(p.values()) < ALPHA / offered:
            break
        kept.remove(max(p, key=p.__getitem__))
    return _fit(y, terms, kept), kept


def _distinct(y: pd.Series, terms: Mapping[str, pd.DataFrame]) -> list[str]:
    """Return the terms, less any that repeats earlier ones and so has no coefficient of its own."""
    kept: list[str] = []
    for name in terms:
        x = np.column_stack([np.ones(len(y)), *(terms[one] for one in (*kept, name))])
        if np.linalg.matrix_rank(x) == x.shape[1]:
            kept.append(name)
    return kept


def _each_dropped(y: pd.Series, terms: Mapping[str, pd.DataFrame], kept: list[str]) -> dict[str, Any]:
    return {name: _fit(y, terms, [other for other in kept if other != name]) for name in kept}


def _fit(y: pd.Series, terms: Mapping[str, pd.DataFrame], names: list[str]) -> Any:
    """Fit `y` by least squares on an intercept and the named terms, each of one column or several."""
    from statsmodels.regression.linear_model import OLS

    fit = OLS(
        y, pd.concat([pd.Series(1.0, y.index, name="(Intercept)"), *map(terms.get, names)], axis=1)
    ).fit()
    if fit.ssr < 1e-12:
        raise NotEstimable("the predictors fit the scores exactly.")
    return fit
