"""The rules that exclude participants and trials, and the notes on trials that ran out of time."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from analysis.errors import DataError
from analysis.reading.columns import Kind, coerce, column_or_blank, has_column, read_column
from analysis.reading.tables import read_table
from analysis.report import finishers, versions
from analysis.report.records import Removed

if TYPE_CHECKING:
    from analysis.report.report import Report

WITHDREW = "Participants who withdrew their consent"
MOST_OFF = 0.01


@dataclass(frozen=True)
class Rules:
    """The exclusions of an analysis plan, as they apply to one report."""

    finishers_only: bool = False
    min_accuracy: float | None = None
    min_rt_ms: float | None = None
    max_rt_ms: float | None = None
    asides: tuple[str, ...] = ()
    """The experiments whose rows are not trials of the task, such as forms."""


def flagged(table: pd.DataFrame, name: str) -> "pd.Series[bool]":
    """The rows in which a column is true. There are none if the table lacks it."""
    return column_or_blank(table, name, "flag").fillna(False).astype(bool)


def _marked(report: "Report", name: str) -> "pd.Series[bool]":
    kinds: dict[str, Kind] = {name: "flag"}
    report.optional(**kinds)
    return flagged(report.trials, *kinds)


def _leave_out(report: "Report", rule: str, rows: "pd.Series[bool]") -> None:
    """Remove whole participants, from the rows of the study's other experiments too."""
    if "participant" in report.trials and rows.any():
        people = column_or_blank(report.study, "participant")
        report.study = report.study[~people.isin(report.trials["participant"][rows])]
    report.exclude(rule, rows, always=True)


def apply_shared_rules(report: "Report") -> pd.Series | None:
    """Apply the rules that every study has, and then the plan's. A note says why if no row is left.

    The result is that of `finishers.unfinished`.
    """
    if (withdrawn := _marked(report, "consent_withdrawn")).any():
        _leave_out(report, WITHDREW, withdrawn)
    _choose_versions(report)
    for column, rule in (
        ("excluded", "Participants whom the researcher excluded"),
        ("late", "Answers that were given after the time limit"),
    ):
        if (rows := _marked(report, column)).any():
            report.exclude(rule, rows)
    # Such a row has no values, and with or without exclusions it would be mistaken for a wrong answer.
    errors = report.trials.get("design_error")
    if errors is not None and (unscored := errors.notna() & (errors != "")).any():
        report.exclude("Answers that the design's code failed to score", unscored, always=True)
    if report.trials.empty:
        report.note("Nothing could be estimated: no trials are left after the exclusions.")
        return None
    status = finishers.unfinished(report)
    if report.exclusions:
        if report.rules.finishers_only and status is not None:
            report.notes += finishers.describe(report, status, kept=False)
            gone = finishers.people_of(report.trials).isin(status.index)
            _leave_out(report, "Participants who did not finish", gone)
        if report.rules.min_accuracy is not None and len(report.trials):
            _apply_accuracy(report, report.rules.min_accuracy)
        _apply_response_times(report)
    return status


def _choose_versions(report: "Report") -> None:
    rolled_back = _marked(report, "rolled_back")
    if report.versions:
        if (others := ~read_column(report.trials, "version", "number").isin(report.versions)).any():
            _leave_out(report, f"Participants who did not take {versions.spelled(report.versions)}", others)
    elif rolled_back.any() and report.exclusions:
        _leave_out(report, "Participants in a version that was rolled back", rolled_back)
        report.note(
            f"{report.removed[-1].trials:,} trials are left out, because their version was rolled back. To "
            "analyse it too, name the versions that you want with --versions."
        )
    versions.leave_out_outdated(report, _marked(report, "key_outdated"))


def _need(table: pd.DataFrame, key: str, names: Iterable[str]) -> None:
    for name in names:
        if not has_column(table, name):
            raise DataError(
                f"{key} needs a column '{name}', and the table has none. If it has another name, give that "
                f'under [analysis], as columns = {{ {name} = "NAME" }}. Otherwise remove {key}.'
            )


def _aside(table: pd.DataFrame, rules: Rules) -> "pd.Series[bool]":
    return column_or_blank(table, "experiment").isin(rules.asides)


def _checks(table: pd.DataFrame, report: "Report") -> "pd.Series[bool]":
    """Mark the attention-check trials. A form's check is not one, nor is a verdict that every row has."""
    marked = column_or_blank(table, "attention_passed", "flag").notna()
    return marked & ~_aside(table, report.rules) & (bool(report.blocks) or not marked.all())


def _apply_accuracy(report: "Report", least: float) -> None:
    """Exclude inaccurate people. Every experiment's rows count, so all reports exclude the same people."""
    _need(report.study, "min_accuracy", ("participant", "correct"))
    rows = report.study.reset_index(drop=True)
    rows = rows[~(flagged(rows, "practice") | flagged(rows, "late") | _checks(rows, report))]
    right = column_or_blank(rows, "correct", "flag")
    out_of_time = flagged(rows, "timed_out") & right.isna() & right.notna().any()
    if has_column(rows, "answer") or has_column(rows, "experiment"):  # then some may have no right answer
        out_of_time &= column_or_blank(rows, "answer").notna()
    right = right.mask(out_of_time, False).dropna()
    if (main := ~_aside(rows, report.rules)[right.index]).any():
        right = right[main]
    shares = right.astype(float).groupby(column_or_blank(rows, "participant")).mean()
    people = report.trials["participant"]
    rule = f"Participants with under {100 * least:g}% of their scored trials right"
    if unscored := people[~people.isin(shares.index)].nunique():
        report.note(f"min_accuracy cannot judge {unscored:,} of the participants, who have no scored trial.")
    _leave_out(report, rule, people.isin(shares.index[shares < least - 1e-12]))
    if report.trials.empty:
        report.note(f"min_accuracy = {least:g} leaves nobody: the best had {shares[people].max():.0%} right.")


