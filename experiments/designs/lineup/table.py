"""From a researcher's table and their hypothesis to lineups, for the command and the experiment alike."""

import runpy
import traceback
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.errors import DataError
from analysis.reading.amounts import is_number
from analysis.reading.columns import coerce, find_column
from analysis.reading.dates import as_dates, first_day, packed_dates
from analysis.reading.spelling import refuse_twins, spelt_twice
from analysis.reading.tables import read_cells
from experiments.designs.lineup.nulls import (
    NullFunction,
    is_continuous,
    null_distribution,
    null_permute,
    null_residuals,
)
from experiments.designs.lineup.protocol import Lineup, Panel, complete_rows, encode, roles, usual_plot
from experiments.designs.lineup.settings import Hypothesis
from stimuli.lineup.layout import MAX_GROUPS, PlotType

_DATE = r".*(\d{4}|\d\d?[-/. ]\w+[-/. ]\d\d).*"


class Source:
    """The usable rows of the file `table`, and their null function, which may be in the file `own_null`."""

    def __init__(self, hypothesis: Hypothesis, table: Path, own_null: Path, by: str | None = None) -> None:
        self.hypothesis = h = hypothesis
        data = read_cells(table, **h.reading)
        measured = [find_column(data, name) for name in (h.x, h.y, *h.covariates) if name]
        for name in measured:
            data[name] = _typed(data[name], name, h.day_first, across=name == measured[0] and bool(h.y))
        self.across, self.values = roles(data, h.x, h.y)
        if not is_continuous(data[self.values]):
            data[self.values] = coerce(data[self.values], "number", self.values)
        self.data, self.left_out = complete_rows(data, [*measured, *filter(None, (h.group, h.permute, by))])
        self.remarks = [self.left_out] if self.left_out else []
        """What the researcher should hear about the table."""
        named = [*measured, *(find_column(data, name) for name in (h.group, by) if name)]
        for name in dict.fromkeys(named):
            if not is_continuous(self.data[name]):
                counts = self.data[name].astype(str).value_counts().to_dict()
                refuse_twins(name, counts)
                self.remarks += spelt_twice(name, counts)
        self.null = self._null(own_null)
        self.usual_plot = usual_plot(data, h.x, h.y)

    def _null(self, own: Path) -> NullFunction:
        h = self.hypothesis
        if h.null == "permute":
            return null_permute(h.permute or self.values)
        if h.null == "distribution":
            return null_distribution(self.values, h.distribution)
        if h.null == "residuals":
            return null_residuals(self.values, [*filter(None, [self.across]), *h.covariates], h.residuals)
        return _own_null(own)

    def panels(self, made: Lineup, plot: PlotType) -> list[Panel]:
        """What `plot` draws of a lineup made from these rows."""
        across, values = self.across, self.values
        if self.hypothesis.null == "residuals":
            values, predictor = "residual", self.data[across]
            if plot != "scatter" and is_continuous(predictor) and predictor.nunique() > MAX_GROUPS:
                across = None  # the residuals' own distribution
        x, y = (values, None) if across is None else (across, values)
        return encode(made.panels, x, y, self.hypothesis.group, plot)


def _typed(values: pd.Series, name: str, day_first: bool | None, *, across: bool) -> pd.Series:
    """Numbers, dates or names. The majority decides, so that an error blames the odd value out.

    Only the column that the values lie `across` makes groups of labels such as None, 1.1 and 1.10.
    """
    if values.dtype.kind in "Mb" or values.isna().all():
        return values
    if is_continuous(values):
        dates = packed_dates(values, name)
        return values if dates is None else dates
    words = values.dropna().astype(str)
    if values.nunique() <= MAX_GROUPS and (across or not words.map(is_number).any()):
        return values
    if words.map(is_number).mean() > 0.5:
        return coerce(values, "number", name)
    dated = words.str.fullmatch(_DATE) | words.map(first_day).notna()
    return as_dates(values, name, day_first) if dated.mean() > 0.5 else values


def _own_null(path: Path) -> NullFunction:
    """The function `null` of a Python file. Its errors are told in one line, with their place in the file."""

    def told(error: BaseException) -> DataError:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f", line {lines[-1]}" if lines else ""
        return DataError(f"{path.name}{place}: {type(error).__name__}: {error}")

    try:
        function = runpy.run_path(str(path)).get("null")
    except OSError as error:
        raise told(error) if path.is_file() else DataError(f"There is no file {path}.") from None
    except (Exception, SystemExit) as error:
        raise told(error) from None
    if not callable(function):
        raise DataError(f"{path.name} must define a function null(data, rng) that returns a DataFrame.")

    def guarded(data: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        try:
            return function(data, rng)
        except (Exception, SystemExit) as error:
            raise told(error) from None

    return guarded
