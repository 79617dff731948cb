"""How a study is going, in counts that are cheap enough to take every few seconds.

Every count starts from `standing`, which puts each participant in one group, so that the counts add up.
"""

import statistics
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, case, exists, func, select

from server.runs import assignment
from server.runs.tickets import Kind
from server.storage.schema import participants, steps
from server.storage.versions import Version, Versions, select_abandoned
from server.studies.lookup import Registered

KINDS: tuple[Kind, ...] = ("real", "simulated", "preview")
LEFT_OUT = ("excluded", "withdrawn", "rolled_back")
"""Participants with these standings hold no place and are not analysed, however far they got."""
STANDINGS = ("finished", "active", "abandoned", "screened_out", *LEFT_OUT)


def theirs(study: Registered, kind: Kind) -> ColumnElement[bool]:
    return and_(participants.c.study_id == study.id, participants.c.kind == kind)


def status(study: Registered) -> ColumnElement[str]:
    """The stored status, with those silent past the timeout called abandoned, as in the export."""
    silent = and_(participants.c.status == "active", participants.c.seen_ms < assignment.active_since(study))
    return case((silent, "abandoned"), else_=participants.c.status)


def standing(study: Registered) -> ColumnElement[str]:
    """One of `STANDINGS`, so that each participant is counted once."""
    column = participants.c
    return case(
        (column.withdrawn.is_not(None), "withdrawn"),
        (column.excluded.is_not(None), "excluded"),
        (column.version_id.in_(select_abandoned(study.id, study.version_id)), "rolled_back"),
        else_=status(study),
    )


def counted(study: Registered, kind: Kind) -> ColumnElement[bool]:
    return and_(theirs(study, kind), standing(study).not_in(LEFT_OUT))


def tally(connection: Connection, study: Registered) -> dict[str, Counter[str]]:
    """For each kind of participant, how many have each standing."""
    people = select(participants.c.kind, standing(study).label("standing"))
    rows = people.where(participants.c.study_id == study.id).subquery()
    counts: dict[str, Counter[str]] = {kind: Counter() for kind in KINDS}
    for row in connection.execute(select(*rows.c, func.count().label("people")).group_by(*rows.c)):
        counts[row.kind][row.standing] = row.people
    return counts


def usual_kind(counts: dict[str, Counter[str]]) -> Kind:
    """Return the kind of participant to show by default: real, unless all are simulated."""
    return "simulated" if counts["simulated"] and not counts["real"] else "real"


def last_seen(connection: Connection, study: Registered) -> int | None:
    return connection.scalar(select(func.max(participants.c.seen_ms)).where(theirs(study, "real")))


def funnel(
    connection: Connection, study: Registered, version: Version, kind: Kind, people: Counter[str]
) -> list[tuple[str, int]]:
    """Each stage from consent to the end, and how many have reached it. `people` is their tally."""
    column = participants.c
    key = (column.version_id, column.block)
    study_blocks = list(zip(version.study.procedure.blocks, version.study.experiments, strict=True))
    # Where everyone meets every block in turn, a run's current block tells all, and no step need be read.
    in_turn = not version.flow.branching.exists and all(
        not b.shuffle and e.has_trials for b, e in study_blocks
    )

    def answered(*where: ColumnElement[bool]) -> ColumnElement[bool]:
        return exists().where(steps.c.participant_id == column.id, *where)

    begun = (column.block > 0) | (column.block_answers > 0)
    answering = (
        func.count().filter(begun if in_turn else answered(steps.c.result.is_not(None))).label("answering")
    )
    groups = connection.execute(
        select(*key, func.count().label("people"), answering).where(counted(study, kind)).group_by(*key)
    ).all()
    stages = [("Consented", people.total())]
    if left_out := sum(people[one] for one in LEFT_OUT):
        stages.append(("Not left out", people.total() - left_out))
    stages.append(("Answered a trial", sum(group.answering for group in groups)))
    # Blocks of different versions need not correspond.
    if all(group.version_id == version.id for group in groups):
        for block, (rules, experiment) in enumerate(study_blocks):
            if in_turn:
                began = sum(group.people for group in groups if group.block >= block)
            else:
                there = answered(steps.c.block == block, steps.c.answer.is_not(None))
                began = connection.scalar(select(func.count()).where(counted(study, kind), there)) or 0
            if block or rules.shuffle or rules.show_if:
                stages.append((f"Began block {block + 1}, {experiment.name}", began))
    return [*stages, ("Finished", people["finished"])]


