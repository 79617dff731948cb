"""The JSON routes that the player calls, and the route that serves pictures."""

import re
from contextlib import suppress
from typing import Any
from wsgiref.types import WSGIEnvironment

from flask import Blueprint, request
from werkzeug.exceptions import RequestEntityTooLarge

from server.errors import Refusal
from server.runs import admission, limits, prefetch, recording
from server.runs.messages import ExampleRequest, JoinRequest, Sync, parse
from server.storage.store import Store
from server.web.logs import log
from server.web.pages import run_config
from server.web.replies import Reply, as_json, current_store

api = Blueprint("api", __name__)

IMAGE_HEADERS = {
    "Content-Type": "image/png",
    "Cache-Control": "public, max-age=31536000, immutable, no-transform",
}
"""There is no date or ETag, which would reveal the order in which the pictures were drawn. `no-transform`
stops a proxy from re-encoding them, which would drop their padding."""


def _body() -> bytes:
    body = request.get_data()
    if request.content_length is None and len(body) >= limits.BODY_BYTES:
        raise RequestEntityTooLarge  # with no length to go by, Werkzeug just stops reading at the limit
    return whole(body, request.content_length or 0)


def whole(body: bytes, length: int) -> bytes:
    if len(body) < length:
        raise Refusal(400, "cut_off", "The request was cut off on its way.")
    return body


@api.post("/api/studies/<name>/examples")
def example(name: str) -> Reply:
    return as_json(admission.try_example(current_store(), name, parse(ExampleRequest, _body())))


@api.post("/api/studies/<name>/join")
def join(name: str) -> Reply:
    return as_json(admit(current_store(), name, _body(), request.environ))


@api.post("/api/runs/<token>")
def sync(token: str) -> Reply:
    return as_json(record(current_store(), token, _body()))


@api.get("/api/runs/<token>/<any(following, stock):which>")
def pictures_ahead(token: str, which: str) -> Reply:
    return as_json(names_ahead(current_store(), token, which))


@api.get("/i/<name>.png")
def image(name: str) -> Reply:
    return picture(current_store(), name)


def admit(store: Store, name: str, body: bytes, environ: WSGIEnvironment) -> dict[str, Any]:
    address, agent = environ.get("REMOTE_ADDR") or "", environ.get("HTTP_USER_AGENT", "")
    token, start = admission.join(store, name, parse(JoinRequest, body), address, agent)
    log.info("A participant joined %s.", name)
    if start is None:
        return {"token": token}
    config = run_config(start.study, start.version)
    return {
        "token": token,
        "version": start.version.id,
        "config": config,
        "position": 1,
        "steps": start.steps,
    }


def record(store: Store, token: str, body: bytes) -> dict[str, Any]:
    message = parse(Sync, body)
    reply = recording.sync(store, token, message)
    if "ending" in reply and any(event.kind in ("answer", "timeout") for event in message.events):
        log.info("A run ended: %s.", reply["ending"].replace("_", " "))
    return reply


def names_ahead(store: Store, token: str, which: str) -> dict[str, Any]:
    return {"images": prefetch.names(store, token, stock=which == "stock")}


def picture(store: Store, name: str) -> Reply:
    if re.fullmatch("[0-9a-f]{32}", name):
        # Unbuffered, it takes half the system calls, and at each of those another thread may cut in.
        with suppress(FileNotFoundError), store.image_path(name).open("rb", buffering=0) as file:
            if content := file.readall():
                return Reply(content, 200, IMAGE_HEADERS)
        log.error("An image that is not on disk was asked for. perceptlab build FILE draws missing ones.")
    raise Refusal(404, "no_image", "There is no such image.")
