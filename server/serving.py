"""Running the app on granian."""

import gc
import multiprocessing
import os
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from wsgiref.types import WSGIApplication

from server.errors import SetupError
from server.web import logs

THREADS = 256
"""The most threads a worker starts. Most of them only wait for a commit or a slow upload."""
CONNECTIONS = 16_384

# Python runs one thread at a time, so a heap for each (glibc's, granian's, OpenBLAS's) only wastes memory.
_ONE_HEAP = {
    "MALLOC_ARENA_MAX": "1",
    "_RJEM_MALLOC_CONF": "narenas:1,tcache:false",
    "OPENBLAS_NUM_THREADS": "1",
}


def claim(host: str, port: int) -> tuple[str, int]:
    """The address and port to serve on. Port 0 picks a free one.

    granian shares a port with whoever else asks to, so a second server would silently take half the requests.
    """
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        with socket.create_server(address[:2], family=family) as probe:
            found: tuple[str, int] = probe.getsockname()[:2]
            return found
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (")[0]
        raise SetupError(
            f"Cannot serve on {host}, port {port}: {reason}. Choose another --port or --host."
        ) from None


def base_url(address: str, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _create_app() -> WSGIApplication:
    from server.app import create_app

    return create_app()


def serve(
    address: str, port: int, workers: int, factory: Callable[[], WSGIApplication] = _create_app
) -> None:
    """Serve the environment's store until interrupted. There is no access log: it would hold addresses."""
    from granian.constants import Interfaces
    from granian.log import LogLevels
    from granian.server import Server

    # A forked worker would inherit all that the build imported.
    multiprocessing.set_start_method("spawn", force=True)
    for name, value in _ONE_HEAP.items():
        os.environ.setdefault(name, value)
    allow_connections()
    Server(
        "perceptlab",
        interface=Interfaces.WSGI,
        address=address,
        port=port,
        workers=workers,
        blocking_threads=THREADS,
        backlog=4096,
        backpressure=CONNECTIONS,
        respawn_failed_workers=True,
        workers_kill_timeout=5,
        log_level=LogLevels.error,
        log_dictconfig=logs.configuration(),
    ).serve(target_loader=partial(_start_worker, factory), wrap_loader=False)


def _start_worker(factory: Callable[[], WSGIApplication]) -> WSGIApplication:
    app = factory()
    gc.collect()
    gc.freeze()  # or every full collection walks all the imported modules while participants wait
    gc.set_threshold(10_000)  # requests in flight hold thousands of objects, nearly all freed without it
    logs.log.info("A worker is ready.")
    return app


def allow_connections() -> None:
    """Each browser keeps a connection open, and a process usually starts with room for 1,024 or fewer."""
    try:
        import resource
    except ImportError:  # Windows, which has no such limit
        return
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = CONNECTIONS + 1024 if hard == resource.RLIM_INFINITY else min(CONNECTIONS + 1024, hard)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
