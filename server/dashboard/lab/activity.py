"""The record of who did what: one study's for its owners, and all of it for administrators."""

from typing import Any

from flask import Blueprint, render_template
from sqlalchemy import Connection, select

from server.accounts import audit
from server.accounts.needs import needs
from server.dashboard.request_args import one_of, paged, viewing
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
    with viewing(name) as view:
        return view.render("lab/study_activity", tab="activity", **_entries(view.connection, view.study.id))


def _entries(connection: Connection, study_id: int | None) -> dict[str, Any]:
    every = audit.entries(about_id=study_id).order_by(None).subquery()
    names = sorted(connection.scalars(select(every.c.who).distinct()))
    actions = sorted(connection.scalars(select(every.c.action).distinct()))
    wanted = audit.entries(about_id=study_id, who=one_of("person", names), action=one_of("action", actions))
    pager, entries = paged(connection, wanted, ENTRIES_A_PAGE)
    return {"entries": entries, "pager": pager, "names": names, "actions": actions}
