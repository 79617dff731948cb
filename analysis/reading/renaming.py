"""Giving another tool's columns our names."""

from collections.abc import Mapping

import pandas as pd

from analysis.errors import DataError
from analysis.reading.columns import find_column, has_column, words_of
from analysis.reading.written import rename_cells
from analysis.reading.yielding import DECISIVE, name_beside

_MEANINGFUL = pd.DataFrame(
    columns=[
        *("participant", "item", "condition", "correct", "rt_ms", "practice", "attention_passed"),
        *("experiment", "block", "version", "excluded", "late", "simulated", *DECISIVE),
    ]
)
"""Names that decide how a row is analysed. A column that is given another name gives such a one up."""


def rename_columns(table: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """The table with our names for its columns, given the table's name for each of ours.

    A column stays under its old name too, so that a plan may use either.
    """
    if not names:
        return table
    found = {ours: _find(table, ours, theirs) for ours, theirs in names.items()}
    taken = pd.DataFrame(columns=list(names))
    gone = [old for old in set(found.values()) if has_column(_MEANINGFUL, old) or has_column(taken, old)]
    renamed, sources = table.drop(columns=gone), {}
    for ours, old in found.items():
        values = _as_status(table[old]) if ours == "status" else table[old]
        name = name_beside(renamed.columns, ours) if ours in DECISIVE else ours
        if has_column(renamed, name):
            raise DataError(
                f"columns: '{old}' cannot be called '{ours}', because the table already has a column "
                f"'{find_column(renamed, name)}'. Give that one another name too, as in "
                f'old_{ours} = "{find_column(renamed, name)}", or remove {ours} from columns.'
            )
        renamed[name], sources[name] = values, old
    return rename_cells(renamed, sources)


def _find(table: pd.DataFrame, ours: str, theirs: str) -> str:
    try:
        return find_column(table, theirs)
    except DataError as error:
        turned = has_column(table, ours) and has_column(_MEANINGFUL, theirs)
        hint = f' Our name comes first, as in {theirs} = "{ours}".' * turned
        raise DataError(f"columns.{ours}: {error}{hint}") from None


def _as_status(values: pd.Series) -> pd.Series:
    """1 and 0 say who finished only in a column named for it. In Qualtrics' Status, 1 is a preview."""
    words = words_of(values)
    return words.map({"1": "finished", "0": "unfinished"}) if set(words.dropna()) <= {"0", "1"} else values
