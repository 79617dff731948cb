"""Choosing the font files that a chart is drawn with. Left to itself, a renderer drops text that has none."""

import unicodedata
from functools import cache
from pathlib import Path

import matplotlib

from stimuli import fonts
from stimuli.errors import Warn

SANS, SERIF, MONO, WIDE = "Liberation Sans", "DejaVu Serif", "DejaVu Sans Mono", "DejaVu Sans"
"""The fonts that every installation has. The first has the letter widths of Arial and Helvetica, so labels
that were placed for those still fit. The others come with matplotlib."""
OURS, MATPLOTLIBS = Path(__file__).with_name("typefaces"), Path(matplotlib.get_data_path(), "fonts", "ttf")

_GENERIC = {
    **dict.fromkeys(("sans-serif", "sans", "system-ui", "ui-sans-serif", "-apple-system"), SANS),
    **dict.fromkeys(("cursive", "fantasy", "initial"), SANS),
    **dict.fromkeys(("serif", "ui-serif"), SERIF),
    **dict.fromkeys(("monospace", "mono", "ui-monospace"), MONO),
}
_OBLIQUE = ("", "-Bold", "-Oblique", "-BoldOblique")
_SHIPPED = {
    SANS: [OURS / f"LiberationSans-{style}.ttf" for style in ("Regular", "Bold", "Italic", "BoldItalic")],
    SERIF: [MATPLOTLIBS / f"DejaVuSerif{style}.ttf" for style in ("", "-Bold", "-Italic", "-BoldItalic")],
    MONO: [MATPLOTLIBS / f"DejaVuSansMono{style}.ttf" for style in _OBLIQUE],
    WIDE: [MATPLOTLIBS / f"DejaVuSans{style}.ttf" for style in _OBLIQUE],
}
"""Each family's files, the regular one first."""


def _files(family: str) -> list[str]:
    return list(map(str, _SHIPPED.get(family) or fonts.installed()[family]))


@cache
def _available(name: str) -> str | None:
    key = name.casefold()
    ours = _GENERIC.get(key) or next((one for one in _SHIPPED if one.casefold() == key), None)
    return ours or next((one for one in fonts.installed() if one.casefold() == key), None)


def choose(families: str, warn: Warn) -> str:
    """The first family of a CSS list that can be had, or else ours."""
    names = [name for part in families.split(",") if (name := part.strip().strip("'\"").strip())]
    chosen = next(filter(None, map(_available, names)), SANS)
    if names and not _available(names[0]):
        warn(
            f"asks for the font '{names[0][:80]}', which is not installed, so its text is drawn in {chosen}."
        )
    return chosen


def files_for(families: set[str], text: str, warn: Warn) -> list[str]:
    """The files of `families` and of ours, and of any more that the characters of `text` need."""
    chosen = [SANS, *sorted(families - {SANS})]
    visible = {one for one in set(text) if unicodedata.category(one)[0] not in "CZ" and not one.isascii()}
    visible -= set(map(chr, range(0xFE00, 0xFE10)))  # these choose a variant, and are not drawn
    if wanted := fonts.lacking(_files(SANS)[0], visible):
        more, absent = fonts.having(fonts.lacking(_files(WIDE)[0], wanted))
        chosen += [WIDE, *more]
        if absent:
            warn(
                f"has characters that no installed font has, such as {' '.join(sorted(absent)[:5])}. They "
                "are drawn as boxes. Install a font that has them, such as one of the Noto fonts."
            )
    return list(dict.fromkeys(file for family in chosen for file in _files(family)))
