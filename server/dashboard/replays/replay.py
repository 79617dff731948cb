"""The replay of a participant's trials, and the `replay.html` and `replay.js` that a response may add."""

import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from flask import Blueprint, Response, send_from_directory, url_for
from sqlalchemy import Connection, Row, Select, case, func, select

from experiments import responses
from experiments.core.trial import Trial
from experiments.core.widget import Widget
from experiments.study.flow import step_from_json
from server.dashboard.replays.animation_replay import reel
from server.dashboard.replays.moments import initial, moments
from server.export.masking import TYPED, Masker
from server.runs.input_summary import columns_of
from server.storage.schema import events, steps
from server.storage.versions import Version

MAX_MOMENTS = 500
"""A trial's replay has this many events at most, and its answer."""
MAX_TRAIL_PARTS = 200
"""A trial's replay shows this many parts of the pointer's trail at most. The export has them all."""

_FOLDER = Path(responses.__file__).parent
_NAMES = {widget.kind: name for name, widget in responses.widgets().items()}

routes = Blueprint("responses", __name__, template_folder=_FOLDER)


class Replay:
    """Everything that the dashboard shows of one trial, from its stored `step` and its `logged` events."""

    def __init__(
        self, connection: Connection, version: Version, step: Row[Any], logged: list[Any], masker: Masker
    ) -> None:
        trial = step_from_json(step.spec).item
        assert isinstance(trial, Trial)
        self.step, self.trial, self.experiment = step, trial, version.study.experiments[step.block].name
        self.public = version.shown(step.block, trial)
        """The trial as the browser had it."""
        self.result = step.result and masker.scored(connection, step, json.loads(step.result))
        self.feedback = step.feedback and masker.scored(connection, step, json.loads(step.feedback))["text"]
        sent = json.loads(masker.answer(step.participant_id, step.answer or "{}"))
        self.said: list[tuple[str, Any]] = []
        """Each question, and its answer as the participant read or typed it. A miss has none."""
        for question, given in zip(trial.response.questions, sent.get("fields", []), strict=False):
            self.said += question.said(given) if given is not None or not question.show_if else []
        self.made = {name: one for name, one in columns_of(sent).items() if one is not None}
        """The summary of how the answer was made."""
        self.timed_out = step.result is not None and step.rt_ms is None and not sent.get("page_failed")
        self.trail = _trail(logged)
        logged = [event for event in logged if event.kind != "trail"]
        self.left_out = logged[0].total - len(logged) if logged else 0
        """The number of events beyond `MAX_MOMENTS`."""
        self.initial = initial(trial.response, self.public)
        self.moments = list(moments(trial.response, self.public, logged))
        self.final = {key: one for state in (self.initial, *self.moments) for key, one in state.items()}
        self.page_failed = self.final.get("failed", False)
        self.reel = reel(self.public, logged, self.moments)


def reached(who: Row[Any]) -> Select[Any]:
    """Select the trials that were answered, were passed over by a time limit, or are on screen."""
    trials = select(steps).where(steps.c.participant_id == who.id, steps.c.trial.is_not(None))
    return trials.where(steps.c.position <= who.position).order_by(steps.c.position)


def replays(connection: Connection, version: Version, rows: Sequence[Any], masker: Masker) -> list[Replay]:
    """Return the replays of some of one participant's `reached` trials."""
    if not rows:
        return []
    is_trail = events.c.kind == "trail"
    place = func.row_number().over(partition_by=(events.c.position, is_trail), order_by=events.c.id)
    total = func.count().over(partition_by=(events.c.position, is_trail))
    most = case((is_trail, MAX_TRAIL_PARTS), else_=MAX_MOMENTS)
    numbered = (
        select(events, (place <= most).label("early"), total.label("total"))
        .where(events.c.participant_id == rows[0].participant_id)
        .where(events.c.position.in_([row.position for row in rows]))
        .subquery()
    )
    kept = select(numbered).where(numbered.c.early | (numbered.c.kind == "answer"))
    logged = defaultdict(list)
    for stored in connection.execute(kept.order_by(numbered.c.id)):
        event = SimpleNamespace(**stored._asdict())
        if event.kind in TYPED:
            event.payload = masker.answer(event.participant_id, event.payload)
        logged[event.position].append(event)
    return [Replay(connection, version, row, logged[row.position], masker) for row in rows]


@routes.get("/static/responses/<response>/replay.js")
def script(response: str) -> Response:
    return send_from_directory(_FOLDER, f"{response}/replay.js")


@routes.app_template_global()
def replay_templates(widget: Widget) -> list[str]:
    """Return the templates that could show a trial with this widget. The first that exists is used."""
    return [f"{_NAMES[widget.kind]}/replay.html", "admin/trial.html"]


@routes.app_template_global()
def replay_script(widget: Widget) -> str | None:
    """Return the address of the script that paints this widget's replay, if it has one."""
    name = _NAMES[widget.kind]
    return url_for("responses.script", response=name) if (_FOLDER / name / "replay.js").exists() else None


def _trail(logged: Sequence[Any]) -> list[dict[str, Any]]:
    """Return the parts of the pointer's trail, timed from the first showing. Each was checked on arrival."""
    shown = next((event.client_ms for event in logged if event.kind == "show"), None)
    parts = []
    for event in logged:
        if event.kind == "trail" and shown is not None:
            part = json.loads(event.payload)
            points = [[max(round(event.client_ms - shown + ms), 0), *rest] for ms, *rest in part["points"]]
            parts.append({**part, "points": points})
    return parts
