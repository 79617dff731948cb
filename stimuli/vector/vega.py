"""Turning a Vega or Vega-Lite chart into SVG with vl-convert.

It runs in another process, since Vega reads dates in the time zone that its process started with. It is never
asked for pixels, since it would fetch images.
"""

import atexit
import json
import os
import re
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from stimuli.errors import StimulusError, Warn
from stimuli.locality import NOWHERE
from stimuli.vector import lettering, specs, svg
from stimuli.vector.sources import Source
from stimuli.vector.specs import Spec

_BASE = "https://vega.github.io/vega-datasets/"
"""What vl-convert puts before an image's relative address."""
_FONT_KEY = re.compile(r"(?:font|\w+Font)(Weight|Style|Variant)?")
_MARKUP = '[<>"&]'
_LOCAL_TIME = re.compile(r'"(time|timeunit|date)"|\b(timeFormat|datetime|toDate)\(')

_lock = threading.Lock()
_running: dict[int, subprocess.Popen[bytes]] = {}
"""By the id of the process that started it, since a fork must not share its pipes."""


def prepare(spec: Spec, lite: bool, source: Source, warn: Warn) -> svg.Prepared:
    """Lay the chart out. `spec` is changed in place."""
    svg.renderer("vl_convert")
    specs.include_data(spec, source)
    if lite:
        # A chart may rely on the defaults of the version that it was made in.
        major = re.search(r"vega-lite/v(\d+)", str(spec.get("$schema")))
        older = [v for v in convert("get_vegalite_versions") if major and v.startswith(f"{major[1]}.")]
        spec = convert("vegalite_to_vega", json.dumps(spec), vl_version=older[-1] if older else None)
    settle_fonts(spec, warn)
    written = json.dumps(spec)
    text = convert("vega_to_svg", written, allowed_base_urls=[])
    if _LOCAL_TIME.search(written) and not _in_utc():
        warn(
            "shows dates in this computer's time zone, since Vega cannot be set to UTC here. See that they "
            "are right, or upload the study to a server that runs Linux."
        )
    if not re.search(r'<g class="mark-(?!group)\w+ role-mark[^>]*[^/]>', text):
        warn("draws no marks. See that its fields are spelled as in its data, and that no filter drops them.")
    return svg.prepare(text, source, warn, _BASE)


@cache
def _in_utc() -> bool:
    """Whether Vega obeys the variable TZ, which it may not on Windows."""
    offsets = "[timezoneoffset(datetime(2000, 0)), timezoneoffset(datetime(2000, 6))]"
    return ">0 0<" in convert("vega_to_svg", {"title": {"text": {"signal": f"join({offsets}, ' ')"}}})


def settle_fonts(spec: Spec, warn: Warn) -> None:
    """Have text measured in the font that it will be drawn in, or the layout would not fit it.

    vl-convert measures by pasting these properties into an SVG of its own, where markup could load a file.
    """
    for part in specs.parts(spec):
        # The transform of a Vega mark, unlike that of a data set, writes to the mark's own properties.
        if part.get("type") == "text":
            outputs = [step.get("as") for step in specs.parts({"transform": part.get("transform")})]
            if re.search(r'"font(Weight|Style|Variant)?"', json.dumps(outputs)):
                raise StimulusError("a text mark's transform sets its font. Set that under encode.")
        for key, value in part.items():
            if found := _FONT_KEY.fullmatch(key):
                part[key] = _settled(key, value, not found[1], warn)


def _settled(key: str, value: Any, family: bool, warn: Warn) -> Any:
    if isinstance(value, list):
        return [_settled(key, one, family, warn) for one in value]
    if isinstance(value, str) and family:
        return lettering.choose(value, warn)
    if isinstance(value, str) and re.search(_MARKUP, value):
        raise StimulusError(f"its {key} is '{value[:80]}', which is not a font's weight or style.")
    if not isinstance(value, dict) or not {"value", "signal", "field", "scale"} & {*value}:
        return value
    if not {"signal", "field", "scale"} & {*value}:
        return {**value, "value": _settled(key, value["value"], family, warn)}
    formula = value.get("signal") or json.dumps(value.get("value"))
    if isinstance(field := value.get("field"), str):
        formula = "datum" + "".join(f"[{json.dumps(step)}]" for step in field.split("."))
    elif field is not None or not isinstance(value.get("scale", ""), str):
        raise StimulusError(f"its {key} must be a value, a signal or the name of a field.")
    if "scale" in value:
        formula = f"scale({json.dumps(value['scale'])}, {formula})"
    test = {"test": value["test"]} if "test" in value else {}
    if not family:
        return {**test, "signal": f"test(/^[a-z0-9-]+$/i, ({formula}) || '') ? ({formula}) : 'normal'"}
    plain = f"replace('' + (({formula}) || 'sans-serif'), /{_MARKUP}/g, '')"
    return {**test, "signal": f"{plain} + ', {lettering.SANS}'"}


def convert(function: str, *arguments: Any, **options: Any) -> Any:
    """Call a function of vl-convert."""
    request = json.dumps([function, arguments, options]).encode()
    with _lock:
        try:
            result, fault = json.loads(_ask(request))
        except (OSError, ValueError):
            _stop()
            result, fault = None, "it ended without an answer, and may have run out of memory"
        except BaseException:
            _stop()  # or the next chart would get this one's answer
            raise
    if fault:
        raise StimulusError(
            f"Vega cannot draw it ({fault[:300]}). The Vega editor can show where the fault is."
        )
    return result


def _ask(request: bytes) -> bytes:
    child = _running.get(os.getpid())
    if child is None or child.poll() is not None:
        _stop()
        script = Path(__file__).with_name("converter.py")
        child = _running[os.getpid()] = subprocess.Popen(
            [sys.executable, "-P", script, lettering.OURS, lettering.MATPLOTLIBS],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **NOWHERE, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
    assert child.stdin and child.stdout
    child.stdin.write(request + b"\n")
    child.stdin.flush()
    return child.stdout.readline()


@atexit.register
def _stop() -> None:
    if child := _running.pop(os.getpid(), None):
        child.kill()
        with suppress(OSError), child:
            pass
