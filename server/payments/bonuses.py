"""Paying bonuses. Prolific pays again for every repeat of the call, so nothing in doubt is sent again."""

from collections.abc import Callable, Sequence

from server.payments.account import Account
from server.payments.ledger import overdue
from server.payments.plans import Due, Outcome, Plan, carry_out
from server.payments.roster import Case, bonuses_shown
from server.payments.service import Bonus
from server.recruiters import money


def plan_bonuses(
    account: Account,
    amounts: Sequence[tuple[Case, int]],
    label: str,
    *,
    named: bool = False,
    on_top: bool = False,
    resend_unknown: bool = False,
) -> Plan:
    """Unless the people are `named`, only those who handed in and were not rejected get one."""
    plan, title = Plan(), account.service.title
    for case, amount in amounts:
        earlier, theirs = case.bonuses.get(label), case.theirs
        if earlier and earlier.state in ("accepted", "paid"):
            plan.done += 1
            if earlier.amount != amount:
                had = money.show(earlier.amount, earlier.currency)
                plan.held.append(
                    (case, f"already has the bonus '{label}', of {had}; more needs a new --label")
                )
        elif doubt := _doubt(case, label, resend_unknown):
            plan.in_doubt += 1
            plan.held.append((case, doubt))
        elif not amount:
            plan.held.append((case, "earns no bonus"))
        elif theirs is None:
            plan.held.append((case, f"is not on the list of {title}"))
        elif not named and theirs.standing not in ("awaiting", "approved"):
            plan.held.append((case, f"is {theirs.status} on {title}"))
        else:
            # The service's own record guards against what the ledger cannot know: a bonus paid on its site,
            # or from a database since restored from a backup.
            shown, known = bonuses_shown(account, case), _accounted(case, label)
            if shown > known and not on_top:
                extra = money.show(shown - known, theirs.listing.currency)
                plan.held.append(
                    (case, f"has {extra} in bonuses that this ledger lacks; --on-top pays anyway")
                )
                continue
            values = {"label": label, "amount": amount, "baseline": max(shown, known), "replaces": earlier}
            plan.due.append(Due(case, theirs, case.payment(theirs, kind="bonus", **values)))
    return plan


def _doubt(case: Case, label: str, resend: bool) -> str | None:
    """One bonus in doubt holds up the person's others, whose arrival could be mistaken for it."""
    for entry in case.bonuses.values():
        if entry.state != "unknown":
            continue
        said = f"the outcome of their bonus '{entry.label}' is unknown"
        if not overdue(entry):
            return f"{said}; wait, and run status"
        if not resend or entry.label != label:
            return f"{said}; if the recruiter's site does not show it either, repeat it with --resend-unknown"
    return None


def _accounted(case: Case, label: str) -> int:
    """What the person's bonuses come to once all that the ledger has sent has arrived, this one aside."""
    totals = (
        entry.baseline + (entry.amount if entry.label != label and entry.state != "refused" else 0)
        for entry in case.bonuses.values()
    )
    return max(totals, default=0)


def pay_bonuses(account: Account, plan: Plan, reason: str) -> Outcome:
    def prepare(batch: list[Due]) -> Callable[[], object]:
        bonuses = [
            Bonus(due.submission, due.payment.amount, account.ledger.token(due.payment)) for due in batch
        ]
        return account.service.prepare_bonuses(bonuses, reason)

    return carry_out(account, plan.due, prepare)
