"""Scoring a study by corrected answer keys, and copying those keys from its other versions."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from inspect import getattr_static, isclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from experiments.core.answer_keys import AnswerKeys, Key
from experiments.core.trial import Trial
from experiments.study import registry
from experiments.study.flow import Step
from experiments.study.study import Study
from experiments.study.versions.computed_keys import CODE, ComputedKeys
from experiments.study.versions.likeness import one_to_one

Corrections = Mapping[int, Mapping[str, Key]]
"""The keys that differ from those that the study was built with, by block and part."""
Part = tuple[int, str]

NAMED = 5


class KeyedStudy(Study):
    """A study that scores with `corrections` applied. `inputs` is the folder of its frozen files."""

    def __init__(self, study: Study, corrections: Corrections, inputs: Path) -> None:
        self.procedure, self.files, self.built, self.inputs = study.procedure, study.files, study, inputs
        self.corrections = corrections
        self.keys = [self._keys(block) for block in range(len(study.experiments))]
        self.experiments = [keys.scorer if keys.corrections else keys.experiment for keys in self.keys]
        self.cells = study.cells

    def _keys(self, block: int) -> AnswerKeys[Any]:
        experiment, reference = self.built.experiments[block], self.procedure.blocks[block].experiment
        corrections = self.corrections.get(block, {})
        if isclass(own := getattr_static(experiment, "answer_keys", None)) and issubclass(own, AnswerKeys):
            return own(experiment, corrections)
        if reference not in registry.BUILT_IN or experiment.computes_keys:
            return ComputedKeys(experiment, corrections, reference, self.files.get(reference), self.inputs)
        return AnswerKeys(experiment, {})

    def parts_of(self, step: Step) -> set[Part]:
        parts = self.keys[step.block].parts_of(step.item) if isinstance(step.item, Trial) else ()
        return {(step.block, part) for part in parts}

    def name_parts(self, parts: Collection[Part]) -> str:
        """List the first few of `parts` for a message to the researcher."""
        ordered = [
            f"{keys.label(part)} in block {block + 1}"
            for block, keys in enumerate(self.keys)
            for part in (keys.built if any(block == one for one, _ in parts) else ())
            if (block, part) in parts
        ]
        more = f" and {len(ordered) - NAMED:,} more" if len(ordered) > NAMED else ""
        return ", ".join(ordered[:NAMED]) + more

    def without_code(self) -> "KeyedStudy":
        """The same corrections without any change of code, which a rescoring records separately."""
        kept: dict[int, dict[str, Key]] = {}
        for block, keys in self.corrections.items():
            for part, key in keys.items():
                rest = {name: value for name, value in key.items() if name != CODE}
                if not rest.items() <= self.keys[block].built[part].items():
                    kept.setdefault(block, {})[part] = rest
        return KeyedStudy(self.built, kept, self.inputs)

    def differing(self, other: "KeyedStudy") -> set[Part]:
        """The parts whose keys differ in `other`, which is the same study with other corrections."""
        return {
            (block, part)
            for block in {*self.corrections, *other.corrections}
            for part, key in self.keys[block].present.items()
            if key != other.keys[block].present[part]
        }


def to_score(study: Study, step: Step, cell: int, seed: int) -> Step:
    """Return a participant's stored step with any corrected key in place of the one that it holds."""
    if not (
        isinstance(study, KeyedStudy) and step.block in study.corrections and isinstance(step.item, Trial)
    ):
        return step
    person = study.person(step.block, cell, seed)
    return replace(step, item=study.keys[step.block].for_scorer(step.item, person))


class Taken(NamedTuple):
    """The result of `take_keys`."""

    study: KeyedStudy
    unmatched: set[Part]
    """The parts that the first source does not have."""


def take_keys(study: KeyedStudy, sources: Sequence[KeyedStudy], *, thorough: bool = False) -> Taken:
    """Give each part of `study` its key in the first of `sources` that shows and asks the same."""
    parts = {(block, part) for block, keys in enumerate(study.keys if sources else ()) for part in keys.built}
    found: dict[Part, Key] = {}
    unmatched: set[Part] = set()
    for source in sources:
        found = _found_in(study, source, thorough) | found
        unmatched = unmatched or parts - found.keys()
        if parts <= found.keys():
            break
    corrections: dict[int, dict[str, Key]] = {}
    for block, part in sorted(parts):
        keys = study.keys[block]
        if (key := found.get((block, part), keys.present[part])) != keys.built[part]:
            corrections.setdefault(block, {})[part] = key
    return Taken(KeyedStudy(study.built, corrections, study.inputs) if sources else study, unmatched)


def _found_in(study: KeyedStudy, source: KeyedStudy, thorough: bool) -> dict[Part, Key]:
    """The key in `source` of each part of `study` that it has, from the block that is most alike."""
    shared = {
        (block, place): ours.found_in(theirs, thorough)
        for (block, ours), (place, theirs) in product(enumerate(study.keys), enumerate(source.keys))
        if type(ours) is type(theirs) and ours.experiment.name == theirs.experiment.name
    }

    def likeness(pair: tuple[int, int]) -> tuple[int, ...]:
        one, other = study.keys[pair[0]].experiment, source.keys[pair[1]].experiment
        same = one.wording == other.wording, list(one.files) == list(other.files)
        return *same, len(shared[pair]), one.seed == other.seed, -abs(pair[0] - pair[1])

    paired = one_to_one(sorted(shared, key=likeness, reverse=True), lambda *pair: shared[pair])
    return {(pair[0], part): key for pair in paired.items() for part, key in shared[pair].items()}
