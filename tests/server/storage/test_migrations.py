"""What an earlier release wrote still opens, whole."""

import json
import sqlite3
import zipfile
from contextlib import closing

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from sqlalchemy import text

from server.accounts import credentials, roles
from server.dashboard import access, summaries
from server.maintenance.backup import restore
from server.storage import migrate, schema
from server.storage.database import Database, parse_url
from server.storage.store import Store
from server.studies import lookup
from tests.fixtures.write_data_directory import PASSWORD, exported
from tests.support.lab import Lab
from tests.support.needs import ROOT

KEPT = sorted((ROOT / "tests" / "fixtures").glob("data-*.zip"))


def test_a_data_directory_is_kept_for_the_current_schema():
    assert KEPT[-1].stem == f"data-{migrate.revisions()[-1]}", "python -m tests.fixtures.write_data_directory"


@pytest.mark.slow
@pytest.mark.parametrize("way", ["in place", "restored to postgresql"])
@pytest.mark.parametrize("kept", KEPT, ids=lambda file: file.stem)
def test_a_kept_data_directory_opens_whole(request, monkeypatch, tmp_path, kept, way):
    url = None if way == "in place" else request.getfixturevalue("postgres_url")
    with zipfile.ZipFile(kept) as archive:
        expected = json.loads(archive.read("expected.json"))
        restore(kept, tmp_path / "data", url, None) if url else archive.extractall(tmp_path / "data")
    with closing(Lab(tmp_path, url)) as lab:
        with lab.store.db.read() as connection:
            assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
        # Who counts as having abandoned a run depends on the time, so it is read as of when it was written.
        written = max(row.seen_ms for row in lab.dump()["participants"])
        monkeypatch.setattr("server.runs.assignment.now_ms", lambda: written)
        counts = {name: len(rows) for name, rows in lab.dump().items()}
        assert expected.get("rows", {}).items() <= (counts | {"dashboard_keys": 0}).items()
        for name, tables in expected["exports"].items():
            now = exported(lab, name)
            for table in tables:
                rows = now[table]
                # A later release may add columns, but not drop or change one.
                assert len(rows) == len(tables[table]) > 0
                assert [{key: row[key] for key in tables[table][0]} for row in rows] == tables[table]
        rows = lab.dump()
        for name in {stimulus.image for stimulus in rows["stimuli"]}:
            assert lab.client.get(f"/i/{name}.png").content.startswith(b"\x89PNG")
        assert [(row.amount, row.state) for row in rows["payments"]] == [(50, "paid")]
        assert access.sign_in_by_password(lab.store, PASSWORD, "127.0.0.1")
        if "token" in expected:  # the first release had no accounts
            assert access.sign_in_by_password(lab.store, PASSWORD, "127.0.0.1", "owner")
            with lab.store.db.read() as connection:
                owner = credentials.holder(lab.store, connection, "token", expected["token"])
                assert roles.held_by(connection, owner) == {"study": "owner"}

        assert lab.arrive("id=finished").reply["exit"]["code"] == expected["code"]
        midway, was = lab.arrive("id=midway"), expected["midway"]
        assert (midway.token, midway.reply["position"]) == (was["token"], was["position"])
        assert all(was["steps"][str(at)].items() <= step.items() for at, step in midway.steps.items())
        assert midway.finish().reply["ending"] == "finished"
        assert lab.arrive("id=new").finish().reply["ending"] == "finished"
        assert lab.simulate(1, name="widgets") == {"finished": 1}


@pytest.mark.slow
def test_forget_and_delete_reach_every_table_and_folder_of_a_kept_directory(tmp_path):
    with zipfile.ZipFile(KEPT[-1]) as archive:
        archive.extractall(tmp_path / "data")
    with closing(Lab(tmp_path)) as lab:
        assert any(row.mended_ms is None for row in lab.dump()["faults"])
        lab.run("forget", "unscored", "--yes")
        assert all(row.mended_ms for row in lab.dump()["faults"])
        for study in lab.dump()["studies"]:
            lab.run("study", "delete", study.name, "--force", "--yes")
        left = {name for name, rows in lab.dump().items() if rows}
    assert left == {"installation", "accounts", "account_keys", "activity"}
    assert {file.parent.name for file in lab.store.home.glob("*/**/*") if file.is_file()} == {"backups"}


def test_a_summary_that_an_earlier_release_made_is_made_again(lite, monkeypatch):
    lite.build()
    with lite.store.db.write() as connection:
        study = lookup.require(connection, "study")
        made = {"content": "{}", "stamp": summaries._stamp(connection, study, "real"), "wait_until_ms": 0}
        connection.execute(schema.summaries.insert().values(study_id=study.id, kind="real", **made))
        assert summaries.stored(connection, study, "real").current
        monkeypatch.setattr(summaries, "EDITION", summaries.EDITION + 1)
        assert not summaries.stored(connection, study, "real").current


def test_an_older_sqlite_database_is_copied_before_it_is_migrated(tmp_path):
    file = tmp_path / "perceptlab.sqlite"
    with closing(Database(parse_url(f"sqlite:///{file}"))) as old, old.write() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(migrate.FOLDER))
        command.upgrade(config, "0001")
        connection.execute(schema.installation.insert().values(key="mark", value="kept"))
    for _ in range(2):
        Store(tmp_path).db.close()
    (copy,) = (tmp_path / "backups").glob("*.sqlite")
    for path, revision in ((copy, "0001"), (file, migrate.revisions()[-1])):
        with closing(sqlite3.connect(path)) as opened:
            found = opened.execute(
                "SELECT version_num, value FROM alembic_version, installation WHERE key='mark'"
            )
            assert found.fetchall() == [(revision, "kept")]


def test_a_newer_database_is_left_alone(lab):
    with lab.store.db.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    assert "written by a newer perceptlab" in lab.run("build", lab.write(), ok=False)
