"""A live study cannot be replaced by accident, and can be rolled back or deleted on purpose."""

from contextlib import closing

import pytest

from server import serving
from server.export.reporting import analyze_stored
from server.maintenance import erasure
from server.storage.schema import metadata, versions
from server.studies import building, lookup
from server.studies.changes import WouldReplace
from server.studies.checking import load_study
from tests.support.lab import Lab, probe

OURS = {"title": "Ours", "recruiter": {"name": "prolific"}, "recruitment": {"participants": 40}}
FORM = {"experiment": "form", "settings": {"questions": [{"name": "q", "text": "Q?", "options": ["a", "b"]}]}}
PID = "PROLIFIC_PID=" + "a" * 24


@pytest.fixture
def live(lite):
    lite.build(**OURS)
    lite.arrive(PID)
    return lite


def theirs(lab, **keys):
    return lab.write(FORM, title="Theirs", **keys)


def state(lab):
    return lab.dump(), sorted(
        file for part in ("images", "inputs") for file in (lab.store.home / part).rglob("*")
    )


def registered(lab):
    with lab.store.db.read() as connection:
        return lookup.require(connection, "study")


@pytest.fixture
def served(monkeypatch):
    started = []
    monkeypatch.setattr(serving, "serve", lambda *arguments: started.append(arguments))
    return started


@pytest.mark.parametrize("command", [("build",), ("serve", "--port", 0)])
def test_another_study_is_refused_and_nothing_at_all_changes(live, served, command):
    innocent = live.write(probe(trials=2), name="innocent")
    before = state(live)
    said = live.run(*command, innocent, theirs(live), ok=False)
    for part in ("1 real participant.", "prolific -> link", '"Ours" -> "Theirs"', "-> form", "--replace"):
        assert part in said
    assert (state(live), served) == (before, [])
    assert "version 2" in live.run(*command, theirs(live), "--replace")


def test_a_draft_is_replaced_without_a_word(lite):
    lite.build(**OURS)
    assert "would change" not in lite.run("build", theirs(lite))


def test_someone_who_arrives_during_the_drawing_stops_the_build(lite, monkeypatch):
    lite.build(**OURS)
    monkeypatch.setattr(building, "render", lambda *_: lite.arrive(PID) and [])
    with pytest.raises(WouldReplace):
        building.build(lite.store, load_study(theirs(lite)))
    assert registered(lite).recruiter_name == "prolific"


def test_scripted_edits_go_on_and_are_accounted_for(live):
    assert "would change" not in live.run("build", live.write(**OURS))
    keys = {**OURS, "recruiter": {"name": "prolific", "finished_code": "SECRET12"}, "recruitment": {}}
    said = live.run("build", live.write(FORM, probe(trials=3), **{**keys, "title": "Renamed"}))
    assert "blocks[2].settings.trials: 10 -> 3" in said
    assert "recruitment.participants: 40 -> not set" in said
    assert "recruiter.finished_code" in said and "SECRET12" not in said
    assert "version 2" in said


def test_the_account_shows_where_two_long_texts_part(live):
    live.build(**OURS, debrief="word " * 200 + "ten minutes" + " word" * 200)
    said = live.run("build", live.write(**OURS, debrief="word " * 200 + "two hours" + " word" * 200))
    (line,) = (line for line in said.splitlines() if line.startswith("  debrief:"))
    assert "ten minutes" in line and "two hours" in line and len(line) < 200


@pytest.mark.parametrize(
    ("blocks", "keys", "asks"),
    [((probe(), FORM), OURS, True), ((), {"title": "Ours"}, True), ((probe(trials=3),), OURS, False)],
)
@pytest.mark.slow
def test_a_terminal_is_asked_about_the_recruiter_and_the_experiments(live, monkeypatch, blocks, keys, asks):
    monkeypatch.setattr("perceptlab.commands.building.at_terminal", lambda: True)
    file, before = live.write(*blocks, **keys), state(live)
    live.run("build", file, input="n\n", ok=not asks)
    assert (state(live) == before) == asks
    live.run("build", file, input="y\n")
    assert state(live) != before


def test_a_rollback_brings_back_the_design_the_cap_and_the_made_up_codes(lab):
    lab.build(**OURS)
    lab.arrive(PID)
    first = registered(lab)
    lab.run("build", theirs(lab, recruiter={"name": "prolific", "finished_code": "THEIRS12"}), "--replace")
    strayed = lab.arrive("PROLIFIC_PID=" + "b" * 24)
    assert "study rollback study 1" in lab.run("build", lab.write(**OURS), ok=False)
    lab.run("study", "rollback", "study")
    assert registered(lab) == first
    strayed.send(strayed.event("load"))
    lab.arrive("PROLIFIC_PID=" + "c" * 24)
    assert [row["version"] for row in lab.export()["participants"]] == ["1", "2", "1"]
    said = lab.run("study", "versions", "study")
    assert "Version 1 (current)" in said and "Version 2 (rolled back)" in said and "2 real part" in said
    assert lab.run("study", "versions", "study", "--show", 1) == lab.write(**OURS).read_text()
    assert lab.build(probe(trials=3), **OURS).version == 3
    assert "back at version 1" in lab.run("study", "rollback", "study")


