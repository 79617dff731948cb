"""Unpacking a zip that anyone may have made. Only plain files are written, and only inside one folder."""

import io
import re
import shutil
import stat
import struct
import unicodedata
import zipfile
import zlib
from pathlib import Path

from experiments.core.files import LITTER
from server.errors import SetupError
from server.uploads import limits

_UTF_8, _ENCRYPTED, _UNICODE_PATH = 0x800, 0x1, 0x7075
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, struct.error)


class _Bounded(io.FileIO):
    """zipfile reads the list of entries in one piece, and millions of them would fill the memory."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > max(limits.FILES * 1000, 1 << 20):
            raise _too_many()
        return super().read(size)


def unpack(archive: Path, folder: Path) -> list[str]:
    """Write the zip's files into a new folder, and return their names. Every name is judged first."""
    try:
        with _Bounded(archive) as file, zipfile.ZipFile(file) as bundle:
            entries = _entries(bundle)
            folder.mkdir()
            for name, entry in entries.items():
                _write(bundle, entry, name, folder)
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno != 22:  # which is a seek to before the file's start
            raise
        raise SetupError("This is not a zip file, or it is damaged. Make the zip again.") from None
    return list(entries)


def parts_of(name: str) -> list[str]:
    """The folders and file of an entry's name, unless it would lead out of the folder."""
    parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]
    if re.match(r"[/\\]|[A-Za-z]:", name) or ".." in parts:
        raise SetupError(f"The zip's entry {name[:200]!r} points outside the zip's own folder.")
    if len(parts) > limits.DEPTH + 1:
        raise SetupError(f"The zip has folders more than {limits.DEPTH} deep, at {name[:200]!r}.")
    return parts


def _entries(bundle: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    found: dict[str, zipfile.ZipInfo] = {}
    listed = bundle.infolist()
    if sum(entry.file_size for entry in listed) > limits.UNPACKED_BYTES:
        raise SetupError(
            f"Unpacked, the zip is larger than the limit of {limits.UNPACKED_BYTES // 10**6:,} MB."
        )
    for entry in listed:
        if entry.flag_bits & _ENCRYPTED:
            raise SetupError("The zip is protected by a password. Make it again without one.")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise SetupError("The zip uses an unusual compression. Make it again with the method Deflate.")
        written = _name(entry)
        parts = parts_of(unicodedata.normalize("NFC", written))
        if not parts or written.endswith(("/", "\\")) or any(map(LITTER.fullmatch, parts)):
            continue
        name, kind = "/".join(parts), stat.S_IFMT(entry.external_attr >> 16)
        if kind not in (0, stat.S_IFREG):
            raise SetupError(f"{name!r} in the zip is a link, or no ordinary file. Put a copy in its place.")
        if found.setdefault(name, entry) is not entry:
            raise SetupError(f"The zip holds {name!r} twice. Make the zip again.")
        if len(found) > limits.FILES:
            raise _too_many()
    return found


def _too_many() -> SetupError:
    return SetupError(f"The zip holds more than the {limits.FILES:,} files that an upload may have.")


def _write(bundle: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str, folder: Path) -> None:
    """zipfile gives no more than an entry's stated size, so the sum of those bounds what is written."""
    path = folder / name
    try:
        if not path.resolve().is_relative_to(folder.resolve()):  # on Windows, a drive or a device
            raise SetupError(f"The zip's entry {name[:200]!r} points outside the zip's own folder.")
        path.parent.mkdir(parents=True, exist_ok=True)
        target = path.open("xb")
    except OSError as error:
        raise SetupError(f"{name[:200]!r} in the zip cannot be unpacked: {error.strerror}.") from None
    with target, bundle.open(entry) as source:
        shutil.copyfileobj(source, target)


def _name(entry: zipfile.ZipInfo) -> str:
    """An entry's name. macOS writes UTF-8 without saying so, and Windows may write an unnamed code page."""
    if entry.flag_bits & _UTF_8:
        return entry.filename
    raw, extra = entry.orig_filename.encode("cp437"), entry.extra
    while len(extra) >= 4:  # zipfile reads this field itself only from Python 3.12
        kind, size = struct.unpack("<HH", extra[:4])
        if kind == _UNICODE_PATH and extra[5:9] == struct.pack("<I", zlib.crc32(raw)):
            return extra[9 : 4 + size].decode()
        extra = extra[4 + size :]
    try:
        return raw.decode()
    except UnicodeDecodeError:
        raise SetupError(
            f"The zip does not say how the name {raw.decode(errors='replace')[:200]!r} is encoded. Use only "
            "the letters A to Z in the names of files and folders, or send the study with perceptlab push."
        ) from None
