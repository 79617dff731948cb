"""The researcher's side of `perceptlab push` and `pull`: zipping a study, and talking to the server."""

import os
import re
import shutil
import tempfile
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote

import httpx

from experiments.core.errors import StudyError
from experiments.core.files import visible_files
from experiments.study.study import Loaded, in_file
from experiments.study.studyfile import NAME
from server.errors import SetupError
from server.export.writing import staged
from server.recruiters.environment import certificates, on_this_machine
from server.storage.store import data_directory
from server.studies.checking import check_design
from server.studies.rendering import Progress
from server.uploads import limits
from server.uploads.records import WORKING
from server.uploads.unpacking import parts_of

POLL_S, PATIENCE_S = 0.5, 120

_DASHBOARD = re.compile(r"/admin(/(uploads|account|sign-in|studies)(/.*)?)?$")


class Unreachable(SetupError):
    """No answer came, or only a proxy's."""


def address_of(url: str) -> str:
    """The server's own address, given that or the address of a page of its dashboard."""
    given = url.strip()
    try:
        parsed = httpx.URL(given if "://" in given else f"https://{given}")
    except (httpx.InvalidURL, UnicodeError):
        parsed = httpx.URL()
    if parsed.scheme not in ("http", "https") or not parsed.host or parsed.userinfo:
        raise SetupError("Give the server's address as in https://example.edu/lab, with no name or password.")
    address = _DASHBOARD.sub("", str(parsed.copy_with(query=None, fragment=None)).rstrip("/"))
    if parsed.scheme == "http" and not on_this_machine(address):
        raise SetupError(f"Anyone on the network could read a token that is sent to {address}. Use https://.")
    return address


def printable(text: object) -> str:
    """A server's text without control characters, which could steer the terminal."""
    return "".join(letter for letter in str(text) if letter.isprintable() or letter == "\n")


class Remote:
    def __init__(self, url: str, token: str) -> None:
        self.address = address_of(url)
        if not re.fullmatch("[!-~]+", token := token.strip()):  # or httpx would quote it in its error
            raise SetupError("The token has a space or an unusual character. Copy the token alone.")
        self.client = httpx.Client(
            base_url=f"{self.address}/admin/",
            headers={"Authorization": f"Bearer {token}"},
            follow_redirects=False,  # the token goes only where the researcher said
            timeout=httpx.Timeout(300, connect=20),
            verify=certificates(),
            trust_env=not on_this_machine(self.address),
        )

    def send(self, archive: IO[bytes], file: str, progress: Progress) -> str:
        """Upload a zip in pieces, and return the upload's key."""
        size, key = archive.seek(0, 2), ""
        archive.seek(0)
        length = 0
        while (offset := archive.tell()) < size:
            length = min(max(length, limits.LEAST_PIECE_BYTES), limits.PIECE_BYTES)
            piece, began = {"archive": (Path(file).name, archive.read(length))}, time.monotonic()
            if key:
                self._insist("POST", f"uploads/{key}", "key", files=piece, data={"offset": offset})
            else:
                first = self._ask("POST", "uploads", "key", files=piece, data={"file": file, "size": size})
                key = quote(str(first["key"]), safe="")
            length = 2 * length if time.monotonic() - began < limits.PIECE_SECONDS else length // 2
            progress(archive.tell() // 1000, size // 1000)
        return key

    def wait(self, key: str, progress: Progress) -> dict[str, Any]:
        """The upload's record once it has stopped."""
        try:
            while (record := self._insist("GET", f"uploads/{key}", "state"))["state"] in WORKING:
                if record["total"]:
                    progress(record["done"], record["total"])
                time.sleep(POLL_S)
        except Unreachable as error:
            page = f"{self.address}/admin/uploads/{key}"
            raise SetupError(f"{error} The build may be going on: see {page}") from None
        return record

    def proceed(self, key: str, agreed: str = "") -> None:
        self._ask("POST", f"uploads/{key}/proceed", "key", data={"agreed": agreed})

    def discard(self, key: str) -> None:
        self._ask("POST", f"uploads/{key}/discard", "key")

    def pull(self, study: str, out: Path, options: dict[str, str]) -> list[str]:
        """Write the study's export into a folder, once all of it has arrived. Return the files' names."""
        if not re.fullmatch(NAME, study):
            raise SetupError(f"'{study}' is neither a study's name nor its file.")
        with tempfile.TemporaryFile() as download:
            with self._request("GET", f"studies/{study}/export.zip", params=options) as response:
                if response.headers.get("Content-Type") != "application/zip":
                    raise self._not_ours(response)
                download.writelines(response.iter_bytes())
            try:
                with zipfile.ZipFile(download) as bundle, staged(out) as (create, _):
                    # The first part of each name is a folder called after the study.
                    entries = {"/".join(parts_of(one)[1:]): one for one in bundle.namelist()}
                    if "datapackage.json" not in entries or any(":" in one or not one for one in entries):
                        raise zipfile.BadZipFile
                    for name, entry in entries.items():
                        with bundle.open(entry) as source, create(name) as target:
                            shutil.copyfileobj(source, target)
            except (zipfile.BadZipFile, zlib.error, EOFError):
                raise SetupError(
                    "The export did not arrive whole, so nothing was written. Try again."
                ) from None
        return list(entries)

    def _insist(self, method: str, path: str, expected: str, **options: Any) -> dict[str, Any]:
        """Wait out a short loss of the server, for a request that does no harm if it arrives twice."""
        give_up = time.monotonic() + PATIENCE_S
        while time.monotonic() < give_up:
            with suppress(Unreachable):
                return self._ask(method, path, expected, **options)
            time.sleep(2 * POLL_S)
        return self._ask(method, path, expected, **options)

    def _ask(self, method: str, path: str, expected: str, **options: Any) -> dict[str, Any]:
        with self._request(method, path, **options) as response:
            if not response.read():  # as Caddy answers a request that it has cut off, with status 200
                raise Unreachable(f"The reply from {self.address} was empty. The connection may be too slow.")
            if expected not in (reply := _json(response)):
                raise self._not_ours(response)
            return reply

    @contextmanager
    def _request(self, method: str, path: str, **options: Any) -> Iterator[httpx.Response]:
        try:
            with self.client.stream(method, path, **options) as response:
                if not response.is_success:
                    raise self._refusal(response)
                yield response
        except httpx.RequestError as error:
            cause = printable(error).rstrip(".") or type(error).__name__
            raise Unreachable(f"The connection to {self.address} failed: {cause}.") from None

    def _refusal(self, response: httpx.Response) -> SetupError:
        status = response.status_code
        if 300 <= status < 400:
            onward = printable(response.headers.get("Location", "another address")).partition("?")[0]
            return SetupError(
                f"{self.address} redirects to {onward[:200]}, and a token is never sent on. If you trust "
                "that address and the server is there, give it in place of this one."
            )
        if {"error", "message"} <= (reply := _json(response)).keys():
            return SetupError(printable(reply["message"]))
        if status == 413:
            return SetupError(
                "A proxy in front of the server refuses so large an upload. Tell whoever runs it."
            )
        if status in (408, 502, 503, 504):
            return Unreachable(f"The server at {self.address} did not answer in time (status {status}).")
        return self._not_ours(response)

    def _not_ours(self, response: httpx.Response) -> SetupError:
        return SetupError(
            f"{self.address} did not answer as perceptlab does (status {response.status_code}). Give the "
            "dashboard's address up to /admin, with any path that comes before that."
        )


def _json(response: httpx.Response) -> dict[str, Any]:
    response.read()
    try:
        value = response.json()
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}


