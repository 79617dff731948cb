"""Commands that draw one chart from a table."""

import csv
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from perceptlab.commands._options import FILE, check_suffix, table_options
from stimuli.lineup.layout import PLOT_TYPES, PlotType

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FORMATS = (".png", ".pdf", ".svg")
TABLE_FORMATS = (".csv", ".tsv", ".parquet")
RIBBON_METHODS = ("common-angle", "adjusted-common-angle", "hammock", "parallel-sets")
MAX_INCHES = 40
OUT = click.option("--out", required=True, type=FILE, help="A .png, .pdf or .svg file.")
DAY_FIRST = click.option(
    "--day-first/--month-first", default=None, help="How to read 03/04/2024, if in doubt."
)


def _size(flag: str, help: str) -> Any:
    def checked(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
        if value is not None and not 1 <= value <= MAX_INCHES:
            raise click.BadParameter(f"give a size in inches, from 1 to {MAX_INCHES}.")
        return value

    return click.option(flag, type=float, metavar="INCHES", callback=checked, help=help)


@contextmanager
def saved(out: Path, width: float, height: float) -> Iterator["Figure"]:
    """A figure to draw on, which is written to `out` unless the drawing fails."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    from stimuli.canvas import portable_style

    # Journals refuse the Type 3 fonts that matplotlib puts in a PDF by default.
    style = rc_context({"pdf.fonttype": 42, **portable_style()})
    with style, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = Figure(figsize=(width, height))
        yield figure
        out.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(out, dpi=min(300, 5000 / max(width, height)))
    if any("missing from" in str(warning.message) for warning in caught):
        click.echo(
            "The font lacks some of the labels' characters, which show as boxes. Install a font that has "
            "them. Unless they are Chinese, Japanese or Korean, name it as font.family in matplotlibrc."
        )


@click.command()
@click.argument("table", type=click.Path(path_type=Path))
@click.option("--x", required=True, metavar="COL", help="The horizontal column: numbers or dates.")
@click.option("--y", required=True, metavar="COL", help="The vertical column: numbers.")
@click.option(
    "--method",
    type=click.Choice(["x", "y", "y-quadratic", "detrend"]),
    default="x",
    show_default=True,
    help="Warp the x axis, stretch the spread on slopes, or take the trend away.",
)
@click.option(
    "--w",
    type=float,
    metavar="W",
    help="The weight, from 0 to 1. By default 0.36 for x, 0.40 for y and 1 for detrend.",
)
@click.option(
    "--smoothing",
    type=float,
    metavar="SHARE",
    help="The trend's bandwidth, as a share of the x range. By default it is cross-validated.",
)
@DAY_FIRST
@_size("--width", "8 by default.")
@_size("--height", "4.5 by default.")
@OUT
@click.option(
    "--table",
    "table_out",
    type=FILE,
    help="A .csv, .tsv or .parquet file for TABLE with x_corrected and y_corrected.",
)
@table_options
def correct_command(
    table: Path,
    width: float | None,
    height: float | None,
    out: Path,
    table_out: Path | None,
    reading: dict[str, Any],
    **request: Any,
) -> None:
    """Draw a scatter and its trend without the sine illusion.

    The illusion makes the spread around a trend look smaller where the trend is steep.
    """
    check_suffix(out, FORMATS, "--out")
    if table_out:
        check_suffix(table_out, TABLE_FORMATS, "--table")
        if table_out.exists() and table.exists() and table_out.samefile(table):
            raise click.BadParameter("that would overwrite TABLE. Give a new name.", param_hint="--table")

    from analysis.reading.columns import coerce
    from analysis.reading.tables import read_cells
    from perceptlab._correct import INCHES, Correction

    data = read_cells(table, **reading)
    chart = Correction(data, **request)
    if chart.left_out:
        click.echo(chart.left_out)
    with saved(out, width or INCHES[0], height or INCHES[1]) as figure:
        figure.set_layout_engine("constrained")
        ax = figure.add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
        corrected = chart.draw(ax)
    click.echo(
        f"Wrote {out}: {len(chart.points.x):,} points, method {chart.method}, w {chart.w:g}, "
        f"smoothing {chart.trend.smoothing:g}."
    )
    if table_out:
        if table_out.suffix.lower() != ".parquet":  # the other columns are copied as they were written
            copied = set(data) - {chart.points.x_label, chart.points.y_label}
            corrected = corrected.assign(**{name: coerce(data[name], "text", name) for name in copied})
        _write(corrected, table_out)
        click.echo(f"Wrote {table_out}.")


def _write(table: "pd.DataFrame", path: Path) -> None:
    from analysis.reading.spreadsheet import guard

    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() == ".parquet":
        table.attrs = {}
        table.to_parquet(path, index=False)
        return
    for name in table.columns:
        if table[name].dtype.kind == "O":
            table[name] = table[name].map(lambda cell: guard(cell) if isinstance(cell, str) else cell)
    separator = "\t" if path.suffix.lower() == ".tsv" else ","
    table.rename(columns=guard).to_csv(path, sep=separator, index=False, lineterminator="\n")


@click.command()
@click.argument("table", type=click.Path(path_type=Path))
@click.option("--columns", required=True, metavar="A,B,...", help="A bar for each, from top to bottom.")
@click.option("--weight", metavar="COL", help="A column of counts, if a row stands for more than one case.")
@click.option("--method", type=click.Choice(RIBBON_METHODS), default=RIBBON_METHODS[0], show_default=True)
@click.option(
    "--hierarchy", is_flag=True, help="Split ribbons by all the bars above, and colour by the first."
)
@click.option(
    "--order",
    type=click.Choice(["table", "name", "count"]),
    default="table",
    help="Levels as they first appear (the default), sorted by name, or the largest first.",
)
@_size("--width", "By default, to suit the table.")
@_size("--height", "By default, to suit the table.")
@OUT
@table_options
def ribbons_command(
    table: Path,
    columns: str,
    weight: str | None,
    method: str,
    hierarchy: bool,
    order: str,
    width: float | None,
    height: float | None,
    out: Path,
    reading: dict[str, Any],
) -> None:
    """Draw a common-angle, hammock or parallel-sets plot.

    It shows how the categorical columns of TABLE go together.
    """
    check_suffix(out, FORMATS, "--out")

    from analysis.reading.crosstab import crosstab
    from analysis.reading.tables import read_cells
    from perceptlab._ribbons import draw, inches_for

    names = [name.strip() for name in next(csv.reader([" ".join(columns.split())], skipinitialspace=True))]
    counts = crosstab(read_cells(table, **reading), list(filter(None, names)), weight, order)
    if counts.remarks:
        click.echo(counts.remarks)
    suits = inches_for(counts)
    with saved(out, width or suits[0], height or suits[1]) as figure:
        draw(counts, method, hierarchy, figure.add_axes((0.01, 0.01, 0.98, 0.98)))
    bars = ", ".join(f"{n} ({len(found)})" for n, found in zip(counts.variables, counts.levels, strict=True))
    click.echo(f"Wrote {out}: a total of {sum(size for _, size in counts.cells):,.10g}, by {bars}.")


@click.command()
@click.argument("table", type=click.Path(path_type=Path))
@click.option(
    "--x", required=True, metavar="COL", help="Numbers, dates or groups; alone, the numbers to show."
)
@click.option("--y", metavar="COL", help="The numbers to set against x.")
@click.option("--group", metavar="COL", help="A column that colours the points of a scatter plot.")
@click.option(
    "--null",
    required=True,
    metavar="METHOD",
    help="permute, residuals, distribution, or a Python file that defines null(data, rng).",
)
@click.option("--permute", metavar="COL", help="The column to shuffle, if not y.")
@click.option("--residuals", metavar="HOW", help="rotate (the default) or bootstrap.")
@click.option("--covariates", metavar="A,B,...", help="Other predictors in the residuals' model.")
@click.option(
    "--distribution",
    metavar="NAME",
    help="normal (the default), lognormal, exponential, gamma, uniform or poisson.",
)
@click.option(
    "--plot",
    type=click.Choice(PLOT_TYPES),
    metavar="TYPE",
    help=f"{', '.join(PLOT_TYPES)}. By default it follows from the columns.",
)
@click.option("--panels", type=int, metavar="N", help="20 by default.")
@click.option("--rorschach", is_flag=True, help="Show nulls only.")
@click.option("--seed", type=int, metavar="N", help="Make an earlier lineup again. By default each is new.")
@click.option("--reveal", is_flag=True, help="Say which panel holds the data.")
@DAY_FIRST
@OUT
@table_options
def lineup_command(
    table: Path,
    covariates: str | None,
    plot: PlotType | None,
    rorschach: bool,
    seed: int | None,
    reveal: bool,
    out: Path,
    reading: dict[str, Any],
    **flags: Any,
) -> None:
    """Hide a plot of your data among plots of null data.

    If someone who has not seen the data picks it out of 20, that is evidence against the null at p = 0.05.
    """
    check_suffix(out, FORMATS, "--out")

    from experiments.core.section import parse
    from experiments.designs.lineup import protocol
    from experiments.designs.lineup.settings import Hypothesis
    from experiments.designs.lineup.table import Source
    from stimuli.canvas import default_style
    from stimuli.lineup.plots import plot_sheet

    given = {key: value for key, value in (flags | reading).items() if value is not None}
    others = [name.strip() for name in covariates.split(",")] if covariates else []
    hypothesis = parse(Hypothesis, {**given, "table": table.name or ".", "covariates": others})
    source = Source(hypothesis, table, Path(hypothesis.null))
    for remark in source.remarks:
        click.echo(remark)
    make = protocol.rorschach if rorschach else protocol.lineup
    made = make(source.null, source.data, panels=hypothesis.panels, seed=seed)
    plot = plot or source.usual_plot
    sheet = plot_sheet(source.panels(made, plot), plot)
    out.parent.mkdir(parents=True, exist_ok=True)
    with default_style():
        sheet.figure().savefig(out)
    click.echo(f"Wrote {out}: {hypothesis.panels} {plot} plots of {len(source.data):,} rows.")
    if rorschach:
        click.echo(f"Every panel is a null. To make them again, add --seed {made.seed}")
    elif reveal:
        if seed is None:
            click.echo("This is a new lineup. For an earlier one's answer, give the --seed that it printed.")
        click.echo(f"With --seed {made.seed}, the data are in panel {made.target}.")
    else:
        click.echo(f"Pick a panel. Then, for the answer, run this again with --seed {made.seed} --reveal")
