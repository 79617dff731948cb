"""What every route shares: the store, JSON replies and the content security policy."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from flask import current_app
from werkzeug.urls import iri_to_uri

from experiments.core.plain import to_json
from server.storage.store import Store


class Reply(NamedTuple):
    """A reply that both Flask and the fast path can send."""

    body: bytes
    status: int
    headers: dict[str, str]


def current_store() -> Store:
    store: Store = current_app.extensions["perceptlab"]
    return store


def as_json(value: Any, status: int = 200) -> Reply:
    return Reply(to_json(value).encode(), status, {"Content-Type": "application/json"})


def redirect(address: str, status: int = 302) -> Reply:
    return Reply(b"", status, {"Location": iri_to_uri(address)})


def policy(frame_ancestors: Sequence[str] = (), form_origins: Sequence[str] = (), own_pages: str = "") -> str:
    """The Content-Security-Policy: no inline code and no other host, except a recruiter's frame and form.

    `own_pages` are the addresses that a frame may show. It cannot leave them by itself either.
    """
    forms, frames = (" ".join(["'self'", *others]) for others in (form_origins, frame_ancestors))
    rules = (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob: data:; "
        f"connect-src 'self'; base-uri 'none'; form-action {forms}; frame-ancestors {frames}"
    )
    return f"{rules}; frame-src {own_pages}" if own_pages else rules
