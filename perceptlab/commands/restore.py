"""`perceptlab restore`."""

from pathlib import Path

import click

from perceptlab.commands._shared import EXISTING_FILE
from perceptlab.commands.backup import report


@click.command()
@click.argument("file", type=EXISTING_FILE)
def command(file: Path) -> None:
    """Put a backup into an installation that has no studies, on SQLite or PostgreSQL."""
    from server.maintenance.backup import restore
    from server.storage.store import environment

    report(f"Restored {file}", restore(file, *environment()))
    click.echo("If a server is running on this installation, restart it.")
