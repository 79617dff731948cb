"""Exports of a study that is running."""

import csv
import io
import json
import subprocess
import sys
import zipfile
from collections import Counter

import psutil
import pytest

from benchmarks.export import copy_run
from server.dashboard.downloads import archive
from server.errors import Refusal, SetupError
from server.export import writing
from server.export.tables import Options
from server.runs.tickets import preview_path
from server.storage.schema import steps
from tests.support.lab import probe
from tests.support.needs import ROOT


def rows_of(bundle, name):
    return csv.DictReader(io.TextIOWrapper(bundle.open(f"study/{name}.csv"), "utf-8", newline=""))


@pytest.mark.slow
def test_all_tables_come_from_one_moment_while_people_save(lab, monkeypatch):
    lab.build()
    person = lab.arrive()
    person.answer()
    quiet, write = lab.export(), writing.write_csv

    def write_after_more_answers(*arguments, **options):
        person.answer()
        lab.arrive().answer()
        return write(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(writing, "write_csv", write_after_more_answers)
        assert lab.export() == quiet
    assert len(lab.export()["trials"]) == 11


@pytest.mark.slow
def test_a_download_of_72000_rows_starts_at_once_and_saves_go_on(lite):
    lite.build(probe(trials=36))
    copy_run(lite.store, lite.arrive().finish().pseudonym, 986)
    chunks = archive(lite.store, "study", Options())
    received = [next(chunks)]
    assert b"events.csv" not in received[0]
    late = lite.arrive()
    for chunk in chunks:
        received.append(chunk)
        if "ending" not in late.reply:
            late.answer()
    assert late.reply["position"] > 3
    bundle = zipfile.ZipFile(io.BytesIO(b"".join(received)))
    for name, each in (("events", 73), ("trials", 36)):
        counts = Counter(row["participant"] for row in rows_of(bundle, name))
        assert Counter(counts.values()) == {each: 987}


@pytest.mark.parametrize("lab", ["postgresql"], indirect=True)
def test_a_worker_that_serves_a_parquet_download_loads_no_table_library(lab):
    lab.build()
    lab.arrive().finish()
    worker = (
        "import io, json, sys, zipfile; from pathlib import Path\n"
        "from server.storage.store import Store; from server.dashboard.downloads import archive\n"
        "from server.export.tables import Options\n"
        "chunks = archive(Store(Path(sys.argv[1]), sys.argv[2]), 'study', Options('parquet'))\n"
        "names = zipfile.ZipFile(io.BytesIO(b''.join(chunks))).namelist()\n"
        "print(json.dumps([names, [name for name in ('pandas', 'pyarrow') if name in sys.modules]]))"
    )
    command = [sys.executable, "-c", worker, lab.store.home, lab.env["PERCEPTLAB_DATABASE_URL"]]
    names, loaded = json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)
    assert "study/trials.parquet" in names and loaded == []


@pytest.mark.slow
def test_downloads_are_limited_end_when_dropped_and_never_look_whole_after_a_failure(lite):
    lite.build()
    lite.arrive().finish()
    with pytest.raises(SetupError, match="no format"):
        archive(lite.store, "study", Options("xls"))
    others = set(psutil.Process().children())
    running = [archive(lite.store, "study", Options()) for _ in range(2)]
    with pytest.raises(Refusal, match="Wait for one"):
        archive(lite.store, "study", Options())
    for chunks in running:
        chunks.close()
    assert set(psutil.Process().children()) <= others

    with lite.store.db.write() as connection:
        connection.execute(steps.update().values(answer="damaged"))
    received = []
    with pytest.raises(Refusal, match="The export failed"):
        received.extend(archive(lite.store, "study", Options()))
    assert received and not zipfile.is_zipfile(io.BytesIO(b"".join(received)))


def test_previews_are_never_exported_and_second_viewings_and_exposures_are(lab):
    lab.build(probe(trials=2))
    lab.arrive(preview_path(lab.store.keys, "study").partition("?")[2]).finish()
    lab.simulate(1)
    person = lab.arrive()
    person.send(person.event("show", 1))
    person.new_page()
    person.send(person.event("load"))
    person.finish(shown={"exposure_ms": 201.4})
    trials = lab.export()["trials"]
    assert [(row["participant"], row["viewings"], row["exposure_ms"]) for row in trials] == [
        (person.pseudonym, "2", "201.4"),
        (person.pseudonym, "1", "201.4"),
    ]
    assert [row["simulated"] for row in lab.export("--include-simulated")["participants"]] == [
        "true",
        "false",
    ]
