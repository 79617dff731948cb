"""Reading a Vega or Vega-Lite file: its parameters, the data files that it names, and its use of chance."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from analysis.decoding import decode
from analysis.errors import DataError
from stimuli.errors import StimulusError
from stimuli.vector.sources import Source, read

Spec = dict[str, Any]

MAX_SEQUENCE = 1_000_000

_TERM = r"""\s*('[^'\\]*'|"[^"\\]*"|[A-Za-z_$][\w$]*)\s*"""
_CHANCE = re.compile(r"\b(random|now|sample(Normal|LogNormal|Uniform))\s*\(|\bdatetime\(\s*\)")
_EXPRESSIONS = {"expr", "signal", "calculate", "filter", "test", "update", "init", "labelExpr"}


def parse(content: bytes) -> Spec:
    try:
        spec = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise StimulusError(f"it is not valid JSON ({error}).") from None
    if not isinstance(spec, dict):
        raise StimulusError("it is not a chart: the file must hold one object, between { and }.")
    return spec


def parts(spec: Spec) -> Iterator[Spec]:
    """Every object of a chart but the rows of its data, whose fields may be called anything."""
    waiting: list[tuple[str | None, Any]] = [(None, spec)]
    while waiting:
        under, node = waiting.pop()
        if isinstance(node, dict):
            yield node
            rows = {None: ("datasets", "usermeta"), "data": ("values",)}.get(under, ())
            waiting += [(key, value) for key, value in node.items() if key not in rows]
        elif isinstance(node, list):
            waiting += [(under, one) for one in node]


def _objects(value: Any) -> list[Spec]:
    return [one for one in (value if isinstance(value, list) else [value]) if isinstance(one, dict)]


def parameters(spec: Spec) -> dict[str, Spec]:
    """What a table can set, by name: Vega-Lite's `params`, or Vega's `signals`."""
    declared = [*_objects(spec.get("signals")), *(p for s in parts(spec) for p in _objects(s.get("params")))]
    return {one["name"]: one for one in declared if isinstance(one.get("name"), str)}


def set_parameters(spec: Spec, values: Mapping[str, Any]) -> None:
    declared = parameters(spec)
    for name, value in values.items():
        for formula in ("expr", "init", "update"):  # which would overrule the value
            declared[name].pop(formula, None)
        declared[name]["value"] = value


def data_files(spec: Spec, source: Source) -> list[tuple[Spec, Path]]:
    """Each data source that has a `url`, with the file in the folder that it names."""
    found = []
    for part in parts(spec):
        _limit_sequence(part.get("sequence") or (part if part.get("type") == "sequence" else None))
        for data in _objects(part.get("data")):
            if "url" in data:
                found.append((data, source.find(_address(data["url"], spec))))
    return found


def _limit_sequence(sequence: Any) -> None:
    """A slip in a sequence would exhaust the renderer's memory, which ends the whole process."""
    try:
        length = (sequence["stop"] - sequence["start"]) / sequence.get("step", 1)
    except (TypeError, KeyError, ArithmeticError):
        return
    if length > MAX_SEQUENCE:
        raise StimulusError(f"it has a sequence of {length:,.0f} numbers; the limit is {MAX_SEQUENCE:,}.")


def _address(url: Any, spec: Spec) -> str:
    """A `url` that is text, or that joins text and parameters with +."""
    if isinstance(url, str):
        return url
    formula = url.get("expr") or url.get("signal") if isinstance(url, dict) else None
    if isinstance(formula, str) and re.fullmatch(rf"{_TERM}(\+{_TERM})*", formula):
        plain = {
            n: p.get("value") for n, p in parameters(spec).items() if not {"expr", "init", "update"} & {*p}
        }
        terms = [term[1:-1] if term[0] in "'\"" else plain.get(term) for term in re.findall(_TERM, formula)]
        if all(isinstance(term, str | int | float) for term in terms):
            return "".join(map(str, terms))
    raise StimulusError(
        f"it works out a data url as it is drawn ({json.dumps(url)[:200]}), so the file cannot be checked. "
        """Give a file's name, or join text and parameters with +, as in {"expr": "'set-' + n + '.csv'"}."""
    )


def include_data(spec: Spec, source: Source) -> None:
    """Put each data file's text in place of its `url`."""
    for data, path in data_files(spec, source):
        try:
            text = decode(read(path))
        except DataError:
            raise StimulusError(f"its data file {path.name} is not in UTF-8. Save it as that.") from None
        suffix, header = path.suffix.lower()[1:], text.partition("\n")[0]
        given = data["format"] if isinstance(data.get("format"), dict) else {}
        data["format"] = {"type": suffix if suffix in ("csv", "tsv", "topojson") else "json", **given}
        if data["format"]["type"] == "csv" and ";" in header and "," not in header:
            raise StimulusError(
                f"its data file {path.name} has ; between its columns, which Vega would read as one. Save it "
                "with commas between columns, and points in decimals."
            )
        if data["format"]["type"] in ("csv", "tsv", "dsv"):
            text = text.rstrip("\r\n")  # Vega takes a blank line for a row
        del data["url"]
        data["values"] = text


def chance_in(spec: Spec) -> str | None:
    """What would make the chart differ from one drawing to the next, if anything."""
    for part in parts(spec):
        for key, value in part.items():
            if key in _EXPRESSIONS and isinstance(value, str) and (found := _CHANCE.search(value)):
                return f"{found[1] or 'datetime'}()"
            named = value if isinstance(value, list) else [value]
            if key in ("aggregate", "op", "ops", "extent") and any(v in ("ci", "ci0", "ci1") for v in named):
                return "a bootstrapped confidence interval"
        if any("sample" in step or step.get("type") == "sample" for step in _objects(part.get("transform"))):
            return "a random sample"
    return None


def has_pictures(spec: Spec) -> bool:
    """Whether it has an image mark, whose addresses can come from the data."""
    return any("image" in (part.get("mark"), part.get("type")) for part in parts(spec))
