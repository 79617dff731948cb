"""Accuracy, error, bias, ratings, choices and time by condition, and each participant's score."""

import numpy as np
import pandas as pd

from analysis.designs.images import marks
from analysis.designs.images.choices import Stated, read_choices
from analysis.errors import nonempty
from analysis.methods.blocks import Block, Quantity, line, measure, some_of
from analysis.methods.judgements import follows
from analysis.methods.questions import Asked, columns_of, count_choices, free_model
from analysis.methods.wording import quoted
from analysis.models.intervals import mean_interval
from analysis.models.judgement import RESAMPLES, bootstrap_midmean, log_error
from analysis.reading.ordering import natural

_MAY_BE_GUESSES = (
    "Signed error is not compared: people may have guessed, and the right answers differ by condition."
)


def analyze_trials(block: Block, stated: Stated) -> list[Asked]:
    """Compare responses and times between conditions. Returns the parts still to analyse as questions."""
    report, rows = block.report, block.rows
    quantities, left = _quantities(block, stated)
    nonempty(quantities, "the table has none of the columns correct, error, value and rt_ms.")
    for place, one in enumerate(quantities[: 1 if report.quick else None]):
        with report.part(block.title(one.title)):
            if unscored := len(rows) - one.y.count():
                report.text(f"{unscored:,} of {len(rows):,} trials have no value here, and are left out.")
            if one.model == "bias":
                said = _bias(block, one)
            else:
                result = measure(block, one, main=not place)
                said = line(result) if place or len(result.means) == 1 else ""
            if said:
                report.finding(block.title(said))
            if one.model == "log_error":
                _midmeans(block, rows.assign(y=one.y).dropna(subset="y"))
    return left


def describe_trials(block: Block) -> None:
    """Describe each participant's score, any marks, and how often each response was given."""
    rows = block.rows
    if "correct" in rows and rows["correct"].notna().any():
        _scores(block, rows.dropna(subset="correct"))
    marks.describe_marks(block, rows)
    tallied = "response" in rows and marks.marked(rows, "point_x", "drawn_y", "placed_x").empty
    if tallied and 0 < rows["response"].nunique() <= 20:
        with block.report.part(block.title("Responses")):
            count_choices(block, "How often each response was given", rows["response"].dropna())


def _quantities(block: Block, stated: Stated) -> tuple[list[Quantity], list[Asked]]:
    """The measures that the block has, of which the first is the main one."""
    rows = block.rows
    measured = rows.reindex(columns=["correct", "error", "value", "rt_ms"]).astype(float)
    correct, error, value, rt_ms = (measured[name] for name in measured)
    distance = marks.distances(rows)
    # A line that crosses the true one can have no mean error, so its distance takes the place of |error|.
    size, distance = (error.abs(), error * np.nan) if distance is None else (error * np.nan, distance)
    scored = correct.notna() | error.notna() | distance.notna()
    # Where the table does not give the right answers, a row that lacks a score is only incomplete.
    keyless = ~scored & (rows["answer"].isna() if "answer" in rows else not scored.any())
    numbers, shares, left = read_choices(block, rows[keyless & value.isna()], stated)
    rating = value.where(keyless) if error.count() else value
    name = stated.scored.get("name")
    about = "The options are numbers, and are averaged." if len(numbers) else ""
    seconds = rt_ms.where((rt_ms > 0) & ~rows["timed_out"]) / 1000
    rated = f"Rating ({next(iter(columns_of(stated.scored)))})" if stated.scored.get("rows") else "Rating"
    before = [
        Quantity("accuracy", "Accuracy", "Share of right answers", correct, "binary"),
        Quantity("distance", "Distance from the right answer", "Mean distance", distance),
        Quantity("error", "Absolute error", "Mean absolute error", size),
        Quantity("log_error", "Log error", "Mean log error", log_error(size)),
        Quantity("bias", "Signed error", "Mean signed error", error),
        Quantity("rating", rated, "Mean response", rating if name else rating.fillna(numbers), about=about),
    ]
    after = [*shares[:1], Quantity("time", "Response time", "Geometric mean time in seconds", seconds, "log")]
    if name and name not in block.report.planned_columns:
        model = free_model(block, name, [one.model for one in (*before, *after) if one.y.count()])
        before.append(Quantity(model, name, f"Mean of {name}", numbers, about=about))
    if len(shares) > 1:
        left.append(Asked("the other options", shares[1:]))
    return [one for one in (*before, *after) if one.y.count()], left


def _bias(block: Block, one: Quantity) -> str:
    """Report on the signed error, and give its line for the summary.

    Guesses have signed errors too, which depend on the right answers and must not pass for a bias.
    """
    rows = block.rows[one.y.notna()]
    stated = pd.to_numeric(rows.get("answer", one.y * np.nan), errors="coerce")
    truth = (rows.get("value", np.nan) - rows["error"]).round(9).fillna(stated)
    truths = {name: own.dropna() for name, own in truth.groupby(rows["condition"])}
    tested = [name for name, own in truths.items() if follows(own + rows["error"][own.index], own)]
    untested = [name for name in block.conditions(rows) if name not in tested]
    compared = not untested or len(set(map(frozenset, truths.values()))) == 1
    block.report.text("The signed error is the answer less the right answer, so above 0 is too high.")
    if untested:
        block.report.text(
            f"The mean is not tested against 0 for {', '.join(untested)}. The table does not show that those "
            "answers rise with the right ones, and guesses would look like a bias."
        )
    result = measure(block, one._replace(null=0, tested=tested), compared=compared)
    said = line(result) if compared else _MAY_BE_GUESSES
    biased = []
    for name, mean in result.means.items():
        where = f" for {name}, at {quoted(mean, '.3g', '; ')}" if len(truths) > 1 else ""
        if mean.side:
            biased.append(f"too {'high' if mean.side > 0 else 'low'}{where}")
    if not biased:
        return f"{said} There is no clear bias.".strip() if not untested else said
    return f"{said} Answers are clearly {some_of(biased)}.".strip()


def _midmeans(block: Block, rows: pd.DataFrame) -> None:
    report, by_condition = block.report, dict(list(rows.groupby("condition")))
    report.text(
        "Log error is log2(|error| + 1/8), as in Cleveland and McGill (1984). A midmean is the mean of the "
        f"middle half of the trials. Its interval is from {RESAMPLES:,} bootstrap samples of the "
        "participants, and of the items where there are five or more."
    )
    for name in block.conditions(rows):
        own = by_condition[name]
        found = bootstrap_midmean(own["y"], own["participant"], own.get("item"))
        block.record("log_error", f"midmean:{name}", found, f"Midmean log error: {name}")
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
        block.record("score", "mean", mean_interval(scores["score"]), "Mean number of right answers")
        names = ["Participant", "Right", "Questions", "Out of time", "Share right"]
        table = scores.reset_index().set_axis(names, axis=1)
        table = table if scores["timed_out"].any() else table.drop(columns="Out of time")
        block.report.table("The score is the number of right answers. It is also in scores.csv", table)
