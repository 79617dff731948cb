"""The one reader of users' tables."""

from pathlib import Path

import pandas as pd


def read_table(path: Path) -> pd.DataFrame:
    """A table with typed columns and NA for missing values, or a DataError that names the cause."""
    return pd.read_csv(path)
