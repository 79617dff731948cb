"""Listing and hashing the files that a study names."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

LITTER = re.compile(
    r"__macosx|\._.*|\.ds_store|icon\r|(eh)?thumbs(_vista)?\.db(:encryptable)?|desktop\.ini|\$recycle\.bin"
    r"|.*:zone\.identifier|~\$.*|~.*\.tmp|.*~|\.git|__pycache__",
    re.I,
)
"""The names of files and folders that operating systems, editors and office programs leave behind."""


class ReadsFolder:
    """A design that can tell which files of its folder it uses. Any other is taken to use them all."""

    def files_used(self) -> Iterable[Path]:
        """Return every file that the design's pictures are drawn from."""
        raise NotImplementedError

    def files_judged(self) -> Iterable[tuple[Path, str]]:
        """Return the file and the parameters of each stimulus in a trial that counts."""
        raise NotImplementedError


def digest_file(file: Path) -> bytes:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").digest()


def digest_path(path: Path) -> str:
    """A hash of a file's bytes, or of the names and bytes of the files in a folder."""
    digest = hashlib.sha256()
    for file in visible_files(path):
        name = file.relative_to(path).as_posix().encode("utf-8", "surrogateescape")
        digest.update(name + b"\0" + digest_file(file))
    return digest.hexdigest()[:32]


def is_ignored(name: str) -> bool:
    """Whether a file or folder of this name is hidden or litter, and so is skipped."""
    return name.startswith(".") or bool(LITTER.fullmatch(name))


def visible_files(path: Path) -> list[Path]:
    """The file itself, or the files under a folder that are neither hidden nor litter."""
    if path.is_file():
        return [path]
    found = (file for file in path.rglob("*") if not any(map(is_ignored, file.relative_to(path).parts)))
    return sorted(file for file in found if file.is_file())


def name_in(folder: Path, file: Path) -> str:
    """A file's path within a folder, spelt alike on every system."""
    return unicodedata.normalize("NFC", file.relative_to(folder).as_posix())


def files_by_name(folder: Path) -> dict[str, Path]:
    return {name_in(folder, file): file for file in visible_files(folder)}
