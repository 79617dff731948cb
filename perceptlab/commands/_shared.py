"""Options and helpers that several commands share."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import click

from analysis.plurals import counted

if TYPE_CHECKING:
    from experiments.study.study import Loaded
    from server.maintenance.erasure import Run
    from server.storage.store import Store

FILE = click.Path(dir_okay=False, path_type=Path)
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
OUT_FOLDER = click.Path(file_okay=False, path_type=Path)
YES = click.option("--yes", is_flag=True, help="Do not ask first.")
FORMAT = click.option(
    "--format",
    type=click.Choice(["csv", "parquet", "sqlite"], case_sensitive=False),
    help="The format of the tables in the folder.  [default: csv]",
)
EXCEL = click.option(
    "--excel", is_flag=True, help="Mark CSV files as UTF-8, so that Excel shows any text right."
)
REPLACE = click.option(
    "--replace", is_flag=True, help="Let the file take the place of a live study, whatever it changes."
)


def open_store() -> "Store":
    """The installation's database and files, which must exist already."""
    from server.storage.store import Store

    return Store.from_environment(create=False)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {warning}")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total) that moves a bar on the terminal. Elsewhere nothing is shown."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(escape(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def study_name(argument: str) -> str:
    """The study that an argument means: its name, or its file."""
    path = Path(argument)
    if path.suffix != ".toml" or not path.is_file():
        return argument.removesuffix(".toml")
    from experiments.study.studyfile import parse_source, read_source

    return parse_source(read_source(path), path.stem).name


def at_terminal() -> bool:
    """Whether someone is there to see a question and answer it."""
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout))


def _cleared(store: "Store", loaded: "Loaded", replace: bool, serving: bool) -> bool:
    """Say what a file would alter in a live study, and refuse or ask. False means to pass the file over."""
    from server.studies.changes import WouldReplace, overtaken_by, review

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


def _settings(store: "Store", name: str) -> dict[str, object]:
    """What may change in a study without making a version. It is empty before the first build."""
    from server.studies import history, lookup

    with store.db.read() as connection:
        if (study := lookup.find(connection, name)) is None:
            return {}
        return {"the recruitment settings": study, "the analysis plan": history.plan_of(connection, study)}


def build_files(
    store_for: "Callable[[], Store]", files: tuple[Path, ...], *, replace: bool = False, serving: bool = False
) -> "Store":
    """Build study files and say what happened. A bad or refused file stops this before anything changes."""
    from server.accounts import audit
    from server.errors import SetupError
    from server.storage.store import has_data
    from server.studies.building import build
    from server.studies.checking import load_study
    from server.studies.messages import built_lines

    store_for = cache(store_for)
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
        for line in built_lines(built):
            click.echo(line)
    return store


def erase_runs(store: "Store", runs: "list[Run]", yes: bool) -> None:
    from server.maintenance import erasure

    if not yes:
        click.confirm(f"Erase {counted(len(runs), 'run')}? This cannot be undone", abort=True)
    erasure.forget(store, runs)
    click.echo(f"Erased {counted(len(runs), 'run')}. Exports and reports made earlier are not changed.")
    for sentence in erasure.wipe(store):
        click.echo(sentence)


def announce(store: "Store", url: str) -> None:
    """Print each study's links."""
    from server.runs.tickets import preview_path
    from server.studies import lookup

    with store.db.read() as connection:
        for study in lookup.every(connection):
            click.echo(f"\n{study.name}" + ("" if study.state == "open" else f" ({study.state})"))
            click.echo(f"  Participants: {url}/s/{study.name}{study.recruiter().entry_query()}")
            click.echo(f"  Preview:      {url}{preview_path(store.keys, study.name)}")


def warn_of_errors(store: "Store", name: str, kinds: tuple[str, ...]) -> None:
    """Say what the design's code has got wrong for these kinds of participant."""
    from server.export import design_errors
    from server.studies import lookup

    with store.db.read() as connection:
        warn(design_errors.warnings(connection, lookup.require(connection, name).id, kinds))
