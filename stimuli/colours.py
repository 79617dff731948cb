"""Converting a picture to sRGB by the colour and transparency tags in its file, as Chromium does."""

import io
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageCms, ImageOps

# The x and y of white, red, green and blue.
_D65 = (0.3127, 0.329)
_SRGB = (*_D65, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
_CODED_PRIMARIES = {
    1: _SRGB,
    9: (*_D65, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046),
    12: (*_D65, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),
}
_CODED_POWERS = {1: 2.4, 4: 2.2, 5: 2.8, 6: 2.4, 8: 1.0, 13: None, 14: 2.4, 15: 2.4}
"""By their numbers in a cICP chunk (ITU-T H.273). None is sRGB's own curve."""
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
_BITS, _PHOTOMETRIC, _TRANSFER, _PRIMARIES, _EXTRA_SAMPLES = 258, 262, 301, 319, 338
_MEND = "Save it as an 8-bit sRGB PNG to be sure of its colours."


@dataclass
class Colours:
    """A file's colour space. Without a `profile` or a `matrix`, its pixels are sRGB already."""

    profile: Any = None
    matrix: np.ndarray | None = None
    """From the file's linear light to sRGB's."""
    power: float | None = None
    """From its numbers to linear light; None for sRGB's curve."""
    premultiplied: bool = False
    chunks: dict[bytes, bytes] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    """What had to be guessed or left out, each to follow the file's name."""

    @property
    def plain(self) -> bool:
        """Whether the picture looks right in a program that ignores its colour space."""
        if self.doubts or self.profile is not None:
            return not self.doubts and "sRGB" in ImageCms.getProfileDescription(self.profile)
        if self.matrix is None:
            return True
        return np.allclose(self.matrix, np.eye(3), atol=0.01) and abs((self.power or 2.2) - 2.2) < 0.1


def stated(path: Path | bytes, image: Image.Image) -> Colours:
    """The colour space that a file's header states. Only a TIFF with unexplained transparency is decoded."""
    found = Colours(chunks=_png_chunks(path) if image.format == "PNG" else {})
    if codes := found.chunks.get(b"cICP"):
        if len(codes) == 4 and codes[0] in _CODED_PRIMARIES and codes[1] in _CODED_POWERS and codes[3]:
            found.matrix, found.power = _to_srgb(_CODED_PRIMARIES[codes[0]]), _CODED_POWERS[codes[1]]
            return found
        found.doubts.append(f"is HDR, or in a colour space for video, which is not converted. {_MEND}")
    if embedded := image.info.get("icc_profile"):
        found.profile = _usable(embedded, image.mode)
        if found.profile is None:
            found.doubts.append(f"has a colour profile that cannot be used, and is left out. {_MEND}")
    if found.profile is None and b"sRGB" not in found.chunks:
        _gamma_and_primaries(found, image.info.get("gamma"), image.info.get("chromaticity"))
    if image.mode == "CMYK":
        found.doubts.append(f"is in CMYK, which each program shows in other colours. {_MEND}")
    if image.format == "TIFF":
        _tiff(found, image)
    return found


def on_white(image: Image.Image, colours: Colours, path: Path) -> Image.Image:
    """The picture upright, in sRGB, with white behind whatever is transparent."""
    tags = getattr(image, "tag_v2", {})
    image = ImageOps.exif_transpose(image)
    alpha = _keyed_alpha(image, colours.chunks, path)
    if image.mode.startswith("I"):  # Pillow would clip deep greys, not scale them
        bits = min(tags.get(_BITS, (16,))[0], 16)
        greys = (np.asarray(image).clip(0, 2**bits - 1) >> (bits - 8)).astype(np.uint8)
        image = Image.fromarray(255 - greys if tags.get(_PHOTOMETRIC) == 0 else greys)
    elif colours.premultiplied:
        image = Image.frombytes("RGBa", image.size, image.tobytes()).convert("RGBA")
    elif image.mode == "La":
        image = image.convert("LA")
    if alpha is None and image.has_transparency_data:
        alpha = image.convert("RGBA").getchannel("A")
    if colours.profile is not None:
        base = {"GRAY": "L", "CMYK": "CMYK"}.get(colours.profile.profile.xcolor_space, "RGB")
        target = ImageCms.createProfile("sRGB")
        image = (
            ImageCms.profileToProfile(image.convert(base), colours.profile, target, outputMode="RGB") or image
        )
    elif colours.matrix is not None:
        image = _converted(image.convert("RGB"), colours.matrix, colours.power)
    flat = Image.new("RGB", image.size, "white")
    flat.paste(image.convert("RGB"), mask=alpha)
    return flat


def from_display_p3(colour: tuple[int, ...]) -> tuple[int, ...]:
    """The sRGB colour nearest to one in Display P3, both from 0 to 255."""
    matrix = _to_srgb(_CODED_PRIMARIES[12])
    assert matrix is not None
    return tuple(_converted(Image.new("RGB", (1, 1), colour), matrix, None).tobytes())


def _png_chunks(path: Path | bytes) -> dict[bytes, bytes]:
    """The small chunks before the pixels. Pillow tells neither the bit depth nor cICP."""
    chunks = {}
    with io.BytesIO(path) if isinstance(path, bytes) else path.open("rb") as file:
        file.seek(8)
        while len(head := file.read(8)) == 8 and head[4:] != b"IDAT":
            length, start = int.from_bytes(head[:4]), file.tell()
            chunks[head[4:]] = file.read(min(length, 32))
            file.seek(start + length + 4)
    return chunks


def _usable(embedded: bytes, mode: str) -> Any:
    """The profile, if it is whole and is for pixels of this kind. One for colours fits greys too."""
    grey = mode[0] in "1LI" and mode != "LAB"
    fitting = {"CMYK": "CMYK"} if mode == "CMYK" else {"RGB ": "RGB"} | ({"GRAY": "L"} if grey else {})
    try:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(embedded))
        ImageCms.buildTransform(
            profile, ImageCms.createProfile("sRGB"), fitting[profile.profile.xcolor_space], "RGB"
        )
    except (OSError, KeyError, ValueError, ImageCms.PyCMSError):
        return None
    return profile


