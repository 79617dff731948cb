"""Turning whatever an experiment's `draw` method returns into a PNG."""

import io
import json
import re
from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from stimuli.canvas import DENSITY, png_bytes
from stimuli.fonts import with_east_asian
from stimuli.pictures import LARGEST
from stimuli.vector import specs, svg, vega
from stimuli.vector.charts import UNSTEADY, Chart
from stimuli.vector.shared import Warn
from stimuli.vector.sources import Source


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
