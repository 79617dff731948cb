"""The player in headless Chromium, against a real server on loopback: its clock, its speed and its memory."""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Page, sync_playwright

from server.schema import events, steps
from tests.driver import Driver
from tests.lab import Lab, probe

# Watches the page from outside the player: the frames, and when the browser says that it presented a picture.
WATCH = """(() => {
    window.watched = {frames: [], drawn: [], presented: [], steps: []};
    const make = document.createElement.bind(document);
    document.createElement = (tag) => Object.assign(make(tag), tag === "img" ? {elementTiming: "it"} : {});
    const note = (list) => watched.presented.push(...list.getEntries().map((one) => one.renderTime));
    new PerformanceObserver(note).observe({type: "element"});
    const shown = () => document.querySelector("[data-phase=shown] .picture img");
    let [last, pressed] = [null, null];
    addEventListener("keydown", (event) => (pressed = [event.timeStamp, watched.frames.length]), true);
    const frame = (time) => {
        watched.frames.push(time);
        requestAnimationFrame(frame);
        // A message posted in a frame's callback arrives once that frame is drawn.
        const {port1, port2} = new MessageChannel();
        port1.onmessage = () => {
            port1.close();
            if (!shown() || shown() === last) return;
            last = shown();
            watched.drawn.push(time);
            if (!pressed) return;
            watched.steps.push([performance.now() - pressed[0], watched.frames.length - pressed[1]]);
        };
        port2.postMessage(0);
    };
    requestAnimationFrame(frame);
})()"""


def begin(lab: Lab, page: Page, block: dict, watch: bool = True) -> Driver:
    lab.build(block)
    if watch:
        page.add_init_script(WATCH)
    driver = Driver(page).start(lab.serve().url + "/s/study")
    while driver.screen() in ("page", "calibration"):
        driver.step()
    return driver


def frame_ms(page: Page) -> float:
    return float(np.median(np.diff(page.evaluate("watched.frames"))))


def spread(values: list[float]) -> str:
    return f"median {np.median(values):.1f} ms, from {min(values):.1f} to {max(values):.1f}"


def response_time(lab: Lab, page: Page) -> None:
    """Press a key at a known delay after the frame that draws the picture."""
    delays = np.random.default_rng(0).uniform(200, 600, 60)
    driver = begin(lab, page, probe(trials=len(delays)))
    devtools, origin, lags = page.context.new_cdp_session(page), page.evaluate("performance.timeOrigin"), []
    for number, delay in enumerate(delays):
        page.wait_for_function(f"() => watched.presented.length > {number}", polling=20)
        drawn, presented = page.evaluate("[watched.drawn.at(-1), watched.presented.at(-1)]")
        lags.append(presented - drawn)
        moment = (origin + drawn + delay) / 1000
        time.sleep(max(moment - time.time(), 0))
        for kind in ("keyDown", "keyUp"):
            devtools.send("Input.dispatchKeyEvent", {"type": kind, "key": "y", "timestamp": moment})
    driver.finish()
    errors = np.array([float(row["rt_ms"]) for row in lab.export()["trials"]]) - delays
    frame = frame_ms(page)
    print(f"Stored rt_ms less the known delay, {len(delays)} trials: {spread(list(errors))}")
    print(f"  The worst is {np.abs(errors).max() / frame:.2f} of a {frame:.1f} ms frame.")
    print(f"  Chromium reports the picture presented after that frame's start by: {spread(lags)}")


def adjustment(lab: Lab, page: Page) -> None:
    driver = begin(lab, page, {"experiment": "sine-adjustment", "settings": {"practice": False}})
    page.wait_for_timeout(3000)  # for the coming trials' frames
    requests = []
    page.on("request", lambda request: "/i/" in request.url and requests.append(request.url))
    page.evaluate("watched.steps.length = 0")
    for key in (["ArrowRight"] * 10 + ["ArrowLeft"] * 10) * 5:
        page.keyboard.press(key)
        page.wait_for_timeout(80)
    waits, frames = zip(*page.evaluate("watched.steps"), strict=True)
    print(f"A step of adjustment, key to drawn frame, {len(waits)} steps: {spread(list(waits))}")
    print(f"  {frames.count(1)} were drawn in the very next frame, with {len(requests)} image requests.")
    driver.answer(1)


def staircase(lab: Lab, page: Page) -> None:
    driver = begin(lab, page, {"experiment": "correlation-jnd"}, watch=False)
    for _ in range(100):
        page.wait_for_timeout(150)
        driver.answer(1)
    page.wait_for_timeout(3500)
    real = (events.c.position == steps.c.position) & ~steps.c.practice & steps.c.trial.is_not(None)
    with lab.store.db.read() as connection:
        rows = connection.execute(events.join(steps, real).select().with_only_columns(events)).all()
    at = {(row.kind, row.position): row.client_ms for row in rows}
    pairs = [(answer, at.get(("show", n + 1))) for (kind, n), answer in at.items() if kind == "answer"]
    waits = [shown - answer for answer, shown in pairs if shown]
    print(f"The staircase, answer to next pair, {len(waits)} trials: {spread(waits)}")
    print(f"  The 95th percentile is {np.percentile(waits, 95):.0f} ms.")


def memory(lab: Lab, page: Page) -> None:
    """The whole gridlines study, at its published size, by keyboard."""
    driver = begin(lab, page, {"experiment": "gridlines"}, watch=False)
    devtools, trials, samples = page.context.new_cdp_session(page), 0, {}
    browser = page.context.browser.new_browser_cdp_session()
    # Every handle that Playwright gave out would keep its screen alive, so this loop takes none.
    ready = "() => !!document.querySelector('.page, .ending, .feedback, .controls:not([inert])')"
    while True:
        page.wait_for_function(ready, polling=5).dispose()
        kind = page.evaluate("document.querySelector('main > *').className")
        if "ending" in kind:
            break
        if "choice" not in kind or "explained" in kind:
            driver.step()
            driver.screen()
            continue
        page.keyboard.press("ArrowLeft" if page.inner_text("kbd") == "←" else page.inner_text("kbd").lower())
        trials += 1
        if trials % 200 == 0:
            devtools.send("HeapProfiler.collectGarbage")
            processes = browser.send("SystemInfo.getProcessInfo")["processInfo"]
            total = sum(psutil.Process(one["id"]).memory_full_info().uss for one in processes)
            samples[trials] = (total / 1e6, devtools.send("Runtime.getHeapUsage")["usedSize"] / 1e6)
    for trial, (total, heap) in samples.items():
        print(f"Gridlines at trial {trial:,}: Chromium's processes {total:.0f} MB, script heap {heap:.1f} MB")
    print(f"  Last to first: {samples[max(samples)][0] / samples[200][0]:.2f}×, over {trials:,} trials.")


PARTS = {"response-time": response_time, "adjustment": adjustment, "staircase": staircase, "memory": memory}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    for name in parser.parse_args().parts:
        with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
            lab = Lab(Path(folder))
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            try:
                PARTS[name](lab, browser.new_page(viewport={"width": 1366, "height": 650}))
            finally:
                browser.close()
                lab.close()


if __name__ == "__main__":
    main()
