"""The record of who did what: one study's for its owners, and all of it for administrators."""

from typing import Any

from flask import Blueprint, render_template
from sqlalchemy import Connection

from server.accounts import audit
from server.accounts.needs import needs
from server.dashboard.request_args import Pager, one_of, view_of
from server.web.replies import current_store

ENTRIES_A_PAGE = 100

routes = Blueprint("activity", __name__)


@routes.get("/activity")
@needs("administrator")
def everything() -> str:
    with current_store().db.snapshot() as connection:
        return render_template("admin/lab/all_activity.html", **_entries(connection, None))


@routes.get("/studies/<name>/activity")
@needs("owner")
def of_study(name: str) -> str:
    with current_store().db.snapshot() as connection:
        view = view_of(connection, name)
        return view.render("lab/study_activity", tab="activity", **_entries(connection, view.study.id))


def _entries(connection: Connection, study_id: int | None) -> dict[str, Any]:
    names, actions = (
        audit.values_of(connection, "who", study_id),
        audit.values_of(connection, "action", study_id),
    )
    conditions = audit.matching(study_id, one_of("person", names), one_of("action", actions))
    pager = Pager(audit.count(connection, conditions), ENTRIES_A_PAGE)
    entries = audit.entries(connection, conditions, pager.shown)
    return {"entries": entries, "pager": pager, "names": names, "actions": actions}
