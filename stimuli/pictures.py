"""Loading the researcher's own pictures as plain sRGB pixels, with no metadata."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image

from stimuli import colours
from stimuli.errors import StimulusError

FORMATS = ("PNG", "JPEG", "WEBP", "GIF", "BMP", "TIFF")
ANIMATED = ("GIF", "PNG", "WEBP")
MAX_PIXELS = 50_000_000
LARGEST = (2600, 1200)
"""Twice the room that a trial has. More would only cost the participant's bandwidth."""


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    too_large = StimulusError(f"{path.name} has over {MAX_PIXELS // 10**6} million pixels. Save it smaller.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's own size warning, and remarks on odd metadata
            with Image.open(path, formats=FORMATS) as image:
                if image.width * image.height > MAX_PIXELS:
                    raise too_large
                yield image
    except StimulusError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except Image.UnidentifiedImageError:
        raise StimulusError(
            f"{path.name} is not a PNG, JPEG, WebP, GIF, BMP or TIFF picture. Save it as PNG, or if it is a "
            "chart, end its name in .svg, .pdf, .vl.json (Vega-Lite) or .vg.json (Vega)."
        ) from None
    except (OSError, SyntaxError, ValueError, EOFError) as error:
        raise StimulusError(f"{path.name} cannot be read ({error}). Save it again.") from None


def inspect(path: Path, animated: bool = False) -> tuple[int, int]:
    """A picture's size in pixels, or a StimulusError if it is unusable. Nothing is decoded."""
    with _opened(path) as image:
        # A camera's JPEG may hold a preview as a second frame.
        allowed = ("MPO", *(ANIMATED if animated else ()))
        if image.format not in allowed and getattr(image, "is_animated", False):
            raise StimulusError(f"{path.name} has several frames. Save the one to show as PNG.")
        if image.mode == "F":
            raise StimulusError(f"{path.name} has floating-point pixels. Save it with 8 or 16 bits.")
        size = image.size
        image.verify()
    return size


def frame_times(path: Path, most: int) -> list[float]:
    """The milliseconds of each frame of an animated GIF, PNG or WebP. A still picture has none."""
    with _opened(path) as image:
        if image.format not in ANIMATED or not getattr(image, "is_animated", False):
            return []
        frames = range(_first_frame(image), getattr(image, "n_frames", 1))
        if len(frames) > most:
            raise StimulusError(f"{path.name} has {len(frames):,} frames; the limit is {most}. Shorten it.")
        times = []
        for frame in frames:
            image.seek(frame)
            image.load()  # a WebP tells a frame's time only then
            times.append(float(image.info.get("duration") or 0))
    # Browsers play a frame of 10 ms or less for 100 ms, and that is how its maker has seen it.
    return [ms if ms > 10 else 100 for ms in times] if len(times) > 1 else []


def _first_frame(image: Image.Image) -> int:
    """An animated PNG may begin with a picture that only stands in for the animation."""
    return int(bool(image.info.get("default_image")))


@lru_cache(maxsize=1)
def _reel(path: Path, changed: int) -> Image.Image:
    """Kept open, since a frame is decoded from all those before it."""
    return Image.open(io.BytesIO(path.read_bytes()), formats=ANIMATED)


def _at_frame(path: Path, frame: int) -> Image.Image:
    key = (path, path.stat().st_mtime_ns)
    if _reel(*key).tell() > frame:
        _reel.cache_clear()
    _reel(*key).seek(frame)
    return _reel(*key)


def shown_size(size: tuple[int, int]) -> tuple[int, int]:
    """The size in which `load` gives a picture of `size`."""
    scale = min(1, *(most / side for most, side in zip(LARGEST, size, strict=True)))
    return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)


def doubts(path: Path) -> list[str]:
    """Sentences on whatever about a picture's colours `load` has to guess or leave out."""
    with _opened(path) as image:
        return [f"{path.name}: it {doubt}" for doubt in colours.stated(path, image).doubts]


def load(path: Path, frame: int | None = None) -> Image.Image:
    """The picture, or a frame of it, upright, in sRGB, on white, and no larger than `LARGEST`."""
    with _opened(path) as opened:
        source = opened if frame is None else _at_frame(path, frame + _first_frame(opened))
        flat = colours.on_white(source, colours.stated(path, opened), path)
    flat.thumbnail(LARGEST, Image.Resampling.LANCZOS)
    return flat


def noise(size: tuple[int, int], rng: np.random.Generator) -> Image.Image:
    """A mask of random grey squares, in the size at which `load` gives a picture of `size`."""
    width, height = shown_size(size)
    squares = rng.integers(256, size=(height // 16 + 1, width // 16 + 1), dtype=np.uint8)
    return Image.fromarray(squares.repeat(16, axis=0).repeat(16, axis=1)[:height, :width])
