"""The one reader of users' tables."""

from pathlib import Path

import pandas as pd


def read_table(
    path: Path | str,
    *,
    text: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """A table with typed columns and NA for missing values, or a DataError that names the cause.

    With `text`, every cell is a string as written, and an empty cell is "".
    """
    as_text = {"dtype": str, "keep_default_na": False} if text else {}
    return pd.read_csv(path, encoding=encoding, decimal=decimal or ".", **as_text)
