"""How a mark over a picture looks."""

import re

from experiments.core.errors import StudyError

INK = "#7b3294"
"""A purple that stands out from black marks and from the usual blues and oranges."""


def check_ink(color: str, width: float | None) -> None:
    if not re.fullmatch(r"#([0-9a-fA-F]{3}|[0-9a-fA-F]{6}|[0-9a-fA-F]{8})", color):
        raise StudyError(f'write a color in hexadecimal, such as "{INK}", not {color!r}.')
    if width is not None and not 0 < width <= 200:
        raise StudyError(f"a mark's width is in CSS pixels, above 0 and at most 200, not {width:g}.")
