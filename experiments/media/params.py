"""The `param_NAME` columns of a trial table, with which one chart or page serves many rows."""

import hashlib
import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from analysis.errors import DataError
from analysis.reading.amounts import are_ids, plain_number
from experiments.core.errors import StudyError

if TYPE_CHECKING:
    import pandas as pd

PAGE_ENDINGS = (".html", ".htm")
TAKERS = (".vl.json", ".vg.json")
"""The endings of the charts that have parameters. Pages have them too."""

_COLUMN = re.compile(r"\s*param[\s._-](\S.*?)\s*", re.I)
_LONGEST_QUERY = 150


class Param(NamedTuple):
    """A cell as written, and as it reads: a number, true or false, a JSON list or object, or else text."""

    text: str
    value: Any

    def like(self, default: Any, name: str) -> Any:
        """The value, of the same type as the parameter's `default`. None accepts any."""
        if isinstance(default, str):
            return self.text
        value, wanted = self.value, ""
        if isinstance(default, bool):
            value = _flag(self.text)
            wanted = "true or false" if value is None else ""
        elif isinstance(default, int | float):
            value = _read(value) if isinstance(value, str) else value
            wanted = "" if type(value) in (int, float) else "a number"
        elif isinstance(default, list | dict):
            wanted = "" if isinstance(value, list | dict) else f"JSON such as {json.dumps(default)[:40]}"
        if wanted:
            raise StudyError(f"param_{name} is '{self.text[:60]}', where {wanted} is needed.")
        return value


Params = dict[str, Param]


def takes_params(file: str) -> bool:
    return file.lower().endswith((*TAKERS, *PAGE_ENDINGS))


def read_params(table: "pd.DataFrame") -> list[Params]:
    """Each row's parameters, by their names as the header spells them. An empty cell sets nothing."""
    from analysis.reading.columns import coerce

    rows: list[Params] = [{} for _ in range(len(table))]
    for column in table.columns:
        if not (found := _COLUMN.fullmatch(str(column))):
            continue
        texts = coerce(table[column], "text", column).fillna("").str.strip()
        try:  # only the whole column shows whether 1,500 has a decimal comma
            numbers = list(coerce(table[column], "number", column))
        except DataError:
            numbers = [math.nan] * len(table)
        ids = are_ids(texts)
        for row, text, number in zip(rows, texts, numbers, strict=True):
            if text:
                flag = text.lower() in ("true", "false")
                value = _read(text) if flag or math.isnan(number) else _whole(number)
                row[found[1]] = Param(text, text if ids and type(value) in (int, float) else value)
    return rows


def _flag(text: str) -> bool | None:
    import pandas as pd

    from analysis.reading.columns import coerce

    try:
        return bool(coerce(pd.Series([text]), "flag", "")[0])
    except (DataError, TypeError):  # the second for NA, which is neither
        return None


def _whole(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _read(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if (number := plain_number(text)) is not None:
        return _whole(number)
    try:
        value = json.loads(text)
        json.dumps(value, allow_nan=False)
    except (ValueError, RecursionError):
        return text
    return value if isinstance(value, list | dict) else text


def share_out(params: Params, files: Sequence[str]) -> list[Params]:
    """The parameters of each of a row's files. A cell with a value for each, with ; between, is split."""
    takers = [place for place, file in enumerate(files) if takes_params(file)]
    shares: list[Params] = [{} for _ in files]
    for name, param in params.items() if takers else ():
        parts = [part.strip() for part in param.text.split(";")]
        if len(takers) == 1 or len(parts) == 1:
            each = [param] * len(takers)
        elif len(parts) == len(takers):
            each = [Param(part, part if are_ids([part]) else _read(part)) for part in parts]
        else:
            raise StudyError(
                f"param_{name} has {len(parts)} values for {len(takers)} charts. Give one value for all of "
                "them, or one for each, with ; between them."
            )
        for place, one in zip(takers, each, strict=True):
            if one.text:
                shares[place][name] = one
    return shares


def stimulus_id(file: str, params: Mapping[str, Param]) -> str:
    """Such as `bars.vl.json?gap=2&mark=pie`. Each set of values is an image of its own."""

    def escaped(text: str) -> str:
        return re.sub(r"[%&=?;\x00-\x1f]", lambda found: f"%{ord(found[0]):02X}", text)

    query = "&".join(f"{escaped(name)}={escaped(param.text)}" for name, param in params.items())
    if len(query) > _LONGEST_QUERY:
        query = hashlib.sha256(query.encode()).hexdigest()[:16]
    return f"{file}?{query}" if query else file


def file_of(stimulus: str) -> str:
    """The file that a `stimulus_id` was made from."""
    file = stimulus.rpartition("?")[0]
    return file if takes_params(file) else stimulus
