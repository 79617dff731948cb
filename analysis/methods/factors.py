"""Factors, their levels, and the conditions that combinations of levels make."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial

import pandas as pd

from analysis.errors import DataError
from analysis.reading.columns import column_or_blank, read_column
from analysis.reading.ordering import natural
from analysis.reading.renaming import factor_column
from analysis.reading.spelling import level_key
from analysis.report.report import Report

MOST_FACTORS, MOST_CONDITIONS = 4, 100


def factor_names(given: str | Sequence[str]) -> tuple[str, ...]:
    """Read the factors' names from a list, or from one string with commas between them."""
    names = [name.strip() for name in (given.split(",") if isinstance(given, str) else given)]
    names = list(dict.fromkeys(filter(None, names)))
    if len(names) > MOST_FACTORS:
        raise DataError(f"At most {MOST_FACTORS} factors can be analysed, and {len(names)} were named.")
    return tuple(names)


def factor_columns(rows: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Return the named columns as text. An empty one, such as another block's factor, is left out."""
    found = {name: read_column(rows, name) for name in names}
    factors = pd.DataFrame(found, rows.index).dropna(axis=1, how="all")
    if len(factors.columns) and (count := len(factors.drop_duplicates())) > MOST_CONDITIONS:
        raise DataError(
            f"The factors {', '.join(factors)} make {count:,} conditions, and at most {MOST_CONDITIONS} can "
            "be compared. A factor is a column with a few levels, such as the type of chart."
        )
    return factors


def joined(factors: pd.DataFrame) -> pd.Series:
    """The name of each row's combination of levels."""
    first, *others = (factors[name].astype("string") for name in factors)
    return (first.str.cat(others, sep=" / ") if others else first).astype(object)


def conditions_of(factors: pd.DataFrame, named: pd.Series | None) -> pd.Series:
    """Return each row's condition: its name in `named` if those match the factors, or else its levels."""
    made = joined(factors)
    names = made[~factors.duplicated().to_numpy()].dropna()
    if len(twice := names[names.duplicated()]):
        raise DataError(
            f"Two combinations of {', '.join(factors)} would both be called {twice.iloc[0]!r}. Rename the "
            "levels that hold ' / '."
        )
    if named is None:
        return made
    pairs = pd.DataFrame({"named": named, "made": made}).drop_duplicates()
    return named if pairs.notna().all(axis=None) and all(pairs[name].is_unique for name in pairs) else made


def lower_case(report: Report, column: str, known: Collection[str] = ()) -> None:
    """Put a text column of the report's trials in lower case. If levels are `known`, refuse any other."""
    values = report.trials[column].map(lambda value: value.strip().lower())
    if known and len(unknown := report.trials[column][~values.isin(known)]):
        raise DataError(f"Column '{column}' holds {unknown.iloc[0][:60]!r}. Use one of: {', '.join(known)}.")
    report.trials = report.trials.assign(**{column: values})


def numbered_by_block(report: Report, trials: pd.DataFrame, column: str) -> pd.Series | None:
    """Return a column of items that each block numbers from 1, told apart by block. None if it is absent."""
    if column in trials and len(report.blocks) > 1 and "block" in trials:
        return trials["block"].astype(str) + "-" + trials[column]
    return trials.get(column)


def level_of_each(table: pd.DataFrame, factor: str, cells: Mapping[str, Mapping[str, str]]) -> pd.Series:
    """Each participant's level of a between factor, by their id. Those whose level is unknown are absent.

    `cells` has the levels of each of the study's cells, which also places people who never met the factor's
    block. Anyone else, such as a participant in an earlier version, has the level that their rows record.
    """
    by_cell = {name: levels[factor] for name, levels in cells.items() if factor in levels}
    text = partial(column_or_blank, table)
    people = text("participant")
    placed = text("cell").map(by_cell).astype(object).groupby(people).first().dropna()
    if len(placed) == people.nunique():
        return placed
    level = text(factor_column(table, factor))
    rows = pd.DataFrame({"who": people, "block": text("block").fillna(""), "level": level})
    rows = rows[~text("practice").str.lower().isin(("true", "1"))].dropna().drop_duplicates()
    # Another block may have a column of the same name that varies within a person, or not at all.
    within = rows.duplicated(["block", "who"]).groupby(rows["block"]).transform("any")
    rows = rows[~within & (rows.groupby("block")["level"].transform("nunique") > 1)]
    return placed.combine_first(rows.groupby("who")["level"].first())


def as_last_spelt(rows: pd.DataFrame, column: str) -> pd.Series:
    """Return a column's levels as the latest version spells them, such as 0.50 for 0.5 or pie for Pie."""
    last = set(rows.loc[rows["version"] == max(rows["version"].dropna(), key=natural), column].dropna())
    spelt = pd.Series({label: level_key(label) for label in last}, dtype=object).drop_duplicates(keep=False)
    now = {meant: label for label, meant in spelt.items()}
    # Two labels in one version are two levels.
    pairs = rows[["version", column]].dropna().drop_duplicates()
    meant = pairs[column].map(level_key).astype(object)
    apart = set(meant[pairs.assign(meant=meant).duplicated(["version", "meant"])])
    names = {
        old: now.get(one, old) for old, one in zip(pairs[column], meant, strict=True) if one not in apart
    }
    return rows[column].map(lambda label: names.get(label, label)).astype(object)
