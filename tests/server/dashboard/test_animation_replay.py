"""The replay of an animation, of a missed trial and of a choice with questions."""

import pytest

from server.dashboard.replays import replay
from server.export.masking import Masker
from server.storage.schema import participants
from tests.support.lab import probe


def replayed(lab):
    with lab.store.db.read() as connection:
        who = connection.execute(participants.select()).one()
        version = lab.store.versions.get(connection, who.version_id)
        return replay.replays(connection, version, connection.execute(replay.reached(who)).all(), Masker({}))[
            0
        ]


def test_frames_change_as_measured_and_then_as_planned_until_the_time_runs_out(lite):
    frames = ["secret-picture-1", "secret-picture-2"]
    lite.build(probe(widget="text", trial={"frames": frames, "frame_ms": 100, "time_limit_ms": 500}))
    person = lite.arrive()
    logged = [
        (0, person.event("show", 1)),
        (500, person.event("animation", 1, first=0, ms=[100, 150])),
        (500, person.event("animation", 1, ms=["junk"])),
        (500, person.event("answer", 1, rt_ms=500, timed_out=True)),
    ]
    person.send(*({**event, "time": 1e12 + ms} for ms, event in logged))
    one = replayed(lite)
    assert one.reel["changes"] == [(0, 0), (100, 1), (250, 0), (350, 1), (450, 0)]
    assert [len(set(column)) for column in zip(*one.reel["frames"], strict=True)] == [1, 2]
    assert one.timed_out and one.moments[-1]["text"] == "Time ran out"


@pytest.mark.slow
def test_a_choice_is_replayed_before_its_question(lite):
    lite.build(
        {"experiment": "hops", "settings": {"charts": 20, "outcomes": 2}, "wording": {"instructions": ""}}
    )
    person = lite.arrive()
    person.send(person.event("choose", 1, option=1), person.event("answer", 1, value=0, fields=[70], rt_ms=9))
    assert [moment["text"] for moment in replayed(lite).moments[-2:]] == [
        "Chose Growth",
        "Submitted No growth",
    ]
