"""Publishing, resuming or enlarging a study on Prolific, and checking its entry link first."""

import json
import re
from collections import Counter
from copy import deepcopy
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import httpx

from server.address import public_url
from server.errors import Refusal, SetupError
from server.payments.account import Account, entry_link
from server.payments.audience import audience
from server.payments.draft_differences import Difference, differences
from server.payments.listings import SCREEN_OUT, prolific_draft, screen_out_terms
from server.payments.prolific_api import ProlificApi
from server.payments.service import Listing, Refused, Submission, printable
from server.recruiters import environment
from server.recruiters.prolific import Prolific
from server.runs.tickets import preview_path, read_ticket

_ACTIONS = {"UNPUBLISHED": "PUBLISH", "PAUSED": "START", "AWAITING REVIEW": "START"}
TIMEOUT_S = 20
MOST_BYTES = 2_000_000
_CONFIG = re.compile(r'id="config">(.*?)</script>', re.S)


class ProlificAccount(Account):
    service: ProlificApi
    settings: Prolific


def wanted_draft(account: ProlificAccount, link: str, places: int) -> tuple[dict[str, Any], list[str]]:
    """Return the draft that the study file makes now, and any warnings about who is invited."""
    filters, notes = audience(account, account.settings, places)
    return prolific_draft(account.settings, account.study.name, account.title(), link, places, filters), notes


def wanted_link(account: Account, listing: Listing, url: str | None) -> str:
    """The entry link, from `url`, the public address or the listing's own link. It may be empty."""
    if url or public_url():
        return entry_link(account.study, url)
    root, found, _ = listing.url.partition("?")[0].rpartition("/s/")
    return f"{root}/s/{account.study.name}{account.settings.entry_query()}" if found else ""


def against_file(account: Account, listing: Listing) -> list[Difference]:
    """How a listing differs from the study file, apart from its filters, title and description."""
    if not isinstance(settings := account.settings, Prolific):
        return []
    link, theirs = wanted_link(account, listing, None), listing.terms.get("filters") or []
    wanted = prolific_draft(settings, account.study.name, account.title(), link, listing.places, theirs)
    found = differences(settings, wanted, listing, account.study.name)
    return [one for one in found if one.field not in ("name", "description")]


@dataclass(frozen=True)
class Opening:
    listing: Listing
    total: int
    added: int
    """Places to pay for now."""
    vacant: int
    """Places ordered before that nobody holds."""
    slots: int
    """How many screen-out places there are to be."""
    added_slots: int

    @property
    def restarts(self) -> bool:
        status = self.listing.status
        return status == "PAUSED" or (status == "AWAITING REVIEW" and self.vacant > 0)


def plan_opening(
    api: ProlificApi, listing: Listing, places: int | None, slots: int | None, filed: int | None
) -> Opening:
    """`places` and `slots` are totals. The study file's slots, `filed`, count once they run out."""
    total = places or listing.places
    if total < listing.places:
        raise SetupError(f"--places is the new total, and cannot go below the present {listing.places}.")
    present = (screen_out_terms(listing) or (0, 0))[1]
    if not listing.published:
        return Opening(listing, total, total, 0, present, 0)
    vacant, used = _vacant_and_screened(listing, api.submissions(listing))
    slots = max(slots or (used >= present and filed) or 0, present) if present else 0
    opening = Opening(listing, total, total - listing.places, vacant, slots, slots - present)
    if slots and used >= slots and (opening.added or opening.restarts):
        raise SetupError(
            f"All {slots:,} screen-out places of {listing.id} are used, and Prolific recruits nobody until "
            f"there are more. Run this again with --screen-out-places N, a new total above {used:,}."
        )
    return opening


def _vacant_and_screened(listing: Listing, submissions: list[Submission]) -> tuple[int, int]:
    standings = Counter(submission.standing for submission in submissions)
    held = standings["active"] + standings["awaiting"] + standings["approved"]
    return max(listing.places - held, 0), standings["screened_out"]


