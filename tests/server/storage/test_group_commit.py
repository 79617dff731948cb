"""Answers that share a transaction behave as if each had its own."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import BigInteger, Column, MetaData, Table, Text, bindparam, create_engine, event, select
from sqlalchemy.exc import IntegrityError

from server.runs import admission, recording
from server.storage.group_commit import Grouper
from server.storage.prepared import Prepared
from server.storage.schema import installation, steps
from tests.support.deployment import wait_for
from tests.support.lab import Person, probe


def test_every_job_is_run_once_and_gets_its_own_result():
    done = []

    def work(jobs):
        if any(job % 7 == 0 for job in jobs):
            raise ValueError(jobs)
        done.extend(jobs)
        return [-job for job in jobs]

    grouper = Grouper(work)
    with ThreadPoolExecutor(24) as pool:
        futures = {job: pool.submit(grouper.submit, job) for job in range(3000)}
    for job, future in futures.items():
        assert future.exception().args == ([job],) if job % 7 == 0 else future.result() == -job
    assert sorted(done) == [job for job in futures if job % 7]


def test_a_shared_failure_is_not_tried_again_for_each():
    groups, go = [], threading.Event()

    def work(jobs):
        groups.append(len(jobs))
        go.wait(60)
        raise OSError

    grouper = Grouper(work, shared=(OSError,))
    with ThreadPoolExecutor(6) as pool:
        futures = [pool.submit(grouper.submit, job) for job in range(6)]
        wait_for(lambda: groups and groups[0] + len(grouper._waiting) == 6, "the queue")
        go.set()
    assert all(isinstance(future.exception(), OSError) for future in futures)
    assert sum(groups) == 6 and len(groups) <= 2


def in_one_group(lab, opener, requests, work=recording._apply):
    """Hold up the commit of `opener` until `requests` wait behind it. Returns their results and commits."""
    commits, grouper = [], lab.store.db._groupers[work]

    def hold(_connection):
        commits.append(1)
        if len(commits) == 1:
            for queued, request in enumerate(requests, 1):
                futures.append(pool.submit(request))
                wait_for(lambda: len(grouper._waiting) == queued, "the queue")  # noqa: B023

    futures = []
    event.listen(lab.store.db.engine, "commit", hold)
    with ThreadPoolExecutor(len(requests)) as pool:
        opener()
    event.remove(lab.store.db.engine, "commit", hold)
    return [future.result() for future in futures], len(commits) - 1


def answering(person, position, value):
    events = (person.event("show", position), person.event("answer", position, value=value, rt_ms=500))
    return lambda: person.post(*events)


@pytest.mark.parametrize("adaptive", [False, True])
def test_a_group_sees_its_own_earlier_answers(lab, adaptive):
    lab.build(
        probe(trials=2, practice=1, adaptive=adaptive) | {"require": {"column": "correct", "at_least": 1}}
    )
    one, other = lab.arrive("id=one"), lab.arrive("id=other")
    tab = lab.arrive("id=one")
    first = answering(one, 1, 0)
    requests = [first, answering(other, 1, 1), first, answering(tab, 1, 1)]
    requests += [answering(one, 2, None), answering(one, 3, 0)]
    responses, commits = in_one_group(lab, other.send, requests)
    replies = [response.json() for response in responses]
    assert commits == 1
    assert [reply["feedback"]["1"]["correct"] for reply in replies[:4]] == [True, False, True, False]
    assert [reply["acked"] for reply in replies] == [3, 3, 3, 3, 5, 7]
    assert replies[-1]["ending"] == "finished"
    kinds = [row.kind for row in lab.dump()["events"]]
    assert (kinds.count("answer"), kinds.count("answer_ignored")) == (4, 1)


def test_a_refusal_in_a_group_harms_nobody_else(lab):
    lab.build()
    people = [lab.arrive() for _ in range(3)]
    requests = [answering(person, 1, value) for person, value in zip(people, (0, 99, 1), strict=True)]
    responses, _ = in_one_group(lab, people[0].send, requests)
    assert [response.status_code for response in responses] == [200, 400, 200]
    assert [(row.position, row.events) for row in lab.dump()["participants"]] == [(2, 3), (1, 1), (2, 3)]


def test_a_prepared_statement_stores_what_sqlalchemy_would_and_fails_as_it_would(lab):
    add, table = Prepared(installation.insert()), installation.c
    find = Prepared(select(table.key).where(table.value == bindparam("value"), table.key != "0"))
    rows = [{"key": str(n), "value": "odd'" if n % 2 else "even"} for n in range(103)]
    with lab.store.db.write() as connection:
        add.write(connection, rows)
    with pytest.raises(IntegrityError) as refused, lab.store.db.write() as connection:
        add.write(connection, [{"key": "new", "value": "even"}] * 2 + [{"key": "1", "value": "private"}])
    assert "private" not in str(refused.value)
    with lab.store.db.read() as connection:
        assert sorted(int(row.key) for row in find.rows(connection, {"value": "even"})) == [*range(2, 103, 2)]
        assert len(find.rows(connection, {"value": "odd'"})) == 51


@given(st.lists(st.tuples(st.none() | st.text(), st.none() | st.integers(-(2**63), 2**63 - 1)), max_size=5))
def test_a_prepared_statement_reads_back_any_text_and_whole_number(rows):
    table = Table("kept", MetaData(), Column("text", Text), Column("number", BigInteger))
    engine = create_engine("sqlite://")
    with engine.begin() as connection:
        table.create(connection)
        for row in rows:
            connection.execute(table.insert().values(row))
        assert Counter(map(tuple, Prepared(select(table)).rows(connection, {}))) == Counter(rows)
    engine.dispose()


@pytest.mark.parametrize("column", [steps.c.late, steps.c.rt_ms])
def test_a_statement_whose_values_would_change_on_the_way_cannot_be_prepared(column):
    with pytest.raises(TypeError):
        Prepared(select(column))


def test_people_admitted_together_fill_the_cells_evenly_and_stop_at_the_cap(lab):
    lab.build(probe(cells=4), recruitment={"participants": 8})
    lab.arrive()
    opener, *people = (Person(lab.client, query=f"id=p{n}") for n in range(9))
    requests = [person.try_join for person in people]
    responses, _ = in_one_group(lab, opener.try_join, requests, admission._admit_all)
    assert [response.status_code for response in responses] == [200] * 6 + [403] * 2
    assert [row.cell for row in lab.dump()["participants"]] == [0, 1, 2, 3] * 2


def test_a_glance_sees_later_writes_even_after_one_that_was_left_halfway(lite):
    db, keys = lite.store.db, select(installation.c.key)
    with db.write() as connection:
        connection.execute(installation.insert(), [{"key": key, "value": ""} for key in "abc"])
    with pytest.raises(ZeroDivisionError), db.glance() as connection:
        unfinished = connection.execute(keys)
        _ = unfinished.fetchone(), 1 / 0
    with db.write() as connection:
        connection.execute(installation.insert().values(key="later", value=""))
    with db.glance() as connection:
        assert "later" in connection.scalars(keys).all()
