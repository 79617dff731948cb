"""An upgrade alone makes no new version of a study and draws nothing, and runs under way finish."""

import re
import zipfile
from contextlib import closing
from typing import Annotated

import pytest

from experiments.core.interface import Simulant
from experiments.core.plain import plain
from experiments.core.section import Formerly, Section, with_former_values
from experiments.core.trial import Trial
from experiments.study.flow import step_from_json
from experiments.study.study import Study, single
from server.storage.schema import steps
from server.studies.building import build
from server.studies.checking import load_study
from tests.support.lab import Lab, Person, probe
from tests.support.needs import ROOT

KEPT = sorted((ROOT / "tests" / "fixtures").glob("designs-*.zip"))


@pytest.fixture(scope="module", params=KEPT, ids=lambda file: file.stem)
def earlier(request, tmp_path_factory):
    """An earlier release's installation, with a stand-in for each picture."""
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(folder := tmp_path_factory.mktemp("earlier"))
    with closing(Lab(folder)) as lab:
        for stimulus in lab.dump()["stimuli"]:
            lab.store.image_path(stimulus.image).parent.mkdir(parents=True, exist_ok=True)
            lab.store.image_path(stimulus.image).write_bytes(b"drawn earlier")
        yield lab


@pytest.mark.slow
def test_the_same_files_build_the_same_versions_and_draw_nothing(earlier):
    before = [(row.id, row.number, row.digest) for row in earlier.dump()["versions"]]
    built = [build(earlier.store, load_study(file)) for file in (earlier.folder / "studies").glob("*.toml")]
    assert len(built) == len(before) > 10
    assert [one.name for one in built if one.changed or one.drawn] == []
    assert [(row.id, row.number, row.digest) for row in earlier.dump()["versions"]] == before


@pytest.mark.slow
def test_a_stored_version_still_makes_its_own_stimuli_and_plans(earlier):
    """So a lost picture is drawn as it was, and later arrivals take the study that earlier ones took."""
    rows = earlier.dump()
    for run in rows["participants"]:
        with earlier.store.db.read() as connection:
            version = earlier.store.versions.get(connection, run.version_id)
        fresh = Study(version.study.procedure, version.study.files.__getitem__)
        for made, stored in zip(fresh.experiments, version.study.experiments, strict=True):
            if made.name != "gridlines":  # its slopes follow another rule now, so a lost picture is refused
                assert plain(made.catalog) == stored.catalog, made.name
        planned = version.flow.start(run.cell, run.seed)
        had = [step_from_json(step.spec) for step in rows["steps"] if step.participant_id == run.id]
        assert plain(planned) == plain(had[: len(planned)]), version.study.experiments[0].name


@pytest.mark.slow
def test_a_live_study_keeps_the_wording_and_the_pictures_that_it_began_with(earlier):
    for file in (earlier.folder / "studies").glob("*.toml"):
        build(earlier.store, load_study(file))
    with earlier.store.db.read() as connection:
        kept = [earlier.store.versions.get(connection, row.id).study for row in earlier.dump()["versions"]]
    blocks = [block for study in kept for block in study.experiments]
    for name, phrase in (("gridlines", "straight up"), ("sine-adjustment", "Try both directions")):
        said = [block.wording.instructions for block in blocks if block.name == name]
        assert said and all(phrase in instructions for instructions in said)
        assert phrase not in single(name).experiments[0].wording.instructions
    assert all("often disagree" not in block.methods() for block in blocks if block.name == "gridlines")
    assert {block.settings.fresh_visits for block in blocks if block.name == "correlation-bisection"} == {1}


def test_an_earlier_version_records_nothing_of_how_answers_are_made(earlier):
    with earlier.store.db.read() as connection:
        kept = [earlier.store.versions.get(connection, row.id).study for row in earlier.dump()["versions"]]
    assert {(one.procedure.privacy.input_summary, one.procedure.privacy.pointer_trails) for one in kept} == {
        (False, False)
    }


def test_runs_under_way_finish(earlier):
    runs = earlier.dump()["participants"]
    assert len(runs) > 10
    for run in runs:
        person, who = Person(earlier.client), Simulant(run.id)
        person.token = earlier.store.keys.token(run.pseudonym)
        person.send(person.event("load"))
        while "ending" not in person.reply:
            at = person.reply["position"]
            with earlier.store.db.read() as connection:
                study = earlier.store.versions.get(connection, run.version_id).study
                theirs = steps.select().where(steps.c.participant_id == run.id, steps.c.position == at)
                step = step_from_json(connection.execute(theirs).one().spec)
            sent = {}
            if isinstance(trial := step.item, Trial):
                sent = plain(trial.response.encode(study.experiments[step.block].observe(trial, who)))
            person.send(person.event("answer", at, **sent, rt_ms=900))
        assert person.reply["ending"] == "finished"


def test_a_changed_default_is_no_edit_and_the_next_edit_takes_it(lite, monkeypatch):
    def debrief(person):
        return re.search(r'"debrief": "(.*?)"', lite.client.get(f"/r/{person.token}").text)[1]

    lite.build()
    first = debrief(lite.arrive())
    resolved = Study.resolved
    monkeypatch.setattr(Study, "resolved", lambda study: {**resolved(study), "debrief": "A later default"})
    assert lite.build(recruitment={"participants": 9}).version == 1
    lite.store.versions._kept.clear()
    assert debrief(lite.arrive()) == first
    assert lite.build(probe(trials=3)).version == 2
    assert "A later default" in debrief(lite.arrive())


def test_a_key_that_a_stored_table_lacks_has_its_former_value():
    class Inner(Section):
        added: Annotated[int, Formerly(0)] = 5

    class Outer(Section):
        one: Inner
        many: tuple[Inner, ...]
        neutral: int = 7

    stored = {"one": {}, "many": [{}, {"added": 3}]}
    read = Outer.model_validate(with_former_values(Outer, stored))
    assert (read.one.added, [inner.added for inner in read.many], read.neutral) == (0, [0, 3], 7)
    assert Inner().added == 5
