"""What the dashboard's routes read from a request: the study, the kind of participant, and the page."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar
from urllib.parse import urlencode

from flask import render_template, request
from sqlalchemy import Connection, Row, Select, func, select

from server.dashboard import overview
from server.errors import Refusal
from server.studies import lookup
from server.studies.lookup import Registered
from server.web.replies import current_store

Word = TypeVar("Word", bound=str)


class View(overview.Cohort):
    """The study that a request names, with the kind of participant that it asks for."""

    def render(self, template: str, **values: Any) -> str:
        return render_template(f"admin/{template}.html", **{**vars(self), "tab": template, **values})


@contextmanager
def viewing(name: str) -> Iterator[View]:
    """Yield a view of a study, all of which is read from one snapshot of the database."""
    store = current_store()
    with store.db.snapshot() as connection:
        yield View(store, connection, study_named(connection, name), one_of("kind", overview.KINDS))


def study_named(connection: Connection, name: str, *, lock: bool = False) -> Registered:
    study = lookup.find(connection, name, lock=lock)
    if study is None:
        raise Refusal(404, "no_study", "There is no study of that name.")
    return study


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


def count(connection: Connection, query: Select[Any]) -> int:
    return connection.scalar(select(func.count()).select_from(query.order_by(None).subquery())) or 0


def paged(connection: Connection, query: Select[Any], size: int) -> tuple[Pager, Sequence[Row[Any]]]:
    """Return the page of a query's rows that the request asks for."""
    pager = Pager(count(connection, query), size)
    return pager, connection.execute(query.slice(pager.shown.start, pager.shown.stop)).all()
