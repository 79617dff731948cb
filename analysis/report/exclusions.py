"""Who and what a report leaves out. Each rule is counted in the report."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from analysis.report.report import Report


@dataclass(frozen=True)
class Rules:
    """The exclusions of an analysis plan, as they apply to one report."""

    finishers_only: bool = False
    min_accuracy: float | None = None
    min_rt_ms: float | None = None
    max_rt_ms: float | None = None
    asides: tuple[str, ...] = ()
    """The experiments whose rows are not trials of the task, such as forms."""


def exclude_invalid_trials(report: "Report") -> None:
    """Leave out practice, failed pages, attention checks and whoever failed them, and second exposures."""
    report.exclude_practice()
    _leave_out_failed_pages(report)
    _apply_attention_checks(report)
    if report.optional(planned_exposure_ms="number", exposure_ms="number", viewings="number"):
        again = report.trials["planned_exposure_ms"].notna() & (report.trials["viewings"] > 1)
        report.exclude("Limited exposures that were seen again after a reload", again)


def _leave_out_failed_pages(report: "Report") -> None:
    """A researcher's own column of that name has response times beside it."""
    trials = report.trials
    if "page_failed" in trials and "rt_ms" in trials:
        failed = trials["page_failed"].astype(str).str.lower().isin(("true", "1", "1.0"))
        report.exclude("Trials skipped because their page failed", failed & trials["rt_ms"].isna())


def _apply_attention_checks(report: "Report") -> None:
    if not report.optional(attention_passed="flag"):
        return
    allowed = sum(block.get("max_failed_checks", 0) for block in report.blocks)
    failed = (~report.trials["attention_passed"]).fillna(False).groupby(report.trials["participant"])
    rule = f"more than {allowed} of the attention checks" if allowed else "an attention check"
    report.exclude(f"Participants who failed {rule}", failed.transform("sum") > allowed)
    report.exclude("The attention checks themselves", report.trials["attention_passed"].notna())
