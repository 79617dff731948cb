"""Ribbon plots of the user's own table."""

import warnings
from collections.abc import Sequence

import pandas as pd
from matplotlib import rc_context, rcParams
from matplotlib.axes import Axes

from analysis.reading.crosstab import Crosstab, crosstab
from stimuli.fonts import with_east_asian
from stimuli.ribbons.drawing import lay_out, paint
from stimuli.ribbons.geometry import Counts


def ribbons(
    data: pd.DataFrame,
    columns: Sequence[str],
    *,
    weight: str | None = None,
    method: str = "common-angle",
    hierarchy: bool = False,
    order: str = "table",
    ax: Axes | None = None,
) -> Axes:
    """Draw how the categories in `columns` go together: a bar for each column, and ribbons between them.

    Each row counts once, or as much as its value in the column `weight`. `method` is "common-angle",
    "adjusted-common-angle", "hammock" or "parallel-sets". With `hierarchy`, ribbons split by all the columns
    above and take the colour of the first. Levels come in the `order` of the "table" (a Categorical's own),
    by "name", or by "count". The plot is laid out for the size that `ax` has now, or on a new pyplot figure.
    Rows with a missing value are left out, with a warning that counts them.

    Returns the matplotlib Axes.
    """
    table = crosstab(data, [columns] if isinstance(columns, str) else list(columns), weight, order)
    if table.remarks:
        warnings.warn(table.remarks, stacklevel=2)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(figsize=inches_for(table)).add_axes((0.01, 0.01, 0.98, 0.98))
    draw(table, method, hierarchy, ax)
    return ax


def inches_for(table: Crosstab) -> tuple[float, float]:
    """A figure with room for the labels in 10-point type: a page's width, unless there are many levels."""
    width = max(7.0, 1.5 + 0.4 * max(map(len, table.levels)))
    # Labels that are too long to lie side by side will stand upright, and make their bar taller.
    crowded = [max(map(len, levels)) for levels in table.levels if sum(map(len, levels)) > 6 * width]
    between = max(1.4, 0.2 * width) if len(table.levels) > 2 else 0.4 * width
    bars = 0.3 * len(table.levels) + sum(0.07 * min(longest, 30) for longest in crowded)
    return width, bars + between * (len(table.levels) - 1)


def draw(table: Crosstab, method: str, hierarchy: bool, ax: Axes) -> None:
    counts = Counts(table.variables, table.levels, table.cells)
    width, height = (side * 72 / ax.figure.dpi for side in (ax.bbox.width, ax.bbox.height))
    with rc_context({"font.family": with_east_asian()}):
        paint(ax, lay_out(counts, method, width, height, rcParams["font.size"], hierarchy))
