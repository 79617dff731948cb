"""Commands that send a study to a lab's server, and fetch its data from there."""

import tempfile
from pathlib import Path

import click

from analysis.plurals import counted
from perceptlab.commands._options import EXCEL, FILE, FORMAT, OUT_FOLDER, REPLACE
from perceptlab.commands._shared import at_terminal, echo_lines, progress_bar, study_name
from server.export.tables import Options
from server.studies.checking import load_study
from server.uploads.client import Remote, address_of, pack, printable

_RESTARTS = 2
TOKEN = click.option(
    "--token",
    envvar="PERCEPTLAB_TOKEN",
    help="A personal token from your account's page. Better, set PERCEPTLAB_TOKEN or paste it when asked.",
)


def connect(url: str, token: str | None) -> Remote:
    address = address_of(url)
    if not token and not at_terminal():
        raise click.ClickException(
            f"Set PERCEPTLAB_TOKEN to a personal token. Make one on your account's page at {address}/admin/."
        )
    remote = Remote(url, token or click.prompt(f"Your personal token for {address}", hide_input=True))
    click.get_current_context().call_on_close(remote.client.close)
    return remote


@click.command()
@click.argument("file", type=FILE)
@click.option("--to", metavar="URL", required=True, help="The server, such as https://example.edu/lab.")
@TOKEN
@REPLACE
def push_command(file: Path, to: str, token: str | None, replace: bool) -> None:
    """Send a study and its inputs to a server, which checks and builds it."""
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
            try:  # refuse and ask where `perceptlab build` would
                if record["problem"] and not replace:
                    raise click.ClickException(
                        f"{printable(record['problem'])}\nNothing was changed. To send all later arrivals at "
                        "the study's link to this file, give --replace."
                    )
                if record["worth_asking"] and not replace and at_terminal():
                    question = f"Change {loaded.file.name} for everyone who arrives from now on?"
                    click.confirm(question, abort=True)
            except (click.ClickException, click.Abort):
                remote.discard(key)
                raise
            remote.proceed(key, record["asked"])
        elif record["state"] == "interrupted" and (restarts := restarts + 1) <= _RESTARTS:
            click.echo("The server restarted. The build goes on from where it was.")
            remote.proceed(key)
        else:
            break
    echo_lines(map(printable, record["lines"]))
    if record["state"] != "built":
        raise click.ClickException(printable(record["problem"]))
    for label, link in record["links"].items():
        click.echo(printable(f"  {label + ':':14}{link}"))


@click.command()
@click.argument("study")
@click.option("--from", "url", metavar="URL", required=True, help="The server that has the study.")
@click.option("--out", type=OUT_FOLDER, help="The folder to write to.  [default: STUDY-data]")
@TOKEN
@FORMAT
@EXCEL
@click.option(
    "--include-simulated", "simulated", is_flag=True, help="Add simulated participants, marked as such."
)
@click.option(
    "--include-identifiers", "identifiers", is_flag=True, help="Add recruiters' ids. Only an owner may."
)
@click.option(
    "--include-withdrawn",
    "withdrawn",
    is_flag=True,
    help="Add the answers of people who withdrew. Only an owner may.",
)
def pull_command(
    study: str,
    url: str,
    out: Path | None,
    token: str | None,
    format: str | None,
    excel: bool,
    **included: bool,
) -> None:
    """Fetch a study's export from a server. STUDY is its name, or its file."""
    format = Options(format or "csv", excel).format  # checked before the server is asked
    name = study_name(study)
    out = out or Path(f"{name}-data")
    options = {"format": "excel" if excel else format, **{key: "yes" for key, on in included.items() if on}}
    files = connect(url, token).pull(name, out, options)
    click.echo(printable(f"Wrote to {out}: " + ", ".join(one for one in files if "/" not in one)))
    if included["identifiers"]:
        click.echo("This export holds recruiters' ids, which identify people. Do not publish it.")
    if included["withdrawn"]:
        click.echo("This export holds the answers of anyone who withdrew. Do not analyse or publish those.")
