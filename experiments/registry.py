"""Finding an experiment by name: built in, installed through an entry point, or in the user's own file."""

import hashlib
import importlib
import importlib.metadata
import importlib.util
import sys
import traceback
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.errors import StudyError
from experiments.interface import Experiment
from experiments.section import parse, suggest

BUILT_IN = (
    "sine-adjustment",
    "lie-factor",
    "gestalt-lineup",
    "gridlines",
    "correlation-jnd",
    "correlation-bisection",
    "common-angle",
    "visual-aptitude",
    "lineup",
    "images",
    "form",
)
ENTRY_POINTS = "perceptlab.experiments"
PARTS = ("settings", "wording", "observer")


def is_file(reference: str) -> bool:
    """Whether an `experiment` key names a Python file."""
    return reference.endswith(".py")


def find(reference: str, path: Path | None = None) -> type[Experiment]:
    """The class that a study file's `experiment` key means. A Python file is read from `path`, if given."""
    if is_file(reference):
        return _from_file(path or Path(reference))
    if reference in BUILT_IN:
        return _only_experiment(
            importlib.import_module("experiments." + reference.replace("-", "_")), reference
        )
    installed = importlib.metadata.entry_points(group=ENTRY_POINTS)
    if reference not in installed.names:
        raise StudyError(
            f"no experiment is called '{reference}'. {suggest(reference, [*BUILT_IN, *installed.names])}"
        )
    loaded = installed[reference].load()
    found = loaded if isinstance(loaded, type) else _only_experiment(loaded, reference)
    if not issubclass(found, Experiment):
        raise StudyError(f"the entry point '{reference}' is not a subclass of perceptlab.Experiment.")
    if not hasattr(found, "name"):
        found.name = reference
    return found


def sections(design: type[Experiment]) -> dict[str, Any]:
    """The models that a design annotates its `settings`, `wording` and `observer` with."""
    hints = typing.get_type_hints(design)
    return {part: hints[part] for part in PARTS}


def parse_sections(design: type[Experiment], tables: Mapping[str, Any], where: str = "") -> list[Any]:
    """A block's settings, wording and observer, validated."""
    return [parse(model, tables.get(part, {}), f"{where}.{part}") for part, model in sections(design).items()]


def _from_file(path: Path) -> type[Experiment]:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise StudyError(f"cannot read the experiment {path}: {error.strerror}.") from None
    digest = hashlib.sha256(source).hexdigest()[:16]
    name = f"perceptlab_own_{digest}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            # Not the spec's loader: it would leave a __pycache__ among the user's files.
            exec(compile(source, str(path), "exec"), module.__dict__)
        except Exception as error:
            del sys.modules[name]
            raise StudyError(blame(error, path) or f"{path.name}: {type(error).__name__}: {error}") from None
    found = _only_experiment(sys.modules[name], path.name)
    found.revision = digest
    if "name" not in vars(found):
        found.name = path.stem.replace("_", "-")
    return found


def blame(error: BaseException, path: Path | None = None) -> str | None:
    """The error in one line, with its place in the user's own experiment, if it passed through one."""
    place = None
    for frame, line in traceback.walk_tb(error.__traceback__):
        file = frame.f_code.co_filename
        if str(frame.f_globals.get("__name__")).startswith("perceptlab_own_") or file == str(path):
            place = f"{Path(file).name}, line {line}"
    return place and f"{place}: {type(error).__name__}: {error}"


def _only_experiment(module: Any, label: str) -> type[Experiment]:
    found = {
        value
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, Experiment) and value.__module__ == module.__name__
    }
    if len(found) != 1:
        raise StudyError(
            f"{label} must define one subclass of perceptlab.Experiment, and defines {len(found)}."
        )
    return found.pop()
