"""Commands that save an installation in one file, and restore it."""

from contextlib import closing
from pathlib import Path

import click

from analysis.plurals import counted
from perceptlab.commands._options import EXISTING_FILE, FILE
from perceptlab.commands._shared import open_store
from server.maintenance.backup import Contents, back_up, restore
from server.storage.store import environment


def report(done: str, contents: Contents) -> None:
    studies = counted(contents.studies, "study", "studies")
    click.echo(
        f"{done}: {studies}, {counted(contents.participants, 'participant')}, "
        f"{counted(contents.events, 'event')} and {counted(contents.images, 'image')}."
    )
    if contents.missing_images:
        missing = counted(contents.missing_images, "image")
        click.echo(f"Warning: it lacks {missing}. perceptlab build FILE draws what is missing.", err=True)


@click.command()
@click.argument("file", type=FILE)
def backup_command(file: Path) -> None:
    """Save the database, images, inputs and secret in one zip file. The server may keep running."""
    store = open_store()
    with closing(store.db):
        report(f"Saved {file}", back_up(store, file))
    click.echo("It holds the secret and recruiters' ids. Keep it private, and on another machine.")


@click.command()
@click.argument("file", type=EXISTING_FILE)
def restore_command(file: Path) -> None:
    """Put a backup into an installation that has no studies, on SQLite or PostgreSQL."""
    report(f"Restored {file}", restore(file, *environment()))
    click.echo("If a server is running on this installation, restart it.")
