"""The lineup and Rorschach protocols on a DataFrame (Buja et al. 2009)."""

import secrets
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.errors import DataError
from analysis.reading.columns import find_column
from experiments.core.interface import seeded
from experiments.designs.lineup.nulls import Null, NullFunction, check_choice, is_continuous, numbers
from experiments.trials.methods.lineup import shuffled_panels
from stimuli.lineup.layout import MAX_GROUPS, PLOT_TYPES, Layout, PlotType

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MIN_ROWS, MAX_ROWS = 4, 20_000

Panel = dict[str, np.ndarray]
"""What `stimuli.lineup.plots` draws: "y", and perhaps "x" and "group"."""


@dataclass(frozen=True, eq=False)
class Lineup:
    """A lineup, with a DataFrame for each panel in `panels`. Printing it does not give the target away."""

    panels: Sequence[pd.DataFrame] = field(repr=False)
    target: int | None = field(repr=False)
    """The number of the panel that holds the real data, from 1. None in a Rorschach lineup."""
    seed: int
    """Makes the same lineup again."""

    @property
    def table(self) -> pd.DataFrame:
        """All the panels' rows, numbered in the column `.sample`, for a faceted plot of your own."""
        numbered = (panel.assign(**{".sample": number}) for number, panel in enumerate(self.panels, 1))
        return pd.concat(numbered, ignore_index=True)

    def plot(
        self, x: str, y: str | None = None, *, group: str | None = None, plot: PlotType | None = None
    ) -> "Figure":
        """The panels on shared scales, with no axis labels, as a matplotlib Figure.

        `plot` defaults to a histogram of `x` alone, box plots of `y` if `x` names groups, or a scatter plot.
        """
        from stimuli.lineup.plots import plot_sheet

        plot = plot or usual_plot(self.panels[0], x, y)
        return plot_sheet(encode(self.panels, x, y, group, plot), plot).figure()


def lineup(null: NullFunction, data: pd.DataFrame, *, panels: int = 20, seed: int | None = None) -> Lineup:
    """Return a `Lineup` that hides `data` at a random place among tables made by `null(data, rng)`.

    Rows that lack a value in a column of a built-in null are left out, and a warning counts them.
    """
    return _protocol(null, data, panels, seed, real=True)


def rorschach(null: NullFunction, data: pd.DataFrame, *, panels: int = 20, seed: int | None = None) -> Lineup:
    """Return a `Lineup` of null panels only, which shows how much structure chance alone makes."""
    return _protocol(null, data, panels, seed, real=False)


def _protocol(null: NullFunction, data: pd.DataFrame, count: int, seed: int | None, real: bool) -> Lineup:
    if not isinstance(data, pd.DataFrame) or not callable(null):
        raise DataError('Give a null function and then a DataFrame: lineup(null_permute("y"), data).')
    Layout(count)  # refuses a count that cannot be drawn
    if data.columns.has_duplicates:
        raise DataError(f"Two columns are called '{data.columns[data.columns.duplicated()][0]}'. Rename one.")
    data, left_out = complete_rows(data, null.columns if isinstance(null, Null) else ())
    if left_out:
        warnings.warn(left_out, stacklevel=3)
    if not MIN_ROWS <= len(data) <= MAX_ROWS:
        raise DataError(f"A lineup needs {MIN_ROWS} to {MAX_ROWS:,} rows, and there are {len(data):,}.")
    seed = secrets.randbelow(10**9) if seed is None else int(seed)
    target, rng = shuffled_panels(count, seed)[0] if real else None, seeded(seed, "nulls", real)
    observed = null.observed(data) if isinstance(null, Null) else data
    panels = []
    for number in range(1, count + 1):
        # A copy, since a user's function may change its argument.
        made = observed if number == target else null(data.copy(), rng)
        if not isinstance(made, pd.DataFrame):
            raise DataError(f"The null function must return a DataFrame, and gave {type(made).__name__}.")
        panels.append(made.reset_index(drop=True))
    return Lineup(panels, target, seed)


