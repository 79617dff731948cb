"""The list of studies, and a study's overview, cells and stimuli."""

import base64

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy import select

from server.accounts import audit, roles
from server.accounts.needs import current_person, needs
from server.dashboard import display, gallery, overview, summaries
from server.dashboard.request_args import Pager, one_of, study_named, view_of, whole
from server.errors import Refusal
from server.export import design_errors
from server.runs import quality
from server.runs.scoring import faults
from server.runs.tickets import preview_path
from server.storage.schema import versions
from server.studies import lookup
from server.web.replies import current_store

CELLS_IN_OVERVIEW, CELLS_A_PAGE, STIMULI_A_PAGE = 8, 100, 24

routes = Blueprint("study", __name__)


@routes.get("/", strict_slashes=False)
@needs("account")
def index() -> str:
    store = current_store()
    with store.db.snapshot() as connection:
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
    store = current_store()
    with store.db.snapshot() as connection:
        view = view_of(connection, name)
        study, version, kind = view.study, view.version, view.kind
        funnel = overview.funnel(connection, study, version, kind, view.counts[kind])
        left = overview.dropouts(connection, study, kind)
        times = overview.times(connection, study, kind)
        balance = overview.balance(connection, store.versions, study, version, kind, slice(CELLS_IN_OVERVIEW))
        troubles = design_errors.troubles(connection, study.id, faults.of_study(study.id, [kind]))
        rescorings = faults.rescorings_of(connection, study.id)[-1:]
    summary = summaries.latest(store, study, kind) if view.counts[kind] else None
    with store.db.read() as connection:
        flags = overview.flag_counts(
            connection, study, kind, summary.content.get("flags", {}) if summary else {}
        )
    longest = max([sum(version.flow.sizes) - 1, *left.answered])
    return view.render(
        "overview",
        troubles=troubles,
        rescorings=rescorings,
        funnel=funnel,
        left=left,
        left_chart=left.answered
        and display.histogram(left.answered, "trials answered", top=longest, smallest_step=1),
        times=times,
        time_chart=times and display.time_histogram(times.each, times.median),
        balance=balance,
        summary=summary,
        flags=flags,
        left_out={one: view.counts[kind][one] for one in overview.LEFT_OUT if view.counts[kind][one]},
        meanings=quality.MEANINGS,
    )


@routes.get("/studies/<name>/figures/<int:number>.png")
@needs("viewer")
def figure(name: str, number: int) -> Response:
    with current_store().db.read() as connection:
        view = view_of(connection, name)
        results = summaries.stored(connection, view.study, view.kind).content.get("results", [])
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
    with current_store().db.snapshot() as connection:
        view = view_of(connection, name)
        pager = Pager(view.version.study.cell_count, CELLS_A_PAGE)
        balance = overview.balance(
            connection, current_store().versions, view.study, view.version, view.kind, pager.shown
        )
    return view.render("cells", balance=balance, pager=pager)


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
    with store.db.read() as connection:
        view = view_of(connection, name)
        known = select(versions.c.number, versions.c.id).where(versions.c.study_id == view.study.id)
        ids = {row.number: row.id for row in connection.execute(known.order_by(versions.c.number))}
        if (number := whole("version") or view.version.number) not in ids:
            raise Refusal(404, "no_version", f"{name} has no version {number}.")
        block = whole("block") or None
        rows = gallery.matching(connection, ids[number], block and block - 1, sought)
        browsed = store.versions.get(connection, ids[number])
    pager = Pager(len(rows), STIMULI_A_PAGE)
    pictures = [(row, gallery.values(row)) for row in rows[pager.shown]]
    return view.render(
        "stimuli",
        pictures=pictures,
        pager=pager,
        browsed=browsed,
        numbers=list(ids),
        block=block,
        sought=sought,
    )
