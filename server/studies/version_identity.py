"""Deciding whether a study file gives a stored version, even one that an earlier release built."""

import hashlib
import json
import tomllib
from contextlib import suppress
from typing import Any

from sqlalchemy import Row, select

from experiments.core.errors import StudyError
from experiments.core.interface import Stimulus
from experiments.core.plain import to_json
from experiments.core.section import RETIRED
from experiments.study.registry import BUILT_IN
from experiments.study.study import Catalogs, Loaded, Study
from experiments.study.studyfile import Procedure
from server.storage.schema import studies, versions
from server.storage.store import Store
from server.studies.inputs import Inputs


def is_version(row: Row[Any], loaded: Loaded, inputs: Inputs) -> bool:
    """Whether participants would meet the same in the file as in the stored version."""
    study, files = loaded.study, json.loads(row.files)
    # The design is compared first, as that is quick.
    same = design_digest(study, study.resolved(), files) == row.digest
    return (same or design_kept(row, loaded.source, study, files) is not None) and inputs.names(row) == files


def stored_stimuli(store: Store, loaded: Loaded) -> Catalogs | None:
    """Return the stimuli of the stored version that the file gives, or None if it gives none."""
    theirs = select(versions).join(studies).where(studies.c.name == loaded.file.name)
    with store.db.read() as connection, suppress(StudyError):  # the build will say what is wrong
        rows = connection.execute(theirs.order_by(versions.c.id != studies.c.version_id)).all()
        inputs = Inputs(store, loaded.study) if rows else None
        if same := next((row for row in rows if inputs and is_version(row, loaded, inputs)), None):
            blocks = store.versions.get(connection, same.id).study.experiments
            return lambda block: (Stimulus(*one) for one in blocks[block].catalog.items())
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
