"""Power analysis: running a study many times on simulated participants, and analysing each run."""

import pickle
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import pandas as pd
from joblib import Parallel, delayed

from analysis.report.output import prefixes
from analysis.report.power import Outcome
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
from experiments.study.plan.settings import Plan
from experiments.study.rehearsal import rehearse
from experiments.study.study import Study
from experiments.study.template import toml_value

PILOT = 60
"""Enough participants for an analysis to show which estimates it makes."""
WORDS_A_MINUTE = 200


class _Found(NamedTuple):
    estimate: Estimate
    """Its model is named as in `estimates.csv`."""
    report: Report

    @property
    def name(self) -> str:
        return f"{self.estimate.model}/{self.estimate.term}"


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
        for analyse in _analyses(study.plan, term):
            self._analyse, reports = analyse, analyse(study, pilot)
            if term is None or _named(reports, term):
                break
        chosen = _main(reports) if term is None else _only(reports, term)
        self.target = chosen.estimate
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
            reports = self._analyse(study, sample)
            for found in _named(reports, f"{self.target.model}/{self.target.term}")[:1]:
                outcomes[size] = Outcome(found.estimate, minutes, found.report.people)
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


def _analyses(plan: Plan, term: str | None) -> Iterator[Callable[[Study, pd.DataFrame], list[Report]]]:
    """Yield the analyses in which to look for `term`, from the cheapest to the whole."""
    outcomes, model = plan.outcomes, (term or "").partition("/")[0]
    # The quick analysis of a plan has only its first outcome.
    for first in [one for one in outcomes if one.name == model.removesuffix(GENERAL)] or outcomes:
        moved = plan.model_copy(update={"outcomes": (first, *(one for one in outcomes if one != first))})
        yield partial(analyze_study, plan=moved, quick=True, only_planned=True)
    yield partial(analyze_study, quick=True)
    if outcomes:
        yield partial(analyze_study, only_planned=True)
    yield analyze_study


def _estimates(reports: Sequence[Report]) -> list[_Found]:
    """Return the estimates that have an interval or a p-value, named as in `estimates.csv`."""
    return [
        _Found(replace(one, model=prefix + one.model), report)
        for prefix, report in zip(prefixes(reports), reports, strict=True)
        for one in report.estimates
        if one.p is not None or None not in (one.lower, one.upper)
    ]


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
