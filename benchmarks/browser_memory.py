"""Chromium's memory through the whole gridlines study, at its published size."""

import argparse
import shutil
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

import psutil
from flask import Response, request

from server.storage.schema import participants
from server.web.assets import bundle
from tests.support.lab import Lab

EVERY, LIMIT_S = 200, 600
# The page answers by itself: an attached driver makes Chromium keep a copy of every reply.
ANSWER = b'setInterval(() => document.querySelector(".next, .controls:not([inert]) .option")?.click(), 15);'
FLAGS = [
    "--headless",
    "--no-sandbox",
    "--window-size=1366,800",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--remote-debugging-port=0",  # or a headless browser exits once the page has loaded
]


def add_answering(response: Response) -> Response:
    if request.path.endswith("/player.js"):
        del response.headers["Content-Encoding"]
        response.set_data(bundle()["player.js"].plain + ANSWER)
    return response


def page_mb(browser: int) -> float:
    children = psutil.Process(browser).children(recursive=True)
    renderers = [child for child in children if "--type=renderer" in " ".join(child.cmdline())]
    return max(renderer.memory_full_info().uss for renderer in renderers) / 1e6


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, closing(Lab(Path(folder))) as lab:
        lab.build({"experiment": "gridlines"})
        lab.app.after_request(add_answering)
        link = f"{lab.host()}/r/{lab.arrive().token}"
        command = [shutil.which("chromium") or "chromium", *FLAGS, f"--user-data-dir={folder}/profile", link]
        browser, samples = subprocess.Popen(command, stderr=subprocess.DEVNULL), []
        try:
            for _ in range(LIMIT_S * 4):
                time.sleep(0.25)
                with lab.store.db.read() as connection:
                    run = connection.execute(participants.select()).one()
                if run.position >= EVERY * (len(samples) + 1):
                    samples.append(page_mb(browser.pid))
                    print(f"step {run.position:5,}: the page's process holds {samples[-1]:.0f} MB")
                if run.status != "active":
                    break
        finally:
            browser.terminate()
            browser.wait()
    print(f"The run is {run.status}. End against middle: {samples[-1] / samples[len(samples) // 2]:.2f}×")


if __name__ == "__main__":
    main()
