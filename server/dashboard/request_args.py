"""What the dashboard's routes read from a request: the study, the kind of participant, and the page."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import urlencode

from flask import render_template, request
from sqlalchemy import Connection

from server.dashboard import overview
from server.errors import Refusal
from server.runs.tickets import Kind
from server.storage.versions import Version
from server.studies import lookup
from server.studies.lookup import Registered
from server.web.replies import current_store

Word = TypeVar("Word", bound=str)


@dataclass(frozen=True)
class View:
    """One study, with one kind of its participants in view."""

    study: Registered
    version: Version
    kind: Kind
    counts: dict[str, Counter[str]]

    def render(self, template: str, **values: Any) -> str:
        return render_template(f"admin/{template}.html", **{**vars(self), "tab": template, **values})


def study_named(connection: Connection, name: str, *, lock: bool = False) -> Registered:
    study = lookup.find(connection, name, lock=lock)
    if study is None:
        raise Refusal(404, "no_study", "There is no study of that name.")
    return study


def view_of(connection: Connection, name: str) -> View:
    study = study_named(connection, name)
    counts = overview.tally(connection, study)
    kind = one_of("kind", overview.KINDS) or overview.usual_kind(counts)
    return View(study, current_store().versions.get(connection, study.version_id), kind, counts)


def one_of(parameter: str, allowed: Collection[Word]) -> Word | None:
    given = request.values.get(parameter)
    found = next((one for one in allowed if one == given), None)
    if given and found is None:
        raise Refusal(400, "bad_request", f"The {parameter} must be one of: {', '.join(allowed)}.")
    return found


def whole(parameter: str) -> int | None:
    given = request.args.get(parameter)
    if given and not (given.isascii() and given.isdigit() and len(given) < 10):
        raise Refusal(400, "bad_request", f"The {parameter} must be a whole number, of at most nine digits.")
    return int(given) if given else None


def link(**changes: Any) -> str:
    """This page's address, back at its first page, with some parameters changed. None removes one."""
    values = {**request.args.to_dict(), "page": None, **changes}
    return "?" + urlencode({key: value for key, value in values.items() if value is not None})


class Pager:
    """The page of a list that the request asks for. One past the end gives the last, as lists shrink."""

    def __init__(self, total: int, size: int) -> None:
        self.total, self.last = total, max(1, math.ceil(total / size))
        self.number = min(whole("page") or 1, self.last)
        self.shown = slice((self.number - 1) * size, min(self.number * size, total))
