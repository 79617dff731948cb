"""Finding an experiment by name: built in, installed through an entry point, or in the user's own file."""

import hashlib
import importlib
import importlib.metadata
import importlib.util
import inspect
import os
import re
import sys
import threading
import traceback
import types
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from experiments.core.errors import StudyError
from experiments.core.interface import BlockWording, Column, Experiment
from experiments.core.section import Section, parse, suggest, with_former_values

BUILT_IN = {
    "sine-adjustment": "sine_adjustment",
    "lie-factor": "lie_factor",
    "gestalt-lineup": "gestalt_lineup.experiment",
    "gridlines": "gridlines",
    "correlation-jnd": "correlation.jnd",
    "correlation-bisection": "correlation.bisection",
    "common-angle": "common_angle.experiment",
    "visual-aptitude": "visual_aptitude.experiment",
    "hops": "hops",
    "proportions": "proportions",
    "regression-by-eye": "regression_by_eye",
    "you-draw-it": "you_draw_it",
    "lineup": "lineup.experiment",
    "images": "images",
    "form": "form.questionnaire",
    "text": "text",
    "demographics": "form.demographics",
    "colour-vision": "colour_vision",
}
"""Each built-in name, and its module under `experiments.designs`. A study stores the name alone."""
ASIDES = ("form", "text", "demographics", "colour-vision")
"""The built-in blocks that accompany an experiment, and are not one themselves."""
ENTRY_POINTS = "perceptlab.experiments"
PARTS = ("settings", "wording", "observer")

_own_files: dict[str, str] = {}
"""Maps the path of each researcher's experiment that has been loaded to its name in messages."""
_loading = threading.RLock()


def is_file(reference: str) -> bool:
    """Whether an `experiment` key names a Python file."""
    return reference.endswith(".py")


def find(reference: str, path: Path | None = None) -> type[Experiment]:
    """Return the class that an `experiment` key names. A Python file is read from `path`, if given."""
    if is_file(reference):
        return _from_file(path or Path(reference), Path(reference).name)
    if reference in BUILT_IN:
        return _only_experiment(
            importlib.import_module(f"experiments.designs.{BUILT_IN[reference]}"), reference
        )
    entries = importlib.metadata.entry_points(group=ENTRY_POINTS)
    if reference not in entries.names:
        raise StudyError(
            f"no experiment is called '{reference}'. {suggest(reference, [*BUILT_IN, *installed()])}"
        )
    return _from_entry_point(entries[reference])


def installed() -> list[str]:
    """The names of the experiments that other packages provide."""
    return sorted(importlib.metadata.entry_points(group=ENTRY_POINTS).names - BUILT_IN.keys())


def analysis_of(design: type[Experiment]) -> Callable[[Any], None]:
    """Return the function that fills in a design's report.

    It is the design's own `analyze`, if it has one. For a built-in design it is otherwise `analyze` in the
    module of the same name in `analysis.designs`, where a folder has `report` in place of `experiment`. That
    module is imported only here, because it loads pandas.
    """
    path = design.__module__.removeprefix("experiments.designs.")
    inherited = inspect.getattr_static(design, "analyze") is vars(Experiment)["analyze"]
    if path == design.__module__ or not (inherited and design.has_trials):
        return design.analyze
    name, _, part = path.removesuffix(".experiment").partition(".")
    module = importlib.import_module(f"analysis.designs.{name}")
    if hasattr(module, "__path__"):
        module = importlib.import_module(f"{module.__name__}.{part or 'report'}")
    return module.analyze


def summary(design: type[Experiment]) -> str:
    """Return the first paragraph of a design's docstring, or else its title, as one line."""
    return " ".join(inspect.cleandoc(design.__doc__ or design.title).partition("\n\n")[0].split())


def sections(design: type[Experiment]) -> dict[str, Any]:
    """The models that a design annotates its `settings`, `wording` and `observer` with."""
    hints = typing.get_type_hints(design)
    return {part: hints[part] for part in PARTS}


def stored_sections(kind: type[Experiment], block: Mapping[str, Any]) -> dict[str, Any]:
    """Return a stored block's tables in this release's keys."""
    return {part: with_former_values(model, block.get(part, {})) for part, model in sections(kind).items()}


