"""A study's owners and viewers."""

from flask import Blueprint, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue

from server.accounts import directory, roles
from server.accounts.needs import current_person, needs
from server.dashboard import forms
from server.dashboard.request_args import one_of, viewing
from server.errors import Refusal
from server.web.replies import current_store

routes = Blueprint("sharing", __name__, url_prefix="/studies/<name>/access")


@routes.get("")
@needs("owner")
def index(name: str) -> str:
    with viewing(name) as view:
        members, accounts = roles.listed(view.connection, name), directory.every(view.connection)
    taken = {member.account for member in members}
    return view.render(
        "lab/access",
        tab="access",
        members=members,
        others=[one.name for one in accounts if not one.administrator and one.name not in taken],
        administrators=[one.name for one in accounts if one.administrator],
    )


@routes.get("/leave")
@needs("owner")
def ask_to_leave(name: str) -> str:
    """Ask for confirmation, since owners cannot give themselves back a role that they give up."""
    role = one_of("role", ("viewer", "none")) or "none"
    with viewing(name) as view:
        return view.render("lab/leave_study", tab="access", role=role)


@routes.post("")
@needs("owner", repeatable=True)
def change(name: str) -> ResponseReturnValue:
    if directory.spelling(request.form.get("account", "")) == current_person().name:
        return forms.once(lambda: _change(name))  # a repeat would find that they are no owner
    return _change(name)


def _change(name: str) -> ResponseReturnValue:
    role = None if request.form.get("role") == "none" else one_of("role", roles.ROLES)
    if not request.form.get("role"):
        raise Refusal(400, "bad_request", "Say which role the account should have.")
    with current_store().db.write() as connection:
        said = roles.share(connection, current_person(), name, request.form.get("account", ""), role)
        stays = roles.role_of(connection, current_person(), name) == "owner"
    flash(f"{said} of {name}.")
    return redirect(url_for(".index", name=name) if stays else url_for("admin.study.index"), 303)
