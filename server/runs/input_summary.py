"""What is recorded of the device, pointer and keys: checking it on arrival, and finding signs of bots.

The browser computes the summaries, in static/player/input_summary/.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError
from sqlalchemy import ColumnElement, Connection, select

from experiments.core.columns import INPUT
from experiments.study.studyfile import Procedure
from server.errors import Refusal
from server.runs.messages import Count, Event, Message, parse
from server.storage.schema import events, participants

MIN_JUMPS = 3
MIN_REPEATS = 4
SHARE = 0.5
"""The share of a run's pointer movements that must look scripted. A person makes a few by chance."""

Pixel = Annotated[int, Field(ge=-1_000_000, le=1_000_000)]
Milliseconds = Annotated[int, Field(ge=0, le=10**10)]
Box = Annotated[list[Pixel], Field(min_length=4, max_length=4)]


class Summary(Message):
    """The columns of `INPUT`. None can hold text, so no page can store a key here."""

    pointer_type: Literal["mouse", "touch", "pen", "virtual"] | None = None
    pointer_moves: Count = 0
    pointer_path_px: Count = 0
    presses: Count = 0
    press_ms: Milliseconds | None = None
    press_x: Pixel | None = None
    press_y: Pixel | None = None
    reaches: Count = 0
    reaches_jumped: Count = 0
    reaches_repeated: Count = 0
    key_presses: Count = 0
    key_gap_ms: Milliseconds | None = None
    key_hold_ms: Milliseconds | None = None
    chars_keyed: Count = 0
    chars_unkeyed: Count = 0
    chars_too_fast: Count = 0


class Trail(Message):
    """Part of a trial's pointer trail, in CSS pixels from the window's top left corner."""

    window: Annotated[list[Pixel], Field(min_length=2, max_length=2)]
    pictures: list[Box]
    controls: list[Box]
    points: Annotated[list[Box], Field(min_length=1)]
    """Milliseconds after the event's time, x, y, and 1 while pressed."""


_UNSENT = {column.name: Summary.model_fields[column.name].default for column in INPUT}
_SIGNS = ('"reaches_jumped":', '"reaches_repeated":', '"chars_too_fast":')


def admit(event: Event, procedure: Procedure) -> None:
    """Check an event's input summary or pointer trail against what the version's consent allows.

    A summary that is not allowed, or is malformed, is removed from the payload, so that the answer is still
    stored.
    """
    kind, privacy = event.kind, procedure.privacy
    if (kind == "trail" and not privacy.pointer_trails) or (
        kind == "device" and not procedure.screen.record_device
    ):
        raise Refusal(400, "not_recorded", f"This study does not record {kind} events.", seq=event.seq)
    if kind == "trail":
        parse(Trail, event.payload, seq=event.seq)
    elif kind == "answer" and "input" in event.payload and not _keepable(event.payload["input"], procedure):
        del event.payload["input"]


def _keepable(summary: Any, procedure: Procedure) -> bool:
    try:
        Summary.model_validate(summary)
    except ValidationError:
        return False
    return procedure.privacy.input_summary


def columns_of(answer: dict[str, Any]) -> dict[str, Any]:
    """A stored answer's summary, with the zeros that the page left out. Empty if none was recorded."""
    return {**_UNSENT, **answer["input"]} if "input" in answer else {}


def devices(connection: Connection, chosen: ColumnElement[bool]) -> dict[int, dict[str, Any]]:
    """The columns `device_class`, `input_type`, `forced_colours` and `darkened`, by participant id."""
    said: dict[int, list[dict[str, Any]]] = defaultdict(list)
    query = select(*events.c["participant_id", "payload"]).join(participants)
    for who, payload in connection.execute(query.where(chosen, events.c.kind == "device")):
        said[who].append(json.loads(payload))
    return {who: _device_columns(payloads) for who, payloads in said.items()}


def _device_columns(payloads: list[dict[str, Any]]) -> dict[str, Any]:
    def met(key: str, *known: str) -> str | None:
        """A browser may send anything, so only known words get through."""
        return ";".join(word for word in known if any(one.get(key) == word for one in payloads)) or None

    looked = [one["darkened"] is True for one in payloads if "darkened" in one]
    return {
        "device_class": met("device_class", "desktop", "tablet", "phone"),
        "input_type": met("input_type", "mouse", "touch", "pen") or met("input_type", "keyboard"),
        "forced_colours": any(one.get("forced_colours") is True for one in payloads),
        "darkened": any(looked) if looked else None,
    }


def signs(rows: Sequence[Any]) -> Iterator[tuple[str, str, list[int]]]:
    """Yield each flag that a run's answers raise: its name, the evidence, and the trials."""
    # Most runs have none, and are not parsed.
    if not any(sign in row.answer for row in rows for sign in _SIGNS):
        return
    made = {row.trial: summary for row in rows if (summary := columns_of(json.loads(row.answer)))}

    def total(column: str) -> tuple[int, list[int]]:
        counts = {trial: summary[column] for trial, summary in made.items() if summary[column]}
        return sum(counts.values()), list(counts)

    reaches, _ = total("reaches")
    for name, column, least, seen in (
        ("pointer_jumps", "reaches_jumped", MIN_JUMPS, "it got there without moving"),
        ("repeated_positions", "reaches_repeated", MIN_REPEATS, "it hit exactly an earlier point"),
    ):
        count, trials = total(column)
        if count >= max(least, SHARE * reaches):
            evidence = f"{count:,} of {reaches:,} times that the mouse clicked somewhere else, {seen}"
            yield name, evidence, trials
    count, trials = total("chars_too_fast")
    if count:
        yield "fast_text", f"{count:,} characters appeared faster than typing or speech", trials
