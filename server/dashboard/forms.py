"""What makes a form safe: another site cannot send it, and sending it twice does it once.

A form's token says when its page was made. A form is a repeat if the same browser has had the same fields
carried out at the same address since then. That one rule covers a double click, a reload and a second tab,
and lets a person do the same thing again from a fresh page. A repeat gets the reply of the first.

The first reply may never reach the browser, so the secrets that it leads to must be had again, although only
their hashes are stored. Each is therefore derived from a seed and from something in the browser's cookie.
"""

import hashlib
import json
import secrets
import time
from collections.abc import Callable
from contextlib import suppress

from flask import flash, g, make_response, redirect, request, session
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import generate_csrf, validate_csrf
from wtforms import ValidationError

from server.accounts import receipts
from server.accounts.receipts import Receipt
from server.dashboard import access
from server.errors import Refusal
from server.web.replies import current_store

SHOWN_MINUTES = 10
"""How long the page that shows a new link or token goes on showing it, to the browser that made it."""
NEWS_S = 10
"""After this long, the first reply's message may no longer be true."""
SENT_BEFORE = "This form had been sent before, so nothing more was done."


def token() -> str:
    """The value of a form's `csrf_token` field."""
    return f"{generate_csrf()}~{time.time_ns() // 1000}"


def refuse_if_forged(*, signs_in: bool) -> None:
    """Check the form's CSRF token. Signing in renews it, so a form that `signs_in` may hold the last one."""
    for kept_as in ("csrf_token", "former_token") if signs_in else ("csrf_token",):
        with suppress(ValidationError):
            validate_csrf(request.form.get("csrf_token", "").partition("~")[0], token_key=kept_as)
            return
    raise Refusal(
        400,
        "stale_form",
        "Nothing was changed: the form is out of date, or cookies are blocked. Reload and try again.",
    )


def once(work: Callable[[], ResponseReturnValue]) -> ResponseReturnValue:
    """Carry out this request's form, unless it is a repeat. `work` succeeds by returning a redirect."""
    store, form = current_store(), _form()
    with receipts.turn(store, form):
        if again := _replay(form):
            return again
        told = len(session.get("_flashes", ()))
        reply = make_response(work())
        if reply.status_code == 303:
            seed = g.get("sign_in_seed")
            messages = [message for _, message in session.get("_flashes", [])[0 if seed else told :]]
            receipts.keep(store, form, Receipt(time.time(), reply.location, messages, seed))
        return reply


def first_reply() -> ResponseReturnValue | None:
    """Return the reply to this form's first sending, if this request repeats one that succeeded."""
    if not browser():
        return None
    receipts.wait_for(current_store(), form := _form())
    return _replay(form)


def browser() -> str | None:
    """A random name for the browser, which lasts from its first form until it signs out."""
    name: str | None = session.get("browser") or session.get("csrf_token")
    return name


def sign_in(key: str) -> None:
    if session.get("key") != key:
        kept = {
            "browser": browser(),
            "former_token": session.get("csrf_token") or session.get("former_token"),
        }
        session.clear()
        session.update({name: value for name, value in kept.items() if value}, key=key)


def new_browser_key() -> str:
    """Return a new sign-in key. A repeat of this form gets the same one."""
    g.sign_in_seed = secrets.token_hex(16)
    return _derive(browser() or "", g.sign_in_seed)


def new_secret() -> tuple[str, str]:
    """Return a seed that is safe to put in an address, and the secret that `secret_of` makes of it."""
    seed = current_store().keys.sign("seed", secrets.token_hex(8))
    return seed, _derive(session["key"], seed)


def secret_of(seed: str) -> str | None:
    """Derive a secret from a seed and this browser's cookie. Another browser gets a useless value."""
    fresh = current_store().keys.verify("seed", seed, SHOWN_MINUTES * 60)
    return _derive(session["key"], seed) if fresh else None


def _derive(held: str, seed: str) -> str:
    return hashlib.sha256(current_store().keys.hash("derived", held, seed).encode()).hexdigest()[:40]


def _form() -> str:
    fields = sorted(pair for pair in request.form.items(multi=True) if pair[0] != "csrf_token")
    for name, file in request.files.items(multi=True):
        digest = hashlib.sha256()
        while piece := file.stream.read(1 << 20):
            digest.update(piece)
        file.stream.seek(0)
        fields.append((name, f"{file.filename} {digest.hexdigest()}"))
    address = [request.path, request.args.get("key")]
    return current_store().keys.hash("form", browser() or "", json.dumps([address, fields]))


def _page_made_at() -> float:
    """Return when the form's page was made. A link has no token, and counts as older than any use."""
    with suppress(ValueError, OverflowError):
        return int(request.form.get("csrf_token", "").partition("~")[2]) / 1e6
    return 0


def _replay(form: str) -> ResponseReturnValue | None:
    receipt = receipts.find(current_store(), form)
    if receipt is None or receipt.done_at < _page_made_at():
        return None
    if receipt.seed:
        key = _derive(browser() or "", receipt.seed)
        if not access.signed_in(current_store(), key):  # that sign-in has been ended since
            return None
        sign_in(key)
    waiting = [message for _, message in session.get("_flashes", ())]
    for message in receipt.messages if time.time() - receipt.done_at < NEWS_S else [SENT_BEFORE]:
        if message not in waiting:
            flash(message)
    return redirect(receipt.location, 303)
