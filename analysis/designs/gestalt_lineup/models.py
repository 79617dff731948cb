"""The paper's mixed models of the aesthetics against plain lineups (VanderPlas 2015, equation 5.3)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from analysis.errors import NotEstimable
from analysis.methods.comparisons import generalise
from analysis.methods.effects import Effect
from analysis.methods.factors import numbered_by_block
from analysis.models.families import BINARY, LOG
from analysis.models.intervals import Interval, t_interval
from analysis.models.layout import MOST_LOG_ODDS
from analysis.models.mixed import MixedFit, fit_mixed
from analysis.models.multiplicity import letters, tukey_p_values
from analysis.report.report import Estimate, Report

OUTCOMES = ["cluster", "both", "trend", "neither"]


@dataclass(frozen=True)
class DesignFit:
    """A fit whose terms are "intercept", each design against the first, and any covariates."""

    designs: list[str]
    coef: pd.Series
    vcov: pd.DataFrame
    mixed: MixedFit

    def record(self, report: Report, model: str, term: str, label: str, **how: Any) -> Estimate:
        """Record one coefficient, with Wald's interval."""
        se = np.sqrt(self.vcov.loc[term, term])
        return report.estimate(model, term, self.coef[term], se, label=label, **how)

    def against_first(self) -> tuple[pd.Series, pd.DataFrame]:
        """Every design's effect and their covariance, the first's being zero."""
        others = self.designs[1:]
        covariance = self.vcov.loc[others, others].reindex(self.designs, columns=self.designs, fill_value=0.0)
        return self.coef[others].reindex(self.designs, fill_value=0.0), covariance

    def odds_ratios(self) -> dict[str, Interval]:
        """Each design's odds ratio against the first, from the greatest down."""
        effects, covariance = self.against_first()
        order = effects.sort_values(ascending=False).index
        return {one: t_interval(effects[one], covariance[one][one] ** 0.5, np.inf).exp() for one in order}

    def record_spreads(self, report: Report, model: str) -> None:
        for group, plural in (("participant", "participants"), ("dataset", "data sets")):
            report.estimate(model, f"sd_{group}", self.mixed.sd(group), label=f"SD between {plural}")
        if self.mixed.singular:
            report.text("A spread was estimated as zero, as often happens in a small sample.")

    def letters(self) -> pd.Series:
        """Letters for the designs from the least effect up: those that share one do not differ at 5%."""
        effects, covariance = self.against_first()
        order = effects.sort_values().index
        tests = tukey_p_values(effects[order].to_numpy(), covariance.loc[order, order].to_numpy())
        return pd.Series(letters(len(order), [pair for pair, p in tests.items() if p < 0.05]), order)


def fit_aesthetics(
    report: Report,
    trials: pd.DataFrame,
    response: pd.Series,
    family: Literal["gaussian", "binomial"],
    covariates: Mapping[str, pd.Series] = {},
    refit_as: str = "",
) -> DesignFit:
    """Fit `response` on the aesthetics and covariates, with crossed intercepts for participant and data set.

    With `refit_as`, `analysis.R` fits the same model under that name.
    """
    design, order = trials["aesthetic"], _order(report)
    groups = trials[["participant"]].assign(dataset=numbered_by_block(report, trials, "dataset"))
    designs = [name for name in order if (design == name).any()]
    if len(designs) < 2:
        raise NotEstimable("there are answers for fewer than two designs.")
    if designs[0] != order[0]:
        raise NotEstimable(f"there are no answers for {order[0]}, which the others are compared with.")
    if single := [name for name in groups if groups[name].nunique() < 2]:
        raise NotEstimable(f"there is only one {single[0]} so far.")
    names = ["intercept", *designs[1:], *covariates]
    if len(response) <= len(names) + groups.nunique().sum():
        raise NotEstimable(f"{len(response)} trials are too few for this model.")
    # A formula would read the colon in a covariate's name as an interaction.
    columns = {re.sub(r"\W", "_", name): values.astype(float) for name, values in covariates.items()}
    rows = groups.assign(aesthetic=pd.Categorical(design, designs), y=response.astype(float), **columns)
    formula = " + ".join(["y ~ aesthetic", *columns, "(1 | participant)", "(1 | dataset)"])
    fit = fit_mixed(rows, formula, family)
    if family == "binomial" and max(fit.coef.abs().max(), *map(fit.sd, groups)) > MOST_LOG_ODDS:
        raise NotEstimable("the answers are so few or uniform that the odds run off to 0 or infinity.")
    if refit_as:
        report.refit(refit_as, rows, formula, family)
    return DesignFit(designs, fit.coef.set_axis(names), pd.DataFrame(fit.vcov.to_numpy(), names, names), fit)


def against_plain(report: Report, model: str, trials: pd.DataFrame, y: pd.Series) -> dict[str, Effect]:
    """Make the same comparison with effects that vary between data sets, for the findings to rest on."""
    items, order = numbered_by_block(report, trials, "dataset"), _order(report)
    kind, main = LOG if model == "time" else BINARY, model == "faceoff"
    return generalise(report, model, y, trials["aesthetic"], order, items, "data sets", kind=kind, main=main)


def _order(report: Report) -> list[str]:
    return sorted(
        report.trials["aesthetic"].unique(), key=lambda name: (name != "plain", name.count("+"), name)
    )
