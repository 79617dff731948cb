"""The routes that download a study's export and report. Child processes make both."""

import threading
from typing import Any

from flask import Blueprint, Response, request
from sqlalchemy import select

from server.accounts import audit
from server.accounts.needs import current_person, needs, owns
from server.dashboard import children
from server.dashboard.request_args import one_of, study_named, view_of
from server.errors import Refusal, SetupError
from server.export.archive import archive
from server.export.masking import without_recruiter
from server.export.writing import FORMATS
from server.storage.schema import versions
from server.web.replies import current_store

MAX_REPORTS = 2
"""How many reports a worker makes at once. Each occupies one of its threads."""

routes = Blueprint("downloads", __name__, url_prefix="/studies/<name>")

_FOR_OWNERS = {"identifiers": "recruiter ids", "withdrawn": "the answers of people who withdrew"}
_slots = threading.BoundedSemaphore(MAX_REPORTS)
# The report brings its own styles and pictures, and can run nothing.
_REPORT_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; sandbox"
)


@routes.get("/data")
@needs("viewer")
def index(name: str) -> str:
    with current_store().db.read() as connection:
        view = view_of(connection, name)
        built = select(*versions.c["number", "created_ms", "source"]).order_by(versions.c.number.desc())
        rows = connection.execute(built.where(versions.c.study_id == view.study.id)).all()
    sources = {row.number: row.source if owns() else without_recruiter(row.source) for row in rows}
    return view.render("data", built=rows, sources=sources)


@routes.get("/export.zip")
@needs("viewer", token=True)
def export(name: str) -> Response:
    store, form = current_store(), one_of("format", (*FORMATS, "excel")) or "csv"
    with store.db.read() as connection:
        study_named(connection, name)
    options: dict[str, Any] = {one: request.args.get(one) == "yes" for one in ("simulated", *_FOR_OWNERS)}
    for option, what in _FOR_OWNERS.items():
        if options[option] and not owns():
            raise Refusal(
                403, "not_owner", f"You are a viewer of this study, and only its owners get {what}."
            )
    try:
        chunks = archive(store, name, format=form.replace("excel", "csv"), excel=form == "excel", **options)
    except SetupError as error:
        raise Refusal(500, "not_exported", str(error)) from None
    _record(name, audit.of_export(form, **options))
    marks = [f"with-{one}" for one, wanted in options.items() if wanted]
    return _zip(chunks, "-".join([name, form, *marks]))


@routes.get("/report")
@needs("viewer")
def report(name: str) -> Response:
    page, _ = _report(name, zipped=False)
    return Response(page, mimetype="text/html", headers={"Content-Security-Policy": _REPORT_POLICY})


@routes.get("/report.zip")
@needs("viewer")
def report_files(name: str) -> Response:
    bundle, kind = _report(name, zipped=True)
    _record(name, f"the report, with the analysed rows of {kind} participants")
    return _zip(bundle, f"{name}-report" + "-simulated" * (kind == "simulated"))


def _report(name: str, *, zipped: bool) -> tuple[bytes, str]:
    store = current_store()
    with store.db.read() as connection:
        kind = view_of(connection, name).kind
    if kind == "preview":
        raise Refusal(400, "bad_request", "Previews are never analysed.")
    if not _slots.acquire(blocking=False):
        raise Refusal(429, "too_many", f"{MAX_REPORTS} reports are being made. Wait for one to end.")
    try:
        return children.run(store, "report", {"name": name, "kind": kind, "zipped": zipped}), kind
    finally:
        _slots.release()


def _record(name: str, detail: str) -> None:
    """Log a download. Call it before the first byte is sent, so that none goes unrecorded."""
    if request.method != "HEAD":
        with current_store().db.write() as connection:
            audit.record(connection, current_person(), "exported", name, detail)


def _zip(content: Any, stem: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{stem}.zip"'}
    return Response(content, content_type="application/zip", headers=headers)
