"""`perceptlab withdrawn`."""

import click

from perceptlab.commands._shared import YES, erase_runs, open_store, study_name


@click.command()
@click.argument("study")
@click.option("--erase", is_flag=True, help="Erase their runs from this study, for good.")
@click.option("--undo", metavar="PERSON", help="Take back the withdrawal of someone who has asked you to.")
@YES
def command(study: str, erase: bool, undo: str | None, yes: bool) -> None:
    """List the people who have withdrawn from a study, or erase them.

    Returned submissions are learned from Prolific by: perceptlab prolific status STUDY
    """
    from server.accounts import audit
    from server.accounts.researcher import at_the_shell
    from server.export.columns import moment
    from server.maintenance import erasure
    from server.runs import withdrawal
    from server.studies import lookup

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
    erase_runs(store, runs, yes)
