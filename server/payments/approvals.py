"""Approving submissions by what we stored. Nothing here rejects anyone."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from server.payments.account import Account
from server.payments.plans import Due, Outcome, Plan, carry_out
from server.payments.roster import Case, Roster, gather
from server.payments.roster_mismatches import is_here
from server.payments.service import Refused, Unknown, back_off
from server.recruiters import money

LOOKS = 3


def plan_approvals(roster: Roster, *, screened_out: bool = False, timed_out: bool = False) -> Plan:
    """Decide whom to approve. Whoever finished is paid, even if they are excluded from the analysis."""
    plan, payable = Plan(), ("finished", "screened_out") if screened_out else ("finished",)
    for case in roster.cases:
        waiting = next((s for s in case.submissions if s.standing == "awaiting"), None)
        approved = any(s.standing == "approved" for s in case.submissions)
        plan.done += approved
        if waiting is None:
            if case.status != "finished" or approved:
                continue
            if reason := _not_awaiting(case, timed_out):
                plan.held.append((case, reason))
                continue
            waiting = case.submissions[0]
        earlier = case.reward if case.reward and case.reward.state != "refused" else None
        if approved or (earlier and (earlier.state == "paid" or earlier.submission != waiting.id)):
            plan.held.append((case, "was approved before, and is paid once"))
        elif case.status in payable:
            plan.due.append(Due(case, waiting, case.payment(waiting)))
        elif case.status == "screened_out":
            plan.held.append((case, "was screened out; --screened-out approves them at the full reward"))
        else:
            plan.held.append((case, is_here(case)))
    return plan


def _not_awaiting(case: Case, timed_out: bool) -> str | None:
    """Why a finisher who does not await review is left out, if they are."""
    theirs = case.theirs
    if theirs and theirs.standing == "returned":
        return "returned their submission, and so gave up the reward"
    said = f"finished here, but {f'is {theirs.status} there' if theirs else 'is not on the list there'}"
    if theirs is None or theirs.standing != "timed_out":
        return f"{said}; status says what to do"
    if case.bonuses_sent >= theirs.listing.reward:
        return (
            f"{said}, and has had {money.show(case.bonuses_sent, theirs.listing.currency)} in bonuses instead"
        )
    return None if timed_out else f"{said}; --timed-out approves them"


def approve(account: Account, plan: Plan) -> tuple[Outcome, int]:
    """Returns the outcome, and how many of the approvals the service shows by now.

    A bulk call is refused whole, or accepted and then carried out in part with no word of why. So whoever it
    leaves unapproved is approved alone, which is safe to repeat.
    """

    def together(batch: list[Due]) -> Callable[[], None]:
        return partial(account.service.approve, [due.submission for due in batch])

    def alone(batch: list[Due]) -> Callable[[], None]:
        return partial(account.service.approve_one, batch[0].submission)

    if account.service.batch == 1:
        outcome = carry_out(account, plan.due, alone)
        return outcome, len(outcome.sent) - len(_unshown(account, outcome.sent))
    bulk = carry_out(account, [due for due in plan.due if due.submission.standing == "awaiting"], together)
    unshown = _unshown(account, bulk.sent)
    if len(bulk.refusals) < len(bulk.problems) or not all(refusal.particular for refusal in bulk.refusals):
        return bulk, len(bulk.sent) - len(unshown)  # the trouble is nobody's in particular
    shown = {due.submission.id for due in bulk.sent} - {due.submission.id for due in unshown}
    outcome = carry_out(account, _again(account, plan, shown), alone, singly=True)
    lagging = len(_unshown(account, outcome.sent))
    outcome.sent += [due for due in bulk.sent if due.submission.id in shown]
    return outcome, len(outcome.sent) - lagging


def _again(account: Account, plan: Plan, shown: set[str]) -> list[Due]:
    """The payments not yet shown as approved, each linked to its current entry in the ledger."""
    entries = account.ledger.entries("reward")
    return [
        replace(due, payment=replace(due.payment, replaces=entries[due.payment.payee].get("")))
        for due in plan.due
        if due.submission.id not in shown
    ]


def _unshown(account: Account, sent: list[Due]) -> list[Due]:
    """Those whom the service does not show as approved, after a few looks."""
    for look in range(LOOKS):
        if not sent:
            break
        if look:
            back_off(look)
        try:
            cases = gather(account).cases
        except (Refused, Unknown):
            break
        approved = {s.id for case in cases for s in case.submissions if s.standing == "approved"}
        sent = [due for due in sent if due.submission.id not in approved]
    return sent
