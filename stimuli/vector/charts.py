"""Turning a chart into a PNG, from an SVG, PDF, Vega or Vega-Lite file or from a `draw` method."""

import ctypes
import io
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from stimuli.canvas import DENSITY, png_bytes
from stimuli.errors import StimulusError, UnknownFeature, Warn
from stimuli.fonts import with_east_asian
from stimuli.pictures import LARGEST
from stimuli.vector import specs, svg, vega
from stimuli.vector.sources import Source, read

UNSTEADY = (
    "draws differently each time{cause}. Everyone will see the one drawing that the build keeps, but it "
    "cannot be made again. Work out such values beforehand, and give them as data."
)

_PIXELS_A_POINT = 96 / 72
_STANDARD = re.compile(r"(Helvetica|Arial|Times|Courier)(?!.*(Narrow|Neue|Black))|Symbol|ZapfDingbats")
"""The fonts that PDFium has within it. R's pdf() names them, and embeds none."""


@dataclass(frozen=True)
class Chart:
    """A file in a folder, and for Vega and Vega-Lite the values of its parameters."""

    folder: Path
    name: str
    values: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def _source(self) -> Source:
        return Source(self.folder, self.folder / self.name)

    @property
    def _kind(self) -> str:
        return self.name.lower().rpartition(".")[2]

    @contextmanager
    def _named(self, warn: Warn = lambda _: None) -> Iterator[Warn]:
        """Errors and warnings within it begin with the file's name."""
        try:
            yield lambda remark: warn(f"{self.name}: it {remark}")
        except StimulusError as error:
            given = ", ".join(f"{name} = {value!r:.40}" for name, value in self.values.items())
            raise type(error)(f"{self.name}{f' (with {given})' if given else ''}: {error}") from None

    def _spec(self) -> specs.Spec:
        spec = specs.parse(read(self.folder / self.name))
        specs.set_parameters(spec, self.values)
        return spec

    def _prepared(self, warn: Warn) -> svg.Prepared:
        if self._kind == "svg":
            return svg.prepare(read(self.folder / self.name), self._source, warn)
        spec = self._spec()
        schema = str(spec.get("$schema"))
        lite = "/vega-lite/" in schema or ("/vega/" not in schema and self.name.lower().endswith(".vl.json"))
        return vega.prepare(spec, lite, self._source, warn)

    def defaults(self) -> dict[str, Any]:
        """The parameters of a Vega or Vega-Lite chart, each with its value in the file, or None."""
        with self._named():
            return {name: one.get("value") for name, one in specs.parameters(self._spec()).items()}

    def check(self, warn: Warn, thorough: bool = True) -> None:
        """Refuse what cannot be drawn, or refers to anything outside the folder.

        Laying out a Vega chart is slow, so unless `thorough` that is done only to learn its pictures.
        """
        with self._named(warn) as warn:
            if self._kind == "pdf":
                _check_pdf(read(self.folder / self.name), warn)
            elif self._kind == "svg":
                self._prepared(warn)
            else:
                self._check_spec(warn, thorough)

    def files(self) -> set[Path]:
        """The other files that it is drawn from."""
        with suppress(UnknownFeature):
            self.check(lambda _: None, thorough=False)
        return self._source.found

    def _check_spec(self, warn: Warn, thorough: bool) -> None:
        svg.renderer("vl_convert")
        spec = self._spec()
        specs.data_files(spec, self._source)
        if cause := specs.chance_in(spec):
            warn(UNSTEADY.format(cause=f", because it uses {cause}"))
        if thorough or specs.has_pictures(spec):
            first = self._prepared(warn)
            # The ids within an SVG differ each time, so unequal text alone shows nothing.
            again = self._prepared(warn) if thorough and not cause else first
            if again != first and again.png() != first.png():
                warn(UNSTEADY.format(cause=""))
        else:
            vega.settle_fonts(spec, warn)

    def png(self, warn: Warn = lambda _: None) -> bytes:
        """The chart on white at 2× density, or less if it is larger than a trial has room for."""
        with self._named(warn) as warn:
            if self._kind != "pdf":
                return self._prepared(warn).png()
            with _page(read(self.folder / self.name)) as (page, scale):
                # PDFium rounds each side up, so a rounding error would add a row of pixels.
                bitmap = page.render(scale=scale * (1 - 1e-7), may_draw_forms=False)
                return png_bytes(bitmap.to_pil().convert("RGB"))

    def draw(self) -> Image.Image:
        return Image.open(io.BytesIO(self.png())).convert("RGB")


