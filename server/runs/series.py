"""Studies in several parts: who may take a later part, how runs are linked, and which levels are kept."""

from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, Select, bindparam, func, select

from experiments.core.errors import StudyError
from server.storage.prepared import Prepared
from server.storage.schema import participants, studies
from server.storage.versions import Versions
from server.studies import lookup
from server.studies.lookup import Registered

_RUN = Prepared(
    select(participants.c.version_id, participants.c.cell).where(
        participants.c.study_id == bindparam("study"), participants.c.entry_hash == bindparam("entry")
    )
)


def finishers(name: str) -> Select[Any]:
    """Return a query for the first-part pseudonym of each person who finished and has not withdrawn."""
    column = participants.c
    return (
        select(func.coalesce(column.linked, column.pseudonym))
        .select_from(participants)
        .where(column.study_id == select(studies.c.id).where(studies.c.name == name).scalar_subquery())
        .where(column.kind == "real", column.status == "finished", column.withdrawn.is_(None))
    )


def link_of(connection: Connection, earlier: str, entry: str | None) -> str | None:
    """Return the person's first-part pseudonym, or None unless they finished the study `earlier`."""
    return connection.scalar(finishers(earlier).where(participants.c.entry_hash == entry)) if entry else None


def levels_before(
    versions: Versions, connection: Connection, study: Registered, entry: str | None
) -> list[dict[str, list[str]]]:
    """A person's levels of each factor in each earlier part of the study, the latest part first."""
    levels = []
    for part in lookup.earlier_parts(connection, study):
        if run := _RUN.first(connection, {"study": part.id, "entry": entry}):
            with suppress(StudyError):  # an experiment that is no longer installed must not keep them out
                levels.append(_levels(versions, connection, part.version_id, run.version_id, run.cell))
    return levels


def _levels(
    versions: Versions, connection: Connection, current_id: int, version_id: int, cell: int
) -> dict[str, list[str]]:
    """Return a cell's levels by factor, under their present names if they have been renamed."""
    link = versions.link(connection, version_id, versions.get(connection, current_id))
    levels: dict[str, list[str]] = {}
    for factor in versions.get(connection, version_id).balancer.factors:
        levels.setdefault(factor.aspect.name, []).append(
            link.level(factor, cell) if link else factor.value(cell)[0]
        )
    return levels
