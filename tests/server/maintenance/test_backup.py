"""Backing up a live installation, and restoring it onto either database."""

import os
import stat
import zipfile
from contextlib import closing

import httpx
import pytest
from sqlalchemy import func, select

from server.storage.schema import events, participants
from server.storage.store import Store
from tests.support.faults import Crowd
from tests.support.lab import Lab, probe

AWKWARD = 'a "b", c\r\n\\N \u202e 雪 😀'


def elsewhere(folder, url="", secret=""):
    folder.mkdir(exist_ok=True)
    return {
        "PERCEPTLAB_DATA_DIR": str(folder / "data"),
        "PERCEPTLAB_DATABASE_URL": url,
        "PERCEPTLAB_SECRET": secret,
    }


def files_of(store):
    found = (file for folder in (store.images, store.inputs) for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(store.home): file.read_bytes() for file in found if file.suffix != ".pyc"}


@pytest.fixture
def saved(lite):
    lite.build()
    lite.run("backup", lite.folder / "saved.zip")
    return lite.folder / "saved.zip"


@pytest.mark.parametrize("route", ["sqlite to sqlite", "sqlite to postgresql", "postgresql to sqlite"])
@pytest.mark.slow
def test_a_study_goes_on_where_it_is_restored(request, tmp_path, route):
    source, target = (
        request.getfixturevalue("postgres_url") if name == "postgresql" else ""
        for name in route.split(" to ")
    )
    file, env = tmp_path / "new folder" / "saved.zip", elsewhere(tmp_path / "there", target)
    with closing(Lab(tmp_path, source)) as lab:
        lab.build(probe(trials=3, widget="text"))
        lab.arrive("id=done").finish(None, fields=[AWKWARD])
        midway = lab.arrive("id=midway")
        midway.answer(None, fields=["before"])
        assert "1 study, 2 participants" in lab.run("backup", file)
        assert os.name != "posix" or stat.S_IMODE(file.stat().st_mode) == 0o600
        assert list(file.parent.iterdir()) == [file]
        assert "12 images" in lab.run("restore", file, env=env)
        with closing(Lab(tmp_path / "there", target)) as there:
            assert there.dump() == lab.dump()
            assert files_of(there.store) == files_of(lab.store)
            midway.client = there.client
            assert midway.finish(None, fields=["after"]).reply["exit"]["code"]
            there.arrive("id=new").finish(None, fields=["new"])
            assert there.arrive("id=done").reply["ending"] == "finished"
            assert there.build(probe(trials=2)).version == 2
            assert len(there.export()["trials"]) == 9


@pytest.mark.slow
def test_a_backup_under_load_is_of_one_moment(lab):
    lab.build()
    with Crowd(lab, transport=httpx.WSGITransport(app=lab.app)) as crowd:
        acked = len(crowd.acked)
        lab.run("backup", lab.folder / "saved.zip")
    with zipfile.ZipFile(lab.folder / "saved.zip") as archive:
        archive.extractall(lab.folder / "unzipped")
    with closing(Store(lab.folder / "unzipped").db) as copy, copy.read() as connection:
        counted = connection.execute(select(events.c.participant_id, func.count()).group_by("participant_id"))
        stored = dict(counted.all())
        claimed = select(participants.c.id, participants.c.events).where(participants.c.events > 0)
        assert stored == dict(connection.execute(claimed).all())
    assert sum(stored.values()) >= acked


@pytest.mark.slow
def test_a_secret_from_the_environment_is_saved_and_must_match(lite):
    first, file = elsewhere(lite.folder / "first", secret="a" * 40), lite.folder / "saved.zip"
    lite.run("build", lite.write(), env=first)
    lite.run("backup", file, env=first)
    wrong = elsewhere(lite.folder / "second", secret="b" * 40)
    assert "not the backup's secret" in lite.run("restore", file, env=wrong, ok=False)
    lite.run("restore", file, env=elsewhere(lite.folder / "second", secret="a" * 40))
    assert not (lite.folder / "second" / "data" / "secret").exists()
    lite.run("restore", file)  # over an installation that has a secret of its own, but no study
    assert (lite.store.home / "secret").read_text() == "a" * 40


def test_nothing_is_overwritten(lite, saved):
    lite.arrive().finish()
    before, archive = lite.dump(), saved.read_bytes()
    assert "never overwrites" in lite.run("restore", saved, ok=False)
    assert "exists already" in lite.run("backup", saved, ok=False)
    assert "somewhere else" in lite.run("backup", lite.store.images / "saved.zip", ok=False)
    assert (lite.dump(), saved.read_bytes()) == (before, archive)


def test_a_missing_image_is_reported(lite):
    lite.build()
    next(lite.store.images.rglob("*.png")).unlink()
    assert "it lacks 1 image." in lite.run("backup", lite.folder / "saved.zip")


def test_a_bad_archive_is_refused_and_leaves_room_for_a_good_one(lite, saved):
    whole, bad, env = saved.read_bytes(), lite.folder / "bad.zip", elsewhere(lite.folder / "there")
    with zipfile.ZipFile(saved) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    flipped = whole[: len(whole) // 2] + bytes(200) + whole[len(whole) // 2 + 200 :]
    for content in (b"", b"not a zip", whole[:-100], flipped):
        bad.write_bytes(content)
        assert "is damaged" in lite.run("restore", bad, env=env, ok=False)
    for change, said in [
        ({"secret": None}, "it has no secret"),
        ({"secret": b"x" * 64}, "not the one that this database was made with"),
        ({"perceptlab.sqlite": b"not a database" * 100}, "is damaged"),
        ({"perceptlab.sqlite": b""}, "is damaged"),
    ]:
        with zipfile.ZipFile(bad, "w") as archive:
            for name, content in (parts | change).items():
                if content is not None:
                    archive.writestr(name, content)
        assert said in lite.run("restore", bad, env=env, ok=False)
    assert not list((lite.folder / "there").rglob("*.png"))
    lite.run("restore", saved, env=env)
    lite.run("simulate", "study", "--participants", 1, env=env)
