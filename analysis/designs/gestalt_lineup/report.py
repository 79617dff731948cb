"""Which target was found under each aesthetic, how confidently and why (VanderPlas 2015, section 5.3)."""

import re
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.designs.gestalt_lineup import times
from analysis.designs.gestalt_lineup.models import OUTCOMES, against_plain, fit_aesthetics
from analysis.errors import nonempty
from analysis.methods.comparison_figures import interval_plot
from analysis.methods.comparisons import BORROWED_P, OWN_ODDS, borrowed_p, in_brief
from analysis.methods.effects import Effect, scope_of
from analysis.methods.lineup_answers import includes, picked_panels
from analysis.methods.wording import THESIS, explain
from analysis.models.intervals import clustered_share
from analysis.plurals import listed
from analysis.report.report import Report
from analysis.report.style import BLUE, GREEN, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPERS_TRIALS, PAPERS_PANELS = 10, 20
AESTHETICS = {"plain", *times.PUBLISHED_TIME_RATIOS} - {"first_trial"}
HEADLINES = ("trend+error", "color+shape+ellipse")
"""The paper's strongest aesthetics for the trend and for the clusters."""
MEANINGS = {
    "a target": "the one panel with clusters, or the one with a trend",
    "plain": "points alone, without colours, shapes, ellipses, a trend line or its error band",
}
RATES = {
    "trend": ("Found the trend target", 0.266),
    "cluster": ("Found the cluster target", 0.567),
    "either": ("Found either target", 0.827),
}
MODELS = {
    "faceoff": ("Clusters against trend", "finding the clusters rather than the trend"),
    "trend": ("Finding the trend target", "finding the trend target"),
    "cluster": ("Finding the cluster target", "finding the cluster target"),
}
_LINE = r"(?:lines?|liner|linear\w*|lined|correlat\w*|trend\w*|straight\w*|diagonal\w*|slope\w*)\b"
_NEGATED_LINE = re.compile(
    r"(?:\b(?:no|not|less|least|lacks?|lacking|without|weak\w*)\W+|n['’]t\W+)(?:\w+\s+){0,3}?"
    rf"{_LINE}(?:\s+{_LINE})*|\b(?:non|un)\W?{_LINE}"
)
_KEYWORDS = {
    "linear": re.compile(rf"\b{_LINE}"),
    "groups": re.compile(r"\b(?:group|cluster|clump|bunch|sep[ae]rat)"),
    "outliers": re.compile(r"\b(?:outl[iy]er|outlying|stray)"),
    "variability": re.compile(r"\b(?:spread|scatter|vari[ae]|variab|dispers|random|tight|compact|dense)"),
    "ellipses": re.compile(r"\b(?:ellips|oval|circle|rings?\b)"),
}
THEMES = ("linear", "not linear", "groups", "outliers", "variability", "ellipses", "other")


def analyze(report: Report) -> None:
    report.cite(THESIS.format(5))
    report.exclude_practice()
    report.require(participant="text", aesthetic="text", trend_panel="number", cluster_panel="number")
    _exclude(report)
    _score(report)
    if report.trials.empty:
        report.note("No participant has finished the lineups yet.")
        return
    _note_strange_aesthetics(report)
    if not report.quick:
        with report.part("Targets found"):
            _rates(report)
    if report.optional("Every mixed model", dataset="text"):
        for model in ["faceoff"] if report.quick else MODELS:
            with report.part(MODELS[model][0]):
                _logistic(report, model)
    explain(report, MEANINGS)
    if not report.quick:
        times.analyze(report)
        if report.optional("Confidence", confidence="number"):
            with report.part("Confidence"):
                _confidence(report)
        if report.optional("Sorting the reasons", reason="text"):
            with report.part("Reasons"):
                _reasons(report)
        report.method(
            "Finding each target, and finding the clusters among trials that found either, were modelled by "
            "logistic regressions on aesthetic, with crossed random intercepts for participant and data set "
            "(Laplace's approximation). Log response time had the same intercepts (REML). "
            "Those are the paper's models, with Wald's intervals. The findings rest on comparisons whose "
            "effects also vary between data sets."
        )


