"""The precision of perceived correlation: JND = k(1/b − r) (Rensink and Baldridge 2010, section 3.1)."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analysis.designs.correlation import shared
from analysis.designs.correlation.laws import fit_line
from analysis.designs.correlation.observers import describe_observers, own_precision
from analysis.designs.correlation.shared import Precision, Resamples, record, record_bootstrap_test
from analysis.errors import nonempty
from analysis.methods.effects import record_test
from analysis.methods.factors import lower_case
from analysis.methods.wording import explain, quoted
from analysis.models.intervals import mean_interval, mean_p, mean_test, p_towards
from analysis.report.report import Report
from analysis.report.style import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FLOOR = 0.2
LABELS = {
    "k": "k, the Weber fraction: how fast the just-noticeable difference falls as the correlation rises",
    "b": "b: the just-noticeable difference would reach 0 at a correlation of 1/b",
}
STAIRCASE = {
    "start": 0.1,
    "step_down": 0.01,
    "step_up": 0.03,
    "window": 24,
    "criterion": 0.25,
    "max_trials": 50,
}
"""The paper's rules, for a table that comes without its study file."""
LEAST_DIFFERENCE = 0.01
GUESSERS = 2000


def analyze(report: Report) -> None:
    report.cite(shared.PAPER)
    report.require(participant="text")
    report.exclude_practice()
    shared.adopt_design(report)
    report.require(base_r="number", approach="text")
    _adopt_thresholds(report)
    floored = (report.trials["approach"] == "below") & (report.trials["base_r"] <= FLOOR + 1e-9)
    report.exclude(f"JNDs from below at bases of {FLOOR} or less, where r = 0 is a floor", floored)
    rows = nonempty(report.trials.dropna(subset="jnd"), "no usable staircase has been finished.")
    report.method(
        "JNDs were averaged by base and approach, and placed at r = base ± JND/2. b minimises the variance "
        "of JND/(1/b − r) relative to its mean, which is k. Intervals are from a bootstrap of participants. "
        "Differences were tested by t on the bootstrap's standard error, with Holm's adjustment for the "
        "number of designs."
    )
    samples, fits = Resamples(rows["participant"], report.quick), {}
    for design, own in shared.by_design(report, rows).items():
        with report.part(f"Precision: {design}"):
            fits[design] = shared.precision(own, samples)
            _describe(report, design, fits[design])
        if not report.quick and design in fits:
            with report.part(f"From above and from below: {design}"):
                _approaches(report, design, own)
            with report.part(f"Each observer: {design}"):
                describe_observers(report, design, own_precision(own))
        if not report.quick and report.optional(left_r="number", right_r="number", correct="flag"):
            with report.part(f"The same law, fitted to every choice: {design}"):
                _fit_choices(report, design, samples)
    for design in fits:
        _say(report, design)
    if len(fits) > 1:
        with report.part("The designs compared"):
            _compare(report, fits)
    if not report.quick and report.optional(converged="flag") and report.trials["converged"].notna().any():
        ended = report.trials["converged"].dropna()
        with report.part("Staircases"):
            report.text(f"{ended.sum()} of {len(ended)} met the stopping rule; the rest ran to their limit.")
    shared.compare_methods(report)
    explain(report, {"JND": "just-noticeable difference, the least that tells two correlations apart"})


def _adopt_thresholds(report: Report) -> None:
    """Leave `jnd` on one row of each finished staircase, working it out if the table has only trials."""
    lower_case(report, "approach", ("above", "below"))
    has_trials = report.optional(difference="number")
    if has_trials and not report.optional(jnd="number"):
        report.require(difference="number", trial="number")
        window = report.settings.get("window", STAIRCASE["window"])
        runs = ["participant", "design", "base_r", "approach"]
        last = report.trials.sort_values("trial").groupby(runs).tail(window).groupby(runs)["difference"]
        jnd = last.transform("mean").where(last.cumcount() == window - 1)
        report.trials = report.trials.assign(jnd=jnd)
    elif not has_trials:
        report.require(jnd="number")
    shared.check_range(report.trials, "base_r")
    # Some studies let the other plot's correlation fall below 0, so a JND can pass 1.
    shared.check_range(report.trials, "jnd", most=2)


