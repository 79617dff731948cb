"""A new version goes on filling the cells from where the last one stopped, and a later part keeps levels."""

import json
import random
from collections import Counter

import pytest

from server.runs.assignment import Places
from server.storage.schema import participants, steps
from server.studies import lookup
from tests.support.lab import Person, config_of, probe
from tests.support.pictures.tables_of_pictures import FORM, conditions, images, numbered

BETWEEN = {"between": ["condition"]}


def arrivals(lab, count, name="study"):
    return [lab.arrive(name=name) for _ in range(count)]


def shown(lab, person):
    """The pictures of someone's trials, in order."""
    theirs = steps.select().join(participants).where(participants.c.pseudonym == person.pseudonym)
    with lab.store.db.read() as connection:
        specs = [json.loads(row.spec) for row in connection.execute(theirs.order_by(steps.c.position))]
    return [name.removesuffix(".png") for spec in specs for name in spec["item"].get("images", ())]


def seen(lab, people, stem="p"):
    return Counter(name for person in people for name in shown(lab, person) if name.startswith(stem))


def level(lab, person):
    """The condition of someone's first trial."""
    return shown(lab, person)[0].rstrip("0123456789")


def only(lab, people, wanted):
    """Those in a condition. The others walk away."""
    for person in people:
        if level(lab, person) != wanted:
            lab.abandon(person)
    return [person for person in people if level(lab, person) == wanted]


def counts(lab):
    with lab.store.db.read() as connection:
        study = lookup.require(connection, "study")
        version = lab.store.versions.get(connection, study.version_id)
        return Places(connection, study, "real").by_cell(lab.store.versions, version)


def test_every_row_is_seen_once_though_the_study_is_edited_halfway(lab):
    cap = {"recruitment": {"participants": 10}}
    lab.build(images(lab, numbered(40), sample=4), **cap)
    people = arrivals(lab, 5)
    assert lab.build(images(lab, numbered(40), sample=4, prompt="Which one?"), **cap).version == 2
    assert counts(lab).held == [1] * 5 + [0] * 5
    people += arrivals(lab, 5)
    assert seen(lab, people) == {f"p{n}": 1 for n in range(40)}
    assert Person(lab.client).try_join().json()["error"] == "full"


EDITS = {
    "a key": lambda lab: [images(lab, numbered(12, answer="no"), sample=2)],
    "redrawn": lambda lab: [images(lab, numbered(12, answer="no"), look="new", sample=2)],
    "a form in front": lambda lab: [FORM, images(lab, numbered(12), sample=2)],
    "a block with cells": lambda lab: [probe(trials=1, cells=2), images(lab, numbered(12), sample=2)],
    "a shuffle": lambda lab: [{**one, "shuffle": "s"} for one in (FORM, images(lab, numbered(12), sample=2))],
    "smaller samples": lambda lab: [images(lab, numbered(12), sample=1)],
}


@pytest.mark.parametrize("edit", EDITS)
def test_the_rows_that_nobody_has_seen_come_first(lite, edit):
    lite.build(images(lite, numbered(12), sample=2))
    people = arrivals(lite, 3)
    lite.build(*EDITS[edit](lite))
    people += arrivals(lite, 6 if edit == "smaller samples" else 3)
    assert seen(lite, people) == {f"p{n}": 1 for n in range(12)}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_the_samples_outlast_edits_that_would_shuffle_a_new_study_otherwise(lite, seed):
    rng = random.Random(seed)
    names, front, people = ["a", "b"][: 1 + seed % 2], [], []
    rows = [{"image": f"p{n}.png", "condition": names[n % len(names)]} for n in range(20)]
    study_seed = 1
    for edit in ["none", *rng.sample(["moved", "renamed", "in front", "seed", "added"], 5)]:
        if edit == "moved":
            rng.shuffle(rows)
        elif edit == "renamed":
            rows = [{**row, "condition": row["condition"] + "s"} for row in rows]
        elif edit == "in front":
            front = [images(lite, numbered(2, "q"), "first")]
        elif edit == "seed":
            study_seed = 2
        elif edit == "added":
            even = sorted(rows, key=lambda row: row["condition"])
            rows = [{**row, "image": f"p{20 + n}.png"} for n, row in enumerate(even[:2] + even[-2:])] + rows
        lite.build(*front, images(lite, rows, sample=4), seed=study_seed)
        people += arrivals(lite, 1)
    assert seen(lite, people) == {f"p{n}": 1 for n in range(24)}


