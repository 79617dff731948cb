"""Checks that a researcher's class overrides the members of `Experiment` in a way that we can use."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

from experiments.core.errors import StudyError
from experiments.core.interface import Experiment, OwnPage

_RETURNS: dict[str, tuple[Any, str]] = {
    "cell_levels": (Iterable | None, "a list of levels, or None"),
    "check_warnings": (Iterable, "a list of sentences"),
    "fetched_ahead": (Iterable, "a list of stimulus ids"),
    "missed": (Mapping | None, "a dict, or None"),
    "own_pages": (Mapping, "a dict of OwnPage"),
    "sheet_rows": (Iterable, "a list of rows"),
    "size_groups": (Iterable, "a list of groups of stimulus ids"),
}
_RENAME = "If it is for your own use, rename it."


def check_members(experiment: Experiment) -> None:
    """Refuse a member that has the name of one of `Experiment`'s and cannot take its place."""
    for name in vars(Experiment):
        if not name.startswith("_"):
            _check_member(experiment, name)
    for name in ("check_warnings", "sheet_rows", "size_groups"):
        if getattr(type(experiment), name) is not getattr(Experiment, name):  # ours may generate the stimuli
            checked_call(experiment, name)
    checked_call(experiment, "fetched_ahead", None)
    if not all(isinstance(page, OwnPage) for page in checked_call(experiment, "own_pages").values()):
        raise StudyError(f"{type(experiment).__name__}.own_pages must return a dict of OwnPage. {_RENAME}")


def checked_call(experiment: Experiment, name: str, *arguments: Any) -> Any:
    """Call an optional method, and refuse a result of the wrong type with an error that names the method."""
    _check_member(experiment, name)
    result, (kind, wanted) = getattr(experiment, name)(*arguments), _RETURNS[name]
    if isinstance(result, str) or not isinstance(result, kind):
        raise StudyError(
            f"{type(experiment).__name__}.{name} must return {wanted}, not {result!r:.60}. {_RENAME}"
        )
    return result


def _check_member(experiment: Experiment, name: str) -> None:
    # The member is looked up statically, because reading a property would run it.
    ours, theirs = vars(Experiment)[name], inspect.getattr_static(experiment, name)
    if name == "study_factors":
        fits, wanted = inspect.getattr_static(type(experiment), name) is ours, "left for perceptlab to set"
    elif theirs is ours:
        return
    elif isinstance(ours, bool):
        fits, wanted = isinstance(theirs, bool), "True or False"
    elif inspect.isfunction(ours) or isinstance(ours, classmethod):
        parameters = list(inspect.signature(ours if inspect.isfunction(ours) else ours.__func__).parameters)
        fits = not isinstance(theirs, property) and _takes(getattr(experiment, name), parameters[1:])
        wanted = f"a method that can be called as {name}({', '.join(parameters)})"
    else:
        fits, wanted = not inspect.isfunction(theirs), "a value, and not a method"
    if not fits:
        raise StudyError(
            f"{type(experiment).__name__}.{name} clashes with Experiment.{name}, which must be {wanted}. "
            + _RENAME
        )


def _takes(method: Any, arguments: list[str]) -> bool:
    try:
        inspect.signature(method).bind(*arguments)
    except TypeError:
        return False
    return True
