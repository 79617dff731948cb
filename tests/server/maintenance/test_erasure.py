import json
import re

import pytest
from sqlalchemy import MetaData, select

from server.export.masking import Masker
from server.storage.schema import faults, identities, participants, payments, summaries
from tests.support.lab import Person, probe

ANN, BOB = "worker-ann-4711", "worker-bob-0815"
PROLIFIC, MTURK = "5f2b9c1e8d4a7f6031bc9e42", "A2X9QK7LM4TB1Z"


def everything(lab):
    """Every table that the database really has, whoever defined it."""
    with lab.store.db.snapshot() as connection:
        (found := MetaData()).reflect(connection)
        return {table: connection.execute(table.select()).all() for table in found.sorted_tables}


def on_disk(lab):
    files = (file for file in lab.store.home.glob("perceptlab.sqlite*"))
    return b"".join(file.read_bytes() for file in files).decode("latin-1")


def row_of(lab, person):
    with lab.store.db.read() as connection:
        return connection.execute(participants.select().filter_by(pseudonym=person.pseudonym)).one()


def say(lab, who, text, name="study", **headers):
    return lab.arrive(f"id={who}", name, **headers).finish(None, fields=[text])


def change(lab, *statements):
    with lab.store.db.write() as connection:
        for statement in statements:
            connection.execute(statement)


def paid(row):
    entry = {
        "service": "prolific",
        "kind": "reward",
        "payee": f"payee-{row.id}",
        "label": "",
        "state": "paid",
    }
    amounts = {"amount": 100, "currency": "GBP", "baseline": 0, "sent_ms": 1}
    return payments.insert().values(
        study_id=row.study_id, participant_id=row.id, submission=f"submission-{row.id}", **entry, **amounts
    )


@pytest.mark.parametrize(
    ("own", "typed", "masked"),
    [
        (ANN, f"I am {ANN.upper()}!", "I am [id]!"),
        (ANN, f"x{ANN}y and {BOB}", "x[id]y and [id]"),
        (ANN, f"{BOB}9", "[id]"),
        ("anna", "Anna, not Annabel", "[id], not Annabel"),
        ("48213", "48213, not 482130", "[id], not 482130"),
        ("12", "panel 12", "panel 12"),
        ("a.b*c@x.org", "mail a.b*c@x.org", "mail [id]"),
        ("", f"{PROLIFIC} or {MTURK}.", "[id] or [id]."),
        ("", "baseline ABSOLUTELYNOTSURE " + "a" * 24 + " " + "1" * 24, None),
    ],
)
def test_what_counts_as_an_id(own, typed, masked):
    masker = Masker({1: own, 2: BOB, 3: BOB + "9", 4: "baseline"})
    assert masker.text(1, typed) == (masked or typed)


def test_a_typed_id_is_in_no_export_or_report_unless_asked_for(lite):
    questions = [{"name": "said", "text": "Say", "type": "text"}]
    lite.build({"experiment": "form", "settings": {"questions": questions}})
    ann = say(lite, ANN, f"It is {ANN.upper()}")
    ann.send(ann.event("answer", 1, fields=[f"again {ANN}"], rt_ms=5))  # from a stale tab
    change(lite, participants.update().values(excluded=f"{ANN} wrote to us"))
    say(lite, BOB, f"{ANN} sent me; on Prolific I am {PROLIFIC}")
    say(lite, "third", "<script>alert(1)</script>")
    lite.run("analyze", "study", "--out", lite.folder / "out")
    lite.run("export", "study", "--out", lite.folder / "out", "--format", "sqlite")
    tables = lite.export()
    assert [row["said"] for row in tables["trials"][:2]] == [
        "It is [id]",
        "[id] sent me; on Prolific I am [id]",
    ]
    files = [file for file in (lite.folder / "out").rglob("*") if file.is_file()]
    written = json.dumps(tables) + "".join(file.read_text("latin-1") for file in files)
    assert not re.search(f"{ANN}|{BOB}|{PROLIFIC}", written, re.IGNORECASE)
    report = (lite.folder / "out" / "report.html").read_text("utf-8")
    assert "[id] sent me" in report and "&lt;script&gt;alert" in report and "<script>alert" not in report

    named = lite.export("--include-identifiers")
    assert [row["recruiter_id"] for row in named["participants"]] == [ANN, BOB, "third"]
    assert named["trials"][0]["said"] == f"It is {ANN.upper()}"


def test_masking_leaves_the_designs_own_values(lite):
    lite.build(probe(widget="text", trials=1))
    say(lite, "secret-condition-0", "secret-condition-0")
    (row,) = lite.export()["trials"]
    assert (row["response"], row["condition"]) == ("[id]", "secret-condition-0")


