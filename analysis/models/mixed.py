"""Mixed models from a formula. This is the only module that knows glmm, which some platforms lack."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from analysis.errors import NotEstimable

_RANDOM_TERM = re.compile(r"\([^()|]+\|\s*(\w+)\s*\)")


@dataclass(frozen=True)
class MixedFit:
    """A converged fit. Terms are named as lme4 names them: "(Intercept)", "x", "factorlevel"."""

    coef: pd.Series
    se: pd.Series
    vcov: pd.DataFrame
    random: Mapping[str, np.ndarray]
    """The covariance matrix of each grouping factor's effects."""
    sigma: float
    """The residual standard deviation of a linear model."""
    singular: bool
    """Whether a variance was estimated as zero, or a correlation as ±1."""
    loglik: float

    def sd(self, group: str) -> float:
        """The standard deviation of a grouping factor's intercepts."""
        return float(np.sqrt(self.random[group][0, 0]))


def fit_mixed(
    data: pd.DataFrame | Mapping[str, Any], formula: str, family: Literal["gaussian", "binomial"] = "gaussian"
) -> MixedFit:
    """Fit an lme4-style formula by REML, or by Laplace's approximation if `family` is "binomial".

    Every random term needs an intercept. A pandas Categorical's first level is the reference.

    The result has the fixed effects in `coef`, their standard errors in `se` and their covariances in `vcov`.
    `sigma` is the residual standard deviation, `sd(group)` is that of a grouping factor's intercepts, and
    `singular` says whether a variance was estimated as zero or a correlation as ±1.
    """
    try:
        import glmm
    except ImportError:
        raise NotEstimable(
            "this model needs the glmm package, which is not installed (it has no wheel for Intel Macs or "
            "ARM Linux). Export the trials and analyse them on another machine."
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the result's flags say the same
            fit = glmm.fit(
                data, _largest_first(data, formula), family, satterthwaite=False, wald_se="hessian"
            )
    except (ValueError, RuntimeError) as error:
        raise NotEstimable(f"the data are too few or too uniform for this model ({error}).") from None
    if not fit.converged:
        raise NotEstimable("the fit did not converge; there may be too little data.")
    if np.any(fit.aliased) or not np.all(np.isfinite(fit.se)):
        raise NotEstimable("the data cannot tell the model's terms apart.")
    if family == "binomial" and np.max(fit.se) > 25:
        raise NotEstimable("in some condition every answer is the same, so its odds have no finite estimate.")
    random = {}
    for index, (group, _terms) in enumerate(fit.re_groups):
        with np.errstate(invalid="ignore"):  # a spread of 0 has no correlation
            sd, correlation = (np.asarray(part, dtype=float) for part in fit.stddev_corr(index))
        random[group] = np.nan_to_num(correlation) * np.outer(sd, sd)
    if len(random) < formula.count("|"):
        raise NotEstimable("a grouping factor has a single level, so its spread is unknown.")
    names = list(fit.names)
    return MixedFit(
        coef=pd.Series(fit.beta, index=names),
        se=pd.Series(fit.se, index=names),
        vcov=pd.DataFrame(np.asarray(fit.vcov), index=names, columns=names),
        random=random,
        sigma=float(np.sqrt(fit.dispersion)),
        singular=bool(fit.singular),
        loglik=float(fit.loglik),
    )


def _largest_first(data: pd.DataFrame | Mapping[str, Any], formula: str) -> str:
    """The formula with its random terms in falling order of their factors' levels.

    glmm sorts them so itself. But when such a fit fails, it panics as it undoes the sort, and prints that.
    """
    terms = list(_RANDOM_TERM.finditer(formula))
    if len(terms) < 2 or any(term[1] not in data for term in terms):
        return formula
    ordered = iter(sorted(terms, key=lambda term: -pd.Series(data[term[1]]).nunique()))
    return _RANDOM_TERM.sub(lambda _: next(ordered)[0], formula)
