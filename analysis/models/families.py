"""The kinds of outcome that a model can have: numbers, logarithms, binary answers and ordered categories."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Family:
    """How an outcome is modelled, and how its effects are named."""

    scale: str
    """Its name in an analysis plan."""
    likelihood: Literal["gaussian", "binomial", "ordinal"]
    model: str
    """The name of its model, for a sentence."""
    effect: str
    """What a comparison of two conditions gives."""
    logs: bool = False
    """Whether the logarithms of the answers are modelled."""

    @property
    def odds(self) -> bool:
        """Whether the answers are categories, and the model is in log odds."""
        return self.likelihood != "gaussian"

    @property
    def ratios(self) -> bool:
        """Whether effects are reported as ratios, which are exp() of the model's differences."""
        return self.logs or self.odds

    def modelled(self, answers: np.ndarray) -> np.ndarray:
        """The answers as the model takes them, with NaN for any that it cannot take."""
        if self.likelihood == "binomial" and not np.isin(answers[np.isfinite(answers)], [0, 1]).all():
            raise ValueError("A binary outcome may hold only true and false, or 1 and 0.")
        return np.log(np.where(answers > 0, answers, np.nan)) if self.logs else answers

    def means(self, answers: pd.Series, by: list[pd.Series | pd.Index]) -> pd.Series:
        """The mean of the answers in each group, which is geometric if their logarithms are modelled."""
        return np.exp(np.log(answers).groupby(by).mean()) if self.logs else answers.groupby(by).mean()


NUMBER = Family("number", "gaussian", "linear", "difference")
LOG = Family("log", "gaussian", "linear", "ratio", logs=True)
BINARY = Family("binary", "binomial", "logistic", "odds ratio")
ORDINAL = Family("ordinal", "ordinal", "cumulative logit", "odds ratio")
SHARES = replace(NUMBER, effect="difference in shares")
"""What stands in for BINARY where a condition has no odds."""
FAMILIES = {family.scale: family for family in (NUMBER, LOG, BINARY, ORDINAL)}
