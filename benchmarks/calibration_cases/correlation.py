"""The two studies of correlation in scatterplots."""

import numpy as np
import pandas as pd

from benchmarks._calibration import clear, says
from benchmarks.calibration_cases._published import NONE, RANDOM, cases, grid, varying
from experiments.trials.methods.staircase import Staircase

THRESHOLDS = "random answers, as thresholds"


def jnds(rng: np.random.Generator, kind: str) -> pd.DataFrame:
    rows = grid(participant=10, design=["a", "b"], base_r=[0.3, 0.5, 0.7], approach=["above", "below"])
    if kind in (RANDOM, THRESHOLDS):
        rows = rows[(rows.design == "a") | (kind == RANDOM)]
        rooms = np.where(rows.approach == "above", 1 - rows.base_r, rows.base_r)
        runs = [_guessed(rng, round(100 * room), kind == THRESHOLDS) for room in rooms]
        if kind == THRESHOLDS:
            return rows.assign(jnd=[jnd for jnd, _ in runs])
        rows = rows.assign(correct=[answers for _, answers in runs], jnd=[jnd for jnd, _ in runs])
        trials = rows.explode("correct")
        return trials.assign(difference=0.1, jnd=trials.jnd.mask(trials.index.duplicated("last")))
    # With no effect the designs' lines cross at r = 0.5: unlike k, and equal JNDs.
    k = np.where(rows.design == "a", 0.15, 0.25)
    middle = 0.12 * np.where((rows.design == "b") & (kind == "effect"), 1.5, 1)
    jnd = (middle + k * (0.5 - rows.base_r)) / (1 + np.where(rows.approach == "above", k, -k) / 2)
    noise = varying(rng, rows, 0.25, "participant") + varying(rng, rows, 0.15, "participant", "design")
    noise += varying(rng, rows, 0.15, "participant", "base_r") + rng.normal(0, 0.2, len(rows))
    return rows.assign(jnd=jnd * np.exp(noise))


def _guessed(rng: np.random.Generator, room: int, stops_early: bool) -> tuple[float, list[bool]]:
    """The JND and the answers of someone who guesses their way through the real staircase."""
    staircase = (
        Staircase(10, 1, room) if stops_early else Staircase(10, 1, room, max_trials=24, criterion=None)
    )
    answers = (rng.random(50) < 0.5).tolist()
    levels = [staircase.first]
    while not staircase.finished(levels):
        levels.append(staircase.after(levels[-1], answers[len(levels) - 1]))
    return staircase.threshold(levels) / 100, answers[: len(levels)]


def bisections(rng: np.random.Generator, kind: str) -> pd.DataFrame:
    people, tables = 30, []
    own = rng.normal(0, 0.04, (people, 1))
    for design, shift in (("a", 0.05), ("b", 0.15)):
        # With no effect both designs look smaller than they are, by amounts that are equal on average.
        lean = (shift if kind == "effect" else 0.1 * (kind == NONE)) + own + rng.normal(0, 0.04, (people, 1))
        found = {0.0: np.zeros((people, 1)), 1.0: np.ones((people, 1))}
        for g, half in ((0.5, 0.5), (0.25, 0.25), (0.75, 0.25)):
            place = 0.5 + lean + rng.normal(0, 0.08, (people, 4))
            place = rng.random(place.shape) if kind == RANDOM else place.clip(0, 1)
            r = found[g - half] + place * (found[g + half] - found[g - half])
            found[g] = r.mean(axis=1, keepdims=True)
            tables.append(grid(participant=people, repeat=4).assign(design=design, g=g, r=r.ravel()))
    return pd.concat(tables)


LAW = {"The law, in the findings": says("It follows k(1/b")}
UNLIKE = {"Designs differ": says("a clear difference")}
SMALLER = {"Underestimation": says("look smaller")}
CASES = [
    *cases(
        "correlation-jnd",
        "10 people; k of 0.15 and 0.25, and one JND 1.5 times the other",
        jnds,
        {RANDOM: LAW | UNLIKE, THRESHOLDS: LAW, NONE: UNLIKE},
    ),
    *cases(
        "correlation-bisection",
        "30 people; halfway is set at 0.55 and 0.65",
        bisections,
        {
            RANDOM: SMALLER | UNLIKE,
            "true perception": SMALLER,
            NONE: {"Designs differ": clear("b", "b_difference")},
        },
    ),
]
