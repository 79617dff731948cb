"""Power analysis: running a study many times on simulated participants, and analysing each run."""

import math
import pickle
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import pandas as pd
from joblib import Parallel, delayed

from analysis.models.power import Outcome, Target
from analysis.report.output import prefixes
from analysis.report.report import Estimate, Report
from analysis.terms import GENERAL
from experiments.core.errors import StudyError
from experiments.core.interface import Stimulus, seeded
from experiments.core.plain import plain
from experiments.core.section import suggest
from experiments.core.simulation.effects import Decidable
from experiments.core.trial import Page
from experiments.study.analyzing import analyze_study
from experiments.study.flow import Flow
from experiments.study.rehearsal import rehearse
from experiments.study.study import Study
from experiments.study.template import toml_value

PILOT = 60
"""Enough participants for an analysis to show which estimates it makes."""
WORDS_A_MINUTE = 200


class _Scope(NamedTuple):
    """How much of the analysis is run."""

    quick: bool
    only_planned: bool = False
    first: int = 0
    """Which of the plan's outcomes comes first. The quick analysis has no other."""


class _Found(NamedTuple):
    model: str
    """The model's name in `estimates.csv`."""
    estimate: Estimate
    report: Report

    @property
    def name(self) -> str:
        return f"{self.model}/{self.estimate.term}"


class Simulation:
    """The runs of one study. `term` is `MODEL/TERM` or a term alone; by default, the study's main result."""

    def __init__(self, study: Study, sizes: Sequence[int], term: str | None = None, seed: int = 0) -> None:
        self.sizes, self.seed = sorted(set(sizes)), seed
        # The stimuli are generated here, once; a worker unpacks them once, too.
        catalogs = [plain(experiment.catalog) for experiment in study.experiments]
        self._packed = pickle.dumps((study.procedure, study.files, catalogs))
        study = _unpack(self._packed)
        self._reading_minutes = _words(study) / WORDS_A_MINUTE
        pilot = rehearse(study, max(PILOT, self.sizes[-1]), seed)
        if pilot.empty:
            raise StudyError(
                "No simulated participant answered a trial. Check the time limits and the observer."
            )
        for scope in _scopes(study, term):
            self._scope, reports = scope, _analyse(study, pilot, scope)
            if term is None or _named(reports, term):
                break
        chosen = _main(reports) if term is None else _only(reports, term)
        self.target = _target(chosen)
        self.planned = chosen.report.planned
        """Whether the target is a result of the analysis plan."""
        wider = _named(reports, f"{self.target.model}{GENERAL}/{self.target.term}")
        self.wider = wider[0].name if wider else None
        """The name of the same result for items in general, where the target is about a few."""

    def runs(self, count: int, workers: int = -1) -> Iterator[dict[int, Outcome]]:
        """Yield each run's outcome at each sample size. The number of workers does not change them."""
        parallel = Parallel(n_jobs=min(workers, count), return_as="generator")
        yield from parallel(delayed(self._run)(number) for number in range(count))

    def trials(self, number: int) -> pd.DataFrame:
        """The largest sample of one run."""
        seed = int(seeded(self.seed, "power", number).integers(2**48))
        return rehearse(_unpack(self._packed), self.sizes[-1], seed)

    def _run(self, number: int) -> dict[int, Outcome]:
        study, trials = _unpack(self._packed), self.trials(number)
        # Participants fill the cells in turn, so the first n of a large sample are a sample of n.
        arrival = pd.factorize(trials["participant"])[0]
        outcomes = {}
        for size in self.sizes:
            sample = trials[arrival < size]
            minutes = self._reading_minutes + sample["rt_ms"].sum() / 60_000 / size
            outcomes[size] = Outcome(None, minutes)
            reports = _analyse(study, sample, self._scope)
            for found in _named(reports, f"{self.target.model}/{self.target.term}")[:1]:
                one = found.estimate
                lower, upper = (math.nan if end is None else end for end in (one.lower, one.upper))
                interval = one.estimate, lower, upper
                outcomes[size] = Outcome(interval, minutes, one.clear, _target(found), found.report.people)
        return outcomes


def assumptions(study: Study) -> Iterator[str]:
    """The true parameters of each block's observer, as a study file would give them."""
    for number, experiment in enumerate(study.experiments, 1):
        values = experiment.observer.model_dump(mode="json", by_alias=True, exclude_none=True)
        tables = {"": values}
        if isinstance(experiment, Decidable):
            tables |= {f".effects.{name}": own for name, own in values.pop("effects", {}).items()}
        for name, table in tables.items():
            if pairs := ", ".join(f"{key} = {toml_value(value)}" for key, value in table.items()):
                yield f"Assumed in [blocks.observer{name}] of block {number}, {experiment.name}: {pairs}"


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Study:
    design, files, catalogs = pickle.loads(packed)
    return Study(design, files.__getitem__, lambda block: [Stimulus(*one) for one in catalogs[block].items()])