def test_a_draft_owes_nothing_to_the_draft_before_it(lite):
    lite.build(images(lite, numbered(12), sample=4), seed=2)
    for name in ("study", "fresh"):
        lite.build(images(lite, numbered(12), sample=4), name=name)
    assert seen(lite, arrivals(lite, 1)) == seen(lite, arrivals(lite, 1, "fresh"))


def test_samples_of_another_size_owe_nothing_to_their_numbers(lite):
    """Those who had "sample 1" twice over must not keep everyone from the rows that it has now."""
    lite.build(images(lite, numbered(12), sample=4))
    people = arrivals(lite, 9)
    for person in people[1::3] + people[2::3]:
        lite.abandon(person)
    lite.build(images(lite, numbered(12), sample=6))
    assert (counts(lite).partial, sum(counts(lite).held)) == (3, 0)
    assert seen(lite, arrivals(lite, 2)) == {f"p{n}": 1 for n in range(12)}


@pytest.mark.parametrize("where", ["study", "block", "moved"])
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (conditions("b", "a"), "bbb"),
        (conditions("a", "b", each=2), "bbb"),
        (conditions("c", "a", "b"), "bbbccc"),
        ([{"image": "a0.png", "condition": "renamed"}, *conditions("b")], "bbb"),
        ([{"image": "a0.png", "condition": "b"}, {"image": "b0.png", "condition": "a"}], "bbb"),
    ],
    ids=["reordered", "more rows", "a level added", "renamed", "labels swapped"],
)
@pytest.mark.slow
def test_the_conditions_with_fewer_people_catch_up(lite, where, rows, expected):
    def build(rows, top):
        lite.build(images(lite, rows, **({} if top else BETWEEN)), **(BETWEEN if top else {}))

    build(conditions("a", "b"), where == "study")
    only(lite, arrivals(lite, 5), "a")
    build(rows, where != "block")
    assert "".join(sorted(level(lite, one) for one in arrivals(lite, len(expected)))) == expected


def test_a_new_block_is_balanced_while_the_old_conditions_catch_up(lite):
    lite.build(first := images(lite, conditions("a", "b"), **BETWEEN))
    only(lite, arrivals(lite, 7), "a")
    lite.build(first, images(lite, numbered(8), "more", sample=1))
    people = arrivals(lite, 8)
    assert [level(lite, one) for one in people[:4]] == ["b"] * 4
    assert Counter(level(lite, one) for one in people) == {"a": 2, "b": 6}
    assert seen(lite, people) == {f"p{n}": 1 for n in range(8)}


@pytest.mark.parametrize("kind", ["blocks", "conditions", "items"])
def test_a_latin_square_goes_on(lite, kind):
    def blocks(names):
        if kind == "blocks":
            return [{**images(lite, conditions(name), name), "shuffle": "s"} for name in names]
        rows = [{"image": f"{name}{n}.png", "condition": name, "item": n} for name in names for n in range(2)]
        return [
            images(lite, rows, **({"order": "blocked"} if kind == "conditions" else {"once_per_item": True}))
        ]

    def turn(person):
        return level(lite, person) if kind != "items" else min(shown(lite, person))

    lite.build(*blocks("ab"))
    people = arrivals(lite, 4)
    for person in people[1::2]:
        lite.abandon(person)
    lite.build(FORM, *blocks("ba"))
    assert [turn(one) for one in arrivals(lite, 2)] == [turn(people[1])] * 2


def test_a_design_of_ones_own_goes_on_by_the_names_of_its_cells(lite):
    lite.build(probe(trials=1, cells=3))
    arrivals(lite, 2)
    lite.build(probe(trials=2, cells=4))
    arrivals(lite, 2)
    assert [row["cell"][-1] for row in lite.export()["participants"]] == list("0123")


