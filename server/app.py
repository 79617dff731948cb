"""The Flask application: its routes, headers and errors."""

import mimetypes
from functools import partial
from urllib.parse import urlsplit
from wsgiref.types import WSGIEnvironment

from flask import Flask, Response, make_response, render_template, request
from sqlalchemy import select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from werkzeug.exceptions import BadHost, HTTPException

from server import address
from server.dashboard.blueprint import install as install_dashboard
from server.errors import Refusal
from server.runs import limits
from server.storage.schema import studies
from server.storage.store import Store
from server.web.api import api
from server.web.assets import assets
from server.web.fast_path import FastPath
from server.web.forwarding import Forwarding, Mounted
from server.web.logs import log
from server.web.own_pages import own_pages
from server.web.pages import pages
from server.web.replies import Reply, as_json, current_store, policy

SMALL_BYTES = 1_000_000
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": policy(),
    "Referrer-Policy": "same-origin",  # a run's address is its key
    "X-Content-Type-Options": "nosniff",
}


def create_app(store: Store | None = None, proxies: int | None = None) -> Flask:
    """The app for `store`, by default the environment's. Forwarding headers count only behind `proxies`."""
    mimetypes.add_type("text/javascript", ".js")  # some Windows registries say otherwise
    app = Flask(__name__)
    app.extensions["perceptlab"] = store or Store.from_environment()
    app.config["MAX_CONTENT_LENGTH"] = limits.BODY_BYTES
    app.register_blueprint(pages)
    app.register_blueprint(api)
    app.register_blueprint(assets)
    app.register_blueprint(own_pages)
    install_dashboard(app)
    public = address.public_url()
    forwarding = Forwarding(address.proxy_count() if proxies is None else proxies, public)
    app.add_url_rule("/healthz", "_health", partial(_health, forwarding))
    app.after_request(_finish)
    app.register_error_handler(Exception, _refuse)
    app.wsgi_app = FastPath(app, _HEADERS, partial(_refuse_on_fast_path, app), forwarding)  # type: ignore[assignment, method-assign]
    if prefix := urlsplit(public or "").path:
        app.wsgi_app = Mounted(app.wsgi_app, prefix, app.url_map)  # type: ignore[assignment, method-assign]
    return app


def _refuse_on_fast_path(app: Flask, environ: WSGIEnvironment, error: Exception) -> Response:
    with app.request_context(environ):
        return _finish(_refuse(error))


def _health(forwarding: Forwarding) -> Reply:
    store = current_store()
    with store.db.read() as connection:
        connection.execute(select(studies.c.id).limit(1))
    if (note := request.args.get("doctor")) and store.keys.verify("doctor", note, 3600):
        return as_json({"status": "ok", "seen": forwarding.account(request.environ)})
    return as_json({"status": "ok"})


def _finish(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    if 0 < (response.content_length or 0) <= SMALL_BYTES:
        # granian sends a list at once, and streams anything else.
        response.make_sequence()
        response.close()
        response.direct_passthrough = True
    return response


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, HTTPException):
        status = error.code or 500
        said = {
            404: "There is nothing at this address.",
            413: f"A request may have {limits.BODY_BYTES:,} bytes.",
        }
        return Refusal(
            status, error.name.lower().replace(" ", "_"), said.get(status) or str(error.description)
        )
    # The route's pattern is logged, never the path: that holds the token.
    if isinstance(error, DBAPIError | PoolTimeout):
        cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
        log.error("The database failed on %s: %s", request.url_rule, cause)
        return Refusal(503, "unavailable", "The server cannot save right now. Please try again shortly.")
    log.error("Unexpected error on %s", request.url_rule, exc_info=error)
    return Refusal(500, "server_error", "Something went wrong on the server. Please try again shortly.")


def _refuse(error: Exception) -> Response:
    refusal = _as_refusal(error)
    if refusal.status < 500 and request.url_rule:
        log.info("Refused with %d (%s) on %s", refusal.status, refusal.code, request.url_rule)
    # A page has links, which cannot be made for a Host header that is no host name.
    if request.path.startswith(("/api/", "/i/", "/healthz")) or isinstance(
        request.routing_exception, BadHost
    ):
        body = {"error": refusal.code, "message": str(refusal), **refusal.extra}
        return Response(*as_json(body, refusal.status))
    response = make_response(render_template("refusal.html", message=str(refusal)), refusal.status)
    if request.blueprint == pages.name:
        # It has nothing to click, and inside a recruiter's frame it must still be readable.
        response.headers["Content-Security-Policy"] = policy(["*"])
    return response
