"""The list of studies, and a study's overview, cells and stimuli."""

import base64
import json
import re
import statistics
import unicodedata
from collections.abc import Sequence
from typing import Any

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy import Connection, Row, select

from server.accounts import audit, roles
from server.accounts.needs import current_person, needs
from server.dashboard import display, overview, summaries
from server.dashboard.request_args import Pager, one_of, study_named, viewing, whole
from server.errors import Refusal
from server.export import design_errors
from server.runs import quality
from server.runs.scoring import faults
from server.runs.tickets import preview_path
from server.storage.schema import stimuli, versions
from server.studies import lookup
from server.web.replies import current_store

CELLS_IN_OVERVIEW, CELLS_A_PAGE, STIMULI_A_PAGE = 8, 100, 24
_DASHES = str.maketrans("–—−", "---")

routes = Blueprint("study", __name__)


@routes.get("/", strict_slashes=False)
@needs("account")
def index() -> str:
    with current_store().db.snapshot() as connection:
        held = roles.held_by(connection, current_person())
        rows = [
            (study, overview.tally(connection, study), overview.last_seen(connection, study))
            for study in lookup.every(connection)
            if study.name in held
        ]
    return render_template("admin/index.html", rows=rows, held=held)


@routes.get("/studies/<name>")
@needs("viewer")
def show(name: str) -> str:
    with viewing(name) as view:
        study, kind, people = view.study, view.kind, view.counts[view.kind]
        summary = summaries.latest(view) if people else None
        (answered, screens), times = view.dropouts(), view.times()
        longest = max([sum(view.version.flow.sizes) - 1, *answered])
        quartiles = statistics.quantiles(times, method="inclusive") if len(times) > 1 else times * 3
        return view.render(
            "overview",
            troubles=design_errors.troubles(view.connection, study.id, faults.of_study(study.id, [kind])),
            rescorings=faults.rescorings_of(view.connection, study.id)[-1:],
            funnel=view.funnel(),
            screens=screens,
            left_chart=answered and display.histogram(answered, "trials answered", longest, smallest_step=1),
            times=times,
            quartiles=quartiles,
            time_chart=times and display.time_histogram(times, quartiles[1]),
            balance=view.balance(),
            cells=range(view.version.study.cell_count)[:CELLS_IN_OVERVIEW],
            summary=summary,
            flags=view.flag_counts(summary.flagged) if summary else {},
            left_out={one: people[one] for one in overview.LEFT_OUT if people[one]},
            meanings=quality.MEANINGS,
        )


@routes.get("/studies/<name>/figures/<int:number>.png")
@needs("viewer")
def figure(name: str, number: int) -> Response:
    with viewing(name) as view:
        results = summaries.stored(view.connection, view.study, view.kind).content.get("results", [])
    if number >= len(results) or not results[number]["figure"]:
        raise Refusal(404, "no_figure", "There is no such figure.")
    return Response(base64.b64decode(results[number]["figure"]), content_type="image/png")


@routes.post("/studies/<name>/state")
@needs("owner", repeatable=True)
def set_state(name: str) -> ResponseReturnValue:
    state = one_of("state", lookup.STATES)
    if state is None:
        raise Refusal(400, "bad_request", "Say which state the study should have.")
    with current_store().db.write() as connection:
        study = study_named(connection, name, lock=True)
        if study.state != state:
            lookup.set_state(connection, study.id, state)
            audit.record(connection, current_person(), audit.SET_TO[state], name)
    flash(lookup.describe_state(study, state))
    return redirect(url_for(".show", name=name), 303)


@routes.get("/studies/<name>/cells")
@needs("viewer")
def cells(name: str) -> str:
    with viewing(name) as view:
        cells = range(view.version.study.cell_count)
        pager = Pager(len(cells), CELLS_A_PAGE)
        return view.render("cells", balance=view.balance(), cells=cells[pager.shown], pager=pager)


@routes.get("/studies/<name>/preview")
@needs("viewer")
def preview(name: str) -> ResponseReturnValue:
    store, cell = current_store(), whole("cell")
    with store.db.read() as connection:
        count = store.versions.get(connection, study_named(connection, name).version_id).study.cell_count
    if cell is not None and not 1 <= cell <= count:
        raise Refusal(404, "no_cell", f"The study's cells are numbered from 1 to {count:,}.")
    return redirect(request.script_root + preview_path(store.keys, name, cell and cell - 1), 303)


@routes.get("/studies/<name>/stimuli")
@needs("viewer")
def browse(name: str) -> str:
    store, sought = current_store(), request.args.get("q", "").replace("\0", "").strip()[:200]
    with viewing(name) as view:
        known = select(versions.c.number, versions.c.id).where(versions.c.study_id == view.study.id)
        ids = {row.number: row.id for row in view.connection.execute(known.order_by(versions.c.number))}
        if (number := whole("version") or view.version.number) not in ids:
            raise Refusal(404, "no_version", f"{name} has no version {number}.")
        block = whole("block") or None
        rows = _matching(view.connection, ids[number], block and block - 1, sought)
        browsed = store.versions.get(view.connection, ids[number])
    pager = Pager(len(rows), STIMULI_A_PAGE)
    pictures = [(row, _values(row)) for row in rows[pager.shown]]
    return view.render(
        "stimuli",
        pictures=pictures,
        pager=pager,
        browsed=browsed,
        numbers=list(ids),
        block=block,
        sought=sought,
    )


def _matching(connection: Connection, version_id: int, block: int | None, sought: str) -> Sequence[Row[Any]]:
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


def _values(row: Row[Any]) -> dict[str, Any]:
    return display.without_blanks(json.loads(row.hidden))


def _text(row: Row[Any]) -> str:
    return " ".join([row.stimulus, *(f"{name}: {display.value(one)}" for name, one in _values(row).items())])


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
