"""Looking up registered studies."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

from sqlalchemy import Connection, Row, bindparam, select

from experiments.core.section import suggest
from experiments.study.studyfile import NAME, Recruitment
from server import recruiters
from server.errors import SetupError
from server.recruiters.base import Recruiter
from server.storage.prepared import Prepared
from server.storage.schema import studies, versions

State = Literal["open", "paused", "closed"]
STATES: tuple[State, ...] = ("open", "paused", "closed")

# Built once: every arrival runs them, and building a statement costs more than running it.
_NAMED = select(studies).where(studies.c.name == bindparam("name"))
_BY_NAME, _LOCKED = Prepared(_NAMED), Prepared(_NAMED.with_for_update(key_share=True))
_BY_ID = Prepared(select(studies).where(studies.c.id == bindparam("id")))


@dataclass(frozen=True)
class Registered:
    """A study as the database has it now."""

    id: int
    name: str
    state: State
    version_id: int
    recruitment: Recruitment
    recruiter_name: str
    recruiter_settings: dict[str, dict[str, Any]]
    _configured: dict[str, Recruiter] = field(default_factory=dict, init=False, repr=False, compare=False)

    def recruiter(self, name: str | None = None) -> Recruiter:
        """The study's recruiter, or the one called `name` that it used earlier."""
        if (name := name or self.recruiter_name) not in self._configured:
            self._configured[name] = recruiters.configure(self.recruiter_settings[name])
        return self._configured[name]


@lru_cache(maxsize=64)
def _registered(row: Row[Any]) -> Registered:
    """The row is read afresh each time, and parsed again only if it has changed."""
    rules = Recruitment.model_validate_json(row.recruitment)
    return Registered(
        row.id, row.name, row.state, row.version_id, rules, row.recruiter, json.loads(row.recruiters)
    )


def find(connection: Connection, name: str, *, lock: bool = False) -> Registered | None:
    """With `lock`, arrivals and builds of this study wait until the transaction ends."""
    if not re.fullmatch(NAME, name):
        return None
    row = (_LOCKED if lock else _BY_NAME).first(connection, {"name": name})
    return _registered(row) if row else None


def by_id(connection: Connection, study_id: int) -> Registered:
    return _registered(_BY_ID.rows(connection, {"id": study_id})[0])


def every(connection: Connection) -> list[Registered]:
    return [_registered(row) for row in connection.execute(select(studies).order_by(studies.c.name))]


def require(connection: Connection, name: str, *, lock: bool = False) -> Registered:
    """The study that a command names."""
    study = find(connection, name, lock=lock)
    if study is None:
        names = [known.name for known in every(connection)]
        hint = suggest(name, names) if names else "Register one with: perceptlab build FILE"
        raise SetupError(f"No study is called '{name}'. {hint}")
    return study


def earlier_parts(connection: Connection, study: Registered) -> Iterator[Registered]:
    """The study that this one follows, then the study that that one follows, and so on."""
    met = {study.name}
    while (name := study.recruitment.follows) and name not in met and (found := find(connection, name)):
        met.add(name)
        yield (study := found)


def versions_of(connection: Connection, name: str) -> Sequence[Row[Any]]:
    """Return a study's versions, the current one first and then the newest. An unknown study has none."""
    theirs = select(versions).join(studies).where(studies.c.name == name)
    return connection.execute(theirs.order_by(versions.c.id != studies.c.version_id, -versions.c.id)).all()


def current_version(connection: Connection, name: str) -> Any:
    """Return the row of the version that arrivals take, or None if the study is unknown."""
    return next(iter(versions_of(connection, name)), None)


def set_state(connection: Connection, study_id: int, state: State) -> None:
    """Only new arrivals are affected: a run under way may always finish."""
    connection.execute(studies.update().where(studies.c.id == study_id).values(state=state))


def describe_state(study: Registered, state: State) -> str:
    """What a change of state means, for the researcher who made it."""
    if state == "open":
        return f"{study.name} is open."
    said = f"{study.name} is {state}. New arrivals are turned away, and runs under way may finish."
    if study.recruiter_name == "link":
        return said
    return f"{said} The recruiter ({study.recruiter_name}) has not been told: stop the study there too."
