"""`perceptlab backup`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from perceptlab.commands._shared import count

if TYPE_CHECKING:
    from server.maintenance.backup import Contents


def report(done: str, contents: "Contents") -> None:
    studies = "1 study" if contents.studies == 1 else f"{contents.studies:,} studies"
    click.echo(
        f"{done}: {studies}, {count(contents.participants, 'participant')}, "
        f"{count(contents.events, 'event')} and {count(contents.images, 'image')}."
    )
    if contents.missing_images:
        missing = count(contents.missing_images, "image")
        click.echo(f"Warning: it lacks {missing}. perceptlab build FILE draws what is missing.", err=True)


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
def command(file: Path) -> None:
    """Save the database, images, inputs and secret in one zip file. The server may keep running."""
    from contextlib import closing

    from server.maintenance.backup import back_up
    from server.storage.store import Store

    store = Store.from_environment(create=False)
    with closing(store.db):
        report(f"Saved {file}", back_up(store, file))
    click.echo("It holds the secret and recruiters' ids. Keep it private, and on another machine.")
