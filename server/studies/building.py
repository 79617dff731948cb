"""Building a study: freezing its inputs, drawing its pictures and registering it as a version."""

import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, func, select

from experiments.core.errors import StudyError
from experiments.core.interface import Stimulus
from experiments.core.plain import plain, to_json
from experiments.core.section import TableOptions
from experiments.study.study import Loaded, Study, in_file, stored_procedure
from experiments.study.versions.meaning import continued, find_level
from server.errors import SetupError
from server.storage import schema
from server.storage.schema import now_ms, participants, studies, versions
from server.storage.store import Store
from server.storage.versions import Version
from server.studies import history, lookup, size_padding
from server.studies.changes import compare, real_participants
from server.studies.checking import check_design, condensed
from server.studies.inputs import Inputs
from server.studies.rendering import Progress, render
from server.studies.version_identity import design_digest, design_kept


@dataclass(frozen=True)
class Built:
    name: str
    version: int
    images: int
    drawn: int
    changed: bool
    discarded: int
    """Previews and simulated runs of a draft that this build replaced."""
    warnings: Sequence[str]


def build(
    store: Store,
    loaded: Loaded,
    progress: Progress = lambda done, total: None,
    *,
    replace: bool = False,
    registering: Callable[[Connection, lookup.Registered | None, lookup.Registered], None] | None = None,
) -> Built:
    """Make the study ready for arrivals. It is registered only once every picture is on disk.

    Without `replace`, a file that must not take the place of a live study raises `changes.WouldReplace`.
    `registering` is given the study as it was and as it will be, inside the transaction. It may raise.
    """
    name, inputs = loaded.file.name, Inputs(store, loaded.study)

    def guard(connection: Connection) -> None:
        if not replace and (change := compare(store, connection, loaded, inputs)):
            change.refuse()

    with store.db.read() as connection:
        guard(connection)
    study, files = inputs.frozen(name)
    design = study.resolved()
    with store.db.read() as connection:
        current = lookup.current_version(connection, name)
        if current and (kept := design_kept(current, loaded.source, study, files)):
            locate = study.files.__getitem__
            design, study = kept, Study(stored_procedure(kept, locate), locate)
        digest = design_digest(study, design, files)
        live = store.versions.get(connection, current.id) if current and current.digest == digest else None
        whole = live and all(store.pictures_of(connection, live.id))
    stimuli, warnings = ([], []) if whole else _checked(loaded, study, new=not live)
    names = live.images if live else [_name_images(store, study, *block) for block in enumerate(stimuli)]
    to_draw = {}
    for block, found in enumerate(stimuli):
        lost = {one: image for one, image in names[block].items() if not store.has_image(image)}
        if live and not _drawn_alike(store, study, live, block, found, lost):
            raise SetupError(
                f"A picture of {name} is missing, and since an upgrade another would be drawn. Copy the "
                f"folder images from a backup into {store.home}, or change seed to make a new version."
            )
        to_draw[block] = [(s, store.image_path(lost[s.id])) for s in found if s.id in lost]
    warnings += render(study, to_draw, progress)
    warnings += size_padding.even_out(store, digest, live.study if live else study, names, of=name)
    to_store = stimuli if live else _continued(store, study, stimuli, name)
    with store.db.write() as connection:
        known = lookup.find(connection, name, lock=True)
        guard(connection)  # the first participant may have come while the pictures were drawn
        registered = _register(connection, loaded, known)
        if registering:
            registering(connection, known, registered)
        current = lookup.current_version(connection, name)
        stored = {"design": to_json(design), "source": loaded.source}
        if current and current.digest == digest:
            connection.execute(versions.update().where(versions.c.id == current.id).values(stored))
            number, changed, discarded = current.number, False, 0
        elif whole:
            raise SetupError(f"Another build changed {name} meanwhile. Build it again.")
        else:
            if known:
                history.keep_settings(connection, known)
            (number, discarded), changed = _next_number(connection, current), current is not None
            version = {**stored, "number": number, "digest": digest, "files": to_json(files)}
            _add_version(connection, registered.id, version, to_store, names)
    with store.db.read() as connection:
        unkept = list(_unkept_levels(store, connection, lookup.require(connection, name)))
    drawn = sum(map(len, to_draw.values()))
    return Built(name, number, sum(map(len, names)), drawn, changed, discarded, condensed(warnings) + unkept)


def _checked(loaded: Loaded, study: Study, *, new: bool) -> tuple[list[list[Stimulus]], list[str]]:
    """Check the study on its frozen inputs, and return each block's stimuli and the warnings."""
    with in_file(loaded.path):
        if any(file.is_symlink() for path in loaded.study.files.values() for file in path.rglob("*")):
            check_design(loaded.study)  # the frozen copy no longer shows where a link led
        if new:
            study.check()  # loading skips it for the file of an earlier version
        checked = check_design(study)
    return checked.stimuli, checked.warnings


