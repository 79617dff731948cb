"""`perceptlab push`."""

import tempfile
from pathlib import Path

import click

from analysis.plurals import counted
from perceptlab.commands._remote import TOKEN, connect
from perceptlab.commands._shared import FILE, REPLACE, at_terminal, progress_bar

_RESTARTS = 2


@click.command()
@click.argument("file", type=FILE)
@click.option("--to", metavar="URL", required=True, help="The server, such as https://example.edu/lab.")
@TOKEN
@REPLACE
def command(file: Path, to: str, token: str | None, replace: bool) -> None:
    """Send a study and its inputs to a server, which checks and builds it."""
    from server.studies.checking import load_study
    from server.uploads.client import printable
    from server.uploads.packing import pack

    loaded, remote = load_study(file), connect(to, token)
    with tempfile.TemporaryFile() as archive:
        name, files = pack(loaded, archive)
        click.echo(f"Sending {counted(files, 'file')} ({archive.tell() / 1e6:,.1f} MB) to {remote.address}.")
        with progress_bar("Sending (kB)") as progress:
            key = remote.send(archive, name, progress)
    restarts = 0
    while True:
        with progress_bar(f"Building {loaded.file.name} on the server") as progress:
            record = remote.wait(key, progress)
        if record["state"] == "asking":
            click.echo(printable(record["change"]))
            try:
                if not replace:
                    _ask(loaded.file.name, printable(record["problem"]), record["worth_asking"])
            except (click.ClickException, click.Abort):
                remote.discard(key)
                raise
            remote.proceed(key, record["asked"])
        elif record["state"] == "interrupted" and (restarts := restarts + 1) <= _RESTARTS:
            click.echo("The server restarted. The build goes on from where it was.")
            remote.proceed(key)
        else:
            break
    for line in record["lines"]:
        click.echo(printable(line))
    if record["state"] != "built":
        raise click.ClickException(printable(record["problem"]))
    for label, link in record["links"].items():
        click.echo(printable(f"  {label + ':':14}{link}"))


def _ask(study: str, doubt: str, worth_asking: bool) -> None:
    """Refuse and ask where `perceptlab build` would."""
    if doubt:
        raise click.ClickException(
            f"{doubt}\nNothing was changed. To send all later arrivals at the study's link to this file, "
            "give --replace."
        )
    if worth_asking and at_terminal():
        click.confirm(f"Change {study} for everyone who arrives from now on?", abort=True)
