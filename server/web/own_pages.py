"""Serves a researcher's own pages and their files, under a security policy that confines each page."""

import re
import unicodedata
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote

from flask import Blueprint, Response, request, send_file
from sqlalchemy import select
from werkzeug.wrappers import Request

from analysis.decoding import decode
from server.errors import Refusal
from server.storage.schema import stimuli, versions
from server.storage.store import Store
from server.storage.versions import ROOM, Version
from server.studies import lookup
from server.studies.page_files import TYPES, PageFiles, ending, page_files
from server.studies.page_markup import OUR_SCRIPTS, Markup
from server.web.replies import current_store

own_pages = Blueprint("own_pages", __name__)

_OURS = Path(__file__).parent.with_name("static") / "pages"
_KEY = re.compile(r"([0-9]{1,9})-([0-9a-f]{32})")
_HEADERS = {
    "Access-Control-Allow-Origin": "*",  # a sandboxed page's origin is null, so its own files are foreign
    "Connection-Allowlist": "(response-origin)",  # where it is known, it also stops WebRTC and preconnect
    "Content-Security-Policy": "sandbox; default-src 'none'; style-src 'unsafe-inline'",
    "Referrer-Policy": "no-referrer",
    "X-DNS-Prefetch-Control": "off",
    "X-Robots-Tag": "noindex",
}


def addresses(asked: Request, key: str = "") -> str:
    """The policy's sources for all own pages, or for one folder. 'self' would allow the dashboard too."""
    place = quote(f"{asked.host}{asked.root_path}/p/{key}".rstrip("/"), safe="/:")
    return f"http://{place}/ https://{place}/"


@own_pages.after_request
def _confine(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response


@own_pages.get("/p/<key>/<path:path>")
def file(key: str, path: str) -> Response:
    store = current_store()
    version, block, files = _folder(store, key)
    last = path.rpartition("/")[2]
    if last in OUR_SCRIPTS:
        return Response((_OURS / last).read_bytes(), mimetype="text/javascript")
    if page := next((one for one in version.pages[block].values() if one.address == f"{key}/{path}"), None):
        return _page(store, version, key, files.paths[page.file])
    name = unicodedata.normalize("NFC", path.removeprefix(f"{ROOM}/"))
    if name not in files.served:
        raise Refusal(404, "no_file", "The page has no such file. It gets only files that it names.")
    response = send_file(files.served[name], TYPES[ending(name)], conditional=True, etag=False)
    response.headers["Cache-Control"] = "private, max-age=31536000, immutable"
    return response


@lru_cache(maxsize=32)
def _folder(store: Store, key: str) -> tuple[Version, int, PageFiles]:
    """The version, block and files for a key: a version's id and the opaque name of a folder's first page."""
    if parts := _KEY.fullmatch(key):
        named = select(stimuli).where(stimuli.c.version_id == int(parts[1]), stimuli.c.image == parts[2])
        with store.db.read() as connection:
            for row in connection.execute(named).all():
                version = store.versions.get(connection, row.version_id)
                if page := version.study.experiments[row.block].own_pages().get(row.stimulus):
                    return version, row.block, page_files(version.study, row.block)[page.folder]
    raise Refusal(404, "no_page", "There is no such page.")


@lru_cache(maxsize=8)
def _html(path: Path, script: str) -> str:
    return Markup(decode(path.read_bytes())).served(script)


def _page(store: Store, version: Version, key: str, path: Path) -> Response:
    if request.headers.get("Sec-Fetch-Dest") == "document":
        raise Refusal(403, "not_framed", "This page is part of a study, and runs only within it.")
    with store.db.read() as connection:
        study_id = connection.scalar(select(versions.c.study_id).where(versions.c.id == version.id))
        if study_id is None:  # a draft that has been replaced
            raise Refusal(404, "no_page", "There is no such page.")
        study = lookup.by_id(connection, study_id)
    around = {one for name in study.recruiter_settings for one in study.recruiter(name).frame_ancestors()}
    own = f"{addresses(request, key)} data: blob:"
    response = Response(_html(path, f"{quote(request.script_root)}/p/{key}/perceptlab.js"))
    # The header sandboxes it wherever it is opened. Forms may raise their events, but can be sent nowhere.
    response.headers["Content-Security-Policy"] = (
        f"sandbox allow-scripts allow-forms; default-src {own}; "
        f"script-src {own} 'unsafe-inline' 'unsafe-eval'; style-src {own} 'unsafe-inline'; "
        "frame-src 'none'; object-src 'none'; form-action 'none'; base-uri 'none'; "
        f"frame-ancestors 'self' {' '.join(sorted(around))}"
    )
    return response
