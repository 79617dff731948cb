"""Deciding whether a study file gives a stored version, even one that an earlier release built."""

import hashlib
import json
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from sqlalchemy import Row

from experiments.core.errors import StudyError
from experiments.core.plain import to_json
from experiments.core.section import RETIRED
from experiments.study.registry import BUILT_IN
from experiments.study.study import Catalogs, Loaded, Study
from experiments.study.studyfile import Procedure
from server.storage.store import Store
from server.studies import lookup
from server.studies.inputs import Inputs


def matching(rows: Iterable[Row[Any]], loaded: Loaded, inputs: Inputs) -> Row[Any] | None:
    """Return the first of the stored versions in which participants meet the same as in the file."""
    study, resolved = loaded.study, loaded.study.resolved()
    for row in rows:
        files = json.loads(row.files)
        # The design is compared first, as that is quick.
        same = design_digest(study, resolved, files) == row.digest
        if (same or design_kept(row, loaded.source, study, files)) and inputs.names(row) == files:
            return row
    return None


def stored_stimuli(store: Store, loaded: Loaded) -> Catalogs | None:
    """Return the stimuli of the stored version that the file gives, or None if it gives none."""
    with store.db.read() as connection, suppress(StudyError):  # the build will say what is wrong
        rows = lookup.versions_of(connection, loaded.file.name)
        if same := rows and matching(rows, loaded, Inputs(store, loaded.study)):
            return store.versions.get(connection, same.id).study.stored
    return None


def design_digest(study: Study, design: dict[str, Any], files: dict[str, str]) -> str:
    """Return a hash of what participants meet: the procedure, the code's revisions and the inputs."""
    blocks = [
        {**block, "observer": None, "revision": experiment.revision}
        for block, experiment in zip(design["blocks"], study.experiments, strict=True)
    ]
    return hashlib.sha256(to_json([{**design, "blocks": blocks}, files], sort_keys=True).encode()).hexdigest()


def design_kept(current: Row[Any], source: str, study: Study, files: dict[str, str]) -> dict[str, Any] | None:
    """The stored design, with the file's observers, if the researcher has changed nothing else in it.

    An upgrade adds keys and corrects defaults, so the same file resolves to another design than it did. That
    is no edit: the version stays, with the wording and settings that it began with.
    """
    if _written(source) != _written(current.source):
        return None
    stored, fresh = json.loads(current.design), study.resolved()
    if design_digest(study, stored, files) != current.digest:  # an input or an experiment's revision changed
        return None
    for was, now in zip(stored["blocks"], fresh["blocks"], strict=True):
        # The defaults of a researcher's installed experiment are theirs to edit.
        if was["experiment"] not in BUILT_IN and not all(
            _within(was[p], now[p]) for p in ("settings", "wording")
        ):
            return None
        was["observer"] = now["observer"]
    return stored


def _written(source: str) -> dict[str, Any]:
    """Return the keys of the procedure that the file itself gives, without observers and retired keys."""
    values = {key: value for key, value in tomllib.loads(source).items() if key in Procedure.model_fields}
    for block in values["blocks"]:
        settings = {key: value for key, value in block.get("settings", {}).items() if key not in RETIRED}
        block.update(settings=settings, observer=None)
    return values


def _within(was: Any, now: Any) -> bool:
    """Whether `now` is `was`, with at most some keys added."""
    if isinstance(was, dict) and isinstance(now, dict):
        return all(key in now and _within(value, now[key]) for key, value in was.items())
    if isinstance(was, list) and isinstance(now, list):
        return len(was) == len(now) and all(map(_within, was, now))
    return bool(was == now)
