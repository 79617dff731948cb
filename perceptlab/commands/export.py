"""`perceptlab export`."""

from pathlib import Path

import click

from perceptlab.commands._shared import OUT_FOLDER, count, study_name


@click.command()
@click.argument("study")
@click.option("--out", type=OUT_FOLDER, required=True, help="The folder to write to.")
@click.option("--include-simulated", is_flag=True, help="Add simulated participants, marked as such.")
def command(study: str, out: Path, include_simulated: bool) -> None:
    """Write a study's trials, events, participants and stimuli, with a codebook."""
    from server import studies
    from server.export.csv_files import write_csv
    from server.export.tables import Snapshot
    from server.store import Store

    store = Store.from_environment(create=False)
    with store.db.snapshot() as connection:
        registered = studies.require(connection, study_name(study))
        counts = write_csv(Snapshot(store, connection, registered, simulated=include_simulated).tables(), out)
    click.echo(
        f"Wrote to {out}: " + ", ".join(f"{name} ({count(rows, 'row')})" for name, rows in counts.items())
    )
