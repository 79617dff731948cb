"""A trial's events as the moments of its replay: when each happened, its words, and what it changed.

The state of a replay has the widget's `value`, the `pictures` on screen, and the `sliders` among the
questions. Only an answer is checked on arrival, so the payload of any other event may hold anything.
"""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from experiments.core.errors import AnswerError
from experiments.core.questions import position
from experiments.core.widget import Widget
from server.runs.messages import PAGE_EVENTS

State = dict[str, Any]

_LONGEST = 300
_SAID = {
    "load": "Page loaded",
    "blur": "Window lost the focus",
    "focus": "Window regained the focus",
    "hidden": "Tab hidden",
    "visible": "Tab visible again",
    "resize": "Window resized",
    "device": "The device or the kind of input was noted",
    "image_error": "A picture failed to load",
    "wait": "Waiting for the network",
    "resume": "The clock runs",
    "leave": "Page closed or reloaded",
    "late_input": "A press just after the time ran out, ignored",
    "feedback": "Feedback",
    "timeout": "Time ran out",
    "animation": "The frames' times were logged",
    "refused": "The server refused an event",
    "answer_ignored": "A later answer, ignored",
}


def initial(widget: Widget, public: dict[str, Any]) -> State:
    """Return the state before any input. `public` is the trial as the browser had it."""
    return _showing(widget, public, widget.replay_start()) | _sliders(widget, [])


def moments(widget: Widget, public: dict[str, Any], logged: Sequence[Any]) -> Iterator[dict[str, Any]]:
    """Yield each event's time `ms`, its `text`, the pointer's place `at`, and the state that it changed.

    Times count from the first showing, and never run backwards, whatever the browser's clock did.
    """
    first = next((n for n, event in enumerate(logged) if event.kind == "show"), 0)
    ms, state, answered = 0.0, State(), False
    for n, event in enumerate(logged):
        payload = json.loads(event.payload)
        if n > first:
            ms = max(ms, event.client_ms - logged[first].client_ms)
        try:
            text, change = _read(event.kind, payload, widget, public, state)
        except (AnswerError, LookupError, TypeError, ValueError):
            text, change = f"An unreadable {event.kind} event", {}
        if answered:  # a stale tab's clicks change nothing
            change = {}
        answered = answered or event.kind == "answer"
        state.update(change)
        moment = {"ms": round(ms), "text": text, **change}
        if payload.get("trusted") is False:
            moment["text"] += ", by a script"
        if _is_place(payload.get("at")):
            moment["at"] = payload["at"]
        yield moment


def _is_place(at: Any) -> bool:
    return isinstance(at, list) and len(at) == 2 and all(type(n) in (int, float) and abs(n) < 100 for n in at)


def _read(
    kind: str, payload: dict[str, Any], widget: Widget, public: dict[str, Any], state: State
) -> tuple[str, State]:
    """Return an event in words, and what it changed on the screen."""
    if kind == "show" and payload.get("restored") is True:
        return "Shown again, with what had been entered", {}
    if kind == "show":  # in another tab the widget starts afresh
        return "Shown again" if state else "Shown", initial(widget, public)
    if kind == "answer" and payload.get("timed_out"):
        return _SAID["timeout"], {}
    if kind == "answer" and payload.get("page_failed"):
        return "Skipped, as the page had failed", {"failed": True}
    if kind == "answer":
        text, value = widget.replay_answer(payload.get("value"))
        return text, _showing(widget, public, value) | _sliders(widget, payload.get("fields", []))
    if kind in widget.events:
        text, value = widget.replay_event(kind, payload, state.get("value", widget.replay_start()))
        return text, _showing(widget, public, value)
    if kind in PAGE_EVENTS:
        return _page_event(kind, payload), {"failed": True} if payload.get("told") is True else {}
    if kind in ("field", "paste"):
        return _read_field(kind, payload, widget, state.get("sliders", {}))
    return _SAID[kind], {}


def _read_field(kind: str, payload: dict[str, Any], widget: Widget, sliders: State) -> tuple[str, State]:
    index = position(payload["index"], len(widget.questions))
    question, number = widget.questions[index], index + 1
    if payload.get("cleared") is True:
        return f"Cleared question {number}", {"sliders": {**sliders, str(index): None}}
    if question.type == "slider":
        value = question.slider.decode(payload["value"])
        began = f", which started at {question.slider.decode(payload['start']):g}" if question.start else ""
        return f"Question {number}{began}: slider to {value:g}", {"sliders": {**sliders, str(index): value}}
    if "length" not in payload:
        return f"Answered question {number}", {}
    length = position(payload["length"], 10**9)
    return f"{'Pasted' if kind == 'paste' else 'Typed'} in question {number} (length {length:,})", {}


def _page_event(kind: str, payload: dict[str, Any]) -> str:
    """Return in words an event that a researcher's own page sent."""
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


def _showing(widget: Widget, public: dict[str, Any], value: Any) -> State:
    own = widget.replay_pictures(public["response"], value)
    return {"value": value, "pictures": [*public["images"], *own]}


def _sliders(widget: Widget, fields: list[Any]) -> State:
    """Return where an answer's fields leave the handles of the slider questions, if there are any."""
    places = [n for n, question in enumerate(widget.questions) if question.type == "slider"]
    sent = {str(n): fields[n] for n in places if n < len(fields)}
    values = {n: one["value"] if isinstance(one, dict) else one for n, one in sent.items()}
    return {"sliders": values} if places else {}
