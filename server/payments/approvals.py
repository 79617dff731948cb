"""Approving submissions by what we stored. Nothing here rejects anyone."""

from functools import partial

from server.payments.account import Account
from server.payments.mismatches import here
from server.payments.plans import Due, Outcome, Plan, carry_out
from server.payments.roster import Roster, gather
from server.payments.service import Refused, Unknown, back_off

LOOKS = 3


def plan_approvals(roster: Roster, *, screened_out: bool = False) -> Plan:
    """Exclusion from the analysis plays no part: whoever finished is paid."""
    plan, payable = Plan(), ("finished", "screened_out") if screened_out else ("finished",)
    for case in roster.cases:
        waiting = next((s for s in case.submissions if s.standing == "awaiting"), None)
        approved = any(s.standing == "approved" for s in case.submissions)
        plan.done += approved
        if waiting is None:
            if case.status == "finished" and not approved:
                there = f"is {case.theirs.status} there" if case.theirs else "is not on the list there"
                plan.held.append((case, f"finished here, but {there}; status says what to do"))
            continue
        earlier = case.reward if case.reward and case.reward.state != "refused" else None
        if approved or (earlier and (earlier.state == "paid" or earlier.submission != waiting.id)):
            plan.held.append((case, "was approved before, and is paid once"))
        elif case.status in payable:
            plan.due.append(Due(case, waiting, case.payment(waiting)))
        elif case.status == "screened_out":
            plan.held.append((case, "was screened out; --screened-out approves them at the full reward"))
        else:
            plan.held.append((case, f"is {here(case)} here" if case.ours else "has no record here"))
    return plan


def approve(account: Account, plan: Plan) -> Outcome:
    service = account.service
    return carry_out(account, plan, lambda batch: partial(service.approve, [due.submission for due in batch]))


def count_confirmed(account: Account, outcome: Outcome) -> int:
    """How many of the approvals sent the service shows by now. Prolific's reply means only "started"."""
    wanted, shown = {due.submission.id for due in outcome.sent}, 0
    for look in range(LOOKS if wanted else 0):
        if look:
            back_off(look)
        try:
            cases = gather(account).cases
        except (Refused, Unknown):
            break
        shown = sum(s.id in wanted and s.standing == "approved" for case in cases for s in case.submissions)
        if shown == len(wanted):
            break
    return shown
