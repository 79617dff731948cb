"""`perceptlab build`."""

from pathlib import Path

import click

from perceptlab.commands._shared import FILE, REPLACE, build_files


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=FILE)
@REPLACE
def command(files: tuple[Path, ...], replace: bool) -> None:
    """Draw a study's missing pictures and register it.

    A running server takes up the new version at once. If the study has real participants, what the
    file changes is printed first, and a file that is evidently another study is refused.
    """
    from server.storage.store import Store

    build_files(Store.from_environment, files, replace=replace)
