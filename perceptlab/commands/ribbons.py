"""`perceptlab ribbons`."""

import csv
from pathlib import Path
from typing import Any

import click

from perceptlab.commands._charts import FORMATS, OUT, check_suffix, inches, saved
from perceptlab.commands._tables import table_options

METHODS = ("common-angle", "adjusted-common-angle", "hammock", "parallel-sets")


@click.command()
@click.argument("table", type=click.Path(path_type=Path))
@click.option("--columns", required=True, metavar="A,B,...", help="A bar for each, from top to bottom.")
@click.option("--weight", metavar="COL", help="A column of counts, if a row stands for more than one case.")
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], show_default=True)
@click.option(
    "--hierarchy", is_flag=True, help="Split ribbons by all the bars above, and colour by the first."
)
@click.option(
    "--order",
    type=click.Choice(["table", "name", "count"]),
    default="table",
    help="Levels as they first appear (the default), sorted by name, or the largest first.",
)
@click.option("--width", type=float, metavar="INCHES", callback=inches, help="By default, to suit the table.")
@click.option(
    "--height", type=float, metavar="INCHES", callback=inches, help="By default, to suit the table."
)
@OUT
@table_options
def command(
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
