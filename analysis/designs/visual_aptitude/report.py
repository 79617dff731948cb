"""Test scores, and how lineup performance follows them (VanderPlas 2015, section 4.3)."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analysis.designs.visual_aptitude.background import one_factor_tests, read_background, select_model
from analysis.designs.visual_aptitude.models import principal_components, shared_variance_p, split_half
from analysis.errors import NotEstimable, nonempty
from analysis.methods.effects import record_test
from analysis.methods.factors import lower_case
from analysis.methods.wording import THESIS, evidence, explain
from analysis.models.intervals import correlation, mean_interval, varies
from analysis.reading.columns import read_column
from analysis.report.report import Report
from analysis.report.style import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SPATIAL = {
    "classification": "figure classification",
    "rotation": "card rotation",
    "folding": "paper folding",
    "search": "visual search",
}
BLOCKS = {f"lineups_{n}": f"lineups {n}" for n in (1, 2, 3)}
LABELS = {**SPATIAL, "lineups": "lineups", **BLOCKS}
TITLES = {name: label.capitalize() for name, label in LABELS.items()}
MINUTES = {"search": 5, "classification": 8, "rotation": 6, "folding": 6, "lineups": 5}
"""The default time limits, for a table that comes without its study file."""

MEANINGS = {
    "Lineup scores": "for finding the odd plot among decoys",
    "first principal component": "the weighted sum of the scores that varies most",
}

# Tables 4.1 and 4.3 to 4.6, and section 4.3.9.
PUBLISHED_MEAN = {"classification": 57.0, "rotation": 83.4, "folding": 12.4, "search": 21.9}
PUBLISHED_SD = {"classification": 23.8, "rotation": 24.1, "folding": 3.7, "search": 2.3}
PUBLISHED_R = {"classification": 0.512, "rotation": 0.505, "folding": 0.471}
PUBLISHED_SHARES = {"pca_tests": (0.64, 0.16, 0.13, 0.06), "pca_all": (0.60, 0.14, 0.11, 0.10, 0.05)}
PUBLISHED_PC1 = {
    "pca_tests": {"classification": 0.46, "rotation": 0.55, "folding": 0.52, "search": 0.46},
    "pca_all": {"classification": 0.43, "rotation": 0.50, "folding": 0.47, "search": 0.41, "lineups": 0.42},
}


def analyze(report: Report) -> None:
    report.cite(THESIS.format(4))
    report.require(participant="text", test="text", score="number")
    lower_case(report, "test", [*SPATIAL, *BLOCKS])
    report.exclude_practice()
    _exclude_abandoned(report)
    nonempty(report.trials, "no answers are left after the exclusions.")
    report.note(
        "The items are generated, and are not those of the ETS kit that the thesis used. ETS's norms do not "
        "apply to them, and the published values, from 38 students on other items, are a guide only."
    )
    scores = _scores(report.trials)
    tests = scores[[name for name in SPATIAL if name in scores]]
    related = "lineups" in scores and not tests.empty
    with report.part("Scores"):
        _describe(report, scores, main=not related)
    if related:
        with report.part("Lineups and the spatial tests"):
            _correlate(report, scores, list(tests))
    if not report.quick:
        _further(report, scores, tests, related)
    explain(report, MEANINGS)


def _further(report: Report, scores: pd.DataFrame, tests: pd.DataFrame, related: bool) -> None:
    if report.optional("Reliability", item="number"):
        with report.part("Reliability"):
            _reliability(report, scores)
    if tests.shape[1] > 1:
        with report.part("Principal components without lineups"):
            _components(report, "pca_tests", tests)
    if related:
        with report.part("Principal components with lineups"):
            _components(report, "pca_all", tests.join(scores.lineups))
    if related and (blocks := [name for name in BLOCKS if name in scores]):
        with report.part("Principal components with each block of lineups"):
            _components(report, "pca_blocks", tests.join(scores[blocks]))
    _say_components(report)
    if "lineups" in scores:
        _explain_lineups(report, scores.lineups, tests)


def _explain_lineups(report: Report, lineups: pd.Series, tests: pd.DataFrame) -> None:
    background = read_background(report.study)
    if background.empty:
        report.note("The one-factor tests are left out: the table has no answers to the questionnaire.")
    else:
        with report.part("Lineups and background"):
            one_factor_tests(report, lineups, background)
    if tests.shape[1] > 1:
        with report.part("A linear model of the lineup score"):
            select_model(report, lineups, tests, background)
    if report.optional("Accuracy by plot type", plot="text"):
        with report.part("Plot types"):
            shown = report.trials[report.trials.test.isin(BLOCKS)]
            found = (shown.score > 0).groupby([shown.test.map(LABELS), shown["plot"]]).agg(["size", "mean"])
            table = found.reset_index().set_axis(["Test", "Plot", "Answers", "Share right"], axis=1)
            report.table("Lineups by plot type. Each type has its own data, so this only describes.", table)


def _exclude_abandoned(report: Report) -> None:
    """Exclude a test that someone left halfway, which would otherwise look like a low score."""
    if not report.optional(trial="number", rt_ms="number"):
        return
    study, trials = report.study, report.trials
    people = read_column(study, "participant")
    last = read_column(study, "trial", "number").groupby(people).max()
    gone = pd.Series(False, index=trials.index)
    for block in report.blocks or [_block_of(trials)]:
        for test in block["tests"]:
            kind, rows = test.partition("_")[0], trials[trials.test == test]
            each = rows.groupby("participant").agg(
                n=("trial", "size"), end=("trial", "max"), ms=("rt_ms", "sum")
            )
            early = (each.n < block[f"{kind}_items"]) & (each.ms < 30_000 * block[f"{kind}_minutes"])
            gone[rows.index] |= rows.participant.isin(each.index[early & (each.end == last[each.index])])
    report.exclude("A participant's last test, if left unfinished with over half of its time to go", gone)


def _block_of(trials: pd.DataFrame) -> dict[str, Any]:
    """Settings for a bare table: the default time limits, and as many items as anyone answered.

    If nobody used half of a test's default time, its limit may have been shorter, and it is not listed.
    """
    most = trials.groupby(["test", "participant"]).rt_ms.agg(["size", "sum"]).groupby("test").max()
    kinds = most.index.map(lambda test: test.partition("_")[0])
    return {
        "tests": most.index[most["sum"].to_numpy() >= 30_000 * kinds.map(MINUTES).to_numpy(float)],
        **{f"{kind}_items": count for kind, count in most["size"].groupby(kinds).max().items()},
        **{f"{kind}_minutes": minutes for kind, minutes in MINUTES.items()},
    }


def _scores(trials: pd.DataFrame) -> pd.DataFrame:
    """One row a participant. A test with no answer has no score, and the lineup score needs every block."""
    scores = trials.groupby(["participant", "test"])["score"].sum().unstack()
    if blocks := [name for name in BLOCKS if name in scores]:
        scores["lineups"] = scores[blocks].sum(axis=1, skipna=False)
        scores = scores.drop(columns=blocks if len(blocks) == 1 else [])
    return scores[[name for name in LABELS if name in scores]]


def _describe(report: Report, scores: pd.DataFrame, main: bool) -> None:
    for name in scores.columns[scores.count() > 0]:
        values = scores[name].dropna()
        mean = mean_interval(values)
        label, published = f"Mean score, {LABELS[name]}", PUBLISHED_MEAN.get(name)
        report.estimate("score_mean", name, *mean, label=label, published=published, main=main)
        if main:
            report.finding(
                f"The mean score in {LABELS[name]} is {mean.value:.1f} (n = {len(values)}).".replace("-", "−")
            )
    if report.quick:
        return
    for name in scores.columns[scores.count() > 1]:
        label = f"Standard deviation, {LABELS[name]}"
        report.estimate("score_sd", name, scores[name].std(), label=label, published=PUBLISHED_SD.get(name))
    report.text(
        "A score is right − wrong/(choices − 1), so guessing averages 0. The published scores are for 14 "
        "classification, 20 rotation, 20 folding and 25 search items."
    )
    shown = scores.drop(columns=list(BLOCKS), errors="ignore").rename(columns=TITLES)
    size = (max(4, 1.9 * shown.shape[1]), 2.6)
    report.figure("scores", "The participants' scores in each test.", partial(_draw_histograms, shown), size)


def _correlate(report: Report, scores: pd.DataFrame, tests: list[str]) -> None:
    found, reasons = {}, []
    for name in tests:
        try:
            r = correlation(scores.lineups, scores[name])
        except NotEstimable as reason:
            reasons.append((name, reason))
            continue
        label, published = f"Correlation of lineup and {LABELS[name]} scores", PUBLISHED_R.get(name)
        found[name] = record_test(
            report, "correlation", name, r, label, "correlation", published=published, main=True
        )
    for name, made in found.items():
        verdict = {1: "rise with", -1: "fall with", 0: "show no clear relation to"}[made.side]
        report.finding(f"Lineup scores {verdict} {LABELS[name]} scores (correlation {evidence(made)}).")
    if not found:
        raise reasons[0][1]
    for name, why in reasons:
        report.text(f"No correlation with {LABELS[name]}: {why}")
    if not report.quick:
        varied = scores[[name for name in scores if varies(scores[name])]]
        matrix = varied.rename(columns=TITLES).corr(min_periods=4)
        report.table("Correlations between all scores", matrix.rename_axis(index="Test").reset_index())
        caption = "Each point is a participant; the line is the least-squares fit."
        draw = partial(_draw_pairs, scores[[*found, "lineups"]].rename(columns=TITLES))
        report.figure("correlations", caption, draw, (1 + 2.1 * len(found), 2.8))


def _reliability(report: Report, scores: pd.DataFrame) -> None:
    trials = report.trials
    kinds = trials.test.str.partition("_")[0]
    found = {
        name: split_half(trials[(kinds == name) & trials.participant.isin(scores[name].dropna().index)])
        for name in scores
        if name not in BLOCKS
    }
    report.text(
        "Odd against even items, with the Spearman–Brown correction. Unreliable scores correlate less than "
        "the abilities behind them. Under a time limit this method flatters a test."
    )
    for name, value in found.items():
        if not math.isnan(value):
            report.estimate("reliability", name, value, label=f"Reliability, {LABELS[name]}")
    if lacking := ", ".join(LABELS[name] for name, value in found.items() if math.isnan(value)):
        report.text(f"Not estimated for {lacking}: too few items or people, or the halves disagree.")


def _components(report: Report, model: str, scores: pd.DataFrame) -> None:
    variances, loadings, people = principal_components(scores)
    shares = variances / variances.sum()
    # The published components are of all the tests, and say nothing about a subset's.
    comparable = set(loadings.index) == set(PUBLISHED_PC1.get(model, ()))
    left_out = ", ".join(LABELS[name] for name in scores if name not in loadings.index)
    said = f"The standardised scores of the {len(people)} participants who have all of them."
    if left_out:
        said += f" Left out, since everyone has the same score: {left_out}."
    said += (
        " PC1 is the first principal component, and its p is how often scores that are shuffled among the "
        "people give one as large."
    )
    if model == "pca_blocks":
        said += " Report the p of the section before, where lineups count once."
    report.text(said)
    p = shared_variance_p(scores.loc[people.index, loadings.index])
    record = partial(report.estimate, model)
    for n, (name, share) in enumerate(shares.items()):
        published = PUBLISHED_SHARES[model][n] if comparable else None
        label, own_p = f"Share of variance, {name}", None if n else p
        record(f"share_{name}", share, label=label, published=published, p=own_p, family="components")
    for name, loading in loadings.PC1.items():
        published = PUBLISHED_PC1[model][name] if comparable else None
        record(f"PC1_{name}", loading, label=f"PC1 loading, {LABELS[name]}", published=published)
    named = loadings.rename(index=TITLES)
    report.table("Loadings. A component's sign is arbitrary.", named.rename_axis("Test").reset_index())
    caption = "Each test's influence on each component: its loading times the component's share of variance."
    report.figure(model, caption, partial(_draw_influence, named * shares), (8, 1.2 + 0.3 * len(named)))


def _say_components(report: Report) -> None:
    for model, which in (("pca_tests", "Without"), ("pca_all", "With")):
        if first := report.get(model, "share_PC1"):
            report.finding(
                f"{which} lineups, the first principal component holds {first.estimate:.0%} of the scores' "
                f"variance, which is {'' if first.clear else 'not clearly '}more than unrelated scores would "
                f"give ({first.p_text})."
            )


def _draw_histograms(scores: pd.DataFrame, figure: "Figure") -> None:
    from matplotlib.ticker import MaxNLocator

    axes = figure.subplots(1, scores.shape[1], sharey=True, squeeze=False)[0]
    for ax, name in zip(axes, scores, strict=True):
        ax.hist(scores[name].dropna().round(6), bins=10, color=BLUE, edgecolor="white")
        ax.set(title=name, xlabel="Score")
    axes[0].set_ylabel("Participants")
    axes[0].yaxis.set_major_locator(MaxNLocator(5, integer=True))


def _draw_pairs(scores: pd.DataFrame, figure: "Figure") -> None:
    tests = scores.columns.drop("Lineups")
    axes = figure.subplots(1, len(tests), sharey=True, squeeze=False)[0]
    for ax, name in zip(axes, tests, strict=True):
        x, y = scores[[name, "Lineups"]].dropna().to_numpy().T
        ends = np.array([x.min(), x.max()])
        ax.scatter(x, y, s=16, color=BLUE, alpha=0.6, linewidths=0)
        ax.plot(ends, np.polyval(np.polyfit(x, y, 1), ends), color=ORANGE)
        ax.set_xlabel(name)
    axes[0].set_ylabel("Lineup score")


def _draw_influence(influence: pd.DataFrame, figure: "Figure") -> None:
    axes = figure.subplots(1, influence.shape[1], sharex=True, sharey=True)
    for ax, name in zip(axes, influence, strict=True):
        ax.barh(influence.index, influence[name], color=np.where(influence[name] > 0, BLUE, ORANGE))
        ax.axvline(0, color=GREY, linewidth=0.8)
        ax.set_title(name)
    axes[0].invert_yaxis()
    figure.supxlabel("Influence", size=10)
