"""Ids that are not ids neither merge two people nor split one."""

import json
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from server.maintenance import erasure
from server.payments import roster
from server.recruiters import ids
from server.storage.schema import identities, participants
from server.studies import lookup
from tests.support.lab import Person

PID, OTHER = "5f3c9a7e1b2d4c6e8a0b1c2d", "60aa9a7e1b2d4c6e8a0b1cff"
PROLIFIC = {"name": "prolific"}
MANGLED = [
    PID.upper(),
    PID * 2,
    f"{PID},{PID.upper()}",
    f"%20{PID}%E2%80%8B",
    f"%22{PID}%22/",
    f"{PID}@email.prolific.com",
    f"{PID}?STUDY_ID=s&SESSION_ID=one",
    f"{PID}%26SESSION_ID%3Done",
    f"{PID}%253FSTUDY_ID%253Ds",
    f"{PID}&PROLIFIC_PID={PID}",
    f"undefined&PROLIFIC_PID={PID}&SESSION_ID=undefined",
    f"{{{{%25PROLIFIC_PID%25}}}}?PROLIFIC_PID={PID}",
    f"{PID}&SESSION_ID=one?PROLIFIC_PID={PID}&STUDY_ID=s&SESSION_ID=one",
]


def test_every_spelling_of_a_prolific_id_is_one_person(lite):
    lite.build(recruiter=PROLIFIC)
    token = lite.arrive(f"PROLIFIC_PID={PID.upper()}?SESSION_ID=one").finish().token
    assert [one for one in MANGLED if lite.arrive(f"PROLIFIC_PID={one}").token != token] == []
    (stored,) = lite.dump()["identities"]
    assert (stored.recruiter_id, json.loads(stored.details)) == (PID, {"SESSION_ID": "one"})
    assert lite.client.get(f"/s/study?PROLIFIC_PID={PID}&PROLIFIC_PID={OTHER}").status_code == 400


def test_a_word_for_nothing_is_nobodys_id(lite):
    lite.build()
    words = ["undefined", "undefined", "null", "NULL", "None", "NaN", "NA", "null?x=1"]
    assert len({lite.arrive(f"id={word}").token for word in words}) == len(words)
    assert not lite.dump()["identities"]
    for recruiter, parameter in (("prolific", "PROLIFIC_PID"), ("connect", "participantId")):
        lite.build(recruiter={"name": recruiter})
        assert f'name="{parameter}"' in lite.client.get(f"/s/study?{parameter}=undefined").text
    lite.build(recruiter={"name": "panel"})
    assert lite.client.get("/s/study?id=null").status_code == 400


def test_ids_that_only_look_related_stay_apart(lite):
    lite.build()
    people = ["12", "1212", "12,12", "ab", "AB", "R%26D", "R", "nullah", PID, PID + OTHER]
    assert len({lite.arrive(f"id={one}").token for one in people}) == len(people)


@given(st.sampled_from(["prolific", "mturk", "connect", "link"]), st.text('aAfF019,?&=% "', max_size=60))
def test_a_spelling_is_its_own_spelling(recruiter, text):
    once = ids.spelling(recruiter, text)
    assert once is None or not once or ids.identity(recruiter, once) == ids.identity(recruiter, text)


@pytest.mark.parametrize(("recruiter", "usual"), [("mturk", "A2B3C4D5E6F7G8"), ("connect", "0F" * 15 + "AB")])
def test_other_recruiters_write_their_ids_in_capitals(recruiter, usual):
    assert {ids.spelling(recruiter, one) for one in (usual.lower(), usual * 2, f"{usual}?a=1")} == {usual}


def as_an_earlier_release_stored(lab, person, text):
    with lab.store.db.write() as connection:
        theirs = participants.update().where(participants.c.pseudonym == person.pseudonym)
        entry = lab.store.keys.hash("person", "prolific", text)
        who = connection.scalar(theirs.values(entry_hash=entry).returning(participants.c.id))
        connection.execute(identities.update().filter_by(participant_id=who).values(recruiter_id=text))


@pytest.mark.parametrize("other", [f"{PID}?STUDY_ID=s", PID])
def test_people_stored_under_an_old_spelling_are_still_known(lab, other):
    lab.build(recruiter=PROLIFIC)
    lab.build(name="later", recruiter=PROLIFIC, recruitment={"exclude_studies": ["study"]})
    finished, split = lab.arrive("PROLIFIC_PID=a").finish(), lab.arrive("PROLIFIC_PID=b")
    as_an_earlier_release_stored(lab, finished, PID.upper())
    as_an_earlier_release_stored(lab, split, other)
    lab.upgrade()
    assert {lab.arrive(f"PROLIFIC_PID={one}").token for one in (PID, PID.upper(), PID * 2)} == {
        finished.token
    }
    assert Person(lab.client, "later", f"PROLIFIC_PID={PID}").try_join().json()["error"] == "not_eligible"
    with lab.store.db.read() as connection:
        study, service = lookup.require(connection, "study"), SimpleNamespace(recruiter="prolific")
    payable = roster._ours(SimpleNamespace(store=lab.store, study=study, service=service))
    assert {person: run.pseudonym for person, run in payable.items()} == {PID: finished.pseudonym}
    assert split.finish().reply["ending"] == "finished"
    with lab.store.db.read() as connection:
        assert [len(erasure.find_runs(connection, one)) for one in (PID, split.pseudonym)] == [2, 2]
