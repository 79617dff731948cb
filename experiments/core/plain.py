"""Converting a design's values, which are often numpy numbers and arrays, to JSON."""

import dataclasses
import json
import math
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from pydantic import BaseModel

_SIMPLE = frozenset((type(None), str, int, bool))


def plain(value: Any) -> Any:
    """`value` as JSON's own types. A number that is not finite becomes None."""
    if type(value) in _SIMPLE:
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, (list, tuple, range)):
        return [one if type(one) in _SIMPLE else plain(one) for one in value]
    if isinstance(value, (dict, Mapping)):  # a dict is told at once, and a Mapping slowly
        return {str(key): one if type(one) in _SIMPLE else plain(one) for key, one in value.items()}
    if dataclasses.is_dataclass(value):
        return plain(vars(value))
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_defaults=True)
    if isinstance(value, str | PurePath):
        return str(value)
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    raise TypeError(f"a {type(value).__name__} cannot be stored: use numbers, text, lists and dicts")


def _outer(value: Any) -> Any:
    return vars(value) if dataclasses.is_dataclass(value) else plain(value)


# Every answer and every planned step is written with it, so the walk is left to the encoder's C code.
_DIRECT = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=_outer)


def to_json(value: Any, *, sort_keys: bool = False) -> str:
    """Compact, ASCII-only JSON, which any database stores whatever the text holds."""
    if not sort_keys:
        try:
            return _DIRECT.encode(value)
        except (ValueError, TypeError):  # a number that is not finite, or a key that is not text
            pass
    return json.dumps(plain(value), separators=(",", ":"), sort_keys=sort_keys)
