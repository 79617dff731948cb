"""The base of every table in a study file, and its errors in a researcher's terms."""

import difflib
import typing
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from experiments.errors import StudyError


class Section(BaseModel):
    """A table of settings. The docstring under a field is its description; unknown keys are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False, defer_build=True
    )


SectionT = TypeVar("SectionT", bound=Section)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else all of them."""
    names = list(known)
    spelt = {one.lower(): one for one in names}
    near = difflib.get_close_matches(name.lower(), spelt, n=1)
    if near:
        return f"Did you mean '{spelt[near[0]]}'?"
    return f"Choose from: {', '.join(names)}." if names else "Remove it."


def parse(model: type[SectionT], values: Mapping[str, Any], where: str = "") -> SectionT:
    """Validate `values`, the table at the key `where`, or raise StudyError with a line for each mistake."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        lines = [_explain(model, problem, where) for problem in error.errors()]
        raise StudyError("\n".join(dict.fromkeys(lines))) from None


def _explain(model: type[BaseModel], problem: Mapping[str, Any], where: str) -> str:
    key = where
    for part in problem["loc"]:
        key += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
    key = key.lstrip(".")
    if problem["type"] == "extra_forbidden":
        *parents, name = problem["loc"]
        return f"{key}: unknown key. {suggest(str(name), _keys_at(model, parents))}"
    if problem["type"] == "missing":
        return f"{key}: this key is required. Add it."
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    message = message.replace("valid tuple", "list").replace("Tuple should", "should")
    if problem["type"] != "value_error" and not isinstance(problem["input"], dict | list):
        message += f", not {repr(problem['input'])[:60]}"
    return f"{key}: {message}" if key else message


def _keys_at(model: type[BaseModel], path: Iterable[str | int]) -> list[str]:
    for part in path:
        field = model.model_fields.get(part) if isinstance(part, str) else None
        if field is not None:
            model = _model_in(field.annotation) or model
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)
