"""Turning each block's `effects` tables into models of simulated answers, in the analysis plan's units."""

import math
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from statistics import fmean, pstdev
from typing import Any

import pandas as pd

from analysis.errors import DataError
from analysis.methods.questions import numbers_of
from analysis.reading.amounts import read_number
from analysis.reading.ordering import in_order
from analysis.reading.spelling import column_key
from experiments.core.errors import StudyError
from experiments.core.section import suggest
from experiments.core.simulation.effect_model import LOGISTIC_SD, RELATIVE_NOISE, Model, Target, Term
from experiments.core.simulation.effects import NO, YES, Decidable, Effects, Situation, Variable, Variation
from experiments.study.plan.recorded import Answers, Recorded, answers_in, locate, numbered, recorded_by
from experiments.study.plan.scoring import score_column
from experiments.study.plan.settings import Outcome
from experiments.study.study import Study


class Score:
    """A covariate that is a person's own: the mean of their answers in one block, as the report scores it."""

    def __init__(self, outcome: Outcome, recorded: Recorded) -> None:
        self.outcome, self.block = outcome, int(recorded.number) - 1
        self._columns = []
        for name in outcome.columns:
            if (answers := answers_in([recorded], name)).type == "boolean":
                answers = replace(answers, options=(NO, YES))
            ends = sum(answers.ends or ()) if name in outcome.reversed else None
            self._columns.append((answers.name, scores_of(outcome, answers)[0], ends))

    def numbers(self, row: Mapping[str, Any]) -> Iterator[float]:
        for name, scores, ends in self._columns:
            cell = row.get(name)
            cell = cell[0] if isinstance(cell, list) and cell else cell
            text = f"{cell:.15g}" if isinstance(cell, int | float) else str(cell)
            if (number := scores.get(text) if scores else read_number(text, ".")) is not None:
                yield number if ends is None else ends - number


