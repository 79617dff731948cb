"""The replay that a widget gets if it defines none of its own."""

import json
from types import SimpleNamespace

from experiments.core.questions import position
from experiments.core.widget import Widget
from server.dashboard.replays.moments import moments


class Stars(Widget):
    events = ("rate", "look_closer")

    def decode_value(self, sent):
        return position(sent, 5) + 1


def test_a_widget_s_events_are_named_and_their_checked_values_become_the_state():
    sent = [
        ("show", {}),
        ("rate", {"value": 2}),
        ("rate", {"value": 9}),
        ("look_closer", {}),
        ("toggle", {"panel": 1, "on": True}),
        ("answer", {"value": 4}),
    ]
    logged = [SimpleNamespace(kind=kind, payload=json.dumps(payload), client_ms=0) for kind, payload in sent]
    replayed = moments(Stars(), {"images": [], "response": {}}, logged)
    assert [(moment["text"], moment.get("value")) for moment in replayed] == [
        ("Shown", None),
        ("Rate: 3", 2),
        ("An unreadable rate event", None),
        ("Look closer", 2),
        ("An unreadable toggle event", None),
        ("Submitted", 4),
    ]
