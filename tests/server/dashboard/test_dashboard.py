import csv
import io
import json
import math
import re
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from experiments.core.questions import Question
from experiments.core.trial import Trial
from experiments.responses.adjust.widget import Adjust
from experiments.responses.order.widget import Order
from experiments.responses.pick.widget import Pick
from server import demo, serving
from server.dashboard import children, display, downloads, summaries
from server.dashboard.replays import replay
from server.payments.ledger import unpaid
from server.storage.schema import participants
from server.studies import lookup
from tests.support.lab import PROBE, Person, config_of, probe
from tests.support.researcher import Researcher

STUDY = "studies/study"
FORM = {"experiment": "form", "settings": {"questions": [{"name": "said", "text": "Say", "type": "text"}]}}


@pytest.fixture
def unanalysed(monkeypatch):
    """For pages whose summary plays no part: no child is started."""
    monkeypatch.setattr(summaries, "latest", lambda *_: summaries.Summary({}, None, False))


def listed(researcher, query=""):
    return re.findall(
        r'class="code" href="[^"]*">(\w+)', researcher.get(f"{STUDY}/participants?{query}").text
    )


def test_the_overview_counts_each_stage_of_real_participants(lab, unanalysed):
    lab.build(probe(trials=3, cells=2), FORM, recruitment={"participants": 10})
    lab.simulate(1)
    people = [lab.arrive() for _ in range(7)]
    for person, answers in zip(people, (3, 3, 3, 0, 2, 2, 1), strict=True):
        for _ in range(answers):
            person.answer()
    for person, minutes in zip(people, (4, 5, 9), strict=False):
        person.answer(None, fields=["Hello"])
        with lab.store.db.write() as connection:
            theirs = participants.update().where(participants.c.pseudonym == person.pseudonym)
            connection.execute(theirs.values(consented_ms=participants.c.ended_ms - minutes * 60_000))
    for person in people[3:6]:
        lab.abandon(person)
    researcher = Researcher(lab).enter()
    researcher.post(f"{STUDY}/participants/{people[0].pseudonym}/exclude", reason="Asleep")

    assert re.findall(r"\d+", researcher.read(STUDY, "tiles")) == ["2", "10", "1", "3", "30", "0", "1"]
    assert researcher.read(STUDY, "funnel").endswith(
        "Consented 7 100% Not left out 6 86% Answered a trial 5 71% Began block 2, form 2 29% Finished 2 29% "
        "Left out: 1 excluded."
    )
    assert "2 left on trial 3. 1 left on trial 1." in researcher.read(STUDY, "dropouts")
    assert "median 7 min 0 s" in researcher.read(STUDY, "times")
    assert "condition-0 1 + 1 Preview secret-condition-1 1 Preview" in researcher.read(STUDY, "balance")
    assert "Simulated data" not in researcher.read(STUDY)
    assert "Simulated data" in researcher.read(f"{STUDY}?kind=simulated")
    assert "Consented 1 100%" in researcher.read(f"{STUDY}?kind=simulated", "funnel")
    assert listed(researcher, "standing=abandoned") == [person.pseudonym for person in people[5:2:-1]]
    assert "study Open link 2 of 10 1 3 1 just now" in researcher.read("")
    assert "open    2 of 10 finished, 1 active" in lab.run("study", "list")


@pytest.mark.slow
def test_an_excluded_finisher_stays_payable_and_exported_and_the_next_arrival_takes_their_cell(lab):
    recruiter = {"name": "prolific", "finished_code": "DONE1234"}
    lab.build(probe(trials=2, cells=3), recruitment={"participants": 3}, recruiter=recruiter)
    links = [f"PROLIFIC_PID={n:024x}&STUDY_ID={9:024x}&SESSION_ID={n + 99:024x}" for n in range(4)]
    excluded = [lab.arrive(link).finish() for link in links[:3]][1]
    assert Person(lab.client, query=links[3]).try_join().json()["error"] == "full"
    researcher, path = Researcher(lab).enter(), f"{STUDY}/participants/{excluded.pseudonym}"
    for reason in (" \n", "x" * 501):
        assert "needs a reason" in researcher.post(f"{path}/exclude", reason=reason).text
    researcher.post(f"{path}/exclude", reason="Clicked at random")
    newcomer = lab.arrive(links[3])

    tables = lab.export()
    rows = {row["participant"]: row for row in tables["participants"]}
    theirs = rows[excluded.pseudonym]
    assert (theirs["status"], theirs["exclusion_reason"]) == ("finished", "Clicked at random")
    assert [t["excluded"].lower() for t in tables["trials"]] == ["false"] * 2 + ["true"] * 2 + ["false"] * 2
    assert rows[newcomer.pseudonym]["cell"] == theirs["cell"] == "secret-condition-1"
    assert excluded.send()["exit"]["code"] == "DONE1234"
    with lab.store.db.read() as connection:
        assert excluded.pseudonym in unpaid(connection, lookup.require(connection, "study"))

    researcher.post(f"{path}/reinstate")
    assert {row["excluded"].lower() for row in lab.export()["participants"]} == {"false"}


