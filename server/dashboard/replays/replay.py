"""A participant's trials, each with the moments that replay it.

A browser may send anything as the payload of an event other than an answer, so nothing here trusts one.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, func, select

from experiments.core.errors import AnswerError
from experiments.core.questions import position, positions
from experiments.core.trial import Trial
from experiments.responses.adjust.widget import Adjust, shown_after
from experiments.responses.choice.widget import Choice
from experiments.responses.order.widget import Order
from experiments.responses.pick.widget import Pick
from experiments.study.flow import step_from_json
from server.dashboard.replays import marks, page_events
from server.dashboard.replays.animation_replay import reel
from server.dashboard.replays.trails import trail
from server.export.masking import Masker
from server.runs.input_summary import columns_of
from server.runs.messages import PAGE_EVENTS
from server.storage.schema import events, steps
from server.storage.versions import Version

MAX_MOMENTS = 500
"""A trial's replay has this many events at most, and its answer."""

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


@dataclass(frozen=True)
class Replay:
    number: int
    experiment: str
    trial: Trial
    public: dict[str, Any]
    """The trial as the browser had it."""
    rt_ms: float | None
    viewings: int
    late: bool
    result: dict[str, Any] | None
    feedback: str
    """What the participant was told after the answer, if anything."""
    said: list[tuple[str, Any]]
    """Each question, and its answer as the participant read or typed it."""
    moments: list[dict[str, Any]]
    """`ms` and `text`, `at` for a pointer, and what changed, such as `frame`, `panels` or `marks`."""
    left_out: int
    reel: dict[str, Any] | None
    timed_out: bool
    made: dict[str, Any]
    """The summary of how the answer was made."""
    trail: list[dict[str, Any]]

    @property
    def page_failed(self) -> bool:
        return any(moment.get("failed") for moment in self.moments)

    @property
    def frames(self) -> list[list[str]]:
        """The pictures on screen at each frame. An adjustment's own stand to the right of the trial's."""
        own = self.public["response"]["frames"] if isinstance(self.trial.response, Adjust) else [[]]
        return [[*self.public["images"], *frame] for frame in own]

    @property
    def initial(self) -> dict[str, Any]:
        return _fresh(self.trial) | _sliders(self.trial, [])

    @property
    def final(self) -> dict[str, Any]:
        return {key: one for state in (self.initial, *self.moments) for key, one in state.items()}


def _reached(who: Row[Any]) -> tuple[Any, ...]:
    return steps.c.participant_id == who.id, steps.c.trial.is_not(None), steps.c.position <= who.position


def count(connection: Connection, who: Row[Any]) -> int:
    """The trials answered, passed over by a time limit, or on screen."""
    return connection.scalar(select(func.count()).where(*_reached(who))) or 0


def replays(
    connection: Connection, version: Version, who: Row[Any], shown: slice, masker: Masker
) -> list[Replay]:
    query = select(steps).where(*_reached(who)).order_by(steps.c.position).slice(shown.start, shown.stop)
    rows = connection.execute(query).all()
    logged = _events(connection, who.id, [row.position for row in rows])
    return [_replay(connection, version, row, logged[row.position], masker) for row in rows]


def _events(connection: Connection, participant_id: int, wanted: list[int]) -> dict[int, list[Row[Any]]]:
    place = func.row_number().over(partition_by=events.c.position, order_by=events.c.id)
    total = func.count().over(partition_by=events.c.position)
    numbered = (
        select(events, place.label("place"), total.label("total"))
        .where(events.c.participant_id == participant_id, events.c.position.in_(wanted))
        .where(events.c.kind != "trail")
        .subquery()
    )
    kept = select(numbered).where((numbered.c.place <= MAX_MOMENTS) | (numbered.c.kind == "answer"))
    found = defaultdict(list)
    for event in connection.execute(kept.order_by(numbered.c.id)):
        found[event.position].append(event)
    return found


