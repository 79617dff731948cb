"""The answer keys that score each version: its own, or those that it was last rescored with."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from sqlalchemy import Connection, select

from experiments.core.plain import to_json
from experiments.study.study import Study
from experiments.study.versions.answer_keys import Corrections, KeyedStudy, Taken, take_keys
from server.runs.scoring import faults
from server.storage.files import write_atomically
from server.storage.schema import participants, rescorings
from server.storage.store import Store
from server.storage.versions import KEPT, Version, Versions
from server.studies import history
from server.studies.lookup import Registered

KEYS = "(answer keys)"
"""The name under which a rescoring lists its file of corrected answer keys."""
LAST_RESCORING = (
    select(rescorings.c.files)
    .where(rescorings.c.version_id == participants.c.version_id)
    .order_by(rescorings.c.id.desc())
    .limit(1)
    .label("rescoring")
)
"""The files of the last rescoring. They are read with each run, so all workers see a correction at once."""


def for_run(connection: Connection, versions: Versions, version_id: int, rescoring: str | None) -> Version:
    """Return a run's version, which plans trials as it was built and scores by any corrected keys."""
    version = versions.get(connection, version_id)
    try:
        return _corrected(version, rescoring, versions.inputs) if rescoring else version
    except OSError:  # a lost file must not cost an answer
        return version


@lru_cache(maxsize=KEPT)
def _corrected(version: Version, files: str, inputs: Path) -> Version:
    return replace(version, study=keyed(version.study, json.loads(files), inputs))


def corrected_files(connection: Connection, study_id: int) -> dict[int, dict[str, str]]:
    """For each rescored version's id, the experiment files and corrected keys that last scored it."""
    return {row.version_id: json.loads(row.files) for row in faults.rescorings_of(connection, study_id)}


def as_last_scored(store: Store, connection: Connection, study: Registered) -> dict[int, KeyedStudy]:
    """Each version, by id, with the code and the keys of its last rescoring."""
    corrected, found = corrected_files(connection, study.id), {}
    for one in history.listed(connection, study):
        files = corrected.get(one.id, {})
        found[one.id] = keyed(store.versions.load(connection, one.id, files).study, files, store.inputs)
    return found


def keyed(study: Study, files: Mapping[str, str], inputs: Path) -> KeyedStudy:
    """Return a version's study with the corrected keys that are among the `files` of a rescoring."""
    stored = json.loads((inputs / files[KEYS]).read_bytes()) if KEYS in files else {}
    return KeyedStudy(study, {int(block): keys for block, keys in stored.items()}, inputs)


def freeze(corrections: Corrections, inputs: Path) -> dict[str, str]:
    """Save corrected keys in the inputs folder, and return their entry for a rescoring's files."""
    if not corrections:
        return {}
    content = to_json(corrections).encode()
    frozen = f"{hashlib.sha256(content).hexdigest()[:32]}/keys.json"
    if not (inputs / frozen).exists():
        write_atomically(inputs / frozen, content, durable=True)
    return {KEYS: frozen}


def settle(
    connection: Connection,
    study: Registered,
    versions: Mapping[int, KeyedStudy],
    given: Sequence[KeyedStudy] = (),
    *,
    thorough: bool = False,
) -> dict[int, Taken]:
    """Return each version by id, with answer keys that agree on the trials that versions share.

    The key that wins is from a study that is `given`, or else from the version that was built or rescored
    last. Versions that were rolled back rank lowest. A part is unmatched if the given study, or else the
    current version, lacks it.
    """
    rescored = {row.version_id: row.made_ms for row in faults.rescorings_of(connection, study.id)}
    ranked = sorted(
        (one for one in history.listed(connection, study) if one.id in versions),
        key=lambda one: (not one.rolled_back, rescored.get(one.id, one.created_ms), one.id),
        reverse=True,
    )
    sources, settled = list(given), {}
    for one in ranked:
        settled[one.id] = take_keys(versions[one.id], sources, thorough=thorough)
        sources.append(settled[one.id].study)
    if not given and ranked[0].id != study.version_id:  # an earlier version was rescored last
        current = [settled[study.version_id].study] if study.version_id in settled else []
        for version_id, (keys, _) in settled.items():
            settled[version_id] = Taken(keys, take_keys(keys, current, thorough=thorough).unmatched)
    return settled
