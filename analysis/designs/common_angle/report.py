"""The common-angle study: accuracy, the two illusions and preferences (Hofmann and Vendettuoli 2013)."""

from itertools import combinations

import pandas as pd
from scipy.stats import binomtest

from analysis.designs.common_angle.illusions import analyze_illusions
from analysis.designs.common_angle.models import designs_compared, model_m1, model_m2, question_tests
from analysis.designs.common_angle.shared import NAMES, PUBLISHED_ACCURACY, designs_in, share
from analysis.errors import DataError, nonempty
from analysis.methods.comparison_figures import interval_plot
from analysis.methods.effects import Effect
from analysis.models.intervals import Interval
from analysis.report.report import Report

PAPER = (
    "Hofmann, H., and Vendettuoli, M. (2013). Common angle plots as perception-true visualizations of "
    "categorical associations. IEEE Transactions on Visualization and Computer Graphics, 19(12), 2297–2305."
)
PUBLISHED_PREFERENCE = {  # Table VIII, both orders together
    ("common-angle", "hammock"): 13 / 18,
    ("common-angle", "parallel-sets"): 10 / 14,
    ("hammock", "parallel-sets"): 8 / 14,
}


def analyze(report: Report) -> None:
    report.cite(PAPER)
    report.require(participant="text", question="text")
    report.exclude_practice()
    is_preference = report.trials["question"].str.strip().str.lower() == "preference"
    report.optional(design="text", correct="flag", answer="text", key="text", offered="text", reason="text")
    report.optional(statement="number", illusion_answer="text", reverse_answer="text")
    asked = _questions(report.trials[~is_preference.astype(bool)])
    if (unscored := int((~is_preference).sum()) - len(asked)) > 0:
        report.note(f"{unscored:,} answers have no design or no score, and are left out of the estimates.")
    report.method(
        "As in the paper, no answer is excluded, those who stopped part way count, and “don't know” is not "
        "right. Models M1 and M2 are logistic, with an intercept for each participant (Laplace). Shares have "
        "Wilson intervals, widened where a participant gave several of the answers."
    )
    nonempty(asked, "no question about a plot has been answered.")
    simpler = None
    effects: dict[str, Effect] = {}
    with report.part("Accuracy by design"):
        if not report.quick:
            _accuracy(report, asked)
        effects = designs_compared(report, asked)
    with report.part("The paper's model M1"):
        simpler = model_m1(report, asked, effects)
    if report.quick:
        return
    with report.part("Accuracy by question"):
        _by_question(report, asked)
    if simpler:
        with report.part("Design by question (model M2)"):
            model_m2(report, asked, simpler)
    with report.part("Mantel–Haenszel tests"):
        question_tests(report, asked)
    analyze_illusions(report, asked)
    if report.optional("The summary of preferences", offered="text", answer="text"):
        with report.part("Preferences"):
            _preferences(report, report.trials[is_preference].dropna(subset=["offered", "answer"]))


def _questions(rows: pd.DataFrame) -> pd.DataFrame:
    """The answers that can be right or wrong, with their designs and questions spelt one way."""
    if "correct" not in rows and {"answer", "key"} <= set(rows):
        rows = rows.assign(correct=(rows["answer"] == rows["key"]).mask(rows["key"].isna()))
    for needed in ("design", "correct"):
        if needed not in rows:
            raise DataError(f"The table has no column '{needed}'. It has: {', '.join(map(str, rows))}.")
    rows = rows.dropna(subset=["design", "correct"])
    question = rows["question"].str.strip().str.upper().str.replace(".", "")
    statement = rows["statement"] if "statement" in rows else pd.Series(None, rows.index, float)
    return rows.assign(
        design=_designs(rows["design"], "design"),
        question=question,
        item=question.astype(str) + statement.map(lambda n: "" if pd.isna(n) else f".{n:g}").astype(str),
        correct=rows["correct"].astype(float),
    )


def _designs(values: pd.Series, column: str) -> pd.Series:
    spelt = values.astype(str).str.strip().str.lower().str.replace(r"[\s_]+", "-", regex=True)
    if unknown := sorted(set(spelt) - set(NAMES)):
        raise DataError(f"Column '{column}' holds {unknown[0]!r}. The designs are: {', '.join(NAMES)}.")
    return spelt


def _accuracy(report: Report, asked: pd.DataFrame) -> None:
    said = []
    for design in designs_in(asked):
        some = asked[asked["design"] == design]
        right = share(some["correct"], some["participant"])
        report.estimate(
            "accuracy", design, *right, label=f"Share correct: {NAMES[design]} ({len(some):,} answers)"
        )
        said.append(f"{right.value:.0%} on {NAMES[design]}")
    report.finding(f"The share of right answers was {', '.join(said)}.")


def _by_question(report: Report, asked: pd.DataFrame) -> None:
    report.text(
        "The share of right answers. A1 and B1 are the statements of each part together; the others are "
        "orderings. The published values belong to the paper's questions: its part B had other counts, and "
        "its A2 was marked by a wrong key."
    )
    shares: dict[str, dict[str, Interval]] = {NAMES[design]: {} for design in designs_in(asked)}
    for (question, design), some in asked.groupby(["question", "design"]):
        right = shares[NAMES[design]][question] = share(some["correct"], some["participant"])
        label = f"{question}, {NAMES[design]} (n = {len(some):,})"
        published = PUBLISHED_ACCURACY.get(design, {}).get(question)
        report.estimate("accuracy", f"{question}:{design}", *right, label=label, published=published)
    caption = "Accuracy by question and design, with 95% intervals."
    interval_plot(report, "accuracy", caption, shares, "Share correct")


def _preferences(report: Report, rows: pd.DataFrame) -> None:
    nonempty(rows, "nobody has reached the last question.")
    rows = rows.assign(answer=_designs(rows["answer"], "answer"))
    offered = _designs(rows["offered"].str.split(";").explode(), "offered").groupby(level=0).agg(frozenset)
    made = []
    for one, other in combinations(NAMES, 2):
        some = rows[offered.map({one, other}.__eq__).astype(bool)]
        if some.empty:
            continue
        liked = some["answer"] == one
        published = PUBLISHED_PREFERENCE.get((one, other))
        preferred = report.estimate(
            "preference",
            f"{one}:{other}",
            *share(liked, some["participant"]),
            label=f"Share who preferred {NAMES[one]} to {NAMES[other]} ({liked.sum()} of {len(some)})",
            published=published and round(published, 3),
            null=0.5,
            p=binomtest(int(liked.sum()), len(some)).pvalue,
            family="preference",
        )
        made.append((preferred, f"{liked.sum()} of {len(some)} preferred {NAMES[one]} to {NAMES[other]}"))
    if said := [f"{words} ({'a' if e.clear else 'no'} clear preference, {e.p_text})" for e, words in made]:
        report.finding(f"Of those who saw both, {'; '.join(said)}.")
    if "reason" in rows and rows["reason"].notna().any():
        rows = rows.assign(
            over=[", ".join(sorted(both - {one})) for both, one in zip(offered, rows["answer"], strict=True)]
        )
        reasons = rows.groupby(["answer", "over", "reason"]).size().reset_index()
        reasons.columns = ["Preferred", "To", "Reason", "People"]
        report.table("The reasons given. They are only listed, and are not analysed", reasons)
