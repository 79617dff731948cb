"""`perceptlab ribbons`."""

import csv
import warnings
from pathlib import Path
from typing import Any

import click

from perceptlab.commands._tables import table_options

METHODS = ("common-angle", "adjusted-common-angle", "hammock", "parallel-sets")
FORMATS = (".png", ".pdf", ".svg")
MAX_INCHES = 40


def _inches(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 1 <= value <= MAX_INCHES:
        raise click.BadParameter(f"give a size in inches, from 1 to {MAX_INCHES}.")
    return value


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
@click.option(
    "--width", type=float, metavar="INCHES", callback=_inches, help="By default, to suit the table."
)
@click.option(
    "--height", type=float, metavar="INCHES", callback=_inches, help="By default, to suit the table."
)
@click.option(
    "--out", required=True, type=click.Path(dir_okay=False, path_type=Path), help="A .png, .pdf or .svg file."
)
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
    if out.suffix.lower() not in FORMATS:
        raise click.BadParameter(f"the name must end in one of {', '.join(FORMATS)}.", param_hint="--out")

    from matplotlib import rc_context
    from matplotlib.figure import Figure

    from analysis.crosstab import crosstab
    from analysis.tables import read_table
    from perceptlab._ribbons import draw, inches_for

    names = [name.strip() for name in next(csv.reader([" ".join(columns.split())], skipinitialspace=True))]
    counts = crosstab(read_table(table, **reading), list(filter(None, names)), weight, order)
    if counts.left_out:
        click.echo(counts.left_out)
    suits = inches_for(counts)
    figure = Figure(figsize=(width or suits[0], height or suits[1]))
    # Journals refuse the Type 3 fonts that matplotlib puts in a PDF by default.
    with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        draw(counts, method, hierarchy, figure.add_axes((0.01, 0.01, 0.98, 0.98)))
        out.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(out, dpi=min(300, 5000 / max(figure.get_size_inches())))
    if any("missing from" in str(warning.message) for warning in caught):
        click.echo(
            "The font lacks some of the labels' characters, which show as boxes. Name a font that has them "
            "as font.family in a matplotlibrc file."
        )
    bars = ", ".join(f"{n} ({len(found)})" for n, found in zip(counts.variables, counts.levels, strict=True))
    click.echo(f"Wrote {out}: a total of {sum(size for _, size in counts.cells):,.10g}, by {bars}.")