def _describe(report: Report, design: str, fit: Precision) -> None:
    # The paper's values are for scatterplots; a table may hold any other kind of chart.
    like_paper = bool(report.blocks) or "scatter" in design.lower()
    published = {"k": 0.24, "b": 0.907, "slope": -0.22, "intercept": 0.25} if like_paper else {}
    slope, intercept = fit_line(fit.r, fit.jnd)
    law = [("k", fit.k, LABELS["k"]), ("b", fit.b, LABELS["b"])] if fit.falls else []
    line = [("slope", slope, "Slope of JND on r"), ("intercept", intercept, "JND at r = 0")]
    for term, values, label in law + line:
        record(report, design, term, values, label=label, published=published.get(term), main=len(term) == 1)
    if not fit.falls:
        report.note(f"For {design}, the JND does not fall as r rises, so k and b have no estimate.")
    people = report.trials.loc[report.trials["design"] == design, "participant"].nunique()
    label = "Fall of the JND from r = 0 to 1"
    record_bootstrap_test(report, design, "fall", -slope, people, label=label, family="fall")
    _against_guessing(report, design)
    report.figure(
        f"jnd-{design}",
        "Mean JND by adjusted correlation, with 95% intervals.",
        partial(_draw, fit),
        (6.5, 3.8),
    )
    table = fit.cells.set_axis(["Base r", "Approach"], axis=1)
    report.table("Mean JNDs", table.assign(**{"JND": fit.jnd[0], "Adjusted r": fit.r[0]}))


def _say(report: Report, design: str) -> None:
    k, b, fall = (report.get(design, term) for term in ("k", "b", "fall"))
    seen = report.get(design, "accuracy") or report.get(design, "jnd_over_guessing")
    if seen is None or fall is None:
        return
    if not seen.clear:
        report.finding(
            f"For {design}, the answers are not clearly better than guessing ({seen.p_text}), so the JND "
            "says nothing about perception."
        )
    elif k is None or b is None or fall.side < 1:
        report.finding(
            f"For {design}, the data do not show a JND that falls as the correlation rises ({fall.p_text})."
        )
    else:
        law = "It follows k(1/b − r), where k is how fast it falls and 1/b is the r at which it would be 0. "
        told = any(law in finding for finding in report.findings)
        r, law = ("r", "") if told else ("the correlation r", law)
        report.finding(
            f"For {design}, the JND falls as {r} rises ({fall.p_text}), and is "
            f"{k.estimate * (1 / b.estimate - 0.5):.2f} at r = 0.5. {law}k is {quoted(k, 'z.3f')} and b "
            f"is {quoted(b, 'z.3f')}."
        )


def _approaches(report: Report, design: str, rows: pd.DataFrame) -> None:
    jnd = rows.pivot_table("jnd", ["participant", "base_r"], "approach").reindex(columns=["above", "below"])
    gaps = (jnd["above"] - jnd["below"]).dropna()
    if gaps.empty:
        report.text("No participant has JNDs from both sides of one base, so they are not compared.")
        return
    report.text(
        "Some difference is expected from the law itself: the plots compared from above have higher "
        "correlations than those from below, which is why each JND is placed at base ± JND/2. Use the first "
        "p, which is over participants. The paper's F takes the bases as its sample, so it describes these "
        "participants only."
    )
    own, bases = gaps.groupby("participant").mean(), gaps.groupby("base_r").mean()
    label = "JND from above less from below, at the same base"
    record_test(report, design, "above_less_below", mean_test(own), label, "approach")
    mean, se, *_ = mean_interval(bases)
    if se and se > 1e-12:
        label, published = f"The paper's F(1, {len(bases) - 1})", 13.4 if len(bases) == 7 else None
        report.estimate(
            design, "approach_f", (mean / se) ** 2, label=label, published=published, p=mean_p(bases)
        )


def _compare(report: Report, fits: dict[str, Precision]) -> None:
    report.text(
        "To say which design is read more precisely, use the p of the fitted JNDs at r = 0.5, as the "
        "findings do. k is only the line's steepness, so a smaller k is better only where b is alike."
    )
    middles = {design: fit.k * (1 / fit.b - 0.5) for design, fit in fits.items()}
    shared.compare_designs(report, "jnd", middles, "JND at a correlation of 0.5")
    if len(ks := {design: fit.k for design, fit in fits.items() if fit.falls}) > 1:
        shared.compare_designs(report, "k", ks, main=False)


