"""Do answers in the common-angle study go the way that the line-width illusion and its reverse predict?"""

from collections.abc import Sequence

import pandas as pd

from analysis.designs.common_angle.shared import NAMES, designs_in, share
from analysis.errors import DataError, NotEstimable
from analysis.methods.comparison_figures import interval_plot
from analysis.methods.effects import record_test
from analysis.methods.wording import explain
from analysis.models.comparison import compare
from analysis.models.intervals import Interval, clustered_mean
from analysis.reading.columns import Kind
from analysis.report.report import Estimate, Report

TARGETS = {
    "key": "right answer",
    "illusion_answer": "line-width illusion",
    "reverse_answer": "reverse illusion",
}
MEANINGS = {
    "line-width illusion": "judging a ribbon by its width at right angles to its slant",
    "reverse illusion": "judging a ribbon by its horizontal width",
}
PRONE = {"illusion_answer": "parallel-sets", "reverse_answer": "hammock"}
"""The design on which each illusion is expected."""


def cayley_distance(one: Sequence[str], other: Sequence[str]) -> int:
    """The fewest swaps of any two items that turn one order into the other."""
    if sorted(one) != sorted(other) or len(set(one)) < len(one):
        raise DataError(f"'{';'.join(one)}' and '{';'.join(other)}' are not orders of the same items.")
    items, swaps = list(one), 0
    for place, wanted in enumerate(other):
        if items[place] != wanted:
            items[items.index(wanted)], items[place] = items[place], wanted
            swaps += 1
    return swaps


def analyze_illusions(report: Report, asked: pd.DataFrame) -> None:
    needed: dict[str, Kind] = dict.fromkeys(["answer", *TARGETS], "text")
    if not report.optional("The evidence of illusions", **needed):
        return
    asked = asked.dropna(subset=list(needed))
    for name in needed:
        asked[name] = asked[name].str.strip().str.replace(r"\s*;\s*", ";", regex=True)
    with report.part("Answers that follow an illusion"):
        _followed(report, asked)
    ordered = asked["key"].str.contains(";").astype(bool)
    if ordered.any():
        with report.part("Distances between orderings"):
            _distances(report, asked[ordered])
    with report.part("Every answer"):
        asked = asked.assign(statement=asked.get("statement", float("nan")))
        for (question, statement), rows in asked.groupby(["question", "statement"], dropna=False):
            title = f"{question}, fewest first" if ordered[rows.index].all() else question
            _tally(report, title if pd.isna(statement) else f"{title}, statement {statement:g}", rows)


def _followed(report: Report, asked: pd.DataFrame) -> None:
    report.text(
        "The line-width illusion reads parallel sets by the ribbons' widths at right angles to their slant. "
        "Its reverse reads a hammock plot by their horizontal widths. Each prediction was measured on the "
        "plot as drawn. These shares take only the questions on which it differs from the right answer. "
        "Common-angle plots show how often that answer is given without the illusion."
    )
    said: list[tuple[str, Estimate | None]] = []
    for column, prone in PRONE.items():
        flipped, shares = asked[asked[column] != asked["key"]], {}
        if flipped.empty:
            report.text(
                f"The {TARGETS[column]} predicts the right answer to every question that was answered."
            )
        # The other illusion's design is no control: the two illusions may predict the same answer.
        for design in (one for one in designs_in(flipped) if one == prone or one not in PRONE.values()):
            some = flipped[flipped["design"] == design]
            shares[design] = share(some["answer"] == some[column], some["participant"])
            label = f"{TARGETS[column].capitalize()}: {NAMES[design]} (n = {len(some):,})"
            report.estimate(column.removesuffix("_answer"), design, *shares[design], label=label)
        if prone in shares:
            control = next((design for design in shares if design != prone), None)
            against = "" if control is None else f", against {shares[control].value:.0%} on {NAMES[control]}"
            sentence = (
                f"Where the {TARGETS[column]} predicts a wrong answer, that answer was given in "
                f"{shares[prone].value:.0%} of trials on {NAMES[prone]}{against}"
            )
            said.append((sentence, _lead(report, flipped, column, control) if control else None))
    for sentence, lead in said:
        if lead is None or lead.p is None:
            report.finding(f"{sentence}. There is too little to compare it with for a test.")
        else:
            verdict = f"{'a' if lead.clear else 'no'} clear difference on these questions"
            report.finding(f"{sentence}: {verdict} ({lead.p_text}).")
    explain(report, MEANINGS)


def _lead(report: Report, flipped: pd.DataFrame, column: str, control: str) -> Estimate | None:
    """The questions were picked to provoke the illusion, so they are no sample, and only people are."""
    prone, follows = PRONE[column], flipped["answer"] == flipped[column]
    found = compare(follows, flipped["design"], participants=flipped["participant"], mixed=False)
    try:
        lead = found.only(control, prone).contrast({prone: 1, control: -1})
    except NotEstimable:
        return None
    label = f"{TARGETS[column].capitalize()}: {NAMES[prone]} less {NAMES[control]}"
    return record_test(report, column.removesuffix("_answer"), "difference", lead, label, "illusions")


def _distances(report: Report, orderings: pd.DataFrame) -> None:
    report.text(
        "The Cayley distance is the fewest swaps of two items that turn one order into another. These are "
        "its means, from the orders given to the right one and to those that the two illusions predict."
    )
    means: dict[str, dict[str, Interval]] = {}
    for column, target in TARGETS.items():
        report.text(f"To the {target}:")
        model, means[target] = f"cayley_{column.removesuffix('_answer')}", {}
        for (question, design), rows in orderings.groupby(["question", "design"]):
            pairs = zip(rows["answer"].str.split(";"), rows[column].str.split(";"), strict=True)
            swaps = pd.Series([cayley_distance(*pair) for pair in pairs], rows.index)
            mean = clustered_mean(swaps, rows["participant"]).within(0, rows["key"].str.count(";").max())
            label = f"{question}, {NAMES[design]}"
            means[target][label] = report.estimate(model, f"{question}:{design}", *mean, label=label).interval
    caption = "Mean Cayley distance from the orders given, with 95% intervals. Nearer to 0 is more alike."
    interval_plot(report, "distances", caption, means, "Swaps to reach the order")


def _tally(report: Report, caption: str, rows: pd.DataFrame) -> None:
    """How often each answer was given on each design, as in the paper's Tables V to VII."""
    predicted = {target: set(rows[column]) for column, target in TARGETS.items()}
    answers = sorted(set(rows["answer"]).union(*predicted.values()))
    counts = pd.crosstab(rows["answer"], rows["design"]).reindex(answers, fill_value=0)[designs_in(rows)]
    counts = counts.loc[counts.sum(axis=1).sort_values(ascending=False, kind="stable").index]
    # An illusion that predicts the right answer is not worth a mark.
    marks = [[target for target, those in predicted.items() if answer in those] for answer in counts.index]
    said = [one[0] if TARGETS["key"] in one else ", ".join(one) for one in marks]
    table = counts.rename(columns=lambda design: NAMES[design].removesuffix(" plots").capitalize())
    table = table.rename(index=lambda answer: answer.replace(";", " < ").replace("dont_know", "don't know"))
    report.table(caption, table.assign(Remark=said).rename_axis("Answer").reset_index())