def _replay(
    connection: Connection, version: Version, row: Row[Any], logged: list[Row[Any]], masker: Masker
) -> Replay:
    trial = step_from_json(row.spec).item
    assert isinstance(trial, Trial)
    public = version.shown(row.block, trial)
    sent, result, said = json.loads(row.answer or "{}"), None, []
    if row.result:
        result = masker.scored(connection, row, json.loads(row.result))
        fields = json.loads(masker.answer(row.participant_id, row.answer)).get("fields", [])
        for question, given in zip(trial.response.questions, fields, strict=False):  # a miss has none
            said += question.said(given) if given is not None or not question.show_if else []
    logged_here = [page_events.masked(event, masker) for event in logged]
    told = list(_with_copies(public, moments(trial, public["response"], logged_here), logged))
    return Replay(
        number=row.trial,
        experiment=version.study.experiments[row.block].name,
        trial=trial,
        public=public,
        rt_ms=row.rt_ms,
        viewings=row.viewings,
        late=bool(row.late),
        result=result,
        feedback=masker.scored(connection, row, json.loads(row.feedback))["text"] if row.feedback else "",
        said=said,
        moments=told,
        left_out=logged[0].total - len(logged) if logged else 0,
        reel=reel(public, logged, told),
        made={k: v for k, v in columns_of(sent).items() if v is not None},
        trail=trail(connection, row, logged) if version.study.procedure.privacy.pointer_trails else [],
        timed_out=result is not None and row.rt_ms is None and not sent.get("page_failed"),
    )


def moments(trial: Trial, widget: dict[str, Any], logged: Sequence[Any]) -> Iterator[dict[str, Any]]:
    """Times count from the first showing, and never run backwards, whatever the browser's clock did."""
    first = next((n for n, event in enumerate(logged) if event.kind == "show"), 0)
    ms, state, answered = 0.0, dict[str, Any](), False
    for n, event in enumerate(logged):
        payload = json.loads(event.payload)
        if n > first:
            ms = max(ms, event.client_ms - logged[first].client_ms)
        try:
            text, change = _read(event.kind, payload, trial, widget, state)
        except (AnswerError, KeyError, TypeError, ValueError):
            text, change = f"An unreadable {event.kind} event", {}
        if answered:  # a stale tab's clicks change nothing
            change = {}
        answered = answered or event.kind == "answer"
        state.update(change)
        moment = {"ms": round(ms), "text": text, **change}
        if payload.get("trusted") is False:
            moment["text"] += ", by a script"
        at = payload.get("at")
        if (
            isinstance(at, list)
            and len(at) == 2
            and all(type(n) in (int, float) and abs(n) < 100 for n in at)
        ):
            moment["at"] = at
        yield moment


def _with_copies(
    public: dict[str, Any], told: Iterator[dict[str, Any]], logged: Sequence[Any]
) -> Iterator[dict[str, Any]]:
    """Add `pictures` to the moments of an adjustment whose frames look different on a later visit."""
    widget, path = public["response"], list[int]()
    for moment, event in zip(told, logged, strict=True):
        if "copies" in widget and "frame" in moment:
            if event.kind == "answer":
                path = [
                    position(frame, len(widget["frames"])) for frame in json.loads(event.payload)["value"]
                ]
            elif event.kind == "show":
                path = [moment["frame"]]
            elif path[-1:] != [moment["frame"]]:
                path.append(moment["frame"])
            moment["pictures"] = [*public["images"], *shown_after(widget, path)]
        yield moment


