"""Commands that list, open, close, roll back and delete registered studies."""

import json
from datetime import UTC, datetime
from pathlib import Path

import click

from analysis.plurals import counted
from perceptlab.commands._options import FILE, YES
from perceptlab.commands._shared import at_terminal, open_store, study_name
from server.accounts import audit
from server.accounts.researcher import at_the_shell
from server.dashboard.overview import tally
from server.maintenance import erasure
from server.studies import history, lookup
from server.uploads import records


@click.group()
def study_group() -> None:
    """List studies and their versions, or open, pause, close, roll back or delete one."""


@study_group.command("list")
def list_studies() -> None:
    """Show each study's state, and its real participants."""
    with open_store().db.read() as connection:
        found = [(study, tally(connection, study)["real"]) for study in lookup.every(connection)]
    for study, people in found:
        cap = f" of {study.recruitment.participants:,}" if study.recruitment.participants else ""
        name = study.name.ljust(max(len(other.name) for other, _ in found))
        click.echo(
            f"{name}  {study.state:6}  {people['finished']:,}{cap} finished, {people['active']:,} active"
        )
    if not found:
        click.echo("There are no studies. Register one with: perceptlab build FILE")


def _add_state_setter(name: str, state: lookup.State, help: str) -> None:
    @study_group.command(name, help=help)
    @click.argument("study")
    def set_state(study: str) -> None:
        with open_store().db.write() as connection:
            found = lookup.require(connection, study_name(study))
            lookup.set_state(connection, found.id, state)
            audit.record(connection, at_the_shell(), audit.SET_TO[state], found.name)
        click.echo(lookup.describe_state(found, state))


_add_state_setter("open", "open", "Let new participants in.")
_add_state_setter("pause", "paused", "Turn new arrivals away for now.")
_add_state_setter("close", "closed", "Turn new arrivals away, and mark the study as over.")


@study_group.command()
@click.argument("study")
@click.option("--show", type=int, metavar="VERSION", help="Print that version's study file instead.")
def versions(study: str, show: int | None) -> None:
    """List a study's versions, and the real participants of each."""
    with open_store().db.read() as connection:
        found = lookup.require(connection, study_name(study))
        if show is not None:
            # As bytes, so that > gives a UTF-8 file whatever the console's code page is.
            click.echo(history.numbered(connection, found, show).source.encode(), nl=False)
            return
        for one in history.listed(connection, found):
            built = datetime.fromtimestamp(one.created_ms / 1000, UTC)
            mark = " (current)" if one.current else " (rolled back)" if one.rolled_back else ""
            people = counted(one.people, "real participant")
            click.echo(f"Version {one.number}{mark}: built {built:%Y-%m-%d %H:%M} UTC, {people}")
            design = json.loads(one.design)
            click.echo(f"  {design['title']}: {', '.join(block['experiment'] for block in design['blocks'])}")


@study_group.command()
@click.argument("study")
@click.argument("version", type=int, required=False)
@click.option("--yes", is_flag=True, help="Do not ask first at a terminal.")
def rollback(study: str, version: int | None, yes: bool) -> None:
    """Send new arrivals to an earlier version, by default the one before.

    The recruiter and the recruitment settings go back with it. No answers are deleted.
    """
    store = open_store()
    with store.db.read() as connection:
        name = (found := lookup.require(connection, study_name(study))).name
        target = history.numbered(connection, found, version)
    if not yes and not target.current and at_terminal():
        title = json.loads(target.design)["title"]
        click.confirm(f"Send new arrivals at {name} to version {target.number}, '{title}'?", abort=True)
    history.roll_back(store, name, target.number)
    audit.record_command(store, "rolled back", name, f"to version {target.number}")
    with store.db.read() as connection:
        found = lookup.require(connection, name)
    cap = found.recruitment.participants
    click.echo(
        f"{name} is back at version {target.number}, with the recruiter {found.recruiter_name} and "
        f"{f'a cap of {cap:,}' if cap else 'no cap'}. Runs under way finish on the version that they began.\n"
        f"Your study file is not changed. To see this version's: perceptlab study versions {name} --show "
        f"{target.number}"
    )


@study_group.command()
@click.argument("study")
@click.option(
    "--backup",
    type=FILE,
    help="Where the backup goes. By default, backups/ in the data directory.",
)
@click.option("--force", is_flag=True, help="Even if people are taking part, or are not known to be paid.")
@YES
def delete(study: str, backup: Path | None, force: bool, yes: bool) -> None:
    """Make a backup, then delete a study with all its versions, answers and payment records."""
    store = open_store()
    with store.db.read() as connection:
        found = lookup.require(connection, study_name(study))
        if not force:
            erasure.refuse_if_needed(connection, found)
        people = counted(sum(one.people for one in history.listed(connection, found)), "real participant")
    if not yes:
        click.confirm(f"Delete {found.name} and the answers of its {people}?", abort=True)
    now = f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}"[:-3]
    backup = backup or store.home / "backups" / f"before-deleting-{found.name}-{now}.zip"
    erasure.delete_study(store, found.name, backup, force=force)
    records.remove_of_study(store.home, found.name)
    click.echo(
        f"Deleted {found.name}. The backup {backup} holds it, with every other study, the secret and "
        "recruiters' ids: keep it private."
    )
    if found.recruiter_name != "link":
        click.echo(f"The recruiter ({found.recruiter_name}) has not been told: stop the study there too.")
