"""A researcher's own HTML page, which runs in a frame in place of a picture."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.core.interface import OwnPage, Stimulus
from experiments.media.medium import Medium, Source
from experiments.media.params import PAGE_ENDINGS, Param, file_of

if TYPE_CHECKING:
    from PIL.Image import Image


def is_page(image: str) -> bool:
    return file_of(image).lower().endswith(PAGE_ENDINGS)


def own_page(folder: Path, image: str, params: Mapping[str, Any]) -> OwnPage:
    return OwnPage(folder, file_of(image), {name: Param(*param).value for name, param in params.items()})


class WebPage(Medium):
    key = "page_size"

    @staticmethod
    def takes(source: Source) -> bool:
        return source.row is not None and is_page(source.file)

    def stimuli(self, source: Source) -> Iterator[Stimulus]:
        yield Stimulus(
            source.id, {"file": source.file}, {"page_size": self.page_size, "folder": str(self.folder)}
        )

    def size(self, source: Source) -> tuple[int, int]:
        return self.draw({"page_size": self.page_size}).size

    @staticmethod
    def draw(data: Mapping[str, Any]) -> "Image":
        """The picture that holds a page's place. Anyone can fetch it, so it says nothing of the page."""
        from PIL import Image, ImageDraw

        from stimuli.canvas import DENSITY

        width, height = (side * DENSITY for side in data["page_size"])
        image, size = Image.new("L", (width, height), 243), min(width, 2 * height) // 20
        ImageDraw.Draw(image).text(
            (width / 2, height / 2), "Interactive page", 110, anchor="mm", font_size=size
        )
        return image
