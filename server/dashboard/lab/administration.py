"""The administrator's list of accounts."""

from collections import defaultdict
from typing import Any

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from server.accounts import credentials, directory, roles
from server.accounts.needs import current_person, needs
from server.dashboard import access, forms
from server.errors import Refusal
from server.web.replies import current_store

routes = Blueprint("accounts", __name__, url_prefix="/accounts")


@routes.get("")
@needs("administrator")
def index() -> str:
    key = forms.secret_of(request.args.get("made", "")) or ""
    if (invited := access.holder(current_store(), "invitation", key)) is None:
        return _page()
    return _page(invited=invited.name, address=url_for("admin.account.join", key=key, _external=True))


@routes.post("/invite")
@needs("administrator")
def invite() -> ResponseReturnValue:
    typed, administrator = request.form.get("account", ""), request.form.get("administrator") == "yes"
    seed, secret = forms.new_secret()
    try:
        directory.invite(current_store(), current_person(), typed, administrator=administrator, secret=secret)
    except Refusal as refusal:
        return _page(problem=str(refusal)), refusal.status
    return redirect(url_for(".index", made=seed), 303)


@routes.post("/reset")
@needs("administrator")
def reset() -> ResponseReturnValue:
    seed, secret = forms.new_secret()
    directory.reset(current_store(), current_person(), request.form.get("account", ""), secret)
    return redirect(url_for(".index", made=seed), 303)


@routes.post("/administrator")
@needs("administrator", repeatable=True)
def set_administrator() -> ResponseReturnValue:
    name, wanted = request.form.get("account", ""), request.form.get("administrator") == "yes"
    with current_store().db.write() as connection:
        directory.set_administrator(connection, current_person(), name, wanted)
    flash(f"{directory.spelling(name)} is {'now' if wanted else 'no longer'} an administrator.")
    return redirect(url_for(".index"), 303)


@routes.get("/remove")
@needs("administrator")
def ask_to_remove() -> ResponseReturnValue:
    name = directory.spelling(request.args.get("account", ""))
    with current_store().db.read() as connection:
        known = any(account.name == name for account in directory.every(connection))
        owners = [row for row in roles.listed(connection) if row.role == "owner"]
    if not known:  # as when they press Back after removing it
        return redirect(url_for(".index"), 303)
    shared = {row.study for row in owners if row.account != name}
    orphans = [row.study for row in owners if row.study not in shared]
    return render_template("admin/lab/remove_account.html", name=name, orphans=orphans)


@routes.post("/remove")
@needs("administrator")
def remove() -> ResponseReturnValue:
    name = request.form.get("account", "")
    with current_store().db.write() as connection:
        directory.remove(connection, current_person(), name)
    flash(f"{directory.spelling(name)} is removed and signed out, and their tokens are revoked.")
    return redirect(url_for(".index"), 303)


def _page(**values: Any) -> str:
    held = defaultdict(list)
    with current_store().db.read() as connection:
        accounts = directory.every(connection)
        for row in roles.listed(connection):
            held[row.account].append(row)
    return render_template(
        "admin/lab/accounts.html",
        accounts=accounts,
        held=held,
        days=credentials.INVITATION_DAYS,
        max_name=directory.MAX_NAME,
        **values,
    )
