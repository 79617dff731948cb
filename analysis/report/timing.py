"""A report's notes on trials that timed out, and on animation frames that were shown late."""

from collections.abc import Iterator

import pandas as pd

MOST_OFF = 0.01


def _true(values: pd.Series) -> "pd.Series[bool]":
    return values.astype(str).str.strip().str.lower().isin(("true", "1", "1.0"))


def missed(trials: pd.DataFrame, why: str = "timed_out") -> "pd.Series[bool]":
    """Mark the trials with no answer for the reason `why`. Another tool's such column has times beside it."""
    if why not in trials or "rt_ms" not in trials:
        return pd.Series(False, index=trials.index)
    return _true(trials[why]) & trials["rt_ms"].isna()


def remarks(trials: pd.DataFrame) -> Iterator[str]:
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
