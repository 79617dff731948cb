"""Whatever a design's code does, every answer is kept, the person is paid, and the researcher is told."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from sqlalchemy.exc import OperationalError

from server.errors import SetupError
from server.export.reporting import analyze_stored
from server.payments.bonuses import by_accuracy
from server.runs import planning
from tests.support.lab import config_of, probe
from tests.support.needs import ROOT
from tests.support.researcher import Researcher

FAULTY = ROOT / "tests" / "support" / "faulty.py"
ANY = ["raises", "exits", "stops", "unprintable", "number"]
PLANS = ["not an item", "hidden object", "no such picture", "unreadable", "unanswerable", "endless clock"]
NO = 1

pytestmark = pytest.mark.slow


def faulty(method="score", slip="raises", file=FAULTY, **settings):
    return {"experiment": str(file), "settings": {"method": method, "slip": slip, **settings}}


def paid(person):
    return person.reply["ending"] == "finished" and person.reply["exit"]["code"]


@pytest.mark.parametrize(
    ("method", "slips", "answers"),
    [
        ("score", [*ANY, "none", "object", "loop"], 3),
        ("feedback", [*ANY, "none", "object"], 3),
        ("adapt", ANY + PLANS, 1),
        ("plan", [*ANY, "none", *PLANS], 0),
    ],
)
def test_every_kind_of_slip_keeps_the_answers_and_pays(lite, method, slips, answers):
    lite.build(*(faulty(method, slip, adaptive=method == "adapt") for slip in slips), faulty("nothing"))
    assert paid(lite.arrive().finish(NO))
    tables = lite.export()
    assert len(tables["trials"]) == len(slips) * answers + 3
    assert [json.loads(e["payload"])["value"] for e in tables["events"] if e["kind"] == "answer"] == [
        NO
    ] * len(tables["trials"])
    assert {(row["method"], int(row["block"])) for row in tables["errors"]} == {
        (method, block + 1) for block in range(len(slips))
    }
    assert len(tables["errors"]) == len(slips) * max(answers, 1)
    assert sum(bool(row["design_error"]) for row in tables["trials"]) == 3 * len(slips) * (method == "score")
    assert tables["participants"][0]["design_error"].startswith(f"{method}: faulty.py, line ")


def test_a_person_with_no_plan_at_all_is_paid(lab, monkeypatch):
    lab.build(faulty("plan", "exits"))
    monkeypatch.setenv("FAULTY_FOR_ALL", "1")
    person = lab.arrive("id=one")
    assert paid(person) and paid(lab.arrive("id=one"))
    assert "plan failed for 1 participant" in Researcher(lab).enter().get("studies/study").text


def test_nobody_is_screened_out_on_answers_that_were_not_scored(lite):
    lite.build(
        {**faulty(adaptive=True), "require": {"at_least": 1}}, {**faulty(), "require": {"at_least": 1}}
    )
    assert paid(lite.arrive().finish(NO))
    lite.build({**faulty("feedback"), "require": {"at_least": 1}}, name="scored")
    assert lite.arrive(name="scored").finish(NO).reply["ending"] == "screened_out"


def test_an_outage_while_a_design_reads_its_history_is_not_the_designs_error(lite, monkeypatch):
    lite.build(faulty("nothing", adaptive=True))
    person = lite.arrive()
    answer = person.event("answer", 1, value=0, rt_ms=900)

    def outage(*_):
        raise OperationalError("", {}, OSError())

    with monkeypatch.context() as patch:
        patch.setattr(planning.History, "__getitem__", outage)
        assert person.post(answer).status_code == 503
    assert person.send(answer)["position"] == 2 and not lite.dump()["faults"]


def test_examples_that_fail_count_as_passed_and_keep_nothing_of_the_visitor(lite):
    lite.build(faulty("examples"))
    assert paid(lite.arrive().finish())
    lite.build(faulty("feedback", examples=True), name="judged")
    body = {
        "ticket": config_of(lite.client.get("/s/judged").text)["ticket"],
        "answer": {"value": NO, "rt_ms": 9},
    }
    for _ in range(2):
        assert lite.client.post("/api/studies/judged/examples", json=body).json()["outcome"] == "passed"
    (error,) = lite.export(name="judged")["errors"]
    assert error["participant"] == "" and error["message"].endswith("ValueError")


def test_the_researcher_sees_the_error_and_a_corrected_file_mends_it(lab):
    file = Path(shutil.copy(FAULTY, lab.folder))
    lab.build(faulty(file=file))
    person = lab.arrive()
    person.answer(0)
    person.finish(NO)
    lab.arrive()
    researcher = Researcher(lab).enter()
    for path in ("", f"/participants/{person.pseudonym}"):
        page = researcher.get(f"studies/study{path}").text
        assert "score failed 2 times for 1 participant" in page and "ValueError: slip &lt;b&gt;" in page
    assert "ValueError: slip" in lab.run("export", "study", "--out", lab.folder / "out", "--format", "sqlite")
    (report,) = analyze_stored(lab.store, "study")
    assert len(report.trials) == 1 and report.removed[0].trials == 2
    assert "2 answers could not be scored" in lab.run("rescore", "study", ok=False)

    before = lab.dump()
    corrected = file.read_text().replace("MENDED = False", "MENDED = True")
    file.write_text(corrected.replace('"correct": answer.value == "yes"', '"correct": answer.value == "no"'))
    said = lab.run("rescore", lab.folder / "study.toml", "--dry-run")
    assert "1 changed, 2 scored for the first time, 0 failed" in said and "correct (1)" in said
    assert lab.dump() == before
    assert "Unfinished runs (1)" in lab.run("rescore", lab.folder / "study.toml")
    tables = lab.export()
    assert [(row["correct"].lower(), row["design_error"]) for row in tables["trials"]] == [
        ("false", ""), ("true", ""), ("true", ""),
    ]  # fmt: skip
    assert all(row["mended_at"] for row in tables["errors"]) and not tables["participants"][0]["design_error"]
    record = tables["rescorings"][-1]
    assert [record[key] for key in ("answers", "changed", "mended", "failed")] == ["3", "1", "2", "0"]
    assert (lab.store.inputs / json.loads(record["inputs"])[str(file)]).read_text() == file.read_text()
    assert all(lab.dump()[table] == before[table] for table in ("events", "participants", "versions"))
    page = researcher.get("studies/study").text
    assert "was rescored" in page and "score failed" not in page
    assert "0 changed, 0 scored for the first time, 0 failed" in lab.run("rescore", "study")


def test_rescoring_takes_a_later_build_and_never_spoils_a_score(lite):
    file = Path(shutil.copy(FAULTY, lite.folder))
    lite.build(faulty(file=file), probe(trials=1))
    lite.arrive().finish(NO)
    file.write_text(file.read_text().replace("MENDED = False", "MENDED = True"))
    lite.build(faulty(file=file), probe(trials=1))
    assert "3 scored for the first time" in lite.run("rescore", "study")
    scores = lite.dump()["steps"]
    assert "3 failed" in lite.run("rescore", "study", "--experiment", FAULTY, ok=False)
    file.write_text(file.read_text().replace("slip: str", "renamed: str"))
    assert "settings.slip: unknown key" in lite.run("rescore", "study", "--experiment", file, ok=False)
    file.write_text("def (")
    assert "faulty.py, line 1: SyntaxError" in lite.run("rescore", "study", "--experiment", file, ok=False)
    assert "no version 7" in lite.run("rescore", "study", "--version", 7, ok=False)
    assert lite.dump()["steps"] == scores


def test_rescoring_does_not_take_the_code_of_a_version_that_was_rolled_back(lite):
    file = lite.folder / FAULTY.name
    for mended in (True, False):
        file.write_text(FAULTY.read_text().replace("MENDED = False", f"MENDED = {mended}"))
        lite.build(faulty(file=file))
        lite.arrive().finish(NO)
    lite.run("study", "rollback", "study")
    lite.run("rescore", "study", "--version", 1)
    assert [(row.answers, row.failed) for row in lite.dump()["rescorings"]] == [(3, 0)]


def test_an_id_quoted_by_an_error_is_masked_and_erased(lite):
    worker = "5f3c9a7e1b2d4c6e8a0b1c2d"
    lite.build(faulty("nothing", typed=True))
    lite.arrive(f"id={worker}").finish(None, fields=[worker])
    tables = lite.export()
    assert "'[id]'" in tables["errors"][0]["message"] and worker not in str(tables)
    lite.run("drop-identifiers", "study", "--yes", "--force")
    assert worker not in str(lite.dump())


def test_no_bonus_is_worked_out_from_answers_that_were_not_scored(lite):
    lite.build(faulty())
    lite.arrive().finish(NO)
    case = SimpleNamespace(ours=lite.dump()["participants"][0], status="finished")
    with pytest.raises(SetupError, match="run perceptlab rescore first"):
        by_accuracy(lite.store, SimpleNamespace(cases=[case]), 100, "correct")