@pytest.mark.slow
def test_forget_leaves_the_person_in_no_table_and_everyone_else_whole(lab):
    for name in ("study", "second"):
        lab.build(probe(widget="text", trials=2), name=name)
    runs = [say(lab, ANN, "ann's own words", name, **{"User-Agent": "Ann"}) for name in ("study", "second")]
    bob = say(lab, BOB, f"{ANN} sent me")
    rows = [row_of(lab, run) for run in runs]
    summary = summaries.insert().values(study_id=1, kind="real", wait_until_ms=0, content=runs[0].pseudonym)
    change(lab, paid(rows[0]), paid(row_of(lab, bob)), summary)
    error = faults.insert().values(version_id=1, block=0, method="score", error=f"KeyError: {ANN}", made_ms=1)
    change(lab, *(error.values(participant_id=row.id) for row in (rows[0], row_of(lab, bob))))
    marks = [ANN, "own words", f"submission-{rows[0].id}", *(run.page for run in runs)]
    for row in rows:
        marks += [row.pseudonym, row.code, row.entry_hash, row.browser_hash, row.fingerprint]
    before = lab.export()
    assert all(mark in str(list(everything(lab).values())) for mark in marks)

    assert "Erased 2 runs" in lab.run("forget", runs[0].pseudonym, input="y\n")

    tables = everything(lab)
    assert [mark for mark in marks if mark in str(list(tables.values())) + on_disk(lab)] == []
    for table, stored in tables.items():
        for key in table.foreign_keys:
            if key.column.table.name == "participants":
                assert {row._mapping[key.parent] for row in stored} - {None} == {row_of(lab, bob).id}, table
    after = lab.export()
    for name in ("participants", "trials", "events"):
        assert after[name] == [row for row in before[name] if row["participant"] == bob.pseudonym]
    assert runs[0].post().status_code == 404


def test_forget_finds_people_three_ways_and_asks_first(lite):
    for name in ("study", "second"):
        lite.build(probe(trials=1), name=name)
    for name in ("study", "second"):
        lite.arrive(f"id={ANN}", name)
    anonymous = lite.arrive().finish()
    before = lite.dump()
    assert "Nobody has the pseudonym" in lite.run("forget", "nobody", "--yes", ok=False)
    assert "Name the person" in lite.run("forget", " ", "--yes", ok=False)
    assert "Erase 2 runs?" in lite.run("forget", ANN, input="n\n", ok=False)
    assert lite.dump() == before

    (lite.store.home / "backups").mkdir(exist_ok=True)
    (lite.store.home / "backups" / "old.sqlite").touch()
    assert "Backups are not changed" in lite.run("forget", anonymous.reply["exit"]["code"].lower(), "--yes")
    lite.run("forget", ANN, "--study", "study", "--yes")
    assert [len(lite.export(name=name)["participants"]) for name in ("study", "second")] == [0, 1]


def test_one_id_from_two_recruiters_is_not_taken_for_one_person(lite):
    lite.build()
    first = lite.arrive("id=48213")
    change(lite, participants.update().values(recruiter="sona", entry_hash="another"))
    lite.arrive("id=48213")
    assert "Give a pseudonym" in lite.run("forget", "48213", "--yes", ok=False)
    assert "Erased 1 run" in lite.run("forget", first.pseudonym, "--yes")


@pytest.mark.slow
def test_forget_says_when_a_reader_keeps_old_rows_on_disk(lite):
    lite.build()
    lite.arrive(f"id={ANN}")
    with lite.store.db.snapshot() as connection:
        connection.execute(select(identities)).all()
        assert "is reading the database" in lite.run("forget", ANN, "--yes")
    assert lite.export()["participants"] == []


def test_dropping_identifiers_keeps_the_answers_and_the_flags(lab):
    lab.build(probe(widget="text", trials=2))
    lab.build(probe(widget="text", trials=1), name="second")
    twins = [Person(lab.client, query=f"id={who}") for who in (ANN, BOB)]
    twins[1].traits = twins[0].traits
    for twin in twins:
        twin.join().finish(None, fields=[f"{ANN} and {MTURK}"])
    change(lab, participants.update().values(excluded=f"same as {BOB}", network="203.0.113.0/24"))
    rows = [row_of(lab, twin) for twin in twins]
    change(lab, paid(rows[0]))
    other = say(lab, "someone-else-1", "hello", "second", **{"User-Agent": "Other"})
    untouched, before = row_of(lab, other), lab.export()

    assert "dropped the identifiers of 2" in lab.run("drop-identifiers", "study", input="y\n")

    marks = [ANN, BOB, MTURK, "203.0.113", "submission-"]
    for row in rows:
        marks += [row.code, row.entry_hash, row.browser_hash, row.fingerprint]
    left = str(list(everything(lab).values())) + on_disk(lab)
    assert [mark for mark in marks if mark in left] == []
    after = lab.export("--include-identifiers")
    assert after["trials"] == before["trials"]
    assert [row["payload"] for row in after["events"]] == [row["payload"] for row in before["events"]]
    assert {(row["flags"], row["address_hash"]) for row in after["participants"]} == {
        ("shared_fingerprint", "")
    }
    assert row_of(lab, other) == untouched
    assert Person(lab.client, query=f"id={ANN}").try_join().json()["error"] == "closed"
    assert twins[0].send()["ending"] == "finished"


def test_identifiers_stay_while_they_are_needed(lite):
    lite.build(probe(trials=1))
    lite.build(name="sequel", recruitment={"exclude_studies": ["study"]})
    owed = lite.arrive(f"id={ANN}").finish()
    change(lite, participants.update().values(recruiter="prolific"))
    lite.arrive(f"id={BOB}")
    before = lite.dump()
    said = lite.run("drop-identifiers", "study", "--yes", ok=False)
    assert f"Not known to be paid: 1 ({owed.pseudonym})" in said
    assert "Still taking part: 1" in said and "sequel bars" in said
    assert "NOT KNOWN TO BE PAID" in lite.run("forget", ANN, input="n\n", ok=False)
    lite.run("drop-identifiers", "study", "--force", input="n\n", ok=False)
    assert lite.dump() == before
    lite.run("drop-identifiers", "study", "--force", "--yes")
    assert lite.dump()["identities"] == []
