"""The CSS properties and values that are drawn as a browser draws them. The renderer would ignore any other.

tests/browser/test_svg_styles.py compares each with Chromium.
"""

import re
from collections.abc import Iterator

from tinycss2 import color4

from stimuli.colours import from_display_p3
from stimuli.errors import UnknownFeature

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_SHARE = rf"{_NUMBER}%?"
_LENGTH = rf"{_NUMBER}(?:px|pt|pc|in|cm|mm|em|%)?"
_SIZE = rf"(?!-){_LENGTH}"
_SIZES = {"xx-small": 9, "x-small": 10, "small": 13, "medium": 16, "large": 18, "x-large": 24, "xx-large": 32}
_REFERENCE = r"url\(#[^\s()'\";]+\)"
_COLOUR = r"rgba\([\d., ]+\)|currentcolor"
"""As `_colour` writes it."""
_PAINT = rf"none|{_COLOUR}|{_REFERENCE}(?: none)?|context-fill|context-stroke"
_BASELINE = "auto|alphabetic|middle|central|hanging|mathematical|text-before-edge|text-after-edge"


def _each(names: str, values: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), values)


DRAWN = {
    **_each("fill stroke", _PAINT),
    **_each("color stop-color flood-color lighting-color", _COLOUR),
    **_each("opacity fill-opacity stroke-opacity stop-opacity flood-opacity", _SHARE),
    **_each("fill-rule clip-rule", "nonzero|evenodd"),
    **_each("clip-path mask filter marker-start marker-mid marker-end", f"none|{_REFERENCE}"),
    **_each("letter-spacing word-spacing", rf"normal|(?!.*%){_LENGTH}"),
    "stroke-width": _SIZE,
    "stroke-linecap": "butt|round|square",
    "stroke-linejoin": "miter|round|bevel",
    "stroke-miterlimit": _NUMBER,
    "stroke-dasharray": rf"none|{_SIZE}(?:(?: ?, ?| ){_SIZE})*",
    "stroke-dashoffset": _LENGTH,
    "paint-order": "normal|(?:(?:fill|stroke|markers) ?){1,3}",
    "display": "none|inline|block|inline-block",
    "visibility": "visible|hidden|collapse",
    "overflow": "visible|hidden|auto",
    "mask-type": "luminance|alpha",
    "isolation": "auto|isolate",
    "mix-blend-mode": "normal|multiply|screen|overlay|darken|lighten|color-dodge|color-burn|hard-light|"
    "soft-light|difference|exclusion|hue|saturation|color|luminosity",
    "color-interpolation": "auto|srgb|linearrgb",
    "color-interpolation-filters": "srgb|linearrgb",
    "shape-rendering": "auto|optimizespeed|crispedges|geometricprecision",
    "image-rendering": "auto|optimizequality|optimizespeed|pixelated",
    "font-family": ".+",
    "font-size": f"{_SIZE}|smaller|larger",
    "font-style": "normal|italic|oblique",
    "font-weight": "normal|bold|bolder|lighter|[1-9]00",
    "font-stretch": "normal|(?:ultra-|extra-|semi-)?(?:condensed|expanded)",
    "font-kerning": "auto|normal|none",
    "text-anchor": "start|middle|end",
    "text-decoration": "none|underline|line-through",
    "dominant-baseline": _BASELINE,
    "alignment-baseline": f"baseline|{_BASELINE}",
    "baseline-shift": rf"baseline|(?!.*%){_LENGTH}",
    "white-space": "normal|nowrap|pre",
}
"""Each property, with a pattern for its values."""
NOT_BESIDE = {
    ("color-interpolation", "linearRGB"): {"linearGradient", "radialGradient", "mask"},
    ("image-rendering", "optimizeSpeed"): {"image", "feImage"},
}
"""Java's Batik writes these everywhere. They matter only to these elements, which would be drawn wrongly."""
OF_THE_WHOLE = {
    **_each("width height", f"auto|intrinsic|{_SIZE}"),
    "background-color": _COLOUR,
}
"""As `DRAWN`, for the outermost element alone."""
_IDLE = {
    **_each("font-variant font-variant-numeric", "normal|tabular-nums"),  # our fonts' digits are tabular
    **_each("font-variant-ligatures font-variant-caps font-variant-position", "normal"),
    **_each("font-variant-alternates font-variant-east-asian", "normal"),
    **_each("font-feature-settings font-variation-settings unicode-bidi", "normal"),
    **_each("transform vector-effect text-transform text-shadow font-size-adjust", "none"),
    **_each("border outline padding", "none|0(?:px)?"),
    **_each("clip font-optical-sizing", "auto"),
    **_each("max-width max-height", "none|100%"),
    **_each("text-indent", "0(?:px)?"),
    "transform-origin": "0(?:px)? 0(?:px)?",
    "direction": "ltr",
    "writing-mode": "horizontal-tb|lr-tb|lr",
    "text-orientation": "mixed",
    **_each("cursor pointer-events touch-action transition -webkit-tap-highlight-color", ".*"),
    **_each("user-select -webkit-user-select -moz-user-select -ms-user-select", ".*"),
    **_each("position top left z-index float vertical-align box-sizing", ".*"),
    # Inkscape wraps text by these, and places each line for browsers, which ignore them.
    **_each("inline-size shape-inside shape-subtract shape-padding shape-margin block-progression", ".*"),
    **_each("text-rendering color-rendering enable-background solid-color solid-opacity", ".*"),
    **_each("line-height text-align text-decoration-style text-decoration-color margin", ".*"),
}
"""With these values, a property changes nothing in a still picture of SVG, and is left out."""
_PRIVATE = ("--", "-inkscape-")
"""A variable does nothing until var() reads it, which is refused."""

