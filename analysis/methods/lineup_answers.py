"""Reading which panels of a lineup a participant picked."""

import re

import pandas as pd

from analysis.errors import DataError
from analysis.reading.columns import find_column
from analysis.report.report import Report


def picked_panels(report: Report) -> pd.Series:
    """Each trial's `chosen` as a set of panel numbers. An empty cell picks nothing, and stays in the data."""
    find_column(report.trials, "chosen")
    report.optional(chosen="text")
    written = report.trials["chosen"].fillna("")
    panels = {text: _panels(text) for text in written.unique()}
    return written.map(panels.get).astype(object)


def _panels(text: str) -> frozenset[int]:
    # A column of numbers with gaps is often saved as 12.0.
    parts = [part.removesuffix(".0") for part in re.split(r"[;,\s]+", text) if part]
    if not all(re.fullmatch(r"[0-9]{1,4}", part) for part in parts):
        raise DataError(f"Column 'chosen' holds {text[:40]!r}, which is not panel numbers joined by ';'.")
    return frozenset(map(int, parts))


def includes(picks: pd.Series, panels: pd.Series) -> "pd.Series[bool]":
    """Whether each trial's picks include its panel."""
    return pd.Series(
        [panel in own for own, panel in zip(picks, panels, strict=True)], picks.index, dtype=bool
    )
