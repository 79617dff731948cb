"""Signing in and out, and the guard before every page."""

import re
import secrets
from typing import Any

from flask import (
    Blueprint,
    Flask,
    Request,
    current_app,
    flash,
    g,
    redirect,
    render_template,
    request,
    session,
    url_for,
)
from flask.sessions import SecureCookieSession, SecureCookieSessionInterface
from flask.typing import ResponseReturnValue

from server.accounts import credentials, roles
from server.accounts.needs import Need, need_of, needs
from server.accounts.researcher import Researcher
from server.dashboard import access, forms
from server.errors import Refusal
from server.web.replies import current_store

PREFIX = "/admin"

routes = Blueprint("gate", __name__)


class AdminSessions(SecureCookieSessionInterface):
    """A cookie for the dashboard alone: elsewhere none is read, and none can be set."""

    def open_session(self, app: Flask, request: Request) -> SecureCookieSession | None:
        inside = request.path == PREFIX or request.path.startswith(f"{PREFIX}/")
        return super().open_session(app, request) if inside else None

    def get_cookie_path(self, app: Flask) -> str:
        return request.script_root + PREFIX

    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure


def guard() -> ResponseReturnValue | None:
    """Enforce the route's `Need`. A study that someone may not see looks like one that does not exist."""
    need = need_of(current_app.view_functions[request.endpoint or ""])
    if need is None:
        raise Refusal(403, "undeclared", "This page does not say who may see it, so nobody may.")
    token = bearer_token()
    g.person = (
        access.signed_in(current_store(), session.get("key")) if token is None else _bearer(token, need)
    )
    # No browser adds a token to a request by itself, so one that has a token is not forged.
    is_form = token is None and request.method not in ("GET", "HEAD", "OPTIONS")
    if need.level != "anyone":
        # The first sending of a form may have ended the sign-in, or the role, that the form needs.
        may_be_repeat = is_form and not need.body_bytes
        if g.person is None:
            return (may_be_repeat and forms.first_reply()) or _to_sign_in()
        try:
            _authorize(g.person, need)
        except Refusal:
            if may_be_repeat and (again := forms.first_reply()):
                return again
            raise
        if need.body_bytes:
            request.max_content_length = need.body_bytes
    if is_form:
        forms.refuse_if_forged(signs_in=need.level == "anyone")
        if not need.repeatable:
            return forms.once(current_app.dispatch_request)
    return None


def bearer_token() -> str | None:
    """Return the request's personal token. Other kinds of Authorization header belong to a proxy."""
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def _bearer(token: str, need: Need) -> Researcher:
    person = credentials.use_token(current_store(), token)
    if person is None:
        raise Refusal(
            401, "bad_token", "This token is unknown or was revoked. Make one on your account's page."
        )
    if not need.token:
        raise Refusal(403, "no_tokens", "A token cannot be used at this address. Sign in with a browser.")
    return person


def _authorize(person: Researcher, need: Need) -> None:
    if need.level == "administrator" and not person.administrator:
        raise Refusal(403, "not_administrator", "Only an administrator can do this.")
    if need.level in roles.ROLES:
        with current_store().db.read() as connection:
            g.role = roles.role_of(connection, person, (request.view_args or {})["name"])
        if g.role is None:
            shared = "" if person.administrator else " among those that are shared with you"
            raise Refusal(404, "no_study", f"There is no study of that name{shared}.")
        if need.level == "owner" and g.role != "owner":
            raise Refusal(
                403, "not_owner", "You are a viewer of this study, and only its owners can do this."
            )


@routes.route("/sign-in", methods=["GET", "POST"])
@needs("anyone", repeatable=True)  # a remembered reply would confirm a password without counting the guess
def sign_in() -> ResponseReturnValue:
    if request.method != "POST":
        return _onward() if g.person else _form()
    store, password, address = current_store(), request.form.get("password", ""), request.remote_addr or ""
    try:
        key = access.sign_in_by_password(store, password, address, request.form.get("account", ""))
    except Refusal as refusal:
        return _form(problem=str(refusal)), refusal.status
    if access.signed_in(store, key) == g.person:  # the sign-in that they have serves their other tabs too
        access.sign_out(store, key)
        return _onward()
    return _admit(key)


@routes.get("/enter")
@needs("anyone")
def enter() -> ResponseReturnValue:
    if request.method == "HEAD":  # a program that only checks links must not use one up
        return ""
    store, key = current_store(), request.args.get("key", "")
    if not forms.browser():
        if "named" in request.args:
            return _form(problem="The dashboard needs a cookie. Allow it, and open the link again."), 400
        session["browser"] = secrets.token_hex(20)
        # A second click makes a browser drop the first reply, so it gets its name before the link is used.
        if request.accept_mimetypes.best == "text/html":
            return redirect(url_for(".enter", key=key, next=request.args.get("next"), named=1), 303)
    try:
        if not access.holder(store, "link", key):  # asked first, so that a guess takes no write lock
            raise access.used_link()
        return forms.once(lambda: _admit(access.sign_in_by_link(store, key, forms.new_browser_key())))
    except Refusal as refusal:
        if g.person:
            return _onward()
        return forms.first_reply() or (_form(problem=str(refusal)), refusal.status)


@routes.post("/sign-out")
@needs("account", repeatable=True)
def sign_out() -> ResponseReturnValue:
    access.sign_out(current_store(), session["key"])
    session.clear()
    flash("You are signed out.")
    return redirect(url_for("admin.gate.sign_in"), 303)


def _inside(path: str | None) -> bool:
    return re.fullmatch(rf"{PREFIX}/[\w./?&=%-]{{1,500}}", path or "", re.ASCII) is not None


def _to_sign_in() -> ResponseReturnValue:
    wanted = request.full_path.rstrip("?") if request.method == "GET" else None
    return redirect(url_for("admin.gate.sign_in", next=wanted if _inside(wanted) else None), 303)


def _form(**values: Any) -> str:
    wanted = request.args.get("next")
    return render_template("admin/sign_in.html", next=wanted if _inside(wanted) else None, **values)


def _admit(key: str) -> ResponseReturnValue:
    forms.sign_in(key)
    return _onward()


def _onward() -> ResponseReturnValue:
    wanted = request.args.get("next", "")
    return redirect(request.script_root + wanted if _inside(wanted) else url_for("admin.study.index"), 303)
