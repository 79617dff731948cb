"""Taking in an upload, and watching over its build. The serving worker itself never opens the zip."""

import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import IO

from filelock import FileLock, Timeout

from server.accounts.researcher import Researcher
from server.errors import Refusal
from server.storage.schema import now_ms
from server.storage.store import Store
from server.uploads import limits, records
from server.uploads.records import PAUSED, WORKING, Record, State, Upload
from server.web.logs import log

DISCARDED = "You discarded this upload."


def begin(store: Store, person: Researcher, label: str, chosen: str, size: int) -> Upload:
    """Make room for a zip of `size` bytes."""
    if size > limits.ARCHIVE_BYTES:
        raise limits.too_large()
    records.remove_old(store.home)
    folder = records.folder_in(store.home)
    with _keeping():
        folder.mkdir(exist_ok=True)
        with FileLock(folder / "door"):
            unfinished = [one for _, one in records.of(store.home, person) if one.state in WORKING + PAUSED]
            if len(unfinished) >= limits.OPEN_UPLOADS:
                raise Refusal(
                    429,
                    "too_many",
                    f"You have {limits.OPEN_UPLOADS} unfinished uploads. Wait for one to end, or discard one "
                    "on the dashboard's page 'Upload a study'.",
                )
            upload = Upload(folder / secrets.token_hex(12))
            upload.folder.mkdir()
            upload.archive.touch()
            upload.save(Record(label[:200], chosen[:1000], person, now_ms(), "arriving", size=size))
    return upload


def receive(store: Store, upload: Upload, piece: IO[bytes], offset: int) -> None:
    """Keep a piece of the zip, and build in the background after the last. A piece may come twice."""
    size = piece.seek(0, os.SEEK_END)
    piece.seek(0)

    def arrived() -> bool:
        return (record := upload.saved()).state != "arriving" and offset + size <= record.size

    try:
        if not arrived():
            _write(store, upload, piece, offset, size)
    except Refusal:
        if not arrived():  # or else the last piece came twice at once
            raise


def _write(store: Store, upload: Upload, piece: IO[bytes], offset: int, size: int) -> None:
    with _paused(upload, "arriving") as (record, held), _keeping():
        if offset > record.done or offset + size > record.size:
            raise Refusal(409, "bad_piece", "A part of the zip went missing. Upload it again.")
        with upload.archive.open("r+b") as file:
            file.seek(offset)
            shutil.copyfileobj(piece, file)
        record.done = max(record.done, offset + size)
        if record.done < record.size:
            upload.save(record)
        else:
            _start(store, upload, record, held)


@contextmanager
def _keeping() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Refusal(507, "not_kept", f"The server could not keep the zip: {error.strerror}.") from None


def proceed(store: Store, upload: Upload, person: Researcher, agreed: str) -> None:
    """Take up an interrupted upload, or confirm the change that was shown. Asking twice is no mistake."""
    try:
        with _paused(upload, "asking", "interrupted") as (record, held):
            _start(store, upload, replace(record, person=person, agreed=agreed or record.agreed), held)
    except Refusal:
        record = upload.saved()
        if record.state not in (*WORKING, "built") or agreed not in ("", record.agreed):
            raise


def discard(upload: Upload) -> None:
    try:
        with _paused(upload, *PAUSED) as (record, _):
            upload.save(replace(record, state="failed", problem=DISCARDED))
            upload.tidy(keep_archive=False)
    except Refusal:
        if upload.saved().problem != DISCARDED:
            raise


@contextmanager
def _paused(upload: Upload, *states: State) -> Iterator[tuple[Record, ExitStack]]:
    """The upload's record and its lock, if it is in one of the states."""
    with ExitStack() as held:
        try:
            # A build that has just asked its question may take a moment to end.
            held.enter_context(upload.lock().acquire(timeout=20 if upload.saved().state in PAUSED else 1))
            record = upload.held()
        except Timeout:
            record = None
        if record is None or record.state not in states:
            raise Refusal(409, "not_paused", "This upload is not waiting for that. Reload its page.")
        yield record, held


def _start(store: Store, upload: Upload, record: Record, held: ExitStack) -> None:
    """The lock passes to the thread without being let go."""
    upload.save(replace(record, state="waiting", problem="", lines=[], done=0, total=0))
    threading.Thread(target=_watch, args=(store, upload, held.pop_all()), daemon=True).start()


def _watch(store: Store, upload: Upload, held: ExitStack) -> None:
    try:
        try:
            # One build at a time, however many workers there are.
            with FileLock(upload.folder.with_name("turn")).acquire(poll_interval=0.2):
                upload.tidy(keep_archive=True)
                upload.save(replace(upload.saved(), state="checking"))
                problem = _build(store, upload)
        except OSError as error:
            problem = f"The server could not start the build: {error.strerror}."
        record = upload.saved()
        if record.state in WORKING:
            state: State = "interrupted" if problem == records.INTERRUPTED else "failed"
            record = replace(record, state=state, problem=problem)
        upload.tidy(keep_archive=record.state in PAUSED)
        upload.save(record)
    except OSError as error:
        log.error("An upload's record could not be kept: %s", error.strerror)
    finally:
        held.close()


def _build(store: Store, upload: Upload) -> str:
    """Run the job. The result is what to tell the uploader, should the job have left no word of its own."""
    upload.scratch.mkdir()
    environment = {**store.child_environment(), "OPENBLAS_NUM_THREADS": "1", "TMPDIR": str(upload.scratch)}
    command = [sys.executable, "-P", "-m", "server.uploads.job", str(upload.folder)]
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=complaints,
            start_new_session=True,
        ) as child,
    ):
        try:
            status = child.wait(limits.BUILD_MINUTES * 60)
        except subprocess.TimeoutExpired:
            if sys.platform != "win32":
                os.killpg(child.pid, signal.SIGKILL)
            child.kill()
            return (
                f"The build was stopped at the limit of {limits.BUILD_MINUTES} minutes. The pictures that "
                "were drawn are kept, so uploading the study again goes on from there."
            )
        if status and sys.platform != "win32":
            with suppress(OSError):  # any processes that were drawing for it
                os.killpg(child.pid, signal.SIGKILL)
        complaints.seek(max(complaints.seek(0, os.SEEK_END) - 10_000, 0))
        if (said := complaints.read().decode(errors="replace").strip()) or status:
            log.warning("An upload's build ended with status %s.\n%s", status, said)
    if status == -signal.SIGTERM:  # as a service manager sends to every process of the server
        return records.INTERRUPTED
    cause = "was stopped, perhaps for lack of memory" if status < 0 else "ended before it was done"
    return f"The build {cause}. The server's log has the details."
