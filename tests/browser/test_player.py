"""The participant's pages and widgets, in Chromium."""

import json
import math

import pytest
from playwright.sync_api import expect

from experiments.core.wording import Wording
from server.storage.schema import now_ms, participants
from tests.support.driver import Driver
from tests.support.lab import probe
from tests.support.needs import ROOT

expect.set_options(timeout=30_000)
MARKUP = '<img src=x onerror="document.title=1"> & 😀'


def begin(lab, page, *blocks, **keys):
    lab.build(*blocks, **keys)
    return Driver(page).start(lab.host() + "/s/study")


def logged(lab, *kinds):
    return [json.loads(row["payload"]) for row in lab.export()["events"] if row["kind"] in kinds]


def test_declining_stores_nothing_here_or_in_the_browser(lite, page):
    lite.build(consent=f"# Consent\n\n**Read** this: {MARKUP}")
    before = lite.dump()
    page.goto(lite.host() + "/s/study?id=one")
    expect(page.locator(".consent p")).to_have_text(f"Read this: {MARKUP}")
    page.click(".decline")
    expect(page.locator("main")).to_contain_text("chose not to take part")
    assert lite.dump() == before
    assert page.context.storage_state() == {"cookies": [], "origins": []}


def test_a_small_window_is_told_so_before_consent_and_between_trials(lite, page):
    lite.build(probe(trials=2))
    link, driver = lite.host() + "/s/study", Driver(page)
    page.set_viewport_size({"width": 400, "height": 700})
    page.goto(link)
    expect(page.locator("main")).to_contain_text("at least 1000 × 560 pixels, and yours is 400 × 700")
    page.click(".cannot")
    expect(page.locator("main")).to_contain_text("needs a larger screen")
    page.reload()
    page.set_viewport_size({"width": 1100, "height": 600})
    driver.step()
    with page.expect_request(lambda request: '"kind":"resize"' in (request.post_data or "")):
        page.set_viewport_size({"width": 900, "height": 600})
    driver.answer(1)
    assert driver.screen() == "small-screen"
    page.set_viewport_size({"width": 1100, "height": 600})
    expect(page.locator(".prompt")).to_have_text("Question 2")
    assert driver.finish()
    assert logged(lite, "resize")[0]["width"] == 900


def test_someone_who_consents_after_the_last_place_went_sees_the_full_page(lite, page):
    lite.build(recruitment={"participants": 1})
    page.goto(lite.host() + "/s/study")
    lite.arrive()
    page.click(".agree")
    expect(page.locator("main")).to_contain_text("has all the participants")


def test_every_phrase_can_be_replaced(lite, page):
    blocks = (
        probe(trials=2, practice=1, calibrate=True),
        *(probe(trials=1, widget=w) for w in ("adjust", "pick")),
    )
    wording = dict.fromkeys(Wording.model_fields, "ش")
    lite.build(*blocks, wording=wording, language="ar", title="ش", consent="ش", debrief="ش")
    page.goto(lite.host() + "/s/study")
    words = set()
    code = Driver(page).finish(lambda _: words.update(page.inner_text("body").split()))
    latin = {word for word in words if any(letter.isascii() and letter.isalpha() for letter in word)}
    own = ("Question", "Yes", "No", "Right.", "Wrong.", code)  # the design's own words
    assert [word for word in latin if not any(part in word for part in own)] == []
    assert page.get_attribute("html", "dir") == "rtl"


def test_the_player_uses_every_phrase():
    files = [
        *(ROOT / "server").rglob("*.js"),
        *(ROOT / "server/templates").glob("*.html"),
        ROOT / "experiments/study/flow.py",
        ROOT / "server/runs/scoring/scoring.py",
        ROOT / "server/web/pages.py",
    ]
    source = "".join(file.read_text("utf-8") for file in files)
    assert [
        key for key in Wording.model_fields if f'"{key}"' not in source and f"wording.{key}" not in source
    ] == []