def pack(loaded: Loaded, out: IO[bytes]) -> tuple[str, int]:
    """Write the zip. Return the study file's name within it, and the number of files."""
    with in_file(loaded.path):
        places, files = _gather(loaded)
    if len(files) > limits.FILES:
        raise SetupError(f"The study has {len(files):,} files, and an upload may have {limits.FILES:,}.")
    if sum(file.stat().st_size for file in files.values()) > limits.UNPACKED_BYTES:
        raise SetupError(
            f"The study's files are larger than the limit of {limits.UNPACKED_BYTES // 10**6:,} MB."
        )
    top = Path(os.path.commonpath(places))
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as bundle:
        for place, file in files.items():
            bundle.write(file, place.relative_to(top).as_posix())
    return next(iter(files)).relative_to(top).as_posix(), len(files)


def _gather(loaded: Loaded) -> tuple[list[Path], dict[Path, Path]]:
    """Every folder that a name passes through, and each file by the place where the study looks for it.

    The two differ for a link, whose content is sent. The study file comes first.
    """
    start = loaded.path.parent.resolve()
    passed, files = [start], {start / loaded.path.name: loaded.path}
    for name, path in loaded.study.files.items():
        if Path(name).expanduser().anchor:
            raise StudyError(
                f"'{name}' is a place on this computer, which the server cannot reach. Give its path from "
                "the study file's folder."
            )
        if data_directory().resolve().is_relative_to(path) and data_directory().exists():
            raise StudyError(
                f"'{name}' holds the data directory. Put the study's inputs in their own folder."
            )
        place = start
        for part in Path(name).parts:
            passed.append(place := place.parent if part == ".." else place / part)
        files |= {place / file.relative_to(path): file for file in visible_files(path)}
    if any(file.is_symlink() for file in files.values()):
        check_design(loaded.study)  # the zip no longer shows where a link led
    return passed, files