def _exclude(report: Report) -> None:
    needed = sum(len(block["aesthetics"]) for block in report.blocks) or PAPERS_TRIALS
    counts = report.trials.groupby("participant")["aesthetic"].transform("size")
    report.exclude(f"Participants with fewer than {needed} trials", counts < needed)
    if report.optional("The first-trial effect, with the rule on extra trials,", trial="number"):
        # A rank, since earlier blocks of a study count towards `trial` too.
        place = report.trials.groupby("participant")["trial"].rank(method="first")
        report.trials = report.trials.assign(first_trial=place == 1)
        report.exclude(f"Trials after a participant's first {needed}", place > needed)


def _score(report: Report) -> None:
    picks, trials = picked_panels(report), report.trials
    trend, cluster = includes(picks, trials["trend_panel"]), includes(picks, trials["cluster_panel"])
    outcome = pd.Categorical.from_codes(
        trend + 2 * cluster.astype(int), ["neither", "trend", "cluster", "both"]
    )
    report.trials = trials.assign(
        aesthetic=trials["aesthetic"].str.lower().str.replace(" ", ""),
        trend=trend,
        cluster=cluster,
        either=trend | cluster,
        outcome=outcome.reorder_categories(OUTCOMES),
    )


def _note_strange_aesthetics(report: Report) -> None:
    counts = report.trials["aesthetic"].value_counts().sort_index()
    if strange := [f"'{name[:40]}' ({n:,})" for name, n in counts.items() if name not in AESTHETICS]:
        report.note(
            "Some trials have an aesthetic that is not one of the paper's ten. Each is analysed as one of "
            f"its own, so check its spelling: {', '.join(strange[:10])}."
        )


def _rates(report: Report) -> None:
    trials, panels = report.trials, report.settings.get("panels", PAPERS_PANELS)
    for term, (label, published) in RATES.items():
        rate = clustered_share(trials[term], trials["participant"])
        report.estimate("rates", term, *rate, label=label, published=published)
    report.finding(
        f"Participants found a target in {trials['either'].mean():.1%} of lineups: the clusters in "
        f"{trials['cluster'].mean():.1%} and the trend in {trials['trend'].mean():.1%}. One pick at "
        f"random among {panels} panels finds each target in {1 / panels:.1%}."
    )
    counts = pd.crosstab(trials["aesthetic"], trials["outcome"]).reindex(columns=OUTCOMES, fill_value=0)
    counts = counts.loc[(counts["cluster"] / counts.sum(axis=1)).sort_values(ascending=False).index]
    draw = partial(
        _draw_shares, counts=counts, colors=[BLUE, GREEN, ORANGE, "#d1d5db"], legend="Target found"
    )
    report.figure("outcomes", "The target that was found, by aesthetic.", draw, (8, 1.2 + 0.28 * len(counts)))


def _logistic(report: Report, model: str) -> None:
    trials = report.trials.dropna(subset="dataset")
    trials = trials[trials["either"]] if model == "faceoff" else trials
    nonempty(trials, f"no trial has a data set{' and a target found' if model == 'faceoff' else ''}.")
    response = trials["trend" if model == "trend" else "cluster"]
    fit = fit_aesthetics(report, trials, response, "binomial", refit_as=model)
    event, (first, *others) = MODELS[model][1], fit.designs
    report.text(f"The odds of {event}, in {len(trials):,} trials. Each aesthetic is compared with {first}.")
    effects = against_plain(report, model, trials, response)
    report.text(f"{BORROWED_P.format('data sets')} {OWN_ODDS} They are given as logarithms.")
    headlines = [name for name in HEADLINES if name in others] or others[:1]
    # The headlines lead, since the first main estimate is the one that a power analysis tests.
    for term in ["intercept", *dict.fromkeys([*headlines, *others] if model == "faceoff" else others)]:
        main = model == "faceoff" and term in headlines
        label = f"{first}: log odds" if term == "intercept" else f"{term} against {first}: log odds ratio"
        if main:
            label += f" of {event} (0 is no difference)"
        null = None if term == "intercept" else 0
        fit.record(
            report, model, term, label, main=main, null=null, p=borrowed_p(effects, term), family=model
        )
    fit.record_spreads(report, model)
    if effects:
        report.finding(_sentence(effects, first, event))
    if report.quick:
        return
    ratios = fit.odds_ratios()
    if model == "faceoff":
        report.text(
            "By the paper's model, aesthetics that share a letter do not differ at 5%, with Tukey's "
            "adjustment for all pairs. That is about these data sets only. To compare an aesthetic with "
            f"{first}, use its p-value above and not the letters."
        )
        rows = [(name, ratios[name].value, letters) for name, letters in fit.letters().iloc[::-1].items()]
        table = pd.DataFrame(rows, columns=["Aesthetic", "Odds ratio", "Letters"])
        report.table("Pairwise comparisons", table)
    caption = f"Odds ratios of {event} by the paper's model, with its 95% intervals."
    interval_plot(report, model, caption, {"": ratios}, f"Odds ratio, against {first}", 1)


