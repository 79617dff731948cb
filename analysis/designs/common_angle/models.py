"""Hofmann and Vendettuoli's (2013) mixed models M1 and M2, and their tests of each question."""

import math
from collections.abc import Mapping
from functools import partial
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analysis.designs.common_angle.shared import NAMES, designs_in
from analysis.errors import NotEstimable, nonempty
from analysis.methods.comparisons import BORROWED_P, OWN_ODDS, borrowed_p, generalise, in_brief
from analysis.methods.effects import Effect
from analysis.models.mixed import MixedFit, fit_mixed
from analysis.report.report import Report

PUBLISHED_M1 = {"intercept": 1.72, "hammock": -0.86, "parallel-sets": -1.31}
PUBLISHED_M2 = {
    **{"intercept": 2.68, "hammock": -1.06, "parallel-sets": -0.57},
    **{"A2": -1.85, "A3": -1.11, "B1": 0.55, "B2": -1.69, "B3": -1.31},
    **{"A2:hammock": -3.29, "A3:hammock": -2.61, "B1:hammock": -0.26, "B2:hammock": 1.03, "B3:hammock": 1.97},
    **{"A2:parallel-sets": -3.03, "A3:parallel-sets": -2.60, "B1:parallel-sets": -0.81},
    **{"B2:parallel-sets": -3.48, "B3:parallel-sets": -0.62},
}
M1, M2 = "correct ~ design + (1 | participant)", "correct ~ 0 + cell + (1 | participant)"
MAX_QUESTIONS, MAX_TESTED = 30, 60

Cell = tuple[str, str]
"""A question and a design."""


def designs_compared(report: Report, asked: pd.DataFrame) -> dict[str, Effect]:
    """M1's comparison, with effects that vary by participant and by question."""
    order = designs_in(asked)
    effects = generalise(
        report, "M1", asked["correct"], asked["design"], order, asked["item"], "questions", main=True
    )
    for design, effect in effects.items():
        verb = {
            1: "were read more accurately than",
            -1: "were read less accurately than",
            0: "did not clearly differ in accuracy from",
        }[effect.estimate.side]
        report.finding(
            f"{NAMES[design].capitalize()} {verb} {NAMES[order[0]]} ({in_brief(effect)}).{effect.scope}"
        )
    return effects


def model_m1(report: Report, asked: pd.DataFrame, effects: Mapping[str, Effect]) -> MixedFit:
    reference, *others = designs_in(asked)
    nonempty(others, "it needs answers on two designs or more.")
    rows = asked[["correct", "participant"]].copy()
    rows["design"] = pd.Categorical(asked["design"], [reference, *others])
    fit = fit_mixed(rows, M1, "binomial")
    report.refit("M1", rows, M1, "binomial")
    report.text(f"{BORROWED_P.format('questions')} {OWN_ODDS} They are given as logarithms.")
    published = PUBLISHED_M1 if reference == "common-angle" else {}
    if published:
        report.text("The published fit marked question A2 by a wrong key, and had other counts in part B.")
    label = f"Log odds of a right answer on {NAMES[reference]}"
    intercept, *gaps = zip(fit.coef, fit.se, strict=True)
    report.estimate("M1", "intercept", *intercept, label=label, published=published.get("intercept"))
    record = partial(report.estimate, "M1", main=True, null=0, family="M1")
    for design, gap in zip(others, gaps, strict=True):
        label = f"{NAMES[design].capitalize()} against {NAMES[reference]}: log odds ratio of a right answer"
        label += " (0 is no difference)"
        record(design, *gap, label=label, published=published.get(design), p=borrowed_p(effects, design))
    report.estimate("M1", "sd_participant", fit.sd("participant"), label="Spread of participants' skill")
    return fit


