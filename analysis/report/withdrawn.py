"""Counting the people who withdrew, in reports on an export that has left their trials out."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from analysis.errors import DataError
from analysis.reading.columns import coerce
from analysis.reading.tables import read_table
from analysis.report.exclusions import WITHDREW
from analysis.report.records import Removed
from analysis.report.report import Report


def count_withdrawn(reports: Sequence[Report], trials: Path) -> None:
    """Add the number who withdrew to each report, from the table `participants` beside `trials`."""
    beside = trials.with_stem("participants")
    if beside == trials or not beside.is_file():
        return
    with suppress(DataError, KeyError):  # another table of that name
        people = read_table(beside, text=True)
        gone = int(coerce(people["consent_withdrawn"], "flag", "consent_withdrawn").sum())
        for report in reports:
            counted = any(removed.rule == WITHDREW for removed in report.removed)
            theirs = report.people and report.trials["participant"].isin(people["participant"]).all()
            if gone and theirs and not counted:
                report.removed.insert(0, Removed(WITHDREW, 0, gone))
