"""The files and folders that a study names, and their frozen copies in the data directory."""

import json
import shutil
import tempfile
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from sqlalchemy import Row

from experiments.core.errors import StudyError
from experiments.core.files import (
    ReadsFolder,
    digest_file,
    digest_path,
    files_by_name,
    is_ignored,
    name_in,
    visible_files,
)
from experiments.study.study import Study
from server.storage.store import Store
from server.studies import lookup
from server.studies.page_files import page_files
from stimuli.errors import StimulusError

MAX_INPUT_BYTES = 2_000_000_000


class Inputs:
    """The stored copies of a study's input files, each kept under the hash of its content.

    A version's copy of a folder goes on serving for as long as the files that the study uses are the same.
    """

    def __init__(self, store: Store, study: Study) -> None:
        for path in study.files.values():
            if store.home.resolve().is_relative_to(path):
                raise StudyError(
                    f"{path} holds the data directory. Put the study's inputs in a folder of their own."
                )
            if sum(file.stat().st_size for file in visible_files(path)) > MAX_INPUT_BYTES:
                raise StudyError(f"{path} is larger than the 2 GB that one input may be.")
        self._store, self._study = store, study
        self._serves = cache(self._copy_serves)

    @cached_property
    def _fresh(self) -> dict[str, str]:
        return {name: f"{digest_path(path)}/{path.name}" for name, path in self._study.files.items()}

    def names(self, version: Row[Any] | None) -> dict[str, str]:
        """Return the name of each input's copy, which is the stored `version`'s if that still serves."""
        stored = json.loads(version.files) if version else {}
        return {
            name: stored[name] if name in stored and self._serves(name, stored[name]) else fresh
            for name, fresh in self._fresh.items()
        }

    def frozen(self, name: str) -> tuple[Study, dict[str, str]]:
        """Return the study called `name` on copies of its inputs, safe from edits, and their names."""
        with self._store.db.read() as connection:
            current = lookup.current_version(connection, name)
        names = self.names(current)
        copies = {one: self._store.inputs / frozen for one, frozen in names.items()}
        for one, path in self._study.files.items():
            if not copies[one].exists():
                _copy(path, copies[one])
        return Study(self._study.procedure, copies.__getitem__), names

    def _copy_serves(self, name: str, frozen: str) -> bool:
        """Whether a stored copy of an input has the same files in use as the input has now."""
        folder, copy = self._study.files[name], self._store.inputs / frozen
        if frozen == self._fresh[name]:
            return True
        if not (folder.is_dir() and copy.is_dir()):
            return False
        now, kept = files_by_name(folder), files_by_name(copy)
        try:
            used = self._used[folder]
            if any(one not in kept or digest_file(now[one]) != digest_file(kept[one]) for one in used):
                return False
            # A page may load a file only if it is there, so one that has gone may have been in use.
            return kept.keys() == used or used == _used_in(
                Study(self._study.procedure, {**self._study.files, name: copy}.__getitem__), copy
            )
        except (StudyError, StimulusError):  # the build will say what is wrong
            return False

    @cached_property
    def _used(self) -> dict[Path, set[str]]:
        return {path: _used_in(self._study, path) for path in self._study.files.values() if path.is_dir()}


def _used_in(study: Study, folder: Path) -> set[str]:
    """The names of the files in a folder that any block uses."""
    every, used = files_by_name(folder), set[str]()
    for block, experiment in enumerate(study.experiments):
        if folder in experiment.files.values():
            if not isinstance(experiment, ReadsFolder):
                return set(every)
            used |= {name_in(folder, file) for file in experiment.files_used()}
            if pages := page_files(study, block).get(folder):
                used |= pages.served.keys()
    # Windows and macOS find a chart's data file under any capitals.
    spelt = {name.casefold() for name in used - every.keys()}
    return {name for name in every if name in used or name.casefold() in spelt}


def _litter(folder: str, names: list[str]) -> list[str]:
    return list(filter(is_ignored, names))


def _copy(path: Path, frozen: Path) -> None:
    frozen.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=frozen.parents[1], prefix=".") as scratch:
        copy = Path(scratch) / frozen.name
        if path.is_dir():
            shutil.copytree(path, copy, ignore=_litter, copy_function=shutil.copyfile)
        else:
            shutil.copyfile(path, copy)
        copy.rename(frozen)
