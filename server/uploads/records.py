"""Each upload's folder in the data directory: its zip, and a record of how far it has got.

Whoever works on an upload holds its lock, and the system lets go of that when a process ends in any way. So
every worker can tell an upload that is under way from one that a restart cut short.
"""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal

from filelock import BaseFileLock, FileLock, Timeout

from server.accounts.researcher import Researcher
from server.storage.files import write_atomically
from server.storage.schema import now_ms
from server.uploads import limits

State = Literal["arriving", "waiting", "checking", "drawing", "asking", "interrupted", "failed", "built"]
WORKING: tuple[State, ...] = ("waiting", "checking", "drawing")
PAUSED: tuple[State, ...] = ("arriving", "asking", "interrupted")
"""The zip is kept, and the uploader may go on with it or discard it."""

INTERRUPTED = "The server restarted before the study was ready. The pictures that were drawn are kept."


@dataclass
class Record:
    label: str
    """The zip's name on the uploader's computer."""
    chosen: str
    """The study file within it, if the uploader named one."""
    person: Researcher
    made_ms: int
    state: State = "waiting"
    size: int = 0
    """The zip's, in bytes."""
    study: str = ""
    done: int = 0
    """Bytes while the zip arrives, and pictures afterwards."""
    total: int = 0
    lines: list[str] = field(default_factory=list)
    """What `check` and `build` would have printed."""
    problem: str = ""
    """Why it failed, or why a change to a live study is probably a mistake."""
    change: str = ""
    """What it would alter in a study that has real participants."""
    worth_asking: bool = False
    asked: str = ""
    """A hash of the change that the uploader was last shown."""
    agreed: str = ""
    """A hash of the change that they confirmed."""


class Upload:
    def __init__(self, folder: Path) -> None:
        self.folder, self.key = folder, folder.name
        self.archive = folder / "archive.zip"
        self.files = folder / "study"
        self.scratch = folder / "scratch"

    def lock(self) -> BaseFileLock:
        return FileLock(self.folder / "lock", thread_local=False)

    def save(self, record: Record) -> None:
        content = json.dumps(asdict(record)).encode()
        write_atomically(
            self.folder / "record.json", content, durable=record.state not in (*WORKING, "arriving")
        )

    def saved(self) -> Record:
        values = json.loads((self.folder / "record.json").read_bytes())
        return Record(**{**values, "person": Researcher(**values["person"])})

    def held(self) -> Record:
        """The record, for a caller who holds the lock. Work that it shows as under way was interrupted."""
        record = self.saved()
        return (
            replace(record, state="interrupted", problem=INTERRUPTED) if record.state in WORKING else record
        )

    def now(self) -> Record:
        record = self.saved()
        if record.state in WORKING:
            with suppress(Timeout), self.lock().acquire(blocking=False):
                return self.held()
        return record

    def tidy(self, *, keep_archive: bool) -> None:
        for folder in (self.files, self.scratch):
            shutil.rmtree(folder, ignore_errors=True)
        if not keep_archive:
            self.archive.unlink(missing_ok=True)

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def folder_in(home: Path) -> Path:
    return home.absolute() / "uploads"


def of(home: Path, person: Researcher, key: str | None = None) -> list[tuple[Upload, Record]]:
    """The person's own uploads, the latest first. Nobody else sees them."""
    found = []
    for upload in _every(home):
        with suppress(FileNotFoundError, ValueError):  # it is only arriving, or a power cut emptied it
            theirs = upload.saved().person if key in (None, upload.key) else None
            if theirs and (theirs.id, theirs.name) == (person.id, person.name):
                found.append((upload, upload.now()))
    return sorted(found, key=lambda pair: -pair[1].made_ms)


def remove_old(home: Path) -> None:
    for upload in _every(home):
        with suppress(FileNotFoundError):
            minutes = (now_ms() / 1000 - upload.folder.stat().st_mtime) / 60
            try:
                arriving = upload.saved().state == "arriving"
            except (FileNotFoundError, ValueError):
                arriving = True
            if minutes > (limits.SILENT_MINUTES if arriving else limits.KEPT_DAYS * 1440):
                upload.remove()


def remove_of_study(home: Path, study: str) -> None:
    """Remove the uploads of a deleted study, unless someone is working on them."""
    for upload in _every(home):
        with suppress(FileNotFoundError, ValueError):
            if (record := upload.now()).study == study and record.state not in WORKING:
                upload.remove()


def _every(home: Path) -> Iterator[Upload]:
    return (Upload(one) for one in folder_in(home).glob("*") if re.fullmatch("[0-9a-f]{24}", one.name))
