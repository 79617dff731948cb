"""Catching errors in a design's code, so that they cost no participant an answer or their pay."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from experiments.core.errors import StudyError
from experiments.study.registry import blame

ERROR = "error in the design's code"
"""The only key of a row that could not be scored. Its value says why."""
LONGEST = 400


class Fault(NamedTuple):
    block: int
    method: str
    text: str
    position: int | None = None
    """The step that was being answered, if the fault belongs to one."""


class Guard:
    """`with guard(block, "score"):` notes what goes wrong in `faults`, and carries on below the statement."""

    quoting = True
    """Whether to keep an error's own message, which may quote an answer."""
    passing: tuple[type[BaseException], ...] = ()
    """Errors that are not the design's doing."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []

    @contextmanager
    def __call__(self, block: int, method: str, position: int | None = None) -> Iterator[None]:
        try:
            yield
        except self.passing:
            raise
        except BaseException as error:  # sys.exit raises no Exception
            if isinstance(error, KeyboardInterrupt) and threading.current_thread() is threading.main_thread():
                raise
            self.faults.append(Fault(block, method, describe(error, self.quoting), position))

    def vet(self, steps: Sequence[Any]) -> None:
        """Raise if steps that a design has just planned cannot be used."""


class Unguarded(Guard):
    """Lets every error through, for checking and rehearsing a study."""

    passing = (BaseException,)


def describe(error: BaseException, quoting: bool = True) -> str:
    """Describe an error in one printable line, with its place in the researcher's file if it has one."""
    text = kind = type(error).__name__
    with suppress(Exception):  # an error's own __str__ may fail
        text = blame(error) or (str(error) if isinstance(error, StudyError) else f"{text}: {error}")
    if not quoting and f"{kind}: " in text:
        text = text.partition(f"{kind}: ")[0] + kind
    text = "".join(one if one.isprintable() else " " for one in text[: 4 * LONGEST])
    return " ".join(text.split()).removesuffix(":")[:LONGEST]
