"""Comparing a study file with a study that has real participants, and refusing one that looks like a slip.

Whatever takes in a study file calls `review`, shows its account, and then builds. `build` itself refuses
what `Change.refuse` does, so no caller can forget to.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import Any

from sqlalchemy import Connection, Row, func, select

from analysis.plurals import counted
from experiments.core.errors import StudyError
from experiments.study.study import Loaded, Study
from experiments.study.versions.likeness import replaces_content, untitled_and_unlike
from server import recruiters
from server.accounts import audit
from server.errors import SetupError
from server.storage.schema import participants, versions
from server.storage.store import Store
from server.storage.versions import abandoned
from server.studies import history, lookup
from server.studies.inputs import Inputs
from server.studies.lookup import Registered
from server.studies.version_identity import is_version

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
    other_experiments: bool
    other_recruiter: bool
    other_title: bool
    other_content: bool
    """It both drops and adds an experiment, or most of a block's pictures or rows, or most questions."""
    untitled: bool
    """Both have the default title, and they share no prompt or table."""
    same_as: int | None
    """Another version of the study that the file gives."""
    rolled_back: bool
    """Whether that version is one that the researcher took back."""

    @property
    def worth_asking(self) -> bool:
        return self.other_experiments or self.other_recruiter or self.other_content

    @property
    def doubt(self) -> str:
        """Why the file must not be built unless the researcher insists. It is empty if there is no reason."""
        if self.rolled_back:
            return f"{self.file} gives version {self.same_as} of {self.name}, which was rolled back."
        if not (self.other_content and (self.other_title or self.untitled)):
            return ""
        other = "experiments" if self.other_experiments else "pictures, tables or questions"
        title = "another title and " if self.other_title else ""
        return (
            f"{self.file} has {title}other {other} than the study '{self.name}', so it looks like another "
            'study. To run it beside this one, add name = "another-name" at the top of the file.'
        )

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
        if not real_participants(connection, lookup.find(connection, loaded.file.name)):
            return None
    inputs = Inputs(store, loaded.study)
    with store.db.read() as connection:
        return compare(store, connection, loaded, inputs)


def overtaken_by(store: Store, loaded: Loaded) -> str | None:
    """Who uploaded the study, if it was last built that way and the file would change it. It only reads."""
    with store.db.read() as connection:
        study = lookup.find(connection, loaded.file.name)
        last = audit.last_build(connection, study.id) if study else None
        if study is None or last is None or last.action != "uploaded":
            return None
        current = connection.execute(select(versions).where(versions.c.id == study.version_id)).one()
        changed = any(_settings(connection, study, loaded))
    same = not changed and is_version(current, loaded, Inputs(store, loaded.study))
    return None if same else str(last.who)


def compare(store: Store, connection: Connection, loaded: Loaded, inputs: Inputs) -> Change | None:
    """`review` within a transaction."""
    study = lookup.find(connection, loaded.file.name)
    if study is None or not (people := real_participants(connection, study)):
        return None
    theirs = select(versions).where(versions.c.study_id == study.id).order_by(versions.c.number.desc())
    rows = connection.execute(theirs).all()
    current = next(row for row in rows if row.id == study.version_id)
    same = next((row for row in (current, *rows) if is_version(row, loaded, inputs)), None)
    stored, was, had = _stored(store, connection, current)
    now, has = loaded.study.resolved(), [experiment.name for experiment in loaded.study.experiments]
    recruiter = recruiters.configure(loaded.file.recruiter).name
    lines = [*_settings(connection, study, loaded)]
    if same is not current:
        files = _inputs(json.loads(current.files), inputs.names(current))
        lines += [*_design(was, now, had, has), *files] or ["the code of an experiment, by its revision"]
    if not lines:
        return None
    other = None if same is current else same
    other_content, untitled = bool(set(had) - set(has) and set(has) - set(had)), False
    if stored and same is not current:
        with suppress(OSError, KeyError):  # a stored input that is lost cannot be compared
            other_content = replaces_content(stored, loaded.study)
            untitled = other_content and untitled_and_unlike(stored, loaded.study)
    return Change(
        study.name,
        loaded.path.name,
        people,
        current.number,
        lines,
        other_experiments=sorted(had) != sorted(has),
        other_recruiter=recruiter != study.recruiter_name,
        other_title=was["title"] != now["title"],
        other_content=other_content,
        untitled=untitled,
        same_as=other.number if other else None,
        rolled_back=other is not None and other.id in abandoned(connection, study.id, current.id),
    )


def real_participants(connection: Connection, study: Registered | None) -> int:
    if study is None:
        return 0
    real = select(func.count()).where(participants.c.study_id == study.id, participants.c.kind == "real")
    return connection.execute(real).scalar_one()


def _stored(
    store: Store, connection: Connection, row: Row[Any]
) -> tuple[Study | None, dict[str, Any], list[str]]:
    """A version, its design in this release's keys, and the name of each block's experiment."""
    try:
        study = store.versions.get(connection, row.id).study
    except StudyError:  # an experiment that is no longer installed must not bar the build that mends it
        design = json.loads(row.design)
        return None, design, [block["experiment"] for block in design["blocks"]]
    return study, study.resolved(), [experiment.name for experiment in study.experiments]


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


def _inputs(was: Mapping[str, str], now: Mapping[str, str]) -> Iterator[str]:
    return (f"the contents of {name}" for name in now if was.get(name, now[name]) != now[name])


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
