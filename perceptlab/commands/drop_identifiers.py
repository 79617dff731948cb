"""`perceptlab drop-identifiers`."""

import click

from analysis.plurals import counted
from perceptlab.commands._shared import YES, open_store, study_name


@click.command()
@click.argument("study")
@click.option("--force", is_flag=True, help="Go on even if someone is unpaid or still taking part.")
@YES
def command(study: str, force: bool, yes: bool) -> None:
    """Close a paid study and leave only pseudonyms in it.

    Recruiters' ids, completion codes and the hashes of addresses and browsers go for good. The answers stay.
    """
    from server.maintenance import erasure
    from server.studies import lookup

    store, name = open_store(), study_name(study)
    with store.db.read() as connection:
        registered = lookup.require(connection, name)
        if not force:
            erasure.refuse_if_needed(connection, registered)
        for reason in erasure.still_needed(connection, registered):
            click.echo(reason)
    if not yes:
        click.echo("Afterwards nobody can be paid, credited or found by their id or code.")
        click.confirm(f"Close {name} and drop its identifiers? This cannot be undone", abort=True)
    people = erasure.drop_identifiers(store, name, force=force)
    click.echo(f"Closed {name} and dropped the identifiers of {counted(people, 'participant')}.")
    click.echo("Exports made earlier are not changed. Read free-text answers before you publish them.")
    for sentence in erasure.wipe(store):
        click.echo(sentence)
