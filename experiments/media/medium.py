"""The base class of a kind of stimulus file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from experiments.core.interface import Stimulus

if TYPE_CHECKING:
    from PIL.Image import Image

PAGE_SIZE = (900, 460)
"""The usual width and height of the frame that shows a page, in CSS pixels."""


class Source(NamedTuple):
    """A file that is shown as a stimulus."""

    id: str
    file: str
    """Its name within its folder."""
    path: Path
    row: int | None = None
    """The first row of the trial table that shows it, from 0. A mask or a tutorial's picture has none."""
    params: Mapping[str, Any] = {}
    """Its `Param`s by name."""
    frames: int = 1


class Medium:
    """The files of one kind in a block's folder."""

    key: ClassVar[str]
    """The key in a stimulus's `data` by which its kind is known."""

    def __init__(
        self, folder: Path, sources: Sequence[Source], page_size: tuple[int, int] = PAGE_SIZE
    ) -> None:
        self.folder, self.sources, self.page_size = folder, sources, page_size
        self.warnings: list[str] = []

    @staticmethod
    def takes(source: Source) -> bool:
        return True

    def stimuli(self, source: Source) -> Iterator[Stimulus]:
        """Check the file, and yield its pictures. A faulty file raises StimulusError."""
        raise NotImplementedError

    def size(self, source: Source) -> tuple[int, int]:
        """The size of its picture in pixels."""
        raise NotImplementedError

    def files(self, source: Source) -> Iterable[Path]:
        """The files that it is drawn from."""
        return [source.path]

    @staticmethod
    def draw(data: Mapping[str, Any]) -> object:
        """The picture of a stimulus with these `data`, as `Experiment.draw` returns it."""
        raise NotImplementedError

    @staticmethod
    def still(folder: Path, source: Source) -> "Image | None":
        """The file's picture, if that is all that a participant sees of it."""
        return None