_ONLY_IN_STYLES = {"isolation", "mix-blend-mode", "font-kerning", "white-space"}
ATTRIBUTES = (DRAWN.keys() - _ONLY_IN_STYLES) | {
    *("clip", "direction", "font-variant", "transform-origin", "unicode-bidi"),
    *("vector-effect", "writing-mode"),
}
"""The attributes that a browser reads as properties."""

_GEOMETRY = {
    **dict.fromkeys(
        ("x", "y", "dx", "dy", "x1", "x2", "y1", "y2", "cx", "cy", "r", "rx", "ry", "width", "height"),
        re.compile(rf"\s*(?:auto|NaN|(?>{_LENGTH})[\s,]*)*+\s*"),
    ),
    "transform": re.compile(
        rf"\s*(?:none|(?:matrix|translate|scale|rotate|skew[XY])\s*\((?>{_NUMBER}|NaN|[\s,])*\)[\s,]*)*", re.I
    ),
}
_COLOURED = {name for name, values in (DRAWN | OF_THE_WHOLE).items() if _COLOUR in values}
_SPELT = {
    word.lower(): word
    for word in [
        "currentColor",
        "crispEdges",
        "geometricPrecision",
        "optimizeSpeed",
        "optimizeQuality",
        "sRGB",
        "linearRGB",
    ]
}
"""CSS ignores letter case, and the renderer does not."""
_FONT = re.compile(
    rf"(?P<before>(?:[\w-]+ ){{0,4}}?)(?P<size>{_NUMBER}[a-z%]+|{'|'.join(_SIZES)})"
    r"(?: ?/ ?[\w.%]+)? (?P<family>.+)",
    re.I,
)
_BEFORE_SIZE = ("font-style", "font-weight", "font-stretch")


def unknown(feature: str) -> UnknownFeature:
    return UnknownFeature(
        f"it uses {feature}, which would not be drawn as a browser draws it. Take that out, or open the "
        "chart in a browser and save it as a PNG, as docs/design/vector-charts.md shows."
    )


def _refused(name: str, value: str) -> UnknownFeature:
    return unknown(f"'{name[:60]}: {value[:80]}'")


def longhands(name: str, value: str) -> Iterator[tuple[str, str]]:
    """The properties that a declaration sets."""
    if name == "marker":
        yield from ((f"marker-{place}", value) for place in ("start", "mid", "end"))
    elif name == "text-decoration-line":
        yield "text-decoration", value
    elif name == "background" and (value.lower() == "none" or _colour(value)):
        yield "background-color", "transparent" if value.lower() == "none" else value
    elif name == "font" and (font := _FONT.fullmatch(value)):
        yield from ((part, "normal") for part in (*_BEFORE_SIZE, "font-variant"))
        for word in font["before"].lower().split():
            if word != "normal":
                yield next((p for p in _BEFORE_SIZE if re.fullmatch(DRAWN[p], word)), "font-variant"), word
        yield "font-size", font["size"]
        yield "font-family", font["family"]
    else:
        yield name, value


def spelt(name: str, value: str, outermost: bool) -> str | None:
    """A value as the renderer reads it, or None if it does nothing. One that is not listed is refused."""
    if name.startswith(_PRIVATE) or (name in _IDLE and re.fullmatch(_IDLE[name], value, re.I)):
        return None
    values = DRAWN.get(name) or (OF_THE_WHOLE.get(name) if outermost else None)
    plain = re.sub(r"""^url\( ?(["']?)(#.*?)\1 ?\)""", r"url(\2)", value, flags=re.I)
    if name != "font-family" and not plain.startswith("url("):
        plain = plain.lower()
    if name in _COLOURED:
        plain = _colour(plain) or plain
    elif name == "font-size" and plain in _SIZES:
        plain = f"{_SIZES[plain]}px"
    elif name == "baseline-shift":
        plain = {"sub": "-0.56em", "super": "0.56em"}.get(plain, plain)  # half a line, as in a browser
    if not values or "var(" in value.lower() or not re.fullmatch(f"inherit|{values}", plain):
        raise _refused(name, value)
    return _SPELT.get(plain, plain)


def check_geometry(name: str, value: str) -> None:
    """A browser reads CSS in these attributes too, such as calc()."""
    if name in _GEOMETRY and not _GEOMETRY[name].fullmatch(value):
        raise _refused(name, value)


def _colour(value: str) -> str | None:
    """A colour in sRGB, in the one notation that the renderer is sure to read."""
    try:
        colour = color4.parse_color(value)
    except (ValueError, IndexError, AttributeError):  # such as color() with nothing in it
        return None
    if not isinstance(colour, color4.Color) or colour.space not in ("srgb", "hsl", "hwb", "display-p3"):
        return None
    wide = colour.space == "display-p3"  # as Figma writes
    shares = colour.coordinates if wide else colour.to("srgb").coordinates
    levels = tuple(int(255 * min(max(one or 0, 0), 1) + 0.5) for one in shares)
    red, green, blue = from_display_p3(levels) if wide else levels
    return f"rgba({red}, {green}, {blue}, {colour.alpha:.4f})"
