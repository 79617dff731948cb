"""Choosing the kind of a stimulus file, and drawing a stimulus of any kind."""

from collections.abc import Sequence
from pathlib import Path

from experiments.core.interface import Stimulus, seeded
from experiments.media.animation import Animation
from experiments.media.chart import VectorChart
from experiments.media.medium import Medium, Source
from experiments.media.page import WebPage
from experiments.media.raster import Raster

KINDS: tuple[type[Medium], ...] = (WebPage, VectorChart, Animation, Raster)
"""A file is of the first kind that takes it. The last takes any, and so tries it as a picture."""


def kind_of(source: Source) -> type[Medium]:
    return next(kind for kind in KINDS if kind.takes(source))


class Media:
    """The stimulus files of one block."""

    def __init__(self, folder: Path, sources: Sequence[Source], page_size: tuple[int, int]) -> None:
        own = {kind: [source for source in sources if kind_of(source) is kind] for kind in KINDS}
        self._media = {kind: kind(folder, own[kind], page_size) for kind in KINDS}
        self._files = {source.id: (self._media[kind_of(source)], source) for source in sources}

    def stimuli(self) -> list[Stimulus]:
        """Check every file, and return their pictures."""
        return [one for medium, source in self._files.values() for one in medium.stimuli(source)]

    def files(self) -> list[Path]:
        """All the files that the pictures are drawn from."""
        return [one for medium, source in self._files.values() for one in medium.files(source)]

    def noise(self, id: str, like: str, seed: int) -> Stimulus:
        """A mask of random grey squares, in the size of the stimulus `like`."""
        medium, source = self._files[like]
        return Stimulus(id, {"pixels": medium.size(source)}, {"seed": seed})

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(one for medium in self._media.values() for one in medium.warnings))


def draw(stimulus: Stimulus) -> object:
    from stimuli.pictures import noise

    if "seed" in stimulus.data:
        return noise(stimulus.values["pixels"], seeded(stimulus.data["seed"], "mask"))
    return next(kind for kind in KINDS if kind.key in stimulus.data).draw(stimulus.data)
