"""`perceptlab analyze`."""

from pathlib import Path
from typing import Any

import click

from perceptlab.commands._shared import FILE, OUT_FOLDER, open_store, study_name
from perceptlab.commands._tables import table_options


@click.command()
@click.argument("source", metavar="STUDY|TABLE")
@click.option("--experiment", help="Analyse the file TABLE as this experiment, with no database.")
@click.option("--study", type=FILE, help="Analyse the file TABLE with this study file's settings.")
@click.option(
    "--plan",
    type=FILE,
    help="Follow the [analysis] tables of this file. A TABLE then needs no experiment or study.",
)
@click.option("--out", type=OUT_FOLDER, required=True, help="The folder to write to.")
@click.option("--include-simulated", is_flag=True, help="Add a study's simulated participants.")
@click.option(
    "--no-exclusions",
    is_flag=True,
    help="Keep everyone who did not withdraw. Only a planned analysis still drops practice.",
)
@click.option(
    "--factors", default="", metavar="A,B", help="Test these columns' main effects and interactions."
)
@click.option(
    "--versions",
    metavar="1,3",
    help="Analyse these versions alone.  [default: all that were not rolled back]",
)
@table_options
def command(
    source: str,
    experiment: str | None,
    study: Path | None,
    plan: Path | None,
    out: Path,
    include_simulated: bool,
    no_exclusions: bool,
    factors: str,
    versions: str | None,
    reading: dict[str, Any],
) -> None:
    """Write estimates.csv, report.html, the figures, the analysed rows and analysis.R."""
    from analysis.report.output import summary_lines, write_reports
    from analysis.report.versions import version_numbers
    from server.errors import SetupError

    how: dict[str, Any] = {"exclusions": not no_exclusions, "factors": factors.split(",")}
    if experiment and study:
        raise click.UsageError("Give --experiment or --study, not both.")
    path = Path(source)
    table_file = path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".parquet")
    brought = experiment or study or (plan and (table_file or (path.is_file() and path.suffix != ".toml")))
    if brought:
        from analysis.reading.tables import read_cells
        from perceptlab._studies import reports_on

        title, table = path.name, read_cells(path, **reading)
        _, reports = reports_on(table, path, study, experiment or None, plan, versions=versions, **how)
    else:
        from experiments.study.study import load_plan
        from server.accounts import audit
        from server.export.reporting import analyze_stored

        if table_file:
            raise SetupError(
                f"To analyse the table {source}, say whose it is with --experiment NAME, or what to analyse "
                "with --plan FILE."
            )
        how["plan"] = load_plan(plan) if plan else None
        title, store = study_name(source), open_store()
        reports = analyze_stored(
            store, title, simulated=include_simulated, versions=version_numbers(versions), **how
        )
        audit.record_command(store, "exported", title, "the report, with the analysed rows")
    page = write_reports(reports, out, title)
    for line in summary_lines(reports):
        click.echo(line)
    if not (brought or include_simulated) and not any(report.rows_read for report in reports):
        click.echo("Simulated participants are left out unless you add --include-simulated.")
    click.echo(f"Wrote {page}")
