"""Padding pictures that could be compared to one file size, since a size can reveal the right answer.

The files are padded where they lie, so that a web server or a CDN in front sends the same bytes. The groups
of each version are noted in the data directory's folder `sizes`, which also marks the work as done.
"""

import hashlib
import json
import statistics
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

from filelock import FileLock
from sqlalchemy import exists, or_, select

from experiments.core.interface import Experiment
from experiments.study.flow import Flow
from experiments.study.prefetch import only_on_pages
from experiments.study.study import Study
from server.storage.files import write_atomically
from server.storage.schema import participants, studies, versions
from server.storage.store import Store

Groups = list[list[str]]

ODD_SHARE, ODD_TIMES, ODD_BYTES = 0.05, 8, 200_000
"""A few pictures, so many times and so many bytes above the median, do not set the size of all the others."""
_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_END = b"\0\0\0\0IEND\xaeB`\x82"
_KIND = b"paDd"
"""By the case of its letters, a private chunk that any reader may skip."""
_FRAME = 12
"""A chunk's length, kind and checksum."""
_LEAST_COVER, _COVER_TIMES = 1024, 3
"""Measured: zstd and xz depart from zlib by up to a third of the range of what zlib saves in a group."""


def bare(content: bytes) -> bytes | None:
    """A PNG without its padding, or None if it is not a whole PNG."""
    if not (content.startswith(_SIGNATURE) and content.endswith(_END)):
        return None
    at = len(_SIGNATURE)
    while at < len(content) - len(_END):
        if content[at + 4 : at + 8] == _KIND:
            return content[:at] + _END
        at += _FRAME + int.from_bytes(content[at : at + 4])
    return content


class Weight(NamedTuple):
    """The bytes of a bare picture, as it is and compressed."""

    plain: int
    packed: int

    @classmethod
    def of(cls, picture: bytes) -> Self:
        return cls(len(picture), len(zlib.compress(picture)))


class Mould(NamedTuple):
    """The size that every file of a group is brought to, both as it is and compressed.

    A proxy that compresses would squeeze plain padding out, or squeeze the pictures unequally. So the padding
    is noise, enough to make the compressed sizes equal, and then zeros. Compressors differ a little, and up
    to `cover` bytes of further noise hide that.
    """

    size: int
    packed: int
    cover: int

    @classmethod
    def around(cls, weights: Sequence[Weight]) -> Self:
        packed, slack = max(one.packed for one in weights), [one.plain - one.packed for one in weights]
        cover = max(_LEAST_COVER, _COVER_TIMES * (max(slack) - min(slack)))
        return cls(packed + max(slack) + cover + _FRAME, packed, cover)

    def fill(self, picture: bytes, weight: Weight) -> bytes:
        """The same picture always gives the same bytes."""
        room = self.size - weight.plain - _FRAME
        random = hashlib.shake_128(picture).digest(8 + room)
        noise = self.packed - weight.packed + int.from_bytes(random[:8]) % self.cover
        chunk = _KIND + random[8 : 8 + noise].ljust(room, b"\0")
        return b"".join([picture[: -len(_END)], room.to_bytes(4), chunk, zlib.crc32(chunk).to_bytes(4), _END])


def groups_of(study: Study, block: int, stimuli: Iterable[str]) -> Groups:
    """The ids of a block's stimuli, in the groups that must be of one size."""
    experiment, known = study.experiments[block], dict.fromkeys(stimuli)
    groups: Iterable[Iterable[str]] = [known]
    # Whatever a design's own code raises, one size for the whole block is safe.
    with suppress(Exception):
        if type(experiment).size_groups is Experiment.size_groups and not experiment.padded_by:
            groups = [known.keys() - only_on_pages(Flow(study), block)]
        else:
            groups = [list(group) for group in experiment.size_groups()]
    return [kept for group in groups if len(kept := sorted(known.keys() & set(group))) > 1]


