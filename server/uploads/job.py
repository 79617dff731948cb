"""Checking and building one upload. `running` starts this module as a process of its own.

Its working directory is never the upload's, where Python and matplotlib would find code and settings.
"""

import hashlib
import logging
import os
import re
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from sqlalchemy import Connection, select

from experiments.study.registry import blame
from experiments.study.study import Loaded
from server.accounts import audit, roles
from server.accounts.researcher import Researcher
from server.errors import EXPLAINED, SetupError
from server.storage.schema import accounts
from server.storage.store import Store
from server.studies import lookup
from server.studies.building import build
from server.studies.changes import Change, WouldReplace, review
from server.studies.messages import built_lines, checked_lines
from server.uploads import vetting
from server.uploads.records import Upload
from server.uploads.unpacking import unpack
from server.web.logs import Discreet

_MAX_LINES, _MAX_LETTERS = 200, 10_000


class Job(logging.Handler):
    """As a handler, it takes the remarks on a table that `check` prints beside its own lines."""

    def __init__(self, store: Store, upload: Upload) -> None:
        super().__init__(logging.WARNING)
        self.store, self.upload = store, upload
        self.record = replace(upload.saved(), state="checking", lines=[], problem="", done=0, total=0)
        self.start = upload.files
        """The study file's folder, once that is known. Paths in messages begin there."""
        self._saved_at = 0.0

    def run(self) -> None:
        self.upload.save(self.record)
        logging.getLogger("perceptlab").addHandler(self)
        try:
            self._work()
        except Exception as error:
            self.record.state, self.record.problem = "failed", self._scrubbed(_explain(error))
        finally:
            logging.getLogger("perceptlab").removeHandler(self)
        self.upload.save(self.record)

    def emit(self, record: logging.LogRecord) -> None:
        self._say(record.getMessage())

    def _work(self) -> None:
        record, loaded = self.record, self._load()
        if self._must_ask(change := review(self.store, loaded)):
            return
        for line in () if loaded.built else checked_lines(loaded):
            self._say(line)
        self.upload.save(record)

        def registering(
            connection: Connection, known: lookup.Registered | None, new: lookup.Registered
        ) -> None:
            # Roles may have changed, or someone else may have taken the name, while the pictures were drawn.
            person = _afresh(connection, record.person)
            vetting.authorize(connection, person, loaded.file, known)
            if known is None:
                roles.grant(connection, new.id, person.id, "owner")
            detail = f"{loaded.path.name}, as {'a change to the study' if known else 'a new study'}"
            audit.record(connection, person, "uploaded", new.name, detail)

        try:
            built = build(self.store, loaded, self._progress, replace=bool(change), registering=registering)
        except WouldReplace:  # the first participant came meanwhile
            if self._must_ask(review(self.store, loaded)):
                return
            raise
        for line in built_lines(built):
            self._say(line)
        record.state = "built"

    def _load(self) -> Loaded:
        root = self.upload.files
        path = vetting.study_file(root, unpack(self.upload.archive, root), self.record.chosen)
        self.start = path.parent
        file = vetting.read(path)
        with self.store.db.read() as connection:
            person = _afresh(connection, self.record.person)
            vetting.authorize(connection, person, file, lookup.find(connection, file.name))
        self.record.study = file.name
        return vetting.load(self.store, root, path, file, person)

    def _must_ask(self, change: Change | None) -> bool:
        """A confirmation holds only for the change that was shown. More participants do not alter that."""
        if change is None:
            return False
        doubt = change.doubt
        digest = hashlib.sha256(repr((change.version, change.lines, doubt)).encode()).hexdigest()
        if digest == self.record.agreed:
            return False
        account = self._scrubbed(change.account())
        self.record.state, self.record.asked, self.record.change = "asking", digest, account
        self.record.problem, self.record.worth_asking = doubt, change.worth_asking
        return True

    def _say(self, line: str) -> None:
        line, lines = self._scrubbed(line), self.record.lines
        if line not in lines and (len(lines) < _MAX_LINES or line.startswith(f"{self.record.study}: ")):
            lines.append(line)

    def _progress(self, done: int, total: int) -> None:
        self.record.state, self.record.done, self.record.total = "drawing", done, total
        if time.monotonic() - self._saved_at > 0.5:
            self.upload.save(self.record)
            self._saved_at = time.monotonic()

    def _scrubbed(self, text: str) -> str:
        """The text with the uploader's own paths in place of the server's."""
        depth = len(self.start.relative_to(self.upload.files).parts)
        places: list[tuple[Path, str, str]] = [
            (self.start, "", ""),
            (self.upload.files, "", "../" * depth),
            (self.store.inputs, r"[/\\][0-9a-f]{32}", ""),
        ]
        others = (self.store.home, tempfile.gettempdir(), *sys.path, sys.prefix, sys.base_prefix, Path.cwd())
        places += [(Path(one), "", "[server]/") for one in sorted(map(str, others), key=len, reverse=True)]
        for folder, more, shown in places:
            if folder.is_absolute() and len(folder.parts) > 1:
                for form in dict.fromkeys(map(str, (folder, folder.resolve()))):
                    text = re.sub(rf"(?<![\w.]){re.escape(form)}{more}([/\\]|(?![\w-]))", _put(shown), text)
        return text[:_MAX_LETTERS].encode(errors="replace").decode()


def _put(shown: str) -> Callable[[re.Match[str]], str]:
    return lambda found: shown if found[1] else shown.rstrip("/") or "."


def _afresh(connection: Connection, person: Researcher) -> Researcher:
    if person.id is None:
        return person
    same = (accounts.c.id == person.id) & (accounts.c.name == person.name)
    administrator = connection.scalar(select(accounts.c.administrator).where(same))
    if administrator is None:
        raise SetupError("The account that sent this study has been removed.")
    return replace(person, administrator=administrator)


def _explain(error: Exception) -> str:
    if isinstance(error, EXPLAINED):
        return str(error)
    if own := blame(error):
        return own
    print(Discreet().formatException(sys.exc_info()), file=sys.stderr)
    cause = f": {error.strerror}" if isinstance(error, OSError) and error.strerror else ""
    return f"The server could not build the study{cause}. Its log has the details."


def _end_with_the_server() -> None:
    """The pipe closes when the server ends in any way. A build must not go on with nobody watching it."""
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(pipe, 1)
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)  # and with it the processes that draw
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    _end_with_the_server()
    if hasattr(os, "nice"):
        os.nice(10)  # participants come first
    Job(Store.from_environment(create=False), Upload(Path(sys.argv[1]))).run()
