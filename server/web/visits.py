"""A request for one of the participant's pages, and the rendering of that page."""

import threading
from typing import Any
from weakref import WeakKeyDictionary
from wsgiref.types import WSGIEnvironment

from flask import Flask, render_template, url_for
from jinja2.utils import htmlsafe_json_dumps
from werkzeug.wrappers import Request

from experiments.study.flow import Flow
from experiments.study.translation import completed, direction
from server.recruiters.base import Recruiter
from server.storage.store import Store
from server.storage.versions import Version
from server.web.own_pages import addresses
from server.web.replies import Reply, policy

_frames: WeakKeyDictionary[Flow, dict[object, list[bytes]]] = WeakKeyDictionary()
_rendering = threading.Lock()


class Visit:
    """A request for a page. Flask's request context is slow, so only templates and links enter it."""

    def __init__(self, app: Flask, environ: WSGIEnvironment) -> None:
        self._app, self.request = app, Request(environ, populate_request=False)
        self.store: Store = app.extensions["perceptlab"]

    def link(self, endpoint: str, **values: Any) -> str:
        with self._app.request_context(self.request.environ):
            return url_for(endpoint, **values)

    def page(self, template: str, version: Version, recruiter: Recruiter, **values: Any) -> Reply:
        return self._reply(self._render(template, version, **values), version, recruiter)

    def player(
        self, version: Version, recruiter: Recruiter, config: dict[str, Any], *, preview: bool
    ) -> Reply:
        """The player's page. It is rendered once for each version, and the visitor's `config` is inserted."""
        frames, key = _frames.setdefault(version.flow, {}), (self.request.root_path, preview)
        if key not in frames:
            with _rendering:  # or everyone in a launch's first rush would render the same page
                frames[key] = frames.get(key) or self._frame(version, preview)
        before, after = frames[key]
        return self._reply(before + htmlsafe_json_dumps(config)[1:-1].encode() + after, version, recruiter)

    def _frame(self, version: Version, preview: bool) -> list[bytes]:
        """The player's page, split in two at the place for a visitor's own configuration."""
        procedure = version.study.procedure
        shared = {name: dict(getattr(procedure, name)) for name in ("screen", "privacy")}
        wording = completed(procedure.wording, procedure.language)
        whole = {"@": 0, "root": self.request.root_path, "wording": wording, **shared}
        page = self._render("player.html", version, config=whole, preview=preview)
        return page.split(b'"@": 0', 1)

    def _render(self, template: str, version: Version, **values: Any) -> bytes:
        procedure = version.study.procedure
        values |= {"procedure": procedure, "direction": direction(procedure.language)}
        with self._app.request_context(self.request.environ):
            return render_template(template, **values).encode()

    def _reply(self, page: bytes, version: Version, recruiter: Recruiter) -> Reply:
        own_pages = addresses(self.request) if any(version.pages) else ""
        allowed = policy(recruiter.frame_ancestors(), recruiter.form_origins(), own_pages)
        headers = {"Content-Type": "text/html; charset=utf-8", "Content-Security-Policy": allowed}
        return Reply(page, 200, headers)
