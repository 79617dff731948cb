"""The analysis of `images`, in which each block is analysed according to its method."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from analysis.designs.images import levels
from analysis.designs.images.choices import Stated
from analysis.designs.images.conditions import analyze_trials, describe_trials
from analysis.errors import DataError, NotEstimable, nonempty
from analysis.methods.blocks import Block, items_of, with_time_outs
from analysis.methods.factors import as_last_spelt, conditions_of, factor_columns
from analysis.methods.questions import (
    Asked,
    asked,
    compare_questions,
    guessed,
    later_rows,
    note_unanalysed,
    typed,
)
from analysis.methods.wording import first_few
from analysis.reading.columns import Kind, coerce, column_or_blank, find_column, has_column
from analysis.reading.ordering import natural
from analysis.report.exclusions import exclude_invalid_trials
from analysis.report.report import Report
from analysis.report.versions import leave_out_outdated

LEVELLED = {
    "constant-stimuli": levels.analyze_curves,
    "staircase": levels.analyze_curves,
    "limits": levels.analyze_limits,
    "adjustment": levels.analyze_adjustment,
    "magnitude-estimation": levels.analyze_magnitudes,
}
OPTIONAL: dict[str, Kind] = {
    **dict.fromkeys(
        ("block", "method", "condition", "item", "image", "response", "level_scale", "direction", "run"),
        "text",
    ),
    **dict.fromkeys(("correct", "positive"), "flag"),
    **dict.fromkeys(("rt_ms", "value", "error", "level", "chance", "transition", "start_level"), "number"),
}
EXPOSURE_SLACK_MS = 20
"""A little over one frame at 60 Hz."""
_TRIAL = ("block", "image", "condition", "item", "level", "practice")
"""A table does not hold the picture or the question, so these columns stand for them."""


def analyze(report: Report, stated: Mapping[int, Stated], known: Collection[str]) -> None:
    """Analyse each block. `stated` is by block number. Columns that are not `known` are listed as unread."""
    report.require(participant="text")
    _chance_as_share(report)
    report.optional(**OPTIONAL, timed_out="flag", answer="text")
    exclude_invalid_trials(report)
    limited = report.optional(planned_exposure_ms="number", exposure_ms="number")
    _check_conditions(report)
    for column, default in (("condition", "all"), ("method", "trials"), ("block", "1")):
        if column not in report.trials:
            report.trials = report.trials.assign(**{column: default})
    # Practice and attention checks need no condition, and remain when exclusions are off.
    report.trials = report.trials.fillna({"condition": "(none)", "method": "trials", "block": "1"})
    # A later version of a study may have changed a block's method.
    blocks = dict(list(nonempty(report.trials).groupby(["block", "method"])))
    numbers = [number for number, _ in blocks]
    for number, method in sorted(blocks, key=lambda key: natural(key[0])):
        if method not in (methods := ("trials", *LEVELLED)):
            raise DataError(f"Column 'method' holds {method!r}, which is none of: {', '.join(methods)}.")
        label = f"{number}-{method}" if numbers.count(number) > 1 else number
        own = _stated(stated, number, numbers)
        rows, factors = _factors(report, blocks[number, method], own.settings.get("factors", ()))
        label = label if max(len(blocks), len(report.blocks)) > 1 else ""
        baselines = [one.get("baseline", "") for one in (own.settings, *report.blocks)]
        _analyze_block(Block(report, rows, label, factors, baselines), method, own)
    if not report.quick:
        _name_other_columns(report, known)
    if limited and not report.quick:
        _describe_exposures(report)


def _analyze_block(block: Block, method: str, stated: Stated) -> None:
    report, settings, rows, answers = block.report, stated.settings, block.rows, list[Asked]()
    if method == "trials":
        rows = with_time_outs(block).assign(item=items_of(rows))
    block = replace(
        block, rows=rows.drop(columns="item") if "item" in rows and not rows["item"].count() else rows
    )
    try:
        if method == "trials":
            answers = analyze_trials(block, stated)
        else:
            LEVELLED[method](block)
    except NotEstimable as reason:
        report.note(block.title(f"Nothing could be estimated: {reason}"))
    if report.quick:
        return
    questions = list(settings.get("questions", ()))
    if stated.scored:
        answers += typed(block, questions[0])
        questions[:1] = later_rows(questions[0])
    questions += [guessed(name, coerce(rows[name], "text", name)) for name in stated.fields if name in rows]
    to_come = [model for model, column in (("score", "correct"), ("agreement", "placed_x")) if column in rows]
    note_unanalysed(block, compare_questions(block, [*answers, *asked(block, questions, to_come)]))
    if method == "trials":
        describe_trials(block)


def _name_other_columns(report: Report, known: Collection[str]) -> None:
    rows = report.trials.dropna(axis=1, how="all")
    named = (*known, *report.factors, *report.planned_columns)
    used = {find_column(rows, name) for name in named if has_column(rows, name)}
    if others := [name for name in map(str, rows) if name not in used]:
        report.note(
            f"Columns that were not analysed: {first_few(others)}. If one holds answers, name it as an "
            f"outcome in an analysis plan{', and give that with --plan' if not report.blocks else ''}."
        )


def _chance_as_share(report: Report) -> None:
    """Convert percentages in the column chance to shares, since 50% is otherwise read as 50."""
    if has_column(report.trials, "chance"):
        chance = report.trials[find_column(report.trials, "chance")]
        if chance.dtype.kind == "O" and chance.astype(str).str.contains("%").any():
            report.trials = report.trials.assign(
                **{str(chance.name): coerce(chance, "number", "chance") / 100}
            )


def _check_conditions(report: Report) -> None:
    if "condition" not in report.trials:
        return
    if "version" in report.trials and report.trials["version"].nunique() > 1:
        report.trials = report.trials.assign(condition=as_last_spelt(report.trials, "condition"))
    rows = report.trials
    named = rows["condition"].notna()
    # In a block that has conditions, such a row would otherwise be compared as a condition of its own.
    expected = named.groupby(rows["block"].fillna("")).transform("any") if "block" in rows else named.any()
    if (unnamed := ~named & expected).any():
        report.exclude("Rows with no value for condition", unnamed)
    people = report.trials.groupby("condition")["participant"].unique()
    if len(people) > 1 and not report.blocks and all("1" in ids for ids in people):
        report.note(
            "Participant 1 is in every condition, and each id is taken to be one person. If your groups were "
            "different people, each numbered from 1, give every person an id of their own."
        )


def _stated(stated: Mapping[int, Stated], number: str, numbers: list[str]) -> Stated:
    """Return the study's description of a block. If every block has rows, they are matched in order."""
    blocks, seen = list(stated.values()), sorted(set(numbers), key=natural)
    if len(blocks) == len(seen):
        return blocks[seen.index(number)]
    alike = blocks and len({tuple(block.settings["factors"]) for block in blocks}) == 1
    return {str(place): block for place, block in stated.items()}.get(
        number, blocks[0] if alike else Stated()
    )


