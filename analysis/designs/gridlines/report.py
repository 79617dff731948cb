"""The gridlines study: accuracy by style, mirroring, alignment, ratio and slopes (Knittel et al. 2024)."""

import math
from collections.abc import Mapping
from functools import partial

import pandas as pd

from analysis.designs.gridlines import figures
from analysis.designs.gridlines.proxies import SIDE_RESULTS, analyze_proxies, crossed, equal_gaps, say_proxies
from analysis.errors import NotEstimable, nonempty
from analysis.methods.comparison_figures import interval_plot
from analysis.methods.comparisons import BORROWED_P, borrowed_p, generalise, in_brief
from analysis.methods.effects import Effect, record_test
from analysis.methods.factors import lower_case, numbered_by_block
from analysis.models.intervals import Interval, clustered_share
from analysis.models.logistic import LogisticFit, fit_logistic
from analysis.reading.columns import Kind, find_column
from analysis.report.report import Report

PAPER = (
    "Knittel, C., Awuah, J., Franconeri, S., and Xiong Bearfield, C. (2024). Gridlines mitigate sine "
    "illusion in line charts. arXiv:2408.00854."
)
LOOKS = ("default", "dotted", "gridlines")
"""The paper's three conditions. The two kinds of grid count as one."""
WHERE = {"default": "on plain charts", "dotted": "on dotted lines", "gridlines": "with gridlines"}
GRIDS = ("aligned", "offset")
FEW_CLUSTERS = 10
PUBLISHED_ACCURACY = {
    "default": 0.665,
    "dotted": 0.612,
    "gridlines": 0.721,
    "aligned": 0.7353,
    "offset": 0.7086,
    "unmirrored": 0.688,
    "mirrored": 0.639,
    "flat_larger": 0.89,
    "steep_larger": 0.61,
}
PUBLISHED_RATIO_ODDS = {"default": 0.0099, "dotted": 0.0140, "gridlines": 0.0337}
PUBLISHED_THRESHOLDS = {"default_75": 0.5, "default_50": 0.7}
COMPARED = {
    "gridlines": ("Gridlines", "plain charts"),
    "dotted": ("Dotted lines", "plain charts"),
    "aligned": ("Gridlines through the two gaps", "gridlines that miss them"),
    "mirrored": ("Mirroring the chart so that its lines fall", "rising lines"),
}
SLOPES = {
    f"slope_{line}_{point}": f"{line.capitalize()} line's slope at the {word} point"
    for point, word in (("flat", "flatter"), ("steep", "steeper"))
    for line in ("bottom", "top")
}


def analyze(report: Report) -> None:
    report.cite(PAPER)
    _prepare(report)
    with report.part("Style"):
        _style(report)
    if report.quick:
        return
    effects: dict[str, Effect] = {}
    with report.part("Alignment of the gridlines"):
        _alignment(report, effects)
    if report.optional("Mirroring", mirrored="flag"):
        with report.part("Mirroring"):
            _mirroring(report, effects)
    if report.optional("The ratio of the gaps", ratio="number"):
        with report.part("The ratio of the gaps"):
            _ratio(report)
        with report.part("Accuracy by the place of the larger gap"):
            _direction(report)
    numbers: dict[str, Kind] = dict.fromkeys(SLOPES, "number")
    if report.optional("The model of slopes", **numbers):
        with report.part("Slopes"):
            _slopes(report)
    analyze_proxies(report)
    if report.optional("The summary of equal gaps", ratio="number", chosen="text", mirrored="flag"):
        with report.part("Equal gaps"):
            equal_gaps(report)
    # The side results are one family, so none is judged until all are recorded.
    for term, effect in effects.items():
        _say_effect(report, term, effect)
    _say_thresholds(report)
    say_proxies(report)


def _prepare(report: Report) -> None:
    report.require(style="text")
    find_column(report.trials, "correct")  # needed, though it is empty for equal gaps
    report.optional(correct="flag", chart="text")
    report.exclude_practice()
    if report.optional("The exclusion by response time", rt_ms="number"):
        rt = report.trials["rt_ms"]
        limit = rt.mean() + rt.std()
        report.exclude("Answers in 200 ms or less", rt <= 200)
        if math.isfinite(limit):
            report.exclude(f"Answers slower than the mean + 1 SD ({limit:,.0f} ms)", rt > limit + 1e-6)
    lower_case(report, "style", LOOKS + GRIDS)
    style = report.trials["style"]
    report.trials = report.trials.assign(look=style.mask(style.isin(GRIDS), "gridlines"))
    if not report.optional(ratio="number") and report.optional(gap_flat="number", gap_steep="number"):
        steep = report.trials["gap_steep"]
        report.trials["ratio"] = report.trials["gap_flat"] / steep.where(steep > 0)
    if "ratio" in report.trials:
        ratio = report.trials["ratio"] = report.trials["ratio"].round(6)
        report.trials["correct"] = report.trials["correct"].mask(ratio == 1)
    report.method(
        "Trials with equal gaps have no right answer and are reported apart. Each logistic model is given "
        "twice: with the paper's plain intervals, which treat all trials as independent, and with intervals "
        "clustered by participant. The findings rest on a third comparison, whose errors are over "
        "participants and charts, with Holm's adjustment for the two styles, and for the other results "
        "together."
    )
    if report.people < 2:
        report.note("Clustered intervals need two participants or more, so only the plain ones are given.")
    elif report.people < FEW_CLUSTERS:
        report.note(f"With {report.people} participants the clustered intervals may be far off.")


