"""Describing each mismatch between the recruiter's list and ours, and what to do about it."""

from collections.abc import Iterator
from datetime import UTC, datetime
from statistics import median

from server.payments.account import Account
from server.payments.ledger import overdue
from server.payments.roster import Case, Roster
from server.payments.service import Listing, Service, Submission
from server.recruiters import money
from server.recruiters.base import Ending, Recruiter
from server.recruiters.prolific import Prolific, underpaid
from server.storage.schema import now_ms

NOTICE_DAYS = 7
_DAY_MS = 86_400_000
_OPEN = {
    "refused": "was refused",
    "unknown": "has an unknown outcome",
    "accepted": "was accepted over an hour ago",
}
_EARLY = {
    "no_consent": "declined, and should return their place",
    "wrong_device": "had too small a screen, and should return their place",
    "turned_away": "was turned away, and should return their place",
    "screened_out": "gave the screened-out code; whoever fails the examples leaves no record here",
}


def mismatches(account: Account, roster: Roster) -> list[tuple[Case, str]]:
    codes = account.settings.codes()
    return [
        (case, problem)
        for case in roster.cases
        for problem in (*_of_lists(case, account.service, codes), *_of_ledger(case, account.service))
    ]


def _of_lists(case: Case, service: Service, codes: dict[Ending, str | None]) -> Iterator[str]:
    theirs, title = case.theirs, service.title
    if theirs is None:
        if case.status != "active" or service.lists_active:
            yield f"{is_here(case)}, but is not on the list of {title}"
        return
    claims = theirs.standing in ("awaiting", "approved")
    given = next((ending for ending, code in codes.items() if code and code == theirs.code), None)
    if case.ours is None:
        erased = theirs.standing == "approved" and case.reward
        if claims and not erased:
            yield _EARLY.get(given or "", f"is {theirs.status} on {title}, but has no record here")
    elif case.status == "withdrawn":
        if theirs.standing == "awaiting":
            yield f"withdrew here before the end, but is {theirs.status} on {title}"
    elif theirs.standing == "returned":
        pass  # no disagreement: it is how a person withdraws
    elif case.status == "active":
        if claims or theirs.standing == "screened_out":
            yield f"is {theirs.status} on {title}, but has not finished here"
    elif case.status == "finished" and not claims:
        yield _finished_without_claim(case, theirs, title)
    elif theirs.standing == "approved" and case.status == "finished" and not theirs.code:
        pass  # approved after timing out
    elif claims and codes and given != case.status:
        yield f"{is_here(case)}, but gave {f'the code {theirs.code}' if theirs.code else 'no code'}"
    if case.attempt and case.attempt not in (submission.id for submission in case.submissions):
        yield f"came here with the submission {case.attempt}, but {title} has {theirs.id}"
    for other in case.submissions[1:]:
        if other.standing in ("awaiting", "approved"):
            yield f"has a second submission, {other.id}, which is {other.status}"


def _finished_without_claim(case: Case, theirs: Submission, title: str) -> str:
    if theirs.standing == "active":
        return f"finished here, but has not yet handed in their code on {title}"
    said = f"finished here, but is {theirs.status} on {title}"
    if sent := case.bonuses_sent:
        return f"{said}, and has been sent {money.show(sent, theirs.listing.currency)} in bonuses"
    if theirs.standing == "timed_out":
        return f"{said}. Pay them there, or with approve --timed-out"
    return f"{said}. Pay them there, or with bonus --file"


def _of_ledger(case: Case, service: Service) -> Iterator[str]:
    entries = {
        "approval": case.reward,
        **{f"bonus '{label}'": entry for label, entry in case.bonuses.items()},
    }
    for what, entry in entries.items():
        if entry and entry.state != "paid" and (entry.state != "accepted" or overdue(entry)):
            outcome, amount = _OPEN[entry.state], money.show(entry.amount, entry.currency)
            yield f"their {what} of {amount} {outcome}, and {service.title} does not show it"


def here(case: Case) -> str:
    return {"active": "unfinished", "screened_out": "screened out"}.get(case.status or "", case.status or "-")


def is_here(case: Case) -> str:
    return f"is {here(case)} here" if case.ours else "has no record here"


def nearly_approved(service: Service, roster: Roster) -> list[tuple[Case, str]]:
    """Those whom the service will soon approve by itself, the soonest first."""
    if not service.review_days:
        return []
    deadlines = [
        (submission.completed_ms + service.review_days * _DAY_MS, case)
        for case in roster.cases
        for submission in case.submissions
        if submission.standing == "awaiting" and submission.completed_ms
    ]
    found = []
    for at, case in sorted(deadlines, key=lambda deadline: deadline[0]):
        if (days := (at - now_ms()) / _DAY_MS) <= NOTICE_DAYS:
            when = (
                f"in {int(days)} days" if days >= 2 else "in under 2 days" if days >= 1 else "at any moment"
            )
            day = datetime.fromtimestamp(at / 1000, UTC)
            found.append((case, f"{when} ({day:%Y-%m-%d}), and {is_here(case)}"))
    return found


def pay_warnings(recruiter: Recruiter, listing: Listing) -> list[str]:
    """A warning, if a study on Prolific pays too little for the time that it expects."""
    if not isinstance(recruiter, Prolific):
        return []
    return underpaid(listing.reward, listing.currency, listing.minutes or recruiter.minutes, "expected")


def time_warnings(account: Account, roster: Roster) -> list[str]:
    """Prolific judges pay by the median time: its own where it gives one, or else ours from consent."""
    found = []
    for listing in roster.listings if account.service.recruiter == "prolific" else ():
        times = [
            case.theirs.minutes or (case.ours.ended_ms - case.ours.consented_ms) / 60_000
            for case in roster.cases
            if case.ours and case.status == "finished" and case.theirs and case.theirs.listing == listing
        ]
        if times:
            found += underpaid(listing.reward, listing.currency, median(times), "measured median of")
    return found
