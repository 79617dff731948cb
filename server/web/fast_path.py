"""A fast path past Flask for the requests that every participant makes: pages, consent, events and images.

Flask's request and response objects cost more than half as much as storing an answer. This handles only
well-formed requests, with the same functions as their routes. Any other request goes on to Flask.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from http import HTTPStatus
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask

from server.runs import limits
from server.storage.store import Store
from server.web import api, pages
from server.web.forwarding import Forwarding
from server.web.replies import Reply, as_json
from server.web.visits import Visit

_TOKEN, _STUDY = "[a-z0-9-]+", "[A-Za-z0-9_.-]+"
_POST = re.compile(rf"/api/(?:runs/(?P<token>{_TOKEN})|studies/(?P<study>{_STUDY})/join)")
_GET = re.compile(
    rf"/i/(?P<image>[0-9a-f]+)\.png|/s/(?P<entry>{_STUDY})|/r/(?P<run>{_TOKEN})"
    rf"|/api/runs/(?P<following>{_TOKEN})/following"
)
_LENGTH = re.compile(r"[0-9]{1,9}")
_STATUSES = {status.value: f"{status.value} {status.phrase}" for status in HTTPStatus}

Refuse = Callable[[WSGIEnvironment, Exception], WSGIApplication]


class FastPath:
    """WSGI middleware. `headers` are the defaults of every reply, and `refuse` makes an error's reply."""

    def __init__(
        self, app: Flask, headers: Mapping[str, str], refuse: Refuse, forwarding: Forwarding
    ) -> None:
        self._app, self._rest, self._headers, self._refuse = app, app.wsgi_app, headers, refuse
        self._store: Store = app.extensions["perceptlab"]
        self._restore = forwarding.restore  # only for the requests that need it

    def __call__(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        method, path = environ["REQUEST_METHOD"], environ.get("PATH_INFO", "")
        found = None
        try:
            if method == "POST" and (route := _POST.fullmatch(path)):
                found = self._post(route, environ)
            elif method == "GET" and (route := _GET.fullmatch(path)):
                found = self._get(route, environ)
        except Exception as error:
            return self._refuse(environ, error)(environ, start)
        if found is None:
            self._restore(environ)
            return self._rest(environ, start)
        headers = {**self._headers, **found.headers, "Content-Length": str(len(found.body))}
        start(_STATUSES[found.status], list(headers.items()))
        return [found.body]

    def _post(self, route: re.Match[str], environ: WSGIEnvironment) -> Reply | None:
        stated = _LENGTH.fullmatch(environ.get("CONTENT_LENGTH", ""))
        if not stated or (length := int(stated[0])) > limits.BODY_BYTES:
            return None
        body = api.whole(environ["wsgi.input"].read(length), length)
        if route["token"]:
            return as_json(api.record(self._store, route["token"], body))
        self._restore(environ)
        return as_json(api.admit(self._store, route["study"], body, environ))

    def _get(self, route: re.Match[str], environ: WSGIEnvironment) -> Reply:
        if route["image"]:
            return api.picture(self._store, route["image"])
        if route["following"]:
            return as_json(api.names_ahead(self._store, route["following"], "following"))
        self._restore(environ)
        visit = Visit(self._app, environ)
        return (
            pages.entry_page(visit, route["entry"]) if route["entry"] else pages.run_page(visit, route["run"])
        )
