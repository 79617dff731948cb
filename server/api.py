"""The participant API, and the images."""

import re

from flask import Blueprint, Response, request

from server import admission, recording
from server.errors import Refusal
from server.messages import ExampleRequest, JoinRequest, Sync, parse
from server.web import current_store, json_reply

api = Blueprint("api", __name__)


@api.post("/api/studies/<name>/examples")
def example(name: str) -> Response:
    return json_reply(admission.try_example(current_store(), name, parse(ExampleRequest, request.get_data())))


@api.post("/api/studies/<name>/join")
def join(name: str) -> Response:
    message = parse(JoinRequest, request.get_data())
    address, agent = request.remote_addr or "", request.headers.get("User-Agent", "")
    return json_reply({"token": admission.join(current_store(), name, message, address, agent)})


@api.post("/api/runs/<token>")
def sync(token: str) -> Response:
    return json_reply(recording.sync(current_store(), token, parse(Sync, request.get_data())))


@api.get("/i/<name>.png")
def image(name: str) -> Response:
    """No date and no ETag go with it: those would tell the order in which the pictures were drawn."""
    try:
        content = current_store().image_path(name).read_bytes() if re.fullmatch("[0-9a-f]{32}", name) else b""
    except FileNotFoundError:
        content = b""
    if not content:
        raise Refusal(404, "no_image", "There is no such image.")
    return Response(
        content, content_type="image/png", headers={"Cache-Control": "public, max-age=31536000, immutable"}
    )
