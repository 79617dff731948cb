"""`perceptlab lineup`."""

from pathlib import Path
from typing import Any

import click

from perceptlab.commands._charts import DAY_FIRST, FORMATS, OUT, check_suffix
from perceptlab.commands._tables import table_options
from stimuli.lineup.layout import PLOT_TYPES, PlotType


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
def command(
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
    made, plot = (
        make(source.null, source.data, panels=hypothesis.panels, seed=seed),
        plot or source.usual_plot,
    )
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