def _sentence(effects: dict[str, Effect], first: str, event: str) -> str:
    clauses = []
    for side, verb in ((1, "rose"), (-1, "fell")):
        clear = {name: e for name, e in effects.items() if e.estimate.side == side}
        brief = len(clear) > 2
        if said := [name if brief else f"{name} ({in_brief(e)})" for name, e in clear.items()]:
            clauses.append(f"{verb} with {listed(said, 'and')}")
    scope = scope_of(effects.values())
    if not clauses:
        return f"No added feature clearly changed the odds of {event}, compared with {first}.{scope}"
    rest = sum(not effect.estimate.clear for effect in effects.values())
    unclear = f" For the other {rest}, no difference is clear." if rest else ""
    return f"Compared with {first}, the odds of {event} {', and '.join(clauses)}.{unclear}{scope}"


def themes(reason: str) -> set[str]:
    """The themes that a reason mentions, or "other"."""
    rest, negated = _NEGATED_LINE.subn(" ", reason.lower())
    found = {theme for theme, pattern in _KEYWORDS.items() if pattern.search(rest)}
    return (found | {"not linear"} if negated else found) or {"other"}


def _confidence(report: Report) -> None:
    trials = report.trials[report.trials["confidence"].isin(range(1, 6))]
    nonempty(trials, "no trial has a confidence from 1 to 5.")
    report.text("These means only describe. Confidence is not compared between the aesthetics.")
    for name, given in trials.groupby("outcome", observed=True)["confidence"]:
        report.estimate(
            "confidence", name, given.mean(), label=f"Mean, having found {name} ({len(given):,} trials)"
        )
    counts = pd.crosstab(trials["outcome"], trials["confidence"].astype(int))
    counts = counts.reindex(columns=range(1, 6), fill_value=0).rename(index="Found {}".format)
    blues = ["#dbe9f6", "#a9cce8", "#6aaad6", "#2f7fbc", "#0a4a8a"]
    draw = partial(_draw_shares, counts=counts, colors=blues, legend="Confidence")
    report.figure("confidence", "Confidence, from 1 (least) to 5, by target found.", draw, (8, 2.2))


def _reasons(report: Report) -> None:
    trials = nonempty(report.trials.dropna(subset="reason"), "no trial has a reason.")
    found = [themes(reason) for reason in trials["reason"]]
    mentions = pd.DataFrame({theme: [theme in own for own in found] for theme in THEMES}, trials.index)
    report.text("Reasons are sorted by English keywords, and one reason can mention several themes.")
    for column, heading in (("outcome", "Target found"), ("aesthetic", "Aesthetic")):
        groups = mentions.groupby(trials[column], observed=True)
        table = (100 * groups.mean()).round().astype(int).rename(columns=str.capitalize)
        table.insert(0, "Reasons", groups.size())
        report.table(
            f"Percent of reasons on each theme, by {heading.lower()}",
            table.rename_axis(heading).reset_index(),
        )


def _draw_shares(figure: "Figure", counts: pd.DataFrame, colors: list[str], legend: str) -> None:
    """A bar for each row of `counts`, split by its columns."""
    from matplotlib.ticker import PercentFormatter

    shares, axes = counts.div(counts.sum(axis=1), axis=0), figure.subplots()
    starts, rows = shares.cumsum(axis=1) - shares, np.arange(len(shares))
    for column, color in zip(shares, colors, strict=False):
        axes.barh(rows, shares[column], left=starts[column], color=color, label=str(column))
    axes.set_yticks(rows, shares.index)
    axes.set(xlim=(0, 1), xlabel="Share of trials", ylim=(len(rows) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(title=legend, loc="outside right center")
