"""The files that a trial table names, and the stimuli that are made from them."""

import difflib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from experiments.core.errors import StudyError
from experiments.core.files import files_by_name
from experiments.core.interface import OwnPage, Stimulus
from experiments.media import animation
from experiments.media.kinds import Media
from experiments.media.medium import Source
from experiments.media.page import is_page, own_page
from experiments.media.params import file_of
from experiments.responses.cells import folded
from experiments.responses.entry import Entry
from experiments.responses.page.task import matches
from experiments.trials.settings import NOISE, TableSettings

MASK = "/mask"
"""The id of the mask. No file's name starts with a slash."""
TUTORIAL = "/tutorial"
"""The id of a tutorial's picture is this and its place, from 0."""


class Folder:
    """The images by name, found as Windows and macOS would find them."""

    def __init__(self, path: Path, label: str) -> None:
        if not path.is_dir():
            raise StudyError(f"folder: '{label}' is a file. Name the folder that holds the images.")
        self.path, self.label = path, label
        self.paths = files_by_name(path)
        self._loosely: dict[str, list[str]] = {}
        for name in self.paths:
            stem = name[: -len(".vl.json")] if name.endswith((".vl.json", ".vg.json")) else name
            for spelling in {name, stem, name.rpartition(".")[0], f"{path.name}/{name}"}:
                self._loosely.setdefault(folded(spelling), []).append(name)

    def matches(self, written: str) -> list[str]:
        name = unicodedata.normalize("NFC", written).replace("\\", "/").removeprefix("./")
        return [name] if name in self.paths else self._loosely.get(folded(name), [])

    def find(self, written: str) -> str:
        found = self.matches(written)
        if len(found) > 1:
            raise StudyError(f"'{written}' could be {found[0]} or {found[1]}. Write the name in full.")
        if not found:
            near, some = difflib.get_close_matches(written, self.paths, n=1), list(self.paths)[:12]
            hint = f"Did you mean '{near[0]}'?" if near else f"It has: {', '.join(some) or 'nothing'}."
            raise StudyError(f"{self.label} has no file '{written}'. {hint}")
        return found[0]


def sources_of(entries: Sequence[Entry], paths: Mapping[str, Path]) -> dict[str, Source]:
    """The file of each of the rows' images, by its stimulus id."""
    found: dict[str, Source] = {}
    for entry in entries:
        for at, image in enumerate(entry.images):
            file, params = file_of(image), entry.params[at] if entry.params else {}
            frames = entry.lengths[at] if entry.lengths else 1
            found.setdefault(image, Source(image, file, paths[file], entry.number, params, frames))
    return found


def media_of(entries: Sequence[Entry], folder: Folder, settings: TableSettings) -> Media:
    """The files that the rows, the tutorial and the mask show."""
    named = {f"{TUTORIAL}{page}": name for page, name in enumerate(settings.tutorial)}
    if settings.mask and settings.mask != NOISE:
        named[MASK] = settings.mask
    sources = sources_of(entries, folder.paths)
    for image, name in named.items():
        file = folder.find(name)
        sources[image] = Source(image, file, folder.paths[file])
    return Media(folder.path, list(sources.values()), settings.page_size)


def stimuli_of(entries: Sequence[Entry], media: Media, settings: TableSettings, seed: int) -> list[Stimulus]:
    """Every stimulus of the block, with any mask of noise in the size of the first trial's image."""
    stimuli = media.stimuli()
    if settings.mask == NOISE:
        first = next(entry for entry in entries if entry.role == "main")
        stimuli.append(media.noise(MASK, first.images[0], seed))
    return with_rows(stimuli, entries)


def with_rows(stimuli: Sequence[Stimulus], entries: Sequence[Entry]) -> list[Stimulus]:
    """The stimuli, each holding the rows of which it is the first image, under "rows" in its values."""
    rows: dict[str, list[dict]] = {stimulus.id: [] for stimulus in stimuli}
    for entry in entries:
        rows[entry.images[0]].append(entry.stored())
    return [replace(one, values={**one.values, "rows": rows[one.id]}) for one in stimuli]


def frames_of(entry: Entry, images: Sequence[str]) -> list[list[str]]:
    """The stimuli of each frame of a row's animation, if it has one, with its `images` in this order."""
    lengths = dict(zip(entry.images, entry.lengths, strict=False))
    return animation.frames(images, lengths) if entry.frame_ms else []


def size_groups(entries: Sequence[Entry]) -> Iterator[set[str]]:
    """The groups of stimuli whose files are padded to one size.

    The rows with a right answer or a level are one group, since sizes can be compared between trials. Any
    other row's pictures are a group too, as its right answer may be known only to the researcher.
    """
    keyed: set[str] = set()
    for entry in entries:
        shown = {name for row in (entry.images, *frames_of(entry, entry.images)) for name in row}
        if entry.answer or entry.level is not None:
            keyed |= shown
        elif entry.on_screen > 1:
            yield shown
    yield keyed


def own_pages(entries: Sequence[Entry], folder: Path) -> dict[str, OwnPage]:
    """The researcher's pages that the rows show, by stimulus id."""
    paged = (entry for entry in entries if is_page(entry.images[0]))
    return {
        one.images[0]: own_page(folder, one.images[0], one.params[0] if one.params else {}) for one in paged
    }


def giveaways(entries: Sequence[Entry], pages: Mapping[str, OwnPage]) -> Iterator[str]:
    """A warning for each parameter of the pages that is the right answer in every row."""
    keyed = [(pages[e.images[0]].params, e.answer) for e in entries if e.answer and e.images[0] in pages]
    for name in keyed[0][0] if len({tuple(answer) for _, answer in keyed}) > 1 else ():
        if all(matches(params.get(name), answer, None) for params, answer in keyed):
            yield (
                f"param_{name} is the right answer in every row, and a page's parameters reach the browser. "
                "Remove the column unless the page needs it to draw."
            )
