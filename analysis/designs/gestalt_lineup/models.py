"""The mixed models of the aesthetics against plain lineups, whatever the response."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

import pandas as pd

from analysis.methods.generalised import generalise
from analysis.methods.lineup_models import DesignFit, fit_designs
from analysis.methods.telling import Result
from analysis.report.report import Report

if TYPE_CHECKING:
    pass

OUTCOMES = ["cluster", "both", "trend", "neither"]


def fit_aesthetics(
    report: Report,
    trials: pd.DataFrame,
    response: pd.Series,
    family: Literal["gaussian", "binomial"],
    covariates: Mapping[str, pd.Series] | None = None,
) -> DesignFit:
    """Equation 5.3: the aesthetics against plain, with intercepts for participant and data set."""
    groups = trials[["participant"]].assign(dataset=_datasets(report, trials))
    return fit_designs(response, trials["aesthetic"], _order(report), groups, family, covariates)


def register(report: Report, model: str, trials: pd.DataFrame, response: pd.Series, fit: DesignFit) -> None:
    """Give `analysis.R` the model that `fit_aesthetics` fitted."""
    rows = trials[["participant"]].assign(
        dataset=_datasets(report, trials),
        aesthetic=pd.Categorical(trials["aesthetic"], fit.designs),
        y=response.astype(float),
    )
    if first := "first_trial" in fit.coef:
        rows["first_trial"] = trials["first_trial"].astype(float)
    formula = f"y ~ aesthetic{' + first_trial' * first} + (1 | participant) + (1 | dataset)"
    report.refit(model, rows, formula, "gaussian" if model == "time" else "binomial")


def against_plain(report: Report, model: str, trials: pd.DataFrame, response: pd.Series) -> dict[str, Result]:
    """The same comparison with effects that vary between data sets, for the findings to rest on."""
    items, logs = _datasets(report, trials), model == "time"
    return generalise(
        report,
        model,
        response,
        trials["aesthetic"],
        _order(report),
        items,
        "data sets",
        logs=logs,
        main=model == "faceoff",
    )


def _order(report: Report) -> list[str]:
    return sorted(
        report.trials["aesthetic"].unique(), key=lambda name: (name != "plain", name.count("+"), name)
    )


def _datasets(report: Report, trials: pd.DataFrame) -> pd.Series:
    if len(report.blocks) > 1 and "block" in trials:  # each block numbers its own data sets from 1
        return trials["block"].astype(str) + "-" + trials["dataset"]
    return trials["dataset"]
