"""A list of people to pay, and paying it batch by batch through the ledger."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from server.errors import SetupError
from server.payments.account import Account
from server.payments.ledger import Payment
from server.payments.roster import Case
from server.payments.service import Refused, Submission, Unknown

REFUSALS_IN_A_ROW = 5
"""After this many, the cause is taken to be general, such as an empty account."""


@dataclass(frozen=True)
class Due:
    case: Case
    submission: Submission
    payment: Payment


@dataclass
class Plan:
    due: list[Due] = field(default_factory=list)
    held: list[tuple[Case, str]] = field(default_factory=list)
    """Who is left out for a reason that the researcher should see."""
    done: int = 0
    """How many were paid earlier."""
    in_doubt: int = 0
    """How many of those left out may or may not have been paid."""


@dataclass
class Outcome:
    """Whoever is in neither list was certainly not paid."""

    sent: list[Due] = field(default_factory=list)
    unknown: list[Due] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    refusals: list[Refused] = field(default_factory=list)


def carry_out(
    account: Account,
    dues: list[Due],
    prepare: Callable[[list[Due]], Callable[[], object]],
    singly: bool = False,
) -> Outcome:
    """Pay in batches. `prepare` moves no money, and returns the call that does. A lost reply stops the rest.

    With `singly`, each person is paid alone, and refusals that concern only one person never stop it.
    """
    outcome, refusals = Outcome(), 0
    for batch in _batches(dues, 1 if singly else account.service.batch):
        call = None
        try:
            call = prepare(batch)
            account.ledger.send([due.payment for due in batch], call)
        except SetupError as error:
            outcome.problems.append(f"{batch[0].case.who}: {error}" if len(batch) == 1 else str(error))
            if call and isinstance(error, Unknown):
                outcome.unknown += batch
            if not isinstance(error, Refused):
                break
            outcome.refusals.append(error)
            refusals += not (singly and error.particular)
            if refusals == REFUSALS_IN_A_ROW:
                break
        else:
            outcome.sent += batch
            refusals = 0
    return outcome


def _batches(dues: list[Due], size: int) -> Iterator[list[Due]]:
    """Each is within one posting. Those refused before come last, so that they cannot hold up the rest."""
    ordered = sorted(dues, key=lambda due: due.payment.replaces is not None)
    for listing in dict.fromkeys(due.submission.listing for due in ordered):
        theirs = [due for due in ordered if due.submission.listing == listing]
        for start in range(0, len(theirs), size):
            yield theirs[start : start + size]