def _read(
    kind: str, payload: dict[str, Any], trial: Trial, widget: dict[str, Any], state: dict[str, Any]
) -> tuple[str, dict[str, Any]]:
    """An event in words, and what it changed on the screen."""
    response = trial.response
    if kind == "show" and payload.get("restored") is True:
        return "Shown again, with what had been entered", {}
    if kind == "show":  # in another tab the widget starts afresh
        return "Shown again" if state else "Shown", _fresh(trial) | _sliders(trial, [])
    if kind == "answer" and payload.get("timed_out"):
        return _SAID["timeout"], {}
    if kind == "answer" and payload.get("page_failed"):
        return "Skipped, as the page had failed", {"failed": True}
    if kind in PAGE_EVENTS:
        return page_events.said(kind, payload), {"failed": True} if payload.get("told") is True else {}
    if kind == "choose" and isinstance(response, Choice):
        option = position(payload["option"], len(response.options))
        return f"Chose {widget['options'][option]['label']}", {"choice": option}
    if kind == "answer":
        text, change = _answer(payload.get("value"), trial, widget)
        return text, change | _sliders(trial, payload.get("fields", []))
    if kind == "adjust" and isinstance(response, Adjust):
        frame = position(payload["frame"], len(response.frames))
        return f"{'Could not go past' if payload.get('by') == 0 else 'To'} frame {frame + 1}", {
            "frame": frame
        }
    if kind == "toggle" and isinstance(response, Pick):
        panel, on = position(payload["panel"] - 1, len(response.panels)) + 1, bool(payload["on"])
        others = [n for n in state.get("panels", []) if n != panel and (response.multiple or not on)]
        return f"Panel {panel} {'on' if on else 'off'}", {"panels": sorted(others + [panel] * on)}
    if kind == "move" and isinstance(response, Order):
        order = positions(payload["order"], len(response.items))
        return "Reordered", {"order": order} if len(order) == len(response.items) else {}
    if kind in marks.EVENTS and isinstance(response, marks.Marking):
        text, made = marks.after(kind, payload, response, state.get("marks", marks.at_first(response)))
        return text, {"marks": made}
    if kind in ("field", "paste"):
        index = position(payload["index"], len(response.questions))
        if payload.get("cleared") is True:
            return f"Cleared question {index + 1}", {
                "sliders": {**state.get("sliders", {}), str(index): None}
            }
        if (question := response.questions[index]).type == "slider":
            value = question.slider.decode(payload["value"])
            began = (
                f", which started at {question.slider.decode(payload['start']):g}" if question.start else ""
            )
            return f"Question {index + 1}{began}: slider to {value:g}", {
                "sliders": {**state.get("sliders", {}), str(index): value}
            }
        if "length" not in payload:
            return f"Answered question {index + 1}", {}
        length = position(payload["length"], 10**9)
        return f"{'Pasted' if kind == 'paste' else 'Typed'} in question {index + 1} (length {length:,})", {}
    return _SAID[kind], {}


def _sliders(trial: Trial, fields: list[Any]) -> dict[str, Any]:
    """Where an answer's fields leave the handles of the trial's slider questions, if it has any."""
    places = [n for n, question in enumerate(trial.response.questions) if question.type == "slider"]
    sent = {str(n): fields[n] for n in places if n < len(fields)}
    values = {n: one["value"] if isinstance(one, dict) else one for n, one in sent.items()}
    return {"sliders": values} if places else {}


def _fresh(trial: Trial) -> dict[str, Any]:
    response = trial.response
    if isinstance(response, Adjust):
        return {"frame": response.start}
    if isinstance(response, marks.Marking):
        return {"marks": marks.at_first(response)}
    return {"order": list(range(len(response.items)))} if isinstance(response, Order) else {"panels": []}


def _answer(value: Any, trial: Trial, widget: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The widget checked `value` before it was stored."""
    response = trial.response
    if isinstance(response, Adjust):
        return f"Submitted frame {value[-1] + 1}", {"frame": value[-1]}
    if isinstance(response, Pick):
        return f"Submitted panel {', '.join(map(str, sorted(value)))}", {"panels": sorted(value)}
    if isinstance(response, marks.Marking):
        return "Submitted", {"marks": value}
    if isinstance(response, Choice):
        return f"{'Submitted' if response.questions else 'Chose'} {widget['options'][value]['label']}", {
            "choice": value
        }
    return "Submitted", {"order": value} if isinstance(response, Order) else {}
