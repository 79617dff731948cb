"""Building Prolific's filters from a study's screeners, excluded studies and earlier part."""

import json
import re
from typing import Any

from sqlalchemy import select

from server.errors import SetupError
from server.payments.account import Account
from server.payments.roster import gather
from server.payments.service import ID
from server.recruiters.prolific import Prolific
from server.runs import identity
from server.storage.schema import identities, participants
from server.studies import lookup

ALLOWLIST = "custom_allowlist"


def audience(account: Account, settings: Prolific, places: int) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the filters that choose who may take part, and any warnings about them."""
    filters, notes = [dict(screener) for screener in settings.filters], []
    studies, people = set[str](), set[str]()
    for name in account.study.recruitment.exclude_studies:
        with account.store.db.read() as connection:
            barred = lookup.find(connection, name)
        if barred is None:
            notes.append(f"recruitment.exclude_studies names '{name}', but no study here has that name.")
            continue
        # Blocking a whole posting also keeps out those who begin it after this draft is made.
        postings = Account(account.store, barred, account.service).postings()
        blocked = {listing.id for listing in postings if listing.published}
        studies |= blocked
        people |= _not_covered(account, barred, blocked)
        if not blocked and barred.recruiter_name == "prolific" and barred.state != "closed":
            notes.append(
                f"'{name}' is not published through these commands, so Prolific blocks only those who have "
                "begun it by now. Later ones are turned away when they arrive."
            )
    for kind, values in (("previous_studies_blocklist", studies), ("custom_blocklist", people)):
        if values:
            filters = _with(filters, kind, values.union(*_lists(filters, kind)))
    if earlier := account.study.recruitment.follows:
        allowed = _finishers(account, earlier).intersection(*_lists(filters, ALLOWLIST)) - people
        if not allowed:  # an empty list might be read as no restriction
            raise SetupError(
                f"This study follows '{earlier}', which no eligible person from Prolific has finished, so "
                "there is nobody to invite yet."
            )
        filters = _with(filters, ALLOWLIST, allowed)
        if places > len(allowed):
            notes.append(f"There are {places:,} places, but the allowlist holds only {len(allowed):,}.")
    return filters, notes


def _lists(filters: list[dict[str, Any]], kind: str) -> list[list[str]]:
    return [list(map(str, one.get("selected_values", ()))) for one in filters if one["filter_id"] == kind]


def _with(filters: list[dict[str, Any]], kind: str, values: set[str]) -> list[dict[str, Any]]:
    others = [one for one in filters if one["filter_id"] != kind]
    return [*others, {"filter_id": kind, "selected_values": sorted(values)}]


def _not_covered(account: Account, barred: lookup.Registered, postings: set[str]) -> set[str]:
    """Those who came from a study that was set up on Prolific's site, and must be blocked one by one."""
    theirs = (participants.c.study_id == barred.id, participants.c.recruiter == "prolific")
    with account.store.db.read() as connection:
        rows = connection.execute(select(identities).join(participants).where(*theirs)).all()
    covered = {*postings, None} if postings else set()
    return {
        row.recruiter_id
        for row in rows
        if json.loads(row.details).get("STUDY_ID") not in covered and re.fullmatch(ID, row.recruiter_id)
    }


def _finishers(account: Account, name: str) -> set[str]:
    with account.store.db.read() as connection:
        earlier = Account(account.store, lookup.require(connection, name), account.service)
    invented = set[str]()
    if earlier.postings():
        # This also learns who has returned their submission since, and so must not be invited.
        roster = gather(earlier)
        covered = {None, *(listing.id for listing in roster.listings)}
        invented = {  # Prolific refuses a whole list for one id that it does not know
            case.person
            for case in roster.cases
            if case.ours and not case.theirs and json.loads(case.ours.details).get("STUDY_ID") in covered
        }
    query = identity.finishers(name).join(identities).where(participants.c.recruiter == "prolific")
    with account.store.db.read() as connection:
        people = connection.scalars(query.with_only_columns(identities.c.recruiter_id)).all()
    return {person for person in people if re.fullmatch(ID, person)} - invented