def _factors(report: Report, rows: pd.DataFrame, planned: Sequence[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows, with conditions that follow the factors, and each condition's levels."""
    factors = pd.DataFrame(index=rows.index)
    if report.factors:
        factors = factor_columns(rows, report.factors)
    elif len(planned) > 1:
        # The condition is the surer source, as a factor's own column may have been renamed in the export.
        parts = rows["condition"].str.split(" / ", expand=True)
        if len(parts.columns) == len(planned):
            factors = parts.set_axis(list(planned), axis=1)
        elif all(has_column(rows, name) for name in planned):
            factors = factor_columns(rows, planned)
        else:
            report.note(f"The factors are not tested: the table has no columns {', '.join(planned)}.")
    if not len(factors.columns) or not (whole := factors.notna().all(axis=1)).any():
        return rows, pd.DataFrame()
    if not whole.all():
        report.note(f"{(~whole).sum():,} trials lack a level of {' or '.join(factors)}, and are left out.")
    rows, factors = rows[whole], factors[whole]
    rows = rows.assign(condition=conditions_of(factors, rows["condition"]))
    return rows, factors.groupby(rows["condition"].to_numpy()).first()


def _describe_exposures(report: Report) -> None:
    rows = report.trials.dropna(subset=["planned_exposure_ms", "exposure_ms"])
    if rows.empty:
        return
    # An answer ends the exposure, so only a short one that no answer explains is a fault.
    early = rows["rt_ms"] < rows["planned_exposure_ms"] if "rt_ms" in rows else rows["exposure_ms"].isna()
    off = ((rows["exposure_ms"] - rows["planned_exposure_ms"]).abs() > EXPOSURE_SLACK_MS) & ~early
    with report.part("Exposures as measured"):
        table = rows.groupby("planned_exposure_ms")["exposure_ms"].agg(["size", "median", "min", "max"])
        names = ["Planned", "Trials", "Median", "Shortest", "Longest"]
        report.table(
            "Milliseconds on screen", table.reset_index().set_axis(names, axis=1).round().astype(int)
        )
    if off.any():
        report.note(
            f"{off.sum():,} of {len(rows):,} exposures were over {EXPOSURE_SLACK_MS} ms from the plan. They "
            "are kept; the column exposure_ms finds them."
        )


def leave_out_earlier_keys(report: Report) -> None:
    """Exclude answers scored by an outdated key, in a table that has no column `key_outdated`."""
    table = report.trials
    if not has_column(table, "version") or table["version"].nunique() < 2:
        return
    marked = has_column(table, "key_outdated") and column_or_blank(table, "key_outdated").notna().all()
    if marked or not (has_column(table, "image") or has_column(table, "item")):
        return
    rows = pd.DataFrame({name: column_or_blank(table, name).fillna("") for name in (*_TRIAL, "answer")})
    rows["version"] = pd.to_numeric(table["version"], errors="coerce")
    rows["off"] = column_or_blank(table, "distance", "number").fillna(
        column_or_blank(table, "error", "number").abs()
    )
    rows["right"] = column_or_blank(table, "correct", "flag").astype(float)
    leave_out_outdated(report, _other_answers(rows) | _other_tolerances(rows))


def _other_answers(rows: pd.DataFrame) -> "pd.Series[bool]":
    """The rows whose right answer is none that the trial has in the last version that showed it."""
    last = rows["version"] == rows.groupby(list(_TRIAL))["version"].transform("max")
    in_last = last.groupby([rows[name] for name in (*_TRIAL, "answer")]).transform("any")
    return ~in_last & rows["version"].notna()


def _other_tolerances(rows: pd.DataFrame) -> "pd.Series[bool]":
    """A version's tolerance lies between its worst right answer and its best wrong one."""
    found = pd.Series(False, rows.index)
    for _, block in rows.dropna(subset=["off", "right", "version"]).groupby("block"):
        off, right, version = block["off"], block["right"] == 1, block["version"]
        low, high = off.where(right).groupby(version).max(), off.mask(right).groupby(version).min()
        other = (low >= high.iloc[-1]) | (high <= low.iloc[-1])
        if not (low >= high).any():  # or else more than a tolerance decides what is right
            found[block.index] = version.map(other)
    return found
