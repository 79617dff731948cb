"""Commands that check a study file, proofread its stimuli and build it."""

from functools import cache
from pathlib import Path

import click

from analysis.plurals import counted
from experiments.study.study import Loaded
from perceptlab.commands._options import FILE, REPLACE, check_suffix
from perceptlab.commands._shared import at_terminal, echo_lines, progress_bar, warn
from server.accounts import audit
from server.errors import SetupError
from server.storage.store import Store, has_data
from server.studies import history, lookup
from server.studies.building import build
from server.studies.changes import WouldReplace, overtaken_by, review
from server.studies.checking import load_study
from server.studies.messages import built_lines, checked_lines


@click.command()
@click.argument("file", type=FILE)
def check_command(file: Path) -> None:
    """Validate a study file. Nothing is stored."""
    echo_lines(checked_lines(load_study(file)))


@click.command()
@click.argument("file", type=FILE)
@click.option(
    "--out",
    type=FILE,
    default="sheet.html",
    show_default=True,
    help="The page to write. It holds its own pictures.",
)
@click.option("--block", type=click.IntRange(min=1), help="Show only this block, counting from 1.")
def sheet_command(file: Path, out: Path, block: int | None) -> None:
    """Show every stimulus beside its row, to proofread before launch.

    The study need not be built, and nothing is stored.
    """
    from server.studies.proofs import write_sheet

    check_suffix(out, (".html", ".htm"), "--out")
    loaded = load_study(file)
    with progress_bar(f"Drawing {loaded.file.name}") as progress:
        pictures, warnings = write_sheet(loaded, out, progress, block)
    click.echo(f"Wrote {out}: {counted(pictures, 'image')}.")
    warn(warnings)


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=FILE)
@REPLACE
def build_command(files: tuple[Path, ...], replace: bool) -> None:
    """Draw a study's missing pictures and register it.

    A running server takes up the new version at once. If the study has real participants, what the
    file changes is printed first, and a file that is evidently another study is refused.
    """
    build_files(files, replace=replace)


def _cleared(store: Store, loaded: Loaded, replace: bool, serving: bool) -> bool:
    """Say what a file would alter in a live study, and refuse or ask. False means to pass the file over."""
    # A server that restarts with its old command must neither undo an upload or a rollback, nor stay down.
    if serving and not replace and (who := overtaken_by(store, loaded)):
        click.echo(
            f"Warning: {who} uploaded {loaded.file.name}, and {loaded.path.name} differs from that upload, "
            f"so the study stays as it is. To use this file after all: perceptlab build {loaded.path}"
        )
        return False
    if (change := review(store, loaded)) is None:
        return True
    click.echo(change.account())
    if replace:
        return True
    try:
        change.refuse()
    except WouldReplace as refusal:
        if not (serving and change.rolled_back):
            raise
        click.echo(f"Warning: {refusal}")
        return False
    if change.worth_asking and at_terminal():
        click.confirm(f"Change {change.name} for everyone who arrives from now on?", abort=True)
    return True


def _settings(store: Store, name: str) -> dict[str, object]:
    """What may change in a study without making a version. It is empty before the first build."""
    with store.db.read() as connection:
        if (study := lookup.find(connection, name)) is None:
            return {}
        return {"the recruitment settings": study, "the analysis plan": history.plan_of(connection, study)}


def build_files(files: tuple[Path, ...], *, replace: bool, serving: bool = False) -> Store:
    """Build study files and say what happened. A bad or refused file stops this before anything changes."""
    store_for = cache(Store.from_environment)
    studies = [load_study(file, store=store_for if has_data() else None) for file in files]
    names = [loaded.file.name for loaded in studies]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise SetupError(f"Two of the files are both the study '{twice}'. Give one another name.")
    store = store_for()
    for loaded in [one for one in studies if _cleared(store, one, replace, serving)]:
        before = _settings(store, loaded.file.name)
        with progress_bar(f"Drawing {loaded.file.name}") as progress:
            built = build(store, loaded, progress, replace=replace)
        # A server builds its files at every start, which is worth an entry only if something changed.
        altered = [key for key, now in _settings(store, built.name).items() if now != before.get(key)]
        if built.changed or altered:
            what = "the design" if built.changed else " and ".join(altered)
            said = ("changed", f"{what} of version") if before else ("created", "version")
            audit.record_command(store, said[0], built.name, f"{said[1]} {built.version}")
        echo_lines(built_lines(built))
    return store
