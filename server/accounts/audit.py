"""The record of who did what. Entries are never removed, and hold no recruiter id, answer or key."""

import sys
from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection, Row, Select, select
from sqlalchemy.exc import DBAPIError

from server.accounts.researcher import Researcher, at_the_shell
from server.storage.schema import activity, now_ms, studies
from server.storage.store import Store

MAX_DETAIL = 500
ERASED = "a participant who was later erased"
SET_TO = {"open": "opened", "paused": "paused", "closed": "closed"}
"""The action that gives a study each state."""


def record(
    connection: Connection, person: Researcher, action: str, study: str | None = None, detail: str = ""
) -> None:
    """Add an entry, where possible in the transaction of the deed. `action` is a verb, such as "exported"."""
    connection.execute(
        activity.insert().values(
            made_ms=now_ms(),
            who=_storable(person.name),
            via=person.via,
            action=action,
            study=study,
            about_id=select(studies.c.id).where(studies.c.name == study).scalar_subquery(),
            detail=_storable(detail),
        )
    )


def record_command(store: Store, action: str, study: str | None = None, detail: str = "") -> None:
    """Add an entry for a command, apart from its deed. A full disk must not stop data from being rescued."""
    try:
        with store.db.write() as connection:
            record(connection, at_the_shell(), action, study, detail)
    except DBAPIError as error:
        cause = str(error.orig).partition("\n")[0]
        print(f"Warning: this could not be added to the record of activity: {cause}", file=sys.stderr)


def erase_mentions(connection: Connection, pseudonyms: Iterable[str]) -> None:
    """Remove erased participants' pseudonyms from the record. The entries themselves stay."""
    for pseudonym in pseudonyms:
        connection.execute(activity.update().where(activity.c.detail == pseudonym).values(detail=ERASED))


def entries(**wanted: object) -> Select[Any]:
    """Select the entries whose columns have the wanted values, newest first. None stands for any value."""
    given = {column: value for column, value in wanted.items() if value is not None}
    return select(activity).filter_by(**given).order_by(activity.c.id.desc())


def last_build(connection: Connection, study_id: int) -> Row[Any] | None:
    """The entry for the file that the study was last built from, by a command or by an upload."""
    builds = entries(about_id=study_id).where(activity.c.action.in_(("created", "changed", "uploaded")))
    return connection.execute(builds.limit(1)).first()


def _storable(text: str) -> str:
    """Replace unprintable characters, which the name of a file or a login may hold."""
    return "".join(letter if letter.isprintable() else " " for letter in text[:MAX_DETAIL])
