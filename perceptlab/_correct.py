"""`perceptlab.correct`, which draws a user's data corrected for the sine illusion."""

import warnings

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from analysis.errors import DataError
from analysis.reading.amounts import is_number
from analysis.reading.columns import coerce, find_column
from analysis.reading.dates import as_dates, packed_dates
from stimuli.trend import DEFAULT_WEIGHTS, MAX_SMOOTHING, MIN_SMOOTHING, Scatter, draw_corrected, fit_trend

INCHES = (8.0, 4.5)
MAX_ROWS = 1_000_000
_LARGEST = 1e100


def correct(
    data: pd.DataFrame,
    x: str,
    y: str,
    *,
    method: str = "x",
    w: float | None = None,
    smoothing: float | None = None,
    day_first: bool | None = None,
    ax: Axes | None = None,
) -> pd.DataFrame:
    """Draw the column `y` against `x` with its trend, corrected for the sine illusion.

    `method` is "x" (warp the axis), "y" or "y-quadratic" (stretch the spread on slopes), or "detrend". The
    weight `w` runs from 0, no correction, to 1; it defaults to 0.36 for "x", 0.40 for the y methods and 1 for
    "detrend". `smoothing` is the trend's bandwidth as a share of the range of x, cross-validated by default.
    x may hold dates, or name the index; `day_first` says how to read 03/04/2024. Slopes are taken at the
    size that `ax` has now, or on a new pyplot figure.

    Returns a copy of `data` with `x_corrected` and `y_corrected`. They are missing where x or y is, and a
    warning counts those rows.
    """
    chart = Correction(data, x, y, method, w, smoothing, day_first)
    if chart.left_out:
        warnings.warn(chart.left_out, stacklevel=2)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(figsize=INCHES, layout="constrained").add_subplot()
    return chart.draw(ax)


class Correction:
    """The checked arguments of `correct`, and the trend that is fitted to the data."""

    def __init__(
        self,
        data: pd.DataFrame,
        x: str,
        y: str,
        method: str,
        w: float | None,
        smoothing: float | None,
        day_first: bool | None,
    ) -> None:
        if not isinstance(data, pd.DataFrame):
            raise DataError(f"data: should be a pandas DataFrame, not {type(data).__name__}.")
        if method not in DEFAULT_WEIGHTS:
            raise DataError(f"method: should be one of {', '.join(DEFAULT_WEIGHTS)}, not {method!r}.")
        w = DEFAULT_WEIGHTS[method] if w is None else w
        if not 0 <= w <= 1:
            raise DataError(f"w: should be from 0 (no correction) to 1 (all of it), not {w:g}.")
        if smoothing is not None and not MIN_SMOOTHING <= smoothing <= MAX_SMOOTHING:
            raise DataError(
                f"smoothing: should be from {MIN_SMOOTHING:g} to {MAX_SMOOTHING:g}, not {smoothing:g}."
            )
        if len(data) > MAX_ROWS:
            raise DataError(f"The table has {len(data):,} rows; the most is {MAX_ROWS:,}. Take a sample.")
        if taken := [name for name in ("x_corrected", "y_corrected") if name in data.columns]:
            raise DataError(f"The table already has a column '{taken[0]}'. Rename or remove it.")
        # A time series usually keeps its dates in the index.
        table = data.reset_index(x) if x in data.index.names and x not in data.columns else data
        x, y = find_column(table, x), find_column(table, y)
        if x == y:
            raise DataError(f"x and y are both the column '{x}'. Give two different columns.")
        across, up = _numbers_or_dates(_column(table, x), x, day_first), _numbers(_column(table, y), y)
        usable = (across.notna() & up.notna()).to_numpy()
        if not usable.any():
            raise DataError(f"No row has a value for both '{x}' and '{y}'.")
        dated, kept = across.dtype.kind == "M", across.to_numpy()[usable]
        if zone := getattr(table[x].dtype, "tz", None):
            across = across.dt.tz_localize("UTC").dt.tz_convert(zone)
        self.points = Scatter(
            dates.date2num(kept) if dated else kept, up.to_numpy()[usable], str(x), str(y), dated, zone
        )
        self.trend = fit_trend(self.points.x, self.points.y, smoothing)
        self.data, self.across, self.usable, self.method, self.w = data, across, usable, method, w
        count, lacking = int(np.sum(~usable)), f"no value for '{x}' or '{y}'"
        self.left_out = f"Left out {count:,} of {len(usable):,} rows, which have {lacking}." if count else ""

    def draw(self, ax: Axes) -> pd.DataFrame:
        """Draw the chart, and return the table with its two new columns."""
        drawn = draw_corrected(ax, self.points, self.trend, self.method, self.w)
        x, y = np.full((2, len(self.usable)), np.nan)
        x[self.usable], y[self.usable] = drawn.x, drawn.y
        if not drawn.dated:
            return self.data.assign(x_corrected=x, y_corrected=y)
        # Date numbers are floats, good to a few microseconds. Adding the move keeps an unmoved date exact.
        x[self.usable] -= self.points.x
        moved = self.across + pd.to_timedelta(np.round(x * 86_400_000), unit="ms").as_unit("ms")
        return self.data.assign(x_corrected=moved.array, y_corrected=y)


def _column(data: pd.DataFrame, name: str) -> pd.Series:
    if isinstance(values := data[name], pd.DataFrame):
        raise DataError(f"The table has {values.shape[1]} columns called '{name}'. Rename all but one.")
    return values.reset_index(drop=True)


def _numbers(values: pd.Series, name: str) -> pd.Series:
    if values.dtype.kind in "mM":
        raise DataError(f"Column '{name}' holds times or durations. Turn them into numbers first.")
    numbers = coerce(values, "number", name)
    if (numbers.abs() > _LARGEST).any():
        raise DataError(f"Column '{name}' holds {numbers.abs().max():g}, which is too large to draw.")
    return numbers


def _numbers_or_dates(values: pd.Series, name: str, day_first: bool | None) -> pd.Series:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if values.dtype.kind == "M":
        return as_dates(values, name)
    try:
        numbers = _numbers(values, name)
    except DataError:
        # The error should blame the odd value out, so the majority decides what the column is.
        if values.dtype.kind == "m" or values.dropna().astype(str).map(is_number).mean() > 0.5:
            raise
        return as_dates(values, name, day_first)
    dates = packed_dates(numbers, name)
    return numbers if dates is None else dates
