"""The summary of how an answer was made, and pointer trails, from the real player."""

import json

import pytest
from playwright.sync_api import expect

from server.dashboard import access
from tests.support import hands
from tests.support.hands import FORM
from tests.support.lab import probe
from tests.support.recorded import flags_of, key, moves, press, summaries, text

FOCUS = [{"type": "focusin", "timeStamp": 0}]


def keys(count, gap, **more):
    return [event for n in range(count) for event in key(n * gap, **more)]


def back_and_forth(**more):
    return [event for n in range(6) for event in press(n * 500, 100 + 200 * (n % 2), 50, **more)]


def test_ways_of_pointing_and_typing_are_told_apart(lite, page):
    page.goto(f"{lite.host()}/healthz")
    away = [{"type": "pointerout", "timeStamp": 100, "relatedTarget": None}]
    walk = moves((n, 10 * n, 0) for n in range(1, 11))
    cases = {
        "jumps": (back_and_forth(), {"reaches": 5, "reaches_jumped": 5, "reaches_repeated": 3}),
        "screen reader": (back_and_forth(detail=0), {"pointer_type": "virtual", "reaches": None}),
        "no size": (back_and_forth(width=0), {"pointer_type": "virtual", "reaches": None}),
        "touch": (back_and_forth(pointerType="touch"), {"presses": 6, "reaches": None}),
        "left the window": (press(0, 0, 0) + away + press(900, 300, 0), {"presses": 2, "reaches": None}),
        "resting": (press(0, 5, 5) + press(900, 5, 5, held=0), {"press_ms": 0, "reaches": None}),
        "a hand": (
            press(0, 0, 0) + walk + press(20, 100, 0),
            {"pointer_moves": 10, "pointer_path_px": 100, "reaches": 1, "reaches_jumped": None},
        ),
        "a sprint": (keys(60, 40), {"chars_keyed": 60, "key_gap_ms": 40, "chars_too_fast": None}),
        "a burst": (keys(60, 10), {"key_presses": 60, "key_hold_ms": 5, "chars_too_fast": 60}),
        "a held key": (keys(60, 10, repeat=True), {"key_presses": None, "chars_too_fast": None}),
        "an input method": (key(50, chars=40, keyCode=229), {"chars_keyed": 40, "chars_too_fast": None}),
        "filled": (FOCUS + text(30, 60), {"chars_unkeyed": 60, "chars_too_fast": 60}),
        "dictated": (FOCUS + text(4000, 60) + text(4100, 30), {"chars_unkeyed": 90, "chars_too_fast": None}),
        "dictated as keys": (
            FOCUS + [event for n in range(60) for event in key(4000 + n, code="")],
            {"chars_unkeyed": 60, "chars_too_fast": None},
        ),
        "pasted": (key(5, chars=0) + text(30, 60, "insertFromPaste"), {"chars_too_fast": None}),
        "suggested": (FOCUS + text(30, 60, "insertReplacementText"), {"chars_too_fast": None}),
    }
    for name, (events, expected) in cases.items():
        (summary,) = summaries(page, [events])
        assert {column: summary.get(column) for column in expected} == expected, name


@pytest.mark.parametrize(
    ("style", "expected"),
    [
        (hands.Hand, {"pointer_jumps", "repeated_positions", "fast_text"}),
        (hands.Keyboard, set()),
        (hands.Touch, set()),
    ],
)
def test_a_script_that_hides_webdriver_is_flagged_and_keys_or_touch_are_not(lite, browser, style, expected):
    lite.build(probe(trials=7), FORM)
    with browser.new_context(has_touch=style is hands.Touch) as context:
        hand = style(context.new_page())
        # Long enough that no delay on a busy machine could pass for the time to say it.
        hand.text = hands.TEXT[:25] if style is hands.Keyboard else hands.TEXT * 15
        assert hand.start(f"{lite.host()}/s/study").finish()
    found = {name for theirs in flags_of(lite).values() for name in theirs}
    assert found - {"too_fast"} == expected
    tables = lite.export()
    form = tables["trials"][-1]
    assert int(form["chars_keyed"]) + int(form["chars_unkeyed"]) == len(hand.text)
    assert "trail" not in {event["kind"] for event in tables["events"]}


def test_a_page_sends_nothing_that_its_version_does_not_record(lite, page):
    lite.build(probe(trials=1), FORM, privacy={"input_summary": False})
    sent = []
    page.on("request", lambda request: sent.append(request.post_data or ""))
    hands.Hand(page).start(f"{lite.host()}/s/study").finish()
    assert '"answer"' in "".join(sent)
    assert '"input"' not in "".join(sent) and '"trail"' not in "".join(sent)


def test_a_trail_is_stored_and_replayed(lite, page):
    lite.build(probe(trials=1), privacy={"pointer_trails": True})
    url = lite.host()
    hand = hands.Mimic(page).start(f"{url}/s/study")
    page.mouse.move(*hand.place_in(".picture", 0.25, 0.5))
    hand.finish()
    events = lite.export()["events"]
    points = [
        point for row in events if row["kind"] == "trail" for point in json.loads(row["payload"])["points"]
    ]
    assert [point[1:] for point in points[-2:]] == [[*hand.at, 1], [*hand.at, 0]]

    page.goto(url + access.link_path(lite.store))
    page.goto(f"{url}/admin/studies/study/participants/{events[0]['participant']}")
    expect(page.locator(".window-plan .way")).to_have_attribute(
        "points", " ".join(f"{x},{y}" for _, x, y, _ in points)
    )
    over = [pair.split(",") for pair in page.get_attribute(".picture .way", "points").split()]
    assert any((float(x), float(y)) == pytest.approx((250, 500), abs=8) for x, y in over)
    assert "unreadable" not in page.inner_text(".moments")
    page.locator(".player input").press("Home")
    assert len(page.get_attribute(".window-plan .way", "points").split()) < 3
