"""Drawing an SVG. It is first rewritten to hold its own pictures, and only known styles and fonts."""

import base64
import binascii
import importlib
import io
import re
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import unquote_to_bytes
from xml.etree import ElementTree

from PIL import Image

from analysis.decoding import decode
from analysis.errors import DataError
from stimuli import colours
from stimuli.canvas import DENSITY
from stimuli.errors import StimulusError, Warn
from stimuli.pictures import FORMATS, LARGEST, MAX_PIXELS
from stimuli.vector import lettering
from stimuli.vector.sources import MAX_BYTES, Source, read

MAX_NESTING = 3
"""How deep SVG pictures may lie within one another."""

_SVG, _XLINK = "http://www.w3.org/2000/svg", "http://www.w3.org/1999/xlink"
_PIXELS = {"": 1, "px": 1, "pt": 96 / 72, "pc": 16, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "em": 16}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_MOVING = ("animate", "animateMotion", "animateTransform", "set")


def renderer(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise StimulusError(
            "drawing it needs the extra 'vector', which is not installed. In perceptlab's folder, run: "
            "pip install '.[vector]'"
        ) from None


def zoom_for(width: float, height: float) -> float:
    """Image pixels to one CSS pixel of a chart. A large chart is drawn small, not drawn and then reduced."""
    if not (1 <= width < 1e9 and 1 <= height < 1e9):
        raise StimulusError(f"its size is {width:g} × {height:g} pixels, which cannot be drawn.")
    zoom = min(DENSITY, LARGEST[0] / width, LARGEST[1] / height)
    if zoom * min(width, height) < 1:
        raise StimulusError(f"at {width:g} × {height:g} pixels, it is too long and thin to show.")
    return zoom


@dataclass(frozen=True)
class Prepared:
    """An SVG that needs nothing but `font_files`."""

    text: str
    zoom: float
    font_files: list[str]

    def png(self, background: str | None = "white") -> bytes:
        """The renderer's own file. It is small and has no metadata, so there is no need to save it again."""
        resvg = renderer("resvg_py")
        try:
            return resvg.svg_to_bytes(
                svg_string=self.text,
                zoom=self.zoom,
                dpi=96,  # or a size in points comes out as nothing
                background=background,
                skip_system_fonts=True,
                font_files=self.font_files,
                font_family=lettering.SANS,
                serif_family=lettering.SANS,  # the renderer's last resort
                sans_serif_family=lettering.SANS,
            )
        except ValueError as error:
            raise StimulusError(f"it cannot be drawn ({error}).") from None


def prepare(content: bytes | str, source: Source, warn: Warn, prefix: str = "") -> Prepared:
    """Check an SVG and make it self-contained. `prefix` is what Vega put before each relative address."""
    for module in ("resvg_py", "tinycss2", "cssselect2"):
        renderer(module)
    rewriter = _Rewriter(warn, prefix)
    try:
        return rewriter.finish(rewriter.rewrite(content, source, 0))
    except RecursionError:
        raise StimulusError("its elements or styles are nested too deeply to draw.") from None


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _parse(content: bytes | str) -> ElementTree.Element:
    if len(content) > MAX_BYTES:
        raise StimulusError(f"as SVG it is larger than the {MAX_BYTES // 10**6} MB that it may be.")
    if isinstance(content, bytes) and not re.match(rb"<\?xml[^>]*encoding=.(?!utf)", content, re.I):
        try:
            content = decode(content)
        except DataError:
            raise StimulusError("it is not SVG in UTF-8. Save it again.") from None
    if isinstance(content, str):
        # An SVG that was copied out of a web page, as D3's are, is HTML and declares no namespaces.
        content = content.strip().replace("&nbsp;", "&#160;")
        for name, space in (("xmlns", _SVG), ("xmlns:xlink", _XLINK)):
            if (tag := re.search(r"<svg\b[^>]*", content)) and not re.search(rf"{name}\s*=", tag[0]):
                content = f'{content[: tag.start()]}<svg {name}="{space}"{content[tag.start() + 4 :]}'
    parser: ElementTree.XMLPullParser = ElementTree.XMLPullParser(("start", "pi"))
    try:
        parser.feed(content)  # expat loads no outside entity, and limits how far the others expand
        parser.close()
        nodes = [event[-1] for event in parser.read_events()]
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise StimulusError(f"it is not valid SVG ({error}). Save it again.") from None
    elements = [node for node in nodes if isinstance(node, ElementTree.Element)]
    root = next(node for node in elements if isinstance(node.tag, str))
    if root.tag != f"{{{_SVG}}}svg":
        raise StimulusError(f"it is not SVG: it begins with <{_local(root.tag)[:40]}>.")
    for node in elements:
        if not isinstance(node.tag, str) and (
            sheet := re.match(r"""xml-stylesheet.*href=["']([^"']*)""", node.text or "", re.S)
        ):
            ElementTree.SubElement(root, "link", href=sheet[1])  # to be judged like any other address
    return root


def _size(root: ElementTree.Element) -> tuple[float, float]:
    """In CSS pixels. A side that is missing, or is a percentage, comes from the viewBox."""

    def length(name: str) -> float | None:
        found = re.fullmatch(rf"\s*({_NUMBER})\s*(\w*)\s*", root.get(name, ""))
        return float(found[1]) * _PIXELS[found[2]] if found and found[2] in _PIXELS else None

    width, height = length("width"), length("height")
    if width is not None and height is not None:
        return width, height
    box = [float(number) for number in re.findall(_NUMBER, root.get("viewBox", ""))][2:]
    if len(box) != 2 or min(box) <= 0:
        raise StimulusError("it has no size. Give its <svg> element a width and a height, or a viewBox.")
    scale = width / box[0] if width else height / box[1] if height else 1
    return box[0] * scale, box[1] * scale


@dataclass
class _Rewriter:
    warn: Warn
    prefix: str
    families: dict[str, None] = field(default_factory=dict)
    """The lists of fonts that are asked for, in order."""
    text: list[str] = field(default_factory=list)
    pictures: dict[tuple[Source, str], str] = field(default_factory=dict)
    embedded: int = 0

    def rewrite(self, content: bytes | str, source: Source, depth: int) -> ElementTree.Element:
        from stimuli.vector import properties, styles  # they need the extra

        root = _parse(content)
        for element in root.iter():
            tag = _local(element.tag)
            if tag == "text":
                self.text += element.itertext()
            for address in styles.addresses(element):
                self._refuse(address, source)
            for name, value in element.items():
                if _local(name) in ("href", "src") and tag not in ("a", "color-profile"):  # not fetched
                    if tag == "image" or (tag == "feImage" and not value.startswith("#")):
                        element.set(name, self._picture(value, source, depth))
                    else:
                        self._refuse(value, source)
        for element in root.iter():
            tag = _local(element.tag)
            # Illustrator keeps its own data in a <foreignObject> that no browser shows.
            html = tag == "foreignObject" and len(element) and not element.get("requiredExtensions")
            if html or tag in _MOVING:
                raise properties.unknown(f"the element <{tag}>")
            if tag in ("foreignObject", "script"):
                self.warn(f"has a <{tag}> element, which is left out. See that the picture is whole.")
        styles.settle(root, self._family)
        return root

    def finish(self, root: ElementTree.Element) -> Prepared:
        width, height = _size(root)
        root.set("width", f"{width:.3f}")
        root.set("height", f"{height:.3f}")
        text = "".join(self.text)
        families = {lettering.choose(asked, self.warn) for asked in self.families} if text.strip() else set()
        written = ElementTree.tostring(root, "unicode")
        return Prepared(written, zoom_for(width, height), lettering.files_for(families, text, self.warn))

    def _inner(self, root: ElementTree.Element) -> str:
        """An SVG within another. The renderer would drop its text, so one that has any is drawn first."""
        if root.find(f".//{{{_SVG}}}text") is None:
            return ElementTree.tostring(root, "unicode")
        inner = self.finish(root)
        png = replace(inner, zoom=2 * inner.zoom).png(None)  # it may be shown enlarged
        width, height = root.get("width"), root.get("height")
        size = f'width="{width}" height="{height}"'
        picture = f'<image {size} href="data:image/png;base64,{base64.b64encode(png).decode()}"/>'
        return f'<svg xmlns="{_SVG}" {size} viewBox="0 0 {width} {height}">{picture}</svg>'

    def _family(self, asked: str) -> str:
        self.families[asked] = None
        # `finish` does the warning, if there proves to be any text.
        return lettering.choose(asked, lambda _: None)

    def _refuse(self, address: str, source: Source) -> None:
        """Only a picture can come from another file. Anything else would be left out in silence."""
        if address.strip() and not address.strip().startswith(("#", "data:")):
            source.find(address.partition("#")[0])
            raise StimulusError(
                f"it refers to '{address[:200]}', and only a picture can come from another file. Copy the "
                "styles or shapes into the SVG, and install any font."
            )

    def _picture(self, address: str, source: Source, depth: int) -> str:
        """The picture at an address, as a data address."""
        address = address.strip().removeprefix(self.prefix)
        if address and (source, address) not in self.pictures:
            self.pictures[source, address] = self._embed(address, source, depth)
        embedded = self.pictures.get((source, address), "")
        self.embedded += len(embedded)
        if self.embedded > 5 * MAX_BYTES:
            raise StimulusError(f"its pictures come to over {5 * MAX_BYTES // 10**6} MB. Use smaller ones.")
        return embedded

    def _embed(self, address: str, source: Source, depth: int) -> str:
        if address.startswith("data:"):
            label, (head, _, body) = "a picture within it", address.partition(",")
            content = unquote_to_bytes(body)
            try:
                content = base64.b64decode(content + b"==") if head.endswith("base64") else content
            except binascii.Error:
                raise StimulusError(f"{label} is damaged.") from None
        else:
            path = source.find(address)
            label, content, source = f"the picture '{address}'", read(path), replace(source, file=path)
        if raster := _raster(content, label, self.warn):
            kind, content = raster
        elif depth == MAX_NESTING:
            raise StimulusError(f"its pictures lie more than {MAX_NESTING} deep within one another.")
        else:
            try:
                kind, content = "svg+xml", self._inner(self.rewrite(content, source, depth + 1)).encode()
            except StimulusError as error:
                raise type(error)(f"in {label}, {error}") from None
        return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _raster(content: bytes, label: str, warn: Warn) -> tuple[str, bytes] | None:
    """A picture in a format that the renderer reads, and that format. None if it is no raster."""
    try:
        with Image.open(io.BytesIO(content), formats=FORMATS) as image:
            if image.width * image.height > MAX_PIXELS:
                raise Image.DecompressionBombError(f"it has over {MAX_PIXELS // 10**6} million pixels")
            image.load()  # the renderer would leave out a damaged one in silence
            if not colours.stated(content, image).plain:
                warn(f"shows {label} without its colour information. Save that picture as an sRGB PNG.")
            if image.format in ("PNG", "JPEG"):
                return image.format.lower(), content
            image.convert("RGBA").save(out := io.BytesIO(), "PNG")
            return "png", out.getvalue()
    except Image.UnidentifiedImageError:
        return None
    except (Image.DecompressionBombError, OSError, SyntaxError, ValueError, EOFError) as error:
        raise StimulusError(f"{label} cannot be read ({error}).") from None
