"""Running the app on granian."""

import socket

from server.errors import SetupError

THREADS = 16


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


def serve(address: str, port: int, workers: int) -> None:
    """Serve the environment's store until interrupted. There is no access log: it would hold addresses."""
    import multiprocessing

    from granian.constants import Interfaces
    from granian.log import LogLevels
    from granian.server import Server

    # A forked worker would inherit all that the build imported.
    multiprocessing.set_start_method("spawn", force=True)
    Server(
        "server.app:create_app",
        factory=True,
        interface=Interfaces.WSGI,
        address=address,
        port=port,
        workers=workers,
        blocking_threads=THREADS,
        backlog=4096,
        backpressure=4096,
        respawn_failed_workers=True,
        workers_kill_timeout=5,
        log_level=LogLevels.error,
    ).serve()
