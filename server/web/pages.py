"""The pages that a participant loads: entry, run and withdrawal. The player does the rest."""

from typing import Any

from flask import Blueprint, current_app, request
from markupsafe import Markup
from sqlalchemy import Connection

from experiments.core.markup import to_html
from experiments.core.plain import plain
from server.errors import Refusal
from server.recruiters import ids
from server.recruiters.base import MAX_ID, Ending, Recruiter
from server.runs import admission, examples, prefetch, withdrawal
from server.runs.recording import exit_of, run_of
from server.runs.tickets import make_pass
from server.storage.store import Store
from server.storage.versions import Version
from server.studies import lookup
from server.web.replies import Reply, redirect
from server.web.visits import Visit

pages = Blueprint("pages", __name__)

_EARLY_ENDINGS: tuple[Ending, ...] = ("no_consent", "wrong_device", "turned_away")


@pages.get("/s/<name>", strict_slashes=False)
def entry(name: str) -> Reply:
    return entry_page(_visit(), name)


@pages.get("/r/<token>")
def run(token: str) -> Reply:
    return run_page(_visit(), token)


def entry_page(visit: Visit, name: str) -> Reply:
    store = visit.store
    found = admission.enter(store, name, visit.request.args, visit.request.url)
    if found.token:
        return redirect(visit.link("pages.run", token=found.token))
    ticket, recruiter = found.ticket, found.study.recruiter()
    if found.asked:
        return visit.page("ask_id.html", found.version, recruiter, asked=found.asked, longest=MAX_ID)
    if ticket.arrival.link == "fleeting":
        return redirect(visit.link("pages.entry", name=name) + f"?pass={make_pass(store.keys, ticket)}")
    real, shared = ticket.kind == "real", recruiter.shares_computers()
    person = ids.identity(ticket.recruiter, ticket.arrival.person or "") or ""
    config = {
        "study": name,
        "version": found.version.id,
        "ticket": ticket.sign(store.keys),
        "consent": to_html(found.version.study.procedure.consent),
        "examples": examples.pending(found.version, ticket, store.keys) is not None,
        "anonymous": real and not ticket.arrival.person and not shared,
        "bookmark_key": None if shared or not real else store.keys.hash("bookmark", name, person)[:12],
        "next_participant": _next(visit, name, recruiter, real),
        "opening": prefetch.offer(found.version).opening,
        "browsing": ticket.arrival.browsing,
        "turned_away": found.turned_away,
        "exits": {way: plain(recruiter.leave(way, ticket.arrival, None)) for way in _EARLY_ENDINGS if real},
    }
    return visit.player(found.version, recruiter, config, preview=not real)


def run_page(visit: Visit, token: str) -> Reply:
    with visit.store.db.glance() as connection:
        who, version, study = _run_of(visit.store, connection, token)
        left = exit_of(connection, who) if who.withdrawn == "page" or who.status == "withdrawn" else None
    recruiter = study.recruiter(who.recruiter)
    fresh = _next(visit, study.name, recruiter, who.kind == "real")
    if left:
        return visit.page("withdrawal.html", version, recruiter, exit=left, fresh=fresh)
    config = {"token": token, "next_participant": fresh, **run_config(study, version)}
    return visit.player(version, recruiter, config, preview=who.kind != "real")


def run_config(study: lookup.Registered, version: Version) -> dict[str, Any]:
    """The part of the player's configuration that is sent only after consent."""
    return {
        "ahead": prefetch.offer(version).later,
        "debrief": to_html(version.study.procedure.debrief),
        "may_withdraw": study.recruitment.allow_withdrawal,
    }


@pages.route("/r/<token>/withdraw", methods=["GET", "POST"])
def withdraw(token: str) -> Reply:
    """Ask about or record a withdrawal. The address is secret, so no other site can post this form."""
    visit = _visit()
    store, back = visit.store, visit.link("pages.run", token=token)
    with store.db.read() as connection:
        who, version, study = _run_of(store, connection, token)
    if not study.recruitment.allow_withdrawal:
        raise Refusal(404, "not_found", "To withdraw from this study, please write to the researcher.")
    if request.method == "POST":
        with store.db.write() as connection:
            withdrawal.withdraw(connection, who.id, "page")
    if request.method == "POST" or who.withdrawn == "page":
        return redirect(back, 303)
    question = Markup(to_html(version.study.procedure.wording.withdraw_question))
    recruiter = study.recruiter(who.recruiter)
    return visit.page("withdrawal.html", version, recruiter, exit=None, question=question, back=back)


def _visit() -> Visit:
    return Visit(current_app._get_current_object(), request.environ)  # type: ignore[attr-defined]


def _run_of(store: Store, connection: Connection, token: str) -> tuple[Any, Version, lookup.Registered]:
    who = run_of(store, connection, token)
    return who, store.versions.get(connection, who.version_id), lookup.by_id(connection, who.study_id)


def _next(visit: Visit, name: str, recruiter: Recruiter, real: bool) -> str | None:
    """On a shared computer, the link by which the next participant starts."""
    return visit.link("pages.entry", name=name) if real and recruiter.shares_computers() else None