def _gamma_and_primaries(found: Colours, gamma: float | None, points: tuple[float, ...] | None) -> None:
    if points and (not gamma or _to_srgb(points) is None):
        if len(points) != 8 or not np.allclose(points, _SRGB, atol=0.01):
            found.doubts.append(f"states its colours in part or wrongly, and is taken as sRGB. {_MEND}")
    # Many programs write a gamma of about 1/2.2, and nothing else, to mean sRGB.
    elif gamma and (points or abs(gamma * 2.2 - 1) > 0.05):
        found.matrix, found.power = _to_srgb(points or _SRGB), 1 / gamma


def _tiff(found: Colours, image: Any) -> None:
    tags = image.tag_v2
    if image.mode == "RGBA" and not tags.get(_EXTRA_SAMPLES):
        # R leaves out the tag that says so. Colours multiplied by their opacity never exceed it.
        pixels = np.asarray(image)
        brightest, alpha = pixels[..., :3].max(axis=2), pixels[..., 3]
        if ((alpha > 0) & (alpha < 255) & (brightest > 0)).any():
            found.premultiplied = bool((brightest <= alpha).all())
            taken = "premultiplied, as R writes it" if found.premultiplied else "not premultiplied"
            found.doubts.append(
                f"does not say how its transparency is stored. It is taken as {taken}. {_MEND}"
            )
    if 0 in tags.get(_EXTRA_SAMPLES, ()):
        found.doubts.append(f"has an unnamed channel, perhaps its transparency, which is left out. {_MEND}")
    if image.mode == "I":
        found.doubts.append(
            f"has signed or 32-bit greys, and 0 to 65,535 is taken as black to white. {_MEND}"
        )
    points = [float(number) for number in tags.get(_PRIMARIES, _SRGB[2:])]
    usual = len(points) == 6 and np.allclose(points, _SRGB[2:], atol=0.01)
    if found.profile is None and (_TRANSFER in tags or not usual):
        found.doubts.append(f"states its colours without a profile, and is taken as sRGB. {_MEND}")


def _keyed_alpha(image: Image.Image, chunks: dict[bytes, bytes], path: Path) -> Image.Image | None:
    """The mask of a PNG that names one colour as transparent, at the depths where Pillow would miss it."""
    key = chunks.get(b"tRNS", b"")
    depth, kind = chunks.get(b"IHDR", bytes(10))[8:10]
    if (kind, len(key)) not in ((0, 2), (2, 6)) or depth not in (2, 4, 16) or image.mode in ("LA", "RGBA"):
        return None
    values = np.atleast_3d(np.asarray(image)).astype(np.uint16)
    wanted = np.array(struct.unpack(f">{len(key) // 2}H", key))
    if depth < 8:
        wanted *= 255 // (2**depth - 1)
    elif kind == 2 and b"acTL" in chunks:
        wanted >>= 8
    elif kind == 2:
        # Pillow keeps each sample's first byte. Told that the order is reversed, it gives the second.
        with Image.open(path, formats=["PNG"]) as again:
            again.tile = [tile._replace(args="RGB;16L") for tile in again.tile]
            values = values << 8 | np.asarray(ImageOps.exif_transpose(again))
    return Image.fromarray((values != wanted).any(axis=2))


def _to_srgb(points: tuple[float, ...]) -> np.ndarray | None:
    """The matrix from light in these primaries to light in sRGB's, white to white. None if there is none."""

    def cones(xy: tuple[float, ...]) -> np.ndarray:
        x, y = np.reshape(xy, (4, 2)).T
        responses = _BRADFORD @ np.array([x, y, 1 - x - y])
        white, primaries = responses[:, 0], responses[:, 1:]
        return primaries * np.linalg.solve(primaries, white) / white[:, None]

    try:
        with np.errstate(all="raise"):
            return np.linalg.solve(cones(_SRGB), cones(points))
    except (ValueError, FloatingPointError):
        return None


def _converted(image: Image.Image, matrix: np.ndarray, power: float | None) -> Image.Image:
    level = np.linspace(0, 1, 256)
    curve = np.where(level <= 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)
    light = (curve if power is None else level**power).astype(np.float32)
    pixels = np.array(image)
    for rows in np.array_split(pixels, pixels.size // 3_000_000 + 1):  # a few at a time, for memory's sake
        mixed = (light[rows] @ matrix.T.astype(np.float32)).clip(0, 1)
        rows[:] = np.rint(
            255 * np.where(mixed <= 0.0031308, 12.92 * mixed, 1.055 * mixed ** (1 / 2.4) - 0.055)
        )
    return Image.fromarray(pixels)