def parse_sections(design: type[Experiment], tables: Mapping[str, Any], where: str = "") -> list[Any]:
    """A block's settings, wording and observer, validated."""
    return [parse(model, tables.get(part, {}), f"{where}.{part}") for part, model in sections(design).items()]


def _from_entry_point(entry: importlib.metadata.EntryPoint) -> type[Experiment]:
    try:
        spec = importlib.util.find_spec(entry.module)
        if spec and spec.origin:
            _own_files[spec.origin] = Path(spec.origin).name
        loaded = entry.load()
    except Exception as error:
        cause = blame(error) or f"{type(error).__name__}: {error}"
        raise StudyError(f"the installed experiment '{entry.name}' cannot be loaded: {cause}") from None
    found = _only_experiment(loaded, entry.name) if inspect.ismodule(loaded) else loaded
    if not (isinstance(found, type) and issubclass(found, Experiment)):
        raise StudyError(f"the entry point '{entry.name}' is not a subclass of perceptlab.Experiment.")
    if "name" not in vars(found):
        found.name = entry.name
    return _checked(found, entry.name)


def _from_file(path: Path, label: str) -> type[Experiment]:
    """Run a researcher's file. `label` is its name in the study file, and `path` may be a frozen copy."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise StudyError(f"cannot read the experiment {path}: {error.strerror}.") from None
    digest = hashlib.sha256(source).hexdigest()[:16]
    name = f"perceptlab_own_{digest}_{hashlib.sha256(os.fsencode(label)).hexdigest()[:8]}"
    _own_files[str(path)] = label
    # A server's threads may arrive together, and none may see the module half run.
    with _loading:
        if name not in sys.modules:
            module = sys.modules[name] = types.ModuleType(name)
            module.__file__ = str(path)
            try:
                # Not importlib's loader: it would leave a __pycache__ among the user's files.
                exec(compile(source, str(path), "exec"), module.__dict__)
            except (Exception, SystemExit) as error:
                del sys.modules[name]
                raise StudyError(blame(error) or f"{label}: {error}. Save it as UTF-8 text.") from None
    found = _only_experiment(sys.modules[name], label)
    found.revision = digest
    if "name" not in vars(found):
        found.name = label.removesuffix(".py").replace("_", "-")
    return _checked(found, label)


def _checked(design: type[Experiment], label: str) -> type[Experiment]:
    """Return the researcher's class, after refusing mistakes in it that would fail obscurely later."""

    def refuse(mistake: str) -> typing.NoReturn:
        try:
            line = f", line {inspect.getsourcelines(design)[1]}"
        except (OSError, TypeError):
            line = ""
        raise StudyError(f"{label}{line}: {design.__name__}{mistake}.")

    try:
        models = sections(design)
    except NameError as error:
        refuse(f" has an annotation that cannot be resolved: {error}")
    for part, base in zip(PARTS, (Section, BlockWording, Section), strict=True):
        if hasattr(design, part) or not (isinstance(models[part], type) and issubclass(models[part], base)):
            refuse(
                f" must declare `{part}: YourClass`, with a colon, where YourClass is a subclass of "
                f"perceptlab.{base.__name__}"
            )
    if not isinstance(design.columns, list | tuple) or not all(isinstance(c, Column) for c in design.columns):
        refuse(".columns must be a list of perceptlab.Column")
    kinds = typing.get_args(typing.get_type_hints(Column)["type"])
    for column in design.columns:
        if column.type not in kinds:
            refuse(f".columns: '{column.type}' is not a type. Choose from: {', '.join(kinds)}")
    for method in ("draw", "analyze", "inputs"):
        if inspect.isfunction(inspect.getattr_static(design, method)):
            refuse(f".{method} needs @classmethod above it, and takes cls in place of self")
    return design


def blame(error: BaseException) -> str | None:
    """Return the error and its line in the researcher's own file, or None if it did not pass through one."""
    # An error from a worker process brings its traceback along as the text of its cause.
    remote = re.findall(r'File "(.+)", line (\d+)', str(error.__cause__ or ""))
    places = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    message = str(error)
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        places.append((error.filename, error.lineno))
        message = error.msg
    elif isinstance(error, ValidationError):
        message = "; ".join(": ".join([*map(str, one["loc"]), one["msg"]]) for one in error.errors())
    for file, line in reversed(places + remote):
        if file in _own_files:
            return f"{_own_files[file]}, line {line}: {type(error).__name__}: {message}"
    return None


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
