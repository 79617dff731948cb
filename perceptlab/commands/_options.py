"""The flags and the types of argument that several commands have in common."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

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


def check_suffix(path: Path, suffixes: tuple[str, ...], flag: str) -> None:
    if path.suffix.lower() not in suffixes:
        raise click.BadParameter(f"the name must end in one of {', '.join(suffixes)}.", param_hint=flag)


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags that settle what a file leaves open. The command gets them as one dict, `reading`.

    Pass it on as `read_table(path, **reading)`.
    """

    @click.option(
        "--encoding", metavar="NAME", help="The table's encoding, such as cp1252, if it is unmarked."
    )
    @click.option("--decimal", type=click.Choice([".", ","]), help="The table's decimal mark, if in doubt.")
    @click.option("--sheet", metavar="NAME", help="The sheet to read, if a workbook has several.")
    @functools.wraps(command)
    def gathered(
        *args: Any, encoding: str | None, decimal: str | None, sheet: str | None, **rest: Any
    ) -> Any:
        return command(*args, reading={"encoding": encoding, "decimal": decimal, "sheet": sheet}, **rest)

    return gathered
