"""Counting the rows of a table by several categorical columns."""

import numbers
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.errors import DataError
from analysis.reading.columns import coerce, find_column, spellings
from analysis.reading.ordering import natural
from analysis.reading.spelling import bare

MAX_COLUMNS, MAX_LEVELS, MAX_CELLS = 12, 60, 50_000
MAX_WEIGHT = 1e100
ORDERS = ("table", "name", "count")


class Crosstab(NamedTuple):
    variables: list[str]
    levels: list[list[str]]
    cells: list[tuple[list[int], float]]
    """One level of each variable, by index, and its count. No count is zero."""
    remarks: str
    """Sentences on any rows that had a missing value, and on levels that look like one spelt twice."""


def crosstab(
    table: pd.DataFrame, columns: Sequence[str], weight: str | None = None, order: str = "table"
) -> Crosstab:
    """Count the rows, or sum `weight`. A column may be named twice.

    In the `order` "table", levels keep a categorical column's order, numbers and dates are sorted, and text
    comes as it first appears. "name" sorts text too, and "count" puts the largest level first.
    """
    if order not in ORDERS:
        raise DataError(f"There is no order '{order}'. Choose from: {', '.join(ORDERS)}.")
    if not 2 <= len(columns) <= MAX_COLUMNS:
        raise DataError(f"A ribbon plot takes 2 to {MAX_COLUMNS} columns, not {len(columns)}.")
    names = [find_column(table, name) for name in columns]
    counted = [] if weight is None else [find_column(table, weight)]
    used = table[list(dict.fromkeys(names + counted))].reset_index(drop=True)
    if used.columns.has_duplicates:
        raise DataError(f"Two columns are called '{used.columns[used.columns.duplicated()][0]}'. Rename one.")
    sizes = coerce(used[counted[0]], "number", counted[0]) if counted else pd.Series(1.0, index=used.index)
    if (sizes < 0).any():
        raise DataError(f"Column '{counted[0]}' holds {sizes.min():g}, but a weight cannot be negative.")
    if sizes.max() > MAX_WEIGHT:
        raise DataError(f"Column '{counted[0]}' holds {sizes.max():g}, which is too large for a weight.")
    missing, left_out = used.isna(), ""
    if lost := int(missing.any(axis=1).sum()):
        where = ", ".join(f"{name}: {count:,}" for name, count in missing.sum().items() if count)
        left_out = f"Left out {lost:,} of {len(used):,} rows for missing values ({where})."
    keep = ~missing.any(axis=1) & (sizes > 0)
    if not keep.any():
        raise DataError(f"No row is left to count. {left_out}".strip())
    codes, levels = zip(*(_levels(used[name], keep, sizes, order) for name in names), strict=True)
    cells = sizes[keep].groupby(list(codes)).sum()
    if len(cells) > MAX_CELLS:
        raise DataError(
            f"The columns have {len(cells):,} combinations of levels, and the limit is {MAX_CELLS:,}. "
            "Use fewer columns, or merge rare levels."
        )
    found = [(list(map(int, at)), float(size)) for at, size in cells.items()]
    remarks = dict.fromkeys([left_out, *map(_lookalikes, names, levels)])
    return Crosstab(list(map(str, names)), list(levels), found, " ".join(filter(None, remarks)))


def _lookalikes(name: str, labels: Sequence[str]) -> str:
    """They are not merged, since case can matter: AA and Aa are two genotypes."""
    seen: dict[str, str] = {}
    for label in labels:
        key = bare(label)
        if key in seen:
            return f"Column '{name}' has both '{seen[key]}' and '{label}', which are drawn as two levels."
        seen[key] = label
    return ""


def _levels(values: pd.Series, keep: pd.Series, sizes: pd.Series, order: str) -> tuple[np.ndarray, list[str]]:
    """The kept rows' codes. A row that is left out still has its say in the order of the levels."""
    name = values.name
    try:
        codes, levels = pd.factorize(values, sort=not pd.api.types.is_string_dtype(values.dtype))
    except TypeError:
        raise DataError(f"Column '{name}' holds lists or the like, which cannot be levels.") from None
    present, codes = np.unique(codes[keep], return_inverse=True)
    levels = levels[present]
    if len(levels) > MAX_LEVELS:
        raise DataError(
            f"Column '{name}' has {len(levels):,} different values, and the limit is {MAX_LEVELS}. Merge "
            "rare levels, or cut numbers into ranges."
        )
    written = spellings(values)
    labels = [written.get(level) or _label(level) for level in levels]
    ranked = list(range(len(labels)))
    words = all(isinstance(level, str) for level in levels)
    if order == "count":
        ranked = np.argsort(-np.bincount(codes, sizes[keep]), kind="stable").tolist()
    elif words and order == "name":
        ranked.sort(key=lambda level: natural(levels[level]))
    return np.argsort(ranked)[codes], [labels[level] for level in ranked]


def _label(level: object) -> str:
    if isinstance(level, pd.Timestamp):
        return str(level).removesuffix(" 00:00:00")
    if isinstance(level, numbers.Real) and not isinstance(level, numbers.Integral):
        return f"{float(level):.15g}"
    return str(level)
