"""`perceptlab correct`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from perceptlab.commands._charts import DAY_FIRST, FORMATS, OUT, check_suffix, inches, saved
from perceptlab.commands._shared import FILE
from perceptlab.commands._tables import table_options

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("x", "y", "y-quadratic", "detrend")
TABLE_FORMATS = (".csv", ".tsv", ".parquet")


@click.command()
@click.argument("table", type=click.Path(path_type=Path))
@click.option("--x", required=True, metavar="COL", help="The horizontal column: numbers or dates.")
@click.option("--y", required=True, metavar="COL", help="The vertical column: numbers.")
@click.option(
    "--method",
    type=click.Choice(METHODS),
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
@click.option("--width", type=float, metavar="INCHES", callback=inches, help="8 by default.")
@click.option("--height", type=float, metavar="INCHES", callback=inches, help="4.5 by default.")
@OUT
@click.option(
    "--table",
    "table_out",
    type=FILE,
    help="A .csv, .tsv or .parquet file for TABLE with x_corrected and y_corrected.",
)
@table_options
def command(
    table: Path,
    x: str,
    y: str,
    method: str,
    w: float | None,
    smoothing: float | None,
    day_first: bool | None,
    width: float | None,
    height: float | None,
    out: Path,
    table_out: Path | None,
    reading: dict[str, Any],
) -> None:
    """Draw a scatter and its trend without the sine illusion.

    The illusion makes the spread around a trend look smaller where the trend is steep.
    """
    check_suffix(out, FORMATS, "--out")
    if table_out:
        check_suffix(table_out, TABLE_FORMATS, "--table")
        if table_out.exists() and table.exists() and table_out.samefile(table):
            raise click.BadParameter("that would overwrite TABLE. Give a new name.", param_hint="--table")

    from analysis.reading.columns import coerce, find_column
    from analysis.reading.tables import read_cells
    from perceptlab._correct import INCHES, Correction

    data = read_cells(table, **reading)
    chart = Correction.of(data, x, y, method, w, smoothing, day_first)
    if chart.left_out:
        click.echo(chart.left_out)
    with saved(out, width or INCHES[0], height or INCHES[1]) as figure:
        figure.set_layout_engine("constrained")
        ax = figure.add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
        corrected = chart.draw(ax)
    click.echo(
        f"Wrote {out}: {len(chart.points.x):,} points, method {method}, w {chart.w:g}, "
        f"smoothing {chart.trend.smoothing:g}."
    )
    if table_out:
        if table_out.suffix.lower() != ".parquet":  # the other columns are copied as they were written
            copied = set(data) - {find_column(data, name) for name in (x, y)}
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
