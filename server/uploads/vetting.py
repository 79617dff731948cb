"""Loading an uploaded study. It may read only its own zip, and only an administrator's may run code."""

import re
import unicodedata
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from sqlalchemy import Connection

from experiments.core.errors import StudyError
from experiments.study import registry
from experiments.study.study import Loaded, in_file
from experiments.study.studyfile import StudyFile, parse_source, read_source
from server.accounts import roles
from server.accounts.researcher import Researcher
from server.errors import SetupError
from server.storage.store import Store
from server.studies import lookup
from server.studies.checking import load_study

_ABSOLUTE = re.compile(r"[/\\]|[A-Za-z]:|~[^/\\.]*([/\\]|$)")


def study_file(root: Path, names: Sequence[str], chosen: str = "") -> Path:
    """The one that the uploader chose, or else the only one that is nearest to the top of the zip."""
    found = [name for name in names if name.lower().endswith(".toml") and not re.search(r"(^|/)\.", name)]
    if chosen := unicodedata.normalize("NFC", chosen.replace("\\", "/")):
        found = [n for n in names if n == chosen] or [n for n in names if n.endswith(f"/{chosen}")]
    elif len(found) > 1:  # such as a pyproject.toml beside it
        found = [name for name in found if _has_blocks(root / name)] or found
    if not found:
        hint = next((f" Rename {name}." for name in names if name.lower().endswith(".toml.txt")), "")
        raise SetupError(
            f"The zip has no file '{chosen}'."
            if chosen
            else f"The zip holds no study file, whose name would end in .toml.{hint}"
        )
    top = min(name.count("/") for name in found)
    if len(found := sorted(name for name in found if name.count("/") == top)) > 1:
        raise SetupError(
            f"The zip holds several study files: {', '.join(found[:10])}. Upload it again, and name one of "
            "them in the box 'Study file'."
        )
    return root / found[0]


def _has_blocks(path: Path) -> bool:
    try:
        return bool(re.search(r"^\s*\[*\s*blocks\b", read_source(path), re.M))
    except StudyError:
        return False


def read(path: Path) -> StudyFile:
    """The file's keys. Nothing that it names is opened or imported."""
    with in_file(path):
        return parse_source(read_source(path), path.stem)


def authorize(
    connection: Connection, person: Researcher, file: StudyFile, known: lookup.Registered | None
) -> None:
    """Refuse a file that would change, or link its participants to, a study that is not the person's."""
    if person.administrator:
        return
    held = roles.held_by(connection, person)
    if known and held.get(file.name) != "owner":
        raise SetupError(
            f"This server has a study called '{file.name}', and only its owners may change it. Ask one of "
            'them to make you an owner, or add name = "another-name" at the top of your study file.'
        )
    earlier = file.recruitment.follows
    if earlier and held.get(earlier) != "owner" and not (known and known.recruitment.follows == earlier):
        raise SetupError(
            f"recruitment.follows: you own no study called '{earlier}' on this server. It links the two "
            "studies' participants, so you must own both."
        )


def load(store: Store, root: Path, path: Path, file: StudyFile, person: Researcher) -> Loaded:
    """A design opens only what `locate` gives it, and runs only a file whose name ends in .py."""
    if not person.administrator:
        installed = metadata.entry_points(group=registry.ENTRY_POINTS).names
        for number, block in enumerate(file.blocks, 1):
            # An installed experiment is trusted code, but its settings may name a module or a pickle.
            if block.experiment in installed and block.experiment not in registry.BUILT_IN:
                with in_file(path):
                    raise _is_code(f"blocks[{number}].experiment: '{block.experiment}'")

    def locate(name: str) -> Path:
        if registry.is_file(name.lower()) and not person.administrator:
            raise _is_code(f"'{name}'")
        return inside(root, path.parent, name)

    return load_study(path, locate, lambda: store)


def _is_code(what: str) -> StudyError:
    return StudyError(
        f"{what} is Python code, which would run on the server, so only an administrator may upload this "
        "study. Ask one to upload it and to make you its owner."
    )


def inside(root: Path, start: Path, name: str) -> Path:
    """The file that a name means, found as Windows and macOS would find it. `root` holds no link."""
    outside = StudyError(
        f"'{name}' is outside the zip. Put it in the study's folder, and give its path from the study file."
    )
    if _ABSOLUTE.match(name):
        raise outside
    path = start
    for part in re.split(r"[/\\]", unicodedata.normalize("NFC", name)):
        if part == "..":
            if path == root:
                raise outside
            path = path.parent
        elif part not in ("", "."):
            there = [one.name for one in path.iterdir()] if path.is_dir() else []
            alike = [part] if part in there else [one for one in there if one.casefold() == part.casefold()]
            if len(alike) != 1:
                raise StudyError(f"'{name}' is not in the zip. Paths start at the study file's folder.")
            path /= alike[0]
    return path
