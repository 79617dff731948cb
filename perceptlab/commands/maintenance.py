"""Commands that look after the stored data: backups, erasure, rescoring, and the installation's check."""

from contextlib import closing
from pathlib import Path

import click

from analysis.plurals import counted
from experiments.study.registry import is_file
from experiments.study.study import load
from perceptlab.commands._options import EXISTING_FILE, FILE, YES
from perceptlab.commands._shared import echo_lines, open_store, progress_bar, study_name
from server.accounts import audit
from server.accounts.researcher import at_the_shell
from server.errors import SetupError
from server.export.columns import moment
from server.maintenance import erasure
from server.maintenance.backup import Contents, back_up, restore
from server.maintenance.rescoring import Rescored, rescore
from server.runs import withdrawal
from server.storage.store import Store, environment
from server.studies import lookup

_COLOURS = {"ok": "green", "note": "yellow", "problem": "red"}


def _report(done: str, contents: Contents) -> None:
    studies = counted(contents.studies, "study", "studies")
    click.echo(
        f"{done}: {studies}, {counted(contents.participants, 'participant')}, "
        f"{counted(contents.events, 'event')} and {counted(contents.images, 'image')}."
    )
    if contents.missing_images:
        missing = counted(contents.missing_images, "image")
        click.echo(f"Warning: it lacks {missing}. perceptlab build FILE draws what is missing.", err=True)


@click.command()
@click.argument("file", type=FILE)
def backup_command(file: Path) -> None:
    """Save the database, images, inputs and secret in one zip file. The server may keep running."""
    store = open_store()
    with closing(store.db):
        _report(f"Saved {file}", back_up(store, file))
    click.echo("It holds the secret and recruiters' ids. Keep it private, and on another machine.")


@click.command()
@click.argument("file", type=EXISTING_FILE)
def restore_command(file: Path) -> None:
    """Put a backup into an installation that has no studies, on SQLite or PostgreSQL."""
    _report(f"Restored {file}", restore(file, *environment()))
    click.echo("If a server is running on this installation, restart it.")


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


@click.command()
@click.argument("study")
@click.option(
    "--experiment",
    "files",
    multiple=True,
    type=EXISTING_FILE,
    help="A corrected copy of one of the study's experiment files. It may be repeated.",
)
@click.option("--version", type=click.IntRange(min=1), help="Score the answers of this version alone.")
@click.option("--dry-run", is_flag=True, help="Say what would change, and change no score.")
def rescore_command(study: str, files: tuple[Path, ...], version: int | None, dry_run: bool) -> None:
    """Score a study's stored answers again, with corrected answer keys or code.

    If STUDY is the study file, its keys, tolerances and experiment files are used as they are now, built or
    not. If it is the study's name, the ones last built or rescored with are used. Raw answers,
    endings and payments are not changed.
    """
    loaded = load(Path(study)) if study.endswith(".toml") and Path(study).is_file() else None
    if loaded is None and study.endswith(".toml"):
        raise click.ClickException(f"There is no study file {study}.")
    given = {str(file): file for file in files}
    if loaded and not given:
        names = (block.experiment for block in loaded.file.blocks)
        given = {name: loaded.study.files[name] for name in names if is_file(name)}
    store, name = open_store(), study_name(study)
    with progress_bar("Scoring") as progress:
        done = rescore(
            store,
            name,
            given,
            keys_from=loaded,
            version=version,
            dry_run=dry_run,
            progress=progress,
        )
    if not dry_run:
        changed = sum(one.counts["changed"] + one.counts["mended"] for one in done)
        audit.record_command(store, "rescored", name, f"{counted(changed, 'score')} changed")
    for one in done:
        _tell_rescored(one, loaded.path.name if loaded else "the current version")
    if not any(one.counts["answers"] or one.rekeyed for one in done):
        click.echo("There are no answers to score yet.")
    else:
        click.echo("This was a dry run." if dry_run else "The export's table rescorings records this.")
    if not loaded and not any(one.counts["changed"] or one.rekeyed for one in done):
        click.echo("If you have corrected a key and not built it, give the study file in place of the name.")
    if failed := sum(one.counts["failed"] for one in done):
        hint = "" if given else " To use a file that you have corrected, give the study file or --experiment."
        raise click.ClickException(
            f"{counted(failed, 'answer')} could not be scored, and did not change.{hint}"
        )


def _tell_rescored(one: Rescored, source: str) -> None:
    counts = one.counts
    corrected = [*(["answer keys"] if one.rekeyed else []), *one.corrected]
    code = f" with the corrected {', '.join(corrected)}" if corrected else ""
    click.echo(
        f"Version {one.version}: {counted(counts['answers'], 'answer')}{code}: {counts['changed']:,} "
        f"changed, {counts['mended']:,} scored for the first time, {counts['failed']:,} failed."
    )
    if one.columns:
        click.echo("  Changed: " + ", ".join(f"{name} ({n:,})" for name, n in one.columns.most_common()))
    if one.unmatched:
        click.echo(
            f"  {counted(counts['unmatched'], 'answer')} could not be matched, because {source} has no trial "
            f"with the same pictures and question: {one.unmatched}. Each keeps the key of "
            "the last version that had its trial."
        )
    if one.error:
        click.echo(f"  The first error: {one.error}")
    if one.unfinished and one.corrected:
        click.echo(f"  Unfinished runs ({one.unfinished:,}) go on with the old code. Rescore when they end.")


@click.command()
@click.option("--url", help="The public address to check. By default PERCEPTLAB_PUBLIC_URL.")
def doctor_command(url: str | None) -> None:
    """Check this installation, and say how to fix what is wrong. It changes nothing."""
    from server.maintenance.doctor import examine  # late, as it loads the web server and a client

    problems = 0
    for finding in examine(url):
        problems += finding.level == "problem"
        level = click.style(f"{finding.level:<8}", fg=_COLOURS[finding.level])
        click.echo(f"{level} {finding.topic}: {finding.found}")
        if finding.fix:
            click.echo(f"{'':<8} {finding.fix}")
    if problems:
        raise click.ClickException(f"Found {counted(problems, 'problem')}.")
    click.echo("No problems were found.")
