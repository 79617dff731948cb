"""`perceptlab forget`."""

import click

from perceptlab.commands._shared import count, study_name


@click.command()
@click.argument("person")
@click.option("--study", help="Erase them from this study alone.")
@click.option("--yes", is_flag=True, help="Do not ask first.")
def command(person: str, study: str | None, yes: bool) -> None:
    """Erase one person from every table, for good.

    PERSON is a pseudonym, a recruiter's id or a personal completion code.
    """
    from server.errors import SetupError
    from server.maintenance import erasure
    from server.storage.store import Store

    store = Store.from_environment(create=False)
    with store.db.read() as connection:
        runs = erasure.find_runs(connection, person, study and study_name(study))
    for run in runs:
        owed = " NOT KNOWN TO BE PAID: pay them first." if run.unpaid else ""
        status, events = run.status.replace("_", " "), count(run.events, "event")
        click.echo(f"{run.study}: {run.pseudonym}, from {run.recruiter}, {status}, {events}.{owed}")
    if len({run.recruiter for run in runs}) > 1:
        raise SetupError("Several recruiters use that id, perhaps for different people. Give a pseudonym.")
    if not yes:
        click.confirm(f"Erase {count(len(runs), 'run')}? This cannot be undone", abort=True)
    erasure.forget(store, runs)
    click.echo(f"Erased {count(len(runs), 'run')}. Exports and reports made earlier are not changed.")
    for sentence in erasure.wipe(store):
        click.echo(sentence)
