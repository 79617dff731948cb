"""Undoes the changes that reverse proxies make to a request's path, host, scheme and address."""

import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.exceptions import HTTPException, NotFound
from werkzeug.routing import Map

_WITH_PORT = re.compile(r"\[(.+)\](?::[0-9]+)?|([0-9.]+):[0-9]+")


def _listed(environ: WSGIEnvironment, header: str) -> list[str]:
    return [one for part in environ.get(f"HTTP_X_FORWARDED_{header}", "").split(",") if (one := part.strip())]


class Forwarding:
    """Reads the address, scheme and host that the outermost proxy saw. `public_url` overrides the last two.

    Each proxy adds to the list of addresses, but most pass on a single scheme and host. Werkzeug's ProxyFix
    ignores a list that is shorter than the count, and so loses HTTPS behind two proxies.

    granian gives X_Forwarded_For the same key as X-Forwarded-For, and keeps only the later one, before any
    Python runs. So only a proxy can drop that spelling, and `perceptlab doctor` checks that one does.
    """

    def __init__(self, proxies: int, public_url: str | None) -> None:
        self._proxies, self._public_url = proxies, public_url
        public = urlsplit(public_url or "")
        self._stated = {"wsgi.url_scheme": public.scheme, "HTTP_HOST": public.netloc} if public_url else {}

    def restore(self, environ: WSGIEnvironment) -> None:
        if address := self._outermost(environ, "FOR"):
            # Some gateways add the visitor's port, which would make each connection a new person.
            found = _WITH_PORT.fullmatch(address)
            environ["REMOTE_ADDR"] = (found[1] or found[2]) if found else address
        if (scheme := self._outermost(environ, "PROTO").lower()) in ("http", "https"):
            environ["wsgi.url_scheme"] = scheme
        if host := self._outermost(environ, "HOST"):
            environ["HTTP_HOST"] = host
        environ.update(self._stated)

    def _outermost(self, environ: WSGIEnvironment, header: str) -> str:
        """The value that the outermost proxy added. Any value to its left came from the visitor."""
        trusted = _listed(environ, header)[-self._proxies :] if self._proxies else []
        return trusted[0] if trusted else ""

    def account(self, environ: WSGIEnvironment) -> dict[str, Any]:
        """The proxy settings and what they made of this request, for `perceptlab doctor`."""
        return {
            "proxies": self._proxies,
            "forwarded": len(_listed(environ, "FOR")),
            "address": environ.get("REMOTE_ADDR", ""),
            "scheme": environ["wsgi.url_scheme"],
            "public_url": self._public_url,
        }


class Mounted:
    """Serves the app under `prefix`, whether or not a proxy has stripped that from the request's path."""

    def __init__(self, rest: WSGIApplication, prefix: str, routes: Map) -> None:
        self._rest, self._prefix, self._routes = rest, prefix, routes.bind("")
        # Under /s or /admin/lab, a path that was stripped can still begin with the prefix.
        self._ambiguous = prefix.split("/")[1] in {rule.rule.split("/")[1] for rule in routes.iter_rules()}

    def __call__(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if f"{path}/".startswith(f"{self._prefix}/"):
            inner = path.removeprefix(self._prefix) or "/"
            if not (self._ambiguous and self._is_route(path) and not self._is_route(inner)):
                environ["PATH_INFO"] = inner
        environ["SCRIPT_NAME"] = self._prefix
        return self._rest(environ, start)

    def _is_route(self, path: str) -> bool:
        try:
            self._routes.match(path)
        except HTTPException as other:  # another method, or a redirect, is still a route
            return not isinstance(other, NotFound)
        return True
