"""Calling vl-convert in another process, since Vega reads dates in the time zone of its process."""

import atexit
import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from stimuli.errors import StimulusError
from stimuli.locality import NOWHERE
from stimuli.vector import lettering

_lock = threading.Lock()
_running: dict[int, subprocess.Popen[bytes]] = {}
"""By the id of the process that started it, since a fork must not share its pipes."""


def convert(function: str, *arguments: Any, **options: Any) -> Any:
    """Call a function of vl-convert."""
    request = json.dumps([function, arguments, options]).encode()
    with _lock:
        try:
            result, fault = json.loads(_ask(request))
        except (OSError, ValueError):
            _stop()
            result, fault = None, "it ended without an answer, and may have run out of memory"
        except BaseException:
            _stop()  # or the next chart would get this one's answer
            raise
    if fault:
        raise StimulusError(
            f"Vega cannot draw it ({fault[:300]}). The Vega editor can show where the fault is."
        )
    return result


def _ask(request: bytes) -> bytes:
    child = _running.get(os.getpid())
    if child is None or child.poll() is not None:
        _stop()
        script = Path(__file__).with_name("converter.py")
        child = _running[os.getpid()] = subprocess.Popen(
            [sys.executable, "-P", script, lettering.OURS, lettering.MATPLOTLIBS],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **NOWHERE, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
    assert child.stdin and child.stdout
    child.stdin.write(request + b"\n")
    child.stdin.flush()
    return child.stdout.readline()


@atexit.register
def _stop() -> None:
    if child := _running.pop(os.getpid(), None):
        child.kill()
        with suppress(OSError), child:
            pass
