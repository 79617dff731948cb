"""Serves the player's bundle, at addresses that hold a hash of the content and so can be cached for good."""

import gzip
import hashlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from flask import Blueprint, Response, abort, request, url_for

assets = Blueprint("assets", __name__)

FOR_GOOD = "public, max-age=31536000, immutable"
BUNDLE = Path(__file__).with_name("bundle")
"""Where `make player` writes the gzipped files."""
_TYPES = {".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8"}


class Asset(NamedTuple):
    version: str
    plain: bytes
    packed: bytes


@cache
def bundle() -> dict[str, Asset]:
    """The bundle's files by name, such as "player.js"."""
    packed = {file.stem: file.read_bytes() for file in BUNDLE.glob("*.gz")}
    return {
        name: Asset(hashlib.sha256(content).hexdigest()[:16], gzip.decompress(content), content)
        for name, content in packed.items()
    }


@assets.app_template_global()
def player_url(name: str) -> str:
    return url_for("assets.file", version=bundle()[name].version, name=name)


@assets.get("/static/joined/<version>/<name>")
def file(version: str, name: str) -> Response:
    asset = bundle().get(name) or abort(404)
    # During an upgrade, a page may come from one release and its files from another. Do not cache those.
    keep = FOR_GOOD if version == asset.version else "no-store"
    headers = {"Content-Type": _TYPES[Path(name).suffix], "Cache-Control": keep, "Vary": "Accept-Encoding"}
    if request.accept_encodings["gzip"] > 0:
        return Response(asset.packed, headers={**headers, "Content-Encoding": "gzip"})
    return Response(asset.plain, headers=headers)
