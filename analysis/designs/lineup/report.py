"""The report on lineups of a researcher's own data: visual p-values, and which design shows the data best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.designs.lineup import plot_types
from analysis.errors import DataError, NotEstimable
from analysis.methods.blocks import Block
from analysis.methods.lineup_answers import includes, picked_panels
from analysis.methods.questions import Asked, asked, compare_questions, note_unanalysed
from analysis.models.visual_p import estimate_alpha, visual_p_value
from analysis.reading.columns import column_or_blank, find_column, has_column
from analysis.reading.ordering import in_order, natural
from analysis.report.report import Report
from analysis.report.style import GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

USUAL_PANELS, MAX_PANELS = 20, 1000
MOST_DRAWN, MOST_FINDINGS = 24, 4
QUESTIONS = ({"name": "confidence", "type": "scale"}, {"name": "reason", "type": "text"})


@dataclass(frozen=True)
class Picture:
    """One lineup in one design, and the picks on each of its panels. `target` is 0 in a Rorschach lineup."""

    dataset: str
    lineup: str
    plot: str
    target: int
    counts: np.ndarray

    @property
    def hits(self) -> int:
        return int(self.counts[self.target - 1]) if self.target else 0

    @property
    def on_nulls(self) -> np.ndarray:
        return np.delete(self.counts, self.target - 1) if self.target else self.counts


def analyze(report: Report) -> None:
    report.exclude_practice()
    _read(report)
    real = report.trials[report.trials["target_panel"] > 0]
    plots = in_order(report.trials["plot"], (plot for block in report.blocks for plot in block["plots"]))
    if real.empty:
        report.note("No lineup with real data in it has been judged yet.")
    pictures = [] if report.quick else _pictures(report.trials, plots)
    if pictures:
        _tests(report, pictures, plots)
    if not real.empty:
        plot_types.compare(report, real, [plot for plot in plots if (real["plot"] == plot).any()])
    if not report.quick:
        _questions(report, plots)
    # The shared methods speak of items, and each notes that there are few.
    report.notes = list(dict.fromkeys(note.replace(" items", " data sets") for note in report.notes))


def _questions(report: Report, plots: Sequence[str]) -> None:
    """Confidence is compared between the designs where there were real data to find."""
    trials = report.trials
    given = [one for one in QUESTIONS if column_or_blank(trials, one["name"]).notna().any()]
    rows = trials.assign(condition=trials["plot"], item=trials["dataset"])
    rows["participant"] = trials.get("participant", trials.index.astype(str))
    real = rows["target_panel"] > 0
    block = Block(report, rows[real], baselines=plots)
    left = compare_questions(block, asked(block, given)) if real.any() else []
    if given and not real.all():
        left.append(Asked("the questions after Rorschach lineups", about="they hold decoys only"))
    note_unanalysed(block, left)


def _read(report: Report) -> None:
    """Type the columns, and give each optional one its only possible value where it is absent."""
    find_column(report.trials, "target_panel")
    report.optional(target_panel="number")
    picks = picked_panels(report)
    report.trials = report.trials.assign(picks=picks, target_panel=report.trials["target_panel"].fillna(0))
    for name, value in (("dataset", "data"), ("lineup", "1"), ("plot", "all"), ("panels", USUAL_PANELS)):
        if not has_column(report.trials, name):
            report.trials = report.trials.assign(**{name: value})
            if name == "panels":
                report.note(f"The table has no column panels, so each lineup is taken to have {value}.")
    report.require(dataset="text", lineup="text", plot="text", panels="number")
    trials = report.trials
    if report.optional(block="text") and report.trials["block"].nunique() > 1:
        blocks = "block " + report.trials["block"].astype(str) + ": "  # each names its own data sets
        trials = trials.assign(dataset=blocks + trials["dataset"], lineup=blocks + trials["lineup"])
    for panels, target, own in trials[["panels", "target_panel", "picks"]].itertuples(index=False):
        if panels % 1 or not 2 <= panels <= MAX_PANELS:
            raise DataError(f"Column 'panels' holds {panels:g}, which is not a count from 2 to {MAX_PANELS}.")
        for name, numbers in (("target_panel", [target] if target else []), ("chosen", own)):
            if wrong := [number for number in numbers if number % 1 or not 1 <= number <= panels]:
                raise DataError(f"Column '{name}' holds {wrong[0]:g}, in a lineup of {panels:g} panels.")
    report.trials = trials.assign(found=includes(trials["picks"], trials["target_panel"]))


def _pictures(trials: pd.DataFrame, plots: Sequence[str]) -> list[Picture]:
    pictures = []
    for key, picks in trials.groupby(["dataset", "lineup", "plot", "target_panel", "panels"])["picks"]:
        dataset, lineup, plot, target, panels = key
        counts = np.bincount([number - 1 for own in picks for number in own], minlength=int(panels))
        pictures.append(Picture(dataset, lineup, plot, int(target), counts))
    return sorted(
        pictures,
        key=lambda one: (not one.target, natural(one.dataset), natural(one.lineup), plots.index(one.plot)),
    )


def _tests(report: Report, pictures: list[Picture], plots: Sequence[str]) -> None:
    tests: dict[tuple[str, str, int], list[Picture]] = {}
    for picture in pictures:
        if picture.target:
            tests.setdefault((picture.dataset, picture.plot, len(picture.counts)), []).append(picture)
    with report.part("Agreement on the null panels"):
        alphas = _alphas(report, pictures, plots)
    if tests:
        with report.part("Visual p-values"):
            _p_values(report, tests, alphas)
    with report.part("Each lineup"):
        _each_lineup(report, pictures, alphas)
    report.method(
        "With c of K picks on the real data among m panels, the binomial p-value is P(X ≥ c) at 1/m, and the "
        "beta-binomial p-value is P(X ≥ c) with parameters α and (m − 1)α. For each design, α was estimated "
        "by maximum likelihood from the picks on null panels. The lineups of one data set in one design were "
        "pooled as if they shared their nulls. The beta-binomial p-values were adjusted together by Holm's "
        "method, and the binomial ones were not."
    )


def _alphas(report: Report, pictures: list[Picture], plots: Sequence[str]) -> dict[str, float]:
    report.text(
        "The null panels are the decoys, and some of them catch every eye. α measures how evenly the picks "
        "on nulls are spread: the smaller it is, the more observers agree by chance, and the less their "
        "agreement on the real data counts."
    )
    alphas = {}
    for plot in plots:
        try:
            alphas[plot] = estimate_alpha([one.on_nulls for one in pictures if one.plot == plot])
        except NotEstimable as reason:
            report.text(f"Not estimated for {plot}: {reason}")
            report.note(
                f"There is no beta-binomial p-value for {plot}: {reason} More participants, or Rorschach "
                "lineups (of decoys only), give more."
            )
    for plot, alpha in alphas.items():
        if math.isfinite(alpha):
            report.estimate("alpha", plot, alpha, label=f"α for {plot}")
    if even := [plot for plot, alpha in alphas.items() if math.isinf(alpha)]:
        report.text(
            f"For {', '.join(even)}, the picks on nulls show no agreement beyond chance: α has no finite "
            "estimate, and the two p-values are the same."
        )
    return alphas


def _both(pictures: Sequence[Picture], alphas: dict[str, float]) -> tuple[int, int, float, float]:
    """Hits, picks, and the two p-values. The second is NaN without an α."""
    hits, picks = sum(one.hits for one in pictures), sum(int(one.counts.sum()) for one in pictures)
    p = partial(visual_p_value, hits, picks, panels=len(pictures[0].counts))
    plot = pictures[0].plot
    return hits, picks, p(), p(alpha=alphas[plot]) if plot in alphas else math.nan


def _p_values(
    report: Report, tests: dict[tuple[str, str, int], list[Picture]], alphas: dict[str, float]
) -> None:
    report.text(
        "The chance of at least this many picks on the real data, if it were just another null. The binomial "
        "value treats the picks as independent. Observers of one lineup share its nulls, so report the "
        "beta-binomial value, which allows for that."
    )
    several, sizes = (len({key[part] for key in tests}) > 1 for part in (0, 2))
    made = []
    for (dataset, plot, panels), pictures in tests.items():
        hits, picks, binomial, beta = _both(pictures, alphas)
        term, name = (f"{dataset}/{plot}", f"{dataset}, {plot}") if several else (plot, plot)
        term = f"{term}/{panels}" if sizes else term
        report.estimate("p_binomial", term, binomial, label=f"{name}: {hits} of {picks} picks, binomial")
        test = None
        if math.isfinite(beta):
            label = f"{name}: beta-binomial"
            test = report.estimate("p_beta_binomial", term, beta, label=label, p=beta, family="visual")
        plots = f"{plot} plots of {dataset}" if several else f"{plot} plots"
        counts = f"With {plots}, {hits} of {picks} picks fell on the real data (by chance, 1 in {panels})"
        made.append((counts, test, binomial))
    shared = [test for _, test, _ in made if test]
    if len(made) <= MOST_FINDINGS:
        for counts, test, binomial in made:
            said = f"p = {binomial:.2g} if the picks were independent, and more if some panels catch all eyes"
            if test:
                said = (
                    f"they {'clearly stood' if test.clear else 'did not clearly stand'} out ({test.p_text})"
                )
            report.finding(f"{counts}: {said}.")
    elif shared:
        report.finding(
            f"The real data clearly stood out from the decoy panels in {sum(t.clear for t in shared)} of "
            f"{len(shared)} tests, one for each data set and plot design, by Holm-adjusted p-values."
        )


def _each_lineup(report: Report, pictures: list[Picture], alphas: dict[str, float]) -> None:
    rows = [(p.dataset, p.lineup, p.plot, p.target, *_both([p], alphas)) for p in pictures if p.target]
    headings = ["Data set", "Lineup", "Plot", "Target", "On target", "Picks", "Binomial p", "Beta-binomial p"]
    if len(rows) > len({(dataset, plot) for dataset, _, plot, *_ in rows}):  # else they are the tests above
        caption = "The lineups with real data. Report the p-values above, which pool these"
        report.table(caption, pd.DataFrame(rows, columns=headings))
    drawn = pictures[:MOST_DRAWN]
    caption = "Picks on each panel. The real data are in orange."
    if len(drawn) < len(pictures):
        caption += f" These are the first {len(drawn)} of {len(pictures)} pictures."
    size = (8, 0.5 + 1.3 * math.ceil(len(drawn) / 2 / (1 + (len(drawn) > 6))))
    report.figure("picks", caption, partial(_draw_picks, pictures=drawn), size)


def _draw_picks(figure: "Figure", pictures: list[Picture]) -> None:
    from matplotlib.ticker import MaxNLocator

    several = len({picture.dataset for picture in pictures}) > 1
    across = min(len(pictures), 4 if len(pictures) > 6 else 2)
    grid = figure.subplots(math.ceil(len(pictures) / across), across, sharey=True, squeeze=False).ravel()
    for axes, picture in zip(grid, pictures, strict=False):
        numbers = np.arange(1, len(picture.counts) + 1)
        axes.bar(numbers, picture.counts, color=np.where(numbers == picture.target, ORANGE, GREY))
        axes.set_xticks([picture.target] if picture.target else [])
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        name = "Nulls" if not picture.target else picture.dataset[-10:] if several else "Lineup"
        axes.set_title(f"{name} {picture.lineup[-5:].strip(': ')}, {picture.plot[:10]}", size=9)
    for axes in grid[len(pictures) :]:
        axes.remove()
    figure.supxlabel("Panel", size=10)
    figure.supylabel("Picks", size=10)
