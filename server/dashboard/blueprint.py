"""The dashboard's blueprint, which puts all its routes behind one access check, and its app settings."""

from flask import Blueprint, Flask, Response, render_template
from flask.typing import ResponseReturnValue

from server.dashboard import display, downloads, forms, gate, participant_pages, request_args, study_pages
from server.dashboard.lab import activity, administration, own_account, sharing
from server.dashboard.replays import replay
from server.errors import Refusal
from server.uploads import routes as uploads
from server.web.replies import as_json

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)

admin = Blueprint("admin", __name__, url_prefix=gate.PREFIX)
for module in (
    gate,
    study_pages,
    participant_pages,
    downloads,
    own_account,
    administration,
    sharing,
    uploads,
    activity,
):
    admin.register_blueprint(module.routes)
admin.before_request(gate.guard)


@admin.after_request
def _restrict(response: Response) -> Response:
    response.headers.setdefault("Content-Security-Policy", _POLICY)
    response.headers["X-Robots-Tag"] = "noindex"
    return response


@admin.errorhandler(Refusal)
def _refuse(refusal: Refusal) -> ResponseReturnValue:
    if gate.bearer_token() is not None:
        return as_json({"error": refusal.code, "message": str(refusal), **refusal.extra}, refusal.status)
    return render_template("admin/problem.html", message=str(refusal)), refusal.status


def install(app: Flask) -> None:
    keys = app.extensions["perceptlab"].keys
    app.session_interface = gate.AdminSessions()
    app.config.update(
        SECRET_KEY=keys.hash("dashboard", "cookie"),
        # Browsers share cookies between ports, so two installations on one machine need two names.
        SESSION_COOKIE_NAME=f"perceptlab-{keys.hash('dashboard', 'cookie name')[:8]}",
        SESSION_COOKIE_SAMESITE="Lax",
        WTF_CSRF_TIME_LIMIT=None,  # a form is good for as long as the sign-in
    )
    app.jinja_env.filters.update(display.FILTERS)
    app.jinja_env.globals.update(csrf_token=forms.token, link=request_args.link)
    app.register_blueprint(admin)
    app.register_blueprint(replay.routes)
