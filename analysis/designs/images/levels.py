"""The psychophysical methods: each participant's threshold or exponent, and their mean in each condition."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.errors import DataError, NotEstimable, nonempty
from analysis.methods.blocks import Block
from analysis.models.intervals import mean_interval
from analysis.models.psychometric import LAPSES, fit_curves, probability, too_many
from analysis.report.report import Estimate
from analysis.report.style import COLORS, log_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

OWN = ["condition", "participant"]
WARM_UP = 5
MEANINGS = {
    "accuracy": "the level at which accuracy is halfway from guessing to its best",
    "either way": "the level at which the answer goes either way equally often",
    "Threshold": "the level at which the answer changes",
    "Setting": "the level at which people stopped adjusting",
    "Exponent": "1 if estimates are in proportion to the level, and less if they grow more slowly",
}


def analyze_curves(block: Block) -> None:
    report, (rows, logs) = block.report, _scaled(block, "level", "positive")
    rows = rows.assign(positive=rows["positive"].astype(float))
    chances = rows.groupby("condition")["chance"].mean().fillna(0) if "chance" in rows else pd.Series()
    if ((chances < 0) | (chances >= 1)).any():
        raise DataError("Column 'chance' must be at least 0 and below 1.")
    centred = rows["x"] - rows.groupby(OWN)["x"].transform("mean")
    sign = -1 if (centred * rows["positive"]).sum() < 0 else 1
    report.method(
        "A cumulative normal was fitted to each participant's answers in each condition, above the rate of "
        f"chance and with {LAPSES[0]:.1%} to {LAPSES[-1]:.0%} lapses. The threshold is halfway up the curve. "
        "It is the posterior mean under a prior that is flat over the levels. The priors on the spread "
        "(log-normal) and on the lapse rate were estimated from all the participants in the condition. "
        "Intervals are Student's, across participants, with a jackknife correction for those shared priors."
    )
    tested = {name: np.unique(sign * own) for name, own in rows.groupby("condition")["x"]}
    rows = _after_warm_up(block, rows)
    with report.part(block.title("Psychometric curves")):
        fitted = {
            condition: _curves(own, sign, chances.get(condition, 0), tested[condition])
            for condition, own in rows.groupby("condition")
            if len(tested[condition]) > 2
        }
        fits = pd.concat(nonempty(fitted, "no condition has answers at three levels or more."), names=OWN)
        why = "their answers place no threshold among the levels"
        at = _of_the_group(block, "threshold", fits["at"], fits["placed"], why)
        meaning = MEANINGS["accuracy" if chances.any() else "either way"]
        thresholds = _summarise(block, "threshold", "Threshold", at, logs, meaning, fits["threshold_pull"])
        if report.quick:
            return
        fits = fits.loc[at.index]
        label = f"Spread of the curve (its SD{', in ln level' if logs else ''})"
        spreads = _summarise(block, "spread", label, fits["log_spread"], True, pull=fits["spread_pull"])

        def one(axes: "Axes", condition: str, color: str) -> None:
            own = rows[rows["condition"] == condition]
            points = own.groupby("level")["positive"].agg(["mean", "size"])
            axes.scatter(points.index, points["mean"], 8 + 50 * points["size"] / points["size"].max(), color)
            x, theirs = np.linspace(own["x"].min(), own["x"].max(), 200), fits.loc[condition]
            z = sign * (x[:, None] - theirs["at"].to_numpy()) / spreads[condition].estimate
            curve = probability(z, chances.get(condition, 0), theirs["lapses"].to_numpy()).mean(axis=1)
            axes.plot(np.exp(x) if logs else x, curve, color=color, label=condition)
            axes.axvline(thresholds[condition].estimate, color=color, linewidth=0.7, linestyle=":")
            axes.set(xlabel="Level", ylabel="Share of positive answers", ylim=(-0.03, 1.03))

        caption = (
            "The mean of the participants' curves, and the mean threshold. Larger dots hold more trials."
        )
        _figure(block, "curves", caption, spreads, one, "x" if logs else "")


def _after_warm_up(block: Block, rows: pd.DataFrame) -> pd.DataFrame:
    """Drop each staircase's first trials, whose slips would pass for a high lapse rate."""
    if "step" not in rows or not (rows["method"] == "staircase").all():
        return rows
    steps = pd.to_numeric(rows["step"], errors="coerce").astype(float)
    first = int(min(steps.fillna(0).to_numpy().max(initial=0) // 8, WARM_UP))
    if first:
        block.report.method(f"Up to trial {first}, each staircase was a warm-up, and was not fitted.")
    return rows[~(steps <= first)] if first else rows


def _curves(rows: pd.DataFrame, sign: int, chance: float, tested: np.ndarray) -> pd.DataFrame:
    """One condition's participants: each one's `Curve`, and as `at` the threshold that counts, if any.

    Leaving out everyone past an end of the levels would move the mean away from that end. So they count at
    the end, unless it is so far from everyone else that they were hardly doing the same task.
    """
    people = dict(list(rows.groupby("participant")))
    answers = [(sign * own["x"].to_numpy(), own["positive"].to_numpy()) for own in people.values()]
    curves = pd.DataFrame(fit_curves(answers, chance, tested), list(people))
    at = sign * curves["threshold"].clip(tested[0], tested[-1])
    placed = curves["placed"]
    near = (at - at[placed].mean()).abs() <= 3 * at[placed].std()
    return curves.assign(at=at.where(placed | near))


def analyze_limits(block: Block) -> None:
    block.report.method(
        "A run's transition is midway between its last two levels. A participant's threshold is the mean of "
        "their ascending and descending means. Intervals are Student's, across participants."
    )
    with block.report.part(block.title("Thresholds by the method of limits")):
        rows, logs = _scaled(block, "transition", "direction")
        lost = None
        if "run" in block.rows:
            runs = block.rows.groupby([*OWN, "direction", "run"])["transition"].count() == 0
            reason = "runs ended at their first level or ran out of levels"
            _left_out(block, len(runs), int((~runs).sum()), reason)
            lost = runs.groupby([*OWN, "direction"]).mean().groupby(OWN).max()
        _from_both_ends(block, rows, logs, "Threshold", lost, "most runs from one end gave no transition")
        block.report.text(
            "A run stops at its first change of answer, so noise alone ends it early from both ends."
        )


def analyze_adjustment(block: Block) -> None:
    block.report.method(
        "A participant's setting is the mean of their means from below and from above. Intervals are "
        "Student's, across participants."
    )
    with block.report.part(block.title("Settings by the method of adjustment")):
        rows, logs = _scaled(block, "level", "direction")
        why = "most settings are at an end of the levels, or all began from one side"
        kept = _from_both_ends(block, rows, logs, "Setting", _at_an_end(rows), why)
        if not block.report.quick and len(sd := rows.groupby(OWN)["x"].std().loc[kept].dropna()):
            label = "SD of a participant's settings"
            _summarise(block, "spread", f"{label} of ln level" if logs else label, sd, False)


def _at_an_end(rows: pd.DataFrame) -> pd.Series | None:
    """The share of each participant's settings that are at the lowest or highest level known to exist."""
    if "start_level" not in rows:
        return None
    known = rows[["level", "start_level"]].apply(pd.to_numeric, errors="coerce").groupby(rows["condition"])
    ends = known.transform("min").min(axis=1), known.transform("max").max(axis=1)
    return ((rows["level"] == ends[0]) | (rows["level"] == ends[1])).groupby([rows[k] for k in OWN]).mean()


def analyze_magnitudes(block: Block) -> None:
    report = block.report
    report.method(
        "Stevens's power law, estimate = c·levelⁿ, was fitted to each participant in each condition by least "
        "squares on the logarithms. Intervals are Student's, across participants."
    )
    with report.part(block.title("The power law")):
        rows = _having(block, "level", "value")
        rows = rows[(rows["level"] > 0) & (rows["value"] > 0)]
        _left_out(block, len(block.rows), len(rows), "estimates have no logarithm")
        logs = np.log(rows[["level", "value"]])
        centred = logs - logs.groupby([rows[key] for key in OWN]).transform("mean")
        sums = centred.mul(centred["level"], axis=0).groupby([rows[key] for key in OWN]).sum()
        slopes = (sums["value"] / sums["level"])[sums["level"] > 1e-12]
        why = "they have estimates above 0 at fewer than two levels"
        slopes = _of_the_group(block, "exponent", slopes, slopes.notna(), why)
        exponents = _summarise(block, "exponent", "Exponent", slopes, False, MEANINGS["Exponent"])

        def one(axes: "Axes", condition: str, color: str) -> None:
            own = logs[rows["condition"] == condition]
            points = own.groupby("level")["value"].mean()
            axes.plot(np.exp(points.index), np.exp(points), "o", color=color, markersize=4)
            line = own["value"].mean() + exponents[condition].estimate * (points.index - own["level"].mean())
            axes.plot(np.exp(points.index), np.exp(line), color=color, label=condition)
            axes.set(xlabel="Level", ylabel="Estimate")

        caption = "Geometric mean estimates, and the power law with the mean exponent, on logarithmic axes."
        _figure(block, "power-law", caption, exponents, one, "xy")


def _having(block: Block, *columns: str) -> pd.DataFrame:
    if absent := [column for column in columns if column not in block.rows]:
        raise NotEstimable(f"this method needs the column {', '.join(absent)}.")
    return block.rows.dropna(subset=list(columns))


def _scaled(block: Block, column: str, *others: str) -> tuple[pd.DataFrame, bool]:
    """The usable rows, with `column` as x on the scale of the analysis, and whether that is logarithmic."""
    rows = _having(block, column, *others)
    logs = "level_scale" in rows and bool((rows["level_scale"] == "log").any())
    if logs and (rows[column] <= 0).any():
        raise DataError(f"Column '{column}' must be above 0 where level_scale is log.")
    return rows.assign(x=np.log(rows[column]) if logs else rows[column]), logs


def _left_out(block: Block, count: int, kept: int, reason: str) -> None:
    if not kept:
        raise NotEstimable(f"all {count:,} {reason}." if count else "there are no usable answers.")
    if kept < count:
        block.report.note(block.title(f"{count - kept:,} of {count:,} {reason}, and are left out."))


def _of_the_group(block: Block, what: str, own: pd.Series, placed: pd.Series, why: str) -> pd.Series:
    """The values `own` in the conditions that have a group estimate. The report says what the others lack.

    Who is not `placed` depends on their true value, so when they are many the rest misrepresent the group.
    """
    everyone = block.rows.groupby(OWN).size().index
    own, unplaced = own.reindex(everyone), ~placed.reindex(everyone, fill_value=False)
    for condition in block.conditions(block.rows):
        count, size = int(unplaced.loc[condition].sum()), len(unplaced.loc[condition])
        who = f"{count:,} of {size:,} participants"
        where = f" for {condition}" if len(everyone.unique("condition")) > 1 else ""
        if too_many(count, size):
            own.loc[condition] = np.nan
            block.report.finding(
                block.title(
                    f"No mean {what} is given{where}, because it cannot be placed for {who}: {why}. A mean "
                    "of the rest would be biased."
                )
            )
        elif count:
            left = int(own.loc[condition].isna().sum())
            fate = f"{left:,} left out, and {count - left:,} kept at their best estimate within the levels"
            block.report.note(block.title(f"The {what}{where} cannot be placed for {who}: {why} ({fate})."))
    return nonempty(own.dropna(), f"too many participants' {what}s cannot be placed.")


def _from_both_ends(
    block: Block, rows: pd.DataFrame, logs: bool, what: str, lost: pd.Series | None, why: str
) -> pd.Index:
    """Report the means, and return who is in them. `lost` is each one's share of runs that met an end."""
    nonempty(rows, "there are no usable answers.")
    if len(odd := rows["direction"][~rows["direction"].isin(["ascending", "descending"])]):
        raise DataError(f"Column 'direction' holds {odd.iloc[0]!r}, not 'ascending' or 'descending'.")
    means = rows.groupby([*OWN, "direction"])["x"].mean().unstack("direction")
    both = means.reindex(columns=["ascending", "descending"]).dropna()
    placed = pd.Series(True, both.index) if lost is None else lost.reindex(both.index, fill_value=0) <= 0.5
    own = _of_the_group(block, what.lower(), both.mean(axis=1), placed, why)
    _summarise(block, what.lower(), what, own, logs, MEANINGS[what])
    if not block.report.quick:
        label = f"Ascending {'over' if logs else 'less'} descending"
        _summarise(block, "hysteresis", label, (both["ascending"] - both["descending"]).loc[own.index], logs)
    return own.index


def _summarise(
    block: Block,
    model: str,
    what: str,
    own: pd.Series,
    logs: bool,
    meaning: str = "",
    pull: pd.Series | None = None,
) -> dict[str, Estimate]:
    """Record the mean of `own` in each condition. The main measure has a `meaning`, and is compared too.

    `pull` is what each participant adds to the others' values, as in `Curve`.
    """
    own = own.sort_index()
    whole = own if pull is None else own + pull.loc[own.index]
    conditions, planned = block.conditions(own.index.to_frame()), block.conditions(block.rows)
    found = {}
    for name in conditions:
        mean, main = mean_interval(whole.loc[name]), bool(meaning) and len(planned) == 1
        label = f"{what} ({meaning}): {name}" if meaning else f"{what}: {name}"
        found[name] = block.record(model, f"mean:{name}", mean.exp() if logs else mean, label, main=main)
    if meaning:
        only = f" for {conditions[0]}" if len(conditions) == 1 < len(planned) else ""
        block.listed(f"The mean {what.lower()} ({meaning}){only}", found, ".4g")
        block.dots(model, what, np.exp(own) if logs else own, found)
        if lacking := [name for name in planned if name not in found]:
            block.report.finding(block.title(f"No comparison is made with {', '.join(lacking)}."))
        if len(conditions) > 1 and planned[0] in found:
            rows = (np.exp(whole) if logs else whole).rename("y").reset_index()
            try:
                block.compare(model, what, rows, "log" if logs else "linear", main=True, mixed=False)
            except NotEstimable as reason:  # the curves are still worth drawing
                block.report.note(block.title(f"The conditions are not compared: {reason}"))
    return found


def _figure(
    block: Block,
    name: str,
    caption: str,
    conditions: Mapping[str, object],
    one: Callable[["Axes", str, str], None],
    log_axes: str,
) -> None:
    """Add a figure in which `one` draws each condition. A new panel begins when the colours run out."""
    names = list(conditions)
    panels = [names[start : start + len(COLORS)] for start in range(0, len(names), len(COLORS))]

    def draw(figure: "Figure") -> None:
        for axes, shown in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
            for condition, color in zip(shown, COLORS, strict=False):
                one(axes, condition, color)
            for letter in log_axes:
                log_axis(axes, letter)
            if len(names) > 1:
                axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    block.report.figure(block.model(name), caption, draw, (7, 3.8 * len(panels)))
