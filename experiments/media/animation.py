"""Animations: an animated GIF, PNG or WebP, or still pictures that are played in turn."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from experiments.core.errors import StudyError
from experiments.core.interface import Stimulus
from experiments.core.trial import FRAME_MS
from experiments.media.medium import Source
from experiments.media.raster import Raster

MAX_FRAMES = 200
MAX_PIXELS = 100_000_000
"""A participant's browser holds all of a trial's frames decoded, at four bytes a pixel."""
RASTERS = (".png", ".apng", ".gif", ".webp", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff")


class Animation(Raster):
    """Each frame of an animated file is a stimulus."""

    key = "frame"

    @staticmethod
    def takes(source: Source) -> bool:
        return source.frames > 1

    def stimuli(self, source: Source) -> Iterator[Stimulus]:
        [whole] = super().stimuli(source)
        for frame in range(source.frames):
            yield replace(whole, id=_frame_id(source.id, frame), data={**whole.data, "frame": frame})


def _frame_id(image: str, frame: int) -> str:
    # No file can have such a name, since `image` is not a folder.
    return f"{image}/{frame}" if frame else image


def frames(images: Sequence[str], lengths: dict[str, int]) -> list[list[str]]:
    """The stimuli of each frame. Images with `lengths` play side by side, and with none they take turns."""
    if not lengths:
        return [[image] for image in images]
    return [[_frame_id(one, n % lengths[one]) for one in images] for n in range(max(lengths.values()))]


class Pacing:
    """Works out how the files of a trial are played. Each file's frames are timed only once."""

    def __init__(self) -> None:
        self._times: dict[Path, list[float]] = {}

    def of(self, paths: Sequence[Path], frame_ms: float | None) -> tuple[list[float], list[int]]:
        """Return the time of all frames or of each, and each file's number of frames if any is animated.

        `frame_ms` is the time that the study asks for. Both lists are empty if the files stand still.
        """
        times = [self._times_in(path) for path in paths]
        reels = [one for one in times if one]
        if not reels and not (frame_ms and len(paths) > 1):
            return [], []
        if len({len(one) if frame_ms else tuple(one) for one in reels}) > 1:
            raise StudyError(
                "animations side by side need as many frames each, and the same times. Save them alike, or "
                "set frame_ms if only their times differ."
            )
        self._check_size(paths, bool(reels))
        paced = [frame_ms] if frame_ms else [min(ms, FRAME_MS[1]) for ms in reels[0]]
        return paced, [len(one) or 1 for one in times if reels]

    def _times_in(self, path: Path) -> list[float]:
        from stimuli.pictures import frame_times

        if path not in self._times:
            self._times[path] = frame_times(path, MAX_FRAMES) if path.suffix.lower() in RASTERS else []
        return self._times[path]

    def _check_size(self, paths: Sequence[Path], animated: bool) -> None:
        from stimuli.pictures import inspect, shown_size

        if len(paths) > MAX_FRAMES:
            raise StudyError(f"it has {len(paths)} frames; the limit is {MAX_FRAMES}. Leave some out.")
        sizes = {p: shown_size(inspect(p, animated=True)) for p in paths if p.suffix.lower() in RASTERS}
        if not animated and len(set(sizes.values())) > 1:
            first, *others = sizes
            odd = next(path for path in others if sizes[path] != sizes[first])
            raise StudyError(f"its frames {first.name} and {odd.name} differ in size. Save them alike.")
        pixels = sum(w * h * (len(self._times[path]) or 1) for path, (w, h) in sizes.items())
        if pixels > MAX_PIXELS:
            raise StudyError(
                f"its frames have {pixels / 1e6:,.0f} million pixels in all, and a browser can be trusted to "
                f"hold {MAX_PIXELS // 10**6}. Use fewer frames, or smaller ones."
            )