def _continued(
    store: Store, study: Study, stimuli: Sequence[Sequence[Stimulus]], name: str
) -> Sequence[Sequence[Stimulus]]:
    """Return the stimuli as they carry on from the current version, if anyone has taken the study."""
    with store.db.read() as connection:
        known = lookup.find(connection, name)
        if known and real_participants(connection, known):
            # A version that no longer runs, or has lost an input, must not bar the build that mends it.
            with suppress(StudyError, OSError, KeyError):
                return continued(store.versions.get(connection, known.version_id).study, study, stimuli)
    return stimuli


def _unkept_levels(store: Store, connection: Connection, study: lookup.Registered) -> Iterator[str]:
    """A warning for each factor of an earlier part with levels that its people cannot keep in this one."""

    def factors(part: lookup.Registered) -> dict[str, list[str]]:
        found = store.versions.get(connection, part.version_id).balancer.factors
        return {one.aspect.name: [value[0] for value in one.aspect.values] for one in found}

    for part in lookup.earlier_parts(connection, study):
        with suppress(StudyError):
            had = factors(part)
            for name, offered in factors(study).items():
                if lacking := [repr(one) for one in had.get(name, ()) if find_level(one, offered) is None]:
                    yield (
                        f"recruitment.follows: in {part.name}, {name} has {', '.join(lacking)}, which this "
                        f"study lacks. Those people are shared among {', '.join(map(repr, offered))}."
                    )


def software() -> dict[str, str]:
    """The versions of what decides the stimuli and the plans."""
    packages = ("perceptlab", "numpy", "scipy", "matplotlib", "pillow")
    found = {"python": platform.python_version(), **{name: metadata.version(name) for name in packages}}
    for name in ("vl-convert-python", "resvg-py", "pypdfium2"):  # the extra `vector`
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def _name_images(store: Store, study: Study, block: int, stimuli: Sequence[Stimulus]) -> dict[str, str]:
    """A keyed hash of all that decides each picture: opaque to participants, and the key of the cache."""
    experiment = study.experiments[block]
    prefix = (experiment.name, str(experiment.revision))
    return {s.id: store.keys.hash("image", *prefix, to_json(s, sort_keys=True)) for s in stimuli}


def _drawn_alike(
    store: Store, study: Study, live: Version, block: int, stimuli: Sequence[Stimulus], lost: dict[str, str]
) -> bool:
    """Whether a block's lost pictures would come back as they were, though the rules may have changed."""
    experiment = study.experiments[block]
    if not experiment.files:
        values, stored = {s.id: plain(s.values) for s in stimuli}, live.study.experiments[block].catalog
        return all(values.get(one) == stored[one] for one in lost)
    fresh = _name_images(store, study, block, stimuli)
    if isinstance(experiment.settings, TableOptions) and not any(map(Path.is_dir, experiment.files.values())):
        return lost.items() <= fresh.items()
    # These pictures are files of their own, and their names change when the data directory moves.
    return lost.keys() <= fresh.keys()


def _register(connection: Connection, loaded: Loaded, known: lookup.Registered | None) -> lookup.Registered:
    """Create or update what belongs to the study rather than to a version."""
    name = loaded.file.name
    values = history.settings_from(loaded.file.recruitment, loaded.file.recruiter, known)
    if known:
        connection.execute(studies.update().filter_by(id=known.id).values(values))
    else:
        connection.execute(studies.insert().values(name=name, state="open", created_ms=now_ms(), **values))
    return lookup.require(connection, name)


def _next_number(connection: Connection, current: Any) -> tuple[int, int]:
    """A version that no real participant has taken is a draft: the new one takes its place and number."""
    if current is None:
        return 1, 0
    theirs = participants.c.version_id == current.id
    if connection.scalar(select(participants.c.id).where(theirs, participants.c.kind == "real").limit(1)):
        # After a rollback, the current version is not the last.
        last = select(func.max(versions.c.number)).where(versions.c.study_id == current.study_id)
        return connection.execute(last).scalar_one() + 1, 0
    discarded = connection.execute(participants.delete().where(theirs)).rowcount
    connection.execute(versions.delete().where(versions.c.id == current.id))
    return current.number, discarded


def _add_version(
    connection: Connection,
    study_id: int,
    values: dict[str, Any],
    stimuli: Sequence[Sequence[Stimulus]],
    names: Sequence[dict[str, str]],
) -> None:
    added = versions.insert().values(
        study_id=study_id, software=to_json(software()), created_ms=now_ms(), **values
    )
    version_id = connection.scalar(added.returning(versions.c.id))
    rows = [
        {
            "block": block,
            "number": number,
            "stimulus": s.id,
            "image": names[block][s.id],
            "hidden": to_json(s.values),
        }
        for block, found in enumerate(stimuli)
        for number, s in enumerate(found)
    ]
    if rows:
        connection.execute(schema.stimuli.insert().values(version_id=version_id), rows)
    connection.execute(studies.update().filter_by(id=study_id).values(version_id=version_id))
