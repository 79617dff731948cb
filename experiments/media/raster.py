"""Still pictures in PNG, JPEG, WebP, GIF, BMP or TIFF."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.core.interface import Stimulus
from experiments.media.medium import Medium, Source

if TYPE_CHECKING:
    from PIL.Image import Image


class Raster(Medium):
    key = "path"

    def stimuli(self, source: Source) -> Iterator[Stimulus]:
        from stimuli.pictures import doubts

        values = {"file": source.file, "pixels": self.size(source)}
        self.warnings += doubts(source.path)
        # A built study's copy of a file is named by its content, so a changed picture is drawn again.
        # "managed" is part of the picture's name, which tells it from one drawn without colour management.
        yield Stimulus(source.id, values, {"path": str(source.path), "managed": True})

    def size(self, source: Source) -> tuple[int, int]:
        from stimuli.pictures import inspect

        return inspect(source.path, source.frames > 1)

    @staticmethod
    def draw(data: Mapping[str, Any]) -> "Image":
        from stimuli.pictures import load

        return load(Path(data["path"]), data.get("frame"))

    @staticmethod
    def still(folder: Path, source: Source) -> "Image | None":
        return Raster.draw({"path": source.path}) if source.frames == 1 else None