def _words(study: Study) -> int:
    """About how much a participant reads outside the trials."""
    flow = Flow(study)
    pages = [study.procedure.consent]
    for block in range(len(study.experiments)):
        steps = flow.start(0, 0, block)
        pages += [step.item.text for step in steps if step.block == block and isinstance(step.item, Page)]
    return sum(len(page.split()) for page in pages)


def _scopes(study: Study, term: str | None) -> list[_Scope]:
    """List the parts of the analysis in which to look for `term`, from the cheapest to the whole."""
    names = [outcome.name for outcome in study.plan.outcomes]
    if term is None:
        return [_Scope(True, bool(names))]
    model = term.partition("/")[0]
    places = [place for place, name in enumerate(names) if model in (name, name + GENERAL)]
    planned = [_Scope(True, True, place) for place in places or range(len(names))]
    whole_plan = [_Scope(False, True)] if names else []
    return [*planned, _Scope(True), *whole_plan, _Scope(False)]


def _analyse(study: Study, trials: pd.DataFrame, scope: _Scope) -> list[Report]:
    outcomes, first = study.plan.outcomes, scope.first
    moved = (*outcomes[first : first + 1], *outcomes[:first], *outcomes[first + 1 :])
    plan = study.plan.model_copy(update={"outcomes": moved})
    return analyze_study(study, trials, plan=plan, quick=scope.quick, only_planned=scope.only_planned)


def _estimates(reports: Sequence[Report]) -> list[_Found]:
    """Return the estimates that have an interval or a p-value, named as in `estimates.csv`."""
    return [
        _Found(prefix + one.model, one, report)
        for prefix, report in zip(prefixes(reports), reports, strict=True)
        for one in report.estimates
        if one.p is not None or None not in (one.lower, one.upper)
    ]


def _target(found: _Found) -> Target:
    model, one, _ = found
    tests = [one for one in found.report.estimates if one.p is not None and one.family]
    # An F test of two levels has no family, and takes the adjusted p-value of their comparison.
    same = (other for other in tests if (other.model, other.p_adjusted) == (one.model, one.p_adjusted))
    family = one.family or next((other.family for other in same if one.basis), None)
    # Degrees of freedom change from run to run.
    label = re.sub(r"^F\([^)]*\) for", f"{model}: the F test for", one.label) or f"{model}: {one.term}"
    among = sum(other.family == family for other in tests) or 1
    return Target(model, one.term, label, one.null, one.p_adjusted is not None, among, one.basis, one.general)


def _main(reports: Sequence[Report]) -> _Found:
    estimates = _estimates(reports)
    if main := [found for found in estimates if found.estimate.main]:
        return next((found for found in main if found.estimate.null is not None), main[0])
    hints = reports[0].notes[:3]
    if estimates:
        hints.append(f"Choose another with --term. {suggest('', (one.name for one in estimates))}")
    raise StudyError(
        f"The analysis gave no main estimate with an interval, even on {PILOT} or more simulated "
        "participants. " + (" ".join(hints) or "To see why, simulate the study and read its report.")
    )


def _named(reports: Sequence[Report], term: str) -> list[_Found]:
    """A comparison answers to both ratio: and difference:, since the answers can decide which it is.

    An interaction's factors may come in any order.
    """
    estimates = _estimates(reports)
    if exact := [found for found in estimates if term in (found.name, found.estimate.term)]:
        return exact

    def either(name: str) -> str:
        name = re.sub(r"(?<=test:).*", lambda factors: ":".join(sorted(factors[0].split(":"))), name)
        return re.sub(r"(^|/)ratio:", r"\1difference:", name)

    return [
        found
        for found in estimates
        if found.estimate.basis and either(term) in (either(found.name), either(found.estimate.term))
    ]


def _only(reports: Sequence[Report], term: str) -> _Found:
    if not (named := _named(reports, term)):
        known = suggest(term, (found.name for found in _estimates(reports)))
        raise StudyError(
            f"--term: the analysis has no estimate '{term}' with an interval or a p-value. {known}"
        )
    named = [found for found in named if not found.estimate.model.endswith(GENERAL)] or named
    if len(named) > 1 and not named[0].report.planned:  # in a plan, it is the first outcome that has it
        raise StudyError(f"--term: several models have '{term}'. {suggest('', (one.name for one in named))}")
    return named[0]
