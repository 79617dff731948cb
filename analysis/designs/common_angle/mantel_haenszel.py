"""The paper's tests of one design against another on one question (Hofmann and Vendettuoli 2013, IV)."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analysis.designs.common_angle.shared import NAMES, designs_in
from analysis.errors import NotEstimable
from analysis.report.report import Report

MAX_QUESTIONS = 60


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
    if not 0 < once["item"].nunique() <= MAX_QUESTIONS:
        raise NotEstimable(f"it needs 1 to {MAX_QUESTIONS} questions that each participant answered once.")
    report.text(
        "The paper's test of two designs on one question: Mantel and Haenszel's χ², with the continuity "
        "correction. Each is about that question only: to say which design is read better, use the p under "
        "“Accuracy by design”. The paper gives p = 0.0027 for parallel sets and 0.0006 for hammock plots on "
        "A2, which it marked by a wrong key. A pair whose answers are all right or all wrong has no test."
    )
    for item, rows in once.groupby("item"):
        counts = pd.crosstab(rows["design"], rows["correct"]).reindex(columns=[1.0, 0.0], fill_value=0)
        for one, other in combinations(designs_in(rows), 2):
            table = counts.loc[[one, other]].to_numpy(float)
            if (statistic := chi_square(table)) is not None:
                first, second = (f"{right:.0f} of {right + wrong:.0f}" for right, wrong in table)
                report.estimate(
                    "mantel_haenszel",
                    f"{item}:{one}:{other}",
                    statistic,
                    label=f"χ² on {item}: {NAMES[one]} ({first} right) against {NAMES[other]} ({second})",
                    p=chdtrc(1, statistic),
                    family="Mantel–Haenszel",
                )
