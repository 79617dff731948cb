"""Finding and reading the files that a chart refers to. The renderers get their content, never a path."""

import os
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from stimuli.errors import StimulusError

MAX_BYTES = 20_000_000


def read(path: Path) -> bytes:
    if path.stat().st_size > MAX_BYTES:
        raise StimulusError(f"{path.name} is larger than the {MAX_BYTES // 10**6} MB that it may be.")
    return path.read_bytes()


@dataclass(frozen=True)
class Source:
    """A chart's file and folder. A chart that a `draw` method returned has neither, and can read no file."""

    folder: Path | None = None
    file: Path | None = None
    found: set[Path] = field(default_factory=set, compare=False)
    """The files that have been asked for."""

    def find(self, address: str) -> Path:
        """The file at an address, counted from the chart, or failing that from the top of the folder."""
        shown, written = f"'{address[:200]}'", address.strip().replace("\\", "/")
        if self.folder is None or self.file is None:
            raise StimulusError(f"it refers to {shown}. Put the data or picture in the chart itself.")
        if re.match(r"(?!file:)[a-z][a-z0-9+.-]+:|//", written, re.I):
            raise StimulusError(
                f"it refers to {shown}, and a build fetches nothing. Save a copy in the folder, and refer to "
                "that by its name."
            )
        outside = StimulusError(
            f"it refers to {shown}, which is outside the folder. Put a copy in the folder, and refer to that "
            "by its name."
        )
        if re.match(r"[a-z]+:|/", written, re.I):
            raise outside
        names = [unicodedata.normalize(f, n) for n in (written, unquote(written)) for f in ("NFC", "NFD")]
        folder = Path(os.path.normpath(self.folder.absolute()))
        for start in (beside := self.file.parent.relative_to(self.folder), Path()):
            for name in names:
                inner = Path(os.path.normpath(start / name))
                if inner.anchor or inner.parts[:1] == ("..",):
                    if start == beside:
                        raise outside
                elif any(part.startswith(".") for part in inner.parts):
                    continue  # a build copies no hidden file
                elif os.path.isfile(folder / inner):  # noqa: PTH113 - Path.is_file fails on too long a name
                    if not (folder / inner).resolve().is_relative_to(folder.resolve()):
                        raise outside
                    self.found.add(self.folder / inner)
                    return folder / inner
        raise StimulusError(f"it refers to {shown}, and the folder has no such file.")