def test_pausing_and_closing_stop_arrivals_but_no_run(lab):
    lab.build(probe(trials=2))
    researcher, under_way = Researcher(lab).enter(), lab.arrive()
    for stop, resume in (
        (lambda: lab.run("study", "pause", "study"), lambda: lab.run("study", "open", "study")),
        (
            lambda: lab.run("study", "close", lab.folder / "study.toml"),
            lambda: lab.run("study", "open", "study"),
        ),
    ):
        assert "New arrivals are turned away" in stop()
        assert Person(lab.client).try_join().json()["error"] == "closed"
        resume()
        lab.arrive()
    lab.run("study", "close", "study")
    assert "study Closed" in researcher.read("")
    assert under_way.finish().reply["ending"] == "finished"
    assert "Did you mean" in lab.run("study", "open", "stduy", ok=False)


def test_any_cell_can_be_previewed_and_counts_toward_nothing(lite, unanalysed):
    lite.build(probe(trials=1, cells=3))
    researcher = Researcher(lite).enter()
    lite.run("study", "close", "study")
    for cell in (3, 1):
        entry = researcher.get(f"{STUDY}/preview?cell={cell}")
        assert config_of(entry.text)["turned_away"] is None
        person = lite.arrive(entry.url.query.decode()).finish()
        assert f"Cell secret-condition-{cell - 1}" in researcher.read(
            f"{STUDY}/participants/{person.pseudonym}"
        )
    assert len(listed(researcher, "kind=preview")) == 2 and not listed(researcher)


def test_a_participant_is_found_by_any_id_and_an_id_they_typed_is_masked(lab, unanalysed):
    lab.build(FORM)
    person, researcher = lab.arrive("id=worker-4711-x"), Researcher(lab).enter()
    person.answer(None, fields=["I am worker-4711-x"])
    for known in ("worker-4711-x", person.reply["exit"]["code"].lower(), f" {person.pseudonym} "):
        page = researcher.post(f"{STUDY}/find", who=known)
        assert page.url.path.endswith(person.pseudonym)
    assert "I am [id]" in page.text and page.text.count("worker-4711-x") == 1  # folded away
    for unknown in ("", "%", "a\0b"):
        assert "Nobody in this study" in researcher.post(f"{STUDY}/find", who=unknown).text


def test_a_replay_shows_the_feedback_that_was_given(lite, unanalysed):
    lite.build(probe(trials=2, practice=1))
    person = lite.arrive().finish(1)
    page = Researcher(lite).enter().post(f"{STUDY}/find", who=person.pseudonym).text
    assert re.findall("Feedback given</h3><p.*?>(.*?)<", page) == ["Wrong."]


def test_stimuli_and_runs_of_an_earlier_version_stay_readable(lab, unanalysed):
    lab.build(probe(trials=25, cells=2), FORM)
    early = [lab.arrive() for _ in range(2)][1]
    for _ in range(22):
        early.answer()
    lab.build(FORM)
    researcher = Researcher(lab).enter()
    assert "This study has no pictures" in researcher.read(f"{STUDY}/stimuli")
    found = researcher.read(f"{STUDY}/stimuli?version=1&block=1&q=PICTURE+11")
    assert "1 picture." in found and "secret-picture-11 · block 1 n 11" in found
    assert "0 pictures" in researcher.read(f"{STUDY}/stimuli?version=1&q=%25")
    run = researcher.read(f"{STUDY}/participants/{early.pseudonym}?page=2")
    assert re.findall(r"Trial (\d+) probe", run) == ["21", "22", "23"] and run.count("Unanswered") == 1
    assert "secret-condition-1" in researcher.read(f"{STUDY}/participants")