def test_a_study_can_be_taken_by_keyboard_alone(lite, page):
    questions = [
        {"name": "one", "text": "One", "options": ["a", "b"]},
        {"name": "many", "text": "Many", "type": "multiple", "options": ["a", "b"]},
        {"name": "scale", "text": "Scale", "type": "scale"},
        {"name": "number", "text": "Number", "type": "number"},
    ]
    widgets = [probe(trials=1, widget=widget) for widget in ("adjust", "pick", "order")]
    lite.build(
        probe(trials=2, practice=1), *widgets, {"experiment": "form", "settings": {"questions": questions}}
    )
    page.goto(lite.host() + "/s/study")
    driver = Driver(page)
    for screen, keys in [
        ("consent", "Tab Enter"),
        ("choice", "Y"),
        ("feedback", "Enter"),
        ("page", "Enter"),
        ("choice", "Tab Tab Space"),
        ("adjust", "ArrowRight ArrowRight ArrowLeft Enter"),
        ("pick", "1 2 Space 1 Enter"),
        ("order", "Tab ArrowDown ArrowDown Enter"),
        ("form", "Tab ArrowDown Tab Space Tab Space Tab ArrowRight ArrowRight Tab - 2 , 5 Enter"),
    ]:
        assert driver.screen() == screen
        if screen in ("consent", "feedback", "page"):
            page.evaluate("document.querySelector('main > *').driven = true")
        for key in keys.split():
            page.keyboard.press(key)
    assert driver.finish()
    *trials, form = lite.export()["trials"]
    assert [row["response"] for row in trials] == ["yes", "no", "5;6;7;6", "1;12", "B;C;A"]
    assert [form[name] for name in ("one", "many", "scale", "number")] == ["b", "a;b", "3", "-2.5"]


def test_a_step_of_adjustment_shows_at_once_and_asks_for_no_image(lite, page):
    begin(lite, page, probe(trials=1, widget="adjust"))
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    shown = page.evaluate("""() => Array.from({length: 8}, () => {
        document.querySelector(".more").click();
        const image = document.querySelector(".picture img");
        return image.complete && image.naturalWidth && image.src;
    })""")
    assert all(shown)
    assert len(set(shown)) == 6  # the ladder ends at the sixth step
    page.click(".submit")
    assert Driver(page).finish()
    assert [url for url in requests if "/i/" in url] == []
    assert [(step["by"], step["trusted"]) for step in logged(lite, "adjust")] == [(1, False)] * 6 + [
        (0, False)
    ] * 2


def test_panels_toggle_where_they_are_clicked(lite, page):
    begin(lite, page, probe(trials=1, widget="pick"))
    page.click(".submit")
    expect(page.locator(".problem")).to_have_text("Please answer this first.")
    page.fill(".numbers input", "13")
    page.click(".submit")
    expect(page.locator(".problem")).to_contain_text("1 – 12")
    box = page.locator(".picture").bounding_box()
    for x, y in [(0.1, 0.1), (0.9, 0.5), (0.1, 0.1), (0.4, 0.9)]:
        page.mouse.click(box["x"] + x * box["width"], box["y"] + y * box["height"])
    expect(page.locator(".numbers input")).to_have_value("8, 10")
    page.click(".submit")
    assert Driver(page).finish()
    toggles = logged(lite, "toggle")
    assert [(one["panel"], one["on"]) for one in toggles] == [(1, True), (8, True), (1, False), (10, True)]
    assert toggles[1]["at"] == pytest.approx([0.9, 0.5], abs=0.01)
    assert lite.export()["trials"][0]["response"] == "8;10"


def test_items_are_ordered_by_dragging_and_by_their_buttons(lite, page):
    begin(lite, page, probe(trials=1, widget="order"))
    rows = page.locator(".items li")
    rows.nth(2).locator("span").drag_to(rows.nth(0))
    rows.nth(1).locator(".move_down").click()
    page.click(".submit")
    assert Driver(page).finish()
    assert [move["order"] for move in logged(lite, "move")] == [[2, 0, 1], [2, 1, 0]]
    assert lite.export()["trials"][0]["response"] == "C;B;A"


def test_a_form_says_what_is_wrong_and_keeps_text_as_text(lite, page):
    questions = [
        {"name": "age", "text": MARKUP, "type": "number", "min": 18, "max": 9999},
        {"name": "said", "text": "Anything?", "type": "text"},
        {"name": "spare", "text": "Optional", "options": ["a"], "required": False},
    ]
    begin(lite, page, {"experiment": "form", "settings": {"questions": questions}})
    expect(page.locator("legend").first).to_have_text(MARKUP)
    page.fill("textarea", f"{MARKUP}\nsecond line")
    for typed, said in [
        ("", "answer this"),
        ("ten", "a number."),
        ("1,500", "a number."),
        ("17", "18 – 9999"),
    ]:
        page.fill(".number input", typed)
        page.click(".submit")
        expect(page.locator(".number .problem")).to_contain_text(said)
    page.fill(".number input", "４２")
    page.click(".submit")
    assert Driver(page).finish()
    row = lite.export()["trials"][0]
    assert (float(row["age"]), row["said"], row["spare"]) == (42, f"{MARKUP}\nsecond line", "")


def test_a_held_key_answers_one_trial(lite, page):
    driver = begin(lite, page, probe(trials=2))
    page.keyboard.down("y")
    driver.screen()
    page.keyboard.down("y")
    page.keyboard.up("y")
    page.keyboard.press("n")
    assert driver.finish()
    assert [row["response"] for row in lite.export()["trials"]] == ["yes", "no"]


