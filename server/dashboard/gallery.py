"""Searching a version's pictures by the values that the Stimuli page shows beside them."""

import json
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, select

from server.dashboard import display
from server.storage.schema import stimuli

_DASHES = str.maketrans("–—−", "---")


def matching(connection: Connection, version_id: int, block: int | None, sought: str) -> Sequence[Row[Any]]:
    """The pictures that show every word of `sought`. "name: value" counts as one word."""
    query = select(stimuli).where(stimuli.c.version_id == version_id)
    if block is not None:
        query = query.where(stimuli.c.block == block)
    rows = connection.execute(query.order_by(stimuli.c.block, stimuli.c.number)).all()
    if not (words := re.findall(r"\S+: \S+|\S+", _plain(sought))):
        return rows
    texts = [_plain(_text(row)) for row in rows]
    found = set.intersection(*(_showing(word.rstrip(",;") or word, texts) for word in words))
    return [rows[n] for n in sorted(found)]


def values(row: Row[Any]) -> dict[str, Any]:
    return display.without_blanks(json.loads(row.hidden))


def _text(row: Row[Any]) -> str:
    return " ".join([row.stimulus, *(f"{name}: {display.value(one)}" for name, one in values(row).items())])


def _showing(word: str, texts: Sequence[str]) -> set[int]:
    """Find the pictures that show the word whole, or failing that as part of a longer word.

    So "no" does not find "noise", nor 0.5 find 0.55, where there is an exact match.
    """
    anywhere = {n for n, text in enumerate(texts) if word in text}
    whole = re.compile(rf"(?<!\w)(?<!\d\.){re.escape(word)}(?!\w|\.\d)")
    return {n for n in anywhere if whole.search(texts[n])} or anywhere


def _plain(text: str) -> str:
    """Normalise text for searching, removing differences that cannot be seen or typed."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().translate(_DASHES).split())
