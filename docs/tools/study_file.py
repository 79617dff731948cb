"""The study-file reference, from the models that check a study file."""

import json
import re
import types
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from analysis.plurals import listed
from docs.tools.markup import anchor, bounds, code, line, table
from experiments.core.conditions import Condition
from experiments.core.questions import Question
from experiments.core.section import Section
from experiments.core.simulation.effects import Effects
from experiments.designs.form.questionnaire import FormQuestion
from experiments.study import registry
from experiments.study.studyfile import StudyFile
from experiments.study.template import description, toml_value
from server import recruiters

_LONGEST_DEFAULT = 70
_PLAIN = {
    Any: "value",
    bool: "true or false",
    int: "whole number",
    float: "number",
    Decimal: "number",
    str: "text",
}
_BOUNDS = ("ge", "gt", "le", "lt")
_SHARED: dict[type[Section], str] = {
    FormQuestion: "A question in a form block",
    Question: "A question in a trial",
    Condition: "A condition for show_if",
}
"""The tables that several others hold, each with its heading."""
_GUIDES = {"lineup": "lineups", "images": "images"} | dict.fromkeys(registry.ASIDES, "forms")


def paragraphs() -> Iterator[str]:
    yield "# Study-file keys"
    yield (
        "This page lists every key that a study file can have. [The study file](../design/study-file.md) "
        "explains how to write one, with examples. You can leave out any key that is not marked as required. "
        "Where a default is too long to show here, `perceptlab new` writes it into the file in full."
    )
    yield "## The study"
    yield from _tables("The top of the file", "", StudyFile, dict(_SHARED))
    yield "## Recruiters"
    yield "In the table `[recruiter]`, the key `name` chooses the recruiter, and with it the other keys."
    for name in recruiters.NAMES:
        yield from _tables(f"Recruiter {name}", "recruiter", recruiters.find(name), dict(_SHARED))
    yield "## Experiments"
    yield (
        "A block's `experiment` decides the keys of its three tables. `[blocks.settings]` holds the design, "
        "`[blocks.wording]` holds what participants read, and `[blocks.observer]` says how simulated "
        "participants answer."
    )
    designs = {name: registry.find(name) for name in registry.BUILT_IN}
    rows = ((f"[`{name}`](#{name})", line(registry.summary(one))) for name, one in designs.items())
    yield table(("Experiment", "What participants do"), rows)
    for name, design in designs.items():
        guide = f"design/{_GUIDES[name]}" if name in _GUIDES else f"studies/{name}"
        yield from (f"## {name}", f"{line(registry.summary(design))} [Its guide](../{guide}.md) says more.")
        known = dict(_SHARED)
        for part, model in registry.sections(design).items():
            yield from _tables(f"{name} {part}", f"blocks.{part}", model, known)
    yield "## Questions and conditions"
    for model, heading in _SHARED.items():
        yield from _tables(heading, None, model, dict(_SHARED))


def _tables(heading: str, path: str | None, model: type[Section], known: dict[Any, str]) -> Iterator[str]:
    """A table of `model`'s keys, and then one for each table inside it that `known` has no heading for."""
    if not model.model_fields:
        return
    rows, inner = [], []
    for name, field in sorted(model.model_fields.items(), key=lambda pair: not pair[1].is_required()):
        key = field.alias or name
        for one in _sections_in(field.annotation):
            if one not in known:
                known[one] = f"{heading}: {key}" if path else f"The table {key}"
                named = ".NAME" * (one is Effects)
                inner.append((one, f"{path}.{key}{named}".lstrip("."), get_origin(field.annotation) is tuple))
        takes = _kind(field.annotation, field.metadata, known)
        default = "the file's name" if (model, name) == (StudyFile, "name") else _default(field)
        rows.append((code(key), line(description(model, name)), takes, default))
    yield f"### {heading}"
    if path:
        yield f"These keys go under `[{path}]`."
    elif path == "":
        yield "These keys go above the file's first `[table]`, unless they are tables themselves."
    yield table(("Key", "Meaning", "Takes", "Default"), rows)
    for one, within, repeated in inner:
        yield from _tables(known[one], f"[{within}]" if repeated else within, one, known)


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and not get_origin(annotation) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _kind(annotation: Any, marks: Iterable[Any], known: Mapping[Any, str]) -> str:
    """What a key takes, in words, with its limits."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        inner = (mark for one in arguments[1:] for mark in getattr(one, "metadata", [one]))
        return _kind(arguments[0], [*marks, *inner], known)
    if origin is Literal:
        return listed([code(toml_value(one)) for one in arguments], "or")
    if origin in (Union, types.UnionType):
        kinds = (_kind(one, marks, known) for one in arguments if one is not types.NoneType)
        return ", or ".join(dict.fromkeys(kinds))
    if origin in (tuple, list, Sequence):
        count = "" if origin is not tuple or arguments[-1] is ... else f"{len(arguments)} "
        items = " and ".join(dict.fromkeys(_kind(one, (), known) for one in arguments if one is not ...))
        plural = re.sub(r"^(\[?table|(whole )?number|text|list|value)", r"\1s", items)
        return f"list{_length(marks, 'entries')} of {count}{plural}"
    if origin in (dict, Mapping):
        return "table" if arguments[1] is Any else f"table, each value: {_kind(arguments[1], (), known)}"
    if annotation in known:
        return f"[table](#{anchor(known[annotation])})"
    within = bounds({name: getattr(mark, name) for mark in marks for name in _BOUNDS if hasattr(mark, name)})
    return _PLAIN[annotation] + (f" ({within})" if within else _length(marks, "characters"))


def _length(marks: Iterable[Any], unit: str) -> str:
    return "".join(f" (at most {one.max_length:,} {unit})" for one in marks if hasattr(one, "max_length"))


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, Section):
        return ""
    if isinstance(value, Decimal):
        return code(str(value))
    plain = to_jsonable_python(value)
    text = json.dumps(plain, ensure_ascii=False) if isinstance(plain, str) else toml_value(plain)
    return code(text) if len(text) <= _LONGEST_DEFAULT and "\n" not in text else "(long)"