def _fit_choices(report: Report, design: str, samples: Resamples) -> None:
    k, b = shared.likelihood(report.trials[report.trials["design"] == design], samples)
    report.text(
        "A staircase often stops before it has come all the way from its starting difference, which pulls "
        "its JND towards that start. This maximum-likelihood fit uses the choices themselves, and is free of "
        "that pull. Published values come from the JNDs, so compare them with the estimates above."
    )
    record(report, design, "k_likelihood", k, label=LABELS["k"])
    record(report, design, "b_likelihood", b, label=LABELS["b"])


def _draw(fit: Precision, figure: "Figure") -> None:
    axes = figure.subplots()
    r = np.array([0, 1])
    law = f"k(1/b − r), k = {fit.k[0]:.3f}, b = {fit.b[0]:.3f}"
    if fit.falls:
        axes.plot(r, fit.k[0] * (1 / fit.b[0] - r), color=GREY, label=law)
    lower, upper = np.nanquantile(fit.jnd, [0.025, 0.975], axis=0)
    for approach, color, marker in (("above", BLUE, "v"), ("below", ORANGE, "^")):
        if (own := (fit.cells["approach"] == approach).to_numpy()).any():
            axes.vlines(fit.r[0, own], lower[own], upper[own], color=color, linewidth=1)
            axes.plot(fit.r[0, own], fit.jnd[0, own], marker, color=color, label=f"From {approach}")
    axes.set(xlabel="Adjusted correlation, base ± JND/2", ylabel="Just noticeable difference", xlim=(0, 1))
    axes.set_ylim(bottom=0)
    axes.legend(loc="lower left")


def _against_guessing(report: Report, design: str) -> None:
    """Record the share of right choices or, for a table of thresholds, each JND over a guesser's.

    A guesser's JNDs also fall as r rises, since r = 1 is a ceiling.
    """
    has_choices = report.optional(correct="flag")
    rows = report.trials[report.trials["design"] == design]
    if has_choices and rows["correct"].notna().any():
        rows = rows.dropna(subset="correct")
        values, null, side = rows["correct"].astype(float), 0.5, 1
        term, label = "accuracy", "Share of right choices (0.5 by guessing)"
    else:
        rows = rows.dropna(subset="jnd")
        values, null, side = rows["jnd"] / _guessed(rows, report.settings), 1, -1
        term, label = "jnd_over_guessing", "JND as a share of a guesser's"
    own = values.groupby(rows["participant"]).mean()
    p = p_towards(own, side, null) if len(own) > 1 else None
    report.estimate(design, term, *mean_interval(own), label=label, null=null, p=p, family="guessing")


def _guessed(rows: pd.DataFrame, settings: Mapping[str, Any]) -> pd.Series:
    rules = {name: settings.get(name, default) for name, default in STAIRCASE.items()}
    room = rows["base_r"].where(rows["approach"] == "below", 1 - rows["base_r"]).round(2)
    return room.map({most: guessed_jnd(most, **rules) for most in room.unique()})


@lru_cache(maxsize=256)
def guessed_jnd(
    most: float,
    start: float,
    step_down: float,
    step_up: float,
    window: int,
    criterion: float,
    max_trials: int,
) -> float:
    """The mean JND of simulated guessers, on a staircase whose difference cannot pass `most`."""
    steps = np.random.default_rng(0).choice([-step_down, step_up], (max_trials, GUESSERS))
    levels, jnd = np.empty_like(steps), np.full(GUESSERS, np.nan)
    for trial in range(max_trials):
        level = levels[trial - 1] + steps[trial] if trial else start
        levels[trial] = np.clip(level, LEAST_DIFFERENCE, max(most, LEAST_DIFFERENCE))
        if trial + 1 >= window:
            thirds = levels[trial + 1 - window : trial + 1].reshape(3, -1, GUESSERS)
            between, within = thirds.mean(axis=1).var(axis=0, ddof=1), thirds.var(axis=1, ddof=1).mean(axis=0)
            ends = np.isnan(jnd) & ((between <= criterion * within + 1e-12) | (trial + 1 == max_trials))
            jnd[ends] = thirds.mean(axis=(0, 1))[ends]
    return float(jnd.mean())