def model_m2(report: Report, asked: pd.DataFrame, simpler: MixedFit) -> None:
    """M2 gives each cell its own log odds, so it is fitted by cell and turned into the paper's terms.

    A cell in which all answers are alike has infinite log odds, where it adds nothing to the likelihood.
    Leaving it out gives the other cells' estimates, and only the terms that involve it are lost.
    """
    (first, *questions), (reference, *designs) = sorted(set(asked["question"])), designs_in(asked)
    if not 1 <= len(questions) < MAX_QUESTIONS:
        raise NotEstimable(f"it needs 2 to {MAX_QUESTIONS} questions.")
    means = asked.groupby(["question", "design"])["correct"].mean()
    cells = means.index[(means > 0) & (means < 1)]
    if len(cells) < 2:
        raise NotEstimable("nearly every question has only right or only wrong answers on each design.")
    codes = cells.get_indexer(pd.MultiIndex.from_frame(asked[["question", "design"]]))
    rows = asked.assign(cell=pd.Categorical.from_codes(codes, cells.map(" on ".join)))[codes >= 0]
    fit = fit_mixed(rows[["correct", "cell", "participant"]], M2, "binomial")
    comment = "M2, with a term for each question on each design whose answers are not all alike."
    report.refit("M2", rows, M2, "binomial", comment=comment)
    if alike := [f"{question} on {NAMES[design]}" for question, design in means.index.difference(cells)]:
        report.text(
            f"Every answer was right, or every answer wrong, for {', '.join(alike)}. Terms that involve "
            "these have no finite estimate, and are left out."
        )
    published = PUBLISHED_M2 if (first, reference) == ("A1", "common-angle") else {}

    def record(model: str, term: str, label: str, weights: Mapping[Cell, int]) -> None:
        if all(cell in cells for cell in weights):
            contrast = np.array([weights.get(cell, 0) for cell in cells])
            se = math.sqrt(contrast @ fit.vcov.to_numpy() @ contrast)
            known = published.get(term) if model == "M2" else None
            report.estimate(model, term, contrast @ fit.coef.to_numpy(), se, label=label, published=known)

    base = (first, reference)
    record("M2", "intercept", f"Log odds on {first}, {NAMES[reference]}", {base: 1})
    for design in designs:
        record("M2", design, f"Design: {NAMES[design]}", {(first, design): 1, base: -1})
    for question in questions:
        record("M2", question, f"Question: {question}", {(question, reference): 1, base: -1})
    for question, design in product(questions, designs):
        weights = {(question, design): 1, (question, reference): -1, (first, design): -1, base: 1}
        record("M2", f"{question}:{design}", f"Interaction: {question} × {NAMES[design]}", weights)
    report.estimate("M2", "sd_participant", fit.sd("participant"), label="Spread of participants' skill")
    report.text(f"The same fit, as each design's log odds ratio against {NAMES[reference]} on each question.")
    for question, design in product((first, *questions), designs):
        weights = {(question, design): 1, (question, reference): -1}
        record("M2_by_question", f"{question}:{design}", f"{question}: {NAMES[design]}", weights)
    if (df := len(means) - len(simpler.coef)) > 0:
        chi2 = max(2 * (fit.loglik - simpler.loglik), 0)
        report.text("Does accuracy depend on the question? A likelihood-ratio test of M2 against M1.")
        report.estimate("M2_against_M1", "chi2", chi2, label=f"χ² on {df} degrees of freedom")
        report.estimate("M2_against_M1", "p", chdtrc(df, chi2), label="p-value")


def chi_square(table: np.ndarray) -> float | None:
    """Mantel and Haenszel's χ² for a 2 × 2 table, corrected for continuity. None if a margin is 0."""
    total, rows, columns = table.sum(), table.sum(axis=1), table.sum(axis=0)
    if not (rows.all() and columns.all()):
        return None
    variance = rows.prod() * columns.prod() / (total**2 * (total - 1))
    return float(max(abs(table[0, 0] - rows[0] * columns[0] / total) - 0.5, 0) ** 2 / variance)


def question_tests(report: Report, asked: pd.DataFrame) -> None:
    # The test takes answers to be independent, so it is not for a question that one person answered twice.
    once = asked[~asked.duplicated(["item", "participant"]).groupby(asked["item"]).transform("any")]
    if not 0 < once["item"].nunique() <= MAX_TESTED:
        raise NotEstimable(f"it needs 1 to {MAX_TESTED} questions that each participant answered once.")
    report.text(
        "The paper's test of two designs on one question: Mantel and Haenszel's χ², with the continuity "
        "correction. Each is about that question only: to say which design is read better, use the p under "
        "“Accuracy by design”. The paper gives p = 0.0027 for parallel sets and 0.0006 for hammock plots on "
        "A2, which it marked by a wrong key. A pair whose answers are all right or all wrong has no test."
    )
    record = partial(report.estimate, "mantel_haenszel", family="Mantel–Haenszel")
    for item, rows in once.groupby("item"):
        counts = pd.crosstab(rows["design"], rows["correct"]).reindex(columns=[1.0, 0.0], fill_value=0)
        for one, other in combinations(designs_in(rows), 2):
            table = counts.loc[[one, other]].to_numpy(float)
            if (statistic := chi_square(table)) is not None:
                first, second = (f"{right:.0f} of {right + wrong:.0f}" for right, wrong in table)
                label = f"χ² on {item}: {NAMES[one]} ({first} right) against {NAMES[other]} ({second})"
                record(f"{item}:{one}:{other}", statistic, label=label, p=chdtrc(1, statistic))
