"""The recorded movements of a participant's pointer, for the replay."""

import json
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, select

from server.storage.schema import events

MAX_EVENTS = 200
"""A trial's replay shows this many parts of a trail at most. The export has them all."""


def trail(connection: Connection, step: Row[Any], logged: Sequence[Any]) -> list[dict[str, Any]]:
    """The parts of a trial's trail, timed from its first showing. Each was checked on arrival."""
    shown = next((event.client_ms for event in logged if event.kind == "show"), None)
    if shown is None:
        return []
    theirs = select(events.c.payload, events.c.client_ms).where(
        events.c.participant_id == step.participant_id,
        events.c.position == step.position,
        events.c.kind == "trail",
    )
    parts = []
    for payload, client_ms in connection.execute(theirs.order_by(events.c.id).limit(MAX_EVENTS)):
        part = json.loads(payload)
        points = [[max(round(client_ms - shown + ms), 0), *rest] for ms, *rest in part["points"]]
        parts.append({**part, "points": points})
    return parts
