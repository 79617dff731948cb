"""Detecting answers scored by an outdated answer key, in a table that has no column `key_outdated`."""

import pandas as pd

from analysis.reading.columns import column_or_blank, has_column
from analysis.report.report import Report
from analysis.report.versions import leave_out_outdated

_TRIAL = ("block", "image", "condition", "item", "level", "practice")
"""A table does not hold the picture or the question, so these columns stand for them."""


def leave_out_earlier_keys(report: Report) -> None:
    table = report.trials
    if not has_column(table, "version") or table["version"].nunique() < 2:
        return
    marked = has_column(table, "key_outdated") and column_or_blank(table, "key_outdated").notna().all()
    if marked or not (has_column(table, "image") or has_column(table, "item")):
        return
    rows = pd.DataFrame({name: column_or_blank(table, name).fillna("") for name in (*_TRIAL, "answer")})
    rows["version"] = pd.to_numeric(table["version"], errors="coerce")
    rows["off"] = column_or_blank(table, "distance", "number").fillna(
        column_or_blank(table, "error", "number").abs()
    )
    rows["right"] = column_or_blank(table, "correct", "flag").astype(float)
    leave_out_outdated(report, _other_answers(rows) | _other_tolerances(rows))


def _other_answers(rows: pd.DataFrame) -> "pd.Series[bool]":
    """The rows whose right answer is none that the trial has in the last version that showed it."""
    last = rows["version"] == rows.groupby(list(_TRIAL))["version"].transform("max")
    in_last = last.groupby([rows[name] for name in (*_TRIAL, "answer")]).transform("any")
    return ~in_last & rows["version"].notna()


def _other_tolerances(rows: pd.DataFrame) -> "pd.Series[bool]":
    """A version's tolerance lies between its worst right answer and its best wrong one."""
    found = pd.Series(False, rows.index)
    for _, block in rows.dropna(subset=["off", "right", "version"]).groupby("block"):
        off, right, version = block["off"], block["right"] == 1, block["version"]
        low, high = off.where(right).groupby(version).max(), off.mask(right).groupby(version).min()
        other = (low >= high.iloc[-1]) | (high <= low.iloc[-1])
        if not (low >= high).any():  # or else more than a tolerance decides what is right
            found[block.index] = version.map(other)
    return found
