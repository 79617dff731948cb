"""The names of pictures that a browser can fetch while its participant reads or decides.

Pictures are sorted by their opaque names, so their order reveals nothing. If a design's code fails here, the
run goes on and fetches each picture when it needs it.
"""

import threading
from typing import NamedTuple
from weakref import WeakKeyDictionary

from experiments.core.interface import Experiment
from experiments.study import prefetch
from experiments.study.error_guard import Guard
from experiments.study.flow import Flow, step_from_json
from server.runs import planning
from server.runs.recording import run_of
from server.storage.store import Store
from server.storage.versions import Version

MOST_BEFORE_CONSENT = 250


class Offer(NamedTuple):
    opening: list[str]
    """The pictures to fetch before consent."""
    later: dict[str, bool]
    """Whether a run has a `stock` to ask for, and whether it `adapts`."""


_offers: WeakKeyDictionary[Flow, Offer] = WeakKeyDictionary()
_working = threading.Lock()


def offer(version: Version) -> Offer:
    """Return what a version's pages may fetch early. It is computed once, and not for each arrival."""
    if (known := _offers.get(version.flow)) is not None:
        return known
    with _working:  # or everyone in a launch's first rush would work it out side by side
        if (known := _offers.get(version.flow)) is None:
            known = _offers[version.flow] = _work_out(version)
    return known


def _work_out(version: Version) -> Offer:
    opening: list[str] = []
    experiments, adapts = version.study.experiments, False
    with Guard()(0, "plan"):
        adapts = any(one.adaptive_length() is not None for one in experiments)
        for step in prefetch.opening(version.flow):
            opening += sorted(version.images[block][stimulus] for block, stimulus in step)
        for block, experiment in enumerate(experiments):
            opening += sorted(map(version.namer(block), experiment.fetched_ahead(None)))
    stock = any(type(one).fetched_ahead is not Experiment.fetched_ahead for one in experiments)
    opening = list(dict.fromkeys(opening))[:MOST_BEFORE_CONSENT]
    return Offer(opening, {"stock": stock, "adapts": adapts})


def names(store: Store, token: str, *, stock: bool) -> list[str]:
    """Return the pictures that may follow the current step, or with `stock` all those in `fetched_ahead`."""
    with store.db.read() as connection:
        run = run_of(store, connection, token)
        if run.status != "active" or run.spec is None:
            return []
        version, step = store.versions.get(connection, run.version_id), step_from_json(run.spec)
        study, found = version.study, set[str]()
        with Guard()(step.block, "adapt"):
            if stock:
                for block, experiment in enumerate(study.experiments):
                    wanted = experiment.fetched_ahead(study.person(block, run.cell, run.seed))
                    found.update(map(version.namer(block), wanted))
            elif run.position == run.steps:
                answers = run.block_answers if run.block == step.block else 0
                history = planning.history(lambda: connection, run.id, step.block, answers, None)
                wanted = prefetch.following(version.flow, run.cell, run.seed, step, history)
                found.update(map(version.namer(step.block), wanted))
    return sorted(found)
