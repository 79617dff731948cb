"""Which distance do answers in the gridlines study follow: the vertical gap, or one of two proxies?"""

from functools import partial

import numpy as np
import pandas as pd

from analysis.designs.gridlines import figures
from analysis.errors import DataError, NotEstimable
from analysis.methods.effects import only_these, record_test
from analysis.methods.factors import numbered_by_block
from analysis.methods.wording import explain
from analysis.models.comparison import FEWEST_ITEMS, Comparison, compare
from analysis.models.intervals import Tested, clustered_share, t_test
from analysis.models.logistic import fit_logistic
from analysis.reading.columns import Kind
from analysis.report.report import Report

DISTANCES = {
    "gap": "vertical gap",
    "perpendicular": "perpendicular proxy",
    "triangle": "equal-triangle proxy",
}
MEANINGS = {
    "equal-triangle proxy": "the distance at equal angles to both lines, which people may judge as the gap",
    "perpendicular proxy": "the distance at right angles to one line",
}
SIDE_RESULTS = "gridlines side results"
"""The family of every test but those of style."""
_COLUMNS = [f"{distance}_{point}" for distance in DISTANCES for point in ("flat", "steep")]


def crossed(
    report: Report, trials: pd.DataFrame, y: pd.Series, conditions: pd.Series | None = None
) -> Comparison:
    """Means of `y`, with errors over participants and charts. Without conditions there is one, "all"."""
    if report.people < 2:
        raise NotEstimable("a test needs two participants or more.")
    conditions = pd.Series("all", trials.index) if conditions is None else conditions
    people, items = trials["participant"], numbered_by_block(report, trials, "chart")
    return compare(y.astype(float), conditions, participants=people, items=items, mixed=False)


def chose_steep(trials: pd.DataFrame) -> pd.Series:
    """Return whether the steeper point was chosen. `chosen` is flat or steep, or the time (1 or 2)."""
    chosen = trials["chosen"].astype(str).str.lower().str.replace(r"time|[\s_]", "", regex=True)
    if (unknown := ~chosen.isin(["flat", "steep", "1", "2"])).any():
        raise DataError(
            f"Column 'chosen' holds {trials['chosen'][unknown].iloc[0]!r}. It may hold: flat, steep, 1, 2."
        )
    return (chosen == "steep") | (chosen == np.where(trials["mirrored"].astype(bool), "1", "2"))


def analyze_proxies(report: Report) -> None:
    numbers: dict[str, Kind] = dict.fromkeys(_COLUMNS, "number")
    if not report.optional("The comparison of proxies", chosen="text", mirrored="flag", **numbers):
        return
    trials = report.trials.dropna(subset=["chosen", "mirrored", *_COLUMNS])
    if (trials[_COLUMNS] <= 0).any(axis=None):
        raise DataError("A gap or a proxy is zero or negative. They are lengths, so each must be above 0.")
    # Each distance's evidence for the steeper point. Rounding keeps equal gaps exactly equal.
    evidence = {d: np.log(trials[f"{d}_steep"] / trials[f"{d}_flat"]).round(9) for d in DISTANCES}
    bias = np.where(trials["mirrored"].astype(bool), -1.0, 1.0)
    trials = trials.assign(steep=chose_steep(trials), bias=bias, **evidence)
    with report.part("Agreement with each proxy"):
        _agreement(report, trials[trials["gap"] != 0])
    with report.part("The weight of the illusion"):
        _weights(report, trials)
    with report.part("One proxy against the other"):
        _which_proxy(report, trials)


def _agreement(report: Report, trials: pd.DataFrame) -> None:
    people = trials.get("participant")
    agrees = pd.DataFrame({d: (trials[d] > 0) == trials["steep"] for d in DISTANCES}).astype(float)
    for distance, label in DISTANCES.items():
        share = clustered_share(agrees[distance], people)
        report.estimate("agreement", distance, *share, label=f"Share of answers that follow the {label}")
    caption = "The share of answers that follow each distance, by the ratio of the vertical gaps."
    table = agrees.rename(columns=DISTANCES).assign(
        ratio=np.exp(-trials["gap"]).round(6), look=trials["look"]
    )
    report.figure("proxies", caption, partial(figures.agreement, table), (9, 3.3))
    for one, other in (("triangle", "gap"), ("perpendicular", "gap"), ("triangle", "perpendicular")):
        apart = agrees[one] - agrees[other]
        lead = crossed(report, trials, apart).mean("all") if report.people > 1 else Tested(apart.mean())
        disputed = int((apart != 0).sum())
        label = f"The {DISTANCES[one]} less the {DISTANCES[other]} (they disagree in {disputed:,} trials)"
        record_test(report, "agreement", f"{one}-{other}", lead, label, SIDE_RESULTS)


