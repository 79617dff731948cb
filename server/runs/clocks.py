"""Keeping time limits by when events happened in the browser, and not by when they reached the server."""

from functools import cached_property
from types import SimpleNamespace
from typing import Any

from sqlalchemy import Connection, bindparam, func, select

from server.runs.messages import Event, Sync
from server.runs.open_runs import OpenRuns
from server.storage.schema import events, now_ms

GRACE_MS = 15_000
"""How far the browser's countdown may run behind the server's, as it does after a reply that stalled."""
EARLY_MS = 3_000
"""How far the browser's countdown may run ahead of the server's."""
STARTED_MS = now_ms()
"""When this server process started."""
COMPARED_EVENTS = 2000
"""The offset between the two clocks is estimated from this many of a page's latest events."""

_QUICKEST = select(func.min(events.c.server_ms - events.c.client_ms)).where(
    events.c.participant_id == bindparam("who"),
    events.c.page == bindparam("page"),
    events.c.seq > bindparam("after"),
)
_ON_AND_OFF = (
    select(events.c.kind, events.c.client_ms, events.c.server_ms)
    .where(events.c.participant_id == bindparam("who"), events.c.position == bindparam("at"))
    .where(
        (events.c.kind == "show")
        | (events.c.kind.in_(("wait", "leave")) & events.c.payload.contains('"offline":true'))
    )
    .order_by(events.c.id)
)
_LEFT = select(events.c.id).where(
    events.c.participant_id == bindparam("who"), events.c.page == bindparam("page"), events.c.kind == "leave"
)


class PageTime:
    """Turns the times of one page's events into the server's. The browser's clock may be set to anything."""

    def __init__(self, held: OpenRuns, who: int, message: Sync, stored: int, now: int) -> None:
        self._held, self._who, self._message, self._stored, self._now = held, who, message, stored, now

    def of(self, event: Event) -> int:
        return max(round(event.time + self._difference), 1)

    @cached_property
    def _difference(self) -> float:
        """Estimate the clock offset. Each message shows the offset plus its delay, so take the least."""
        message = self._message
        latest = self._now - max(message.sent, *(event.time for event in message.events))
        page = {"who": self._who, "page": message.page, "after": self._stored - COMPARED_EVENTS}
        earlier = self._held.flush().scalar(_QUICKEST, page)
        return latest if earlier is None else min(latest, earlier)


class PartClock:
    """The clock of a timed part, which is kept in the run's `deadline_ms`.

    While the clock runs, that is the time at which it ends. While it is stopped, it is the milliseconds left,
    negated.
    """

    def __init__(self, run: SimpleNamespace) -> None:
        self._run = run

    @property
    def is_set(self) -> bool:
        return self._run.deadline_ms is not None

    @property
    def stopped(self) -> bool:
        return self.is_set and self._run.deadline_ms < 0

    def left(self, at: int) -> int:
        return int(-self._run.deadline_ms if self.stopped else self._run.deadline_ms - at)

    def overdue(self, at: int) -> bool:
        return self.is_set and self.left(at) < -GRACE_MS

    def set(self, seconds: float) -> None:
        """Set the time allowed, and leave the clock stopped."""
        self._run.deadline_ms = -max(round(seconds * 1000), 1)

    def clear(self) -> None:
        self._run.deadline_ms = None

    def start(self, at: int) -> None:
        self._run.deadline_ms = at + self.left(at)

    def stop(self, at: int) -> None:
        if (left := self.left(at)) > 0:
            self._run.deadline_ms = -left


def lost_in_restart(held: OpenRuns, run: SimpleNamespace) -> bool:
    """Whether the run's page was open when the server stopped, and has not been heard from since."""
    return run.seen_ms < STARTED_MS and not held.flush().scalar(_LEFT, {"who": run.id, "page": run.page})


def begun(connection: Connection, who: int, position: int, now: int) -> dict[str, float] | None:
    """When a trial's own limit began, by the browser's clock, and at least how long ago by the server's.

    The time from losing the connection until the trial is shown again is left out. During that time the
    result has only `used_ms`.
    """
    used: float | None = None
    shown: Any = None
    for event in connection.execute(_ON_AND_OFF, {"who": who, "at": position}):
        if event.kind == "show":
            shown = shown or event
        elif shown:
            used, shown = (used or 0) + max(event.client_ms - shown.client_ms, 0), None
    if shown:
        return {"at": shown.client_ms - (used or 0), "ago_ms": now - shown.server_ms + (used or 0)}
    return None if used is None else {"used_ms": used}
