"""What can stop an analysis."""

from collections.abc import Sized
from typing import TypeVar

Rows = TypeVar("Rows", bound=Sized)


class DataError(ValueError):
    """A table cannot be used as it is. The message names the cause and says what to do.

    It is a `ValueError`.
    """


class NotEstimable(Exception):
    """Raise this inside a `Report.part` that has too little data, or whose fit failed.

    The report says so in words.
    """


def nonempty(rows: Rows, reason: str = "no trials are left after the exclusions.") -> Rows:
    """Return `rows`, or raise `NotEstimable` with `reason` if there are none."""
    if not len(rows):
        raise NotEstimable(reason)
    return rows
