"""The runs that one transaction updates. They are read in one statement and written in a few."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from types import SimpleNamespace
from typing import Any

from sqlalchemy import Connection, and_, bindparam, select

from server.runs.planning import ADD_STEPS, Planner
from server.runs.scoring.answer_keys import LAST_RESCORING
from server.storage.prepared import Prepared
from server.storage.schema import events, participants, steps

_CHANGING = (
    "status", "position", "steps", "trials", "block", "block_answers", "events", "page", "seq", "deadline_ms",
    "calibration", "seen_ms", "ended_ms",
)  # fmt: skip
_RUN = ("id", "pseudonym", "study_id", "version_id", "kind", "cell", "seed", "recruiter", "code", *_CHANGING)
CURRENT_STEP = and_(steps.c.participant_id == participants.c.id, steps.c.position == participants.c.position)
_AT = (steps.c.participant_id == bindparam("who"), steps.c.position == bindparam("at"))
_SPECS = Prepared(
    select(steps.c.position, steps.c.spec).where(
        steps.c.participant_id == bindparam("who"),
        steps.c.position.between(bindparam("first"), bindparam("last")),
    )
)
_SAVE_STEP = Prepared(steps.update().where(*_AT).values(viewings=steps.c.viewings + bindparam("shown")))
_SAVE_RUN = Prepared(participants.update().where(participants.c.id == bindparam("who")))
_ADD_EVENTS = Prepared(events.insert().inline())


@cache
def _runs(count: int) -> Prepared:
    return Prepared(
        select(
            steps.c.position.label("at"),
            steps.c.spec,
            *(participants.c[name] for name in _RUN),
            LAST_RESCORING,
        )
        .select_from(participants.outerjoin(steps, CURRENT_STEP))
        .where(participants.c.pseudonym.in_([bindparam(f"p{n}") for n in range(count)]))
        .order_by(participants.c.id)  # every instance locks in this order, so none can deadlock another
        .with_for_update(key_share=True, of=participants)
    )


class OpenRuns:
    """Locks some runs, and buffers the changes to them until `flush`."""

    def __init__(self, connection: Connection, pseudonyms: Sequence[str]) -> None:
        self.connection = connection
        self.runs: dict[str, SimpleNamespace] = {}
        self._specs: dict[tuple[int, int], str] = {}
        self._planned: list[dict[str, Any]] = []
        self._held: dict[tuple[Prepared, tuple[str, ...]], list[dict[str, Any]]] = defaultdict(list)
        count = 1 << (len(pseudonyms) - 1).bit_length()  # a few sizes of statement serve every group
        wanted = {f"p{n}": pseudonyms[n % len(pseudonyms)] for n in range(count)}
        for position, spec, *values in _runs(count).rows(connection, wanted):
            run = SimpleNamespace(**dict(zip((*_RUN, "rescoring"), values, strict=True)))
            self.runs[run.pseudonym] = run
            # After a wait for the lock, PostgreSQL gives the run as it is now, but no step with it.
            if spec is not None:
                self._specs[run.id, position] = spec

    def specs(self, who: int, first: int, last: int) -> Iterator[tuple[int, str]]:
        """Yield the position and the JSON of each planned step in a range, including buffered ones."""
        positions = range(first, last + 1)
        if not all((who, position) in self._specs for position in positions):
            found = _SPECS.rows(self.connection, {"who": who, "first": first, "last": last})
            self._specs.update({(who, position): spec for position, spec in found})
        return ((position, self._specs[who, position]) for position in positions)

    def add_steps(self, run: SimpleNamespace, planner: Planner) -> None:
        for row in planner.rows(run.id, run.steps, run.trials):
            self._planned.append(row)
            self._specs[run.id, row["position"]] = row["spec"]
            run.steps, run.trials = row["position"], row["trial"] or run.trials

    def add_event(self, row: dict[str, Any]) -> None:
        self._hold(_ADD_EVENTS, row)

    def save_step(self, who: int, position: int, showings: int, values: dict[str, Any]) -> None:
        self._hold(_SAVE_STEP, {"who": who, "at": position, "shown": showings, **values})

    def save_run(self, run: SimpleNamespace) -> None:
        self._hold(_SAVE_RUN, {"who": run.id, **{name: getattr(run, name) for name in _CHANGING}})

    def flush(self) -> Connection:
        """Write the buffered changes, and return the connection, whose reads now see them."""
        if self._planned:  # first, as one of them may have been answered already
            ADD_STEPS.write(self.connection, self._planned)
            self._planned = []
        for (statement, _), rows in self._held.items():
            statement.write(self.connection, rows)
        self._held.clear()
        return self.connection

    def _hold(self, statement: Prepared, row: dict[str, Any]) -> None:
        self._held[statement, tuple(row)].append(row)
