"""The three studies of the sine illusion."""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks._calibration import clear, says
from benchmarks.calibration_cases._published import NONE, RANDOM, cases, either, grid, varying
from experiments.designs.sine_adjustment import LADDER
from experiments.study.study import single
from stimuli.gridlines.geometry import perpendicular_proxy, triangle_proxy

PRESSES, EARLY = "random presses", "no illusion, stopping early"
NEITHER = "neither proxy"


def adjustments(rng: np.random.Generator, kind: str) -> pd.DataFrame:
    rows, ladder = grid(participant=40, correction=["x", "y"], slot=6), np.array(LADDER)
    middle = rng.choice(np.flatnonzero((ladder >= 0.25) & (ladder <= 0.75)), len(rows))
    start = np.select([rows.slot == 0, rows.slot == 1], [LADDER.index(0), LADDER.index(1)], middle)
    if kind == RANDOM:
        final = rng.integers(len(ladder), size=len(rows))
    elif kind == PRESSES:
        presses = rng.integers(1, 40, len(rows))
        final = np.clip(start + 2 * rng.binomial(presses, 0.5) - presses, 0, len(ladder) - 1)
    else:
        # Stopping early is at the edge of a range about 0, which a straight line fits badly.
        stays = 0.5 + varying(rng, rows, 0.2, "participant")
        aim = np.minimum(ladder[start], 0.3) if kind == EARLY else stays * ladder[start]
        aim += 0.25 * (kind == "effect") + varying(rng, rows, 0.2, "participant", "correction")
        aim += 0.2 * rng.standard_t(4, len(rows))
        final = np.abs(aim[:, None] - ladder).argmin(axis=1)
    return rows.assign(start_w=ladder[start], final_w=ladder[final], n_adjustments=abs(final - start))


@cache
def _lengths() -> dict[tuple[str, int], list[float]]:
    sheets = single("lie-factor").experiments[0].catalog.values()
    return {(sheet["function"], sheet["set"]): sheet["d"] for sheet in sheets}


def picks(rng: np.random.Generator, kind: str) -> pd.DataFrame:
    rows = grid(participant=30, slot=11)
    other = np.where(rows.participant % 2, "exponential", "inverse")
    difficulty, second = np.where(rows.slot > 5, rows.slot - 5, rows.slot), rng.integers(2, size=len(rows))
    rows = rows.assign(function=np.where(rows.slot > 5, other, "sine"), set=2 * difficulty + second + 1)
    d = np.array([_lengths()[key] for key in zip(rows.function, rows.set, strict=True)])
    centred = (d - d.mean(axis=1, keepdims=True)) / d.min(axis=1, keepdims=True)
    # The report speaks of these sets only, so the two sets of each difficulty lean opposite ways.
    lean = rng.uniform(-0.04, 0.04, 30)[rows.participant] + 0.015 * (2 * second - 1)
    excess = (lean + 0.08 * (kind == "effect")) * (kind != RANDOM)
    chances = (1 / 6 + excess[:, None] * centred / (centred**2).sum(axis=1, keepdims=True)).clip(0)
    chosen = (np.log(chances + 1e-12) + rng.gumbel(size=d.shape)).argmax(axis=1)
    return rows.assign(chosen_d=d[np.arange(len(d)), chosen], min_d=d.min(axis=1))


