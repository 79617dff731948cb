"""The time limits and animations of an `images` table's rows."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from analysis.errors import DataError
from analysis.reading.columns import coerce, find_column, has_column
from analysis.reading.spelling import nearest
from experiments.core.errors import StudyError
from experiments.core.trial import FRAME_MS, TIME_LIMIT_MS
from experiments.designs.images.entries import Entry, among_images, kind_of
from experiments.designs.images.settings import Settings
from stimuli.errors import StimulusError
from stimuli.pictures import frame_times, inspect, shown_size

BOUNDS = {"frame_ms": FRAME_MS, "time_limit_ms": TIME_LIMIT_MS}
MAX_FRAMES = 200
MAX_PIXELS = 100_000_000
"""A participant's browser holds all of a trial's frames decoded, at four bytes a pixel."""
RASTERS = (".png", ".apng", ".gif", ".webp", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff")

_log = logging.getLogger("perceptlab.tables")


class Timing:
    """Reads the columns frame_ms and time_limit_ms. They are copied to the data too, like any other."""

    def __init__(self, table: pd.DataFrame, settings: Settings, path_of: Callable[[str], Path]) -> None:
        self.settings, self.path_of = settings, path_of
        self._times: dict[Path, list[float]] = {}
        self._cells: dict[str, list[float]] = {}
        for name in BOUNDS:
            if has_column(table, name):
                self._read(table[find_column(table, name)], name)
            elif near := nearest(
                name, [c for c in map(str, table.columns) if c.lower().startswith(name[:4])]
            ):
                _log.warning("The column '%s' is only copied to the data. Did you mean '%s'?", near, name)

    def _read(self, column: pd.Series, name: str) -> None:
        try:
            self._cells[name] = list(coerce(column, "number", name))
        except DataError as error:
            if column.astype(str).str.contains(r"\d").any():
                raise DataError(
                    f"{error} Write milliseconds as a plain number, such as 2500. If the column means "
                    "something else, rename it."
                ) from None
            _log.warning("The column '%s' holds no numbers, so it is only copied to the data.", name)

    def _own(self, name: str, entry: Entry) -> float | None:
        if name not in self._cells or pd.isna(value := self._cells[name][entry.number]):
            return None
        low, high = BOUNDS[name]
        if not low <= value <= high:
            raise StudyError(
                f"{name} is {value:g}. Give milliseconds from {low:,} to {high:,}, or leave the cell empty. "
                "If the column means something else, rename it."
            )
        return value

    def add(self, entry: Entry) -> Entry:
        """The row with its time limit, and its frames if it has any."""
        entry = replace(entry, time_limit_ms=self._own("time_limit_ms", entry))
        own, paths = self._own("frame_ms", entry), [self.path_of(image) for image in entry.images]
        times, asked = [self._times_in(path) for path in paths], own or self.settings.frame_ms
        reels = [one for one in times if one]
        if not reels and not (asked and len(paths) > 1):
            return entry
        if kind_of(entry, self.settings) == "adjust":
            raise StudyError("an adjustment cannot be animated. Remove frame_ms, and use still images.")
        if not reels and among_images(entry, self.settings):
            raise StudyError(
                "frame_ms plays its images in turn, so they cannot be chosen from. Give options, or remove "
                "frame_ms to show them side by side."
            )
        if len({len(one) if asked else tuple(one) for one in reels}) > 1:
            raise StudyError(
                "animations side by side need as many frames each, and the same times. Save them alike, or "
                "set frame_ms if only their times differ."
            )
        self._check_size(paths, times)
        frame_ms = [asked] if asked else [min(ms, FRAME_MS[1]) for ms in reels[0]]
        return replace(entry, frame_ms=frame_ms, lengths=[len(one) or 1 for one in times] if reels else [])

    def _times_in(self, path: Path) -> list[float]:
        if path not in self._times:
            try:
                self._times[path] = frame_times(path, MAX_FRAMES) if path.suffix.lower() in RASTERS else []
            except StimulusError as error:
                raise StudyError(str(error)) from None
        return self._times[path]

    def _check_size(self, paths: list[Path], times: list[list[float]]) -> None:
        if len(paths) > MAX_FRAMES:
            raise StudyError(f"it has {len(paths)} frames; the limit is {MAX_FRAMES}. Leave some out.")
        sizes = {p: shown_size(inspect(p, animated=True)) for p in paths if p.suffix.lower() in RASTERS}
        if not any(times) and len(set(sizes.values())) > 1:
            first, *others = sizes
            odd = next(path for path in others if sizes[path] != sizes[first])
            raise StudyError(f"its frames {first.name} and {odd.name} differ in size. Save them alike.")
        pixels = sum(w * h * (len(self._times[path]) or 1) for path, (w, h) in sizes.items())
        if pixels > MAX_PIXELS:
            raise StudyError(
                f"its frames have {pixels / 1e6:,.0f} million pixels in all, and a browser can be trusted to "
                f"hold {MAX_PIXELS // 10**6}. Use fewer frames, or smaller ones."
            )
