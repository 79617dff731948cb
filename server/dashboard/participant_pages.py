"""The list of a study's participants, and one participant's run."""

from dataclasses import replace

from flask import Blueprint, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue

from server.accounts import audit
from server.accounts.needs import current_person, needs, owns
from server.dashboard import overview, people, summaries
from server.dashboard.replays import replay
from server.dashboard.request_args import Pager, one_of, study_named, view_of
from server.export import design_errors
from server.export.masking import Masker
from server.runs import quality
from server.storage.schema import faults, participants
from server.web.replies import current_store

PEOPLE_A_PAGE, TRIALS_A_PAGE = 50, 20

routes = Blueprint("people", __name__, url_prefix="/studies/<name>")


@routes.get("/participants")
@needs("viewer")
def index(name: str) -> str:
    store = current_store()
    standing, flag = one_of("standing", overview.STANDINGS), one_of("flag", quality.MEANINGS)
    with store.db.read() as connection:
        view = view_of(connection, name)
    summary = summaries.latest(store, view.study, view.kind) if view.counts[view.kind] else None
    flagged = {one: set(ids) for one, ids in (summary.content.get("flags", {}) if summary else {}).items()}
    with store.db.snapshot() as connection:
        conditions = people.matching(view.study, view.kind, standing, flagged.get(flag, ()) if flag else None)
        pager = Pager(people.count(connection, conditions), PEOPLE_A_PAGE)
        rows = people.listed(connection, view.study, conditions, pager.shown)
        excluded = people.matching(view.study, view.kind, "excluded", flagged.get(flag or "", ()))
        also_excluded = people.count(connection, excluded) if flag and not standing else 0
        took = {one: store.versions.get(connection, one) for one in {row.version_id for row in rows}}
    return view.render(
        "participants",
        rows=rows,
        took=took,
        pager=pager,
        summary=summary,
        flagged=flagged,
        standing=standing,
        flag=flag,
        also_excluded=also_excluded,
        standings=overview.STANDINGS,
        meanings=quality.MEANINGS,
    )


@routes.post("/find")
@needs("viewer", repeatable=True)
def find(name: str) -> ResponseReturnValue:
    """Find a participant. It is a POST, so that a recruiter's id is in no address, history or proxy's log."""
    with current_store().db.read() as connection:
        found = people.find(
            connection, study_named(connection, name), request.form.get("who", ""), by_id=owns()
        )
    if found is None:
        sought = "pseudonym, completion code or recruiter id" if owns() else "pseudonym or completion code"
        flash(f"Nobody in this study has that {sought}.")
        return redirect(url_for(".index", name=name), 303)
    return _back_to(name, found)


@routes.get("/participants/<pseudonym>")
@needs("viewer")
def show(name: str, pseudonym: str) -> str:
    store = current_store()
    with store.db.snapshot() as connection:
        view = view_of(connection, name)
        who = people.one(connection, view.study, pseudonym)
        took = store.versions.get(connection, who.version_id)
        masker = Masker.load(connection, participants.c.study_id == view.study.id)
        pager, replays, flags, troubles = Pager(0, TRIALS_A_PAGE), [], [], []
        if not who.withdrawn:  # each of these tells something of what they answered
            pager = Pager(replay.count(connection, who), TRIALS_A_PAGE)
            replays = replay.replays(connection, took, who, pager.shown, masker)
            flags = quality.flags(connection, view.study, [who.id]).get(who.id, [])
            troubles = design_errors.troubles(connection, view.study.id, faults.c.participant_id == who.id)
    return replace(view, kind=who.kind).render(
        "participant",
        tab="participants",
        who=who,
        recruiter_id=who.recruiter_id if owns() else None,
        reason=who.excluded and masker.note(who.id, who.excluded),
        took=took,
        replays=replays,
        flags=flags,
        troubles=troubles,
        pager=pager,
        max_reason=people.MAX_REASON,
    )


@routes.post("/participants/<pseudonym>/exclude")
@needs("owner", repeatable=True)
def exclude(name: str, pseudonym: str) -> ResponseReturnValue:
    reason = request.form.get("reason", "")
    with current_store().db.write() as connection:
        who = people.one(connection, study_named(connection, name), pseudonym)
        if people.exclude(connection, who.id, reason):
            audit.record(connection, current_person(), "excluded", name, pseudonym)
    flash(f"{pseudonym} is excluded from the analysis, and their place is open. Their pay is not affected.")
    return _back_to(name, pseudonym)


@routes.post("/participants/<pseudonym>/reinstate")
@needs("owner", repeatable=True)
def reinstate(name: str, pseudonym: str) -> ResponseReturnValue:
    with current_store().db.write() as connection:
        who = people.one(connection, study_named(connection, name), pseudonym)
        if people.reinstate(connection, who.id):
            audit.record(connection, current_person(), "reinstated", name, pseudonym)
    flash(f"{pseudonym} is no longer excluded." if who.withdrawn else f"{pseudonym} counts again.")
    return _back_to(name, pseudonym)


def _back_to(name: str, pseudonym: str) -> ResponseReturnValue:
    return redirect(url_for(".show", name=name, pseudonym=pseudonym), 303)
