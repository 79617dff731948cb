"""Who holds a place, and which cell the next arrival takes."""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, and_, case, func, or_, select

from server.schema import now_ms, participants
from server.studies import Registered
from server.tickets import Kind


def active_since(study: Registered) -> int:
    """An unfinished participant last seen before this time has abandoned their place."""
    return now_ms() - round(study.recruitment.timeout_minutes * 60_000)


def holds_place(study: Registered) -> ColumnElement[bool]:
    still_here = and_(participants.c.status == "active", participants.c.seen_ms >= active_since(study))
    return and_(participants.c.excluded.is_(None), or_(participants.c.status == "finished", still_here))


@dataclass(frozen=True)
class Places:
    taken: int
    """Over all versions, which share the study's cap."""
    cells: dict[int, tuple[int, int]]
    """For the current version's cells: the places held, and how many of those are finished."""

    def next_cell(self, count: int) -> int:
        """The cell with the fewest places held. Of those, the one with the fewest sure to stay filled."""
        return min(range(count), key=lambda cell: self.cells.get(cell, (0, 0)))


def places(connection: Connection, study: Registered, kind: Kind) -> Places:
    """Real, preview and simulated participants are counted apart."""
    finished = func.sum(case((participants.c.status == "finished", 1), else_=0))
    rows = connection.execute(
        select(participants.c.version_id, participants.c.cell, func.count(), finished)
        .where(participants.c.study_id == study.id, participants.c.kind == kind, holds_place(study))
        .group_by(participants.c.version_id, participants.c.cell)
    ).all()
    cells = {cell: (held, done) for version_id, cell, held, done in rows if version_id == study.version_id}
    return Places(sum(row[2] for row in rows), cells)
