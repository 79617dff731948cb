"""Working out each person's bonus (flat, by accuracy or from a file), and paying it.

Prolific pays again for every repeat of the call, so nothing in doubt is sent again.
"""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from math import floor
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, select

from experiments.core.section import suggest
from experiments.study.error_guard import ERROR
from experiments.study.misses import VERDICTS, skipped
from server.errors import SetupError
from server.payments.account import Account
from server.payments.ledger import overdue
from server.payments.plans import Due, Outcome, Plan, carry_out
from server.payments.roster import Case, Roster, bonuses_shown
from server.payments.service import Bonus
from server.recruiters import money
from server.runs.scoring import answer_keys
from server.runs.scoring.present_keys import PresentKeys
from server.storage.schema import participants, steps
from server.storage.store import Store
from server.studies import lookup

Amounts = list[tuple[Case, int]]


def flat(roster: Roster, amount: int) -> Amounts:
    return [(case, amount) for case in roster.cases if case.status == "finished"]


def by_accuracy(store: Store, roster: Roster, most: int, column: str) -> Amounts:
    """`most` times each finisher's mean of `column`, to the nearest cent."""
    finished = [(case, case.ours) for case in roster.cases if case.ours and case.status == "finished"]
    seen: dict[str, None] = {}
    with store.db.read() as connection:
        tallies = [(case, _tally(connection, ours, column, seen)) for case, ours in finished]
        if finished:
            _refuse_outdated(store, connection, finished[0][1].study_id)
    # Others' answers tell whether a block is scored, for someone who gave none in it.
    blocks = {block for _, tally in tallies for block in tally.scored}
    if tallies and not blocks:
        hint = suggest(column, [name for name in seen if name != column])
        raise SetupError(f"No trial has a value in the column '{column}'. Name another with --column. {hint}")
    amounts = []
    for case, tally in tallies:
        trials = sum(tally.scored[block] + tally.lapsed[block] for block in blocks)
        amounts.append((case, floor(most * tally.total / max(trials, 1) + Fraction(1, 2))))
    return amounts


def _refuse_outdated(store: Store, connection: Connection, study_id: int) -> None:
    study = lookup.by_id(connection, study_id)
    stored = answer_keys.as_last_scored(store, connection, study)
    if PresentKeys(connection, study, stored, participants.c.kind == "real").outdated_versions():
        raise SetupError(
            "Some answers are scored by a key that has since been corrected, so their bonuses would be "
            f"wrong. Run perceptlab rescore {study.name} first, or pay with --amount or --file."
        )


class _Tally(NamedTuple):
    """One person's sum, and their counts of trials by version and block."""

    total: Fraction
    scored: Counter[tuple[int, int]]
    lapsed: Counter[tuple[int, int]]


def _tally(connection: Connection, who: Row[Any], column: str, seen: dict[str, None]) -> _Tally:
    """Sum one person's scores outside practice. A trial cut off by a time limit counts as wrong."""
    theirs = (steps.c.participant_id == who.id, steps.c.trial.is_not(None), ~steps.c.practice)
    total, scored, lapsed = Fraction(0), Counter[tuple[int, int]](), Counter[tuple[int, int]]()
    for block, result, rt_ms in connection.execute(
        select(*steps.c["block", "result", "rt_ms"]).where(*theirs)
    ):
        row = json.loads(result) if result else {}
        if ERROR in row:
            raise SetupError(
                f"Some of {who.pseudonym}'s answers could not be scored, so their bonus would be wrong. "
                "Correct the design and run perceptlab rescore first, or pay with --amount or --file."
            )
        seen.update(dict.fromkeys(row))
        if (value := row.get(column)) is None:
            missed = rt_ms is None and column not in VERDICTS and not skipped(row)
            lapsed[who.version_id, block] += result is None or missed
            continue
        if not isinstance(value, int | float) or not 0 <= value <= 1:
            raise SetupError(f"The column '{column}' must be true, false or 0 to 1, and has {value!r:.40}.")
        total += Fraction(value)
        scored[who.version_id, block] += 1
    return _Tally(total, scored, lapsed)


def from_file(roster: Roster, path: Path, reading: dict[str, Any]) -> Amounts:
    """A table of `participant` (a pseudonym or recruiter's id) and `amount`. One bad row refuses it all."""
    from analysis.reading.tables import read_cells

    table = read_cells(path, "full", **reading).rename(columns=lambda name: name.strip().lower())
    if any(list(table.columns).count(name) != 1 for name in ("participant", "amount")):
        raise SetupError(
            f"{path.name} needs the columns participant and amount. It has: {', '.join(table.columns)}."
        )
    people = roster.by_name()
    amounts: dict[str, tuple[Case, int]] = {}
    for name, text in zip(table["participant"], table["amount"], strict=True):
        case = people.get(name)
        if case is None:
            raise SetupError(f"{path.name}: {name[:60]!r} is no pseudonym or recruiter's id in this study.")
        if case.person in amounts:
            raise SetupError(f"{path.name}: {case.who} is listed twice. Give each person one row.")
        try:
            amounts[case.person] = case, money.parse(text, roster.currency)
        except SetupError as error:
            raise SetupError(f"{path.name}: for {name}, {error}") from None
    return list(amounts.values())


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
