"""Stored versions of studies, made runnable and kept in memory. A version's design never changes."""

import hashlib
import json
import logging
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import BindParameter, Connection, Select, bindparam, exists, select
from sqlalchemy.exc import SQLAlchemyError

from experiments.core.interface import Stimulus
from experiments.core.markup import inline_html
from experiments.core.plain import plain
from experiments.core.trial import Trial
from experiments.core.widget import Namer
from experiments.study.error_guard import Guard
from experiments.study.flow import Flow, Screenful, Step
from experiments.study.study import Study, stored_procedure
from experiments.study.versions.balance import Balancer, Link
from server.storage.prepared import Prepared
from server.storage.schema import stimuli, versions

KEPT = 32
ROOM = "-/-"
"""Stands before a page's own path in its address, so that reVISit's ../../ stays among what it may load."""
PAGE_EVENTS_A_TRIAL, PAGE_EVENTS_A_RUN = 2000, 100_000
"""Pages may use half of a run's events, so that they cannot leave none for its answers."""


class PlacedPage(NamedTuple):
    address: str
    """Under /p/. Its first part opens the page's folder, and its last is opaque, like a picture's name."""
    file: str
    params: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Version:
    id: int
    number: int
    study: Study
    flow: Flow
    images: list[dict[str, str]]
    """For each block, the opaque name of each stimulus."""
    links: dict[int, Link | None] = field(default_factory=dict, repr=False)
    """What `Versions.link` has worked out."""

    @cached_property
    def balancer(self) -> Balancer:
        return Balancer(self.study)

    @cached_property
    def terms(self) -> str:
        """The same for versions that someone agrees to by agreeing to either."""
        design = self.study.procedure
        agreed = [design.consent, design.privacy.model_dump(), design.screen.record_device]
        return hashlib.sha256(json.dumps(agreed).encode()).hexdigest()[:16]

    def namer(self, block: int) -> Namer:
        return self.images[block].__getitem__

    @cached_property
    def pages(self) -> list[dict[str, PlacedPage]]:
        """For each block, the researcher's own pages by stimulus."""
        blocks: list[dict[str, PlacedPage]] = []
        for experiment, names in zip(self.study.experiments, self.images, strict=True):
            keys: dict[Path, str] = {}
            blocks.append({})
            with Guard()(len(blocks) - 1, "own_pages"):
                for stimulus, page in experiment.own_pages().items():
                    key = keys.setdefault(page.folder, f"{self.id}-{names[stimulus]}")
                    address = "/".join([key, ROOM, *page.file.split("/")[:-1], f"{names[stimulus]}.html"])
                    blocks[-1][stimulus] = PlacedPage(address, page.file, page.params)
        return blocks

    def page_of(self, block: int, item: Screenful) -> PlacedPage | None:
        return self.pages[block].get(item.images[0]) if isinstance(item, Trial) and len(item.images) else None

    @cached_property
    def _page_events(self) -> int:
        trials = sum(size for size, pages in zip(self.flow.sizes, self.pages, strict=True) if pages)
        return min(PAGE_EVENTS_A_TRIAL, PAGE_EVENTS_A_RUN // max(trials, 1))

    def shown(self, block: int, item: Screenful) -> dict[str, Any]:
        public = item.public(self.namer(block))
        if page := self.page_of(block, item):
            public["page"] = {
                "address": page.address,
                "params": plain(page.params),
                "most_events": self._page_events,
            }
        html = isinstance(item, Trial) and inline_html(item.prompt)
        return {**public, "prompt_html": html} if html else public

    def public(self, step: Step, position: int) -> dict[str, Any]:
        """All that the browser may know of a step."""
        shown = self.shown(step.block, step.item)
        return {**shown, "position": position, "progress": step.progress, "timed": step.timed}


def select_abandoned(study_id: int | BindParameter[int], current_id: int | BindParameter[int]) -> Select[Any]:
    """The ids of the versions that were rolled back. Going forward to one restores those before it."""
    own, later = versions.c, versions.alias("later").c
    restored = exists().where(
        later.study_id == own.study_id,
        later.id > own.id,
        later.id <= current_id,
        later.rolled_back_ms.is_(None),
        later.created_ms < own.rolled_back_ms,
    )
    left_behind = (own.id < current_id) & own.rolled_back_ms.is_not(None) & ~restored
    return select(own.id).where(own.study_id == study_id, (own.id > current_id) | left_behind)


_ABANDONED = Prepared(select_abandoned(bindparam("study"), bindparam("current")))


def abandoned(connection: Connection, study_id: int, current_id: int) -> set[int]:
    return {row.id for row in _ABANDONED.rows(connection, {"study": study_id, "current": current_id})}


class Versions:
    def __init__(self, inputs: Path) -> None:
        self.inputs = inputs
        self._kept: dict[int, Version] = {}
        self._loading = threading.Lock()

    def get(self, connection: Connection, version_id: int) -> Version:
        if (found := self._kept.get(version_id)) is not None:
            return found
        with self._loading:
            if version_id not in self._kept:
                if len(self._kept) >= KEPT:
                    del self._kept[next(iter(self._kept))]
                self._kept[version_id] = self.load(connection, version_id)
            return self._kept[version_id]

    def link(self, connection: Connection, source_id: int, target: Version) -> Link | None:
        """How the people of another version count in the cells of `target`. None if it no longer runs."""
        if source_id not in target.links:
            try:
                target.links[source_id] = Link(self.get(connection, source_id).balancer, target.balancer)
            except SQLAlchemyError:
                raise
            except Exception as error:  # its code may be anyone's, and must not keep newcomers out
                logging.getLogger("perceptlab").warning(
                    "An earlier version's cells are not counted: %s", error
                )
                target.links[source_id] = None
        return target.links[source_id]

    def load(
        self, connection: Connection, version_id: int, corrected: Mapping[str, str] | None = None
    ) -> Version:
        """A fresh copy, with the observers as they are now: those may change within a version.

        `corrected` names frozen files to use in place of the version's own, for scoring.
        """
        row = connection.execute(select(versions).where(versions.c.id == version_id)).one()
        named = {**json.loads(row.files), **(corrected or {})}
        files = {name: self.inputs / frozen for name, frozen in named.items()}
        design = stored_procedure(json.loads(row.design), files.__getitem__)
        images: list[dict[str, str]] = [{} for _ in design.blocks]
        hidden: list[list[str]] = [[] for _ in design.blocks]
        listed = select(stimuli).filter_by(version_id=version_id).order_by(*stimuli.c["block", "number"])
        for stimulus in connection.execute(listed):
            images[stimulus.block][stimulus.stimulus] = stimulus.image
            hidden[stimulus.block].append(stimulus.hidden)

        def stored(block: int) -> Iterator[Stimulus]:
            return map(Stimulus, images[block], map(json.loads, hidden[block]))

        study = Study(design, files.__getitem__, stored)
        return Version(version_id, row.number, study, Flow(study), images)
