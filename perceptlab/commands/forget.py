"""`perceptlab forget`."""

import click

from analysis.plurals import counted
from perceptlab.commands._shared import YES, erase_runs, open_store, study_name


@click.command()
@click.argument("person")
@click.option("--study", help="Erase them from this study alone.")
@YES
def command(person: str, study: str | None, yes: bool) -> None:
    """Erase one person from every table, for good.

    PERSON is a pseudonym, a recruiter's id or a personal completion code.
    """
    from server.errors import SetupError
    from server.maintenance import erasure

    store = open_store()
    with store.db.read() as connection:
        runs = erasure.find_runs(connection, person, study and study_name(study))
    for run in runs:
        owed = " NOT KNOWN TO BE PAID: pay them first." if run.unpaid else ""
        status, events = run.status.replace("_", " "), counted(run.events, "event")
        click.echo(f"{run.study}: {run.pseudonym}, from {run.recruiter}, {status}, {events}.{owed}")
    if len({run.recruiter for run in runs}) > 1:
        raise SetupError("Several recruiters use that id, perhaps for different people. Give a pseudonym.")
    erase_runs(store, runs, yes)