def gaps(rng: np.random.Generator, kind: str) -> pd.DataFrame:
    rows = grid(participant=20, chart=72)
    turn = (rows.participant + rows.chart // 6) % 6
    grids = np.where(rows.chart // 36, "aligned", "offset")
    rows["style"] = np.select([turn % 3 == 0, turn % 3 == 1], ["default", "dotted"], grids)
    rows = rows.assign(look=turn % 3, mirrored=turn % 2 == 1, gap_flat=0.1)
    rows["gap_steep"] = (0.075 + 0.025 * (rows.chart % 6)).round(3)
    odds = 0.7 + varying(rng, rows, 0.5, "participant") + varying(rng, rows, 0.8, "chart")
    for group in ("participant", "chart"):
        odds += varying(rng, rows, 0.5, group, "look") + varying(rng, rows, 0.3, group, "mirrored")
    if kind == "effect":
        odds += 1.0 * (rows.look == 2) - 0.7 * rows.mirrored
    correct = rng.logistic(size=len(rows)) < odds * (kind != RANDOM)
    steep = np.where(rows.gap_steep == 0.1, rng.random(len(rows)) < 0.5, correct == (rows.gap_steep > 0.1))
    for proxy in ("triangle", "perpendicular"):
        rows[f"{proxy}_flat"] = 0.095
        rows[f"{proxy}_steep"] = rows.gap_steep * rng.uniform(0.45, 0.8, 72)[rows.chart]
    return rows.drop(columns="look").assign(correct=correct, chosen=np.where(steep, "steep", "flat"))


@cache
def _charts() -> pd.DataFrame:
    """The design's own charts, since their slopes decide how far the two proxies can be told apart."""
    design = single("gridlines").experiments[0]
    charts = pd.DataFrame(design.catalog.values()).drop_duplicates("chart")
    for point in ("flat", "steep"):
        at = charts[[f"gap_{point}", f"slope_bottom_{point}", f"slope_top_{point}"]].to_numpy()
        charts[f"triangle_{point}"] = [triangle_proxy(*one) for one in at]
        charts[f"perpendicular_{point}"] = [perpendicular_proxy(*one) for one in at]
    return charts


def proxies(rng: np.random.Generator, kind: str) -> pd.DataFrame:
    rows = grid(participant=10).merge(_charts(), how="cross")
    rows["style"] = rng.choice(["default", "dotted", "aligned", "offset"], len(rows))
    rows["mirrored"] = rng.random(len(rows)) < 0.5
    gap, triangle, perpendicular = (
        np.log(rows[f"{one}_steep"] / rows[f"{one}_flat"]) for one in ("gap", "triangle", "perpendicular")
    )
    # With no effect, people lean to one proxy or the other, and on average to neither.
    lean = 0.5 + 0.5 * (kind == "effect") + varying(rng, rows, 0.3, "participant")
    proxy = lean * triangle + (1 - lean) * perpendicular
    weight = 0.9 + varying(rng, rows, 0.1, "participant") - 0.2 * rows["style"].isin(["aligned", "offset"])
    odds = (gap + weight * (proxy - gap)) / 0.08 + varying(rng, rows, 0.7, "chart")
    steep = rng.logistic(size=len(rows)) < odds
    return rows.assign(correct=steep == (gap > 0), chosen=np.where(steep, "steep", "flat"))


VERDICT = {"A verdict in the findings": either(says("looked more even"), says("against the illusion"))}
SINE = {"`alpha_x`": clear("mixed", "alpha_x"), **VERDICT}
EXCESS = {"Any `excess`": either(*(clear(name, "excess") for name in ("sine", "exponential", "inverse")))}
STYLE = {"Either style": clear("style_clustered")}
PHRASES = ("chart raised", "chart lowered", "Accuracy fell", "Answers followed", "is clearly different")
ANY_SIDE = either(clear("alignment_general"), *map(says, PHRASES))
GAPS = "20 people, 72 charts; odds ratios 2.7 for gridlines, 0.5 for mirroring"
PROXY = {"One proxy over the other": clear("proxy")}
TRIANGLE = "10 people, 1,638 charts; the equal triangle, with a weight of 0.8 and a noise of 0.08"
CASES = [
    *cases(
        "sine-adjustment",
        "40 people; a weight of 0.25 from 0",
        adjustments,
        {RANDOM: SINE, PRESSES: SINE, NONE: SINE, EARLY: VERDICT},
    ),
    *cases("lie-factor", "30 people; an excess of about 0.08", picks, {RANDOM: EXCESS, NONE: EXCESS}),
    *cases("gridlines", GAPS, gaps, {RANDOM: STYLE | {"Any other finding": ANY_SIDE}}, quick=False),
    *cases("gridlines", GAPS, gaps, {NONE: STYLE}),
    *cases("gridlines", TRIANGLE, proxies, {NEITHER: PROXY}, quick=False),
]
