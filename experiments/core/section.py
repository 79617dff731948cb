"""The base class of every table in a study file, and the wording of its validation errors."""

import re
import typing
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from analysis.reading.spelling import nearest
from experiments.core.errors import StudyError


class Section(BaseModel):
    """The base class of a design's `settings`, `wording` and `observer` tables.

    It is a frozen pydantic model that refuses unknown keys. The docstring under a field is its description.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False, defer_build=True
    )


class TableOptions(Section):
    """Inherit from it, and read with `read_cells(path, **settings.reading)`."""

    encoding: str | None = Field(None, max_length=40)
    """The table's encoding, such as "cp1252". Needed only if an error asks for it."""
    decimal: Literal[".", ","] | None = None
    """The table's decimal mark. Needed only if an error asks for it."""
    sheet: str | None = Field(None, max_length=100)
    """The sheet to read, if the table is a workbook with several."""

    @property
    def reading(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("encoding", "decimal", "sheet")}


def _refuse_repeats(values: Sequence[object]) -> Sequence[object]:
    for place, value in enumerate(values):
        if value in values[:place]:
            written = list(value) if isinstance(value, tuple) else value
            raise ValueError(f"{written!r} is listed twice. List each value once")
    return values


_Value = TypeVar("_Value")
Distinct = Annotated[tuple[_Value, ...], AfterValidator(_refuse_repeats)]
"""The type of a setting that lists values, none of which may be repeated: `charts: Distinct[str]`."""

_OF_THE_BLOCK = ("time_limit_ms", "time_limit_minutes", "countdown", "fixed_pace")
RETIRED = {
    "markdown": "prompts and feedback are always Markdown, so write \\* for an asterisk",
    "timing_columns": "frame_ms and time_limit_ms always take effect, so rename a column that is not a time",
    "colour_management": "a picture's colours are always shown as a browser would show them",
    "contrast_proxies": "slopes are always chosen so that the two proxies often disagree",
    "keep_text": "a table's ids and labels always stay as they are written",
}
"""The keys that study files no longer have, each with what happens now. Stored versions may hold them."""
SectionT = TypeVar("SectionT", bound=Section)


@dataclass(frozen=True)
class Formerly:
    """Marks a key whose default differs from what studies did before the key existed.

    With `trails: Annotated[bool, Formerly(False)] = True`, a version that was stored without the key goes on
    with False.
    """

    value: Any


def with_former_values(model: type[BaseModel], stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return a stored table without its retired keys, and with the `Formerly` value of each later key."""
    values = {key: value for key, value in stored.items() if key not in RETIRED or key in model.model_fields}
    for name, field in model.model_fields.items():
        key, inner = field.alias or name, _model_in(field.annotation)
        if key not in values:
            values.update((key, mark.value) for mark in field.metadata if isinstance(mark, Formerly))
        elif inner and isinstance(values[key], Mapping):
            values[key] = with_former_values(inner, values[key])
        elif inner and isinstance(values[key], list):
            values[key] = [with_former_values(inner, v) if isinstance(v, Mapping) else v for v in values[key]]
    return values


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else all of them."""
    names = list(known)
    if near := nearest(name, names):
        return f"Did you mean '{near}'?"
    return f"Choose from: {', '.join(names)}." if names else "Remove it."


def parse(model: type[SectionT], values: Mapping[str, Any], where: str = "") -> SectionT:
    """Validate `values`, the table at the key `where`, or raise StudyError with a line for each mistake."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        lines = [_explain(model, problem, where) for problem in error.errors() if not _follows(problem)]
        raise StudyError("\n".join(dict.fromkeys(lines))) from None


def _follows(problem: Mapping[str, Any]) -> bool:
    """Whether a list is too short only because its items were refused, each with a line of its own."""
    listed = problem["type"] == "too_short" and isinstance(problem["input"], list | tuple)
    return listed and problem["ctx"]["actual_length"] < problem["ctx"]["min_length"] <= len(problem["input"])


def _explain(model: type[BaseModel], problem: Mapping[str, Any], where: str) -> str:
    key = where
    for part in problem["loc"]:
        key += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
    key = key.lstrip(".")
    if problem["type"] == "extra_forbidden":
        *parents, name = problem["loc"]
        known = _keys_at(model, parents)
        if name in RETIRED:
            return (
                f"{key}: this key has been retired. Delete it: a study that is already built keeps its "
                f"version, pictures and trials. In a new version, {RETIRED[name]}."
            )
        if name in _OF_THE_BLOCK and where.endswith(".settings") and not parents:
            return f"{key}: this is a key of the block. Move it above the line [blocks.settings]."
        if "settings" in known and not nearest(str(name), known):
            return f"{key}: unknown key. If it is a setting, put it under a line [blocks.settings]."
        return f"{key}: unknown key. {suggest(str(name), known)}"
    if problem["type"] == "missing":
        return f"{key}: this key is required. Add it."
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    message = message.replace("valid tuple", "list").replace("Tuple should", "should")
    if problem["type"] in ("tuple_type", "list_type") and isinstance(problem["input"], dict):
        header = re.sub(r"\[\d+\]", "", key)
        message += f". Write its heading with double brackets: [[{header}]]"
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
