"""Who gets how much: the same for all, by accuracy, or as a file says."""

import json
from collections import Counter
from fractions import Fraction
from math import floor
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, select

from experiments.section import suggest
from server.errors import SetupError
from server.payments import money
from server.payments.roster import Case, Roster
from server.schema import steps
from server.store import Store

Amounts = list[tuple[Case, int]]


def flat(roster: Roster, amount: int) -> Amounts:
    return [(case, amount) for case in roster.cases if case.status == "finished"]


def by_accuracy(store: Store, roster: Roster, most: int, column: str) -> Amounts:
    """`most` times each finisher's mean of `column`, to the nearest cent."""
    finished = [(case, case.ours.id) for case in roster.cases if case.ours and case.status == "finished"]
    seen: dict[str, None] = {}
    with store.db.read() as connection:
        shares = [(case, _accuracy(connection, who, column, seen)) for case, who in finished]
    if shares and all(share is None for _, share in shares):
        hint = suggest(column, [name for name in seen if name != column])
        raise SetupError(f"No trial has a value in the column '{column}'. Name another with --column. {hint}")
    return [(case, floor(most * (share or 0) + Fraction(1, 2))) for case, share in shares]


def _accuracy(
    connection: Connection, participant_id: int, column: str, seen: dict[str, None]
) -> Fraction | None:
    """Practice is left out. A trial that a time limit cut off is wrong, or stopping early would pay."""
    theirs = (steps.c.participant_id == participant_id, steps.c.trial.is_not(None), ~steps.c.practice)
    total, scored, lapsed = Fraction(0), Counter[int](), Counter[int]()
    for block, result in connection.execute(select(steps.c.block, steps.c.result).where(*theirs)):
        row = json.loads(result) if result else {}
        seen.update(dict.fromkeys(row))
        lapsed[block] += result is None
        if (value := row.get(column)) is None:
            continue
        if not isinstance(value, int | float) or not 0 <= value <= 1:
            raise SetupError(f"The column '{column}' must be true, false or 0 to 1, and has {value!r:.40}.")
        total += Fraction(value)
        scored[block] += 1
    return total / sum(count + lapsed[block] for block, count in scored.items()) if scored else None


def from_file(roster: Roster, path: Path, reading: dict[str, Any]) -> Amounts:
    """A table of `participant` (a pseudonym or recruiter's id) and `amount`. One bad row refuses it all."""
    from analysis.tables import read_table

    table = read_table(path, text=True, **reading).rename(columns=lambda name: name.strip().lower())
    if any(list(table.columns).count(name) != 1 for name in ("participant", "amount")):
        raise SetupError(
            f"{path.name} needs the columns participant and amount. It has: {', '.join(table.columns)}."
        )
    people = {case.person: case for case in roster.cases}
    people.update({case.ours.pseudonym: case for case in roster.cases if case.ours})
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
