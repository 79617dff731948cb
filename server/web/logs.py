"""The server's log. It says what happened and where, and holds no address, token or recruiter's id."""

import logging
import os
import re
import threading
import time
import traceback
from typing import Any

log = logging.getLogger("perceptlab")

REPEAT_S = 10

_PRIVATE = re.compile(
    r"(?<=-)[0-9a-f]{32}\b"  # the secret half of a run's token
    r"|\b\d{1,3}(\.\d{1,3}){3}\b"
    r"|(?<![\w:])(?=[0-9a-f:]*::|([0-9a-f]{1,4}:){7})[0-9a-f:]{3,39}(?![\w:])",
    re.IGNORECASE,
)


class Discreet(logging.Formatter):
    """Hides IP addresses and run tokens, which messages from drivers and libraries may contain."""

    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s [%(process)d] %(message)s", "%Y-%m-%dT%H:%M:%SZ")
        self.converter = time.gmtime

    def formatMessage(self, record: logging.LogRecord) -> str:
        repeats = getattr(record, "repeats", 0)
        record.message = _PRIVATE.sub("[hidden]", record.message)
        return super().formatMessage(record) + (f" (and {repeats:,} more like it)" if repeats else "")

    def formatException(self, ei: Any) -> str:
        """The traceback and the error's type. Its message may quote an answer, so needs PERCEPTLAB_DEBUG."""
        if os.environ.get("PERCEPTLAB_DEBUG"):
            return super().formatException(ei)
        return "".join(traceback.format_tb(ei[2])) + ei[0].__name__


class Sparing(logging.Filter):
    """Writes a repeated line once in REPEAT_S seconds, so that an outage or a flood cannot fill the disk."""

    def __init__(self) -> None:
        super().__init__()
        self._mutex = threading.Lock()
        self._seen: dict[str, tuple[float, int]] = {}  # when each was last written, and its repeats since

    def filter(self, record: logging.LogRecord) -> bool:
        line = record.getMessage()
        with self._mutex:
            written, repeats = self._seen.pop(line, (0.0, 0))
            due = record.created - written >= REPEAT_S
            self._seen[line] = (record.created, 0) if due else (written, repeats + 1)
            if len(self._seen) > 1000:
                del self._seen[next(iter(self._seen))]
        record.repeats = repeats
        return due


def configuration() -> dict[str, Any]:
    """For `logging.config.dictConfig`, in each of the server's processes."""
    handler = {"class": "logging.StreamHandler", "formatter": "discreet", "filters": ["sparing"]}
    return {
        "formatters": {"discreet": {"()": Discreet}},
        "filters": {"sparing": {"()": Sparing}},
        "handlers": {"stderr": handler},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {log.name: {"level": "INFO"}},
    }
