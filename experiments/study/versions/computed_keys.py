"""The answer key of a design that computes its right answers from its settings, input files and code."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Self

from experiments.core.answer_keys import AnswerKeys, Key
from experiments.core.errors import StudyError
from experiments.core.interface import Experiment, Person, Stimulus
from experiments.core.plain import plain, to_json
from experiments.core.trial import Timed, Trial, trials_of
from experiments.study import registry
from experiments.study.error_guard import Guard
from experiments.study.misses import VERDICTS, possible_rows

WHOLE = "all"
"""The name of such a block's only part. Its key is copied from another block whole, or not at all."""
CODE = "code"
CELLS_TRIED = 24


class ComputedKeys(AnswerKeys[Experiment]):
    """`code` is the design's file, if it is a researcher's own. `inputs` is the folder of frozen files."""

    def __init__(
        self,
        experiment: Experiment,
        corrections: Mapping[str, Key],
        reference: str,
        code: Path | None,
        inputs: Path,
    ) -> None:
        super().__init__(experiment, corrections)
        self._reference, self._code, self._inputs = reference, code, inputs
        self._planned = lru_cache(maxsize=64)(self._plan)

    @cached_property
    def built(self) -> dict[str, Key]:
        e = self.experiment
        key = {part: getattr(e, part).model_dump(mode="json") for part in ("settings", "wording")}
        key["inputs"] = {name: path.relative_to(self._inputs).as_posix() for name, path in e.files.items()}
        code = self._code and self._code.relative_to(self._inputs).as_posix()
        return {WHOLE: {**key, CODE: code, "catalog": plain(e.catalog)}}

    @cached_property
    def scorer(self) -> Experiment:
        key, own = self.present[WHOLE], self.experiment
        with suppress(StudyError):  # a run under way has the old code, which may not know a later setting
            kind = registry.find(self._reference, key[CODE] and self._inputs / key[CODE])
            settings, wording, observer = registry.parse_sections(kind, registry.stored_sections(kind, key))
            files = {name: self._inputs / frozen for name, frozen in key["inputs"].items()}
            stimuli = [Stimulus(name, values) for name, values in key["catalog"].items()]
            scorer = kind(settings, wording, observer, own.seed, files, lambda: stimuli)
            scorer.study_factors = own.study_factors
            return scorer
        return own

    def found_in(self, other: Self, thorough: bool) -> dict[str, Key]:
        ours, theirs = self.experiment, other.scorer
        if ours.seed != theirs.seed:
            return {}
        with Guard()(0, "plan"):
            if other.present in (self.present, self.built) or (
                _same_plans(ours, theirs) and not _relabels(ours, theirs) and _same_pictures(ours, theirs)
            ):
                return other.present
        return {}

    def parts_of(self, trial: Trial) -> Sequence[str]:
        return [WHOLE]

    def label(self, part: str) -> str:
        return f"the trials of {self.experiment.name}"

    def for_scorer(self, trial: Trial, person: Person) -> Trial:
        other = _counterpart(trial, self._planned(person))
        return replace(trial, hidden=other.hidden, response=other.response)

    def _plan(self, person: Person) -> dict[str, list[Trial]]:
        with Guard()(0, "plan"):
            return _by_look(self.scorer, person)
        return {}


def _screens(experiment: Experiment, person: Person) -> Iterator[object]:
    for item in experiment.plan(person):
        yield from (item.intro, *item.trials) if isinstance(item, Timed) else (item,)


def _look(screen: object) -> str:
    """What a screen shows and asks, as JSON. Numbers become floats, as they are in a stored trial."""
    if isinstance(screen, Trial):
        prompt = screen.prompt.replace("\\", "")  # escaping its Markdown makes it no other question
        screen = [prompt, screen.images, screen.frames, screen.captions, screen.response.public(str)]
    return to_json(json.loads(to_json(screen), parse_int=float))


def _by_look(experiment: Experiment, person: Person) -> dict[str, list[Trial]]:
    found: dict[str, list[Trial]] = {}
    for trial in trials_of(experiment.plan(person)):
        found.setdefault(_look(trial), []).append(trial)
    return found


def _counterpart(trial: Trial, planned: Mapping[str, Sequence[Trial]]) -> Trial:
    """The planned trial that looks the same as `trial`, and whose hidden values differ least from its own."""
    own = plain(trial.hidden)
    return max(
        planned.get(_look(trial), [trial]),
        key=lambda other: sum(own.get(name) == value for name, value in plain(other.hidden).items()),
    )


def _same_plans(ours: Experiment, theirs: Experiment) -> bool:
    """Whether participants get the same screens. Adaptive designs cannot be compared, so they never do."""
    if any(e.adaptive_length() is not None for e in (ours, theirs)) or ours.cells() != theirs.cells():
        return False
    people = (Person(n % len(ours.cells()), n) for n in range(min(len(ours.cells()) + 1, CELLS_TRIED)))
    return ours.own_pages() == theirs.own_pages() and all(
        sorted(map(_look, _screens(ours, person))) == sorted(map(_look, _screens(theirs, person)))
        for person in people
    )


def _relabels(ours: Experiment, theirs: Experiment) -> bool:
    """Whether the rows differ only in columns that do not depend on the answer, such as a wave's name."""
    labels, planned = False, _by_look(theirs, Person(0, 0))
    for trial in (one for alike in _by_look(ours, Person(0, 0)).values() for one in alike):
        was, now = possible_rows(ours, trial), possible_rows(theirs, _counterpart(trial, planned))
        for name in was[0].keys() & now[0].keys() if was and len(was) == len(now) else ():
            before, after = ([to_json(row.get(name)) for row in rows] for rows in (was, now))
            if before != after and (name in VERDICTS or len({*before}) > 1 or len({*after}) > 1):
                return False
            labels |= before != after
    return labels


def _same_pictures(ours: Experiment, theirs: Experiment) -> bool:
    """Whether the pictures are the same. Stimuli that differ are drawn, since only their key may differ."""
    from stimuli.canvas import default_style
    from stimuli.vector.charts import as_png

    was, now = ({stimulus.id: stimulus for stimulus in e.stimuli()} for e in (ours, theirs))
    warned: list[str] = []  # the build has already given these warnings
    with default_style():
        return was.keys() == now.keys() and all(
            to_json(was[name]) == to_json(now[name])
            or as_png(ours.draw(was[name]), warned.append) == as_png(theirs.draw(now[name]), warned.append)
            for name in was
        )
