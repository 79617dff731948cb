"""A participant's planned steps in the database: adding them, reading them back, and handing them out."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, select

from experiments.core.errors import StudyError
from experiments.core.interface import Answered
from experiments.core.plain import to_json
from experiments.core.trial import Trial
from experiments.study.flow import Step, step_from_json
from experiments.study.history import History
from server.runs.scoring.faults import ServerGuard
from server.storage.prepared import Prepared
from server.storage.schema import steps
from server.storage.versions import Version

WINDOW = 60
"""The browser holds up to this many coming steps, and is topped up when half are left."""
LONGEST_S = 10_000_000

ADD_STEPS = Prepared(steps.insert())
_ANSWERED = (
    select(steps.c.spec, steps.c.result, steps.c.rt_ms)
    .where(
        steps.c.participant_id == bindparam("who"),
        steps.c.block == bindparam("block"),
        steps.c.result.is_not(None),
    )
    .order_by(steps.c.position.desc())
    .limit(bindparam("count"))
    .offset(bindparam("skip"))
)


class _Read(NamedTuple):
    row: dict[str, Any]
    public: dict[str, Any]
    starts_clock: bool


@lru_cache(maxsize=512)
def _read(version: Version, spec: str) -> _Read:
    """Parse and check a stored step. It is cached, as the browser asks for it just after it is planned."""
    step = step_from_json(spec)
    try:
        public = version.public(step, 0)
    except KeyError as missing:
        raise StudyError(f"the plan shows {missing}, which is not a stimulus.") from None
    item = step.item if isinstance(step.item, Trial) else None
    if not 0 <= (step.seconds or 0) <= LONGEST_S:
        raise StudyError(f"a timed part may last from 0 to {LONGEST_S:,} seconds.")
    kinds = {"trial": item is not None, "practice": bool(item and item.practice), "timed": step.timed}
    return _Read(
        {"block": step.block, **kinds, "spec": spec, "viewings": 0}, public, step.seconds is not None
    )


class Planner(ServerGuard):
    """The error guard of one call to `Flow.start` or `Flow.more`. It checks and keeps the new steps."""

    def __init__(self, version: Version) -> None:
        super().__init__()
        self._version = version
        self._steps: list[_Read] = []

    def vet(self, steps: Sequence[Step]) -> None:
        """Refuse a step that could not be read back or shown, since it would stop the run for good."""
        self._steps += [_read(self._version, to_json(step)) for step in steps]

    def rows(self, participant_id: int, position: int, trial: int) -> Iterator[dict[str, Any]]:
        """Yield the steps' database rows, numbered on from the given position and trial."""
        for at, (row, *_) in enumerate(self._steps, position + 1):
            trial += row["trial"]
            yield {
                **row,
                "participant_id": participant_id,
                "position": at,
                "trial": trial if row["trial"] else None,
            }

    def opening(self) -> list[Any]:
        """What `coming` gives a run that begins with these steps."""
        return _handed_out(enumerate(self._steps[:WINDOW], 1), 0)


def is_timed(version: Version, spec: str) -> bool:
    return bool(_read(version, spec).row["timed"])


def coming(version: Version, planned: Iterable[tuple[int, str]], have: int) -> list[Any]:
    """Return the steps after `have` for the browser. Timed trials wait until their intro is answered."""
    return _handed_out(((position, _read(version, spec)) for position, spec in planned), have)


def _handed_out(planned: Iterable[tuple[int, _Read]], have: int) -> list[Any]:
    shown = []
    for position, step in planned:
        if position > have:
            shown.append({**step.public, "position": position})
        if step.starts_clock:
            break
    return shown


def last_row(connection: Connection, participant_id: int, block: int) -> dict[str, Any] | None:
    """The scored row of the last trial that a participant answered in a block."""
    row = connection.execute(
        _ANSWERED, {"who": participant_id, "block": block, "count": 1, "skip": 0}
    ).first()
    return json.loads(row.result) if row else None


def history(
    connect: Callable[[], Connection], participant_id: int, block: int, length: int, last: Answered | None
) -> History:
    """Return a block's answered trials, which are read from the database from the last one backwards.

    `connect` is called before each read, and gives a connection that sees every answer. `last` spares the
    read when the latest one is all that is asked for.
    """
    latest = [last] if last else []

    def read(first: int, stop: int) -> list[Answered]:
        if (missing := length - first - len(latest)) > 0:
            where = {"who": participant_id, "block": block, "count": missing, "skip": len(latest)}
            for row in connect().execute(_ANSWERED, where):
                trial = step_from_json(row.spec).item
                assert isinstance(trial, Trial)
                latest.append(Answered(trial, json.loads(row.result), row.rt_ms is None))
        return latest[length - stop : length - first][::-1]

    return History(length, read)