@contextmanager
def _page(content: bytes) -> Iterator[tuple[Any, float]]:
    """A PDF's one page, and the image pixels to a point. PDFium runs no scripts and follows no references."""
    pdfium = svg.renderer("pypdfium2")
    try:
        with closing(pdfium.PdfDocument(content)) as document:
            if len(document) != 1:
                raise StimulusError(f"it has {len(document)} pages. Save each chart as a file of its own.")
            page = document[0]
            yield page, _PIXELS_A_POINT * svg.zoom_for(*(side * _PIXELS_A_POINT for side in page.get_size()))
    except pdfium.PdfiumError as error:
        if "password" in str(error).lower():
            raise StimulusError("it needs a password. Save it without one.") from None
        raise StimulusError("it is not a PDF that can be read. Save it again.") from None


def _check_pdf(content: bytes, warn: Warn) -> None:
    raw, name, absent = svg.renderer("pypdfium2.raw"), ctypes.create_string_buffer(200), set()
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


def as_png(drawn: object, warn: Warn) -> bytes | None:
    """None if `drawn` is nothing that can be shown. Altair and plotnine are imported only by their users."""
    if isinstance(drawn, Figure | Image.Image):
        return png_bytes(drawn)
    if isinstance(drawn, Chart):
        return drawn.png(warn)

    def named(remark: str) -> None:
        warn(f"A chart from the draw method {remark}")

    if isinstance(drawn, str) and re.search(r"<(\w+:)?svg\b", drawn):
        return svg.prepare(drawn, Source(), named).png()
    libraries = {kind.__module__.partition(".")[0] for kind in type(drawn).__mro__}
    if "altair" in libraries and hasattr(drawn, "to_dict"):
        return _from_altair(drawn, named)
    if "plotnine" in libraries and hasattr(drawn, "draw"):
        return png_bytes(_from_plotnine(drawn))
    return None


def warn_if_unsteady(drawn: object, png: bytes, again: Callable[[], object], warn: Warn) -> None:
    """Draw a chart again, and compare it with its `png`. A chart file has had this done in the check."""
    if not isinstance(drawn, Figure | Image.Image | Chart) and as_png(again(), lambda _: None) != png:
        warn(f"A chart from the draw method {UNSTEADY.format(cause='')}")


def _from_altair(chart: Any, warn: Warn) -> bytes:
    import altair

    # Altair's limit of 5,000 rows is for notebooks, and its other transformers write files.
    with altair.data_transformers.enable("default", max_rows=None):
        spec = json.loads(chart.to_json(validate=False, indent=None))
    if specs.chance_in(spec):
        warn(UNSTEADY.format(cause=""))
    return vega.prepare(spec, True, Source(), warn).png()


def _from_plotnine(plot: Any) -> Image.Image:
    figure = plot.draw()
    for text in figure.findobj(Text):
        text.set_fontfamily(with_east_asian(text.get_fontfamily()))
    fitting = (most / inches for most, inches in zip(LARGEST, figure.get_size_inches(), strict=True))
    figure.savefig(out := io.BytesIO(), format="png", dpi=min(96 * DENSITY, *fitting))
    drawn = Image.open(out).convert("RGBA")
    return Image.alpha_composite(Image.new("RGBA", drawn.size, "white"), drawn).convert("RGB")