def test_after_a_rollback_the_report_is_of_the_study_and_not_of_the_mistake(lite):
    lite.build(**OURS)
    lite.arrive(PID).finish()
    lite.run("build", theirs(lite), "--replace")
    lite.arrive().finish(None, fields=[0])
    assert [report.experiment for report in analyze_stored(lite.store, "study")] == ["form"]
    lite.run("study", "rollback", "study")
    assert [report.experiment for report in analyze_stored(lite.store, "study")] == ["probe"]


def test_a_version_that_an_earlier_release_left_takes_its_settings_from_its_file(live):
    first = registered(live)
    live.run("build", theirs(live), "--replace")
    with live.store.db.write() as connection:
        connection.execute(versions.update().values(settings=None))
    live.upgrade()
    live.run("study", "rollback", "study", 1)
    assert (registered(live).recruiter(), registered(live).recruitment) == (
        first.recruiter(),
        first.recruitment,
    )


def test_a_restart_with_the_same_file_does_not_undo_a_rollback(live, served):
    live.run("build", file := live.write(probe(trials=3), title="Ours"))
    live.run("study", "rollback", file)
    before = registered(live)
    assert "stays at version 1" in live.run("serve", "--port", 0, file)
    assert "rolled back" in live.run("build", file, ok=False)
    assert (registered(live), len(served)) == (before, 1)
    assert "version 3" in live.run("build", file, "--replace")
    assert "would change" not in live.run("build", file)


def test_a_rollback_that_cannot_be_done_changes_nothing(live):
    assert "no version before 1" in live.run("study", "rollback", "study", ok=False)
    live.run("build", theirs(live), "--replace")
    next(live.store.images.rglob("*.png")).unlink()
    before = state(live)
    for number, said in ((7, "no version 7"), (2, "already"), (1, "lacks 1 of its pictures")):
        assert said in live.run("study", "rollback", "study", number, ok=False)
    assert state(live) == before


@pytest.mark.slow
def test_delete_leaves_the_other_studies_and_a_backup_that_restores(lab, tmp_path):
    lab.build(probe(trials=2), name="other")
    lab.arrive(name="other")
    others = state(lab)
    lab.build(probe(), {"experiment": "sine-adjustment", "settings": {"ladder": [0, 0.5, 1]}})
    lab.arrive()
    whole = state(lab)
    assert "Still taking part" in lab.run("study", "delete", "study", "--yes", ok=False)
    lab.run("study", "delete", "study", "--force", input="n\n", ok=False)
    assert state(lab) == whole
    lab.run("study", "delete", "study", "--force", "--yes")
    left = lab.dump()
    assert [row.action for row in left["activity"]] == ["began a backup", "deleted"]
    assert left == {**others[0], "activity": left["activity"]}
    assert {file for file in state(lab)[1] if file.is_file()} == {
        file for file in others[1] if file.is_file()
    }
    (backup,) = (lab.store.home / "backups").glob("*.zip")
    (folder := tmp_path / "restored").mkdir()
    lab.run(
        "restore", backup, env={"PERCEPTLAB_DATA_DIR": str(folder / "data"), "PERCEPTLAB_DATABASE_URL": ""}
    )
    with closing(Lab(folder)) as restored:
        assert restored.dump() == {**whole[0], "activity": left["activity"][:1]}


def test_nothing_is_deleted_that_the_backup_lacks(live, monkeypatch):
    (taken := live.folder / "taken.zip").touch()
    live.run("study", "delete", "study", "--force", "--yes", "--backup", taken, ok=False)
    monkeypatch.setattr(erasure, "back_up", lambda *_: live.arrive("PROLIFIC_PID=" + "b" * 24))
    assert "nothing was deleted" in live.run("study", "delete", "study", "--force", "--yes", ok=False)
    assert len(live.dump()["participants"]) == 2


def test_no_table_can_be_left_behind_by_a_deletion():
    """A row that hangs on a study must name the study, or go with the row that it hangs on."""
    for table in metadata.sorted_tables:
        # The record of activity is meant to outlive a study: it says who deleted it.
        if table.foreign_keys and "study_id" not in table.c and table.name != "activity":
            assert any(key.ondelete == "CASCADE" for key in table.foreign_keys), table.name
