"""Simulating one participant through a whole study, with the effects that its observer tables assume."""

import re
from collections.abc import Iterator
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from statistics import fmean, pstdev
from typing import TYPE_CHECKING, Any, Literal

from analysis.reading.spelling import column_key
from experiments.core.errors import StudyError
from experiments.core.interface import Simulant, seeded
from experiments.core.plain import plain
from experiments.core.simulation.effects import Decidable, Situation
from experiments.core.trial import Trial, trials_of
from experiments.core.widget import Answer
from experiments.study.study import Study

if TYPE_CHECKING:
    from experiments.study.plan.assumed import Block, Score

CENSUS, CENSUS_TRIALS = 1000, 20_000
"""At most so many participants, or trials, are simulated to learn the mean and the SD of a person's score."""


class Assumptions:
    """The effects that a study's observer tables assume. A StudyError names the key of any mistake."""

    def __init__(self, study: Study) -> None:
        self.study = study
        stated = any(getattr(one.observer, "effects", None) for one in _decidable(study).values())
        wanted = stated or any(outcome.mean_of for outcome in study.plan.outcomes)
        self.blocks = {block.index: block for block in (_blocks(study) if wanted else ()) if block.models}
        scores = {name: score for block in self.blocks.values() for name, score in block.scores.items()}
        self.sources = {score.block for score in scores.values()}
        """The blocks in which people give the answers that are covariates."""
        self.census: dict[str, tuple[Score, float, float]] = {}
        """Each of those covariates with its mean and SD, after any that it depends on."""
        try:
            needs = {name: self._needs(score) for name, score in scores.items()}
            for name in TopologicalSorter(needs).static_order():
                self.census[name] = self._count(scores[name])
        except CycleError as error:
            names = " and ".join(scores[name].outcome.name for name in error.args[1][1:])
            raise StudyError(f"observer.effects: {names} depend on each other. Remove one slope.") from None

    def _needs(self, score: "Score") -> list[str]:
        if not (block := self.blocks.get(score.block)):
            return []
        models = block.deciding(block.variables_of(score.outcome))
        return [term.covariate for one in models for term in one.terms if term.covariate in block.scores]

    def _count(self, score: "Score") -> tuple["Score", float, float]:
        study, found = self.study, []
        trials = len(trials_of(study.experiments[score.block].plan(study.person(score.block, 0, 0))))
        for seed in range(min(CENSUS, max(CENSUS_TRIALS // trials, 20))):
            found.append(
                Participant(study, seed % study.cell_count, seed, Simulant(seed, seed), self).score(score)
            )
        if len(set(values := [one for one in found if one is not None])) < 2:
            raise StudyError(
                f"observer.effects: the covariate '{score.outcome.name}' is not a number that differs "
                "between simulated participants. Give its options numbers as values, or remove its slope."
            )
        return score, fmean(values), pstdev(values)


assumptions_of = lru_cache(maxsize=2)(Assumptions)


class Participant:
    """`cell` and `seed` are those from which the run is planned.

    A block that gives a covariate has noise of its own, so its answers can be foreseen however late it comes.
    """

    def __init__(
        self, study: Study, cell: int, seed: int, who: Simulant, assumed: Assumptions | None = None
    ) -> None:
        self.study, self.cell, self.seed, self.who = study, cell, seed, who
        self.assumed = assumed = assumed or assumptions_of(study)
        levels = study.cells[cell].levels if assumed.blocks else {}
        self.levels = {column_key(name): level for name, level in levels.items()}
        self._own = {block: self._in(block) for block in assumed.sources}
        self.covariates: dict[str, tuple[float, float]] = {}
        for name, (score, mean, sd) in assumed.census.items():
            if (value := self.score(score)) is not None:
                self.covariates[name] = value - mean, sd

    def observe(self, block: int, trial: Trial, who: Simulant | None = None) -> Answer:
        who, own = who or self._own.get(block, self.who), self.assumed.blocks.get(block)
        if own is None or (key := own.experiment.situation_of(trial)) not in own.situations:
            return self.study.experiments[block].observe(trial, who)
        values, item, condition = own.situations[key]
        situation = Situation({**self.levels, **values}, item, condition)
        covariates, decided = self.covariates | own.covariates[key], dict[str, Any]()
        for model in own.models:
            decided |= model.draw(situation, covariates, who)
        return own.experiment.observe_decided(trial, who, decided)

    def score(self, score: "Score") -> float | None:
        """The mean that this participant's answers will have."""
        experiment, who, values = self.study.experiments[score.block], self._in(score.block), list[float]()
        for trial in trials_of(experiment.plan(self.study.person(score.block, self.cell, self.seed))):
            answer = self.observe(score.block, trial, who)
            # Whether a form asks a question may depend on another block.
            if trial.response.has_value:
                answer = trial.response.decode(plain(trial.response.encode(answer)), answer.rt_ms)
            if not trial.practice:
                values += score.numbers({"rt_ms": answer.rt_ms, **experiment.score(trial, answer)})
        return fmean(values) if values else None

    def _in(self, block: int) -> Simulant:
        who = Simulant(self.who.seed, self.who.study)
        who.rng = seeded(who.seed, "noise", block)
        return who


def _decidable(study: Study) -> dict[int, Any]:
    return {index: one for index, one in enumerate(study.experiments) if isinstance(one, Decidable)}


def _blocks(study: Study) -> Iterator["Block"]:
    from experiments.study.plan.assumed import Block  # late, as it needs pandas

    return (Block(study, index) for index in _decidable(study))


def assumed_effect(study: Study, model: str, term: str = "") -> Literal["stated", "default", "none"] | None:
    """What gives a term of estimates.csv an effect: an `effects` table, the observer's other keys, or none.

    None means that it cannot be told, as where a design has an observer of its own.
    """
    *places, name = model.removeprefix("plan/").replace("question:", "").split("/")
    planned, verdicts = next((one for one in study.plan.outcomes if one.name == model), None), set()
    for block in _blocks(study):
        here = {block.recorded.experiment, f"block{block.index + 1}"}
        found = block.find(name.partition("=")[0] if not planned else name)
        if not found or (planned and planned not in block.planned) or not here.issuperset(places):
            continue
        outcome, variables = found
        if models := block.deciding(variables):
            stated = (_in_term(one, term, outcome.within) for own in models for one in own.terms if one.size)
            verdicts.add("stated" if any(stated) else "none")
        elif None not in variables:
            blanket = any(one and one.by_default for one in variables) and not term.startswith("slope:")
            verdicts.add("default" if blanket else "none")
    return next((one for one in ("stated", "default", "none") if one in verdicts), None)


def _in_term(stated: Any, term: str, within: str | None) -> bool:
    """Whether a stated number is part of what the term estimates."""
    names = {*stated.levels, stated.covariate} - {""}
    kind, _, rest = term.partition(":")
    # The column condition is made of the factors.
    if kind != "slope" and ("condition" in names) != ("condition" in term):
        return bool(stated.levels)
    if kind in ("test", "slope"):
        tested = set(map(column_key, rest.partition(" | ")[0].split(":")))
        return names == tested or (" | " in rest and names - {column_key(within or "")} == tested)
    if compared := re.fullmatch(r"([^=]+)=(.+) vs (.+?)(?: \| (.+?)=(.+))?", rest):
        factor, *levels, other, at = compared.groups("")
        meant = {column_key(factor): levels, column_key(other): [at]}
        own = (level in meant.get(name, ()) for name, (level, _) in stated.levels.items())
        return column_key(factor) in names and stated.covariate in ("", column_key(factor)) and all(own)
    return bool(stated.levels)
