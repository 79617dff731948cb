"""Commands that erase participants, or what identifies them."""

import click

from analysis.plurals import counted
from perceptlab.commands._options import YES
from perceptlab.commands._shared import echo_lines, open_store, study_name
from server.accounts import audit
from server.accounts.researcher import at_the_shell
from server.errors import SetupError
from server.export.columns import moment
from server.maintenance import erasure
from server.runs import withdrawal
from server.storage.store import Store
from server.studies import lookup


@click.command()
@click.argument("person")
@click.option("--study", help="Erase them from this study alone.")
@YES
def forget_command(person: str, study: str | None, yes: bool) -> None:
    """Erase one person from every table, for good.

    PERSON is a pseudonym, a recruiter's id or a personal completion code.
    """
    store = open_store()
    with store.db.read() as connection:
        runs = erasure.find_runs(connection, person, study and study_name(study))
    for run in runs:
        owed = " NOT KNOWN TO BE PAID: pay them first." if run.unpaid else ""
        status, events = run.status.replace("_", " "), counted(run.events, "event")
        click.echo(f"{run.study}: {run.pseudonym}, from {run.recruiter}, {status}, {events}.{owed}")
    if len({run.recruiter for run in runs}) > 1:
        raise SetupError("Several recruiters use that id, perhaps for different people. Give a pseudonym.")
    _erase(store, runs, yes)


@click.command()
@click.argument("study")
@click.option("--erase", is_flag=True, help="Erase their runs from this study, for good.")
@click.option("--undo", metavar="PERSON", help="Take back the withdrawal of someone who has asked you to.")
@YES
def withdrawn_command(study: str, erase: bool, undo: str | None, yes: bool) -> None:
    """List the people who have withdrawn from a study, or erase them.

    Returned submissions are learned from Prolific by: perceptlab prolific status STUDY
    """
    if erase and undo:
        raise click.UsageError("Give --erase or --undo, not both.")
    store, name = open_store(), study_name(study)
    with store.db.read() as connection:
        rows = {row.id: row for row in withdrawal.withdrawn(connection, lookup.require(connection, name))}
        names = [row.pseudonym for row in rows.values()] if undo is None else [undo]
        runs = [run for one in names for run in erasure.find_runs(connection, one, name) if run.id in rows]
    if undo is not None:
        if len(runs) != 1:
            raise click.ClickException(f"'{undo}' does not name one person who has withdrawn from {name}.")
        if not yes:
            click.confirm(f"Has {runs[0].pseudonym} agreed that their answers may be used?", abort=True)
        with store.db.write() as connection:
            withdrawal.take_back(connection, runs[0].id)
            audit.record(connection, at_the_shell(), "undid a withdrawal", name, runs[0].pseudonym)
        return click.echo(f"{runs[0].pseudonym} is back in the analysis.")
    if not runs:
        return click.echo(f"Nobody is known to have withdrawn from {name}.")
    for run in runs:
        row = rows[run.id]
        owed = (
            " They finished and are not known to be paid, so they are not erased yet." if run.unpaid else ""
        )
        click.echo(
            f"{run.pseudonym} {withdrawal.WAYS[row.withdrawn]} ({moment(row.withdrawn_ms):%Y-%m-%d}).{owed}"
        )
    if not erase:
        return click.echo(
            f"Reports and exports leave their answers out. To erase them: perceptlab withdrawn {name} --erase"
        )
    if not (runs := [run for run in runs if not run.unpaid]):
        return click.echo("There is nobody to erase yet.")
    click.echo("Reports will no longer count them, so note their number for your paper.")
    _erase(store, runs, yes)


@click.command()
@click.argument("study")
@click.option("--force", is_flag=True, help="Go on even if someone is unpaid or still taking part.")
@YES
def drop_identifiers_command(study: str, force: bool, yes: bool) -> None:
    """Close a paid study and leave only pseudonyms in it.

    Recruiters' ids, completion codes and the hashes of addresses and browsers go for good. The answers stay.
    """
    store, name = open_store(), study_name(study)
    with store.db.read() as connection:
        registered = lookup.require(connection, name)
        if not force:
            erasure.refuse_if_needed(connection, registered)
        echo_lines(erasure.still_needed(connection, registered))
    if not yes:
        click.echo("Afterwards nobody can be paid, credited or found by their id or code.")
        click.confirm(f"Close {name} and drop its identifiers? This cannot be undone", abort=True)
    people = erasure.drop_identifiers(store, name, force=force)
    click.echo(f"Closed {name} and dropped the identifiers of {counted(people, 'participant')}.")
    click.echo("Exports made earlier are not changed. Read free-text answers before you publish them.")
    echo_lines(erasure.wipe(store))


def _erase(store: Store, runs: list[erasure.Run], yes: bool) -> None:
    if not yes:
        click.confirm(f"Erase {counted(len(runs), 'run')}? This cannot be undone", abort=True)
    erasure.forget(store, runs)
    click.echo(f"Erased {counted(len(runs), 'run')}. Exports and reports made earlier are not changed.")
    echo_lines(erasure.wipe(store))
