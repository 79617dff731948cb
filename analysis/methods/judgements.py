"""Shared analyses of numeric judgements: means, midmeans, tests of bias, and a check for guessing."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
from scipy import stats

from analysis.errors import NotEstimable, nonempty
from analysis.methods.comparison_figures import dot_plot
from analysis.methods.comparisons import Compared, compare_conditions
from analysis.methods.effects import only_these, record_test
from analysis.methods.wording import evidence
from analysis.models.comparison import compare
from analysis.models.intervals import mean_interval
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
    rows = nonempty(report.trials)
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


def record_means(
    report: Report,
    model: str,
    values: pd.Series,
    groups: Iterable[str],
    label: str,
    published: Mapping[str, float] = {},
    prefix: str = "",
    main: bool = False,
) -> dict[str, Estimate]:
    """Record the mean of each group's independent `values`, whose index begins with the group's name.

    That name fills the {} in `label`, and follows `prefix` in the estimate's term.
    """
    found = {}
    for name in groups:
        mean, known = mean_interval(values.loc[[name]]), published.get(name)
        found[name] = report.estimate(
            model, prefix + name, *mean, label=label.format(name), published=known, main=main
        )
    return found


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
    caption = f"The midmean {what} by {by}, which is the mean of the middle half of the trials"
    axis = f"{what.capitalize()} (lower is better)"
    dot_plot(report, model.replace("_", "-"), caption, found, people, axis)
    return found


def compare_levels(
    report: Report, rows: pd.DataFrame, outcome: str, by: str, order: Sequence[str], what: str, **how: Any
) -> Compared:
    """Compare `outcome` between the levels of the column `by`, under the model `BY_effect`."""
    model = f"{by}_effect"
    return compare_conditions(report, model, rows, outcome, what=what, condition=by, order=order, **how)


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


def answers_plot(
    report: Report, rows: pd.DataFrame, truth: str, answer: str, order: list[str], axis: str, height: float
) -> None:
    """Plot answers against true values, with a panel `height` inches high for each chart, three to a row."""
    down, low, high = -(-len(order) // 3), rows[truth].min(), rows[truth].max()

    def draw(figure: "Figure") -> None:
        grid = figure.subplots(down, min(len(order), 3), sharex=True, sharey=True, squeeze=False)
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

    caption = f"Each answer in grey, and the median at each true {axis} in blue."
    report.figure("answers", f"{caption} Right answers lie on the line.", draw, (8, 0.6 + height * down))
