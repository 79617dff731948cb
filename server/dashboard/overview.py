"""How a study is going, in counts that are cheap enough to take every few seconds.

Every count starts from `standing`, which puts each participant in one group, so that the counts add up.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, case, exists, func, select

from experiments.study.versions.balance import Counts
from server.runs import assignment
from server.runs.open_runs import CURRENT_STEP
from server.runs.tickets import Kind
from server.storage.schema import participants, steps
from server.storage.store import Store
from server.storage.versions import select_abandoned
from server.studies.lookup import Registered

KINDS: tuple[Kind, ...] = ("real", "simulated", "preview")
LEFT_OUT = ("excluded", "withdrawn", "rolled_back")
"""Participants with these standings hold no place and are not analysed, however far they got."""
STANDINGS = ("finished", "active", "abandoned", "screened_out", *LEFT_OUT)


def theirs(study: Registered, kind: Kind) -> ColumnElement[bool]:
    return and_(participants.c.study_id == study.id, participants.c.kind == kind)


def standing(study: Registered) -> ColumnElement[str]:
    """One of `STANDINGS`, so that each participant is counted once."""
    column = participants.c
    return case(
        (column.withdrawn.is_not(None), "withdrawn"),
        (column.excluded.is_not(None), "excluded"),
        (column.version_id.in_(select_abandoned(study.id, study.version_id)), "rolled_back"),
        else_=assignment.status(study),
    )


def tally(connection: Connection, study: Registered) -> dict[str, Counter[str]]:
    """For each kind of participant, how many have each standing."""
    people = select(participants.c.kind, standing(study).label("standing"))
    rows = people.where(participants.c.study_id == study.id).subquery()
    counts: dict[str, Counter[str]] = {kind: Counter() for kind in KINDS}
    for row in connection.execute(select(*rows.c, func.count().label("people")).group_by(*rows.c)):
        counts[row.kind][row.standing] = row.people
    return counts


def last_seen(connection: Connection, study: Registered) -> int | None:
    return connection.scalar(select(func.max(participants.c.seen_ms)).where(theirs(study, "real")))


def time_taken() -> ColumnElement[Any]:
    """Milliseconds from consent to the end. A simulation does not wait, so its response times are summed."""
    summed = select(func.sum(steps.c.rt_ms)).where(steps.c.participant_id == participants.c.id)
    return case(
        (participants.c.ended_ms.is_(None), None),
        (participants.c.kind == "simulated", summed.scalar_subquery()),
        else_=participants.c.ended_ms - participants.c.consented_ms,
    )


def trials_answered() -> ColumnElement[int]:
    own = steps.alias()
    return select(func.count(own.c.result)).where(own.c.participant_id == participants.c.id).label("answered")


class Cohort:
    """A study's participants of one kind. By default that is the real ones, unless all are simulated."""

    def __init__(self, store: Store, connection: Connection, study: Registered, kind: Kind | None) -> None:
        self.store, self.connection, self.study = store, connection, study
        self.version = store.versions.get(connection, study.version_id)
        self.counts = counts = tally(connection, study)
        self.kind: Kind = kind or ("simulated" if counts["simulated"] and not counts["real"] else "real")
        self.theirs = theirs(study, self.kind)
        self.counted = and_(self.theirs, standing(study).not_in(LEFT_OUT))

    def funnel(self) -> list[tuple[str, int]]:
        """Return each stage from consent to the end, and how many have reached it."""
        column, version, people = participants.c, self.version, self.counts[self.kind]
        key = (column.version_id, column.block)
        blocks = list(zip(version.study.procedure.blocks, version.study.experiments, strict=True))
        # Where everyone meets every block in turn, a run's current block tells all, and no step need be read.
        in_turn = not version.flow.branching.exists and all(not b.shuffle and e.has_trials for b, e in blocks)
        has_step = exists().where(steps.c.participant_id == column.id)
        begun = (column.block > 0) | (column.block_answers > 0)
        answering = func.count().filter(begun if in_turn else has_step.where(steps.c.result.is_not(None)))
        query = select(*key, func.count().label("people"), answering.label("answering"))
        groups = self.connection.execute(query.where(self.counted).group_by(*key)).all()
        stages = [("Consented", people.total())]
        if left_out := sum(people[one] for one in LEFT_OUT):
            stages.append(("Not left out", people.total() - left_out))
        stages.append(("Answered a trial", sum(group.answering for group in groups)))
        # Blocks of different versions need not correspond.
        if all(group.version_id == version.id for group in groups):
            for block, (rules, experiment) in enumerate(blocks):
                if in_turn:
                    began = sum(group.people for group in groups if group.block >= block)
                else:
                    there = has_step.where(steps.c.block == block, steps.c.answer.is_not(None))
                    began = self.connection.scalar(select(func.count()).where(self.counted, there)) or 0
                if block or rules.shuffle or rules.show_if:
                    stages.append((f"Began block {block + 1}, {experiment.name}", began))
        return [*stages, ("Finished", people["finished"])]

    def flag_counts(self, flagged: Mapping[str, set[int]]) -> dict[str, int]:
        """Count the people with each flag who are not left out. `flagged` may be older than an exclusion."""
        ids = set(self.connection.scalars(select(participants.c.id).where(self.counted)) if flagged else ())
        return {flag: count for flag, who in flagged.items() if (count := len(ids & who))}

    def dropouts(self) -> tuple[list[int], list[tuple[str, int]]]:
        """Return how many trials each dropout answered, and the screens they left on, commonest first."""
        rows = self.connection.execute(
            select(steps.c.trial, steps.c.practice, trials_answered())
            .outerjoin_from(participants, steps, CURRENT_STEP)
            .where(self.theirs, standing(self.study) == "abandoned")
            .order_by(steps.c.position)
        ).all()
        return [row.answered for row in rows], Counter(map(_screen, rows)).most_common()

    def times(self) -> list[float]:
        """Return how many milliseconds each finisher took."""
        query = select(time_taken()).where(self.theirs, standing(self.study) == "finished")
        return [float(ms or 0) for ms in self.connection.scalars(query)]

    def balance(self) -> Counts:
        """Return the places held in the current version's cells, counted as assignment counts them."""
        places = assignment.Places(self.connection, self.study, self.kind)
        return places.by_cell(self.store.versions, self.version)


def _screen(row: Any) -> str:
    if row.trial:
        return f"trial {row.trial}" + (" (practice)" if row.practice else "")
    return f"the page after trial {row.answered}" if row.answered else "the opening pages"
