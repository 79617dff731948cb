"""Writing a whole export from one snapshot: the tables, the codebook and the study's versions."""

import json
import re
import shutil
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import IO, Any

from sqlalchemy import URL

from analysis.plurals import counted
from server.errors import SetupError
from server.export.csv_files import CONVENTIONS, write_csv
from server.export.masking import MARK
from server.export.snapshot import Snapshot
from server.export.tables import Options, Table, codebook
from server.runs import withdrawal
from server.storage.database import parse_url
from server.storage.store import Store

SQLITE_FILE = "data.sqlite"
LOADERS = ("load.R", "load.py")

Opener = Callable[[str], IO[bytes]]
"""Opens a file of the export for writing, given its relative path."""


def export(
    store: Store, name: str, options: Options, out: Path | None, to: str | None, **placing: Any
) -> tuple[dict[str, int], list[str]]:
    """Write a study to the folder `out`, the database `to`, or both. `placing` goes to `write_database`.

    Returns each table's number of rows, and any notes for the researcher. Files move into `out` only once all
    are whole, so a failed export leaves an earlier one as it was.
    """
    counts: dict[str, int] = {}
    with store.db.snapshot() as connection:
        snapshot = Snapshot(store, connection, name, options)
        if to is not None:
            counts = _write_database(snapshot, parse_url(to), **placing)
        if out is not None:
            if store.db.file and (out / SQLITE_FILE).resolve() == store.db.file.resolve():
                raise SetupError(f"{out} holds perceptlab's own database. Export to another folder.")
            with staged(out) as (create, scratch):
                counts = write_files(snapshot, create, scratch)
        return counts, list(_remarks(snapshot))


def write_zip(store: Store, name: str, options: Options, out: IO[bytes], scratch: Path) -> None:
    """Write an export as a zip, to a stream that is read meanwhile."""
    bundle = zipfile.ZipFile(out, "w")  # not closed on an error, or half an export would look whole

    def create(path: str) -> IO[bytes]:
        out.flush()
        entry = zipfile.ZipInfo(f"{name}/{path}", time.localtime()[:6])
        entry.compress_type, entry.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
        return bundle.open(entry, "w", force_zip64=True)

    with store.db.snapshot() as connection:
        write_files(Snapshot(store, connection, name, options), create, scratch)
    bundle.close()


def _remarks(snapshot: Snapshot) -> Iterator[str]:
    if gone := len(withdrawal.withdrawn(snapshot.connection, snapshot.study)):
        people = f"{counted(gone, 'participant')} who withdrew their consent"
        if snapshot.options.withdrawn:
            yield f"This export holds the answers of {people}. Do not analyse or publish those."
        else:
            yield f"The trials and events of {people} are left out. The table participants counts them."
    for version in snapshot.keys.outdated_versions():
        yield (
            f"Warning: answers of version {snapshot.history[version].number} are scored by a key that has "
            f"since been corrected. Run perceptlab rescore {snapshot.study.name}, and export again."
        )


def write_files(snapshot: Snapshot, create: Opener, scratch: Path) -> dict[str, int]:
    """Write every file of an export in turn, never seeking, so that they can go straight into a download."""
    for row in snapshot.versions_table().rows():
        folder = f"versions/{row['version']}"
        _write_text(create, f"{folder}/study.toml", row["study_file"])
        _write_json(create, f"{folder}/design.json", json.loads(row["design"]))
    tables, format, excel = snapshot.tables(), snapshot.options.format, snapshot.options.excel
    _write_json(create, "datapackage.json", _data_package(snapshot, tables))
    for script in LOADERS:
        # The scripts read the column names from the codebook, so that no name is run as code.
        template = Path(__file__).with_name("templates").joinpath(f"{script}.txt").read_text("utf-8")
        _write_text(create, script, template.replace("@FORMAT@", format))
    write_csv(codebook(tables, CONVENTIONS if format == "csv" else ""), create("codebook.csv"), excel=excel)
    if format == "csv":
        return {t.name: write_csv(t, create(f"{t.name}.csv"), excel=excel) for t in tables}
    if format == "parquet":
        from server.export.parquet_files import write_parquet

        return {t.name: write_parquet(t, create(f"{t.name}.parquet")) for t in tables}
    database = scratch / SQLITE_FILE
    counts = _write_database(snapshot, URL.create("sqlite", database=str(database)))
    with database.open("rb") as source, create(SQLITE_FILE) as file:
        shutil.copyfileobj(source, file)
    return counts


