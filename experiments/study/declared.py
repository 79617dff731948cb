"""Checking a researcher's own table of trials against the study or design that they say it comes from."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from analysis.errors import DataError
from analysis.methods.factors import factor_names
from analysis.reading.columns import (
    coerce,
    column_or_blank,
    find_column,
    has_column,
    read_column,
    refuse_rounded,
)
from analysis.reading.renaming import factor_column
from analysis.reading.spelling import refuse_twins
from analysis.reading.strays import refuse_strays
from analysis.report.exclusions import flagged
from analysis.report.report import Report
from experiments.core.interface import Experiment
from experiments.study.plan.recorded import design_columns
from experiments.study.plan.settings import Plan
from experiments.study.registry import ASIDES, BUILT_IN, find
from experiments.study.study import Study


def is_ours(table: pd.DataFrame) -> bool:
    """Return whether perceptlab exported or simulated the table."""
    return has_column(table, "simulated") and has_column(table, "experiment")


def check_table(table: pd.DataFrame, declared: Study | type[Experiment], factors: Sequence[str]) -> None:
    """Raise a DataError, with a remedy, if the rows do not fit the study file or the named experiment."""
    study = declared if isinstance(declared, Study) else None
    designs = declared.experiments if isinstance(declared, Study) else [declared]
    for name in dict.fromkeys(design.name for design in designs):
        blocks = {
            place: block.settings.model_dump()
            for place, block in enumerate(study.experiments if study else (), 1)
            if block.name == name
        }
        named = [*factor_names(factors), *(one for s in blocks.values() for one in s.get("factors") or ())]
        rows = _main_rows(Report(name, "", table).trials)
        own = find(name).label_columns if name in BUILT_IN else None
        labels = (*(design_columns(name) if own is None else own), *named)
        if not is_ours(rows):
            refuse_strays(rows, named)
            _check_labels(rows, labels)
        elif name in BUILT_IN and name not in ASIDES:  # in others, such a column may hold anything
            # Each block of each version has its own table of conditions.
            keys = [key for key in ("version", "block") if key in rows]
            for part in [one for _, one in rows.groupby(keys, dropna=False)] if keys else [rows]:
                _check_labels(part, labels)
        _check_assignment(rows, name, blocks, study.procedure.between if study else ())


def check_planned(table: pd.DataFrame, plan: Plan, factors: Sequence[str]) -> None:
    """Check the labels in another tool's table, for the factors of a plan."""
    if plan.outcomes and not is_ours(table):
        rows = _main_rows(table.reset_index(drop=True))
        usual = factor_names(factors) or ("condition",)
        named = [name for one in plan.outcomes for name in (usual if one.factors is None else one.factors)]
        refuse_strays(rows, named)
        _check_labels(rows, named)


def _main_rows(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[~flagged(rows, "practice") & column_or_blank(rows, "attention_passed").isna()]


def _check_labels(rows: pd.DataFrame, columns: Iterable[str]) -> None:
    for column in dict.fromkeys(("participant", "item", *columns)):
        if has_column(rows, column):
            _check_column(column, rows[find_column(rows, column)])


def _check_column(column: str, values: pd.Series) -> None:
    refuse_rounded(values)
    counts = {str(label): int(n) for label, n in coerce(values, "text", column).value_counts().items()}
    refuse_twins(column, counts)
    for label in counts if column in ("participant", "item") else ():
        if re.fullmatch(r"\d[.,]\d+E\+(1[1-9]|[2-9]\d)", label):
            raise DataError(
                f"Column '{column}' holds {label}, which is how a spreadsheet shortens a long id, so "
                "different ids may have become one. Use the original file, or import that column as text."
            )
        if column == "participant" and label.endswith(".0") and label[:-2] in counts:
            raise DataError(
                f"Column 'participant' has both '{label[:-2]}' and '{label}'. If they are one person, spell "
                "them alike. If they are two, give one of them another id."
            )


def _check_assignment(rows: pd.DataFrame, name: str, blocks: dict[int, dict], shared: Sequence[str]) -> None:
    """Stop if one id has met what the study shows to different people."""
    if has_column(rows, "version") and has_column(rows, "simulated"):
        versions = read_column(rows, "version", "number")
        rows = rows[versions == versions.max()]  # an earlier version may have had another design
    numbered = len(blocks) > 1 and has_column(rows, "block")
    for place, settings in blocks.items():
        own = rows[read_column(rows, "block") == str(place)] if numbered else rows
        factors, between = settings.get("factors") or (), _own(name, settings)
        for factor in shared:
            _refuse_reused_ids(rows, factor, factors)
        if numbered or all(_own(name, other) == between for other in blocks.values()):
            for factor in between:
                _refuse_reused_ids(own, factor, factors)
        if settings.get("once_per_item") and (numbered or len(blocks) == 1):
            _refuse_repeated_items(own)


def _own(name: str, settings: dict) -> Sequence[str]:
    """The factors that a block itself varies between participants."""
    between = ("condition",) if name == "hops" else settings.get("between")
    return ("design",) if between is True else between if isinstance(between, tuple | list) else ()


def levels_of(rows: pd.DataFrame, factor: str, factors: Sequence[str]) -> pd.Series:
    """Return each row's level of a factor, from its column or from conditions named like `bar / small`."""
    if not has_column(rows, factor):
        parts = column_or_blank(rows, "condition").astype("string").str.split(" / ", expand=True)
        if parts.shape[1] == len(factors):
            rows = parts.set_axis(list(factors), axis=1)
    return column_or_blank(rows, factor)


def _refuse_reused_ids(rows: pd.DataFrame, factor: str, factors: Sequence[str]) -> None:
    levels = levels_of(rows, factor_column(rows, factor), factors).dropna()
    met = levels.str.casefold().groupby(column_or_blank(rows, "participant"), sort=False).unique()
    if len(twice := met[met.map(len) > 1]):
        one, other = twice.iloc[0][:2]
        raise DataError(
            f"The study varies {factor} between participants, but {len(twice):,} of the {len(met):,} ids "
            f"have more than one level: participant '{twice.index[0]}' has both '{one}' and '{other}'. If "
            f"each group was numbered on its own, give every person an id of their own, such as "
            f"'{one}-{twice.index[0]}'. If people did meet several levels, correct the study file."
        )


def _refuse_repeated_items(rows: pd.DataFrame) -> None:
    met = pd.DataFrame({name: column_or_blank(rows, name) for name in ("participant", "item", "condition")})
    conditions = met.dropna().groupby(["participant", "item"], sort=False)["condition"].unique()
    if len(twice := conditions[conditions.map(len) > 1]):
        (who, item), (one, other) = twice.index[0], twice.iloc[0][:2]
        raise DataError(
            f"The study shows each item in one condition, but participant '{who}' has item '{item}' in both "
            f"'{one}' and '{other}'. If each group was numbered on its own, give every person an id of their "
            "own. If people did meet an item in several conditions, remove once_per_item."
        )