def test_mistaken_addresses_get_a_plain_page(lab, unanalysed):
    lab.build()
    lab.build(name="other")
    researcher, elsewhere = Researcher(lab).enter(), lab.arrive(name="other")
    for status, paths in {
        404: ("x", "/participants/a%00b", f"/participants/{elsewhere.pseudonym}", "/preview?cell=2",
              "/preview?cell=0", "/stimuli?version=9", "/figures/0.png"),
        400: ("?kind=x", "/cells?page=-1", "/cells?page=%C2%B2", "/stimuli?block=" + "9" * 30,
              "/participants?flag=x", "/export.zip?format=xls", "/report?kind=preview"),
    }.items():  # fmt: skip
        for path in paths:
            assert "That did not work" in researcher.get(STUDY + path, status).text
    for path in ("", "/cells?page=0", "/participants?page=99&flag=too_fast", "/stimuli?q=%00%ff", "/data"):
        researcher.get(STUDY + path)
    assert researcher.post(f"{STUDY}/state", state="gone").status_code == 400


@pytest.mark.slow
def test_the_demos_link_leads_to_a_main_result_that_is_the_reports_and_follows_the_data(lite, monkeypatch):
    monkeypatch.setattr(demo, "EXPERIMENTS", ("lie-factor",))
    monkeypatch.setattr(serving, "serve", lambda *_: None)
    name, link = "demo-lie-factor", re.search(r"/admin/enter\S+", lite.run("demo", "--port", 0))[0]
    lite.app = demo.create_demo_app(lite.store)
    before, path = lite.dump(), f"studies/{name}"
    demo.prepare(lite.store, "lie-factor")
    assert lite.dump() == before
    lite.arrive(name=name)
    researcher, simulated = Researcher(lite), f"{path}?kind=simulated"
    assert name in researcher.client.get(link).text
    shown = researcher.analysed(simulated).read(simulated, "result")
    bundle = zipfile.ZipFile(io.BytesIO(researcher.get(f"{path}/report.zip?kind=simulated").content))
    rows = csv.DictReader(io.StringIO(bundle.read(f"{name}-report/estimates.csv").decode()))
    main = [row for row in rows if row["term"] == "theta_mean"]
    assert len(main) == 3 and all(f"{float(row['estimate']):.3f}" in shown for row in main)
    assert researcher.get(f"{path}/figures/0.png?kind=simulated").content.startswith(b"\x89PNG")

    assert Researcher(lite, own_instance=True).enter().read(simulated, "result") == shown
    with lite.store.db.write() as connection:
        study = lookup.require(connection, name)
        assert summaries.stored(connection, study, "simulated").current
        connection.execute(participants.update().where(participants.c.id == 1).values(excluded="Why not"))
        assert not summaries.stored(connection, study, "simulated").current


@pytest.mark.slow
def test_flags_are_counted_even_when_the_researchers_own_analysis_fails(lab):
    design = lab.folder / "broken.py"
    failing = "\n    @classmethod\n    def analyze(cls, report):\n        print('noise')\n        1 / 0\n"
    design.write_text(Path(PROBE).read_text("utf-8") + failing, encoding="utf-8")
    lab.build({"experiment": str(design), "settings": {"trials": 6}})
    hasty, _ = lab.arrive().finish(rt_ms=90), lab.arrive().finish()
    researcher = Researcher(lab).enter().analysed(STUDY)
    assert re.search(r"broken\.py, line \d+: ZeroDivisionError", researcher.read(STUDY, "result"))
    assert re.search(r"Too fast \D* 1 ", researcher.read(STUDY, "flags"))
    assert listed(researcher, "flag=too_fast") == [hasty.pseudonym]
    assert "6 of 6 answers took under" in researcher.read(f"{STUDY}/participants/{hasty.pseudonym}")


