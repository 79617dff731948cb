"""Every count on the dashboard agrees with every other, whatever became of the participants."""

import json
import random
import re
from collections import Counter

import pytest

from server.dashboard import jobs, summaries
from server.runs import quality, withdrawal
from server.storage.schema import participants
from server.studies import lookup
from tests.support.lab import probe
from tests.support.researcher import Researcher

STUDY = "studies/study"
FORM = {"experiment": "form", "settings": {"questions": [{"name": "said", "text": "Say", "type": "text"}]}}
LEFT_OUT = ("excluded", "withdrawn", "rolled_back")


def change(lab, person, **values):
    with lab.store.db.write() as connection:
        connection.execute(
            participants.update().where(participants.c.pseudonym == person.pseudonym).values(values)
        )


def withdraw(lab, person, way):
    (row,) = [one for one in lab.dump()["participants"] if one.pseudonym == person.pseudonym]
    with lab.store.db.write() as connection:
        withdrawal.withdraw(connection, row.id, way)


def listed(researcher, query):
    return set(
        re.findall(r'class="code" href="[^"]*">(\w+)', researcher.get(f"{STUDY}/participants?{query}").text)
    )


def tiles(page):
    return Counter(
        {name: int(n) for name, n in re.findall(r'standing=(\w+)">\s*<span>.*?<strong>(\d+)', page)}
    )


def charted(page, part):
    section = re.search(f'id="{part}".*?</section>', page, re.S)[0]
    return sum(map(int, re.findall(r'class="count"[^>]*>(\d+)', section)))


