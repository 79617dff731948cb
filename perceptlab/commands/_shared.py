"""What commands share: finding the study, and talking to the person at the terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from experiments.study.studyfile import parse_source, read_source
from server.storage.store import Store


def open_store() -> Store:
    """The installation's database and files, which must exist already."""
    return Store.from_environment(create=False)


def echo_lines(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(line)


def warn(warnings: Iterable[str]) -> None:
    echo_lines(f"Warning: {warning}" for warning in warnings)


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
    return parse_source(read_source(path), path.stem).name


def at_terminal() -> bool:
    """Whether someone is there to see a question and answer it."""
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout))
