"""Calling the members that `Experiment` gained after its first release.

A class written before then may use any of these names for something of its own. So a member counts only if it
is a method with the parameters of the one that it overrides, and returns that kind of thing. Call every
method that is added to `Experiment` through here.
"""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from experiments.core.interface import Experiment, Person, Row
from experiments.core.own_page import OwnPage
from experiments.core.trial import Trial

METHODS = (
    "cell_levels",
    "check_warnings",
    "fetched_ahead",
    "missed",
    "own_pages",
    "sheet_rows",
    "size_groups",
)


def _parameters(method: Callable[..., Any]) -> list[str]:
    return [name.lstrip("_") for name in inspect.signature(method).parameters]


def _own_method(experiment: Experiment, name: str) -> Callable[..., Any] | None:
    # Statically, since reading a property runs it.
    found = inspect.getattr_static(type(experiment), name)
    if found is vars(Experiment)[name] or not hasattr(found, "__get__"):
        return None
    is_method = callable(found) or isinstance(found, classmethod)
    return found.__get__(experiment, type(experiment)) if is_method else None


def overrides(experiment: Experiment, name: str) -> bool:
    method = _own_method(experiment, name)
    return method is not None and _parameters(method) == _parameters(getattr(Experiment, name))[1:]


def _call(experiment: Experiment, name: str, kind: type, *arguments: Any) -> Any:
    if overrides(experiment, name) and (method := _own_method(experiment, name)):
        result = method(*arguments)
        if isinstance(result, kind):
            return result
    return getattr(Experiment, name)(experiment, *arguments)


def has_trials(experiment: Experiment) -> bool:
    return inspect.getattr_static(type(experiment), "has_trials") is not False


def finishers_only(design: type[Experiment]) -> bool:
    return inspect.getattr_static(design, "finishers_only") is True


def tell_factors(experiment: Experiment, factors: Sequence[str]) -> None:
    if inspect.getattr_static(experiment, "study_factors") is Experiment.study_factors:
        experiment.study_factors = factors


def cell_levels(experiment: Experiment, factor: str) -> Sequence[str] | None:
    return _call(experiment, "cell_levels", Iterable, factor)


def check_warnings(experiment: Experiment) -> Iterator[str]:
    """The design's own warnings, and one for each method that may have been meant to override ours."""
    yield from map(str, _call(experiment, "check_warnings", Iterable))
    for name in METHODS:
        if _own_method(experiment, name) and not overrides(experiment, name):
            wanted = ", ".join(_parameters(getattr(Experiment, name)))
            yield (
                f"perceptlab does not call {type(experiment).__name__}.{name}, whose parameters are not "
                f"({wanted}). If the method is only for your own use, nothing is wrong."
            )


def fetched_ahead(experiment: Experiment, person: Person | None) -> Iterable[str]:
    return _call(experiment, "fetched_ahead", Iterable, person)


def missed(experiment: Experiment, trial: Trial) -> Row | None:
    return _call(experiment, "missed", Mapping, trial)


def own_pages(experiment: Experiment) -> Mapping[str, OwnPage]:
    pages = _call(experiment, "own_pages", Mapping)
    return pages if any(isinstance(page, OwnPage) for page in pages.values()) else {}


def sheet_rows(experiment: Experiment) -> Iterable[tuple[Sequence[str], Mapping[str, Any]]]:
    return _call(experiment, "sheet_rows", Iterable)


def size_groups(experiment: Experiment) -> Iterable[Iterable[str]]:
    return _call(experiment, "size_groups", Iterable)
