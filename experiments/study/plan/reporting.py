"""Writing the report on a plan's outcomes, and keeping its model names apart from the designs' own."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from analysis.errors import DataError, NotEstimable
from analysis.methods.outcomes import analyze_outcome
from analysis.methods.wording import first_few, number
from analysis.reading.columns import find_column, has_column
from analysis.reading.spelling import column_key
from analysis.report.exclusions import exclude_invalid_trials
from analysis.report.records import Estimate
from analysis.report.report import Report
from analysis.terms import GENERAL
from experiments.study.plan.measures import Rows
from experiments.study.plan.recorded import BOOKKEEPING, Recorded
from experiments.study.plan.settings import Plan

MOST_LISTED = 10


def analyze_plan(report: Report, plan: Plan, known: Sequence[Recorded], between: Sequence[str]) -> None:
    """A part for each outcome, in the plan's order. `known` are the study's blocks, if it has a file."""
    if not has_column(report.trials, "participant"):
        raise DataError(
            "The table has no column 'participant' to say whose each row is. If it has another name, give "
            'that under [analysis], as columns = { participant = "NAME" }. If each row is a different '
            "person, add a column that numbers them."
        )
    report.require(participant="text")
    exclude_invalid_trials(report)
    if report.trials.empty:
        raise NotEstimable("no trials are left after the exclusions.")
    rows = Rows(report, plan, known, between)
    for outcome in plan.outcomes:
        covariates = [name for name in outcome.predictors if not plan.other_outcome(name, outcome)]
        for name in (*outcome.columns, *(outcome.factors or ()), *covariates):
            if not any(block.has(name) for block in (*rows.blocks, *known)):
                find_column(report.study, name)  # it stops, and suggests a column
    for outcome in plan.outcomes[:1] if report.quick else plan.outcomes:
        with report.part(f"{plan.rank(outcome)}: {outcome.name}"):
            try:
                measure, statements = rows.measure(outcome)
            except DataError as error:
                if known:  # the study's other results must not be lost with it
                    raise NotEstimable(str(error)) from None
                raise DataError(f"The outcome {outcome.name}: {error}") from None
            if statements is not None:
                _reliability(report, outcome.name, statements.dropna())
            analyze_outcome(report, measure)
        if not report.findings:  # so that another outcome is not taken for the primary one
            report.finding(f"The primary outcome, {outcome.name}, has no result. A note says why.")
    if rows.used.any() and not rows.used.all():
        report.exclude("Rows of blocks that hold no planned outcome", ~rows.used, always=True)


def _reliability(report: Report, name: str, statements: pd.DataFrame) -> None:
    """Cronbach's alpha, over the rows that have every statement."""
    total, count = statements.sum(axis=1), len(statements.columns)
    if len(statements) < 3 or not total.var() > 0:
        report.text("The reliability is not estimated: too few complete rows have different scores.")
        return
    alpha = count / (count - 1) * (1 - statements.var().sum() / total.var())
    report.estimate(name, "reliability", alpha, label="Cronbach's alpha: 1 if the columns agree perfectly")
    by_chance = 1.645 / len(statements) ** 0.5  # one correlation in twenty is further below 0 by chance
    rests = ((one, own, total - own) for one, own in statements.items())
    if against := [
        str(one) for one, own, rest in rests if own.cov(rest) < -by_chance * own.std() * rest.std()
    ]:
        report.note(
            f"In {name}, answers to {', '.join(against)} run against the rest of the scale (Cronbach's alpha "
            f"is {number(alpha)}). Check that reversed lists the statements that are worded the other way."
        )


def note_unanalysed(report: Report, plan: Plan) -> None:
    """Note the table's columns that the plan does not use, where no other report covers them."""
    used = [*BOOKKEEPING, "item", "image", "condition", "answer", "method", "design_error"]
    used += [*plan.columns, *plan.columns.values()]
    used += [name for one in plan.outcomes for name in (*one.columns, *(one.factors or ()), *one.predictors)]
    keys = set(map(column_key, (*used, *report.factors)))
    others = [
        str(name) for name in report.study.dropna(axis=1, how="all") if column_key(str(name)) not in keys
    ]
    if others:
        listed = first_few([name[:40] for name in others], MOST_LISTED)
        report.note(f"Columns that are not analysed, because the plan does not name them: {listed}.")


def yield_names(report: Report, plan: Plan) -> None:
    """Prefix a design's model with the experiment's name wherever a planned outcome has the same name."""
    taken = (one.name + end for one in plan.outcomes for end in ("", GENERAL))
    renamed = {name: f"{report.experiment}/{name}" for name in taken}
    for item in (item for part in report.parts for item in part.content if isinstance(item, Estimate)):
        item.model = renamed.get(item.model, item.model)
    report.refits = [replace(one, model=renamed.get(one.model, one.model)) for one in report.refits]