def test_only_one_instance_makes_a_summary(lab):
    lab.build()
    with lab.store.db.read() as connection:
        study = lookup.require(connection, "study")
    assert [summaries._claim(lab.store, study, "real", None) for _ in range(2)] == [True, False]
    lapsed = lab.dump()["dashboard_summaries"][0].wait_until_ms - 1
    with lab.store.db.write() as connection:
        connection.execute(summaries.summaries.update().values(wait_until_ms=lapsed))
    assert [summaries._claim(lab.store, study, "real", lapsed) for _ in range(2)] == [True, False]


def test_an_analysis_is_ended_at_its_limit_and_a_third_report_is_refused(lite, monkeypatch):
    lite.build()
    monkeypatch.setattr(children, "LIMIT_MINUTES", 0)
    researcher = Researcher(lite).enter()
    for _ in range(downloads.AT_ONCE + 1):  # each gives its place back
        assert "Use perceptlab analyze" in researcher.get(f"{STUDY}/report", 504).text
    with downloads._slots["reports"], downloads._slots["reports"]:
        researcher.get(f"{STUDY}/report", 429)


ANYTHING = st.sampled_from(
    [None, True, -1, 0, 1, 2, 3, 4, 0.5, math.nan, "1", [], [2, 0, 1], [1], [0, 0, 0], [0.5, math.inf], {}]
)
PAYLOADS = st.dictionaries(
    st.sampled_from(["frame", "panel", "on", "order", "index", "length", "at"]), ANYTHING
)
KINDS = st.sampled_from(["show", "adjust", "toggle", "move", "field", "paste", "blur", "answer_ignored"])
WIDGETS = (
    Adjust(["a", "b", "c"], 1),
    Order(["A", "B", "C"]),
    Pick([(0, 0, 1, 1)] * 3, questions=[Question(name="why", text="Why?", type="text")]),
)


@given(st.sampled_from(WIDGETS), st.lists(st.tuples(KINDS, PAYLOADS, st.floats(0, 1e14)), min_size=5))
def test_any_logged_events_replay_in_order_and_within_the_widget(widget, sent):
    logged = [SimpleNamespace(kind=k, payload=json.dumps(p), client_ms=ms) for k, p, ms in sent]
    moments = list(replay.moments(widget, Trial("", widget).public(str), logged))
    json.dumps(moments, allow_nan=False)
    times = [moment["ms"] for moment in moments]
    assert len(times) == len(sent) and times == sorted(times) and times[0] == 0
    for value in (moment["value"] for moment in moments if "value" in moment):
        assert set(value) <= ({1, 2, 3} if widget.kind == "pick" else {0, 1, 2})
        assert widget.kind != "order" or sorted(value) == [0, 1, 2]


def test_a_flood_of_clicks_is_cut_short_but_the_answer_is_shown(lab, monkeypatch):
    monkeypatch.setattr(replay, "MAX_MOMENTS", 5)
    lab.build(probe(trials=1, widget="pick"))
    person = lab.arrive()
    person.send(*(person.event("toggle", 1, panel=1, on=n % 2 == 0) for n in range(9)))
    person.answer([7])
    page = Researcher(lab).enter().get(f"{STUDY}/participants/{person.pseudonym}").text
    assert "5 more events" in page and re.findall(r'data-panel="(\d+)" class="on"', page) == ["7"]


@given(st.lists(st.floats(0, 1e9), min_size=1, max_size=30))
def test_a_histogram_holds_everyone_in_a_few_bins(times):
    chart = display.time_histogram(times, sorted(times)[len(times) // 2])
    assert sum(chart.counts) == len(times) and len(chart.counts) <= display.BINS + 1


def test_a_pictures_row_of_the_table_is_shown_in_words(lite):
    (lite.folder / "charts").mkdir()
    Image.new("RGB", (8, 8)).save(lite.folder / "charts" / "a.png")
    (lite.folder / "t.csv").write_text("image,prompt,answer\na.png,<b>Is it?,yes\n")
    settings = {"folder": "charts", "table": "t.csv", "options": ["yes", "no"]}
    lite.build({"experiment": "images", "settings": settings})
    shown = Researcher(lite).enter().read(f"{STUDY}/stimuli")
    assert "answer: yes; prompt: <b>Is it?" in shown and "captions" not in shown
