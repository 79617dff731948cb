"""`perceptlab pull`."""

from pathlib import Path

import click

from perceptlab.commands._remote import TOKEN, connect
from perceptlab.commands._shared import EXCEL, FORMAT, OUT_FOLDER, study_name


@click.command()
@click.argument("study")
@click.option("--from", "url", metavar="URL", required=True, help="The server that has the study.")
@click.option("--out", type=OUT_FOLDER, help="The folder to write to.  [default: STUDY-data]")
@TOKEN
@FORMAT
@EXCEL
@click.option("--include-simulated", is_flag=True, help="Add simulated participants, marked as such.")
@click.option("--include-identifiers", is_flag=True, help="Add recruiters' ids. Only an owner may.")
@click.option(
    "--include-withdrawn", is_flag=True, help="Add the answers of people who withdrew. Only an owner may."
)
def command(
    study: str,
    url: str,
    out: Path | None,
    token: str | None,
    format: str | None,
    excel: bool,
    include_simulated: bool,
    include_identifiers: bool,
    include_withdrawn: bool,
) -> None:
    """Fetch a study's export from a server. STUDY is its name, or its file."""
    from server.export.writing import check_options
    from server.uploads.client import printable

    format = format or "csv"
    check_options(format, excel)
    name = study_name(study)
    out = out or Path(f"{name}-data")
    wanted = {
        "simulated": include_simulated,
        "identifiers": include_identifiers,
        "withdrawn": include_withdrawn,
    }
    options = {"format": "excel" if excel else format, **{key: "yes" for key, on in wanted.items() if on}}
    files = connect(url, token).pull(name, out, options)
    click.echo(printable(f"Wrote to {out}: " + ", ".join(one for one in files if "/" not in one)))
    if include_identifiers:
        click.echo("This export holds recruiters' ids, which identify people. Do not publish it.")
    if include_withdrawn:
        click.echo("This export holds the answers of anyone who withdrew. Do not analyse or publish those.")