def complete_rows(data: pd.DataFrame, columns: Sequence[str]) -> tuple[pd.DataFrame, str]:
    """The rows with a value in all of `columns`, and a sentence that counts the others, if there are any."""
    missing = data[list(dict.fromkeys(find_column(data, name) for name in columns))].isna()
    lacking = missing.any(axis=1).to_numpy()
    if not lacking.any():
        return data.reset_index(drop=True), ""
    counts = ", ".join(f"{count:,} in '{name}'" for name, count in missing.sum().items() if count)
    sentence = f"Left out {lacking.sum():,} of {len(data):,} rows for missing values: {counts}."
    return data[~lacking].reset_index(drop=True), sentence


def roles(data: pd.DataFrame, x: str, y: str | None) -> tuple[str | None, str]:
    """The column that the values are set against, if any, and the column of values."""
    x = find_column(data, x)
    if y is None:
        return None, x
    y = find_column(data, y)
    if x == y:
        raise DataError(f"x and y are both the column '{x}'. Give two different columns.")
    return (y, x) if is_continuous(data[x]) and not is_continuous(data[y]) else (x, y)


def usual_plot(data: pd.DataFrame, x: str, y: str | None) -> PlotType:
    across, _ = roles(data, x, y)
    return "histogram" if across is None else "scatter" if is_continuous(data[across]) else "box"


def encode(
    tables: Sequence[pd.DataFrame], x: str, y: str | None, group: str | None, plot: PlotType
) -> list[Panel]:
    """Each table as the numbers that `plot` draws. A group has the same code in every panel."""
    check_choice("plot", plot, PLOT_TYPES)
    across, values = roles(tables[0], x, y)
    group = group and find_column(tables[0], group)
    if plot == "scatter":
        if across is None or not is_continuous(tables[0][across]):
            raise DataError("A scatter plot needs numbers or dates for both x and y. For groups, try jitter.")
    elif plot.startswith("qq"):
        across = group = None
    elif across and group:
        raise DataError(f"In a {plot} plot, '{across}' already makes the groups. Leave out group.")
    else:
        across, group = None, across or group
    used = {role: name for role, name in (("y", values), ("x", across), ("group", group)) if name}
    for name in used.values():
        _check_column(tables, name)
    panels = [{role: numbers(table, used[role]) for role in "yx" if role in used} for table in tables]
    if group:
        for panel, codes in zip(panels, _group_codes(tables, group, plot), strict=True):
            panel["group"] = codes
    first, *others = (_as_drawn(panel) for panel in panels)
    if all(np.array_equal(first, other) for other in others):
        raise DataError(
            f"Every panel of this {plot} plot would be the same: the null changes nothing that it shows "
            f"({', '.join(map(str, used.values()))}). Choose another null, plot or column."
        )
    return panels


def _check_column(tables: Sequence[pd.DataFrame], name: str) -> None:
    if any(list(table.columns).count(name) != 1 or not 0 < len(table) <= MAX_ROWS for table in tables):
        raise DataError(f"The null function must return 1 to {MAX_ROWS:,} rows, with one column '{name}'.")
    if missing := max(int(table[name].isna().sum()) for table in tables):
        raise DataError(
            f"Column '{name}' lacks up to {missing:,} of its values in a panel, which could give the target "
            f"away. Make the lineup from data.dropna(subset=[{name!r}]), with a null that leaves no gaps."
        )


def _group_codes(tables: Sequence[pd.DataFrame], name: str, plot: PlotType) -> list[np.ndarray]:
    codes, levels = pd.factorize(pd.concat([table[name] for table in tables]), sort=True)
    if len(levels) > MAX_GROUPS:
        raise DataError(
            f"Column '{name}' makes the groups of this {plot} plot, and has {len(levels):,} values. "
            f"A lineup shows at most {MAX_GROUPS} groups."
        )
    return np.split(codes, np.cumsum([len(table) for table in tables])[:-1])


def _as_drawn(panel: Panel) -> np.ndarray:
    """A panel's rows without their order, which no plot shows."""
    columns = np.array(list(panel.values()), dtype=float)
    return columns[:, np.lexsort(columns)]
