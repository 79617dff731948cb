"""Writing a whole export from one snapshot: the tables, the codebook and the study's versions."""

import json
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from sqlalchemy import URL

from analysis.plurals import counted
from server.errors import SetupError
from server.export import package
from server.export.csv_files import CONVENTIONS, write_csv
from server.export.snapshot import Snapshot
from server.export.tables import Table, codebook
from server.runs import withdrawal
from server.storage.database import parse_url
from server.storage.store import Store
from server.studies import lookup

FORMATS = ("csv", "parquet", "sqlite")
LOADERS = ("load.R", "load.py")

Opener = Callable[[str], IO[bytes]]
"""Opens a file of the export for writing, given its relative path."""


def export(
    store: Store,
    name: str,
    out: Path | None,
    *,
    format: str = "csv",
    simulated: bool = False,
    identifiers: bool = False,
    excel: bool = False,
    to: str | None = None,
    prefix: str = "",
    overwrite: bool = False,
    withdrawn: bool = False,
    tell: Callable[[str], None] = lambda sentence: None,
) -> dict[str, int]:
    """Write a study to the folder `out`, the database `to`, or both. Returns each table's number of rows.

    Files move into `out` only once all are whole, so a failed export leaves an earlier one as it was. `tell`
    is called with each note or warning for the researcher.
    """
    check_options(format, excel)
    counts: dict[str, int] = {}
    with open_snapshot(
        store, name, simulated=simulated, identifiers=identifiers, withdrawn=withdrawn
    ) as snapshot:
        if to is not None:
            counts = _write_database(snapshot, parse_url(to), prefix=prefix, replace=overwrite)
        if out is not None:
            if store.db.file and (out / package.SQLITE_FILE).resolve() == store.db.file.resolve():
                raise SetupError(f"{out} holds perceptlab's own database. Export to another folder.")
            with staged(out) as (create, scratch):
                counts = write_files(snapshot, create, scratch, format=format, excel=excel)
        for sentence in _remarks(snapshot):
            tell(sentence)
    return counts


def _remarks(snapshot: Snapshot) -> Iterator[str]:
    if gone := len(withdrawal.withdrawn(snapshot.connection, snapshot.study)):
        people = f"{counted(gone, 'participant')} who withdrew their consent"
        if snapshot.withdrawn:
            yield f"This export holds the answers of {people}. Do not analyse or publish those."
        else:
            yield f"The trials and events of {people} are left out. The table participants counts them."
    for version in snapshot.keys.outdated_versions():
        yield (
            f"Warning: answers of version {snapshot.history[version].number} are scored by a key that has "
            f"since been corrected. Run perceptlab rescore {snapshot.study.name}, and export again."
        )


def check_options(format: str, excel: bool) -> None:
    if format not in FORMATS:
        raise SetupError(f"There is no format '{format[:40]}'. Choose one of {', '.join(FORMATS)}.")
    if excel and format != "csv":
        raise SetupError(f"The Excel option is for CSV, and cannot go with the format {format}.")


@contextmanager
def open_snapshot(store: Store, name: str, **included: bool) -> Iterator[Snapshot]:
    with store.db.snapshot() as connection:
        study = lookup.require(connection, name)
        yield Snapshot(store, connection, study, **included)


def write_files(
    snapshot: Snapshot, create: Opener, scratch: Path, *, format: str, excel: bool
) -> dict[str, int]:
    """Write every file of an export in turn, never seeking, so that they can go straight into a download."""
    for row in snapshot.versions_table().rows():
        folder = package.version_folder(row["version"])
        _write_text(create, f"{folder}/study.toml", row["study_file"])
        _write_json(create, f"{folder}/design.json", json.loads(row["design"]))
    tables = snapshot.tables()
    _write_json(create, "datapackage.json", package.describe(snapshot, tables, format, excel=excel))
    for script in LOADERS:
        # The scripts read the column names from the codebook, so that no name is run as code.
        template = Path(__file__).with_name("templates").joinpath(f"{script}.txt").read_text("utf-8")
        _write_text(create, script, template.replace("@FORMAT@", format))
    write_csv(_with_conventions(codebook(tables), format), create("codebook.csv"), excel=excel)
    if format == "csv":
        return {t.name: write_csv(t, create(f"{t.name}.csv"), excel=excel) for t in tables}
    if format == "parquet":
        from server.export.parquet_files import write_parquet

        counts = {}
        for table in tables:
            with create(f"{table.name}.parquet") as file:
                counts[table.name] = write_parquet(table, file)
        return counts
    database = scratch / package.SQLITE_FILE
    counts = _write_database(snapshot, URL.create("sqlite", database=str(database)))
    with database.open("rb") as source, create(package.SQLITE_FILE) as file:
        shutil.copyfileobj(source, file)
    return counts


def _write_database(snapshot: Snapshot, url: URL, **options: Any) -> dict[str, int]:
    from server.export.databases import write_database

    tables = snapshot.tables()
    described = [*tables, snapshot.versions_table()]
    counts = write_database([*described, codebook(described)], url, **options)
    return {table.name: counts[table.name] for table in tables}


def _with_conventions(book: Table, format: str) -> Table:
    note = {"table": "*", "column": "*", "type": "string", "description": CONVENTIONS}
    return replace(book, rows=lambda: iter([*book.rows(), note])) if format == "csv" else book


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
