"""The routes that download a study's export and report. Child processes make both."""

import threading
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

from flask import Blueprint, Response, request
from sqlalchemy import select

from server.accounts import audit
from server.accounts.needs import current_person, needs, owns
from server.dashboard import children
from server.dashboard.request_args import one_of, viewing
from server.errors import Refusal
from server.export.masking import without_recruiter
from server.export.tables import FORMATS, Options
from server.storage.schema import versions
from server.storage.store import Store
from server.web.replies import current_store

AT_ONCE = 2
"""How many reports, and how many exports, a worker makes at once. Each occupies one of its threads."""

routes = Blueprint("downloads", __name__, url_prefix="/studies/<name>")

_FOR_OWNERS = {"identifiers": "recruiter ids", "withdrawn": "the answers of people who withdrew"}
_slots = {what: threading.BoundedSemaphore(AT_ONCE) for what in ("reports", "exports")}
# The report brings its own styles and pictures, and can run nothing.
_REPORT_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; sandbox"
)


@routes.get("/data")
@needs("viewer")
def index(name: str) -> str:
    with viewing(name) as view:
        built = select(*versions.c["number", "created_ms", "source"]).order_by(versions.c.number.desc())
        rows = view.connection.execute(built.where(versions.c.study_id == view.study.id)).all()
    sources = {row.number: row.source if owns() else without_recruiter(row.source) for row in rows}
    return view.render("data", built=rows, sources=sources)


@routes.get("/export.zip")
@needs("viewer", token=True)
def export(name: str) -> Response:
    form = one_of("format", (*FORMATS, "excel")) or "csv"
    asked = {one: request.args.get(one) == "yes" for one in ("simulated", *_FOR_OWNERS)}
    for option, what in _FOR_OWNERS.items():
        if asked[option] and not owns():
            raise Refusal(
                403, "not_owner", f"You are a viewer of this study, and only its owners get {what}."
            )
    options = Options(form.replace("excel", "csv"), form == "excel", **asked)
    chunks = archive(current_store(), name, options)
    _record(name, form + options.extras)
    marks = [f"with-{one}" for one, wanted in asked.items() if wanted]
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
    return _zip(bundle, f"{name}-report-simulated" if kind == "simulated" else f"{name}-report")


def _report(name: str, *, zipped: bool) -> tuple[bytes, str]:
    with viewing(name) as view:
        kind = view.kind
    if kind == "preview":
        raise Refusal(400, "bad_request", "Previews are never analysed.")
    with _slot("reports"):
        return children.run(view.store, "report", {"name": name, "kind": kind, "zipped": zipped}), kind


def archive(store: Store, name: str, options: Options) -> Generator[bytes, None, None]:
    """Return the bytes of an export's zip, as they are made. Closing the generator ends the work.

    A failure before the first byte raises here. A later one raises from the generator, so that the download
    breaks instead of looking whole.
    """

    def relay() -> Generator[bytes, None, None]:
        with _slot("exports"), children.started(store, "export", {"name": name, **vars(options)}) as child:
            assert child.stdout
            if chunk := child.stdout.read(1 << 16):
                yield b""  # `archive` waits for this
            while chunk:
                yield chunk
                chunk = child.stdout.read(1 << 16)

    next(chunks := relay())
    return chunks


@contextmanager
def _slot(what: str) -> Iterator[None]:
    if not _slots[what].acquire(blocking=False):
        raise Refusal(429, "too_many", f"{AT_ONCE} {what} are being made. Wait for one to end.")
    try:
        yield
    finally:
        _slots[what].release()


def _record(name: str, detail: str) -> None:
    """Log a download. Call it before the first byte is sent, so that none goes unrecorded."""
    if request.method != "HEAD":
        with current_store().db.write() as connection:
            audit.record(connection, current_person(), "exported", name, detail)


def _zip(content: Any, stem: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{stem}.zip"'}
    return Response(content, content_type="application/zip", headers=headers)
