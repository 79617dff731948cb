"""Recognising a person who comes back to a study, or to its next part, however their id is spelt."""

from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, Select, bindparam, func, select

from experiments.core.errors import StudyError
from server.recruiters import ids
from server.storage.keys import Keys
from server.storage.prepared import Prepared
from server.storage.schema import identities, participants, studies
from server.storage.versions import Versions
from server.studies import lookup
from server.studies.lookup import Registered

_KNOWN = Prepared(
    select(*participants.c["id", "pseudonym", "version_id", "cell"]).where(
        participants.c.entry_hash == bindparam("entry"), participants.c.study_id == bindparam("study")
    )
)
_STORED = select(*participants.c["id", "recruiter"], identities.c.recruiter_id).join(identities)


def entry_hash(keys: Keys, recruiter: str, person: str) -> str:
    """The hash that a person is stored under in every study."""
    return keys.hash("person", recruiter, ids.identity(recruiter, person) or person)


def known(connection: Connection, study_id: int, entry: str | None) -> Any:
    """A person's run in a study, or None."""
    return _KNOWN.first(connection, {"entry": entry, "study": study_id}) if entry else None


def namesakes(connection: Connection, text: str, recruiter: str | None = None) -> list[int]:
    """The participants whose stored id is `text` in any spelling, for a researcher who looks one up."""
    query = _STORED.where(participants.c.recruiter == recruiter) if recruiter else _STORED
    return [
        row.id
        for row in connection.execute(query)
        if (identity := ids.identity(row.recruiter, row.recruiter_id))
        and identity == ids.identity(row.recruiter, text)
    ]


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
        if run := known(connection, part.id, entry):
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
