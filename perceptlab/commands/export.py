"""`perceptlab export`."""

from pathlib import Path

import click

from analysis.plurals import counted
from perceptlab.commands._shared import EXCEL, FORMAT, OUT_FOLDER, open_store, study_name, warn_of_errors


@click.command()
@click.argument("study")
@click.option("--out", type=OUT_FOLDER, help="The folder to write to.")
@FORMAT
@EXCEL
@click.option("--to", metavar="DATABASE_URL", help="Write the tables to this database.")
@click.option("--prefix", default="", help="With --to: put this before each table's name.")
@click.option("--replace", is_flag=True, help="With --to: overwrite tables of the same names.")
@click.option("--include-simulated", is_flag=True, help="Add simulated participants, marked as such.")
@click.option(
    "--include-identifiers", is_flag=True, help="Add recruiters' ids, and leave typed ones unmasked."
)
@click.option("--include-withdrawn", is_flag=True, help="Add the trials and events of people who withdrew.")
def command(
    study: str,
    out: Path | None,
    format: str | None,
    excel: bool,
    to: str | None,
    prefix: str,
    replace: bool,
    include_simulated: bool,
    include_identifiers: bool,
    include_withdrawn: bool,
) -> None:
    """Write a study's trials, events, participants and stimuli, with a codebook."""
    if out is None and to is None:
        raise click.UsageError("Say where to write: --out FOLDER, --to DATABASE_URL, or both.")
    if out is None and (format or excel):
        raise click.UsageError("--format and --excel are for files: add --out FOLDER.")
    if to is None and (prefix or replace):
        raise click.UsageError("--prefix and --replace are for a database: add --to DATABASE_URL.")
    from server.accounts import audit
    from server.export.csv_files import EXCEL_ROWS
    from server.export.writing import export
    from server.runs.withdrawal import unread_note
    from server.studies import lookup

    remarks: list[str] = []
    included = {
        "simulated": include_simulated,
        "identifiers": include_identifiers,
        "withdrawn": include_withdrawn,
    }
    store, study = open_store(), study_name(study)
    counts = export(
        store,
        study,
        out,
        format=format or "csv",
        excel=excel,
        to=to,
        prefix=prefix,
        overwrite=replace,
        tell=remarks.append,
        **included,
    )
    forms = " and ".join(filter(None, [(format or "csv") if out else None, to and "a database"]))
    held = audit.of_export(forms, **included)
    audit.record_command(store, "exported", study, held)
    # The URL is not repeated, since it may hold a password.
    where = " and ".join(filter(None, [str(out or ""), to and "the database"]))
    tables = ", ".join(f"{name} ({counted(rows, 'row')})" for name, rows in counts.items())
    click.echo(f"Wrote to {where}: {tables}")
    if not counts["participants"] and not include_simulated:
        click.echo("No real participant has consented yet. Add --include-simulated for simulated ones.")
    for sentence in remarks:
        click.echo(sentence)
    warn_of_errors(store, study, ("real", "simulated") if include_simulated else ("real",))
    with store.db.read() as connection:
        if unread := unread_note(connection, lookup.require(connection, study)):
            click.echo(unread)
    if include_identifiers:
        click.echo("This export holds recruiters' ids, which identify people. Do not publish it.")
    for name, rows in counts.items():
        if excel and rows >= EXCEL_ROWS:
            click.echo(f"{name}.csv is longer than the {EXCEL_ROWS:,} rows that Excel shows.")
