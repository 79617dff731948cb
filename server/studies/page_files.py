"""Which files of a folder its pages may load.

A folder also holds tables, scripts, notes and old copies, any of which may give the answers away. So a file
is served only if a page leads to it, and even then not if it looks like a table of trials or an answer key.
"""

import filecmp
import json
import re
import unicodedata
from collections.abc import Iterable
from functools import cache, cached_property
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote

from analysis.decoding import decode
from analysis.errors import DataError
from experiments.core.files import files_by_name
from experiments.core.interface import OwnPage
from experiments.core.plain import plain
from experiments.study.study import Study

TYPES = {
    **dict.fromkeys((".js", ".mjs"), "text/javascript"),
    **dict.fromkeys((".json", ".geojson", ".topojson", ".gltf"), "application/json"),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".glsl", ".obj"), "text/plain"),
    **dict.fromkeys((".arrow", ".parquet", ".bin", ".glb"), "application/octet-stream"),
    **dict.fromkeys((".jpg", ".jpeg"), "image/jpeg"),
    **{f".{kind}": f"image/{kind}" for kind in ("png", "gif", "webp", "avif")},
    **{f".{kind}": f"font/{kind}" for kind in ("woff", "woff2", "ttf", "otf")},
    **{f".{kind}": f"video/{kind}" for kind in ("mp4", "webm")},
    **{f".{kind}": f"audio/{kind}" for kind in ("wav", "ogg")},
    ".mp3": "audio/mpeg",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".xml": "application/xml",
    ".wasm": "application/wasm",
}
"""No HTML: a table's pages are served under other names, and `perceptlab sheet` writes the answers in one."""
SCRIPTS = (".js", ".mjs")

_LEADING_ON = (*SCRIPTS, ".css", ".json", ".gltf", ".svg")
_TABLES = (".csv", ".tsv", ".txt")
_KEY = r"(?:(?:correct|right)[ _.-]?)?answers?(?:[ _.-]?key)?|correct(?:[ _.-]?response)?|solutions?"
_KEY_IN_JSON = re.compile(rf'"({_KEY})"\s*:', re.I)
_BREAKS = re.compile(r"""["'`/\\<>=?#\n;]""")
_BUILT_PATH = re.compile(r"""(?<![\w.-])([\w.-]++)/(?:[\w.-]*+(?:\$\{|["']\s*\+)|["'`])""")


class Mentions(NamedTuple):
    names: set[str]
    """All that could be a file's name."""
    folders: set[str]
    """The folders within which a script puts a name together, as in `data/${name}.csv`."""


def mentions(text: str) -> Mentions:
    parts = {part for part in _BREAKS.split(text) if "." in part and len(part) < 500}
    parts |= {word for part in parts for word in re.split(r"[\s(),]", part)}
    names = {unicodedata.normalize("NFC", unquote(part.strip())) for part in parts}
    return Mentions(names, set(_BUILT_PATH.findall(text)))


def text_of(path: Path) -> str:
    """A file's text, to be searched for names. In an unknown encoding, some letters are lost."""
    raw = path.read_bytes()
    try:
        return decode(raw)
    except DataError:
        return raw.decode("utf-8", "replace")


