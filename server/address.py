"""The server's public address and its number of reverse proxies, from the environment."""

import os
import re

from server.errors import SetupError

PUBLIC_URL, PROXIES = "PERCEPTLAB_PUBLIC_URL", "PERCEPTLAB_PROXIES"

# The path is written unescaped into cookies, policies and pages, so only safe characters are allowed.
_URL = re.compile(
    r"(https?)://([a-z0-9_][a-z0-9_.-]*|\[[0-9a-f:]+\])(?::([0-9]{1,5}))?((?:/(?!\.\.?(?:/|$))[a-z0-9._~-]+)*)/*",
    re.IGNORECASE | re.ASCII,
)
_USUAL_PORTS = {"http": 80, "https": 443}


def tidy(url: str, source: str) -> str:
    """An address as a browser would write it, with no slash at its end. `source` names it in an error."""
    found = _URL.fullmatch(url.strip())
    if not found or (found[3] and not 0 < int(found[3]) < 65536):
        raise SetupError(
            f"{source} must be the server's address, such as https://lab.example.org or "
            "https://example.edu/lab/vis. It starts with https:// or http://, and its path may have only "
            "letters from A to Z, digits, slashes and . _ ~ -"
        )
    scheme, host, port, path = found[1].lower(), found[2].lower(), found[3], found[4]
    if port and int(port) != _USUAL_PORTS[scheme]:
        host += f":{int(port)}"
    return f"{scheme}://{host}{path}"


def public_url() -> str | None:
    value = os.environ.get(PUBLIC_URL, "").strip()
    return tidy(value, PUBLIC_URL) if value else None


def server_of(link: str | None) -> str:
    """The server's address, given that or a study's link. With no link, it is the public address, if any."""
    link, public = (link or "").strip(), public_url() or ""
    if not link or (public and link.rstrip("/") == public):  # whose own path may hold /s/
        return public
    return re.sub(r"/s/[^/?]*/?(\?.*)?$", "", link).rstrip("/")


def proxy_count() -> int:
    value = os.environ.get(PROXIES) or "0"
    if not (value.isascii() and value.isdigit()):
        raise SetupError(f"{PROXIES} is the number of reverse proxies in front of the server, not '{value}'.")
    return int(value)
