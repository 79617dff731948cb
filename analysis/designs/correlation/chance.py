"""Testing whether answers beat guessing. A guesser's JNDs also fall as r rises, since r = 1 is a ceiling."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from analysis.models.intervals import mean_interval, p_towards
from analysis.report.report import Estimate, Report

STAIRCASE = {
    "start": 0.1,
    "step_down": 0.01,
    "step_up": 0.03,
    "window": 24,
    "criterion": 0.25,
    "max_trials": 50,
}
"""The paper's rules, for a table that comes without its study file."""
LEAST_DIFFERENCE = 0.01
GUESSERS = 2000


def against_guessing(report: Report, design: str) -> Estimate:
    """Record the share of right choices or, for a table of thresholds, each JND over a guesser's."""
    has_choices = report.optional(correct="flag")
    rows = report.trials[report.trials["design"] == design]
    if has_choices and rows["correct"].notna().any():
        rows = rows.dropna(subset="correct")
        values, null, side = rows["correct"].astype(float), 0.5, 1
        term, label = "accuracy", "Share of right choices (0.5 by guessing)"
    else:
        rows = rows.dropna(subset="jnd")
        values, null, side = rows["jnd"] / _guessed(rows, report.settings), 1, -1
        term, label = "jnd_over_guessing", "JND as a share of a guesser's"
    own = values.groupby(rows["participant"]).mean()
    p = p_towards(own, side, null) if len(own) > 1 else None
    return report.estimate(design, term, *mean_interval(own), label=label, null=null, p=p, family="guessing")


def _guessed(rows: pd.DataFrame, settings: Mapping[str, Any]) -> pd.Series:
    rules = {name: settings.get(name, default) for name, default in STAIRCASE.items()}
    room = rows["base_r"].where(rows["approach"] == "below", 1 - rows["base_r"]).round(2)
    return room.map({most: guessed_jnd(most, **rules) for most in room.unique()})


@lru_cache(maxsize=256)
def guessed_jnd(
    most: float,
    start: float,
    step_down: float,
    step_up: float,
    window: int,
    criterion: float,
    max_trials: int,
) -> float:
    """The mean JND of simulated guessers, on a staircase whose difference cannot pass `most`."""
    steps = np.random.default_rng(0).choice([-step_down, step_up], (max_trials, GUESSERS))
    levels, jnd = np.empty_like(steps), np.full(GUESSERS, np.nan)
    for trial in range(max_trials):
        level = levels[trial - 1] + steps[trial] if trial else start
        levels[trial] = np.clip(level, LEAST_DIFFERENCE, max(most, LEAST_DIFFERENCE))
        if trial + 1 >= window:
            thirds = levels[trial + 1 - window : trial + 1].reshape(3, -1, GUESSERS)
            between, within = thirds.mean(axis=1).var(axis=0, ddof=1), thirds.var(axis=1, ddof=1).mean(axis=0)
            ends = np.isnan(jnd) & ((between <= criterion * within + 1e-12) | (trial + 1 == max_trials))
            jnd[ends] = thirds.mean(axis=(0, 1))[ends]
    return float(jnd.mean())