def test_examples_with_feedback_lead_to_consent_or_to_the_door(lite, page):
    lite.build(probe(trials=1, examples=1), retry_examples=True)
    link, driver = lite.host() + "/s/study", Driver(page)
    for keys, last in [("nn", "ending"), ("ny", "consent")]:
        page.goto(link)
        assert driver.step() == "page"
        for key in keys:
            assert driver.screen() == "choice"
            page.keyboard.press(key)
            expect(page.locator(".feedback p")).to_have_text("Right." if key == "y" else "Wrong.")
            driver.step()
        assert (driver.screen(), lite.dump()["participants"]) == (last, [])
    assert driver.finish()


def test_a_large_picture_shrinks_to_fit_and_keeps_its_shape(lite, page):
    driver = begin(lite, page, probe(trials=1, trial={"width": 3000}))
    box = page.locator(".picture img").bounding_box()
    assert (driver.overflow(), box["height"] >= 480) == (0, True)
    assert box["width"] / box["height"] == pytest.approx(1.5, abs=0.002)
    driver.finish()
    assert float(lite.export()["trials"][0]["shown_width"]) == pytest.approx(box["width"], abs=0.1)


def test_calibration_sizes_pictures_in_degrees_across_a_reload_and_a_zoom(lite, page):
    driver = begin(lite, page, probe(trials=2, calibrate=True, trial={"degrees": 6}))
    page.fill("input[type=range]", "428")  # 5 pixels a millimetre
    driver.answer(1)
    page.add_init_script("window.devicePixelRatio = 0.8")
    page.reload()
    driver.finish()
    for row, zoom in zip(lite.export()["trials"], (1, 0.8), strict=True):
        millimetres = 2 * 600 * math.tan(math.radians(3))
        assert float(row["shown_width"]) == pytest.approx(millimetres * 5 / zoom, abs=0.1)
        assert float(row["shown_degrees"]) == pytest.approx(6, abs=0.01)


FRAMES = """(() => {
    // A display of the given rate. Each frame's time is exact, however busy the machine is.
    let [frame, waiting] = [0, []];
    window.phases = [];
    window.requestAnimationFrame = (callback) => waiting.push(callback);
    setInterval(() => {
        frame += 1;
        for (const callback of waiting.splice(0)) callback(frame * 1000 / RATE);
        const images = [...document.querySelectorAll(".picture img")];
        const seen = images.filter((image) => getComputedStyle(image).visibility === "visible");
        if (images.length) phases.push(seen.map((image) => image.className || "picture").join());
    }, 4);
})()"""


@pytest.mark.parametrize("rate", [60, 144])
def test_an_exposure_is_within_a_frame_at_any_refresh_rate(lite, page, rate):
    timing = {"fixation_ms": 100, "exposure_ms": 200, "mask": "secret-picture-0", "mask_ms": 50}
    lite.build(probe(trials=1, trial=timing))
    page.goto(f"{lite.host()}/healthz")
    page.add_init_script(FRAMES.replace("RATE", str(rate)))
    page.goto(page.url.replace("healthz", f"r/{lite.arrive().token}"))
    page.wait_for_function("() => phases.includes('mask') && phases.at(-1) === ''", polling=20)
    phases, frame = page.evaluate("phases"), 1000 / rate
    page.keyboard.press("y")
    assert Driver(page).finish()
    for frames, wanted in [
        (phases.index("picture"), 100),
        (phases.count("picture"), 200),
        (phases.count("mask"), 50),
    ]:
        assert abs(frames * frame - wanted) <= frame / 2 + 0.01
    exported = float(lite.export()["trials"][0]["exposure_ms"])
    assert exported == pytest.approx(phases.count("picture") * frame, abs=0.1)


def test_the_countdown_survives_a_reload_and_ends_the_block(lite, page):
    driver = begin(lite, page, {**probe(trials=5), "time_limit_minutes": 30}, probe(trials=1, widget="order"))
    driver.answer(1).screen()
    expect(page.locator("#clock")).to_contain_text("Time left 29:")
    for wound, shown in [(20 * 60_000, "Time left 9:"), (None, None)]:
        with lite.store.db.write() as connection:
            deadline = participants.c.deadline_ms - wound if wound else now_ms() + 2500
            connection.execute(participants.update().values(deadline_ms=deadline))
        page.reload()
        if shown:
            expect(page.locator("#clock")).to_contain_text(shown)
    expect(page.locator(".items")).to_be_visible()
    expect(page.locator("#clock")).to_be_hidden()
    assert driver.finish()
    rows = [(row["block"], row["timed_out"]) for row in lite.export()["trials"]]
    assert rows == [("1", "false"), *[("1", "true")] * 4, ("2", "false")]
    assert len(logged(lite, "timeout")) == 1
