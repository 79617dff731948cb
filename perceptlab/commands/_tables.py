"""The flags that every command which reads a table shares."""

import functools
from collections.abc import Callable
from typing import Any

import click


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