def _scored(report: Report, *needed: str) -> pd.DataFrame:
    """The trials that have a right answer, and a value in each needed column."""
    return report.trials.dropna(subset=["correct", *needed])


def _fit(trials: pd.DataFrame, terms: Mapping[str, pd.Series]) -> LogisticFit:
    design = pd.DataFrame({"intercept": 1.0, **terms}, index=trials.index)
    return fit_logistic(trials["correct"], design, trials.get("participant"))


def _accuracies(report: Report, trials: pd.DataFrame, groups: Mapping[str, pd.Series]) -> dict[str, Interval]:
    shares = {}
    for name, rows in groups.items():
        if not (some := trials[rows]).empty:
            shares[name] = clustered_share(some["correct"], some.get("participant"))
            label = f"Share correct: {name.replace('_', ' gap ')} ({len(some):,} trials)"
            report.estimate("accuracy", name, *shares[name], label=label, published=PUBLISHED_ACCURACY[name])
    return shares


def _odds_ratios(
    report: Report,
    model: str,
    fit: LogisticFit,
    terms: Mapping[str, tuple[str, float | None]],
    main: Mapping[str, Effect] | None = None,
) -> None:
    """Record each term, given its label and published value, with plain and with clustered intervals.

    The main result takes its p-values from `main`, the comparison over participants and charts.
    """
    for suffix, version in (("", fit), ("_clustered", fit.clustered)):
        if version is None:
            continue
        how = "allowing for participants" if suffix else "with all trials taken as independent"
        leads = main is not None and version is fit.robust
        for term, (label, published) in terms.items():
            report.estimate(
                model + suffix,
                term,
                *version.term(term).exp(),
                label=f"{label}: odds ratio of a right answer, {how}",
                published=published,
                main=leads,
                null=1,
                p=borrowed_p(main or {}, term) if leads else None,
                family=model,
            )


def _generalise(
    report: Report, model: str, conditions: pd.Series, order: list[str], family: str = ""
) -> dict[str, Effect]:
    trials = report.trials.loc[conditions.index]
    report.text("This comparison is over participants and charts, and the findings rest on it.")
    y, items = trials["correct"].astype(float), numbered_by_block(report, trials, "chart")
    effects = generalise(
        report, model, y, conditions, order, items, "charts", main=model == "style", family=family
    )
    report.text(BORROWED_P.format("charts"))
    return effects


def _say_effect(report: Report, term: str, effect: Effect) -> None:
    verb = {1: "raised", -1: "lowered", 0: "did not clearly change"}[effect.estimate.side]
    subject, against = COMPARED[term]
    report.finding(f"{subject} {verb} accuracy, compared with {against} ({in_brief(effect)}).{effect.scope}")


def _style(report: Report) -> None:
    trials = nonempty(_scored(report), "no trial with unequal gaps is left.")
    groups = {look: trials["look"] == look for look in LOOKS}
    if not report.quick:
        shares = _accuracies(report, trials, groups | {grid: trials["style"] == grid for grid in GRIDS})
        said = [f"{shares[look].value:.1%} {where}" for look, where in WHERE.items() if look in shares]
        report.finding(f"The share of right answers, on which of two gaps is wider, was {', '.join(said)}.")
        caption = "Accuracy by style, with 95% intervals clustered by participant. The dashed line is chance."
        series = {"This study": shares, "Published": {s: Interval(PUBLISHED_ACCURACY[s]) for s in shares}}
        interval_plot(report, "accuracy", caption, series, "Share correct", 0.5)
    effects = {"gridlines": ("Gridlines", 1.30), "dotted": ("Dotted lines", 0.79)}
    effects = {look: effect for look, effect in effects.items() if groups[look].any()}
    if not effects or not groups["default"].any():
        raise NotEstimable("it needs trials in the default style and in another.")
    fit = _fit(trials, {look: groups[look] for look in effects})
    labelled = {look: (f"{name} against plain charts", odds) for look, (name, odds) in effects.items()}
    general = _generalise(report, "style", trials["look"], ["default", *effects])
    _odds_ratios(report, "style", fit, labelled, main=general)
    for look, effect in general.items():
        _say_effect(report, look, effect)


