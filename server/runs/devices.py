"""Each participant's kind of device, and the timed exposures that it showed for too long."""

import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, select

from server.storage.schema import events, participants, steps

CLASSES = ("desktop", "tablet", "phone")
POINTERS = ("mouse", "touch", "pen")
OVERRUN_MS = 20
"""An exposure ends in the nearest frame, which is up to 17 ms late on a display of 30 Hz."""
OVERRUN_SHARE = 0.1


class Exposure(NamedTuple):
    trial: int
    planned: float
    measured: float


def devices(connection: Connection, chosen: ColumnElement[bool]) -> dict[int, dict[str, Any]]:
    """The columns `device_class`, `input_type`, `forced_colours` and `darkened`, by participant id."""
    said: dict[int, list[dict[str, Any]]] = defaultdict(list)
    query = select(*events.c["participant_id", "payload"]).join(participants)
    for who, payload in connection.execute(query.where(chosen, events.c.kind == "device")):
        said[who].append(json.loads(payload))
    return {who: _columns(payloads) for who, payloads in said.items()}


def _columns(payloads: list[dict[str, Any]]) -> dict[str, Any]:
    def met(key: str, *known: str) -> str | None:
        """A browser may send anything, so only known words get through."""
        return ";".join(word for word in known if any(one.get(key) == word for one in payloads)) or None

    looked = [one["darkened"] is True for one in payloads if "darkened" in one]
    return {
        "device_class": met("device_class", *CLASSES),
        "input_type": met("input_type", *POINTERS) or met("input_type", "keyboard"),
        "forced_colours": any(one.get("forced_colours") is True for one in payloads),
        "darkened": any(looked) if looked else None,
    }


def overruns(
    connection: Connection, chosen: ColumnElement[bool]
) -> Iterator[tuple[int, list[Exposure], int]]:
    """Yield a participant's id, their exposures that overran, and their number of timed exposures."""
    # Answers are compact JSON, in which a quote that someone typed is escaped and cannot match.
    limited = steps.c.answer.contains('"exposure_ms":') & ~steps.c.answer.contains('"exposure_ms":null')
    query = (
        select(*steps.c["participant_id", "trial", "spec", "answer"])
        .join(participants)
        .where(chosen, limited, steps.c.trial.is_not(None), ~steps.c.practice)
        .order_by(steps.c.participant_id, steps.c.position)
    )
    rows = connection.execute(query, execution_options={"yield_per": 2000})
    for who, theirs in groupby(rows, lambda row: row.participant_id):
        shown = [one for one in map(_exposure, theirs) if one]
        over = [
            one for one in shown if one.measured - one.planned > max(OVERRUN_MS, OVERRUN_SHARE * one.planned)
        ]
        if over:
            yield who, over, len(shown)


def _exposure(row: Any) -> Exposure | None:
    planned = json.loads(row.spec)["item"].get("exposure_ms")
    measured = json.loads(row.answer).get("shown", {}).get("exposure_ms")
    return None if planned is None or measured is None else Exposure(row.trial, planned, measured)
