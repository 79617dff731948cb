"""Commands that simulate a study's participants, export its data and analyse them."""

import itertools
from pathlib import Path
from typing import Any

import click

from analysis.plurals import counted
from experiments.study.study import load_plan
from perceptlab.commands._options import EXCEL, FILE, FORMAT, OUT_FOLDER, table_options
from perceptlab.commands._shared import echo_lines, open_store, progress_bar, study_name, warn
from server.accounts import audit
from server.errors import SetupError
from server.export import design_errors
from server.export.csv_files import EXCEL_ROWS
from server.export.tables import Options as ExportOptions
from server.export.writing import export
from server.runs.withdrawal import unread_note
from server.storage.store import Store
from server.studies import lookup


@click.command()
@click.argument("study")
@click.option("--participants", type=click.IntRange(1, 100_000), required=True, help="How many go through.")
@click.option("--url", help="A running server that uses this data directory. By default none is needed.")
@click.option("--seed", type=int, default=0, show_default=True)
@click.option(
    "--concurrency",
    type=click.IntRange(1, 2000),
    default=1,
    show_default=True,
    help="How many at once. Only 1 gives the same cells from the same seed.",
)
@click.option("--think-ms", type=click.FloatRange(0, 600_000), default=0, help="A pause before each answer.")
@click.option(
    "--dropout",
    type=click.FloatRange(0, 0.9),
    default=0,
    help="The share who stop part-way and are replaced.",
)
def simulate_command(
    study: str, participants: int, url: str | None, concurrency: int, **options: Any
) -> None:
    """Send simulated participants through a study. They count toward nothing real."""
    from server.simulation import Options, client_for, simulate  # late, as it loads the whole web server

    store, name, done = open_store(), study_name(study), itertools.count(1)
    with client_for(store, url) as client, progress_bar(f"Simulating {name}") as progress:

        def count_one() -> None:
            progress(next(done), participants)

        endings = simulate(store, name, participants, client, Options(**options), concurrency, count_one)
    others = "".join(
        f", {number:,} {ending.replace('_', ' ')}"
        for ending, number in endings.items()
        if ending != "finished"
    )
    click.echo(f"{counted(endings['finished'], 'simulated participant')} finished {name}{others}.")
    _warn_of_errors(store, name, ("simulated",))
    click.echo("To see them, give export or analyze the flag --include-simulated.")


@click.command()
@click.argument("study")
@click.option("--out", type=OUT_FOLDER, help="The folder to write to.")
@FORMAT
@EXCEL
@click.option("--to", metavar="DATABASE_URL", help="Write the tables to this database.")
@click.option("--prefix", default="", help="With --to: put this before each table's name.")
@click.option("--replace", is_flag=True, help="With --to: overwrite tables of the same names.")
@click.option(
    "--include-simulated", "simulated", is_flag=True, help="Add simulated participants, marked as such."
)
@click.option(
    "--include-identifiers",
    "identifiers",
    is_flag=True,
    help="Add recruiters' ids, and leave typed ones unmasked.",
)
@click.option(
    "--include-withdrawn", "withdrawn", is_flag=True, help="Add the trials and events of people who withdrew."
)
def export_command(
    study: str,
    out: Path | None,
    format: str | None,
    to: str | None,
    prefix: str,
    replace: bool,
    **asked: bool,
) -> None:
    """Write a study's trials, events, participants and stimuli, with a codebook."""
    if out is None and to is None:
        raise click.UsageError("Say where to write: --out FOLDER, --to DATABASE_URL, or both.")
    if out is None and (format or asked["excel"]):
        raise click.UsageError("--format and --excel are for files: add --out FOLDER.")
    if to is None and (prefix or replace):
        raise click.UsageError("--prefix and --replace are for a database: add --to DATABASE_URL.")
    options = ExportOptions(format or "csv", **asked)
    store, study = open_store(), study_name(study)
    counts, remarks = export(store, study, options, out, to, prefix=prefix, replace=replace)
    forms = " and ".join(filter(None, [options.format if out else None, to and "a database"]))
    audit.record_command(store, "exported", study, forms + options.extras)
    # The URL is not repeated, since it may hold a password.
    where = " and ".join(filter(None, [str(out or ""), to and "the database"]))
    tables = ", ".join(f"{name} ({counted(rows, 'row')})" for name, rows in counts.items())
    click.echo(f"Wrote to {where}: {tables}")
    if not counts["participants"] and not options.simulated:
        click.echo("No real participant has consented yet. Add --include-simulated for simulated ones.")
    echo_lines(remarks)
    _warn_of_errors(store, study, ("real", "simulated") if options.simulated else ("real",))
    with store.db.read() as connection:
        if unread := unread_note(connection, lookup.require(connection, study)):
            click.echo(unread)
    if options.identifiers:
        click.echo("This export holds recruiters' ids, which identify people. Do not publish it.")
    for name, rows in counts.items():
        if options.excel and rows >= EXCEL_ROWS:
            click.echo(f"{name}.csv is longer than the {EXCEL_ROWS:,} rows that Excel shows.")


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
def analyze_command(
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
    echo_lines(summary_lines(reports))
    if not (brought or include_simulated) and not any(report.rows_read for report in reports):
        click.echo("Simulated participants are left out unless you add --include-simulated.")
    click.echo(f"Wrote {page}")


def _warn_of_errors(store: Store, name: str, kinds: tuple[str, ...]) -> None:
    """Say what the design's code has got wrong for these kinds of participant."""
    with store.db.read() as connection:
        warn(design_errors.warnings(connection, lookup.require(connection, name).id, kinds))
