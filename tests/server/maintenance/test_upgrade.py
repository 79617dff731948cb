"""Studies that depend on retired behaviour go on as they were, and the upgrade step runs exactly once."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest
from PIL import Image

from experiments.core.section import RETIRED
from server.dashboard import access
from server.maintenance import upgrade
from server.maintenance.backup import restore
from server.storage.store import Store
from server.studies.size_padding import bare
from tests.server.uploads import zips
from tests.support.lab import Lab
from tests.support.members import Member
from tests.support.needs import ROOT

pytestmark = pytest.mark.slow

KEPT = sorted((ROOT / "tests" / "fixtures").glob("retired-*.zip"))
NAMES = ("images", "gridlines", "lineup")
PID = "5f3c9a7e1b2d4c6e8a0b1c2d"


@pytest.fixture(params=KEPT, ids=lambda file: file.stem)
def folder(request, tmp_path):
    """An earlier release's installation, which this one has not opened yet."""
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(tmp_path)
    return tmp_path


@pytest.fixture
def earlier(folder):
    """The same once it is open, with the retired keys deleted from its study files."""
    for file in folder.glob("*.toml"):
        file.write_text(re.sub(rf"(?m)^({'|'.join(RETIRED)}) = .*\n", "", file.read_text()))
    with closing(Lab(folder)) as lab:
        yield lab


def stored(folder):
    """The versions, the names of their pictures, and the pictures without their padding."""
    with closing(sqlite3.connect(folder / "data" / "perceptlab.sqlite")) as database:
        queries = ("SELECT id, number FROM versions", "SELECT version_id, stimulus, image FROM stimuli")
        rows = [sorted(database.execute(query)) for query in queries]
    return rows, {file.name: bare(file.read_bytes()) for file in folder.glob("data/images/*/*.png")}


def finish(lab, name, person):
    run = lab.arrive(f"id={person}", name=name)
    while "ending" not in run.reply:
        picks = run.steps[run.reply["position"]].get("response", {}).get("kind") == "pick"
        run.answer(**({"value": [1], "fields": ["It differs", 3]} if picks else {}))
    assert run.reply["ending"] == "finished"
    return run


def prompts(run):
    return {step.get("prompt_html") for step in run.steps.values() if step["kind"] == "trial"}


@pytest.mark.parametrize("key", RETIRED)
def test_check_names_the_step_for_a_retired_key(lite, key):
    block = {"experiment": "gridlines", "settings": {} if key == "markdown" else {key: False}}
    said = lite.run("check", lite.write(block, **({key: False} if key == "markdown" else {})), ok=False)
    assert f"{key}: this key has been retired. Delete it" in said


