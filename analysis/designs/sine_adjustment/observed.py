"""The mean final weights from starts of 0 and of 1, and a test of whether the answers are random."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from analysis.errors import NotEstimable
from analysis.methods.wording import quoted
from analysis.models.intervals import mean_interval, mean_p, p_towards
from analysis.models.multiplicity import ALPHA
from analysis.report.report import Estimate, Report


def chance_p(trials: pd.DataFrame, ladder: Sequence[float]) -> float:
    """The larger p of two tests, each of which one kind of random answer fails.

    Someone who picks any rung ends no nearer to the others than a random rung is. Someone who presses the
    buttons at random is not drawn from different starts towards one place. Both count in rungs, since the
    ladder's steps are uneven.
    """
    rungs = np.arange(len(ladder))
    start, final = (
        pd.Series(np.interp(trials[column], ladder, rungs), trials.index) for column in ("start_w", "final_w")
    )
    middle = final.groupby(trials["correction"]).transform("median")
    nearer = np.abs(middle.to_numpy()[:, None] - rungs).mean(axis=1) - (final - middle).abs()
    drawn = (start - final) * (start - start.groupby(trials["participant"]).transform("mean"))
    return max(p_towards(one.groupby(trials["participant"]).mean(), 1) for one in (nearer, drawn))


def observed_ends(report: Report, moved: pd.DataFrame, chance: float) -> Mapping[str, bool]:
    """Record the mean final weights, and say for each correction whether people clearly wanted some of it.

    `moved` still has the trials that ended out of bounds, whose removal would favour one direction.
    """
    report.text(
        "These are means of what participants did, with no model; the findings rest on them. Each is tested "
        "against its start. Its p is the largest of these tests': that the mean moved; that more people "
        "moved that way than the other; and that the answers are not random, in that they agree more than "
        "random rungs would, and are drawn together from different starts."
    )
    made: dict[tuple[str, int], Estimate] = {}
    for (correction, start), rows in report.trials[report.trials.start_w.isin([0, 1])].groupby(
        ["correction", "start_w"]
    ):
        own = rows.groupby("participant").final_w.mean()
        steps = moved[(moved.correction == correction) & (moved.start_w == start)]
        ways = np.sign(steps.final_w - start).groupby(steps.participant).mean()
        made[correction, int(start)] = report.estimate(
            "observed",
            f"from_{start:.0f}_{correction}",
            *mean_interval(own),
            label=f"{correction}: mean final weight from {start:.0f} (n = {len(own):,})",
            null=start,
            p=max(mean_p(own, start), p_towards(ways, own.mean() - start), chance),
            family=f"from {start:.0f}",
        )
    wanted = {correction: made[correction, 0].side > 0 for correction, start in made if start == 0}
    if not wanted:
        raise NotEstimable("no trial started from a weight of 0, so no finding says if a correction helps.")
    if chance >= ALPHA:
        report.note("The final weights are not clearly different from random answers.")
    said = [_sentence(name, made[name, 0], made.get((name, 1))) for name in wanted]
    said[0] = (
        f"A weight says how much of a correction is applied, from none at 0 to all of it at 1. {said[0]} "
        "Each p tests whether people moved from their start."
    )
    for sentence in said:
        report.finding(sentence)
    return wanted


def _sentence(correction: str, low: Estimate, high: Estimate | None) -> str:
    verdict = "The data do not show that any correction is needed"
    if low.side > 0:
        verdict = "Some correction looked more even than none"
        if high is not None and high.side < 0:
            verdict += ", and the full correction was too much"
    elif low.side < 0 and high is not None and high.upper is not None and high.upper < 0:
        verdict = "People corrected against the illusion's direction"
    other = "" if high is None else f", and those from 1 at {quoted(high)}"
    return (
        f"With the {correction} correction, trials that started from 0 ended at a mean weight of "
        f"{quoted(low)}{other}. {verdict}."
    )
