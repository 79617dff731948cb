"""Writing a commented study file from the settings' own descriptions."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import tomlkit

from experiments.core.interface import Experiment
from experiments.core.plain import plain
from experiments.core.section import Section
from experiments.study import registry
from experiments.study.studyfile import Privacy, Procedure, Recruitment, Screen

_WIDTH = 100
_PLAN = """
# An analysis plan puts your own question first in the report. To use one, remove the # from the
# lines below, and name a column that the study records. The first outcome is the primary one.
# [[analysis.outcomes]]
# name = "time"
# column = "rt_ms"
"""


def study_file(
    reference: str, design: type[Experiment], settings: Mapping[str, Any], recruiter: Section, seed: int
) -> str:
    """Return the text of a runnable study file for one experiment and its `followed_by` blocks."""
    values = {"seed": seed, "blocks": [{"experiment": reference}]}
    top = Procedure.model_validate(values)
    lines = [
        f"# A perceptlab study: {design.title or design.name}",
        "# After editing, run: perceptlab check FILE",
    ]
    lines += _keys(top, only=("title", "language", "seed", "consent", "debrief"))
    for heading, section in (
        ("recruitment", Recruitment.model_validate({})),
        ("recruiter", recruiter),
        ("screen", Screen.model_validate({})),
        ("privacy", Privacy()),
    ):
        lines += ["", f"[{heading}]", *_keys(section)]
    lines += ["", "[wording]", "# Buttons and notices. Remove the # from a line to change it."]
    lines += [f"# {key} = {tomlkit.string(value).as_string()}" for key, value in top.wording]
    sections = registry.parse_sections(design, {"settings": settings})
    lines += ["", "[[blocks]]", f"experiment = {toml_value(reference)}"]
    for part, section in zip(registry.PARTS, sections, strict=True):
        remark = ["# The true parameters of simulated participants."] if part == "observer" else []
        lines += ["", f"[blocks.{part}]", *remark, *_keys(section)]
    if design.followed_by:
        lines += ["", tomlkit.dumps({"blocks": plain(design.followed_by)})]
    return "\n".join(lines).rstrip() + "\n" + _PLAN


def _keys(section: Section, only: Sequence[str] | None = None) -> Iterator[str]:
    values = section.model_dump(mode="json")
    brief = section.model_dump(mode="json", exclude_defaults=True)
    for name, field in type(section).model_fields.items():
        if only is not None and name not in only:
            continue
        if only is not None:
            yield ""
        yield from textwrap.wrap(
            description(type(section), name), _WIDTH, initial_indent="# ", subsequent_indent="# "
        )
        # A list of tables is written without the defaults inside it.
        value = brief.get(name, values[name]) if isinstance(values[name], list) else values[name]
        key = field.alias or name
        yield f"# {key} =" if value is None else f"{key} = {toml_value(value)}"


def description(model: type[Section], name: str) -> str:
    """A field's description, from the nearest class that gives one."""
    fields = (getattr(base, "model_fields", {}).get(name) for base in model.__mro__[:-2])
    return " ".join(next((field.description for field in fields if field and field.description), "").split())


def toml_value(value: Any) -> str:
    if isinstance(value, str) and "\n" in value and not re.search(r'"""|\\|[\x00-\x09\x0b-\x1f]|"$', value):
        return f'"""\n{value}"""'
    if isinstance(value, dict):
        pairs = (
            f"{tomlkit.key(key).as_string()} = {toml_value(one)}"
            for key, one in value.items()
            if one is not None
        )
        return "{ " + ", ".join(pairs) + " }"
    if not isinstance(value, list):
        return str(tomlkit.item(value).as_string())
    items = [toml_value(one) for one in value]
    if len(line := ", ".join(items)) < _WIDTH - 20:
        return f"[{line}]"
    numbers = all(isinstance(one, int | float) for one in value)
    rows = textwrap.wrap(line + ",", _WIDTH - 4) if numbers else [f"{item}," for item in items]
    return "[\n" + "".join(f"    {row}\n" for row in rows) + "]"
