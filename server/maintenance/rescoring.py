"""Scoring stored answers again, with the present code and keys. Answers, endings and pay do not change."""

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Row, bindparam, select

from experiments.core.errors import StudyError
from experiments.core.files import digest_path
from experiments.core.plain import to_json
from experiments.study import registry
from experiments.study.error_guard import ERROR
from experiments.study.flow import step_from_json
from experiments.study.study import Loaded
from experiments.study.versions.answer_keys import KeyedStudy, Part, to_score
from server.errors import SetupError
from server.runs.scoring import answer_keys, scoring
from server.runs.scoring.answer_keys import corrected_files
from server.runs.scoring.faults import SCORING, ServerGuard
from server.storage.files import write_atomically
from server.storage.schema import faults, now_ms, participants, rescorings, steps, summaries
from server.storage.store import Store
from server.storage.versions import abandoned
from server.studies import lookup
from server.studies.building import software
from server.studies.inputs import Inputs

COUNTS = ("answers", "changed", "mended", "failed")

_AT = (steps.c.participant_id == bindparam("who"), steps.c.position == bindparam("at"))
# An erasure may have masked the answer since it was read, and what it masked must not come back.
_SAVE = steps.update().where(*_AT, steps.c.answer == bindparam("read"))
_MEND = faults.update().where(
    faults.c.participant_id == bindparam("who"),
    faults.c.position == bindparam("at"),
    (faults.c.method == SCORING[0]) | (faults.c.method == SCORING[1]),
    faults.c.mended_ms.is_(None),
)


@dataclass
class Rescored:
    """The rescoring of one version's answers, and its outcome."""

    version: int
    files: dict[str, str]
    """The experiment files that score them, and their frozen copies."""
    corrected: list[str]
    """Those of the files that differ from the version's own."""
    study: KeyedStudy
    rekeyed: bool
    """Whether any of its answer keys or tolerances has changed."""
    dropped: set[Part]
    """The trials that the study no longer has."""
    entry: int | None = None
    """Its row of `rescorings`. A dry run has none."""
    answered: set[Part] = field(default_factory=set)
    counts: Counter[str] = field(default_factory=Counter)
    columns: Counter[str] = field(default_factory=Counter)
    """How many values changed in each column."""
    error: str | None = None
    """The first error that scoring raised."""
    unfinished: int = 0

    @property
    def unmatched(self) -> str:
        """The names of some answered trials that the study no longer has."""
        return self.study.name_parts(self.answered & self.dropped)