class Block:
    """One block whose observer can have effects. Names of columns are held by their `column_key`."""

    def __init__(self, study: Study, index: int) -> None:
        experiment: Any = study.experiments[index]
        self.study, self.index = study, index
        self.experiment: Decidable = experiment
        self.tables: Mapping[str, Effects] = experiment.observer.effects or {}
        self.recorded = next(one for one in recorded_by(study) if one.number == str(index + 1))
        self.variables = {column_key(name): one for name, one in experiment.variables().items()}
        self.scores: dict[str, Score] = {}
        """The covariates that are a person's own, as its models have named them."""

    @cached_property
    def situations(self) -> dict[Any, Situation]:
        return {
            key: one._replace(values={column_key(name): value for name, value in one.values.items()})
            for key, one in self.experiment.situations().items()
        }

    @cached_property
    def levels(self) -> dict[str, list[str]]:
        """The levels of every column that could be a factor, by its name, with the baseline first."""
        found = {name: set(self.study.cells.levels(name)) for name in self.study.procedure.between}
        for situation in self.experiment.situations().values():
            for name, value in situation.values.items():
                found.setdefault(name, set()).add(value)
        named = ChainMap(*(dict(one.baselines) for one in (self.recorded, *recorded_by(self.study)[::-1])))
        return {name: in_order(own - {""}, [named.get(column_key(name), "")]) for name, own in found.items()}

    @cached_property
    def numeric(self) -> dict[str, dict[str, float]]:
        """The columns that could be covariates, with the number that each cell holds."""
        read: dict[str, Any] = {
            column_key(name): {one: read_number(one, ".") for one in own} for name, own in self.levels.items()
        }
        columns = next(iter(self.situations.values())).values
        return {
            name: own for name, own in read.items() if name in columns and own and None not in own.values()
        }

    @cached_property
    def covariates(self) -> dict[Any, dict[str, tuple[float, float]]]:
        """For each situation, each covariate's distance from its mean, and the covariate's SD."""
        found: dict[Any, dict[str, tuple[float, float]]] = {key: {} for key in self.situations}
        for name in self.numeric.keys() & {term.covariate for model in self.models for term in model.terms}:
            cells = {key: one.values[name] for key, one in self.situations.items() if one.values[name]}
            numbers = [self.numeric[name][cell] for cell in cells.values()]
            mean, sd = fmean(numbers), pstdev(numbers) or 1
            for key, number in zip(cells, numbers, strict=True):
                found[key][name] = number - mean, sd
        return found

    @cached_property
    def planned(self) -> list[Outcome]:
        return [one for one in self.study.plan.outcomes if self.recorded in self._blocks_of(one)]

    def _blocks_of(self, outcome: Outcome) -> list[Recorded]:
        return locate(outcome, recorded_by(self.study), self.study.procedure.between)[0]

    def variables_of(self, outcome: Outcome) -> list[Variable | None]:
        return [self.variables.get(column_key(name)) for name in outcome.columns]

    def find(self, name: str) -> tuple[Outcome, Sequence[Variable | None]] | None:
        """Return the outcome and variables of the `effects` table for an outcome, a model or a column."""
        if outcome := next((one for one in self.planned if one.name == name), None):
            return outcome, self.variables_of(outcome)
        variable = self.experiment.unplanned_models().get(name) or self.variables.get(column_key(name))
        if not variable:
            return None
        if outcome := next((one for one in self.planned if self.variables_of(one) == [variable]), None):
            return outcome, [variable]
        how: dict[str, Any] = {"scale": {"time": "log", "flag": "binary"}.get(variable.kind, "number")}
        labels = variable.options and not numbers_of(variable.options, variable.kind == "number")
        if labels and variable.kind != "flag":
            how = {"equals": variable.options[0]}
        return Outcome.model_construct(name=name, **how), [variable]

    def deciding(self, variables: Sequence[Variable | None]) -> list[Model]:
        slots = {one.slot for one in variables if one}
        return [one for one in self.models if slots & {target.variable.slot for target in one.targets}]

    @cached_property
    def models(self) -> list[Model]:
        """A model for each table, and for each planned scale without one, so that its items correlate."""
        models, taken = [], dict[str, str]()
        for name, effects in self.tables.items():
            try:
                models.append(model := self._model(name, effects))
                for target in model.targets:
                    if (other := taken.setdefault(target.variable.slot, name)) != name:
                        raise StudyError(f": '{other}' is about the same answer. Keep one of the two tables.")
            except StudyError as error:
                raise StudyError(f"blocks[{self.index + 1}].observer.effects.{name}{error}") from None
        for outcome in self.planned:
            free = (
                one and one.slot not in taken and not one.by_default for one in self.variables_of(outcome)
            )
            if outcome.mean_of and outcome.scale in (None, "number") and all(free):
                models.append(model := self._model(outcome.name, Effects.model_validate({})))
                taken |= {target.variable.slot: outcome.name for target in model.targets}
        return models

    def _model(self, name: str, effects: Effects) -> Model:
        if not (found := self.find(name)):
            raise StudyError(self._unknown(name))
        outcome, variables = found
        targets, scale = [], ""
        for column, variable in zip(outcome.columns, variables, strict=True):
            if variable is None:
                known = ", ".join(self.experiment.variables())
                raise StudyError(
                    f": in this block, effects can be simulated on {known}, and not on {column}."
                )
            answers = answers_in([self.recorded], column)
            answers = replace(answers, options=variable.options, type=answers.type or "number")
            try:
                scores, scale = scores_of(outcome, answers)
            except DataError as error:
                raise StudyError(f": {error}") from None
            if scale == "binary" and len(set(scores.values())) != 2:
                raise StudyError(": a share can be simulated only of a question with options. Use a scale.")
            scale = scale or ("log" if variable.kind == "time" else "number")
            targets.append(Target(variable, scores, column in outcome.reversed))
        terms = [
            term for key, value in effects.terms.items() for term in self._terms(key, value, outcome, scale)
        ]
        baseline, noise_sd = _spread(effects, scale, targets[0])
        variation = self._variation(scale, targets[0].variable, noise_sd)._replace(
            **effects.model_dump(include=set(Variation._fields), exclude_none=True)
        )
        baselines = {column_key(factor): levels[0] for factor, levels in self.levels.items() if levels}
        model = Model(outcome.name, scale, targets, terms, baselines, baseline, noise_sd, variation)
        if scale == "number":
            self._check_means(model)
        return model

    def _unknown(self, name: str) -> str:
        for outcome in self.study.plan.outcomes:
            if outcome.name == name and (own := self._blocks_of(outcome)):
                return f": this outcome is of {numbered(own)}. Move the table there."
        known = [*(one.name for one in self.planned), *self.experiment.unplanned_models()]
        known += self.experiment.variables()
        return f": this block has no such outcome. {suggest(name, dict.fromkeys(known))}"

    def _variation(self, scale: str, variable: Variable, noise_sd: float) -> Variation:
        if scale == "binary" or (scale, variable.kind) == ("log", "time"):
            return self.experiment.variation("" if scale == "binary" else "time_")
        unit = LOGISTIC_SD if scale == "ordinal" else noise_sd
        return Variation(*(unit * sd for sd in self.experiment.variation("number_")))

    def _check_means(self, model: Model) -> None:
        low, high = model.targets[0].ends
        for group in range(self.study.cells.groups):
            levels = {column_key(name): one for name, one in self.study.cells[group].levels.items()}
            for situation in self.situations.values():
                mean = model.baseline + model.effect(levels | dict(situation.values))[0]
                if not low < mean < high:
                    raise StudyError(
                        f": with a baseline of {model.baseline:g}, a condition's mean would be {mean:g}, "
                        f"and answers run from {low:g} to {high:g}. Change baseline, or the effects."
                    )

    def _terms(
        self, key: str, value: float | dict[str, float], outcome: Outcome, scale: str
    ) -> Iterator[Term]:
        """Read one key of an `effects` table, which names some factors and at most one covariate."""
        names = [part.strip() for part in key.split(":")]
        known = {column_key(name): (name, levels) for name, levels in self.levels.items() if levels}
        for level, size in value.items() if isinstance(value, dict) else [("", value)]:
            parts = [part.strip() for part in (level.split(":") if len(names) > 1 else [level]) if level]
            factors = names
            if len(parts) < len(names):
                # The covariate is the last name that is no factor, or else the last that holds numbers.
                others = [name for name in names if column_key(name) not in known]
                others = others or [name for name in names if column_key(name) in self.numeric]
                factors = [name for name in names if name not in others[-1:]]
            if stray := [name for name in factors if column_key(name) not in known]:
                spelt = [name for name, _ in known.values()]
                mend = suggest(stray[0], spelt) if known else "List it in the study's between."
                raise StudyError(f".{key}: this block has no factor '{stray[0]}'. {mend}")
            if len(parts) != len(factors) or len(set(map(column_key, names))) < len(names):
                shape = ":".join(known[column_key(name)][1][-1] for name in factors)
                raise StudyError(
                    f'.{key}: a factor is named once, and needs its level, as in {{ "{shape}" = {size:g} }}.'
                )
            if scale != "number" and size <= 0:
                kind = "ratios" if scale == "log" else "odds ratios"
                raise StudyError(
                    f".{key}: this outcome is {scale}, so its effects are {kind}, and must be above 0. "
                    "Write 1 for no effect, and less than 1 for lower answers."
                )
            size, levels = size if scale == "number" else math.log(size), {}
            covariate = next(
                (self._covariate(key, name, outcome) for name in names if name not in factors), ""
            )
            for factor, part in zip(map(column_key, factors), parts, strict=True):
                name, own = known[factor]
                if part not in own:
                    raise StudyError(f".{key}: {name} has no level '{part}'. {suggest(part, own[1:][:50])}")
                if part == own[0] and size:
                    raise StudyError(
                        f".{key}: '{part}' is the baseline of {name}, which the others are compared with. "
                        "State their effects, and give the baseline's own mean or share as baseline."
                    )
                # So a factor's own effect is its average over the others, as the report gives it.
                averaged = len(names) > 1 and (covariate or factor != column_key(outcome.within or ""))
                levels[factor] = (part, 1 / len(own) if averaged else 0)
            yield Term(size, levels, covariate)

    def _covariate(self, key: str, name: str, outcome: Outcome) -> str:
        if column_key(name) in self.numeric:
            return column_key(name)
        score = self.study.plan.other_outcome(name, outcome) or Outcome.model_construct(name=name)
        if not (own := self._blocks_of(score)):
            known = [one.name for one in self.study.plan.outcomes if one != outcome]
            known += [column.name for one in self.study.experiments for column in one.codebook()]
            mend = suggest(name, dict.fromkeys([*known, *Effects.model_fields]))
            raise StudyError(f".{key}: the study has no covariate '{name}'. {mend}")
        index = int(own[0].number) - 1
        if self.study.experiments[index].adaptive_length() is not None or (
            index == self.index and (len(self.situations) > 1 or set(score.columns) & set(outcome.columns))
        ):
            raise StudyError(
                f".{key}: a covariate that is simulated must be a column of numbers in the table, another "
                "question of the same form, or an answer in another block that is not adaptive."
            )
        try:
            self.scores[column_key(name)] = Score(score, own[0])
        except DataError:
            raise StudyError(
                f".{key}: '{name}' will not hold numbers. Give its options numbers as values."
            ) from None
        return column_key(name)