def _data_package(snapshot: Snapshot, tables: Sequence[Table]) -> dict[str, Any]:
    """Describe the export as a Frictionless Data Package."""
    name, options = snapshot.study.name, snapshot.options
    notes = [
        f"The data of the study {name}. Times are in UTC, and several values in one cell are joined by ;.",
        "It includes simulated participants, marked in the column simulated." if options.simulated else "",
        "It holds the answers of people who withdrew their consent, marked in the column consent_withdrawn."
        if options.withdrawn
        else "People who withdrew their consent have only a row in participants.",
        "It holds recruiters' ids, which identify people."
        if options.identifiers
        else f"Recruiters' ids are left out; {MARK} stands where someone typed one.",
        CONVENTIONS if options.format == "csv" else "",
    ]
    built = [
        {
            "version": row["version"],
            "seed": row["seed"],
            "built_at": row["built_at"].isoformat(timespec="seconds"),
            "software": json.loads(row["software"]),
            "inputs": json.loads(row["inputs"]),
            "study_file": f"versions/{row['version']}/study.toml",
            "design": f"versions/{row['version']}/design.json",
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
            "simulated": options.simulated,
            "identifiers": options.identifiers,
            "versions": built,
            "withdrawn": options.withdrawn,
        },
        "resources": _resources(tables, options.format, options.excel),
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


def _write_database(snapshot: Snapshot, url: URL, **placing: Any) -> dict[str, int]:
    from server.export.databases import write_database

    tables = snapshot.tables()
    described = [*tables, snapshot.versions_table()]
    counts = write_database([*described, codebook(described)], url, **placing)
    return {table.name: counts[table.name] for table in tables}


@contextmanager
def staged(out: Path) -> Iterator[tuple[Opener, Path]]:
    """Yield an opener and a scratch folder. The opened files move into `out` once all are written."""
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out, prefix=".partial-") as scratch:
        written: dict[str, Path] = {}

        def create(name: str) -> IO[bytes]:
            written[name] = Path(scratch) / str(len(written))
            return written[name].open("wb")

        yield create, Path(scratch)
        _refuse_inputs(out, written)
        for name, file in written.items():
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                file.replace(out / name)
            except OSError as error:  # on Windows, a file that is open in Excel
                raise SetupError(
                    f"Cannot replace {out / name}: {error.strerror}. Close it and export again."
                ) from None


def _refuse_inputs(out: Path, names: Iterable[str]) -> None:
    """Refuse to overwrite a study's input. Its table is often called trials.csv, like the export's."""
    there = [name for name in names if (out / name).is_file()]
    for file in filter(Path.is_file, out.glob("*.toml")):
        text = file.read_text("utf-8", "replace")
        for name in there if "blocks" in text else ():
            if re.search(rf"""["'](\./)?{re.escape(name)}["']""", text):
                raise SetupError(
                    f"The export would replace {out / name}, which {file.name} names as an input. Nothing "
                    "was written. Give --out a folder of its own."
                )


def _write_json(create: Opener, name: str, value: Any) -> None:
    _write_text(create, name, json.dumps(value, indent=2, ensure_ascii=False) + "\n")


def _write_text(create: Opener, name: str, text: str) -> None:
    with create(name) as file:
        file.write(text.encode("utf-8", "replace"))
