"""Running an export or an analysis in a child process, which writes the result to its standard output.

The serving worker then never loads pandas, and participants' requests never wait for its interpreter.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from analysis.errors import DataError
from experiments.core.errors import StudyError
from experiments.study.registry import blame
from server.errors import Refusal, SetupError
from server.export.tables import Options
from server.export.writing import write_zip
from server.storage.store import Store
from server.web.logs import Discreet, log

LIMIT_MINUTES = 30
BEAT_S = 5


@contextmanager
def started(store: Store, job: str, arguments: dict[str, Any]) -> Iterator[subprocess.Popen[bytes]]:
    """Yield the process of a job: "export", or a function of `jobs.py`. Raise a Refusal if it fails."""
    with tempfile.TemporaryDirectory(prefix="perceptlab-") as scratch, tempfile.TemporaryFile() as complaints:
        reason = Path(scratch, "reason")
        with subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, job, json.dumps(arguments), reason],
            env={**store.child_environment(), "OPENBLAS_NUM_THREADS": "1", "TMPDIR": scratch},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=complaints,
            bufsize=0,
        ) as child:
            try:
                yield child
                status = child.wait()
            finally:
                child.kill()
        if reason.exists():
            raise Refusal(409, "not_made", reason.read_text("utf-8"))
        if status:
            complaints.seek(0)
            said = complaints.read()[-10_000:].decode(errors="replace")
            log.error("The %s ended with status %s.\n%s", job, status, said)
            cause = "was stopped, perhaps for lack of memory" if status < 0 else "failed"
            raise Refusal(500, "not_made", f"The {job} {cause}. The server's log has the details.")


def run(store: Store, job: str, arguments: dict[str, Any], beat: Callable[[], None] = lambda: None) -> bytes:
    """Return the output of an analysis. `beat` is called every few seconds until it is done."""
    give_up = time.monotonic() + LIMIT_MINUTES * 60
    with started(store, job, arguments) as child:
        while time.monotonic() < give_up:
            try:
                return child.communicate(timeout=BEAT_S)[0]
            except subprocess.TimeoutExpired:
                beat()
        said = f"The analysis took over {LIMIT_MINUTES} minutes. Use perceptlab analyze."
        raise Refusal(504, "too_slow", said)


def explain(error: Exception) -> str | None:
    """Say what is wrong with the data or the researcher's code, or return None for a bug of ours."""
    return str(error) if isinstance(error, DataError | StudyError | SetupError) else blame(error)


def _work(job: str, arguments: dict[str, Any], reason: Path) -> None:
    if sys.platform != "win32":
        os.nice(10)
    with os.fdopen(os.dup(1), "wb") as out:
        os.dup2(2, 1)  # whatever an experiment's own code prints must not land in the output
        try:
            store = Store.from_environment(create=False)
            if job == "export":
                write_zip(store, arguments.pop("name"), Options(**arguments), out, reason.parent)
            else:
                from server.dashboard import jobs

                out.write(getattr(jobs, job)(store, **arguments))
        except Exception as error:
            if said := explain(error):
                reason.write_text(said, "utf-8", "replace")
            print(Discreet().formatException(sys.exc_info()), file=sys.stderr, flush=True)
            os._exit(1)  # a normal exit would give half an export the ending of a whole zip


if __name__ == "__main__":
    _work(sys.argv[1], json.loads(sys.argv[2]), Path(sys.argv[3]))
