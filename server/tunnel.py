"""A Cloudflare quick tunnel to this computer, by the `cloudflared` program that the user has installed."""

import re
import shutil
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from server.address import tidy
from server.errors import SetupError

ADDRESS_S = 60
CONNECT_S = 20

# Its output quotes other addresses too, such as api.trycloudflare.com. The tunnel's is printed in a box.
_ADDRESS = re.compile(r"\|\s+(https?://\S+)\s+\||(https://(?!api\.)[a-z0-9-]+\.trycloudflare\.com)(?!\S)")
_CONNECTED = re.compile(r"Registered tunnel connection|Connection \S+ registered")


class _Listener:
    """Reads cloudflared's output, or it would block. The output is not shown, as it quotes runs' links."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self.url: str | None = None
        self.last_words: deque[str] = deque(maxlen=3)
        self.answered, self.connected, self.closing = (threading.Event() for _ in range(3))
        self._warn = warn

    def listen(self, lines: Iterable[str]) -> None:
        for line in lines:
            if _CONNECTED.search(line):
                self.connected.set()
            if self.url is None and (found := _ADDRESS.search(line)):
                self.url = found[1] or found[2]
                self.answered.set()
            elif self.url is None and line.strip():
                self.last_words.append(line.strip()[:300])
        self.answered.set()
        # Ctrl+C reaches cloudflared as it reaches us, so give the server time to stop too.
        if self.url and not self.closing.wait(2):
            self._warn("cloudflared has stopped, so the public link is dead. Start again for a new link.")

    def expect_connection(self) -> None:
        if not self.closing.wait(CONNECT_S) and not self.connected.is_set():
            self._warn(
                "cloudflared has not connected, so the public link may not work. Your network may block "
                "outgoing connections to port 7844. Try another network."
            )


def program() -> str:
    if path := shutil.which("cloudflared"):
        return path
    raise SetupError(
        "--share needs Cloudflare's program cloudflared, which is not installed. On macOS: brew install "
        "cloudflared. On Windows: winget install Cloudflare.cloudflared. On Linux, see "
        "https://github.com/cloudflare/cloudflared/releases"
    )


@contextmanager
def quick_tunnel(local_url: str, warn: Callable[[str], None]) -> Iterator[str]:
    """A public address that leads to `local_url`, for as long as the block lasts."""
    command, heard = [program(), "tunnel", "--no-autoupdate", "--url", local_url], _Listener(warn)
    process = subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    # Until the server takes this signal over, it would end us and leave the tunnel open.
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        threading.Thread(target=heard.listen, args=(process.stdout,), daemon=True).start()
        ended = heard.answered.wait(ADDRESS_S)
        if heard.url is None:
            what = "stopped without giving an address" if ended else f"gave no address in {ADDRESS_S} seconds"
            said = "".join(f"\n  {line}" for line in list(heard.last_words))
            raise SetupError(f"cloudflared {what}. Check your connection, and try again.{said}")
        threading.Thread(target=heard.expect_connection, daemon=True).start()
        yield tidy(heard.url, "The address from cloudflared")
    finally:
        heard.closing.set()
        process.kill()  # asked politely, it would wait 30 s for requests that the server can no longer answer
        process.wait()
        signal.signal(signal.SIGTERM, before)
