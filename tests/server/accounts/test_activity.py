import getpass
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy.exc import OperationalError

from server.accounts import audit
from server.accounts.researcher import at_the_shell
from tests.support.lab import Lab, probe
from tests.support.members import Member
from tests.support.researcher import Researcher

ID = "5f8a3c2b9d4e6f7a1b2c3d4e"


def entries(lab, study="study"):
    return [
        (row.who, row.via, row.action, row.detail) for row in lab.dump()["activity"] if row.study == study
    ]


@pytest.mark.slow
def test_the_dashboard_records_who_did_what_and_nothing_that_was_refused(lab):
    lab.build(probe(trials=1), recruiter={"name": "panel"})
    person = lab.arrive(f"id={ID}").finish().pseudonym
    ada, bo, here = Member(lab, "ada", {"study": "owner"}), Member(lab, "bo"), "studies/study"
    ada.post(f"{here}/access", account="bo", role="viewer")
    for one in (bo, ada):
        one.post(f"{here}/state", state="closed")
        for reason in ("", f"{ID} wrote in"):
            one.post(f"{here}/participants/{person}/exclude", reason=reason)
        one.client.get(f"/admin/{here}/export.zip?identifiers=yes")
    Researcher(lab).enter().post(f"{here}/participants/{person}/reinstate")
    assert lab.client.get(f"/admin/{here}/export.zip", headers=bo.bearer).status_code == 200
    assert entries(lab) == [
        ("ada", "dashboard", "changed access", "bo is now a viewer"),
        ("ada", "dashboard", "closed", ""),
        ("ada", "dashboard", "excluded", person),
        ("ada", "dashboard", "exported", "csv, with recruiter ids"),
        ("admin", "dashboard", "reinstated", person),
        ("bo", "token", "exported", "csv"),
    ]
    page = ada.read(f"{here}/activity?person=bo&action=exported", "entries")
    assert "bo token Exported csv" in page and "ada" not in page
    assert "Invited" not in ada.read(f"{here}/activity")
    assert "Invited" in Researcher(lab).enter().read("activity", "entries")


@pytest.mark.slow
def test_commands_are_recorded_and_an_erased_person_leaves_the_record(lab, monkeypatch):
    monkeypatch.setattr(getpass, "getuser", lambda: "grace")
    keys = {"recruiter": {"name": "panel"}}
    for _ in range(2):
        lab.run("build", lab.write(probe(trials=1), **keys))
    person = lab.arrive(f"id={ID}").finish().pseudonym
    Researcher(lab).enter().post(f"studies/study/participants/{person}/exclude", reason="hasty")
    lab.run("build", lab.write(probe(trials=1), recruitment={"participants": 9}, **keys))
    lab.run("build", lab.write(probe(trials=2), recruitment={"participants": 9}, **keys))
    for command in (
        "study rollback study",
        "study pause study",
        "study open study",
        "rescore study --dry-run",
    ):
        lab.run(*command.split())
    lab.export("--include-identifiers")
    for command in ("rescore study", f"forget {ID} --yes", "drop-identifiers study --yes"):
        lab.run(*command.split())
    assert [entry[2:] for entry in entries(lab)] == [
        ("created", "version 1"),
        ("excluded", audit.ERASED),
        ("changed", "the recruitment settings of version 1"),
        ("changed", "the design of version 2"),
        ("rolled back", "to version 1"),
        ("paused", ""),
        ("opened", ""),
        ("exported", "csv, with recruiter ids"),
        ("rescored", "0 scores changed"),
        ("erased", "one participant"),
        ("erased", "all identifiers, and closed the study"),
    ]
    assert {entry[:2] for entry in entries(lab)} == {("grace", "command line"), ("admin", "dashboard")}
    assert ID not in repr(lab.dump()) and person not in repr(lab.dump())


def test_a_new_study_inherits_neither_the_owners_nor_the_record_of_a_deleted_one(lab):
    lab.build(probe(trials=1))
    ada, admin = Member(lab, "ada", {"study": "owner"}), Researcher(lab).enter()
    ada.post("studies/study/state", state="closed")
    lab.run("study", "delete", "study", "--yes")
    lab.build(probe(trials=1))
    ada.get("studies/study/cells", 404)
    assert "Nothing has been recorded" in admin.read("studies/study/activity")
    admin.post("accounts/remove", account="ada")
    page = admin.read("activity", "entries")
    assert "ada dashboard Closed study" in page and "Deleted study" in page


@pytest.mark.slow
def test_a_backup_carries_accounts_roles_and_tokens(lab, tmp_path):
    lab.build(probe(trials=1))
    ada = Member(lab, "ada", {"study": "viewer"})
    lab.run("backup", tmp_path / "saved.zip")
    empty = {"PERCEPTLAB_DATA_DIR": str(tmp_path / "there" / "data"), "PERCEPTLAB_DATABASE_URL": ""}
    lab.run("restore", tmp_path / "saved.zip", env=empty)
    with closing(Lab(tmp_path / "there")) as there:
        reply = there.client.get("/admin/studies/study/export.zip?identifiers=yes", headers=ada.bearer)
        assert reply.json()["error"] == "not_owner"
        assert entries(there, None)[-1][2] == "began a backup"


@pytest.mark.slow
def test_a_database_that_takes_no_entry_stops_a_download_but_no_rescue_from_the_shell(lite, monkeypatch):
    def full(*_, **__):
        raise OperationalError("INSERT", None, sqlite3.OperationalError("database or disk is full"))

    lite.build(probe(trials=1))
    admin = Researcher(lite).enter()
    monkeypatch.setattr(audit, "record", full)
    assert "could not be added to the record" in lite.run("backup", lite.folder / "saved.zip")
    assert (lite.folder / "saved.zip").exists()
    admin.post("studies/study/state", state="closed")
    assert lite.dump()["studies"][0].state == "open"
    admin.get("studies/study/export.zip", 503)


def test_the_record_is_paged_and_shows_any_text_as_text(lite):
    with lite.store.db.write() as connection:
        for number in range(101):
            audit.record(connection, at_the_shell(), "uploaded", detail=f"<b>{number}.zip\0\udcff")
    admin = Researcher(lite).enter()
    assert "&lt;b&gt;100.zip" in admin.get("activity").text and "<b>0.zip" not in admin.read("activity")
    assert "<b>0.zip" in admin.read("activity?page=2")
