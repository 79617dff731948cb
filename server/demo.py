"""The demo: a short form of each built-in experiment, and a front page that shows them."""

import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import closing
from pathlib import Path

from flask import Flask, redirect, render_template, url_for

from experiments.study import registry
from experiments.study.template import study_file
from server import recruiters
from server.app import create_app
from server.dashboard import access
from server.dashboard.overview import tally
from server.errors import SetupError
from server.simulation import Options, client_for, simulate
from server.storage.store import Store
from server.studies import lookup
from server.studies.building import Built, build
from server.studies.checking import load_study
from server.web.replies import current_store

EXPERIMENTS = tuple(name for name in registry.BUILT_IN if name not in registry.ASIDES)
TRIALS, FEWEST, MOST = 300, 12, 36
"""Each study gets about TRIALS simulated trials, from FEWEST to MOST participants."""
MAX_PROCESSES = 4
_WELCOME = "/admin/demo"
"""Redirects to the front page, because signing in may redirect only to an address under /admin."""


def write_study(experiment: str, folder: Path) -> Path:
    """Write the study file of an experiment's short form, and return its path."""
    design, file = registry.find(experiment), folder / f"demo-{experiment}.toml"
    folder.mkdir(parents=True, exist_ok=True)
    list(design.starter_files(folder))
    settings = {**design.starter, **design.demo}
    file.write_text(
        study_file(experiment, design, settings, recruiters.configure({}), seed=1), encoding="utf-8"
    )
    return file


def prepare(store: Store, experiment: str) -> Built:
    """Build one short form, and give it the simulated participants that it lacks."""
    built = build(store, load_study(write_study(experiment, store.home / "demo")))
    with store.db.read() as connection:
        study = lookup.require(connection, built.name)
        people = tally(connection, study)["simulated"]
        length = sum(store.versions.get(connection, study.version_id).flow.sizes)
    wanted = min(max(TRIALS // length, FEWEST), MOST)
    if (lacking := wanted - people["finished"] - people["screened_out"] - people["excluded"]) > 0:
        with client_for(store, None) as client:
            simulate(store, built.name, lacking, client, Options(EXPERIMENTS.index(experiment), dropout=0.15))
    return built


def prepare_all() -> Iterator[Built]:
    """Build and simulate every short form in the environment's store, and yield each when it is ready.

    Each study is too small to draw in parallel, so each process takes a whole study.
    """
    processes = min(os.cpu_count() or 1, MAX_PROCESSES)
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), initializer=_begin)
    try:
        for done in as_completed([pool.submit(_prepare, experiment) for experiment in EXPERIMENTS]):
            yield done.result()
    except BrokenExecutor:
        raise SetupError(
            "A process was stopped, perhaps for lack of memory. Run the demo again: it goes on where it was."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def create_demo_app(store: Store | None = None) -> Flask:
    """The ordinary app, with a front page. Its dashboard is as private as any."""
    app = create_app(store)
    app.config["DEMO"] = True
    app.add_url_rule("/", "front", _front_page)
    app.add_url_rule(_WELCOME, "welcome", lambda: redirect(url_for("front"), 303))
    return app


def sign_in_path(store: Store) -> str:
    """A new link that signs one browser in, and then shows the front page."""
    return f"{access.link_path(store)}&next={_WELCOME}"


def _front_page() -> str:
    """Only the demo's own studies are shown, whatever else the data directory holds."""
    store, studies = current_store(), []
    with store.db.read() as connection:
        for experiment in EXPERIMENTS:
            if study := lookup.find(connection, f"demo-{experiment}"):
                design = registry.find(experiment)
                images = list(store.versions.get(connection, study.version_id).images[0].values())
                image = images[len(images) // 2]  # the first are often examples or legends
                studies.append((study.name, experiment, design.title, registry.summary(design), image))
    return render_template("demo.html", studies=studies)


def _begin() -> None:
    os.environ.update(LOKY_MAX_CPU_COUNT="1", OPENBLAS_NUM_THREADS="1")
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl+C ends it without a traceback


def _prepare(experiment: str) -> Built:
    store = Store.from_environment()
    with closing(store.db):
        return prepare(store, experiment)