def _apply_response_times(report: "Report") -> None:
    """Exclude fast and slow trials. Practice and checks are spared, so that no failed check is lost."""
    for key, limit, side, sign in (
        ("min_rt_ms", report.rules.min_rt_ms, "under", -1),
        ("max_rt_ms", report.rules.max_rt_ms, "over", 1),
    ):
        rows = report.trials
        if limit is None or rows.empty or report.experiment in report.rules.asides:
            continue
        _need(rows, key, ["rt_ms"])
        spared = _aside(rows, report.rules) | flagged(rows, "practice") | _checks(rows, report)
        times = column_or_blank(rows, "rt_ms", "number")[~spared].dropna()
        beyond = sign * (times - limit) > 0
        report.exclude(f"Trials that were answered in {side} {limit:,.10g} ms", beyond, always=True)
        if times.empty:
            report.note(f"{key} leaves nothing out: no trial has a response time, and forms are exempt.")
        elif beyond.mean() > 0.5:
            report.note(
                f"{key} leaves out {beyond.sum():,} of {len(times):,} trials. The median of rt_ms is "
                f"{times.median():,.6g}: check that both it and the limit are in milliseconds."
            )


def exclude_invalid_trials(report: "Report") -> None:
    """Leave out practice, failed pages, attention checks and whoever failed them, and second exposures."""
    report.exclude_practice()
    if {"page_failed", "rt_ms"} <= set(report.trials):
        report.exclude("Trials skipped because their page failed", missed(report.trials, "page_failed"))
    if report.optional(attention_passed="flag"):
        _apply_attention_checks(report)
    limited = report.optional(planned_exposure_ms="number", exposure_ms="number")
    if limited and report.optional(viewings="number"):
        again = report.trials["planned_exposure_ms"].notna() & (report.trials["viewings"] > 1)
        report.exclude("Limited exposures that were seen again after a reload", again)


def _apply_attention_checks(report: "Report") -> None:
    rows = report.trials
    checks, people, in_form = _checks(rows, report), finishers.people_of(rows), _aside(rows, report.rules)
    failed = (~rows["attention_passed"]).fillna(False)
    if rows["attention_passed"][~in_form].notna().any() or not report.planned:
        # Failures are counted over all blocks, and so are those that are allowed.
        allowed = sum(block.get("max_failed_checks", 0) for block in report.blocks)
        rule = f"more than {allowed} of the attention checks" if allowed else "an attention check"
        failures = (failed & ~in_form).groupby(people).transform("sum")
        report.exclude(f"Participants who failed {rule}", failures > allowed)
        report.exclude("The attention checks themselves", checks, always=report.planned)
    if kept := people[failed & in_form & rows.index.isin(report.trials.index)].nunique():
        report.note(
            f"A form's attention check was failed by {kept:,} of the participants, who are kept. To leave "
            "them out, exclude them on the dashboard."
        )


def count_withdrawn(reports: Sequence["Report"], trials: Path) -> None:
    """Add the number who withdrew to each report, from the table `participants` beside `trials`."""
    beside = trials.with_stem("participants")
    if beside == trials or not beside.is_file():
        return
    with suppress(DataError, KeyError):  # another table of that name
        people = read_table(beside, text=True)
        gone = int(coerce(people["consent_withdrawn"], "flag", "consent_withdrawn").sum())
        for report in reports:
            counted = any(removed.rule == WITHDREW for removed in report.removed)
            theirs = report.people and report.trials["participant"].isin(people["participant"]).all()
            if gone and theirs and not counted:
                report.removed.insert(0, Removed(WITHDREW, 0, gone))


def _true(values: pd.Series) -> "pd.Series[bool]":
    return values.astype(str).str.strip().str.lower().isin(("true", "1", "1.0"))


def missed(trials: pd.DataFrame, why: str = "timed_out") -> "pd.Series[bool]":
    """Mark the trials with no answer for the reason `why`. Another tool's such column has times beside it."""
    if why not in trials or "rt_ms" not in trials:
        return pd.Series(False, index=trials.index)
    return _true(trials[why]) & trials["rt_ms"].isna()


def timing_notes(trials: pd.DataFrame) -> Iterator[str]:
    """Yield the notes on timing for the trials that are analysed."""
    if len(rows := trials[missed(trials)]):
        scored = rows["correct"].dropna() if "correct" in rows else pd.Series()
        wrong = int((~_true(scored)).sum())
        some = "all" if wrong == len(rows) else f"{wrong:,} of them"
        counted = f", and {some} count as wrong" if wrong else ""
        yield (
            f"The time ran out on {len(rows):,} of {len(trials):,} trials. They have no response or response "
            f"time{counted}."
        )
    if {"frames_shown", "frames_off"} <= set(trials):
        shown, off = (pd.to_numeric(trials[c], errors="coerce").sum() for c in ("frames_shown", "frames_off"))
        if off > MOST_OFF * shown:
            yield (
                f"{off:,.0f} of {shown:,.0f} frames of animation were over 20 ms from the plan. Their trials "
                "are kept; the column frames_off finds them."
            )
