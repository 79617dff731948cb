"""Finding the participants who did not finish, from the column `status`, and describing them in a report."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING
from unicodedata import normalize

import pandas as pd

from analysis.plurals import counted
from analysis.reading.columns import column_or_blank, has_column, read_column, words_of
from analysis.reading.ordering import natural
from analysis.reading.renaming import factor_column

if TYPE_CHECKING:
    from analysis.report.report import Report

FINISHED = ("finished", "complete", "completed", "done", "submitted", "approved", "awaiting review")
UNFINISHED = (
    "active", "abandoned", "screened out", "withdrawn", "unfinished", "not finished", "incomplete", "partial",
    "started", "in progress", "dropped", "dropped out", "dropout", "quit", "aborted", "returned", "timed out",
    "rejected", "disqualified",
)  # fmt: skip
_KNOWN = {
    **dict.fromkeys((*FINISHED, "true", "yes"), True),
    **dict.fromkeys((*UNFINISHED, "false", "no"), False),
}
_MEND = 'If another column says who finished, name it under [analysis], as columns = { status = "Finished" }.'
FEWEST_TO_COMPARE, MOST_LEVELS = 5, 12


def unfinished(report: "Report") -> pd.Series | None:
    """By participant, the status of those who did not finish. None if the table does not say.

    Where the report is to use finishers only, it is told why that cannot be done.
    """
    say = report.note if report.rules.finishers_only and report.exclusions else lambda _: None
    table = report.trials
    if "status" in report.factors or (report.planned and "status" in report.planned_columns):
        return None  # it is being compared, so all its values are wanted
    words = words_of(column_or_blank(table, "status"))
    words = words.map({word: _plain(word) for word in words.dropna().unique()}).astype(object)
    if not (seen := sorted(words.dropna().unique())):
        if {"version", "cell", "simulated", "received_at"} <= set(table):
            say("This export does not say who finished, so nobody is left out for that. Export it again.")
        return None
    meanings, by_person = [_KNOWN.get(word) for word in seen], words.groupby(people_of(table))
    unread = "so nobody is left out for not finishing."
    if None in meanings and True not in meanings:
        held = ", ".join(f"'{word:.30}'" for word in seen[:5]) + (" and more" if len(seen) > 5 else "")
        say(f"The column status holds {held}, and no word such as 'finished', {unread} {_MEND}")
        return None
    if (by_person.nunique() > 1).any():
        say(f"The column status changes from one of a participant's rows to the next, {unread} {_MEND}")
        return None
    words = by_person.first()
    if blank := int(words.isna().sum()):
        who = counted(blank, "participant")
        say(f"The status is empty for {who}. They are kept, and may not have finished.")
    return words[~words.isin([word for word in seen if _KNOWN.get(word)])].dropna()


def _plain(word: str) -> str:
    return re.sub(r"[\s_-]+", " ", normalize("NFKC", word)).strip(" .")


def people_of(table: pd.DataFrame) -> pd.Series:
    """Each row's participant. Without that column, each row is a person."""
    return table["participant"] if "participant" in table else table.index.to_series()


def describe(report: "Report", status: pd.Series, *, kept: bool) -> Iterator[str]:
    """Yield notes on the report's participants who did not finish. `status` comes from `unfinished`."""
    theirs = status.reindex(people_of(report.trials).dropna().unique())
    if not len(counts := theirs.value_counts()):
        return
    why = ", ".join(f"{n:,} {word!s:.30}" for word, n in counts.head(6).items())
    why = "" if set(counts.index) <= {"unfinished", "false", "no"} else f" ({why})"
    some = f"{counts.sum():,} of {counted(len(theirs), 'participant')} did not finish{why}."
    if kept:
        yield f"{some} Their answers are analysed with the rest."
    elif counts.sum() == len(theirs):
        yield (
            f"Nobody who answered has finished{why}, so there is nothing to analyse yet. To analyse their "
            "answers all the same, set finishers_only = false under [analysis]."
        )
    else:
        yield f"{some} They are left out."
    if FEWEST_TO_COMPARE <= counts.sum() < len(theirs):
        yield from _uneven(report, theirs.notna())


def _uneven(report: "Report", left: pd.Series) -> Iterator[str]:
    """Yield a sentence for each between-participants factor whose levels differ clearly in dropout."""
    from scipy.stats import chi2_contingency

    listed = (block.get("between") for block in report.blocks)
    names = [*report.between, *(name for own in listed if isinstance(own, list) for name in own)]
    for name in dict.fromkeys([*names, *report.factors] or ["condition"]):
        if not has_column(report.trials, column := factor_column(report.trials, name)):
            continue
        levels = read_column(report.trials, column)
        by_person = levels.groupby(people_of(report.trials))
        counts = pd.crosstab(by_person.first(), left)
        if (by_person.nunique() > 1).any() or counts.shape[1] < 2 or not 1 < len(counts) <= MOST_LEVELS:
            continue
        if chi2_contingency(counts).pvalue < 0.05:
            shares = ", ".join(
                f"{counts[True][level]:,} of {counts.loc[level].sum():,} in {level}"
                for level in sorted(counts.index, key=natural)
            )
            yield (
                f"The share who did not finish differs by {name}: {shares}. Those who stayed may be "
                "different kinds of people in each, which can bias a comparison."
            )