def scores_of(outcome: Outcome, answers: Answers) -> tuple[dict[str, float], str]:
    """The number as which the report counts each option, and the outcome's scale if that can be told."""
    if not answers.options:
        return {}, "binary" if outcome.equals is not None else outcome.scale or ""
    if outcome.mean_of:
        outcome = outcome.model_copy(update={"scale": outcome.scale or "number"})
    score = score_column(pd.Series(answers.options, dtype=object), outcome, answers)
    return score.y.set_axis(answers.options).dropna().astype(float).to_dict(), score.scale


def _spread(effects: Effects, scale: str, target: Target) -> tuple[float, float]:
    """The baseline and the noise."""
    (low, high), variable = target.ends, target.variable
    bounded = math.isfinite(high - low)
    usual = (low + high) / 2 if bounded else min(max(50, low + 50), high - 50)
    if variable.middle is not None and (scale != "binary" or variable.kind == "flag"):
        usual = variable.middle
    baseline = usual if effects.baseline is None else effects.baseline
    low = max(low, 0) if scale == "log" else low
    if not low < baseline < high:
        what = "a share, above 0 and below 1" if scale == "binary" else f"above {low:g}"
        if scale != "binary" and math.isfinite(high):
            what += f" and below {high:g}"
        raise StudyError(f".baseline: should be {what}, not {baseline:g}.")
    if scale == "binary" and effects.noise_sd:
        raise StudyError(".noise_sd: the noise of a binary outcome follows from its share. Remove the key.")
    noise_sd = variable.sd or ((high - low) / 5 if bounded else RELATIVE_NOISE * abs(baseline) or 1)
    return baseline, effects.noise_sd or (RELATIVE_NOISE if scale == "log" else noise_sd)
