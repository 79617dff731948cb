"""Giving another tool's columns our names."""

from collections.abc import Mapping

import pandas as pd

from analysis.reading.columns import find_column


def rename_columns(table: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """The table with our names for its columns. `names` has the table's name for each of ours."""
    return table.assign(**{ours: table[find_column(table, theirs)] for ours, theirs in names.items()})
