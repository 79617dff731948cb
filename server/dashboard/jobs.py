"""The dashboard's heavy work. `children.run` calls `summary` or `report` in a process of its own."""

import base64
import io
import json
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from sqlalchemy import select

from analysis.report.output import common_terms, render_plot, shown, standing, write_reports
from analysis.report.records import Estimate, Part, Plot
from analysis.report.report import Report
from server.dashboard import overview
from server.dashboard.children import explain
from server.export.reporting import analyze_stored
from server.runs import quality
from server.runs.tickets import Kind
from server.storage.schema import participants
from server.storage.store import Store
from server.studies import lookup


def summary(store: Store, name: str, kind: Kind) -> bytes:
    """Return who has each flag, and the main results. The summary holds no typed answer."""
    with store.db.snapshot() as connection:
        study = lookup.require(connection, name)
        ids = connection.scalars(select(participants.c.id).where(overview.theirs(study, kind))).all()
        flagged: dict[str, list[int]] = {}
        for who, flags in quality.flags(connection, study, ids).items():
            for flag in flags:
                flagged.setdefault(flag.name, []).append(who)
    content: dict[str, Any] = {"flags": flagged}
    try:
        reports = [] if kind == "preview" else _analyze(store, name, kind)
        main = [one for one in reports if one.planned] or [one for one in reports if one.experiment != "form"]
        content["results"] = [_result(report, standing(report, reports)) for report in main]
    except Exception as error:
        if (reason := explain(error)) is None:
            raise
        content["error"] = reason
    return json.dumps(content).encode()


def report(store: Store, name: str, kind: Kind, zipped: bool) -> bytes:
    """`report.html`, or a zip of all that `perceptlab analyze` writes."""
    with tempfile.TemporaryDirectory(prefix="perceptlab-report-") as folder:
        page = write_reports(_analyze(store, name, kind), Path(folder), name)
        if not zipped:
            return page.read_bytes()
        with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as bundle:
            for file in sorted(page.parent.rglob("*.*")):
                bundle.write(file, f"{name}-report/{file.relative_to(folder).as_posix()}")
        return out.getvalue()


def _analyze(store: Store, name: str, kind: Kind) -> list[Report]:
    return analyze_stored(store, name, simulated=kind == "simulated", real=kind == "real")


def _has_main(part: Part) -> bool:
    return any(isinstance(item, Estimate) and item.main for item in part.content)


def _result(made: Report, planning: str) -> dict[str, Any]:
    parts = sorted(made.parts, key=_has_main, reverse=True)
    plot = next((item for part in parts for item in part.content if isinstance(item, Plot)), None)
    png = render_plot(plot, simulated=made.simulated > 0) if plot else b""
    estimates = [
        {
            "label": one.label or f"{one.model}: {one.term}",
            "estimate": shown(one.estimate),
            "interval": "" if one.lower is None else f"{shown(one.lower)} to {shown(one.upper)}",
            "published": "" if one.published is None else f"{one.published:g}".replace("-", "−"),
        }
        for one in made.estimates
        if one.main
    ]
    return {
        "title": made.title,
        "trials": len(made.trials),
        "people": made.people,
        "findings": made.findings,
        "part": parts[0].title if estimates else "",
        "notes": [*filter(None, (planning, common_terms(made.findings[:3]))), *made.notes],
        "estimates": estimates,
        "figure": base64.b64encode(png).decode(),
        "caption": plot.caption if plot else "",
    }
