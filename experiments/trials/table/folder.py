"""Finding the files that the cells of a trial table name."""

import difflib
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from experiments.core.errors import StudyError
from experiments.core.files import files_by_name
from experiments.responses.cells import folded


def _hint(name: str, known: Sequence[str]) -> str:
    near = difflib.get_close_matches(name, known, n=1)
    return f"Did you mean '{near[0]}'?" if near else f"It has: {', '.join(known[:12]) or 'nothing'}."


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
            raise StudyError(f"{self.label} has no file '{written}'. {_hint(written, list(self.paths))}")
        return found[0]
