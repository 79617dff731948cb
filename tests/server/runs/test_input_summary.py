"""What the server keeps of how answers were made, and the flags that follow."""

import json

import pytest

from experiments.core.columns import INPUT
from experiments.study.consent import SAMPLE
from server.runs.input_summary import Summary
from server.storage.schema import versions
from tests.support.lab import config_of, probe
from tests.support.mocks import market
from tests.support.recorded import flags_of

mock, waits = market.mock, market.waits
CLICK = {"pointer_type": "mouse", "pointer_moves": 9, "presses": 1, "press_ms": 0, "reaches": 1}
JUMP = {**CLICK, "reaches_jumped": 1}
TRAIL = {"window": [900, 600], "pictures": [], "controls": [], "points": [[0, 5, 5, 0]]}
OWN = "We store your answers."


def run(lab, *made):
    person = lab.arrive()
    for number, summary in enumerate(made):
        person.answer(number % 2, input=summary)
    return person


def test_a_summary_is_exported_with_its_zeros_and_an_answer_without_one_is_empty(lab):
    lab.build()
    run(lab, CLICK, {}).answer()
    click, still, none = lab.export()["trials"]
    assert [column.name for column in INPUT] == list(Summary.model_fields)
    assert {name: click[name] for name in CLICK} == {name: str(one) for name, one in CLICK.items()}
    assert (click["key_presses"], click["key_gap_ms"], still["presses"], none["presses"]) == (
        "0",
        "",
        "0",
        "",
    )


@pytest.mark.parametrize(
    "bad", [{"keys": "secret"}, {"pointer_type": "secret"}, {"presses": -1}, {"presses": 1.5}, "secret", None]
)
@pytest.mark.slow
def test_a_malformed_summary_is_dropped_and_its_answer_kept(lite, bad):
    lite.build()
    assert run(lite, bad).reply["position"] == 2
    assert "secret" not in repr(lite.dump()["events"]) and '"input"' not in repr(lite.dump()["steps"])


@pytest.mark.parametrize("why", ["turned off", "began earlier"])
@pytest.mark.slow
def test_a_version_that_does_not_record_keeps_nothing_whatever_the_page_sends(lite, why):
    lite.build(privacy={"input_summary": why != "turned off"})
    if why == "began earlier":
        design = json.loads(lite.dump()["versions"][0].design) | {"privacy": {"truncated_address": False}}
        with lite.store.db.write() as connection:
            connection.execute(versions.update().values(design=json.dumps(design)))
        lite.store.versions._kept.clear()
    person = run(lite, *[JUMP] * 5)
    person.send(person.event("answer", 1, value=0, rt_ms=900, input=JUMP))  # from a stale tab
    told = config_of(lite.client.get(f"/r/{person.token}").text)["privacy"]
    assert not told["input_summary"] and not told["pointer_trails"]
    assert person.post(person.event("trail", 6, **TRAIL)).json()["error"] == "not_recorded"
    assert "pointer_" not in repr([lite.dump()[table] for table in ("events", "steps")])
    assert flags_of(lite) == {}


def test_a_device_is_not_noted_where_the_version_does_not_record_it(lite):
    lite.build(screen={"record_device": False})
    person = lite.arrive()
    assert person.post(person.event("device", 1, input_type="pen")).json()["error"] == "not_recorded"


@pytest.mark.slow
def test_a_flagged_person_finishes_counts_and_is_paid_as_anyone_is(lite, mock):
    site = market.Market(lite, mock, probe(trials=4), recruitment={"participants": 2})
    plain = site.begin("plain").finish()
    flagged = site.begin("flagged").finish(input=JUMP | {"reaches_repeated": 1, "chars_too_fast": 50})
    assert list(flags_of(lite)) == [flagged.pseudonym] and len(flags_of(lite)[flagged.pseudonym]) == 3
    assert flagged.reply["exit"] == plain.reply["exit"]
    assert {(row["status"], row["excluded"]) for row in lite.export()["participants"]} == {
        ("finished", "false")
    }
    site.run("approve", "--yes")
    site.run("bonus", "--amount", "0.50", "--yes")
    due = [
        (kind, name, pence)
        for kind, pence in (("bonus", 50), ("reward", 150))
        for name in ("flagged", "plain")
    ]
    assert sorted(mock.paid) == due


def test_a_trail_must_be_numbers(lite):
    lite.build(privacy={"pointer_trails": True})
    person = lite.arrive()
    person.send(person.event("trail", 1, **TRAIL))
    assert person.post(person.event("trail", 1, **TRAIL | {"points": [["a", 1, 1, 0]]})).status_code == 400
    assert [json.loads(row["payload"]) for row in lite.export()["events"][1:]] == [TRAIL]


def test_a_flag_needs_several_signs_and_half_of_the_reaches(lite):
    lite.build()
    again = {**CLICK, "reaches_repeated": 1}
    for made in ([JUMP] * 2, [JUMP] * 4 + [CLICK] * 5, [again] * 3, [again] * 4 + [CLICK] * 5):
        run(lite, *made)
    mouse = "times that the mouse clicked somewhere else,"
    expected = {
        run(lite, CLICK, JUMP, JUMP, JUMP): {
            "pointer_jumps": f"3 of 4 {mouse} it got there without moving, on trials 2, 3, 4."
        },
        run(lite, *[again] * 4): {
            "repeated_positions": f"4 of 4 {mouse} it hit exactly an earlier point, on trials 1, 2, 3, 4."
        },
        run(lite, CLICK, {"chars_too_fast": 61}): {
            "fast_text": "61 characters appeared faster than typing or speech, on trial 2."
        },
    }
    assert flags_of(lite) == {person.pseudonym: flags for person, flags in expected.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "warned"),
    [
        ({}, []),
        ({"consent": OWN}, ["input_summary"]),
        ({"consent": OWN, "privacy": {"input_summary": True}}, ["input_summary"]),
        ({"consent": OWN, "privacy": {"input_summary": False}}, []),
        ({"consent": "Wir speichern Mausbewegungen und das Tempo der Tastendrücke.", "language": "de"}, []),
        ({"consent": "Tallennamme vastauksesi.", "language": "fi"}, ["input_summary"]),
        ({"consent": "Tallennamme vastauksesi.", "language": "fi", "privacy": {"input_summary": True}}, []),
        ({"privacy": {"pointer_trails": True}}, ["pointer_trails"]),
        ({"consent": SAMPLE + "We store the pointer's whole path.", "privacy": {"pointer_trails": True}}, []),
    ],
)
def test_a_consent_that_does_not_mention_what_is_recorded_gets_a_warning(lite, keys, warned):
    warnings = " ".join(lite.build(probe(trials=1), **keys).warnings)
    assert [key for key in ("input_summary", "pointer_trails") if key in warnings] == warned
