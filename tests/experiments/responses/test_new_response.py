"""A new response is one folder and one script: tests/fixtures/stars, added to a copy of the source."""

import csv
import os
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from server.dashboard import access
from tests.support.driver import Driver
from tests.support.lab import Server
from tests.support.needs import ROOT, build_player
from tests.support.pictures.tables_of_pictures import images

pytestmark = pytest.mark.slow
PACKAGES = ("analysis", "experiments", "migrations", "perceptlab", "server", "stimuli")


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    tree = tmp_path_factory.mktemp("tree")
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tree / package)
    shutil.copytree(ROOT / "tests/fixtures/stars", tree / "experiments/responses/stars")
    shutil.copy(ROOT / "tests/fixtures/stars.js", tree / "server/static/player/responses")
    build_player(tree)
    return tree


@pytest.fixture
def run(lite, tree):
    """Runs a command of the copy."""

    def run(*arguments, ok=True):
        done = subprocess.run(
            [sys.executable, "-m", "perceptlab", *map(str, arguments)],
            env={**os.environ, **lite.env, "PYTHONPATH": str(tree)},
            cwd=lite.folder,
            capture_output=True,
            text=True,
        )
        assert (done.returncode == 0) == ok, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


def study(lite, rows, **settings):
    return lite.write(images(lite, rows, **{"response": "stars", "options": [], "most_stars": 4, **settings}))


def read(file):
    with file.open(encoding="utf-8", newline="") as opened:
        return list(csv.DictReader(opened))


def test_its_keys_and_its_right_answers_are_checked(lite, run):
    rows = [{"image": "a.png", "answer": "5"}]
    assert "row 1 under the header: the answer '5' is not a number of stars" in run(
        "check", study(lite, rows), ok=False
    )
    assert 'most_stars needs response = "stars"' in run(
        "check", study(lite, rows, response="slider"), ok=False
    )


def test_it_is_simulated_exported_and_analysed(lite, run):
    rows = [
        {"image": f"{c}{n}.png", "condition": c, "item": n, "answer": n} for c in "ab" for n in (1, 2, 3, 4)
    ]
    run("build", study(lite, rows))
    run("simulate", "study", "--participants", 12)
    run("export", "study", "--out", "out", "--include-simulated")
    trials = read(lite.folder / "out/trials.csv")
    assert len(trials) == 12 * 8
    assert all(int(row["unlit"]) == 4 - int(row["response"]) for row in trials)
    assert all((row["correct"] == "true") == (row["response"] == row["answer"]) for row in trials)
    assert {row["correct"] for row in trials} == {"true", "false"}
    run("analyze", "study", "--out", "report", "--include-simulated")
    assert "accuracy" in {row["model"] for row in read(lite.folder / "report/estimates.csv")}


def test_it_is_answered_missed_exported_and_replayed(lite, run, tree, page):
    rows = [
        {"image": "a.png", "answer": 2, "practice": "yes", "time_limit_ms": ""},
        {"image": "b.png", "answer": 3, "practice": "", "time_limit_ms": ""},
        {"image": "c.png", "answer": 1, "practice": "", "time_limit_ms": 300},
    ]
    run("build", study(lite, rows, order="table"))
    lite.servers.append(server := Server(lite, (), {"PYTHONPATH": str(tree)}, folder=tree))
    driver = Driver(page).start(f"{server.start().url}/s/study")

    def light(*counts):
        assert driver.screen() == "stars"
        for count in counts:
            page.locator(".star").nth(count - 1).click()
        page.click(".submit")

    assert driver.step() == "page"
    light(4)
    expect(page.locator("main")).to_contain_text("Not this time. The answer is 2.")
    assert [driver.step(), driver.step()] == ["feedback", "page"]
    light(1, 3)
    expect(page.locator(".ending")).to_be_visible()

    run("export", "study", "--out", "out")
    trials = read(lite.folder / "out/trials.csv")
    assert [
        [row[name] for name in ("image", "response", "unlit", "correct", "timed_out")] for row in trials
    ] == [
        ["a.png", "4", "0", "false", "false"],
        ["b.png", "3", "1", "true", "false"],
        ["c.png", "", "", "false", "true"],
    ]
    assert [row["kind"] for row in read(lite.folder / "out/events.csv")].count("light") == 3

    page.goto(server.url + access.link_path(lite.store))
    page.goto(f"{server.url}/admin/studies/study/participants/{trials[0]['participant']}")
    moments = page.locator("#trial-2 .moments li", has_text="Lit")
    expect(moments).to_contain_text(["Lit 1 of 4", "Lit 3 of 4"])
    shown = page.locator("#trial-2 [data-value]")
    at_last = shown.inner_text()
    moments.first.click()
    expect(shown).not_to_have_text(at_last)
    expect(page.locator("#trial-3")).to_contain_text("Timed out")