def test_another_study_in_its_place_starts_afresh(lite):
    lite.build(images(lite, conditions("a", "b"), **BETWEEN), title="Ours")
    only(lite, arrivals(lite, 5), "a")
    theirs = images(lite, conditions("a", "b", each=2), look="other", **BETWEEN)
    lite.run("build", lite.write(theirs, title="Theirs"), "--replace")
    assert [level(lite, one) for one in arrivals(lite, 2)] == ["a", "b"]


def test_the_people_of_a_version_that_was_rolled_back_hold_no_place(lab):
    cap = {"recruitment": {"participants": 4}}
    lab.build(images(lab, numbered(4), sample=1), **cap)
    people = arrivals(lab, 1)
    lab.build(images(lab, numbered(4), sample=1, prompt="A mistake"), **cap)
    arrivals(lab, 2)
    ticket = config_of(lab.client.get("/s/study").text)["ticket"]
    lab.run("study", "rollback", "study")
    reader = Person(lab.client)
    body = {"ticket": ticket, "visit": reader.visit, "traits": reader.traits}
    reader.token = lab.client.post("/api/studies/study/join", json=body).json()["token"]
    people += [reader, *arrivals(lab, 2)]
    assert seen(lab, people) == {f"p{n}": 1 for n in range(4)}
    assert [row.version_id for row in lab.dump()["participants"]] == [1, 2, 2, 1, 1, 1]
    assert Person(lab.client).try_join().json()["error"] == "full"
    lab.run("study", "rollback", "study", 2)
    assert sum(counts(lab).held) == 6


def part(lab, name, rows, follows=None, *more, top=True, factor="condition"):
    between = {"between": [factor]}
    block = images(lab, rows, name, factors=[factor], **({} if top else between))
    keys = {**(between if top else {}), "recruitment": {"follows": follows} if follows else {}}
    return lab.build(block, *more, name=name, **keys)


def take(lab, name, ids):
    return {one: level(lab, lab.arrive(f"id={one}", name).finish()) for one in ids}


@pytest.mark.parametrize("top", [(True, True), (False, False), (False, True)])
def test_a_later_part_keeps_each_persons_level_and_balances_the_rest(lab, top):
    part(lab, "first", conditions("a", "b"), top=top[0])
    had = take(lab, "first", range(6))
    part(lab, "second", conditions("b", "a"), "first", images(lab, numbered(6), sample=1), top=top[1])
    people = {one: lab.arrive(f"id={one}", "second") for one in (0, 2, 4, 1, 3, 5)}
    assert {one: level(lab, person) for one, person in people.items()} == had
    assert seen(lab, people.values()) == {f"p{n}": 1 for n in range(6)}


def test_a_level_is_kept_across_a_part_that_has_another_factor(lite):
    part(lite, "first", conditions("a", "b"))
    part(lite, "second", conditions("x", "y", column="size"), "first", factor="size")
    part(lite, "third", conditions("b", "a"), "second")
    had = take(lite, "first", range(4))
    assert "".join(take(lite, "second", (0, 2, 1, 3)).values()) == "xyxy"
    assert take(lite, "third", (0, 2, 1, 3)) == had


def test_a_level_is_read_from_the_version_that_the_person_took(lite):
    part(lite, "first", [{"image": "a0.png", "condition": "misspelt"}, *conditions("b")])
    had = take(lite, "first", range(3))
    part(lite, "first", conditions("b", "a"))
    had |= take(lite, "first", range(3, 5))
    part(lite, "second", [{"image": f"{name}1.png", "condition": name.upper()} for name in "ba"], "first")
    assert take(lite, "second", (0, 2, 4, 1, 3)) == had


def test_people_whose_level_a_later_part_lacks_are_shared_among_its_levels(lite):
    part(lite, "first", conditions("a", "b", "c"))
    assert "".join(take(lite, "first", range(6)).values()) == "abcabc"
    warnings = part(lite, "second", conditions("a", "b"), "first").warnings
    assert any("condition has 'c', which this study lacks" in warning for warning in warnings)
    assert take(lite, "second", (0, 3, 2, 5, 1, 4)) == dict(enumerate("abbabb"))
