"""The history of a block's answers that `adapt` is given."""

from collections.abc import Callable, Iterator, Sequence
from typing import overload

from experiments.core.interface import Answered


class History(Sequence[Answered]):
    """A sequence of answers that reads only those asked for, so that a long run costs no more per answer."""

    def __init__(self, length: int, read: Callable[[int, int], Sequence[Answered]]) -> None:
        """`read(first, stop)` returns that slice of the answers. It is never asked for an empty one."""
        self._length, self._read = length, read

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Answered]:
        return iter(self[:])

    @overload
    def __getitem__(self, index: int) -> Answered: ...
    @overload
    def __getitem__(self, index: slice) -> list[Answered]: ...
    def __getitem__(self, index: int | slice) -> Answered | list[Answered]:
        wanted = range(self._length)[index]
        if isinstance(wanted, int):
            return self._read(wanted, wanted + 1)[0]
        if not wanted:
            return []
        first, last = sorted((wanted[0], wanted[-1]))
        return list(self._read(first, last + 1))[:: wanted.step]
