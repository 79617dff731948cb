"""The list of a study's participants, and one participant's run."""

from collections.abc import Collection
from typing import Any

from flask import Blueprint, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy import Connection, Row, Select, bindparam, or_, select

from server.accounts import audit
from server.accounts.needs import current_person, needs, owns
from server.dashboard import overview, summaries
from server.dashboard.replays import replay
from server.dashboard.request_args import Pager, count, one_of, paged, study_named, viewing
from server.errors import Refusal
from server.export import design_errors
from server.export.masking import Masker
from server.runs import assignment, identity, quality
from server.storage.schema import faults, identities, participants
from server.studies.lookup import Registered
from server.web.replies import current_store

PEOPLE_A_PAGE, TRIALS_A_PAGE = 50, 20
MAX_REASON = 500

routes = Blueprint("people", __name__, url_prefix="/studies/<name>")


@routes.get("/participants")
@needs("viewer")
def index(name: str) -> str:
    standing, flag = one_of("standing", overview.STANDINGS), one_of("flag", quality.MEANINGS)
    with viewing(name) as view:
        connection, summary = view.connection, summaries.latest(view) if view.counts[view.kind] else None
        flagged = summary.flagged if summary else {}
        among = flagged.get(flag, ()) if flag else None
        pager, ids = paged(connection, _matching(view, standing, among), PEOPLE_A_PAGE)
        on_page = _described(view.study).where(participants.c.id.in_([row.id for row in ids]))
        rows = connection.execute(on_page.order_by(participants.c.id.desc())).all()
        excluded = _matching(view, "excluded", among)
        also_excluded = count(connection, excluded) if flag and not standing else 0
        took = {one: view.store.versions.get(connection, one) for one in {row.version_id for row in rows}}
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
        found = _pseudonym_of(connection, study_named(connection, name), request.form.get("who", ""))
    if found is None:
        sought = "pseudonym, completion code or recruiter id" if owns() else "pseudonym or completion code"
        flash(f"Nobody in this study has that {sought}.")
        return redirect(url_for(".index", name=name), 303)
    return _back_to(name, found)


@routes.get("/participants/<pseudonym>")
@needs("viewer")
def show(name: str, pseudonym: str) -> str:
    with viewing(name) as view:
        connection, who = view.connection, _named(view.connection, view.study, pseudonym)
        took = view.store.versions.get(connection, who.version_id)
        masker = Masker.load(connection, participants.c.study_id == view.study.id)
        pager, replays, flags, troubles = Pager(0, TRIALS_A_PAGE), [], [], []
        if not who.withdrawn:  # each of these tells something of what they answered
            pager, reached = paged(connection, replay.reached(who), TRIALS_A_PAGE)
            replays = replay.replays(connection, took, reached, masker)
            flags = quality.flags(connection, view.study, [who.id]).get(who.id, [])
            troubles = design_errors.troubles(connection, view.study.id, faults.c.participant_id == who.id)
    return view.render(
        "participant",
        kind=who.kind,
        tab="participants",
        who=who,
        recruiter_id=who.recruiter_id if owns() else None,
        reason=who.excluded and masker.note(who.id, who.excluded),
        took=took,
        replays=replays,
        flags=flags,
        troubles=troubles,
        pager=pager,
        max_reason=MAX_REASON,
    )


@routes.post("/participants/<pseudonym>/exclude")
@needs("owner", repeatable=True)
def exclude(name: str, pseudonym: str) -> ResponseReturnValue:
    reason = " ".join(request.form.get("reason", "").replace("\0", " ").split())
    if not 1 <= len(reason) <= MAX_REASON:
        raise Refusal(400, "bad_reason", f"An exclusion needs a reason, of at most {MAX_REASON} characters.")
    _set_exclusion(name, pseudonym, reason)
    flash(f"{pseudonym} is excluded from the analysis, and their place is open. Their pay is not affected.")
    return _back_to(name, pseudonym)


@routes.post("/participants/<pseudonym>/reinstate")
@needs("owner", repeatable=True)
def reinstate(name: str, pseudonym: str) -> ResponseReturnValue:
    who = _set_exclusion(name, pseudonym, None)
    flash(f"{pseudonym} is no longer excluded." if who.withdrawn else f"{pseudonym} counts again.")
    return _back_to(name, pseudonym)


def _set_exclusion(name: str, pseudonym: str, reason: str | None) -> Row[Any]:
    """Exclude a participant for a reason, or with None reinstate them, unless that is so already."""
    excluded = participants.c.excluded
    with current_store().db.write() as connection:
        who = _named(connection, study_named(connection, name), pseudonym)
        changes = excluded.is_(None) if reason else excluded.is_not(None)
        update = participants.update().where(participants.c.id == who.id, changes)
        if connection.execute(update.values(excluded=reason)).rowcount:
            action = "excluded" if reason else "reinstated"
            audit.record(connection, current_person(), action, name, pseudonym)
    return who


def _back_to(name: str, pseudonym: str) -> ResponseReturnValue:
    return redirect(url_for(".show", name=name, pseudonym=pseudonym), 303)


def _matching(cohort: overview.Cohort, standing: str | None, among: Collection[int] | None) -> Select[Any]:
    """Return a query for the ids of the cohort's people with a standing and from `among`, newest first.

    Unless `standing` is given, `among` is narrowed to the people whom the overview counts.
    """
    query = select(participants.c.id).where(cohort.theirs).order_by(participants.c.id.desc())
    if standing:
        query = query.where(overview.standing(cohort.study) == standing)
    if among is not None:
        query = query.where(participants.c.withdrawn.is_(None) if standing else cohort.counted)
        # Written out, since a database takes only so many parameters.
        query = query.where(participants.c.id.in_(bindparam("among", list(among), literal_execute=True)))
    return query


def _named(connection: Connection, study: Registered, pseudonym: str) -> Row[Any]:
    query = _described(study).add_columns(identities.c.recruiter_id).outerjoin(identities)
    named = query.where(participants.c.pseudonym == pseudonym)
    row = connection.execute(named).first() if pseudonym.isprintable() else None
    if row is None:
        raise Refusal(404, "no_participant", f"{study.name} has no such participant.")
    return row


def _pseudonym_of(connection: Connection, study: Registered, text: str) -> str | None:
    """Find a participant by pseudonym or personal completion code. An owner may give a recruiter's id."""
    text = text.strip()
    if not text or not text.isprintable():
        return None
    known = or_(participants.c.pseudonym == text.lower(), participants.c.code == text.upper())
    if owns():
        known |= identities.c.recruiter_id == text
        known |= participants.c.id.in_(identity.namesakes(connection, text))
    query = select(participants.c.pseudonym).outerjoin(identities)
    return connection.scalar(query.where(participants.c.study_id == study.id, known).limit(1))


def _described(study: Registered) -> Select[Any]:
    return select(
        participants,
        overview.standing(study).label("standing"),
        assignment.status(study).label("state"),
        overview.time_taken().label("taken_ms"),
        overview.trials_answered(),
    ).where(participants.c.study_id == study.id)
