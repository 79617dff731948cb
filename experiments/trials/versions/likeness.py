"""Whether an image of one version of a table is the picture that another version has."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path

from experiments.core.files import digest_file, files_by_name
from experiments.core.plain import to_json
from experiments.media.kinds import kind_of
from experiments.media.params import Param
from experiments.responses.entry import Entry
from experiments.trials.table.stimuli import sources_of
from stimuli.errors import StimulusError

_TEXTS = (".html", ".htm", ".js", ".mjs", ".css", ".json", ".svg")
"""The files that can draw on others."""
_BETWEEN_NAMES = re.compile(r"""["'`()/\\<>=?#]""")
_frozen_digest = lru_cache(maxsize=2**15)(digest_file)


class Pictures:
    """The images of one version. `folder` is its frozen copy, whose files never change."""

    def __init__(self, folder: Path, entries: Sequence[Entry]) -> None:
        self._folder, self._paths = folder, files_by_name(folder)
        self._sources = sources_of(entries, self._paths)
        self._by_name = defaultdict[str, set[str]](set)
        for file in self._paths:
            self._by_name[file.rpartition("/")[2]].add(file)
        self._named: dict[str, set[str]] = {}

    @cached_property
    def digests(self) -> dict[str, str]:
        """For each image, a hash of its file, its parameters and the files that those name."""
        found = {}
        for image, source in self._sources.items():
            params = to_json({name: Param(*one).value for name, one in source.params.items()}, sort_keys=True)
            needed = self._needed({source.file, *(self._names_in(params) if source.params else ())})
            whole = [self._hash(source.file), params, sorted(map(self._hash, needed))]
            found[image] = hashlib.sha256(to_json(whole).encode()).hexdigest()
        return found

    def drawn_alike(self, image: str, other: "Pictures") -> bool:
        """Whether both draw the same pixels. Pages, animations and charts with parameters never count so."""
        ours = self._pixels(image)
        return ours is not None and ours == other._pixels(image)

    def _pixels(self, image: str) -> tuple[tuple[int, int], bytes] | None:
        with suppress(StimulusError):
            if picture := kind_of(self._sources[image]).still(self._folder, self._sources[image]):
                return picture.size, picture.convert("RGB").tobytes()
        return None

    def _hash(self, file: str) -> str:
        return _frozen_digest(self._paths[file]).hex()

    def _needed(self, files: set[str]) -> set[str]:
        for file in files - self._named.keys():
            text = self._paths[file].read_text("utf-8", "replace") if file.lower().endswith(_TEXTS) else ""
            self._named[file] = self._names_in(text)
        more = files.union(*(self._named[file] for file in files))
        return files if more == files else self._needed(more)

    def _names_in(self, text: str) -> set[str]:
        words = {word.strip() for word in _BETWEEN_NAMES.split(text)}
        return {file for name in words & self._by_name.keys() for file in self._by_name[name]}
