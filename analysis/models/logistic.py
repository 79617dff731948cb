"""Plain logistic regression, with intervals that treat trials as independent or as clustered."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from analysis.errors import NotEstimable
from analysis.models.intervals import Interval


@dataclass(frozen=True)
class LogisticFit:
    coef: pd.Series
    vcov: pd.DataFrame
    critical: float
    """Standard errors to either side of a 95% interval."""
    clustered: "LogisticFit | None" = None
    """The same fit with the sandwich covariance, given two clusters or more."""

    @property
    def robust(self) -> "LogisticFit":
        """The clustered fit where there is one."""
        return self.clustered or self

    def term(self, name: str) -> Interval:
        return self._delta(self.coef[name], {name: 1})

    def quotient(self, above: str | None, below: str, shift: float = 0, sign: int = 1) -> Interval:
        """(shift + sign × one coefficient) / another, with its interval by the delta method."""
        divisor = self.coef[below]
        if abs(divisor) < 1e-9:
            raise NotEstimable(f"the answers do not change with {below}.")
        value = (shift + (sign * self.coef[above] if above else 0)) / divisor
        return self._delta(value, {below: -value / divisor} | ({above: sign / divisor} if above else {}))

    def _delta(self, value: float, gradient: Mapping[str, float]) -> Interval:
        slope = pd.Series(gradient).reindex(self.coef.index, fill_value=0.0)
        se = float(np.sqrt(max(slope @ self.vcov @ slope, 0)))
        return Interval(float(value), se, value - self.critical * se, value + self.critical * se)


def fit_logistic(outcome: pd.Series, terms: pd.DataFrame, clusters: pd.Series | None = None) -> LogisticFit:
    """Maximum likelihood on the columns of `terms`, to which no intercept is added.

    Clustered intervals use Liang and Zeger's sandwich with the usual small-sample factor, and Student's t on
    one degree of freedom fewer than there are clusters.
    """
    from statsmodels.discrete.discrete_model import Logit
    from statsmodels.stats.sandwich_covariance import cov_cluster

    y, x, names = outcome.to_numpy(float), terms.to_numpy(float), terms.columns
    if len(y) <= len(names):
        raise NotEstimable("there are too few trials.")
    if np.linalg.matrix_rank(x) < len(names):
        raise NotEstimable("the data cannot tell the model's terms apart.")
    separated = NotEstimable("in some condition every answer is the same, so its odds have no finite value.")
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # separation shows below, as a fit that never settles
            result = Logit(y, x, check_rank=False).fit(disp=False, maxiter=25)
    except np.linalg.LinAlgError:
        raise separated from None
    if not result.mle_retvals["converged"] or not np.all(np.isfinite(result.bse)):
        raise separated
    coef, clustered = pd.Series(result.params, names), None
    if clusters is not None and (count := clusters.nunique(dropna=False)) > 1:
        sandwich = cov_cluster(result, pd.factorize(clusters, use_na_sentinel=False)[0])
        clustered = LogisticFit(coef, pd.DataFrame(sandwich, names, names), stdtrit(count - 1, 0.975))
    return LogisticFit(coef, pd.DataFrame(result.cov_params(), names, names), ndtri(0.975), clustered)