def why_idle(listing: Listing, submissions: list[Submission], name: str) -> str | None:
    """Why a study with empty places is not recruiting, and what to run."""
    vacant, used = _vacant_and_screened(listing, submissions)
    slots, command = (screen_out_terms(listing) or (0, 0))[1], f"perceptlab prolific publish {name}"
    if not vacant or listing.status not in ("PAUSED", "AWAITING REVIEW"):
        return None
    if slots and used >= slots:
        return (
            f"All {slots:,} screen-out places are used. To go on recruiting: {command} --screen-out-places N"
        )
    return (
        f"Empty places: {vacant:,}. Prolific does not fill them while {listing.status}. To resume: {command}"
    )


def raise_slots(api: ProlificApi, opening: Opening) -> None:
    """Prolific's specification does not promise that this can be changed, so the result is read back."""
    listing = opening.listing
    codes = deepcopy(listing.terms["completion_codes"])
    for action in (action for code in codes for action in code.get("actions") or ()):
        if action.get("action") == SCREEN_OUT:
            action["slots"] = opening.slots
    by_hand = f"Raise the screen-out places of {listing.id} on Prolific's site, then run publish again."
    try:
        now = api.update(listing, {"completion_codes": codes})
    except Refused as refusal:
        raise Refused(f"{refusal} {by_hand}", refusal.status) from None
    if (screen_out_terms(now) or (0, 0))[1] < opening.slots:
        raise Refused(f"Prolific left the screen-out places as they were. {by_hand}")


def recruit(api: ProlificApi, opening: Opening) -> None:
    listing = opening.listing
    if opening.total > listing.places:
        # More places reopen a study that was full, which then needs no START.
        listing = api.update(listing, {"total_available_places": opening.total})
    elif opening.added_slots:
        listing = api.listing(listing.id) or listing
    if action := _ACTIONS.get(listing.status):
        api.transition(listing, action)


def check_entry(account: Account, link: str) -> str:
    """Open the link as a preview, which stores nothing, and raise unless it leads to this very study."""
    page, local = link.partition("?")[0], environment.on_this_machine(link)
    if environment.on_this_machine(environment.prolific_url()) and not local:
        return "The entry link was not opened, since a rehearsal against a mock stays on this machine."
    if problem := _entry_problem(account, page, local):
        raise SetupError(
            f"The entry link {page} {problem}. Nothing was spent. Check that the server is running at that "
            "address with this study. If only this computer cannot reach it, add --no-link-check."
        )
    return "The entry link answers, and leads to this study."


def _entry_problem(account: Account, page: str, local: bool) -> str | None:
    keys, study = account.store.keys, account.study
    address = f"{page}?{urlsplit(preview_path(keys, study.name)).query}"
    body = b""
    try:
        with httpx.stream(
            "GET", address, timeout=TIMEOUT_S, verify=environment.certificates(), trust_env=not local
        ) as reply:
            for chunk in reply.iter_bytes():
                if len(body := body + chunk) > MOST_BYTES:
                    break
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        return f"does not answer ({printable(str(error)) or type(error).__name__})"
    if reply.is_redirect:
        return f"redirects to {printable(reply.headers.get('Location', '').partition('?')[0])}"
    if reply.status_code == 403 and b"This preview link" in body:
        return "leads to another installation of perceptlab, whose answers these commands would not see"
    if reply.status_code != 200:
        return f"answers {reply.status_code} {printable(reply.reason_phrase, 60)}".strip()
    try:
        config = json.loads(_CONFIG.findall(body.decode(errors="replace"))[0])
        ticket = read_ticket(keys, config["ticket"], study.name)
    except (Refusal, LookupError, ValueError, TypeError, AttributeError):
        return "shows a page that is not this study's"
    if (ticket.version_id, ticket.recruiter) != (study.version_id, study.recruiter_name):
        return "leads to a copy of this installation that has another version of the study"
    return None
