"""Planned outcomes, in tables that break the models' assumptions.

People use a rating scale in their own ways, the noise is skewed, and one level varies more than the others.
"""

from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from analysis.report.report import Report
from benchmarks._calibration import Case, Claim, clear
from experiments.study.analyzing import with_planned
from experiments.study.plan.settings import Plan

Effect = Callable[[pd.DataFrame], pd.Series]


def _varied(rng: np.random.Generator, rows: pd.DataFrame, group: str) -> np.ndarray:
    """What each person or item adds: to all answers, by level, and to the slopes of the covariates."""
    own, count = rows[group].to_numpy(), rows[group].max() + 1
    total = 0.6 * rng.standard_t(6, count)[own]
    for factor, spreads in (("chart", [0.25, 0.6, 0.25]), ("size", [0.2, 0.4] * 3)):
        total += (rng.normal(size=(count, len(spreads))) * spreads)[own, pd.factorize(rows[factor], True)[0]]
    for covariate in ("literacy", "clutter"):
        by_chart = rng.normal(0, 0.15, (count, 3))[own, pd.factorize(rows["chart"], True)[0]]
        total += (rng.normal(0, 0.2, count)[own] + by_chart) * rows[covariate].to_numpy()
    return total


def _answers(rng: np.random.Generator, rows: pd.DataFrame, latent: np.ndarray, scale: str) -> np.ndarray:
    person, people = rows["participant"].to_numpy(), rows["participant"].max() + 1
    noise = (rng.gumbel(size=len(rows)) - 0.58) * rng.lognormal(0, 0.3, people)[person]
    if scale == "ordinal":
        cuts = np.sort(np.array([-2, -1, 0.4, 1.5]) * rng.lognormal(0, 0.3, (people, 1)), axis=1)
        return 1 + ((latent + noise)[:, None] > cuts[person]).sum(axis=1)
    return latent + noise > -0.4 if scale == "binary" else latent + noise


def _case(
    name: str,
    said: str,
    effect: Effect,
    claims: Mapping[str, Claim],
    *,
    people: int = 40,
    items: int = 10,
    charts: str = "ab",
    sizes: str = "x",
    keep: Effect | None = None,
    at_random: bool = False,
    **outcome: Any,
) -> Case:
    """`literacy` is a skewed score of the person, and `clutter` varies from trial to trial."""
    factors = ["chart", "size"][: 1 + (len(sizes) > 1)]
    plan = Plan.model_validate({"outcomes": [{"name": "y", "factors": factors, **outcome}]})

    def table(seed: int, present: bool) -> pd.DataFrame:
        rng, names = np.random.default_rng(seed), ["participant", "item", "chart", "size"]
        rows = pd.DataFrame(product(range(people), range(items), charts, sizes), columns=names)
        rows = rows[keep(rows)] if keep else rows
        literacy = (rng.gamma(4, 0.5, people) - 2)[rows["participant"]]
        rows = rows.assign(literacy=literacy, clutter=rng.normal(size=len(rows)))
        latent = present * effect(rows).to_numpy(float)
        if not at_random:
            latent += _varied(rng, rows, "participant") + _varied(rng, rows, "item")
        return rows.assign(y=_answers(rng, rows, latent, outcome["scale"]))

    def analyze(rows: pd.DataFrame) -> Report:
        return with_planned([], rows, plan)[0]

    return Case(f"plan, {name}", f"{people} people, {items} items; {said}", table, analyze, claims)


def _at(chart: str, size: float, only: str = "") -> Effect:
    return lambda rows: size * ((rows["chart"] == chart) & rows["size"].str.startswith(only))


def _between(rows: pd.DataFrame) -> pd.Series:
    return rows["participant"] % 2 == (rows["chart"] == "b")


def _own_items(rows: pd.DataFrame) -> pd.Series:
    return rows["item"] % 6 == pd.factorize(rows["size"])[0]


_ANY_RATIO = {"any comparison": clear("y", "ratio:*")}
_B = "ratio:chart=b vs a"
CASES = [
    _case(
        "ordinal, 3 x 2",
        "one chart and size gain 2.4",
        _at("b", 2.4, "y"),
        {**_ANY_RATIO, "interaction": clear("y", "test:chart:size")},
        items=8,
        charts="abc",
        sizes="xy",
        scale="ordinal",
    ),
    _case(
        "ordinal, between people",
        "a gain of 1.2",
        _at("b", 1.2),
        {"b against a": clear("y", _B)},
        people=60,
        keep=_between,
        scale="ordinal",
    ),
    _case(
        "ordinal, random answers",
        "a gain of 0.3",
        _at("b", 0.3),
        _ANY_RATIO,
        charts="abc",
        at_random=True,
        scale="ordinal",
    ),
    _case(
        "simple effects, binary",
        "a gain of 1.4 at one size",
        _at("b", 1.4, "x"),
        {"at that size": clear("y", f"{_B} | size=x"), "at any size": clear("y", "ratio:*")},
        sizes="xyz",
        scale="binary",
        within="size",
    ),
    _case(
        "simple effects, two items each",
        "a gain of 3 at one size",
        _at("b", 3, "x"),
        {
            "any, for items in general": clear("y_general", "ratio:*"),
            "interaction, for items in general": clear("y_general", "test:chart:size"),
        },
        people=80,
        items=12,
        sizes="uvwxyz",
        keep=_own_items,
        scale="ordinal",
        within="size",
    ),
    _case(
        "pairs, number",
        "a gain of 1",
        _at("b", 1),
        {"c against b": clear("y", "difference:chart=c vs b"), "any pair": clear("y", "difference:*")},
        charts="abc",
        scale="number",
        contrasts="pairs",
    ),
    *(
        _case(
            f"covariates, {scale}",
            "slopes of 0.5",
            lambda rows: 0.5 * (rows["literacy"] + rows["clutter"]),
            {"of the person": clear("y", "slope:literacy"), "of the trial": clear("y", "slope:clutter")},
            people=60,
            scale=scale,
            covariates=["literacy", "clutter"],
        )
        for scale in ("number", "ordinal")
    ),
    *(
        _case(
            f"moderator, {scale}, {layout} people",
            "slopes that differ by 0.8",
            lambda rows: 0.8 * rows["literacy"] * (rows["chart"] == "b"),
            {"interaction": clear("y", "test:chart:literacy")},
            people=people,
            keep=keep,
            scale=scale,
            moderators=["literacy"],
        )
        for scale, layout, people, keep in (
            ("ordinal", "within", 40, None),
            ("number", "between", 120, _between),
        )
    ),
]
