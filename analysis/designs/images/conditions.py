"""Accuracy, error, ratings and time by condition, and each participant's score."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from analysis.designs.images import marks
from analysis.errors import NotEstimable
from analysis.methods.blocks import Block, mean_of
from analysis.models.comparison import compare
from analysis.models.judgement import RESAMPLES, bootstrap_midmean, log_error
from analysis.reading.ordering import natural
from analysis.reading.yielding import name_in


class Measure(NamedTuple):
    title: str
    axis: str
    scale: Literal["linear", "log", "binary"] = "linear"


MEASURES = {
    "accuracy": Measure("Accuracy", "Share of right answers", "binary"),
    "distance": Measure("Distance from the right answer", "Mean distance"),
    "bias": Measure("Signed error", "Mean signed error"),
    "error": Measure("Absolute error", "Mean absolute error"),
    "log_error": Measure("Log error", "Mean log error"),
    "rating": Measure("Rating", "Mean response"),
    "time": Measure("Response time", "Geometric mean time in seconds", "log"),
}


def analyze_trials(block: Block) -> None:
    report, main = block.report, True
    rows = with_time_outs(block).assign(item=items_of(block.rows))
    rows = rows if rows["item"].notna().any() else rows.drop(columns="item")
    estimated = "error" in rows and rows["error"].notna().any()
    # A line that crosses the true one can have no mean error, so its distance takes the place of |error|.
    distance = marks.distances(rows)
    outcomes = {
        "accuracy": rows["correct"].astype(float) if "correct" in rows else None,
        "distance": distance,
        "bias": rows["error"] if estimated and distance is not None else None,
        "error": rows["error"].abs() if estimated and distance is None else None,
        "log_error": log_error(rows["error"]) if estimated and distance is None else None,
        "rating": rows["value"] if "value" in rows and not estimated else None,
        "time": rows["rt_ms"].where((rows["rt_ms"] > 0) & ~rows["timed_out"]) / 1000
        if "rt_ms" in rows
        else None,
    }
    for model, values in outcomes.items():
        if values is not None and values.notna().any():
            if main or not report.quick:
                _outcome(block, model, rows.assign(y=values).dropna(subset="y"), main)
            main = False
    if main:
        raise NotEstimable("the table has none of the columns correct, error, value and rt_ms.")
    if report.quick:
        return
    if "correct" in rows and rows["correct"].notna().any():
        _scores(block, rows.dropna(subset="correct"))
    marks.describe_marks(block, rows)
    tallied = "response" in rows and marks.marked(rows, "point_x", "drawn_y", "placed_x").empty
    if tallied and 0 < rows["response"].nunique() <= 20:
        with report.part(block.title("Responses")):
            counts = pd.crosstab(rows["response"], rows["condition"])
            counts = counts[[name for name in block.conditions(rows) if name in counts]]
            table = counts.rename_axis("Response").reset_index(allow_duplicates=True)
            report.table("How often each response was given", table)


def items_of(rows: pd.DataFrame) -> pd.Series:
    """A row without an item has its picture as one."""
    items, images = (rows.get(name, pd.Series(None, rows.index, object)) for name in ("item", "image"))
    return items.where(items.notna(), "image " + images.astype("string")).astype(object)


def with_time_outs(block: Block) -> pd.DataFrame:
    """The rows, in which a question that had a right answer and ran out of time is wrong."""
    rows = block.rows
    late = rows.get(name_in(rows, "timed_out"), pd.Series(False, rows.index)).fillna(False).astype(bool)
    if "correct" in rows and rows["correct"].notna().any():
        keyed = rows["answer"].notna() if "answer" in rows else True
        if (unscored := late & keyed & rows["correct"].isna()).any():
            rows = rows.assign(correct=rows["correct"].mask(unscored, False))
            said = f"{unscored.sum():,} of {len(rows):,} trials timed out with no score, and count as wrong."
            block.report.note(block.title(said))
    return rows.assign(timed_out=late)


def _outcome(block: Block, model: str, rows: pd.DataFrame, main: bool) -> None:
    report, conditions, (title, axis, scale) = block.report, block.conditions(rows), MEASURES[model]
    with report.part(block.title(title)):
        if unscored := len(block.rows) - len(rows):
            report.text(f"{unscored:,} of {len(block.rows):,} trials have no value here, and are left out.")
        y = np.log(rows["y"]) if scale == "log" else rows["y"]
        people = rows["participant"]
        means = compare(
            y, rows["condition"], participants=people, items=rows.get("item"), binary=scale == "binary"
        )
        found = {name: means.observed(name) for name in conditions}
        own = y.groupby([rows["condition"], people]).mean()
        if scale == "log":
            found, own = {name: one.exp() for name, one in found.items()}, np.exp(own)
        for name, one in found.items():
            block.record(model, f"mean:{name}", one, f"{axis}: {name}", main=main and len(found) == 1)
        block.listed(f"The {axis.lower()}", found, ".1%" if model == "accuracy" else ".3g")
        block.dots(model, axis, own, found)
        if model == "log_error":
            _midmeans(block, rows, conditions)
        if len(conditions) > 1:
            block.compare(model, title, rows, scale, main=main, axis=axis)
        elif not means.generalises:
            report.text("The interval is over participants, and is about these stimuli only.")


def _midmeans(block: Block, rows: pd.DataFrame, conditions: list[str]) -> None:
    report, by_condition = block.report, dict(list(rows.groupby("condition")))
    report.text(
        "Log error is log2(|error| + 1/8), as in Cleveland and McGill (1984). A midmean is the mean of the "
        f"middle half of the trials. Its interval is from {RESAMPLES:,} bootstrap samples of the "
        "participants, and of the items where there are five or more."
    )
    found = {}
    for name in conditions:
        own = by_condition[name]
        found[name] = bootstrap_midmean(own["y"], own["participant"], own.get("item"))
        block.record("log_error", f"midmean:{name}", found[name], f"Midmean log error: {name}")
    block.listed("The midmean log error", found)
    if 0 < rows["error"].abs().quantile(0.75) < 1 / 4:
        report.note(
            block.title(
                "Most errors are small beside the 1/8 that log error adds, which was chosen for percentage "
                "points. If yours are proportions, multiply the column error by 100 to compare with "
                "other studies."
            )
        )


def _scores(block: Block, rows: pd.DataFrame) -> None:
    counts = rows.assign(correct=rows["correct"].astype(int)).groupby("participant")
    scores = counts.agg(
        score=("correct", "sum"), questions=("correct", "size"), timed_out=("timed_out", "sum")
    )
    scores = scores.assign(share=scores["score"] / scores["questions"]).loc[sorted(scores.index, key=natural)]
    block.report.files[block.model("scores")] = scores.reset_index()
    with block.report.part(block.title("Each participant's score")):
        block.record("score", "mean", mean_of(scores["score"]), "Mean number of right answers")
        names = ["Participant", "Right", "Questions", "Out of time", "Share right"]
        table = scores.reset_index().set_axis(names, axis=1)
        table = table if scores["timed_out"].any() else table.drop(columns="Out of time")
        block.report.table("The score is the number of right answers. It is also in scores.csv", table)
