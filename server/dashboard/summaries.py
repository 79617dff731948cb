"""Keeping each study's main result and flag counts fresh while somebody is looking.

A page shows the last summary at once, while a child process makes the next. A lease in the database ensures
that only one server does so.
"""

import json
import threading
import zlib
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, case, func, select
from sqlalchemy.exc import DBAPIError, IntegrityError

from server.dashboard import children, overview
from server.errors import Refusal
from server.runs.tickets import Kind
from server.storage.schema import now_ms, participants, summaries
from server.storage.store import Store
from server.studies.history import plan_of
from server.studies.lookup import Registered
from server.web.logs import log

REST_MS = 10_000
"""The least pause between two summaries of a study. A slow one rests for twice as long as it took."""
LEASE_MS = 20_000
"""How soon another instance takes over from one that was stopped part-way."""
RETRY_MS = 60_000
EDITION = 4
"""Raise it in a release that corrects an analysis or a flag, so that stored summaries are made again."""

_making = threading.Lock()


@dataclass(frozen=True)
class Summary:
    content: dict[str, Any]
    """`results` and `flags` (participants' row ids by flag), and `error` if some could not be made."""
    made_ms: int | None
    current: bool

    @property
    def flagged(self) -> dict[str, set[int]]:
        return {flag: set(ids) for flag, ids in self.content.get("flags", {}).items()}


def stored(connection: Connection, study: Registered, kind: Kind) -> Summary:
    row = connection.execute(select(summaries).where(_row(study, kind))).first()
    if row is None or row.content is None:
        return Summary({}, None, False)
    stamp = _stamp(connection, study, kind)
    if row.stamp and row.stamp.partition(";")[0] != stamp.partition(";")[0]:
        return Summary({}, None, False)
    return Summary(json.loads(row.content), row.made_ms, row.stamp == stamp)


def latest(cohort: overview.Cohort) -> Summary:
    """Return the last summary, and start a new one if the data have changed."""
    study, kind = cohort.study, cohort.kind
    summary = stored(cohort.connection, study, kind)
    wait_until = cohort.connection.scalar(select(summaries.c.wait_until_ms).where(_row(study, kind)))
    if not summary.current and (wait_until or 0) <= now_ms() and _making.acquire(blocking=False):
        threading.Thread(target=_make, args=(cohort.store, study, kind, wait_until), daemon=True).start()
    return summary


def _row(study: Registered, kind: Kind) -> ColumnElement[bool]:
    return and_(summaries.c.study_id == study.id, summaries.c.kind == kind)


def _stamp(connection: Connection, study: Registered, kind: Kind) -> str:
    """Return a text that changes with every arrival, event, exclusion, withdrawal, erasure and new plan.

    A summary that only lags is shown until the next is ready. One that differs before the semicolon is not,
    for it may hold answers that were withdrawn or deleted, or a result that has been corrected.
    """
    column = participants.c

    def which(marked: ColumnElement[bool]) -> list[Any]:
        ids = case((marked, column.id), else_=0)
        # The second sum tells apart sets of ids that add up alike.
        return [func.sum(ids), func.sum(ids % 997 * (ids % 991))]

    barred = which(column.withdrawn.is_not(None))
    rest = [func.sum(column.id), func.sum(column.events), *which(column.excluded.is_not(None))]
    query = select(*barred, *rest, func.count(column.fingerprint)).where(overview.theirs(study, kind))
    sums = list(map(str, connection.execute(query).one()))
    plan = zlib.crc32(plan_of(connection, study).model_dump_json(exclude_unset=True).encode())
    return f"{EDITION} {study.version_id} {plan} {' '.join(sums[:2])}; {' '.join(sums[2:])}"


def _make(store: Store, study: Registered, kind: Kind, wait_until: int | None) -> None:
    try:
        if _claim(store, study, kind, wait_until):
            _summarise(store, study, kind)
    except (DBAPIError, OSError) as error:
        log.error("The summary of %s could not be made: %s", study.name, getattr(error, "orig", error))
    finally:
        _making.release()


def _claim(store: Store, study: Registered, kind: Kind, wait_until: int | None) -> bool:
    lease = {"wait_until_ms": now_ms() + LEASE_MS}
    with suppress(IntegrityError), store.db.write() as connection:
        if wait_until is None:
            connection.execute(summaries.insert().values(study_id=study.id, kind=kind, **lease))
            return True
        unclaimed = summaries.update().where(_row(study, kind), summaries.c.wait_until_ms == wait_until)
        return connection.execute(unclaimed.values(lease)).rowcount == 1
    return False


def _summarise(store: Store, study: Registered, kind: Kind) -> None:
    def save(**values: Any) -> None:
        with store.db.write() as connection:
            connection.execute(summaries.update().where(_row(study, kind)).values(values))

    began = now_ms()
    with store.db.read() as connection:
        stamp = _stamp(connection, study, kind)
    try:
        arguments = {"name": study.name, "kind": kind}
        output = children.run(store, "summary", arguments, lambda: save(wait_until_ms=now_ms() + LEASE_MS))
    except Refusal as error:
        failed = json.dumps({"error": str(error)})
        save(content=failed, stamp=None, made_ms=began, wait_until_ms=now_ms() + RETRY_MS)
    else:
        rest = max(REST_MS, 2 * (now_ms() - began))
        save(content=output.decode(), stamp=stamp, made_ms=began, wait_until_ms=now_ms() + rest)
