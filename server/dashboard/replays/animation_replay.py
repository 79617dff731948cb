"""When each frame of a trial's animation was on screen, for its replay."""

import json
from collections.abc import Sequence
from itertools import count
from typing import Any

MAX_CHANGES = 2000
"""A longer replay stays on the frame that it has reached."""


def reel(public: dict[str, Any], logged: Sequence[Any], moments: Sequence[Any]) -> dict[str, Any] | None:
    """Return the pictures of each of the `frames`, and the `changes`, each a time and the frame then shown.

    The times are those that the browser measured, and the plan's where it logged none.
    """
    if not (plan := public.get("animation")):
        return None
    showings: list[tuple[float, list[float]]] = []
    for event, moment in zip(logged, moments, strict=True):
        if event.kind == "show":
            showings.append((moment["ms"], []))
        elif event.kind == "animation" and showings:
            showings[-1][1].extend(_times(event.payload))
    changes: list[tuple[int, int]] = []
    length, planned = len(plan["frames"]), plan["frame_ms"]
    for place, (ms, measured) in enumerate(showings, 1):
        end = showings[place][0] if place < len(showings) else moments[-1]["ms"]
        end = min(end, ms + (public["exposure_ms"] or end))
        for n in count() if plan["loop"] else range(length):
            if ms > end or len(changes) == MAX_CHANGES:
                break
            changes.append((round(ms), n % length))
            ms += measured[n] if n < len(measured) else planned[n % length % len(planned)]
    still = public["images"][: -len(plan["frames"][0])]
    return {"frames": [[*still, *frame] for frame in plan["frames"]], "changes": changes}


def _times(payload: str) -> list[float]:
    """Return the frame durations that an event logged, or none if they are malformed."""
    sent = json.loads(payload).get("ms")
    sound = isinstance(sent, list) and all(type(ms) in (int, float) and 0 < ms < 1e9 for ms in sent)
    return sent if sound else []