def summarise(lab, monkeypatch):
    """The flags as they are now stay the dashboard's latest, as they do until the next summary is ready."""
    monkeypatch.setattr(jobs, "_analyze", lambda *_: [])
    made = summaries.Summary(json.loads(jobs.summary(lab.store, "study", "real")), 1, False)
    monkeypatch.setattr(summaries, "latest", lambda *_: made)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_the_counts_add_up(lab, monkeypatch, seed):
    rng, standing, hasty, answered = random.Random(seed), {}, set(), set()
    blocks = (probe(trials=5, cells=3), FORM if seed % 2 else probe(trials=1))
    lab.build(*blocks[: 1 + seed // 2], recruitment={"participants": 99})
    people = [lab.arrive() for _ in range(16)]
    for person in people:
        fate, rt_ms = rng.choice(["finished", "active", "abandoned", "screened_out"]), rng.choice([90, 900])
        answers = rng.choice([0, 2]) if fate != "finished" else 5 + seed // 2
        for n in range(answers):
            person.answer(None, fields=["Hi"]) if n == 5 and seed % 2 else person.answer(rt_ms=rt_ms)
        if fate == "abandoned":
            lab.abandon(person)
        if fate == "screened_out":
            change(lab, person, status=fate, ended_ms=participants.c.seen_ms)
        standing[person.pseudonym] = fate
        hasty |= {person.pseudonym} if answers >= 5 and rt_ms == 90 else set()
        answered |= {person.pseudonym} if answers else set()
    summarise(lab, monkeypatch)
    for person in people:
        if rng.random() < 0.3:
            change(lab, person, excluded="Why not")
            standing[person.pseudonym] = "excluded"
        if rng.random() < 0.25:
            withdraw(lab, person, rng.choice(["page", "recruiter"]))
            standing[person.pseudonym] = "withdrawn"
    truth, researcher = Counter(standing.values()), Researcher(lab).enter()
    kept = {who for who, one in standing.items() if one not in LEFT_OUT}
    page = researcher.get(STUDY).text

    assert tiles(page) == truth
    for one in ("finished", "active", "abandoned", "screened_out", *LEFT_OUT):
        theirs = {who for who in standing if standing[who] == one}
        assert listed(researcher, f"standing={one}") == theirs
        assert researcher.get(f"{STUDY}/participants").text.count(f'class="pill {one}"') == len(theirs)
    funnel = [int(n) for n in re.findall(r"(\d+) \d+%", researcher.read(STUDY, "funnel"))]
    assert funnel[:3] == [len(people), len(kept), len(kept & answered)]
    assert funnel[-1] == truth["finished"] and funnel == sorted(funnel, reverse=True)
    assert (charted(page, "dropouts"), charted(page, "times")) == (truth["abandoned"], truth["finished"])
    cells = re.findall(r"condition-\d (\d+)(?: \+ (\d+))?", researcher.read(f"{STUDY}/cells", "balance"))
    assert [sum(int(cell[n] or 0) for cell in cells) for n in (0, 1)] == [truth["finished"], truth["active"]]
    flagged = re.search(r"Too fast \D* (\d+)", researcher.read(STUDY, "flags"))
    assert int(flagged[1] if flagged else 0) == len(hasty & kept)
    with lab.store.db.read() as connection:
        consenting = {who for who in standing if standing[who] != "withdrawn"}
        note = quality.summary(connection, lookup.require(connection, "study"), consenting)
    assert f"too_fast {len(hasty & kept)}" in note if hasty & kept else note is None
    assert listed(researcher, "flag=too_fast") == hasty & kept
    assert listed(researcher, "flag=too_fast&standing=excluded") == {
        who for who in hasty if standing[who] == "excluded"
    }
    assert f"link {truth['finished']} of 99 {truth['active']} {truth['abandoned']} 0 " in researcher.read("")


def test_the_cells_account_for_those_of_a_version_with_other_cells(lite):
    lite.build(probe(trials=1, cells=2))
    lite.arrive().finish()
    lite.build(probe(trials=1, cells=2), title="Edited")
    lite.arrive()
    researcher = Researcher(lite).enter()
    shown = researcher.read(f"{STUDY}/cells", "balance")
    assert "Each of the 2 cells holds 1." in shown and "more took" not in shown
    lite.build(FORM, probe(trials=1, cells=3), title="Edited")
    shown = researcher.read(f"{STUDY}/cells", "balance")
    cells = re.findall(r"condition-\d (\d+)(?: \+ (\d+))?", shown)
    apart = re.search(r"(\d+) more took an earlier version", shown)
    assert sum(int(n or 0) for cell in cells for n in cell) + int(apart[1] if apart else 0) == 2


def test_those_who_took_a_version_that_was_rolled_back_are_counted_apart(lite, monkeypatch):
    lite.build(probe(trials=1))
    lite.arrive().finish()
    lite.build(probe(trials=2))
    undone = lite.arrive().finish()
    lite.run("study", "rollback", "study", "--yes")
    summarise(lite, monkeypatch)
    researcher = Researcher(lite).enter()
    assert +tiles(researcher.get(STUDY).text) == {"finished": 1, "rolled_back": 1}
    assert researcher.read(STUDY, "funnel").endswith("Finished 1 50% Left out: 1 rolled back.")
    assert listed(researcher, "standing=rolled_back") == {undone.pseudonym}


@pytest.mark.parametrize("way", ["page", "recruiter"])
def test_the_answers_of_someone_who_withdrew_are_not_shown(lab, way):
    lab.build(FORM)
    person, researcher = lab.arrive(), Researcher(lab).enter()
    person.answer(None, fields=["my secret"])
    path = f"{STUDY}/participants/{person.pseudonym}"
    assert "my secret" in researcher.get(path).text
    with lab.store.db.write() as connection:
        study = lookup.require(connection, "study")
        made = {"content": '{"results": []}', "stamp": summaries._stamp(connection, study, "real")}
        connection.execute(
            summaries.summaries.insert().values(study_id=study.id, kind="real", wait_until_ms=0, **made)
        )

    def kept():
        with lab.store.db.read() as connection:
            return bool(summaries.stored(connection, study, "real").content)

    lab.arrive()
    assert kept()  # a result that merely lags is still shown
    withdraw(lab, person, way)
    assert "my secret" not in researcher.get(path).text and "not shown" in researcher.read(path)
    assert not kept()


def test_the_tiles_count_the_versions_that_reports_cover_after_going_back_and_forward(lab):
    for trials in (1, 2, 3):
        lab.build(probe(trials=trials))
        lab.arrive().finish()
    researcher = Researcher(lab).enter()
    for target, counted in ((1, {"finished": 1, "rolled_back": 2}), (3, {"finished": 3})):
        lab.run("study", "rollback", "study", target)
        assert +tiles(researcher.get(STUDY).text) == counted
