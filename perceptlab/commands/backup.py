"""`perceptlab backup`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from analysis.plurals import counted
from perceptlab.commands._shared import FILE, open_store

if TYPE_CHECKING:
    from server.maintenance.backup import Contents


def report(done: str, contents: "Contents") -> None:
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
def command(file: Path) -> None:
    """Save the database, images, inputs and secret in one zip file. The server may keep running."""
    from contextlib import closing

    from server.maintenance.backup import back_up

    store = open_store()
    with closing(store.db):
        report(f"Saved {file}", back_up(store, file))
    click.echo("It holds the secret and recruiters' ids. Keep it private, and on another machine.")
