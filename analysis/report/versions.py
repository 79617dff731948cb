"""Choosing the study versions that a report covers, and excluding answers scored by an outdated key."""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

import pandas as pd

from analysis.errors import DataError
from analysis.plurals import listed, plural
from analysis.reading.columns import has_column, read_column

if TYPE_CHECKING:
    from analysis.report.report import Report

MEND = "perceptlab rescore with the corrected study file"


def version_numbers(given: str | int | Iterable[int] | None) -> tuple[int, ...]:
    """A list of version numbers, or one string of them with commas between. None chooses none."""
    if given is None:
        return ()
    listed = given.split(",") if isinstance(given, str) else given if isinstance(given, Iterable) else [given]
    words = [str(one).strip() for one in listed]
    if not words or not all(word.isdecimal() and len(word) < 10 and int(word) for word in words):
        raise DataError(f"versions: give numbers from 1 with commas between, such as 1,3, not {given!r:.60}.")
    return tuple(sorted(set(map(int, words))))


def refuse_unknown(chosen: Collection[int], known: Collection[int], holder: str) -> None:
    if unknown := sorted(set(chosen) - set(known)):
        has = f"It has {spelled(known)}." if known else "It has none."
        raise DataError(f"versions: {holder} has no {spelled(unknown)}. {has}")


def choose_from(table: pd.DataFrame, given: str | int | Iterable[int] | None) -> tuple[int, ...]:
    """Return the chosen version numbers. A DataError says if the table lacks one of them."""
    if chosen := version_numbers(given):
        if not has_column(table, "version"):
            raise DataError("versions: the table has no column version to choose by.")
        refuse_unknown(
            chosen, {int(one) for one in read_column(table, "version", "number").dropna()}, "the table"
        )
    return chosen


def spelled(numbers: Iterable[object]) -> str:
    """List version numbers in words, such as "version 2" or "versions 1, 2 and 4"."""
    names = sorted(set(map(str, numbers)), key=lambda name: (len(name), name))
    return f"{plural(len(names), 'version')} {listed(names, 'and')}"


def leave_out_outdated(report: "Report", outdated: "pd.Series[bool]") -> None:
    """Exclude everyone with an `outdated` score. Keeping part of a run would unbalance it."""
    if not outdated.any():
        return
    if len(report.versions) == 1:
        report.note(
            f"{outdated.sum():,} answers of {spelled(report.versions)} are scored by an answer key that has "
            f"since been corrected. For the corrected scores, run {MEND}, and export again."
        )
        return
    people = report.trials.get("participant")
    rows = outdated if people is None else people.isin(people[outdated])
    report.exclude("Participants scored by an answer key that was later corrected", rows, always=True)
    report.note(
        f"{rows.sum():,} trials are left out, because an answer key or tolerance was corrected after their "
        f"participants had answered. To analyse them too, run {MEND}, and export again."
    )
