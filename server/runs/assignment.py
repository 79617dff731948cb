"""Counting the places that are taken in a study, and assigning the next participant to a cell."""

from collections.abc import Mapping, Sequence

import numpy as np
from sqlalchemy import ColumnElement, Connection, and_, bindparam, case, func, or_, select

from experiments.study.versions.balance import Counts
from experiments.study.versions.meaning import Numbers
from server.runs.tickets import Kind
from server.storage.prepared import Prepared
from server.storage.schema import now_ms, participants
from server.storage.versions import Version, Versions, abandoned
from server.studies.lookup import Registered

_FINISHED = participants.c.status == "finished"
_STILL_HERE = and_(participants.c.status == "active", participants.c.seen_ms >= bindparam("since"))
_COUNTS = func.count().label("held"), func.count(case((_FINISHED, 1))).label("finished")
_HELD = Prepared(
    select(participants.c.version_id, participants.c.cell, *_COUNTS)
    .where(participants.c.study_id == bindparam("study"), participants.c.kind == bindparam("kind"))
    .where(participants.c.excluded.is_(None), participants.c.withdrawn.is_(None), or_(_FINISHED, _STILL_HERE))
    .group_by(participants.c.version_id, participants.c.cell)
)


def active_since(study: Registered) -> int:
    """Return the time before which an unfinished, silent participant has abandoned their place."""
    return now_ms() - round(study.recruitment.timeout_minutes * 60_000)


def status(study: Registered) -> ColumnElement[str]:
    """Return the SQL for a run's status, which is "abandoned" once it has been silent past the timeout."""
    silent = and_(participants.c.status == "active", participants.c.seen_ms < active_since(study))
    return case((silent, "abandoned"), else_=participants.c.status)


class Places:
    """The places taken in a study by one kind of participant: real, preview or simulated.

    Participants in a version that was rolled back hold no place, since reports leave them out.
    """

    def __init__(self, connection: Connection, study: Registered, kind: Kind) -> None:
        self._connection, self._study, self._kind = connection, study, kind
        self._counted: dict[int, list[tuple[int, int, int]]] | None = None

    def _count(self) -> dict[int, list[tuple[int, int, int]]]:
        """Return (cell, places held, places finished) for each cell, by version id."""
        if self._counted is None:
            study, self._counted = self._study, {}
            which = {"study": study.id, "kind": self._kind, "since": active_since(study)}
            for version_id, cell, held, finished in _HELD.rows(self._connection, which):
                self._counted.setdefault(version_id, []).append((cell, held, finished))
            if self._counted.keys() - {study.version_id}:
                for version_id in abandoned(self._connection, study.id, study.version_id):
                    self._counted.pop(version_id, None)
        return self._counted

    def full(self) -> bool:
        """Whether the study has reached its quota, counting all versions."""
        cap = self._study.recruitment.participants
        return cap is not None and sum(held for rows in self._count().values() for _, held, _ in rows) >= cap

    def by_cell(self, versions: Versions, version: Version) -> Counts:
        """Count the places held in a version's cells, including those held in matching cells of others."""
        links = {
            one: versions.link(self._connection, one, version) for one in self._count() if one != version.id
        }
        others = [(link, self._table(one, link.size)) for one, link in links.items() if link]
        return Counts(version.balancer, self._table(version.id, version.study.cell_count), others)

    def next_cell(
        self, versions: Versions, version: Version, earlier: Sequence[Mapping[str, Sequence[str]]] = ()
    ) -> int:
        """Return the emptiest cell that has the factor levels which the person had in `earlier` parts."""
        if version.study.cell_count == 1:
            return 0
        return self.by_cell(versions, version).next_cell(
            version.balancer.keeping(earlier) if earlier else None
        )

    def take(self, version_id: int, cell: int) -> None:
        """Note a participant who is being stored, so that the next in the transaction needs no count."""
        if self._counted is not None:
            self._counted.setdefault(version_id, []).append((cell, 1, 0))

    def _table(self, version_id: int, size: int) -> Numbers:
        cells, *counts = np.array(self._count().get(version_id, []), int).reshape(-1, 3).T
        return np.array([np.bincount(cells, count, size)[:size] for count in counts], int)
