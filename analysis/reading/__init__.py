"""Reading a user's file as a typed table. Every table is read through `tables.read_cells`.

Its steps take bytes to rows, rows to named columns, and cells to values.
"""

import logging

MAX_BYTES = 200_000_000
MAX_CELLS = 30_000_000
MAX_COLUMNS = 2_000

Line = tuple[int, list[str]]
"""A row's number in its file, from 1, and its cells."""

log = logging.getLogger("perceptlab.tables")
"""Says what was assumed or left out. Unless logging is configured, Python prints it to standard error."""


def option(key: str, value: str) -> str:
    """The words that tell a user how to give a reading option, as a flag or as a key."""
    return f'--{key} "{value}" (in a study file or in Python, {key} = "{value}")'