def flag_counts(
    connection: Connection, study: Registered, kind: Kind, flagged: Mapping[str, Collection[int]]
) -> dict[str, int]:
    """How many of those who are not left out have each flag. `flagged` may be older than an exclusion."""
    ids = set(connection.scalars(select(participants.c.id).where(counted(study, kind)))) if flagged else set()
    return {flag: count for flag, who in flagged.items() if (count := len(ids.intersection(who)))}


@dataclass(frozen=True)
class Dropouts:
    answered: list[int]
    """How many trials each of those who left had answered."""
    screens: list[tuple[str, int]]
    """The screens that they left on, the most frequent first."""


def dropouts(connection: Connection, study: Registered, kind: Kind) -> Dropouts:
    earlier = steps.alias()
    answered = select(func.count(earlier.c.result)).where(earlier.c.participant_id == participants.c.id)
    on_screen = and_(steps.c.participant_id == participants.c.id, steps.c.position == participants.c.position)
    rows = connection.execute(
        select(steps.c.trial, steps.c.practice, answered.scalar_subquery().label("answered"))
        .outerjoin_from(participants, steps, on_screen)
        .where(theirs(study, kind), standing(study) == "abandoned")
        .order_by(steps.c.position)
    ).all()
    return Dropouts([row.answered for row in rows], Counter(map(_screen, rows)).most_common())


def _screen(row: Any) -> str:
    if row.trial:
        return f"trial {row.trial}" + (" (practice)" if row.practice else "")
    return f"the page after trial {row.answered}" if row.answered else "the opening pages"


def time_taken() -> ColumnElement[Any]:
    """Milliseconds from consent to the end. A simulation does not wait, so its response times are summed."""
    summed = select(func.sum(steps.c.rt_ms)).where(steps.c.participant_id == participants.c.id)
    return case(
        (participants.c.ended_ms.is_(None), None),
        (participants.c.kind == "simulated", summed.scalar_subquery()),
        else_=participants.c.ended_ms - participants.c.consented_ms,
    )


@dataclass(frozen=True)
class Times:
    each: list[float]
    lower: float
    median: float
    upper: float


def times(connection: Connection, study: Registered, kind: Kind) -> Times | None:
    """How long each finisher took, with the quartiles."""
    query = select(time_taken()).where(theirs(study, kind), standing(study) == "finished")
    each = [float(ms or 0) for ms in connection.scalars(query)]
    if not each:
        return None
    return Times(each, *(statistics.quantiles(each, method="inclusive") if len(each) > 1 else each * 3))


@dataclass(frozen=True)
class CellCount:
    number: int
    name: str
    finished: int
    active: int


@dataclass(frozen=True)
class Balance:
    """The places held in the current version's cells, counted as assignment counts them."""

    cells: list[CellCount]
    """The cells that were asked for."""
    count: int
    fewest: int
    most: int
    held: int
    """The places held in all cells. It omits people of an earlier version who match no single cell."""


def balance(
    connection: Connection, known: Versions, study: Registered, version: Version, kind: Kind, shown: slice
) -> Balance:
    counts = assignment.Places(connection, study, kind).by_cell(known, version)
    held, finished = counts.held, counts.finished
    numbers = range(len(held))
    cells = [
        CellCount(n, version.study.cell_name(n), finished[n], held[n] - finished[n]) for n in numbers[shown]
    ]
    return Balance(cells, len(held), min(held), max(held), sum(held))
