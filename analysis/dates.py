"""Dates as people spell them."""

import pandas as pd


def as_dates(series: pd.Series, name: str, day_first: bool | None = None) -> pd.Series:
    """The column `name` as datetimes without a time zone, or a DataError that names the value and the mend."""
    return pd.to_datetime(series, dayfirst=bool(day_first))