def _alignment(report: Report, effects: dict[str, Effect]) -> None:
    trials = _scored(report)
    trials = trials[trials["style"].isin(GRIDS)]
    if trials["style"].nunique() < 2:
        raise NotEstimable("it needs trials in both the styles aligned and offset.")
    fit = _fit(trials, {"aligned": trials["style"] == "aligned"})
    effects |= _generalise(report, "alignment", trials["style"], ["offset"], SIDE_RESULTS)
    _odds_ratios(report, "alignment", fit, {"aligned": ("Aligned against offset", 1.14)})


def _mirroring(report: Report, effects: dict[str, Effect]) -> None:
    trials = _scored(report, "mirrored")
    mirrored = trials["mirrored"].astype(bool)
    _accuracies(report, trials, {"unmirrored": ~mirrored, "mirrored": mirrored})
    fit = _fit(trials, {"mirrored": mirrored})
    sides = mirrored.map({True: "mirrored", False: "unmirrored"})
    effects |= _generalise(report, "mirroring", sides, ["unmirrored"], SIDE_RESULTS)
    _odds_ratios(report, "mirroring", fit, {"mirrored": ("Mirrored against not", 0.78)})


def _ratio(report: Report) -> None:
    report.text(
        "The ratio is the gap at the flatter point over that at the steeper. The models take ratios below 1, "
        "where the illusion works against the right answer; each style has its own intercept and slope."
    )
    trials, curves = _scored(report, "ratio"), {}
    for look in LOOKS:
        some = trials[(trials["look"] == look) & (trials["ratio"] < 1)]
        try:
            fit = _fit(some, {look: some["ratio"]})
        except NotEstimable as reason:
            report.text(f"No model for {look}: {reason}")
            continue
        curves[look] = fit.coef["intercept"], fit.coef[look]
        published = PUBLISHED_RATIO_ODDS[look]
        _odds_ratios(report, "ratio", fit, {look: (f"A unit of ratio, {look}", published)})
        if fit.robust.term(look).side_of(0) < 0:
            _thresholds(report, look, fit.robust, (some["ratio"].min(), some["ratio"].max()))
        else:
            report.text(f"No thresholds for {look}: its accuracy does not clearly fall as the ratio rises.")
    below = trials[trials["ratio"] < 1]
    if curves:
        wide = (below["ratio"] > below["ratio"].mean()).map({True: "nearer", False: "further"})
        found = crossed(report, below, below["correct"], wide).contrast({"nearer": 1, "further": -1})
        label = "Share correct at the ratios nearer to 1, less that at the others"
        record_test(report, "ratio_general", "fall", found, label, SIDE_RESULTS)
    if not trials.empty:
        caption = "Accuracy by the ratio of the gaps, with the fitted models."
        report.figure("ratio", caption, partial(figures.by_ratio, trials, curves), (7, 3.8))


def _say_thresholds(report: Report) -> None:
    fall = report.get("ratio_general", "fall")
    halves = {look: report.get("threshold", f"{look}_50") for look in LOOKS}
    said = [f"{half.estimate:.2f} {WHERE[look]}" for look, half in halves.items() if half]
    if said and fall and fall.p is not None and fall.side < 0:
        report.finding(
            f"Accuracy fell as the two gaps grew more alike ({fall.p_text}). Its fitted curve reaches chance "
            f"when the gap at the flatter point, over that at the steeper, is {', '.join(said)}."
        )


def _thresholds(report: Report, look: str, fit: LogisticFit, tested: tuple[float, float]) -> None:
    for percent in (75, 50):
        ratio = fit.quotient("intercept", look, shift=math.log(percent / (100 - percent)), sign=-1)
        beyond = "" if tested[0] <= ratio.value <= tested[1] else " (beyond the ratios tested)"
        term, label = f"{look}_{percent}", f"Ratio at {percent}% correct, {look}{beyond}"
        report.estimate("threshold", term, *ratio, label=label, published=PUBLISHED_THRESHOLDS.get(term))


def _direction(report: Report) -> None:
    report.text("Where the flatter point has the larger gap, the illusion favours the right answer.")
    trials = _scored(report, "ratio")
    _accuracies(report, trials, {"flat_larger": trials["ratio"] > 1, "steep_larger": trials["ratio"] < 1})
    trials = trials[trials["ratio"] > 1]
    published = {"default": 2.75, "dotted": 4.18}
    fit = _fit(trials, {look: trials["look"] == look for look in published})
    labelled = {look: (f"Flat gap larger, {look} against gridlines", v) for look, v in published.items()}
    _odds_ratios(report, "flat_larger", fit, labelled)


def _slopes(report: Report) -> None:
    report.text(
        "All four slopes in one model; each odds ratio is for a slope greater by 1. The paper's slopes are "
        "not published, so its value is only a rough guide."
    )
    trials = _scored(report, *SLOPES)
    fit = _fit(trials, {name: trials[name] for name in SLOPES})
    labelled = {name: (label, 2.26 if name == "slope_top_flat" else None) for name, label in SLOPES.items()}
    _odds_ratios(report, "slopes", fit, labelled)
