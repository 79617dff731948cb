"""Renaming the columns of another tool's table, as the `columns` of an analysis plan ask."""

from collections.abc import Collection, Mapping

import pandas as pd

from analysis.errors import DataError
from analysis.reading.columns import find_column, has_column, rename_cells, words_of

FILTERS = ("timed_out", "consent_withdrawn", "design_error", "rolled_back", "key_outdated", "status")
"""Columns of ours that decide which rows are analysed, and that an earlier release let a study have too."""
_MEANINGFUL = pd.DataFrame(
    columns=[
        *("participant", "item", "condition", "correct", "rt_ms", "practice", "attention_passed"),
        *("experiment", "block", "version", "excluded", "late", "simulated", *FILTERS),
    ]
)
"""Names that affect the analysis. A column that is renamed does not also stay under one of these."""


def rename_columns(table: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """Return the table with columns renamed. `names` maps each of our names to the table's own.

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
        if ours in FILTERS and has_column(renamed, ours):  # such as Qualtrics' own Status
            sources[f"table_{ours}"] = own = find_column(renamed, ours)
            renamed[f"table_{ours}"] = renamed.pop(own)
        if has_column(renamed, ours):
            raise DataError(
                f"columns: '{old}' cannot be called '{ours}', because the table already has a column "
                f"'{find_column(renamed, ours)}'. Give that one another name too, as in "
                f'old_{ours} = "{find_column(renamed, ours)}", or remove {ours} from columns.'
            )
        renamed[ours], sources[ours] = values, old
    return rename_cells(renamed, sources)


def refuse_own_filters(table: pd.DataFrame, declared: Collection[str]) -> None:
    """Refuse a table in which a study's own column would be read as one of `FILTERS`, and so drop rows.

    `declared` has the names that the study's columns now have in an export, if the study is known.
    """
    names = list(map(str, table.columns))
    exported = {"rt_ms", "version", "cell", "simulated", "received_at"} <= set(names)
    # An export has the study's own columns between rt_ms and version.
    own = table[names[names.index("rt_ms") : names.index("version")] if exported else []]
    for name in FILTERS:
        lacking = not exported and f"table_{name}" in declared and not has_column(table, f"table_{name}")
        if has_column(own, name) or (has_column(table, name) and (lacking or f"perceptlab_{name}" in names)):
            mend = f", and 'perceptlab_{name}' to '{name}'" if f"perceptlab_{name}" in names else ""
            raise DataError(
                f"The table's column '{find_column(table, name)}' seems to be the study's own, but "
                f"perceptlab reads '{name}' to decide which rows to analyse. Export the study again, or "
                f"rename that column to 'table_{name}'{mend}."
            )


def factor_column(table: pd.DataFrame, factor: str) -> str:
    """Return the column of a factor of an `images` table, which has a prefix if its name was in use."""
    return f"table_{factor}" if has_column(table, f"table_{factor}") else factor


def _find(table: pd.DataFrame, ours: str, theirs: str) -> str:
    try:
        return find_column(table, theirs)
    except DataError as error:
        swapped = has_column(table, ours) and has_column(_MEANINGFUL, theirs)
        hint = f' Our name comes first, as in {theirs} = "{ours}".' if swapped else ""
        raise DataError(f"columns.{ours}: {error}{hint}") from None


def _as_status(values: pd.Series) -> pd.Series:
    """Read 1 and 0 as finished and unfinished. Only a renamed column is: Qualtrics' Status 1 is a preview."""
    words = words_of(values)
    return words.map({"1": "finished", "0": "unfinished"}) if set(words.dropna()) <= {"0", "1"} else values
