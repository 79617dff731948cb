"""The replay template and script that a response's folder may have: `replay.html` and `replay.js`."""

from pathlib import Path

from flask import Blueprint, Response, send_from_directory, url_for

from experiments import responses
from experiments.core.widget import Widget

_FOLDER = Path(responses.__file__).parent
_NAMES = {widget.kind: name for name, widget in responses.widgets().items()}

routes = Blueprint("responses", __name__, template_folder=_FOLDER)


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
