"""`perceptlab check`."""

from pathlib import Path

import click

from perceptlab.commands._shared import FILE


@click.command()
@click.argument("file", type=FILE)
def command(file: Path) -> None:
    """Validate a study file. Nothing is stored."""
    from server.studies.checking import load_study
    from server.studies.messages import checked_lines

    for line in checked_lines(load_study(file)):
        click.echo(line)
