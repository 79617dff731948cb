"""A person's own password and tokens, and the link by which they first choose a password."""

from typing import Any

from flask import Blueprint, flash, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from server.accounts import audit, credentials
from server.accounts.needs import current_person, needs
from server.dashboard import access, forms
from server.errors import Refusal, SetupError
from server.web.replies import current_store

routes = Blueprint("account", __name__)


@routes.route("/join", methods=["GET", "POST"])
@needs("anyone")
def join() -> ResponseReturnValue:
    """Accept an invitation. Only the form uses the link up, so a mail scanner's visit does no harm."""
    store, key = current_store(), request.args.get("key", "")
    if g.person and access.holder(store, "accepted", key) == g.person:
        flash(f"You chose your password earlier, and it still holds. You are signed in as {g.person.name}.")
        return redirect(url_for("admin.study.index"), 303)
    invited, problem = access.invited(store, key), None
    if request.method == "POST":
        try:
            forms.sign_in(access.accept(store, key, _new_password(), forms.new_browser_key()))
        except SetupError as error:
            problem = str(error)
        else:
            flash(f"Your password is set. From now on, sign in as {invited.name}.")
            return redirect(url_for("admin.study.index"), 303)
    page = render_template("admin/lab/join.html", invited=invited, problem=problem, least=access.MIN_PASSWORD)
    return page, 400 if problem else 200


@routes.get("/account")
@needs("account")
def show() -> str:
    store, secret = current_store(), forms.secret_of(request.args.get("made", ""))
    made = credentials.TOKEN_PREFIX + secret if secret else ""
    return _page(made=made if access.holder(store, "token", made) else None)


@routes.post("/account/password")
@needs("account")
def change_password() -> ResponseReturnValue:
    old, address = request.form.get("current", ""), request.remote_addr or ""
    try:
        session["key"] = access.change_password(
            current_store(), current_person(), old, _new_password(), address, forms.new_browser_key()
        )
    except (Refusal, SetupError) as error:
        return _page(problem=str(error)), error.status if isinstance(error, Refusal) else 400
    flash("Your password is changed. Your other browsers are signed out, and your tokens are revoked.")
    return redirect(url_for(".show"), 303)


@routes.post("/account/tokens")
@needs("account")
def make_token() -> ResponseReturnValue:
    store, person, label = current_store(), current_person(), request.form.get("label", "").strip()
    seed, secret = forms.new_secret()
    try:
        with store.db.write() as connection:
            if any(token.label == label for token in credentials.tokens_of(connection, person)):
                raise Refusal(409, "name_taken", f"You have a token called {label} already.")
            credentials.make_token(store, connection, person, label, secret)
            audit.record(connection, person, "made a token", detail=label)
    except Refusal as refusal:
        return _page(problem=str(refusal)), refusal.status
    return redirect(url_for(".show", made=seed), 303)


@routes.post("/account/tokens/<int:number>/revoke")
@needs("account")
def revoke_token(number: int) -> ResponseReturnValue:
    with current_store().db.write() as connection:
        label = credentials.revoke_token(connection, current_person(), number)
        audit.record(connection, current_person(), "revoked a token", detail=label)
    flash(f"The token {label} is revoked.")
    return redirect(url_for(".show"), 303)


def _new_password() -> str:
    if request.form.get("password", "") != request.form.get("again", ""):
        raise SetupError("The two passwords differ. Type the same one twice.")
    return request.form.get("password", "")


def _page(**values: Any) -> str:
    store, person = current_store(), current_person()
    with store.db.read() as connection:
        tokens = credentials.tokens_of(connection, person)
    return render_template(
        "admin/lab/account.html",
        tokens=tokens,
        has_password=person.id is not None or access.has_password(store),
        least=access.MIN_PASSWORD,
        max_label=credentials.MAX_LABEL,
        **values,
    )
