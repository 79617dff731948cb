"""The gestalt lineups, the ribbon plots and the aptitude tests."""

import numpy as np
import pandas as pd

from analysis.designs.gestalt_lineup.report import AESTHETICS
from analysis.designs.visual_aptitude.background import FACTORS
from analysis.designs.visual_aptitude.report import BLOCKS, SPATIAL
from benchmarks._calibration import clear, says
from benchmarks.calibration_cases._published import NONE, RANDOM, cases, grid, varying

RIBBONS = np.array(["common-angle", "hammock", "parallel-sets"])
QUESTIONS = [
    (part + question, n) for part in "AB" for question, n in zip("11123", (1, 2, 3, None, None), strict=True)
]


def lineups(rng: np.random.Generator, kind: str) -> pd.DataFrame:
    rows = grid(participant=108, aesthetic=sorted(AESTHETICS)).assign(trend_panel=1, cluster_panel=2)
    rows["dataset"] = np.concatenate([rng.choice(18, len(AESTHETICS), replace=False) for _ in range(108)])
    if kind == RANDOM:
        return rows.assign(chosen=rng.integers(1, 21, len(rows)))
    odds = 0.8 + varying(rng, rows, 0.8, "participant") + varying(rng, rows, 1, "dataset")
    odds += varying(rng, rows, 0.6, "dataset", "aesthetic") + rng.normal(0, 0.4, len(rows))
    odds -= 2.5 * (rows.aesthetic == "trend+error") * (kind == "effect")
    target = np.where(rng.logistic(size=len(rows)) < odds, 2, 1)
    return rows.assign(chosen=np.where(rng.random(len(rows)) < 0.83, target, 3))


def ribbons(rng: np.random.Generator, kind: str) -> pd.DataFrame:
    rows = grid(participant=54, place=len(QUESTIONS))
    later = (rows.place >= 5) * (1 + rows.participant // 3 % 2)
    rows["design"] = RIBBONS[(rows.participant + later) % 3]
    rows[["question", "statement"]] = pd.DataFrame(QUESTIONS).to_numpy()[rows.place]
    odds = 0.8 + varying(rng, rows, 0.7, "participant") + varying(rng, rows, 0.8, "place")
    odds += varying(rng, rows, 0.6, "place", "design") + varying(rng, rows, 0.4, "participant", "design")
    odds -= 1.8 * (rows.design == "parallel-sets") * (kind == "effect")
    chance = np.where(rows.statement.notna(), 1 / 3, np.where(rows.question.str[1] == "2", 1 / 24, 1 / 6))
    return rows.assign(
        correct=rng.random(len(rows)) < (chance if kind == RANDOM else 1 / (1 + np.exp(-odds)))
    )


def scores(rng: np.random.Generator, kind: str) -> pd.DataFrame:
    people = grid(participant=38)
    answers = {name: rng.choice(["yes", "no"], 38) for name in FACTORS}
    answers |= {name: rng.integers(1, 6, 38) for name in FACTORS if name.endswith("skills")}
    answers["video_games"] = rng.choice(["never", "some", "much"], 38, p=[0.6, 0.3, 0.1])
    general, own = rng.normal(size=(2, 38))
    reading = (
        0.8 * general + 0.4 * own + 1.5 * (answers["stem_major"] == "yes") - 0.75 if kind == "effect" else own
    )
    tables = []
    for test in (*SPATIAL, *BLOCKS):
        choices, ability = (20, reading) if test in BLOCKS else (5, general + rng.normal(0, 0.5, 38))
        solved = (rng.logistic(size=(38, 20)) < ability[:, None] + rng.normal(size=20)) & (kind != RANDOM)
        right = (solved | (rng.random((38, 20)) < 1 / choices)).sum(axis=1)
        tables.append(people.assign(test=test, score=right - (20 - right) / (choices - 1), **answers))
    return pd.concat(tables)


FACEOFF = {"Any aesthetic in `faceoff`": clear("faceoff")}
M1 = {"Either design in `M1`": clear("M1")}
APTITUDE = {
    "Any correlation": clear("correlation"),
    "Any background question": clear("one_factor_f"),
    "Any selected term": lambda report: sum(e.model == "selected" for e in report.estimates) > 1,
}
COMPONENT = {"A shared component": says("which is more than")}
CASES = [
    *cases(
        "gestalt-lineup",
        "108 people, 18 data sets; log odds −2.5 for one aesthetic",
        lineups,
        {RANDOM: FACEOFF, NONE: FACEOFF},
    ),
    *cases("common-angle", "54 people; log odds −1.8 for parallel sets", ribbons, {RANDOM: M1, NONE: M1}),
    *cases(
        "visual-aptitude",
        "38 people; lineups follow general ability and a STEM major",
        scores,
        {RANDOM: APTITUDE | COMPONENT, NONE: APTITUDE},
        quick=False,
    ),
]
