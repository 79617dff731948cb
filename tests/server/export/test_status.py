"""People who did not finish, from a running study to its export and its reports."""

import json

import pytest

import perceptlab as pl
from analysis.errors import DataError
from server.dashboard import jobs
from server.export.reporting import analyze_stored
from tests.support.lab import probe
from tests.support.pictures.own_images import YES_NO, crossed, write_inputs

pytestmark = pytest.mark.slow


def images(lab, **cells):
    settings = {**write_inputs(lab.folder, crossed(2, **cells)), "options": YES_NO}
    return {"experiment": "images", "settings": settings, "wording": {"prompt": "Which?"}}


def two_who_stop(lab):
    for person in (lab.arrive(), gone := lab.arrive()):
        person.answer()
        person.answer()
    lab.abandon(gone)


def test_reports_wait_for_finishers(lab):
    lab.build(images(lab), analysis={"outcomes": [{"name": "correct"}]})
    two_who_stop(lab)
    planned = json.loads(jobs.summary(lab.store, "study", "real"))["results"][0]
    assert planned["people"] == 0 and planned["notes"][0].startswith("Nobody who answered has finished")
    lab.arrive().finish()
    tables = lab.export()
    theirs = {row["participant"]: row["status"] for row in tables["participants"]}
    assert list(theirs.values()) == ["active", "abandoned", "finished"]
    assert {(row["participant"], row["status"]) for row in tables["trials"]} == set(theirs.items())
    assert [report.people for report in analyze_stored(lab.store, "study")] == [1, 1]
    assert [report.people for report in analyze_stored(lab.store, "study", exclusions=False)] == [3, 3]


@pytest.mark.parametrize(("plan", "people"), [({"min_rt_ms": 1}, 3), ({"finishers_only": True}, 1)])
def test_another_design_keeps_everyone_unless_the_plan_says(lite, plan, people):
    lite.build(probe(), analysis=plan)
    two_who_stop(lite)
    lite.arrive().finish()
    assert analyze_stored(lite.store, "study")[0].people == people


def test_a_studys_own_status_is_never_read_as_ours(lite):
    lite.build(images(lite, status="active"))
    two_who_stop(lite)
    lite.arrive().finish()
    lite.run("export", "study", "--out", lite.folder / "out")
    now = pl.read_table(lite.folder / "out" / "trials.csv")
    assert set(now["table_status"]) == {"active"}
    earlier = now.rename(columns={"status": "perceptlab_status", "table_status": "status"})
    for how in ({"study": lite.folder / "study.toml"}, {"experiment": "images"}):
        assert pl.analyze(now, **how).set_index("term").estimate["n_participants"] == 1
        for table in (earlier, earlier.drop(columns="perceptlab_status")):
            with pytest.raises(DataError, match="'status' seems to be the study's own"):
                pl.analyze(table, **how)
