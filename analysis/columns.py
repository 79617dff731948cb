"""Finding a column by name, and giving it the type that an analysis needs."""

import difflib
import re
from typing import Literal

import numpy as np
import pandas as pd

from analysis.errors import DataError

Kind = Literal["text", "number", "flag"]
"""Text stays as written, numbers are floats, flags are pandas' nullable booleans. Missing values are NA."""

_FLAGS = {
    "true": True,
    "t": True,
    "yes": True,
    "1": True,
    "false": False,
    "f": False,
    "no": False,
    "0": False,
}


def _key(name: object) -> str:
    return re.sub(r"[\s._-]+", "_", str(name).strip().lower())


def has_column(table: pd.DataFrame, name: str) -> bool:
    return any(_key(column) == _key(name) for column in table.columns)


def find_column(table: pd.DataFrame, name: str) -> str:
    """The table's own spelling of `name`, whatever its letter case and separators."""
    if name in table.columns:
        return name
    keys = {_key(column): str(column) for column in table.columns}
    if _key(name) in keys:
        return keys[_key(name)]
    near = difflib.get_close_matches(_key(name), keys, n=1)
    hint = f"Did you mean '{keys[near[0]]}'?" if near else f"It has: {', '.join(list(keys.values())[:30])}."
    raise DataError(f"The table has no column '{name}'. {hint}")


def coerce(values: pd.Series, kind: Kind, name: str) -> pd.Series:
    """`values` as `kind`, or a DataError that names the first value that is not."""
    if kind == "text":
        return values.astype(object).map(_text, na_action="ignore").astype(object)
    if kind == "number":
        typed = pd.to_numeric(values, errors="coerce").astype(float)
        typed = typed.where(np.isfinite(typed))
    else:
        typed = (
            coerce(values, "text", name).map(lambda v: _FLAGS.get(str(v).strip().lower())).astype("boolean")
        )
    wrong = typed.isna() & values.notna()
    if wrong.any():
        wanted = "a number" if kind == "number" else "true or false"
        raise DataError(f"Column '{name}' holds {values[wrong].iloc[0]!r}, which is not {wanted}.")
    return typed


def _text(value: object) -> str:
    # A column of whole numbers with gaps arrives as floats: 12.0 is the panel "12".
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