def ending(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


class PageFiles:
    """The files of one folder, as the `pages` in it may see them."""

    def __init__(self, study: Study, folder: Path, pages: Iterable[OwnPage]) -> None:
        self._study, self.pages = study, [page for page in pages if page.folder == folder]
        self.paths = files_by_name(folder)
        self.withheld = cache(self._reason)
        """Says why a file is never served, or gives None."""
        self._mentioned_in = cache(lambda name: mentions(text_of(self.paths[name])))
        self._called: dict[str, list[str]] = {}
        self._stems: dict[str, list[str]] = {}
        self._within: dict[str, list[str]] = {}
        for name in self.paths:
            *folders, last = name.split("/")
            if ending(name) in TYPES:
                self._called.setdefault(last, []).append(name)
                self._stems.setdefault(last.rpartition(".")[0], []).append(name)
                for one in folders:
                    self._within.setdefault(one, []).append(name)

    @cached_property
    def wanted(self) -> set[str]:
        """The files that any of the pages leads to."""
        return self.reached(self.pages)

    @cached_property
    def served(self) -> dict[str, Path]:
        return {name: self.paths[name] for name in sorted(self.wanted) if not self.withheld(name)}

    def reached(self, pages: Iterable[OwnPage], *, built: bool = True) -> set[str]:
        """What the pages and their parameters name, and so on. `built` adds the names that scripts build."""
        found: set[str] = set()
        waiting, files = [], set()
        for page in pages:
            files.add(page.file)
            waiting.append(mentions(json.dumps(plain(page.params), ensure_ascii=False)))
            stems = (PurePosixPath(str(one)).name for one in page.params.values())
            alike = {name for stem in stems for name in self._stems.get(stem, ()) if name not in self._drawn}
            waiting.append(Mentions({name.rpartition("/")[2] for name in alike}, set()))
        waiting += map(self._mentioned_in, files)
        while waiting:
            names, folders = waiting.pop()
            named = {file for name in names & self._called.keys() for file in self._called[name]}
            if built:
                named |= {file for one in folders for file in self._within.get(one, ())} - self._drawn
            for name in named - found:
                found.add(name)
                if ending(name) in _LEADING_ON and not self.withheld(name):
                    waiting.append(self._mentioned_in(name))
        return found

    @cached_property
    def _drawn(self) -> set[str]:
        """The sources of any block's pictures, and their data. A page gets one only by naming it in full."""
        said = {str(values.get("file")) for one in self._study.experiments for values in one.catalog.values()}
        sources = {file for name in said for file in self._called.get(name.rpartition("/")[2], ())}
        read = {n for file in sources if ending(file) in _LEADING_ON for n in self._mentioned_in(file).names}
        return sources | {file for name in read for file in self._called.get(name, ())}

    def _reason(self, name: str) -> str | None:
        path = self.paths[name]
        for label, given in self._study.files.items():
            if given.is_file() and filecmp.cmp(given, path, shallow=False):
                return f"it is the study's {label}, or a copy of it"
        kind = TYPES[ending(name)]
        if kind.startswith(("text/", "application/")) and re.fullmatch(_KEY, path.stem, re.I):
            return "its name says that it holds answers"
        if ending(name) in _TABLES:
            lines = text_of(path)[:100_000].splitlines()[:5]  # a title may stand above the header
            cells = {cell.strip(" \"'").lower() for line in lines for cell in re.split(r"[,;\t|]", line)}
            if key := next((cell for cell in sorted(cells) if re.fullmatch(_KEY, cell)), None):
                return f"it has a column '{key}'"
            if "image" in cells and any(cell == "condition" or cell.startswith("param_") for cell in cells):
                return "it looks like a table of trials"
        elif kind == "application/json" and (found := _KEY_IN_JSON.search(text_of(path))):
            return f"it has a key '{found[1]}'"
        return None


def page_files(study: Study, block: int) -> dict[Path, PageFiles]:
    """For each folder in which the block has pages, its files."""
    pages = study.experiments[block].own_pages().values()
    return {folder: PageFiles(study, folder, pages) for folder in dict.fromkeys(p.folder for p in pages)}


def page_bytes(study: Study, block: int) -> dict[str, int]:
    """By stimulus, the size of its page and of the files that it names in full.

    Each showing counts, since Chromium keeps nothing for a sandboxed frame from one load to the next.
    """
    folders, sizes = page_files(study, block), {}
    for stimulus, page in study.experiments[block].own_pages().items():
        files = folders[page.folder]
        names = {page.file, *(files.reached([page], built=False) & files.served.keys())}
        sizes[stimulus] = sum(files.paths[name].stat().st_size for name in names)
    return sizes
