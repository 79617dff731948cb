"""Writing the report on a plan's outcomes, from the rows that each of them needs."""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.errors import DataError, NotEstimable
from analysis.methods.blocks import Block, items_of, with_time_outs
from analysis.methods.factors import as_last_spelt, factor_columns, level_of_each
from analysis.methods.outcomes import Measure, analyze_outcome
from analysis.methods.wording import first_few, number
from analysis.models.families import FAMILIES
from analysis.reading.columns import coerce, column_or_blank, find_column, has_column
from analysis.reading.renaming import factor_column
from analysis.reading.spelling import column_key
from analysis.report.exclusions import exclude_invalid_trials, flagged
from analysis.report.records import Estimate
from analysis.report.report import Report
from analysis.terms import GENERAL
from experiments.core.aspects import ALL
from experiments.study.declared import levels_of
from experiments.study.plan.recorded import (
    BOOKKEEPING,
    Answers,
    Recorded,
    answers_in,
    design_columns,
    locate,
    numbered,
)
from experiments.study.plan.scoring import Score, numbers, score_column, score_mean
from experiments.study.plan.settings import Outcome, Plan
from experiments.study.registry import ASIDES

MOST_LISTED = 10
NOTED_LOSS = 0.05
"""An outcome that loses a greater share of its rows says so at the top of the report."""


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
    rows = _Rows(report, plan, known, between)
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


