import csv
import io
import json
import math
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime

import frictionless
import pandas as pd
import pyarrow.parquet as pq
import pytest
import sqlalchemy as sa
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy.dialects import mssql, mysql

import perceptlab
from analysis.reading.spreadsheet import unguard
from experiments.core.interface import Column
from experiments.study import registry
from server.export import csv_files, databases
from server.export.snapshot import Snapshot
from server.export.tables import Options, Table
from server.storage.database import parse_url
from server.storage.schema import steps
from tests.support.lab import Lab, probe

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "\t=1", " =1", "'=already"]
TEXTS = ['a, "b"; c', "one\ntwo\r\nthree\rfour", "😀 日本語 é", "NA", " spaced ", "'", "\\.", "-5", *FORMULAS]
FORM = {
    "experiment": "form",
    "settings": {
        "questions": [
            {"name": "said", "text": "Say, “please”", "type": "text"},
            {"name": "number", "text": "How many?", "type": "number"},
            {"name": "select", "text": "Which?", "type": "multiple", "options": ["a,1", "b", "c"]},
        ]
    },
}
TABLES = ("participants", "trials", "events", "stimuli")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two versions, with a real participant for each of TEXTS. No test changes it."""
    lab = Lab(tmp_path_factory.mktemp("export"))
    for seed, texts in ((7, TEXTS[:3]), (8, TEXTS[3:])):
        lab.build(probe(trials=1), FORM, seed=seed, recruiter={"name": "link", "code": "HUSH42"})
        for text in texts:
            person = lab.arrive()
            person.answer()
            person.finish(None, fields=[text, -2.5, [0, 2]])
    lab.simulate(1)
    yield lab
    lab.close()


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, restkey="extra", restval=None, strict=True))


def forms(rows):
    return [row for row in rows if row["experiment"] == "form"]


@pytest.mark.slow
def test_any_text_survives_csv_in_the_c_locale_and_none_is_a_formula(study, tmp_path):
    plain = {**os.environ, **study.env, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "perceptlab", "export", "study", "--out", tmp_path]
    subprocess.run(command, env=plain, check=True, capture_output=True)
    rows = forms(read_csv(tmp_path / "trials.csv"))
    assert [row["said"] for row in rows] == ["'" + text if text in FORMULAS else text for text in TEXTS]
    assert {(row["number"], row["select"]) for row in rows} == {("-2.5", "a,1;c")}
    assert all("extra" not in row and None not in row.values() for row in rows)
    sent = [json.loads(row["payload"]).get("fields") for row in read_csv(tmp_path / "events.csv")]
    assert [fields[0] for fields in sent if fields] == TEXTS
    book = read_csv(tmp_path / "codebook.csv")
    assert "apostrophe" in book[-1]["description"]
    for name in TABLES:
        described = [row["column"] for row in book if row["table"] == name and row["description"]]
        assert described == list(read_csv(tmp_path / f"{name}.csv")[0])


@given(st.lists(st.text(st.sampled_from("=+-@'\" ,;\t\r\n15.eé😀"), min_size=1), max_size=8))
def test_unguarding_a_cell_gives_back_the_text(texts):
    class Kept(io.BytesIO):
        def close(self):
            pass

    table = Table("t", "", [Column("a", "string", "")], lambda: ({"a": text} for text in texts), ("a",))
    csv_files.write_csv(table, file := Kept())
    cells = [row["a"] for row in csv.DictReader(io.StringIO(file.getvalue().decode(), newline=""))]
    assert list(map(unguard, cells)) == texts
    for cell in cells:
        if cell.lstrip()[:1] in tuple("=+-@"):
            assert not math.isnan(float(cell))  # a plain number, which is no formula


def test_the_excel_export_has_exactly_one_byte_order_mark(study, tmp_path):
    study.run("export", "study", "--out", tmp_path / "excel", "--excel")
    study.run("export", "study", "--out", tmp_path / "plain")
    for name in (*TABLES, "codebook"):
        marked, plain = ((tmp_path / kind / f"{name}.csv").read_bytes() for kind in ("excel", "plain"))
        assert marked == b"\xef\xbb\xbf" + plain and plain[:1].isalpha()
    assert pd.read_csv(tmp_path / "excel" / "trials.csv").columns[0] == "participant"


@pytest.mark.parametrize(
    "flags", ["", "--excel --include-identifiers", "--format parquet", "--format sqlite"]
)
@pytest.mark.slow
def test_the_data_package_validates(study, tmp_path, flags):
    study.run("export", "study", "--out", tmp_path, "--include-simulated", *flags.split())
    report = frictionless.validate(tmp_path / "datapackage.json")
    assert report.valid, report.flatten(["message"])[:3]
    if "sqlite" not in flags:
        assert report.tasks[1].stats["rows"] == 2 * (len(TEXTS) + 1)
    assert "includes simulated" in json.loads((tmp_path / "datapackage.json").read_bytes())["description"]


def test_each_version_goes_with_the_data_but_the_recruiters_secrets_do_not(study, tmp_path):
    study.run("export", "study", "--out", tmp_path)
    built = json.loads((tmp_path / "datapackage.json").read_bytes())["perceptlab"]["versions"]
    assert [(one["version"], one["seed"]) for one in built] == [(1, 7), (2, 8)]
    assert "numpy" in built[0]["software"]
    design = json.loads((tmp_path / built[0]["design"]).read_bytes())
    assert design["blocks"][0]["settings"]["widget"] == "choice"
    study.run("check", tmp_path / built[0]["study_file"])
    assert not [file for file in tmp_path.rglob("*.*") if b"HUSH42" in file.read_bytes()]
    assert not list(tmp_path.glob(".*"))


def comparable(value):
    if isinstance(value, datetime):
        return (value.astimezone(UTC) if value.tzinfo else value).replace(tzinfo=None)
    return value


@pytest.mark.parametrize("target", ["file", "sqlite", "postgresql"])
@pytest.mark.slow
def test_databases_hold_what_parquet_holds_with_types_and_keys(study, tmp_path, target, request):
    url = (
        request.getfixturevalue("postgres_url")
        if target == "postgresql"
        else f"sqlite:///{tmp_path}/data.sqlite"
    )
    study.run("export", "study", "--out", tmp_path, "--format", "parquet")
    study.run(
        "export", "study", *(["--out", tmp_path, "--format", "sqlite"] if target == "file" else ["--to", url])
    )
    engine = sa.create_engine(parse_url(url), poolclass=sa.NullPool)
    (found := sa.MetaData()).reflect(engine)
    assert set(found.tables) == {*TABLES, "codebook", "versions"}
    with engine.connect() as connection:
        for name in TABLES:
            stored, parquet = (
                connection.execute(found.tables[name].select()),
                pq.read_table(tmp_path / f"{name}.parquet"),
            )
            assert list(stored.keys()) == parquet.column_names
            expected = (row.values() for row in parquet.to_pylist())
            ours, theirs = (
                sorted(repr(list(map(comparable, row))) for row in rows) for rows in (stored, expected)
            )
            assert ours == theirs != []
    trials = found.tables["trials"]
    assert [column.name for column in trials.primary_key] == ["participant", "trial"]
    assert [key.target_fullname for key in trials.foreign_keys] == ["participants.participant"]
    rows = forms(pq.read_table(tmp_path / "trials.parquet").to_pylist())
    assert [row["said"] for row in rows] == TEXTS
    kinds = [type(rows[0][name]) for name in ("trial", "number", "practice", "answered_at")]
    assert kinds == [int, float, bool, datetime]


def test_other_databases_get_keys_that_they_can_index(study):
    with study.store.db.snapshot() as connection:
        trials = databases.define(Snapshot(study.store, connection, "study", Options()).tables())[1]
    for dialect in (mysql.dialect(), mssql.dialect()):
        assert "VARCHAR(255)" in str(sa.schema.CreateTable(trials).compile(dialect=dialect))


def test_a_database_is_overwritten_only_on_request_and_all_at_once(study, tmp_path, monkeypatch):
    to = ("export", "study", "--to", f"sqlite:///{tmp_path}/lab.db")

    def people(table="participants"):
        with closing(sqlite3.connect(tmp_path / "lab.db")) as connection:
            return connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]

    study.run(*to)
    assert "--replace" in study.run(*to, "--include-simulated", ok=False)
    study.run(*to, "--include-simulated", "--prefix", "pilot_")
    with monkeypatch.context() as patch:
        patch.setattr("server.export.snapshot.Snapshot.stimuli", disk_full)
        assert "No space" in study.run(*to, "--include-simulated", "--replace", ok=False)
    assert (people(), people("pilot_participants")) == (len(TEXTS), len(TEXTS) + 1)
    study.run(*to, "--include-simulated", "--replace")
    assert people() == len(TEXTS) + 1


def disk_full(*_):
    raise OSError(28, "No space left on device")


def test_a_failed_export_leaves_the_earlier_one(study, tmp_path, monkeypatch):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    study.run("export", "study", "--out", tmp_path)
    before = contents()
    monkeypatch.setattr("server.export.snapshot.Snapshot.stimuli", disk_full)
    assert "No space" in study.run("export", "study", "--out", tmp_path, "--include-simulated", ok=False)
    assert contents() == before


def test_the_installations_own_database_is_never_a_target(lab):
    lab.build()
    lab.arrive().finish()
    before, own = lab.dump(), lab.env["PERCEPTLAB_DATABASE_URL"] or f"sqlite:///{lab.store.db.file}"
    assert "its own data" in lab.run("export", "study", "--to", own, "--replace", ok=False)
    assert lab.dump() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("study", "Say where to write"),
        ("studdy --out OUT", "No study is called"),
        ("study --out OUT --excel --format parquet", "is for CSV"),
        ("study --out OUT --replace", "add --to"),
        ("study --to nonsense", "cannot be read"),
        ("study --to sqlite://", "in memory"),
        ("study --to nosuchdb:///x", "cannot use this nosuchdb URL"),
        ("study --to sqlite:///OUT/absent/x.db", "unable to open"),
        ("study --to sqlite:///OUT --prefix A;b", "prefix"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(study, tmp_path, arguments, cause):
    given = [one.replace("OUT", str(tmp_path / "out")) for one in arguments.split()]
    assert cause in study.run("export", *given, ok=False)
    assert not list(tmp_path.iterdir())


def test_values_that_break_their_declaration_are_kept(lite, tmp_path, postgres_url):
    lite.build(probe(trials=1))
    lite.arrive().finish()
    result = {"picture": 1.5, "correct": "maybe", "condition": 3, "response": "a\0b", "extra": {"k": [1]}}
    with lite.store.db.write() as connection:
        connection.execute(steps.update().values(result=json.dumps(result)))
    lite.run("export", "study", "--out", tmp_path / "out", "--format", "parquet", "--to", postgres_url)
    (row,) = pq.read_table(tmp_path / "out" / "trials.parquet").to_pylist()
    assert {name: row[name] for name in result} == {**result, "condition": "3", "extra": '{"k":[1]}'}
    assert lite.export()["trials"][0]["response"] == "a\ufffdb"


@pytest.mark.slow
def test_analysing_an_export_gives_the_studys_own_estimates(lite):
    lite.build({"experiment": "lie-factor", "settings": registry.find("lie-factor").demo}, FORM)
    lite.simulate(6)
    lite.run("analyze", "study", "--include-simulated", "--out", lite.folder / "direct")
    direct = pd.read_csv(lite.folder / "direct" / "estimates.csv")
    assert len(direct) > 4
    for flag, file in (("--excel", "trials.csv"), ("--format=parquet", "trials.parquet")):
        lite.run("export", "study", "--include-simulated", "--out", lite.folder / "tables", flag)
        again = perceptlab.analyze(
            lite.folder / "tables" / file, study=lite.folder / "tables/versions/1/study.toml"
        )
        pd.testing.assert_frame_equal(again, direct, rtol=1e-5)