def test_the_files_give_the_same_versions_and_pictures_without_a_table_being_read(
    folder, request, monkeypatch
):
    before, lab = stored(folder), request.getfixturevalue("earlier")
    assert "frame_ms" in (said := lab.run("check", folder / "images.toml", ok=False)) or "'Pie'" in said
    monkeypatch.setattr("analysis.reading.tables._read_bytes", None)
    said = lab.run("build", *(folder / f"{name}.toml" for name in NAMES))
    assert len(re.findall(r"version 2, \d+ images? \(0 drawn\)", said)) == 3 and "would change" not in said
    zips.in_this_process(monkeypatch)
    files = [folder / "images.toml", folder / "trials.csv", *folder.glob("art/*")]
    sent = {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
    record = zips.upload(Member(lab, "ada", {"images": "owner"}), sent)
    assert record["state"] == "built", record
    assert stored(folder) == before


@pytest.mark.parametrize("name", NAMES)
def test_runs_finish_and_each_version_rolls_back_exports_rescores_and_reports(earlier, name):
    for person in (PID, "second", "third"):
        finish(earlier, name, person)
    earlier.run("study", "rollback", name, 1)
    study = next(row for row in earlier.dump()["studies"] if row.name == name)
    assert json.loads(study.recruitment)["participants"] == 10
    finish(earlier, name, "fourth")
    tables = earlier.export(name=name)
    assert sorted(row["version"] for row in tables["participants"]) == ["1", "1", "2", "2"]
    earlier.run("rescore", name)
    if name != "images":  # its table is refused now, so it can give no keys
        earlier.run("rescore", earlier.folder / f"{name}.toml")
    assert earlier.export(name=name)["trials"] == tables["trials"]
    earlier.run("analyze", name, "--out", earlier.folder / "report")
    assert "often disagree" not in (earlier.folder / "report" / "report.html").read_text("utf-8")


def test_a_version_with_new_slopes_lends_no_key_to_the_old_ones(earlier):
    finish(earlier, "gridlines", "second")
    before, file = earlier.export(name="gridlines")["trials"], earlier.folder / "gridlines.toml"
    file.write_text(file.read_text().replace("Version 2", "Version 3"))
    assert "version 3" in earlier.run("build", file)
    earlier.run("rescore", "gridlines")
    assert earlier.export(name="gridlines")["trials"] == before


def test_plain_prompts_and_feedback_still_read_as_they_were_written(earlier):
    for person in (PID, "newcomer"):
        assert prompts(finish(earlier, "images", person)) == {"Is 2*3*4 larger?", "Is x*y*z larger?"}
    told = {json.loads(row.feedback)["html"] for row in earlier.dump()["steps"] if row.feedback}
    assert told and all(text.startswith(("*Yes*", "*No*")) for text in told)


def test_a_lost_picture_is_not_drawn_by_another_rule(earlier):
    shutil.rmtree(earlier.store.images)
    assert "from a backup" in earlier.run("build", earlier.folder / "gridlines.toml", ok=False)
    assert not earlier.store.images.exists()


def test_the_administrator_signs_in_again(earlier):
    keys = json.loads((earlier.folder / "keys.json").read_text())
    assert access.signed_in(earlier.store, keys["browser"]) is None
    browser = access.sign_in_by_link(earlier.store, access.link_path(earlier.store).partition("=")[2])
    assert access.signed_in(earlier.store, browser).administrator


@pytest.mark.parametrize("stage", ["_escape_prompts", "_pad_pictures"])
def test_an_interrupted_step_carries_on_and_then_never_runs_again(folder, monkeypatch, stage):
    work = getattr(upgrade, stage)

    def interrupted(*arguments):
        work(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as first, pytest.raises(KeyboardInterrupt):
        first.setattr(upgrade, stage, interrupted)
        Store(folder / "data")
    with closing(Lab(folder)) as lab:
        assert "Is 2*3*4 larger?" in prompts(finish(lab, "images", PID))
    assert len(list(folder.glob("data/backups/*"))) == 1
    monkeypatch.setattr(upgrade, "upgrade", None)
    Store(folder / "data").db.close()


def test_an_old_backup_is_converted_as_it_is_restored(folder, postgres_url):
    backup = shutil.make_archive(folder / "backup", "zip", folder / "data")
    restore(folder / backup, folder / "new" / "data", postgres_url, None)
    with closing(Lab(folder / "new", postgres_url)) as lab:
        assert "Is 2*3*4 larger?" in prompts(finish(lab, "images", PID))
        assert len(lab.dump()["participants"]) == len(list(lab.store.home.glob("sizes/*"))) == 6


def test_processes_that_start_together_convert_once(lab):
    form = {"experiment": "form", "settings": zips.FORM["settings"], "wording": {"prompt": "2*3*4"}}
    lab.build(form)
    with lab.store.db.write() as connection:
        connection.exec_driver_sql("INSERT INTO installation VALUES ('upgrade', 'rows')")
    url = lab.store.db.engine.url.render_as_string(hide_password=False)
    code = (
        "import sys, pathlib, server.maintenance.upgrade; from server.storage.store import Store; "
        "print(flush=True); input(); Store(pathlib.Path(sys.argv[1]), *sys.argv[2:])"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": ROOT}
    # Each has a data directory of its own, as on separate machines, so only the database can order them.
    commands = [[sys.executable, "-c", code, lab.folder / str(n), url, lab.store.secret] for n in range(3)]
    started = [subprocess.Popen(command, **pipes) for command in commands]
    for process in started:
        process.stdout.readline()
    for process in started:
        process.stdin.write(b"\n")
        process.stdin.flush()
    assert [(process.communicate(), process.returncode)[1] for process in started] == [0, 0, 0]
    (version,) = lab.dump()["versions"]
    assert json.loads(version.design)["blocks"][0]["wording"]["prompt"] == r"2\*3\*4"
    assert lab.build(form).changed is False


def test_a_prompt_that_was_escaped_is_still_the_files_question(lite):
    (lite.folder / "art").mkdir()
    Image.new("L", (40, 40)).save(lite.folder / "art" / "a.png")
    (table := lite.folder / "trials.csv").write_text("image,answer\na.png,A\n")
    settings = {"folder": "art", "table": "trials.csv", "options": ["A", "B"]}
    lite.build({"experiment": "images", "settings": settings, "wording": {"prompt": "Is 2*3*4 larger?"}})
    person = lite.arrive()
    while person.steps[person.reply["position"]]["kind"] != "trial":
        person.answer()
    person.answer()
    lite.upgrade()
    table.write_text("image,answer\na.png,B\n")
    said = lite.run("rescore", lite.folder / "study.toml")
    assert "1 changed" in said and "could not be matched" not in said


def test_a_design_with_an_escaped_prompt_still_matches_its_file(lite):
    settings = {"combinations": 1, "gaps_steep": [0.15]}
    lite.build({"experiment": "gridlines", "settings": settings, "wording": {"prompt": "Is 2*3*4 larger?"}})
    finish(lite, "study", PID)
    lite.upgrade()
    specs = [json.loads(row.spec)["item"] for row in lite.dump()["steps"] if row.trial]
    assert {item["prompt"] for item in specs} == {r"Is 2\*3\*4 larger?"}  # as a replay will show it
    assert "could not be matched" not in lite.run("rescore", lite.folder / "study.toml")
