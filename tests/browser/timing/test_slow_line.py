"""Chromium on a slow line: pictures come while the participant reads, and only a stall is given up."""

import json
import re

from playwright.sync_api import expect

from tests.server.runs.test_prefetch import JND
from tests.server.studies.test_size_padding import own
from tests.support.driver import Driver

# Two requests whose replies arrive as a script says, by a clock that only the script moves.
SCRIPTED = """async (script) => {
    const { fetchWhole } = await import("/static/player/network/steady.js");
    const [timers, streams, stalled] = [new Map(), {}, {}];
    const [wait, settle] = [setTimeout, () => new Promise((go) => wait(go, 10))];
    let [now, count] = [0, 0];
    window.setTimeout = (call, ms) => timers.set(++count, [now + ms, call]) && count;
    window.clearTimeout = (id) => timers.delete(id);
    window.fetch = async (name, { signal }) => {
        signal.onabort = () => {
            stalled[name] = `stalled by ${now}`;
            streams[name].error(signal.reason);
        };
        return new Response(new ReadableStream({ start: (stream) => (streams[name] = stream) }));
    };
    const ends = ["first", "second"].map(async (name) => (
        [name, await fetchWhole(name).then(({ body }) => body.size, () => stalled[name])]
    ));
    for (const [seconds, name, what] of script) {
        await settle();
        now = seconds * 1000;
        for (const [id, [due, call]] of timers) if (due <= now && timers.delete(id)) call();
        await settle();
        if (!name || name in stalled) continue;
        if (what === "end") streams[name].close();
        else streams[name].enqueue(new Uint8Array(1));
    }
    return Object.fromEntries(await Promise.all(ends));
}"""


def fetched_by(page):
    names = []
    page.on("requestfinished", lambda request: names.extend(re.findall(r"/i/(\w+)\.png", request.url)))
    return names


def wait_for(page, condition):
    for _ in range(600):
        if condition():
            return
        page.wait_for_timeout(50)
    raise AssertionError("it never happened")


def test_only_silence_ends_a_request_and_one_queued_behind_another_is_not_silent(lite, page):
    def play(*script):
        page.goto(url)
        return page.evaluate(SCRIPTED, script)

    lite.build()
    url = lite.host() + "/s/study"
    first, second = ([[at, name, "byte"] for at in range(10, 301, 10)] for name in ("first", "second"))
    assert play(*first, [305, "first", "end"], [310, "second", "end"]) == {"first": 30, "second": 0}
    assert play(*second, [305, "second", "end"]) == {"first": "stalled by 20000", "second": 30}
    assert play(first[0], [24], [26]) == {"first": "stalled by 26000", "second": "stalled by 26000"}


def test_a_picture_that_takes_longer_than_a_stall_arrives_at_the_first_try(lite, page):
    lite.build(
        own(lite, [{"image": "a.png", "answer": "A"}], {"a.png": 900_000}, side=600, options=["A", "B"])
    )
    [file] = lite.store.images.rglob("*.png")
    page.goto(lite.host() + "/s/study")
    page.wait_for_selector(".agree")
    devtools = page.context.new_cdp_session(page)
    devtools.send("Network.enable")
    line = {"offline": False, "latency": 0, "uploadThroughput": -1}
    devtools.send(
        "Network.emulateNetworkConditions", {**line, "downloadThroughput": file.stat().st_size / 17}
    )
    page.set_default_timeout(90_000)
    assert Driver(page).finish()
    assert "image_error" not in [row["kind"] for row in lite.export()["events"]]


def test_practice_is_fetched_during_consent_and_is_then_at_hand_with_no_line(lite, page):
    lite.build({"experiment": "sine-adjustment", "settings": {"ladder": [0, 0.5, 1], "corrections": ["x"]}})
    served, inner = [], lite.app.wsgi_app
    lite.app.wsgi_app = lambda environ, start: served.append(environ["PATH_INFO"]) or inner(environ, start)
    before, fetched = lite.dump(), fetched_by(page)
    page.goto(lite.host() + "/s/study")
    wait_for(page, lambda: len(fetched) == 3)
    expect(page.locator(".agree")).to_be_visible()
    assert (lite.dump(), page.evaluate("localStorage.length"), page.context.cookies()) == (before, 0, [])
    early, sent = list(served), []
    page.on("request", lambda request: sent.append(request.post_data or ""))
    Driver(page).answer(1)
    assert len([body for body in sent if '"kind":"load"' in body]) == 1
    assert len([path for path in early if path.startswith("/static/")]) == 2
    assert [served.count(path) for path in early] == [1] * len(early)


def test_a_staircase_has_its_next_pictures_before_the_answer(lite, page):
    lite.build({"experiment": "correlation-jnd", "settings": JND})
    fetched, offered = fetched_by(page), []
    page.on("response", lambda reply: reply.url.endswith("/following") and offered.append(reply))
    driver = Driver(page).start(lite.host() + "/s/study")
    driver.step()
    for turn in range(3):
        wait_for(page, lambda turn=turn: len(offered) > turn)
        names = set(offered[turn].json()["images"])
        wait_for(page, lambda names=names: names <= set(fetched))
        with page.expect_response(lambda reply: '"answer"' in (reply.request.post_data or "")) as saved:
            driver.answer(1)
        assert set(json.loads(saved.value.text())["steps"][0]["images"]) < names
