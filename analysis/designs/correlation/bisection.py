"""The perceived magnitude of correlation, g(r) (Rensink and Baldridge 2010, section 3.2)."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.designs.correlation import shared
from analysis.designs.correlation.laws import double_power, magnitude
from analysis.designs.correlation.observers import describe_observers, own_accuracy
from analysis.designs.correlation.shared import Accuracy, Resamples, record
from analysis.errors import nonempty
from analysis.methods.effects import record_test
from analysis.methods.wording import evidence, explain, quoted
from analysis.models.intervals import mean_test
from analysis.report.report import Report
from analysis.report.style import BLUE, GREEN, GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_SD, MIN_RANGE = 0.19, 0.2
BIAS = "0 if correlations are seen as they are, and nearer 1 the smaller they look"


def analyze(report: Report) -> None:
    report.cite(shared.PAPER)
    report.require(participant="text", g="number", r="number")
    report.exclude_practice()
    shared.adopt_design(report)
    shared.check_range(report.trials, "g", "r")
    check = report.trials["check"].fillna(False).astype(bool) if report.optional(check="flag") else False
    report.trials = report.trials.assign(check=check)
    _screen(report)
    rows = nonempty(report.trials, "no settings are left after the exclusions.")
    report.method(
        "Settings were averaged within participants and then across them, and g(r) = ln(1 − br)/ln(1 − b) "
        "was fitted by least squares on g. Intervals are from a bootstrap of participants. "
        "Underestimation was tested by t on participants' mean r − g, and differences in b by t on the "
        "bootstrap's standard error, each with Holm's adjustment for the number of designs."
    )
    samples, offsets = Resamples(rows["participant"], report.quick), {}
    for design, own in shared.by_design(report, rows).items():
        with report.part(f"Perceived correlation: {design}"):
            fit = shared.accuracy(own, samples)
            offsets[design] = fit.b
            _describe(report, design, own[~own["check"]], fit)
        if not report.quick and design in offsets:
            with report.part(f"Each observer: {design}"):
                describe_observers(report, design, own_accuracy(own))
        if not report.quick and own["check"].any():
            with report.part(f"Consistency checks: {design}"):
                _checks(report, design, samples)
    for design in offsets:
        _say(report, design)
    if len(offsets) > 1:
        with report.part("The designs compared"):
            shared.compare_designs(report, "b", offsets, "bias b")
    shared.compare_methods(report)
    explain(report, {"bias b": BIAS})


def _screen(report: Report) -> None:
    max_sd, min_range = report.settings.get("max_sd", MAX_SD), report.settings.get("min_range", MIN_RANGE)
    points = report.trials[~report.trials["check"]].groupby(["participant", "design", "g"])["r"]
    spread = points.std()
    means = points.mean().groupby(["participant", "design"]).agg(["min", "max", "size"])
    # One round has no range to judge.
    narrow = (means["max"] - means["min"] < min_range - 1e-9) & (means["size"] >= 3)
    for rule, failed in (
        (f"Participants whose settings of one point have an SD above {max_sd:g}", spread > max_sd),
        (f"Participants whose points span less than {min_range:g}", narrow),
    ):
        report.exclude(rule, report.trials["participant"].isin(failed[failed].index.unique("participant")))


def _say(report: Report, design: str) -> None:
    b, under = report.get(design, "b"), report.get(design, "underestimation")
    if b is None or under is None:
        return
    if under.side > 0:
        report.finding(
            f"For {design}, correlations look smaller than they are ({under.p_text}). One of 0.5 looks "
            f"like {magnitude(0.5, b.estimate):.2f}, and the bias b is {quoted(b, 'z.3f')}."
        )
    else:
        report.finding(
            f"For {design}, the data do not show that correlation is underestimated (true less perceived "
            f"correlation {evidence(under, 'z.3f')})."
        )


def _describe(report: Report, design: str, rows: pd.DataFrame, fit: Accuracy) -> None:
    b = record(report, design, "b", fit.b, label=f"The bias b ({BIAS})", published=0.875, main=True)
    own = (rows["r"] - rows["g"]).groupby(rows["participant"]).mean()
    label = "Mean of true less perceived correlation, r − g (0 for random settings too)"
    record_test(report, design, "underestimation", mean_test(own), label, "underestimation")
    if report.quick:
        return
    r, grid = fit.r[0], np.linspace(0, 1, 201)
    laws: dict[str, tuple[str, Callable[[np.ndarray], np.ndarray], float]] = {
        "log": (f"ln(1 − br)/ln(1 − b), b = {b.estimate:.3f}", partial(magnitude, b=b.estimate), 0.02),
        "square": ("r²", np.square, 0.03),
    }
    if len(r) > 2:
        from scipy.optimize import least_squares

        found = least_squares(lambda p: double_power(r, *p) - fit.g, [1, 1], bounds=([1e-6, -10], [10, 10]))
        if found.success:
            alpha, beta = found.x
            report.estimate(design, "alpha", alpha, label="α of the double power")
            report.estimate(design, "beta", beta, label="β of the double power")
            laws["double_power"] = ("1 − (1 − r)^α (1 + r)^β", lambda r: double_power(r, alpha, beta), 0.02)
    for name, (_, law, published) in laws.items():
        error = float(np.sqrt(np.mean((law(r) - fit.g) ** 2)))
        label = f"RMS error of the {name.replace('_', ' ')} law"
        report.estimate(design, f"rmse_{name}", error, label=label, published=published)

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.6)
        looks = ((BLUE, "-"), (ORANGE, "--"), (GREEN, ":"))
        for (label, law, _), (color, dashes) in zip(laws.values(), looks, strict=False):
            axes.plot(grid, law(grid), dashes, color=color, label=label)
        axes.hlines(fit.g, *np.nanquantile(fit.r, [0.025, 0.975], axis=0), color="black", linewidth=1)
        axes.plot(r, fit.g, "o", color="black", markersize=4, label="Mean setting")
        axes.set(xlabel="Correlation r", ylabel="Perceived correlation g", xlim=(0, 1), ylim=(0, 1))
        axes.legend(loc="upper left")

    caption = "The correlation set for each point of the subjective scale, with 95% intervals."
    report.figure(f"magnitude-{design}", caption, draw, (6, 4.8))
    report.table("Mean settings", pd.DataFrame({"g": map(_fraction, fit.g), "r": r}))


def _checks(report: Report, design: str, samples: Resamples) -> None:
    if not report.optional("The table of consistency checks", low_g="number", high_g="number"):
        return
    rows = report.trials[report.trials["design"] == design]
    first = rows[~rows["check"]].groupby(["participant", "g"])["r"].mean().rename("first")
    again = (
        rows[rows["check"]].join(first, on=["participant", "g"]).dropna(subset=["first", "low_g", "high_g"])
    )
    nonempty(again, "no check has an earlier setting of its point.")
    cells, shift = samples.means(
        again.assign(shift=again["r"] - again["first"]), ["g", "low_g", "high_g"], "shift"
    )
    table = cells.map(_fraction).set_axis(["Point", "Between", "And"], axis=1).assign(Shift=shift[0])
    if len(shift) > 1:
        table["95% interval from"], table["To"] = np.nanquantile(shift, [0.025, 0.975], axis=0)
    report.table("How far r moved when a point was found again from other references", table)


def _fraction(g: float) -> str:
    return str(Fraction(g).limit_denominator(64))
