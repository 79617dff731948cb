"""Shared analyses of numeric judgements: midmeans, tests of bias, and a check for guessing."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd
from scipy import stats

from analysis.errors import NotEstimable
from analysis.methods.comparison_figures import dots
from analysis.methods.effects import only_these, record_test
from analysis.methods.wording import evidence
from analysis.models.comparison import compare
from analysis.models.judgement import RESAMPLES, bootstrap_midmean
from analysis.reading.ordering import in_order
from analysis.report.report import Estimate, Report
from analysis.report.style import BLUE, GREY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_LEVELS = 30
GUESSED = (
    "The answers do not clearly follow the true values, as happens when people guess or when there are few "
    "answers. The errors are described, and nothing is tested."
)
MIDMEAN = (
    "A midmean, or interquartile mean, is the mean of the trials that are left when the lowest and the "
    f"highest quarter are dropped. Its interval is from {RESAMPLES:,} bootstrap samples of the participants, "
    "and of the items where there are five or more."
)


def with_items(report: Report, *alike: str) -> pd.DataFrame:
    """Return the remaining trials. Those without an `item` share one if they agree in the columns `alike`."""
    named = report.optional(item="text")
    rows = report.trials
    if rows.empty:
        raise NotEstimable("no trials are left after the exclusions.")
    made = "#" + rows.groupby(list(alike)).ngroup().astype(str)
    return rows.assign(item=rows["item"].fillna(made) if named else made)


def levels_of(column: pd.Series, known: Sequence[str] = ()) -> list[str]:
    """The levels that occur, with the `known` ones first."""
    present = set(column)
    if len(present) > MOST_LEVELS:
        raise NotEstimable(
            f"{column.name} has {len(present):,} levels, and at most {MOST_LEVELS} are compared."
        )
    return in_order(present, known)


def follows(answers: pd.Series, truth: pd.Series) -> bool:
    """Whether the answers rise with the true values, by a rank correlation with p < 0.001.

    Guesses have errors too, and those differ with the true value, so they could pass for a bias.
    """
    if answers.nunique() < 2 or truth.nunique() < 2:
        return False
    return bool(stats.spearmanr(answers, truth, alternative="greater").pvalue < 0.001)


def midmeans(
    report: Report, model: str, rows: pd.DataFrame, outcome: str, by: str, order: Sequence[str], what: str
) -> dict[str, Estimate]:
    """Record and plot the midmean of each level. As in the papers, whole trials are dropped from each end."""
    found, groups = {}, dict(list(rows.groupby(by)))
    for name in order:
        own = groups[name]
        resamples = 0 if report.quick else RESAMPLES
        _, *spread = bootstrap_midmean(own[outcome], own["participant"], own["item"], resamples=resamples)
        value = stats.trim_mean(own[outcome], 0.25)
        found[name] = report.estimate(model, name, value, *spread, label=f"Midmean {what}, {by} {name}")
    people = rows.groupby([by, "participant"])[outcome].agg(partial(stats.trim_mean, proportiontocut=0.25))
    report.figure(
        model.replace("_", "-"),
        f"The midmean {what} by {by}, which is the mean of the middle half of the trials, with 95% "
        "intervals. Each grey dot is a participant's own midmean.",
        lambda figure: dots(figure.subplots(), found, people, f"{what.capitalize()} (lower is better)"),
        (7, 1 + 0.45 * len(found)),
    )
    return found


def against_zero(
    report: Report, model: str, term: str, rows: pd.DataFrame, y: pd.Series, label: str, main: bool = False
) -> tuple[Estimate, str]:
    """Test the mean of `y` over participants and items, as one of the family `model`.

    Also returns what must follow a finding about it.
    """
    alike = pd.Series(term, rows.index)
    found = compare(y, alike, participants=rows["participant"], items=rows["item"], mixed=False)
    return record_test(report, model, term, found.mean(term), label, model, main=main), only_these(
        found.generalises
    )


def state(report: Report, tested: tuple[Estimate, str], verdicts: tuple[str, str, str], measure: str) -> None:
    """A finding from `against_zero`. The verdicts are for no clear sign, above zero, and below it."""
    found, scope = tested
    if found.p is not None:
        report.finding(f"{verdicts[found.side]} ({measure} {evidence(found, 'z.3f')}).{scope}")


def answers_against_truth(
    rows: pd.DataFrame, truth: str, answer: str, order: Sequence[str], axis: str, figure: "Figure"
) -> None:
    """A panel for each chart, three to a row, with the diagonal of right answers."""
    grid = figure.subplots(-(-len(order) // 3), min(len(order), 3), sharex=True, sharey=True, squeeze=False)
    low, high = rows[truth].min(), rows[truth].max()
    for axes, name in zip(grid.flat, order, strict=False):
        own = rows[rows["chart"] == name]
        axes.plot(own[truth], own[answer], "o", color=GREY, alpha=0.2, markersize=3, markeredgewidth=0)
        axes.plot([low, high], [low, high], color="black", linewidth=0.8)
        axes.plot(own.groupby(truth)[answer].median(), "o", color=BLUE, markersize=4)
        axes.set_title(name[:30])
    for axes in grid.flat[len(order) :]:
        axes.set_visible(False)
    figure.supxlabel(f"True {axis}", fontsize=10)
    figure.supylabel(f"Judged {axis}", fontsize=10)