def rescore(
    store: Store,
    name: str,
    given: Mapping[str, Path] | None = None,
    *,
    keys_from: Loaded | None = None,
    version: int | None = None,
    dry_run: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[Rescored]:
    """Score the answers of every version, or of one.

    `given` holds corrected experiment files, under the names that the study file has for them. For any
    other, the latest that was built or rescored with is used. The same goes for the answer keys of the study
    file `keys_from`.
    """
    with store.db.read() as connection:
        study = lookup.require(connection, name)
    sources = []
    if keys_from:
        sources.append(KeyedStudy(Inputs(store, keys_from.study).frozen(name)[0], {}, store.inputs))
    with store.db.read() as connection:
        stored = sorted(lookup.versions_of(connection, name), key=lambda row: row.id)
        chosen = [row for row in stored if version in (None, row.number)]
        if not chosen:
            raise SetupError(f"{name} has no version {version}. Its newest is {stored[-1].number}.")
        fresh, last = _frozen(store, name, stored, given or {}), corrected_files(connection, study.id)
        code = {row.id: _latest(connection, stored, row, fresh) for row in chosen}
        keyed = {}
        # Every version is loaded before any is changed, so that a file that does not fit changes nothing.
        for row in stored:
            try:
                one = store.versions.load(connection, row.id, (last | code).get(row.id))
                keyed[row.id] = answer_keys.keyed(one.study, last.get(row.id, {}), store.inputs)
            except (StudyError, KeyError) as error:
                if row.id in code:  # any other version only lends its keys
                    raise SetupError(
                        f"Version {row.number} cannot be scored with "
                        f"{', '.join(code[row.id]) or 'this release'}: {error}\nGive a file that keeps that "
                        "version's settings with --experiment, or choose another --version."
                    ) from None
        settled = answer_keys.settle(connection, study, keyed, sources, thorough=True)
    jobs = {}
    for row in chosen:
        corrected = [one for one, frozen in _own_files(row).items() if code[row.id][one] != frozen]
        scorer, dropped = settled[row.id].study.without_code(), settled[row.id].unmatched
        rekeyed = bool(scorer.differing(keyed[row.id]))
        jobs[row.id] = job = Rescored(row.number, code[row.id], corrected, scorer, rekeyed, dropped)
        if not dry_run:
            job.entry = _begin(store, row.id, job, sources)
    _score_people(store, study.id, jobs, progress)
    return list(jobs.values())


def _begin(store: Store, version_id: int, job: Rescored, sources: Sequence[KeyedStudy]) -> int | None:
    """Record the rescoring before any row changes. From then on, new answers get its keys."""
    files = job.files | answer_keys.freeze(job.study.corrections, store.inputs)
    if job.rekeyed:
        used = (item for source in sources for item in source.files.items())
        files |= {f"(keys from) {name}": path.relative_to(store.inputs).as_posix() for name, path in used}
    theirs = participants.c.version_id == version_id
    answered = select(steps.c.position).join(participants).where(theirs, steps.c.result.is_not(None))
    with store.db.write() as connection:
        if not job.rekeyed and connection.scalar(answered.limit(1)) is None:
            return None
        values = {"version_id": version_id, "files": to_json(files), "software": to_json(software())}
        added = rescorings.insert().values(**values, **dict.fromkeys(COUNTS, 0), made_ms=now_ms())
        return connection.scalar(added.returning(rescorings.c.id))


def _score_people(
    store: Store, study_id: int, jobs: Mapping[int, Rescored], progress: Callable[[int, int], None]
) -> None:
    everyone = select(participants).where(participants.c.version_id.in_(jobs)).order_by(participants.c.id)
    with store.db.write() as connection:
        # Locking the runs waits for any answer that is still being scored by the old keys.
        connection.execute(everyone.where(participants.c.status == "active").with_for_update(key_share=True))
        people = connection.execute(everyone).all()
    for done, who in enumerate(people, 1):
        job = jobs[who.version_id]
        with store.db.read() as connection:
            scored = select(steps).where(steps.c.participant_id == who.id, steps.c.result.is_not(None))
            rows = connection.execute(scored).all()
        changes = _score(job, who, rows)
        job.unfinished += who.status == "active"
        if rows and job.entry is not None:
            # One short transaction a person, so that a live study need not wait.
            with store.db.write() as connection:
                _save(connection, study_id, job, changes)
        progress(done, len(people))


def _own_files(row: Row[Any]) -> dict[str, str]:
    files, blocks = json.loads(row.files), json.loads(row.design)["blocks"]
    return {one: files[one] for block in blocks if registry.is_file(one := block["experiment"])}


def _frozen(store: Store, name: str, stored: Sequence[Row[Any]], given: Mapping[str, Path]) -> dict[str, str]:
    """Store copies of corrected files. Each replaces the study's file of its name, or its only one."""
    known = sorted({one for row in stored for one in _own_files(row)})
    frozen = {}
    for label, path in given.items():
        alike = [one for one in known if Path(one).name == Path(label).name]
        meant = [label] if label in known else alike or (known if len(given) == 1 else [])
        if len(meant) != 1:
            has = f"Name it as one of: {', '.join(known)}." if known else "It uses none of your own."
            raise SetupError(f"{label} is not one of the experiment files of {name}. {has}")
        registry.find(label, path)  # so that an error names the file as the researcher did
        frozen[meant[0]] = f"{digest_path(path)}/{path.name}"
        if not (copy := store.inputs / frozen[meant[0]]).exists():
            write_atomically(copy, path.read_bytes(), durable=True)
    return frozen


def _latest(
    connection: Connection, stored: Sequence[Row[Any]], row: Row[Any], given: Mapping[str, str]
) -> dict[str, str]:
    """A version's newest experiment files: those `given`, or last rescored with, or of a later version."""
    query = select(rescorings.c.made_ms).where(rescorings.c.version_id == row.id)
    rescored_ms = max(connection.scalars(query), default=0)
    files = corrected_files(connection, row.study_id).get(row.id, {})
    left = abandoned(connection, row.study_id, lookup.by_id(connection, row.study_id).version_id)
    before: dict[str, str] = {}
    for one in stored:
        if one.id in left and one.id != row.id:
            continue
        built = _own_files(one)
        if one.id > row.id and one.created_ms > rescored_ms:
            files |= {key: frozen for key, frozen in built.items() if frozen != before.get(key)}
        before |= built
    return {name: {**files, **given}.get(name, frozen) for name, frozen in _own_files(row).items()}


def _score(job: Rescored, who: Row[Any], rows: Sequence[Row[Any]]) -> list[dict[str, Any]]:
    """The rows whose result changes. A row that fails to score keeps its old result."""
    changes, study = [], job.study
    for row in rows:
        guard, sent = ServerGuard(), json.loads(row.answer)
        job.counts["answers"] += 1
        with guard(row.block, "score"):
            step = to_score(study, step_from_json(row.spec), who.cell, who.seed)
            job.answered |= (parts := study.parts_of(step))
            job.counts["unmatched"] += bool(parts & job.dropped)
            result = scoring.verdict(study, step, sent, guard, row.position, feedback=False)["result"]
        if guard.faults:
            job.counts["failed"] += 1
            job.error = job.error or guard.faults[0].text
            continue
        was, now = json.loads(row.result), json.loads(result)
        if columns := [key for key in was | now if was.get(key) != now.get(key)]:
            job.counts["mended" if ERROR in was else "changed"] += 1
            if ERROR not in was:
                job.columns.update(columns)
            changes.append({"who": who.id, "at": row.position, "read": row.answer, "result": result})
    return changes


def _save(connection: Connection, study_id: int, job: Rescored, changes: list[dict[str, Any]]) -> None:
    """Save the changed rows and their counts together, so that the two agree after an interruption."""
    if changes:
        connection.execute(_SAVE, changes)
        now = now_ms()
        connection.execute(_MEND, [{"who": one["who"], "at": one["at"], "mended_ms": now} for one in changes])
        connection.execute(summaries.delete().where(summaries.c.study_id == study_id))
    counts = {name: job.counts[name] for name in COUNTS}
    connection.execute(rescorings.update().where(rescorings.c.id == job.entry).values(counts))
