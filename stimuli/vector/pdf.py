"""Drawing a PDF of one page. PDFium, as built for Python, runs no scripts and follows no references."""

import ctypes
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from PIL import Image

from stimuli.errors import StimulusError
from stimuli.vector.shared import Warn, renderer, zoom_for

_PIXELS_A_POINT = 96 / 72
_STANDARD = re.compile(r"(Helvetica|Arial|Times|Courier)(?!.*(Narrow|Neue|Black))|Symbol|ZapfDingbats")
"""The fonts that PDFium has within it. R's pdf() names them, and embeds none."""


@contextmanager
def _page(content: bytes) -> Iterator[tuple[Any, float]]:
    """The page, and the image pixels to one of its points."""
    pdfium = renderer("pypdfium2")
    try:
        with closing(pdfium.PdfDocument(content)) as document:
            if len(document) != 1:
                raise StimulusError(f"it has {len(document)} pages. Save each chart as a file of its own.")
            page = document[0]
            yield page, _PIXELS_A_POINT * zoom_for(*(side * _PIXELS_A_POINT for side in page.get_size()))
    except pdfium.PdfiumError as error:
        if "password" in str(error).lower():
            raise StimulusError("it needs a password. Save it without one.") from None
        raise StimulusError("it is not a PDF that can be read. Save it again.") from None


def check(content: bytes, warn: Warn) -> None:
    raw, name, absent = renderer("pypdfium2.raw"), ctypes.create_string_buffer(200), set()
    with _page(content) as (page, _):
        for text in page.get_objects(filter=[raw.FPDF_PAGEOBJ_TEXT]):
            font = raw.FPDFTextObj_GetFont(text.raw)
            if not raw.FPDFFont_GetIsEmbedded(font) and raw.FPDFFont_GetBaseFontName(font, name, len(name)):
                absent.add(name.value.decode(errors="replace"))
    for font in sorted(one for one in absent if one and not _STANDARD.match(one)):
        warn(
            f"does not hold its font '{font}', so its text may be drawn in another, or be lost. Save it with "
            "its fonts embedded: in R, with device = cairo_pdf."
        )


def draw(content: bytes) -> Image.Image:
    with _page(content) as (page, scale):
        # PDFium rounds each side up, so a rounding error would add a row of pixels.
        bitmap = page.render(scale=scale * (1 - 1e-7), may_draw_forms=False)
        return bitmap.to_pil().convert("RGB").copy()