def equal_gaps(report: Report) -> None:
    trials = report.trials[report.trials["ratio"] == 1].dropna(subset=["chosen", "mirrored"])
    people, flat = trials.get("participant"), ~chose_steep(trials)
    share = clustered_share(flat, people)
    p = crossed(report, trials, flat - 0.5).mean("all").p if report.people > 1 else None
    report.estimate("equal_gaps", "n_trials", len(trials), label="Trials with equal gaps")
    label = "Share that chose the flatter point"
    report.estimate("equal_gaps", "chose_flat", *share, label=label, null=0.5, p=p, family=SIDE_RESULTS)
    first = clustered_share(flat != trials["mirrored"].astype(bool), people)
    report.estimate("equal_gaps", "chose_time_1", *first, label="Share that chose Time 1", published=0.466)


def say_proxies(report: Report) -> None:
    """The findings on the proxies and on equal gaps."""
    scope = only_these("chart" in report.trials and report.trials["chart"].nunique() >= FEWEST_ITEMS)
    shares = {e.term: e.estimate for e in report.estimates if e.model == "agreement"}
    if lead := report.get("agreement", "triangle-gap"):
        clear = lead.p is not None and lead.clear
        better, worse = ("triangle", "gap")[:: 1 if lead.estimate > 0 else -1]
        report.finding(
            f"Answers {'followed' if clear else 'did not clearly follow'} the {DISTANCES[better]} more often "
            f"than the {DISTANCES[worse]}: {shares[better]:.1%} against {shares[worse]:.1%}; {lead.p_text}."
            + scope
        )
    if lead := report.get("proxy", "triangle-perpendicular"):
        better, worse = (DISTANCES[d] for d in ("triangle", "perpendicular")[:: lead.side or 1])
        words = f"the {better} predicted the answers better than the {worse}"
        words = words if lead.clear else f"neither the {better} nor the {worse} clearly predicted better"
        report.finding(f"Allowing for the true gap, {words}; {lead.p_text}.{scope}")
    if flat := report.get("equal_gaps", "chose_flat"):
        clear = flat.p is not None and flat.clear
        report.finding(
            f"When the gaps were equal, the flatter point was chosen in {flat.estimate:.1%} of trials, which "
            f"is {'' if clear else 'not '}clearly different from chance ({flat.p_text}).{scope}"
        )
    explain(report, MEANINGS)


def _weights(report: Report, trials: pd.DataFrame) -> None:
    report.text(
        "This model is not the paper's. The log odds of choosing the steeper point are "
        "((1 − w) log gap ratio + w log proxy ratio) / noise, plus a bias towards Time 2. A weight w of 0 "
        "judges the vertical gap, and 1 the equal-triangle proxy. Equal gaps are included."
    )
    styles = sorted(trials["style"].unique(), key=list(figures.STYLE_COLORS).index)
    terms = pd.DataFrame({s: (trials["triangle"] - trials["gap"]) * (trials["style"] == s) for s in styles})
    terms = terms.assign(gap=trials["gap"], bias=trials["bias"])
    fit = fit_logistic(trials["steep"], terms, trials.get("participant")).robust
    if fit.term("gap").side_of(0) < 1:
        raise NotEstimable("the answers do not clearly depend on the gaps.")
    for style in styles:
        report.estimate("illusion", style, *fit.quotient(style, "gap"), label=f"Weight w: {style}", null=0)
    report.estimate("illusion", "noise", *fit.quotient(None, "gap", shift=1), label="Noise")
    report.estimate("illusion", "bias", *fit.term("bias"), label="Log odds in favour of Time 2", null=0)


def _which_proxy(report: Report, trials: pd.DataFrame) -> None:
    report.text(
        "Where the proxies disagree, the equal triangle nearly always favours the steeper point, so plain "
        "agreement can favour it whichever proxy people use. To choose between the proxies, use this p and "
        "not that of their agreement. It is from a logistic model, not the paper's, that allows for the true "
        "gap and for what the two proxies share. "
        "Its errors are clustered by participant and by chart."
    )
    clusterings = trials.get("participant"), numbered_by_block(report, trials, "chart")
    groups = [one for one in clusterings if one is not None and one.nunique() > 1]
    if report.people < 2 or not groups:
        raise NotEstimable("a test needs two participants or more.")
    shared = (trials["triangle"] + trials["perpendicular"]) / 2 - trials["gap"]
    apart = trials["triangle"] - trials["perpendicular"]
    terms = trials[["gap", "bias"]].assign(shared=shared, lead=apart, steep=1.0)
    fits = [fit_logistic(trials["steep"], terms, group) for group in groups]
    variances = [fit.robust.vcov.loc["lead", "lead"] for fit in fits]
    # Each clustering holds the trials' own noise, which must count once.
    noise = fits[0].vcov.loc["lead", "lead"]
    se = np.sqrt(noise + sum(max(variance - noise, 0) for variance in variances))
    lead = t_test(fits[0].coef["lead"], se, min(group.nunique() for group in groups) - 1)
    label = "The equal triangle's lead: log odds for each unit between the proxies' log ratios"
    record_test(report, "proxy", "triangle-perpendicular", lead, label, SIDE_RESULTS)