class _Rows:
    """The rows that a report's exclusions have left, block by block. `known` are the study's blocks."""

    def __init__(self, report: Report, plan: Plan, known: Sequence[Recorded], between: Sequence[str]) -> None:
        self.report, self.plan, self.known, self.between = report, plan, known, between
        report.optional(block="text", experiment="text", item="text", image="text")
        self.table = report.trials
        keys = self.table.reindex(columns=["block", "experiment"]).astype(object).fillna("")
        self.parts = [
            (self._block(str(number), str(experiment), self.table.loc[own.index]), own.index)
            for (number, experiment), own in keys.groupby(["block", "experiment"], sort=False)
        ]
        self.blocks = [block for block, _ in self.parts]
        self.used = pd.Series(False, self.table.index)
        """The rows of the blocks that hold an outcome."""
        if any(column_key(name) == "correct" for one in plan.outcomes for name in one.columns):
            self._score_time_outs()

    def _block(self, number: str, experiment: str, rows: pd.DataFrame) -> Recorded:
        """Return the study's description of these rows' block, with the table's further columns."""
        filled = [str(name) for name in rows.columns[rows.notna().any()]]
        condition = design_columns(experiment)[0]
        levels = set(column_or_blank(rows, condition).dropna()) - {ALL}
        filled = [name for name in filled if levels or column_key(name) != condition]
        alike = [one for one in self.known if experiment in (one.experiment, "")]
        if alike:
            block = max(alike, key=lambda one: (one.number == number, one.experiment not in ASIDES))
            # A table of another tool has all the study's answers in rows of one kind.
            block = replace(block, number=number or block.number)
        else:
            block = Recorded(number, experiment, factors=(condition,) if len(levels) > 1 else ())
        asked = (answers_in(self.known, name) if not experiment else Answers(name) for name in filled)
        return replace(block, factors=self.report.factors or block.factors).adding(asked)

    def _score_time_outs(self) -> None:
        if has_column(self.table, "correct") and flagged(self.table, "timed_out").any():
            self.report.optional(timed_out="flag", correct="flag")
            rows = self.report.trials
            blocks = (
                Block(self.report, rows.loc[index].dropna(axis=1, how="all")) for _, index in self.parts
            )
            scored = pd.concat([with_time_outs(block).reindex(columns=["correct"]) for block in blocks])
            self.table = self.report.trials = rows.assign(correct=scored["correct"].astype("boolean"))

    def _column(self, name: str) -> pd.Series:
        if not has_column(self.table, name):
            raise NotEstimable(f"the table has no column {name}.")
        return self.table[find_column(self.table, name)]

    def _index(self, blocks: Sequence[Recorded]) -> pd.Index:
        own = (index for block, index in self.parts if any(block is one for one in blocks))
        return self.table.index[:0].append(list(own)).sort_values()

    def score(self, outcome: Outcome) -> tuple[Score, list[Recorded], tuple[str, ...]]:
        """The outcome in each row of its blocks, with those blocks and its factors."""
        blocks, factors = locate(outcome, self.blocks, self.between)
        index = self._index(blocks)
        if not blocks or (self._column(outcome.columns[0])[index].isna().all() and not outcome.mean_of):
            where = f" of block {outcome.block}" if outcome.block else ""
            raise NotEstimable(f"no row{where} that is left has a value for {outcome.columns[0]}.")
        answers = {name: answers_in([*blocks, *self.blocks], name) for name in outcome.columns}
        if not outcome.mean_of:
            (name,) = outcome.columns
            return score_column(self._column(name)[index], outcome, answers[name]), blocks, factors
        every = pd.Series(0, index)  # a scale may go on in a later form
        own = {name: self._beside(numbers(self._column(name), answers[name]), every)[0] for name in answers}
        return score_mean(pd.DataFrame(own), outcome, answers), blocks, factors

    def _beside(self, values: pd.Series, y: pd.Series) -> tuple[pd.Series, list[Recorded]]:
        """The values in the rows of `y`, and the blocks that they were fetched from, if any.

        In a block that has none beside its answers, each row takes the mean of its person's other rows.
        """
        values, people = values.reindex(self.table.index), self.table["participant"]
        answered = values.index.isin(y.dropna().index)
        own = (values.index.isin(index) for _, index in self.parts)
        lacking = [rows for rows in own if (rows & answered).any() and values[rows & answered].isna().all()]
        if not lacking:
            return values[y.index], []
        sources = [block for block, index in self.parts if values[index].notna().any()]
        values = values.mask(np.any(lacking, axis=0), people.map(values.groupby(people).mean()))
        return values[y.index], sources

    def _covariate(self, name: str, outcome: Outcome) -> pd.Series:
        if other := self.plan.other_outcome(name, outcome):
            return self.score(other)[0].y
        return numbers(self._column(name), answers_in(self.blocks, name))

    def _levels(self, name: str, block: Recorded, y: pd.Series) -> pd.Series:
        """Return a factor's levels in one block. Rows that have none take their participant's level."""
        rows = self.table.loc[self._index([block])]
        levels = levels_of(rows, factor_column(rows, name) if name in block.factors else name, block.factors)
        if not block.has(name) or levels[y.notna()[rows.index]].isna().all():
            levels = rows["participant"].map(level_of_each(self.report.study, name, self.report.cells))
        return levels.astype(object)

    def _factors(self, names: Sequence[str], blocks: Sequence[Recorded], y: pd.Series) -> pd.DataFrame:
        factors = pd.DataFrame(index=y.index)
        for name in names:
            factors[name] = pd.concat([self._levels(name, block, y) for block in blocks])
            if "version" in self.table and self.table["version"].nunique() > 1:
                factors[name] = as_last_spelt(self.table.loc[y.index].assign(level=factors[name]), "level")
        factor_columns(factors, names)  # it refuses too many conditions
        return factors

    def _items(self, block: Recorded) -> pd.Series:
        rows, name = self.table.loc[self._index([block])], design_columns(block.experiment)[1]
        if name != "item" and block.has(name) and not block.has("item"):
            rows = rows.assign(item=coerce(self._column(name)[rows.index], "text", name))
        return items_of(rows)

    def measure(self, outcome: Outcome) -> tuple[Measure, pd.DataFrame | None]:
        """The outcome's measure, and the statements of its scale. The report is told how it was made."""
        score, blocks, names = self.score(outcome)
        y, index = score.y, score.y.index
        self.used[index] = True
        said = [score.how]
        if len({block.number for block in self.blocks}) > 1:
            said.insert(0, f"The rows are those of {numbered(blocks)}.")
        factors, covariates = self._factors(names, blocks, y), pd.DataFrame(index=index)
        for name in outcome.predictors:
            covariates[name], sources = self._beside(self._covariate(name, outcome), y)
            if sources:
                where = numbered(sources) if sources[0].number else "the rows that have it"
                said.append(f"Each person's {name} is their mean in {where}.")
        items = pd.concat(map(self._items, blocks))[index]
        source = "enough of its columns" if outcome.mean_of else outcome.columns[0]
        gaps = {f"no value for {source}": y.isna()}
        if score.scale == "log":
            gaps["a value of 0 or less, which has no logarithm"] = y <= 0
        gaps |= {f"no value for {name}": own.isna() for name, own in (*factors.items(), *covariates.items())}
        if items.notna().any():
            gaps["no value for item"] = items.isna()
        if paragraph := " ".join(filter(None, said)):
            self.report.text(paragraph)
        kept = self._complete(outcome, gaps)
        if outcome.factors is None:
            factors = factors.loc[:, factors[kept].nunique() > 1]
            if factors.columns.empty and (not self.known or outcome == self.plan.outcomes[0]):
                self.report.note(
                    f"{outcome.name} has no conditions to compare. Name their column in factors."
                )
        if outcome.within and (outcome.within not in factors or len(factors.columns) < 2):
            raise DataError(f"within needs {outcome.within} and another factor. Name them in factors.")
        # Another block may name the baseline of a factor that varies between people.
        baselines = ChainMap(*(dict(block.baselines) for block in (*blocks, *reversed(self.known))))
        measure = Measure(
            outcome.name,
            score.what,
            y[kept],
            FAMILIES[score.scale],
            self.table["participant"][index][kept],
            items[kept] if items.notna().any() else None,
            factors[kept],
            covariates[kept],
            outcome.moderators,
            {name: baselines.get(column_key(name), "") for name in factors},
            outcome.contrasts,
            outcome.within,
            primary=outcome == self.plan.outcomes[0],
        )
        return measure, None if score.statements is None else score.statements[kept]

    def _complete(self, outcome: Outcome, gaps: dict[str, pd.Series]) -> pd.Series:
        """Mark the rows that have no gap, and report how many of the others are lost to each kind of gap."""
        kept, counts = pd.Series(True, next(iter(gaps.values())).index), []
        for reason, marked in gaps.items():
            if count := (marked & kept).sum():
                counts.append(f"{count:,} with {reason}")
            kept &= ~marked
        if not kept.any():
            raise NotEstimable(f"no row is complete. There are {', and '.join(counts)}.")
        if counts:
            said = f"{(~kept).sum():,} of {len(kept):,} rows are left out of {outcome.name}: "
            said += f"{', and '.join(counts)}."
            (self.report.note if 1 - kept.mean() > NOTED_LOSS else self.report.text)(said)
        return kept
