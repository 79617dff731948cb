"""`datapackage.json`: the export described as a Frictionless Data Package."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from server.export.csv_files import CONVENTIONS
from server.export.masking import MARK
from server.export.snapshot import Snapshot
from server.export.tables import Table

SQLITE_FILE = "data.sqlite"


def version_folder(number: int) -> str:
    return f"versions/{number}"


def describe(snapshot: Snapshot, tables: Sequence[Table], format: str, *, excel: bool) -> dict[str, Any]:
    name = snapshot.study.name
    notes = [
        f"The data of the study {name}. Times are in UTC, and several values in one cell are joined by ;.",
        "It includes simulated participants, marked in the column simulated." if snapshot.simulated else "",
        "It holds the answers of people who withdrew their consent, marked in the column consent_withdrawn."
        if snapshot.withdrawn
        else "People who withdrew their consent have only a row in participants.",
        "It holds recruiters' ids, which identify people."
        if snapshot.identifiers
        else f"Recruiters' ids are left out; {MARK} stands where someone typed one.",
        CONVENTIONS if format == "csv" else "",
    ]
    built = [
        {
            "version": row["version"],
            "seed": row["seed"],
            "built_at": row["built_at"].isoformat(timespec="seconds"),
            "software": json.loads(row["software"]),
            "inputs": json.loads(row["inputs"]),
            "study_file": f"{version_folder(row['version'])}/study.toml",
            "design": f"{version_folder(row['version'])}/design.json",
        }
        for row in snapshot.versions_table().rows()
    ]
    return {
        "name": name.lower(),
        "title": name,
        "description": " ".join(filter(None, notes)),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "perceptlab": {
            "release": metadata.version("perceptlab"),
            "simulated": snapshot.simulated,
            "identifiers": snapshot.identifiers,
            "versions": built,
            "withdrawn": snapshot.withdrawn,
        },
        "resources": _resources(tables, format, excel),
    }


def _resources(tables: Sequence[Table], format: str, excel: bool) -> list[dict[str, Any]]:
    described = [{"name": t.name, "description": t.description, "schema": _schema(t)} for t in tables]
    if format == "sqlite":
        # Frictionless reads a database only by an absolute URL, which would not survive moving the folder.
        file = {"name": "data", "type": "file", "path": SQLITE_FILE, "mediatype": "application/vnd.sqlite3"}
        return [{**file, "tables": described}]
    how: dict[str, Any] = {"type": "table", "format": format}
    if format == "csv":
        # Stated in full, or a reader would guess the dialect from whatever people typed.
        dialect = {"delimiter": ",", "quoteChar": '"', "doubleQuote": True, "skipInitialSpace": False}
        how |= {"mediatype": "text/csv", "encoding": "utf-8-sig" if excel else "utf-8", "dialect": dialect}
    return [{"name": one["name"], "path": f"{one['name']}.{format}", **how, **one} for one in described]


def _schema(table: Table) -> dict[str, Any]:
    schema: dict[str, Any] = {
        "fields": [{"name": c.name, "type": c.type, "description": c.description} for c in table.columns],
        "primaryKey": list(table.key),
    }
    if table.refers_to_participants:
        reference = {"resource": "participants", "fields": ["participant"]}
        schema["foreignKeys"] = [{"fields": ["participant"], "reference": reference}]
    return schema
