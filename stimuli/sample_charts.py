"""Small bar and pie charts with two marked parts: the sample pictures of `perceptlab new images`."""

import math
from collections.abc import Sequence

from PIL import Image, ImageDraw, ImageFont

_SIDE = 1440  # drawn at twice the saved size, as Pillow does not antialias shapes
_TALLEST = 135
_MARKED, _OTHER, _INK = "#9ecae1", "#e5e7eb", "#1f2937"


def sample_chart(kind: str, parts: Sequence[float], labels: Sequence[str]) -> Image.Image:
    """A "bar" or "pie" chart of `parts`, each up to 135. Those with a label are coloured."""
    image = Image.new("RGB", (_SIDE, _SIDE), "white")
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(88)
    middle, before = _SIDE / 2, 0.0
    for index, (part, label) in enumerate(zip(parts, labels, strict=True)):
        fill, share = _MARKED if label else _OTHER, part / sum(parts)
        if kind == "pie":
            start, end = 360 * before - 90, 360 * (before + share) - 90
            pen.pieslice((80, 80, _SIDE - 80, _SIDE - 80), start, end, fill, _INK, 4)
            angle = math.radians((start + end) / 2)
            place = (middle + 430 * math.cos(angle), middle + 430 * math.sin(angle))
        else:
            step, floor = (_SIDE - 160) / len(parts), _SIDE - 160
            left = 80 + step * index
            pen.rectangle((left + 24, floor - 1150 * part / _TALLEST, left + step - 24, floor), fill, _INK, 4)
            place = (left + step / 2, floor + 76)
        pen.text(place, label, _INK, font, "mm")
        before += share
    return image.reduce(2)
