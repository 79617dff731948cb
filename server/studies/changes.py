"""Comparing a study file with a study that has real participants, and refusing one that looks like a slip.

Whatever takes in a study file calls `review`, shows its account, and then builds. `build` itself refuses
what `Change.refuse` does, so no caller can forget to.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import Any

from sqlalchemy import Connection, func, select

from analysis.plurals import counted
from experiments.core.errors import StudyError
from experiments.study.study import Loaded
from experiments.study.versions.likeness import replaces_content, untitled_and_unlike
from server import recruiters
from server.accounts import audit
from server.errors import SetupError
from server.storage.schema import participants
from server.storage.store import Store
from server.storage.versions import abandoned
from server.studies import history, lookup
from server.studies.inputs import Inputs
from server.studies.lookup import Registered
from server.studies.version_identity import matching

MAX_LINES = 25
_SHOWN = 60
_PRIVATE = ("_code", "_url", "secret", "token")
"""Endings of a recruiter's keys whose values earn pay or credit, and so stay out of a server's log."""


class WouldReplace(SetupError):
    """A build was refused, and nothing was changed. With `replace` it goes ahead."""


@dataclass(frozen=True)
class Change:
    """What building a file would do to a study that has real participants."""

    name: str
    file: str
    people: int
    version: int
    """The one that arrivals take now."""
    lines: Sequence[str]
    """One for each difference."""
    worth_asking: bool
    """Whether it changes the experiments, the recruiter, or most of the content."""
    doubt: str
    """Why the file must not be built unless the researcher insists. It is empty if there is no reason."""
    same_as: int | None
    """Another version of the study that the file gives."""
    rolled_back: bool
    """Whether that version is one that the researcher took back."""

    def account(self) -> str:
        people, listed = counted(self.people, "real participant"), list(self.lines[:MAX_LINES])
        if len(self.lines) > MAX_LINES:
            listed.append(f"and {len(self.lines) - MAX_LINES:,} more")
        return "\n  ".join([f"{self.name} has {people}. {self.file} would change:", *listed])

    def refuse(self) -> None:
        """Raise WouldReplace if there is a doubt, with the commands that settle it."""
        if not self.doubt:
            return
        lines = [self.doubt, f"Nothing was changed, so the study stays at version {self.version}."]
        if self.rolled_back:
            lines.append(f"To see its file: perceptlab study versions {self.name} --show {self.version}")
        elif self.same_as:
            lines.append(f"To go back to this one: perceptlab study rollback {self.name} {self.same_as}")
        lines.append(f"To send all later arrivals at {self.name}'s link to {self.file}, give --replace.")
        raise WouldReplace("\n".join(lines))


def review(store: Store, loaded: Loaded) -> Change | None:
    """None if the file changes nothing, or if its study has no real participants. It only reads."""
    with store.db.read() as connection:
        return compare(store, connection, loaded, Inputs(store, loaded.study))


def overtaken_by(store: Store, loaded: Loaded) -> str | None:
    """Who uploaded the study, if it was last built that way and the file would change it. It only reads."""
    with store.db.read() as connection:
        study = lookup.find(connection, loaded.file.name)
        last = audit.last_build(connection, study.id) if study else None
        if study is None or last is None or last.action != "uploaded":
            return None
        current = lookup.current_version(connection, study.name)
        changed = any(_settings(connection, study, loaded))
    same = not changed and matching([current], loaded, Inputs(store, loaded.study))
    return None if same else str(last.who)


def compare(store: Store, connection: Connection, loaded: Loaded, inputs: Inputs) -> Change | None:
    """`review` within a transaction."""
    study = lookup.find(connection, loaded.file.name)
    if study is None or not (people := real_participants(connection, study)):
        return None
    rows = lookup.versions_of(connection, study.name)
    current, same = rows[0], matching(rows, loaded, inputs)
    stored, was = None, json.loads(current.design)
    had = [block["experiment"] for block in was["blocks"]]
    with suppress(StudyError):  # an experiment that is no longer installed must not bar the mending build
        stored = store.versions.get(connection, current.id).study
        was, had = stored.resolved(), [experiment.name for experiment in stored.experiments]
    now, has = loaded.study.resolved(), [experiment.name for experiment in loaded.study.experiments]
    lines = [*_settings(connection, study, loaded)]
    if same is not current:
        copies = json.loads(current.files)
        edited = [name for name, copy in inputs.names(current).items() if copies.get(name, copy) != copy]
        files = [f"the contents of {name}" for name in edited]
        lines += [*_design(was, now, had, has), *files] or ["the code of an experiment, by its revision"]
    if not lines:
        return None
    other = None if same is current else same
    other_experiments, other_title = sorted(had) != sorted(has), was["title"] != now["title"]
    # It both drops and adds an experiment, or most of a block's pictures or rows, or most questions.
    other_content, untitled = bool(set(had) - set(has) and set(has) - set(had)), False
    if stored and same is not current:
        with suppress(OSError, KeyError):  # a stored input that is lost cannot be compared
            other_content = replaces_content(stored, loaded.study)
            untitled = other_content and untitled_and_unlike(stored, loaded.study)
    file, doubt, same_as = loaded.path.name, "", other.number if other else None
    if rolled_back := other is not None and other.id in abandoned(connection, study.id, current.id):
        doubt = f"{file} gives version {same_as} of {study.name}, which was rolled back."
    elif other_content and (other_title or untitled):
        content = "experiments" if other_experiments else "pictures, tables or questions"
        title = "another title and " if other_title else ""
        doubt = (
            f"{file} has {title}other {content} than the study '{study.name}', so it looks like another "
            'study. To run it beside this one, add name = "another-name" at the top of the file.'
        )
    other_recruiter = recruiters.configure(loaded.file.recruiter).name != study.recruiter_name
    worth_asking = other_experiments or other_recruiter or other_content
    return Change(study.name, file, people, current.number, lines, worth_asking, doubt, same_as, rolled_back)


def real_participants(connection: Connection, study: Registered) -> int:
    real = select(func.count()).where(participants.c.study_id == study.id, participants.c.kind == "real")
    return connection.execute(real).scalar_one()


def _settings(connection: Connection, study: Registered, loaded: Loaded) -> Iterator[str]:
    new = recruiters.configure(loaded.file.recruiter)
    if new.name != study.recruiter_name:
        yield f"recruiter: {study.recruiter_name} -> {new.name}"
    else:
        settled = new.settled(study.recruiter_settings[new.name])
        yield from _differences("recruiter", study.recruiter().model_dump(mode="json"), settled)
    rules = (one.model_dump(mode="json") for one in (study.recruitment, loaded.file.recruitment))
    yield from _differences("recruitment", *rules)
    plans = (history.plan_of(connection, study), loaded.file.analysis)
    yield from _differences("analysis", *(one.model_dump(mode="json", exclude_unset=True) for one in plans))


def _design(was: dict[str, Any], now: dict[str, Any], had: list[str], has: list[str]) -> Iterator[str]:
    if had != has:
        yield f"experiments: {', '.join(had)} -> {', '.join(has)}"
    yield from _differences("", {**was, "blocks": None}, {**now, "blocks": None})
    for old, new, length in SequenceMatcher(None, had, has, autojunk=False).get_matching_blocks():
        for step in range(length):
            pair = (
                {**block, "observer": None}
                for block in (was["blocks"][old + step], now["blocks"][new + step])
            )
            yield from _differences(f"blocks[{new + step + 1}]", *pair)


def _differences(key: str, was: Any, now: Any) -> Iterator[str]:
    if was == now:
        return
    if isinstance(was, dict) and isinstance(now, dict):
        for name in {**was, **now}:
            yield from _differences(f"{key}.{name}".lstrip("."), was.get(name), now.get(name))
    elif isinstance(was, list) and isinstance(now, list) and any(isinstance(one, dict) for one in was + now):
        for place, pair in enumerate(zip_longest(was, now), 1):
            yield from _differences(f"{key}[{place}]", *pair)
    elif key.startswith("recruiter.") and key.endswith(_PRIVATE):
        yield f"{key}: another value"
    else:
        old, new = ("not set" if one is None else json.dumps(one, ensure_ascii=False) for one in (was, now))
        # Of two long texts, show where they part.
        shared = next((at for at, (a, b) in enumerate(zip_longest(old, new)) if a != b), 0)
        start = max(shared - 20, 0) if max(len(old), len(new)) > _SHOWN else 0
        yield f"{key}: {_cut(old, start)} -> {_cut(new, start)}"


def _cut(text: str, start: int) -> str:
    before, after = "..." if start else "", "..." if len(text) > start + _SHOWN else ""
    return before + text[start : start + _SHOWN] + after
