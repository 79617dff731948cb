"""The events that a researcher's own page sent, in words for the replay."""

import json
from types import SimpleNamespace
from typing import Any

from sqlalchemy import Row

from server.export.masking import TYPED, Masker

_LONGEST = 300


def masked(event: Row[Any], masker: Masker) -> Any:
    """Return the event without any recruiter's id that the participant typed."""
    if event.kind not in TYPED:
        return event
    return SimpleNamespace(
        **{**event._asdict(), "payload": masker.answer(event.participant_id, event.payload)}
    )


def said(kind: str, payload: dict[str, Any]) -> str:
    if kind == "page_error":
        return f"{'The page failed: ' if payload.get('told') else ''}{payload['message']}"
    data = payload.get("data")
    if "left_out" in payload:
        details = f"({payload['left_out']} characters, too large or too deeply nested to keep)"
    elif isinstance(data, dict):
        details = ", ".join(f"{name} = {_text(value)}" for name, value in data.items())
    else:
        details = "" if data is None else _text(data)
    what = payload["name"] if kind == "page_event" else "Answered" if kind == "page_answer" else "Provenance"
    if len(details) > _LONGEST:
        details = f"{details[:_LONGEST]}…"
    return f"{what}: {details}" if details else str(what)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