def odd_ones(sizes: Mapping[str, int]) -> set[str]:
    usual = statistics.median(sizes.values() or [0])
    odd = {name for name, size in sizes.items() if size > max(usual * ODD_TIMES, usual + ODD_BYTES)}
    return odd if len(odd) <= ODD_SHARE * len(sizes) else set()


def even_out(
    store: Store, digest: str, study: Study, names: Sequence[Mapping[str, str]], of: str = ""
) -> list[str]:
    """Pad the pictures of a version, which is to be the current one `of` a study. Returns warnings."""
    with FileLock(store.home / ".evening.lock"):
        noted = _noted(store, digest)
        if noted is not None and all(_is_even(store, group) for group in noted):
            return []
        groups = [
            [named[stimulus] for stimulus in group]
            for block, named in enumerate(names)
            for group in groups_of(study, block, named)
        ]
        # Versions share the pictures that they have in common, and a file has only one size.
        others = [group for other in in_use(store, of) for group in _noted(store, other) or ()]
        ours = {name for group in groups for name in group}
        odd = {name for whole in _joined([*groups, *others]) if whole & ours for name in _even(store, whole)}
        parts = [part for group in map(set, groups) for part in (group - odd, group & odd) if part]
        write_atomically(_note(store, digest), json.dumps(list(map(sorted, parts))).encode())
    warning = (
        f"{len(odd & ours):,} of the pictures make files over {ODD_TIMES} times as large as most others. The "
        "others were not padded to match, so a participant could tell these by their file size. Simplify or "
        "shrink them."
    )
    return [warning] if odd & ours else []


def drop_notes(store: Store) -> None:
    """Delete the notes of versions that no longer exist."""
    with FileLock(store.home / ".evening.lock"), store.db.read() as connection:
        kept = {_note(store, digest) for digest in connection.scalars(select(versions.c.digest))}
        for note in set((store.home / "sizes").glob("*.json")) - kept:
            note.unlink(missing_ok=True)


def in_use(store: Store, replaced: str = "") -> dict[str, int]:
    """Return the id of each version that someone may yet be shown, by digest, except the draft `replaced`."""
    taken = exists().where(participants.c.version_id == versions.c.id, participants.c.kind == "real")
    current = exists().where(studies.c.version_id == versions.c.id, studies.c.name != replaced)
    with store.db.read() as connection:
        rows = connection.execute(select(versions.c.digest, versions.c.id).where(or_(current, taken)))
        return {row.digest: row.id for row in rows}


def _note(store: Store, digest: str) -> Path:
    return store.home / "sizes" / f"{digest}.json"


def _noted(store: Store, digest: str) -> Groups | None:
    try:
        groups: Groups = json.loads(_note(store, digest).read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    return groups


def _is_even(store: Store, group: Iterable[str]) -> bool:
    try:
        return len({store.image_path(name).stat().st_size for name in group}) == 1
    except FileNotFoundError:
        return False


def _joined(groups: Groups) -> list[set[str]]:
    """Groups that share a picture become one."""
    # Importing scipy's DisjointSet would add a sixth to a small build.
    homes: dict[str, set[str]] = {}
    for group in groups:
        touched = {id(home): home for name in group for home in [homes.setdefault(name, {name})]}
        *smaller, largest = sorted(touched.values(), key=len)
        for home in smaller:
            largest |= home
            homes.update(dict.fromkeys(home, largest))
    return list({id(home): home for home in homes.values()}.values())


def _even(store: Store, names: set[str]) -> set[str]:
    """Pad one group. Returns its odd pictures, which get a size of their own."""
    weights = {}
    for name in names:
        with suppress(FileNotFoundError):
            if picture := bare(store.image_path(name).read_bytes()):
                weights[name] = Weight.of(picture)
    odd = odd_ones({name: weight.plain for name, weight in weights.items()})
    for part in filter(None, (weights.keys() - odd, odd)):
        mould = Mould.around([weights[name] for name in part])
        for name in part:
            stored = store.image_path(name).read_bytes()
            if (picture := bare(stored)) and (padded := mould.fill(picture, weights[name])) != stored:
                write_atomically(store.image_path(name), padded)
    return odd
