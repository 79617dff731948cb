"""The pages for uploading a study. The same addresses answer `perceptlab push` in JSON."""

import os
import re
from dataclasses import asdict

from flask import Blueprint, current_app, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import FileStorage
from werkzeug.exceptions import RequestEntityTooLarge

from server.accounts import roles
from server.accounts.needs import current_person, needs
from server.errors import Refusal
from server.studies import lookup
from server.uploads import limits, records, running
from server.uploads.records import Record, Upload
from server.web.replies import as_json, current_store

routes = Blueprint("uploads", __name__, url_prefix="/uploads")

_FORM_BYTES = 100_000
"""Room for the rest of the form, beside the zip."""


@routes.get("")
@needs("account")
def index() -> str:
    store, person = current_store(), current_person()
    records.remove_old(store.home)
    return render_template("admin/uploads.html", uploads=records.of(store.home, person), limits=limits)


@routes.post("")
@needs("account", token=True, body_bytes=limits.ARCHIVE_BYTES + _FORM_BYTES)
def receive() -> ResponseReturnValue:
    """A whole zip, or with `size` the first piece of one."""
    store, sent = current_store(), _sent()
    size = _number("size") if "size" in request.form else sent.stream.seek(0, os.SEEK_END)
    chosen = request.form.get("file", "").strip()
    upload = running.begin(store, current_person(), sent.filename or "", chosen, size)
    try:
        running.receive(store, upload, sent.stream, 0)
    except Refusal:
        upload.remove()
        raise
    return _onward(upload)


@routes.post("/<key>")
@needs("account", token=True, body_bytes=limits.PIECE_BYTES + _FORM_BYTES, repeatable=True)
def receive_more(key: str) -> ResponseReturnValue:
    upload, _ = _mine(key)
    running.receive(current_store(), upload, _sent().stream, _number("offset"))
    return _onward(upload)


@routes.get("/<key>")
@needs("account", token=True)
def show(key: str) -> ResponseReturnValue:
    _, record = _mine(key)
    links = _links(record)
    if _by_token():
        hidden = ("person", "agreed")
        return as_json({**{k: v for k, v in asdict(record).items() if k not in hidden}, "links": links})
    working = record.state in records.WORKING
    return render_template("admin/upload.html", key=key, record=record, links=links, working=working)


@routes.post("/<key>/proceed")
@needs("account", token=True)
def proceed(key: str) -> ResponseReturnValue:
    upload, _ = _mine(key)
    running.proceed(current_store(), upload, current_person(), request.form.get("agreed", "")[:64])
    return _onward(upload)


@routes.post("/<key>/discard")
@needs("account", token=True)
def discard(key: str) -> ResponseReturnValue:
    upload, _ = _mine(key)
    running.discard(upload)
    return _onward(upload)


@routes.errorhandler(RequestEntityTooLarge)
def _too_large(_: RequestEntityTooLarge) -> ResponseReturnValue:
    return current_app.handle_user_exception(limits.too_large())


def _sent() -> FileStorage:
    if not (sent := request.files.get("archive")):
        raise Refusal(400, "no_archive", "Choose a zip file to upload.")
    return sent


def _number(field: str) -> int:
    if not re.fullmatch("[0-9]{1,15}", request.form.get(field, "")):
        raise Refusal(400, "bad_request", f"{field} must be a number of bytes.")
    return int(request.form[field])


def _by_token() -> bool:
    return current_person().via == "token"


def _onward(upload: Upload) -> ResponseReturnValue:
    if _by_token():
        return as_json({"key": upload.key}, 202)
    return redirect(url_for(".show", key=upload.key), 303)


def _mine(key: str) -> tuple[Upload, Record]:
    for found in records.of(current_store().home, current_person(), key):
        return found
    raise Refusal(404, "no_upload", f"You have no such upload. Each is kept for {limits.KEPT_DAYS} days.")


def _links(record: Record) -> dict[str, str]:
    with current_store().db.read() as connection:
        study = lookup.find(connection, record.study) if record.state == "built" else None
        if study is None or not roles.role_of(connection, current_person(), study.name):
            return {}
    entry = url_for("pages.entry", name=study.name, _external=True) + study.recruiter().entry_query()
    return {"Participants": entry, "Dashboard": url_for("admin.study.show", name=study.name, _external=True)}
