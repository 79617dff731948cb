"""Running the plan's analysis, and each experiment's own, on a table of trials."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from analysis.methods.factors import factor_names
from analysis.reading.columns import has_column
from analysis.reading.renaming import rename_columns
from analysis.reading.yielding import DECISIVE, name_beside
from analysis.report.exclusions import Rules
from analysis.report.output import prefixes
from analysis.report.report import Report
from experiments.core.interface import Experiment
from experiments.study.plan.recorded import recorded_by
from experiments.study.plan.reporting import analyze_plan, yield_names
from experiments.study.plan.settings import Plan
from experiments.study.registry import ASIDES, analysis_of
from experiments.study.study import Study

_NO_PLAN = Plan.model_validate({})


def analyze_study(
    study: Study,
    trials: pd.DataFrame,
    *,
    plan: Plan | None = None,
    only_planned: bool = False,
    exclusions: bool = True,
    quick: bool = False,
    factors: Sequence[str] = (),
    versions: Sequence[int] = (),
) -> list[Report]:
    """The report on the plan's outcomes, if it has any, and then one for each experiment. Forms come last.

    `plan` takes the place of the study's own.
    """
    plan = plan or study.plan
    trials = rename_columns(trials, {a: b for a, b in plan.columns.items() if has_column(trials, b)})
    # A simulated table, or an earlier release's export, has only the study's own column of such a name.
    own = [column.name for experiment in study.experiments for column in experiment.codebook()]
    apart = [ours for name in DECISIVE if (ours := name_beside(own, name)) != name and ours not in trials]
    trials = trials.assign(**dict.fromkeys(apart)) if apart else trials
    begin = partial(_begin, trials, plan, study, exclusions=exclusions, quick=quick, versions=versions)
    planned = [_run_plan(begin(None, factors=factors), plan, study)] if plan.outcomes else []
    if planned and only_planned:
        return planned
    groups: dict[str, dict[int, Experiment]] = {}
    for number, experiment in enumerate(study.experiments, 1):
        if experiment.has_trials:
            groups.setdefault(experiment.name, {})[number] = experiment
    reports: dict[str, Report] = {}
    for name in sorted(groups, key=lambda name: name in ASIDES):
        blocks = list(groups[name].values())
        report = begin(blocks[0], factors=() if name in ASIDES else factors)
        report.earlier, report.experiments = dict(reports), groups[name]
        _describe(report, study, blocks)
        report.run(analysis_of(type(blocks[0])))
        reports[name] = report
    return _together(planned, list(reports.values()), plan)


def analyze_table(
    design: type[Experiment],
    table: pd.DataFrame,
    *,
    plan: Plan = _NO_PLAN,
    exclusions: bool = True,
    quick: bool = False,
    factors: Sequence[str] = (),
    versions: Sequence[int] = (),
) -> Report:
    """A design's report on a table that came without its study file. Only the plan's exclusions apply."""
    report = _begin(table, plan, None, design, exclusions, quick, factors, versions)
    report.method(
        "The table came without its study file, so the design's settings are not known here, and the "
        "exclusion rules are those of the default design."
    )
    report.run(analysis_of(design))
    return report


def with_planned(
    reports: list[Report],
    table: pd.DataFrame,
    plan: Plan,
    *,
    exclusions: bool = True,
    factors: Sequence[str] = (),
    versions: Sequence[int] = (),
) -> list[Report]:
    """The report on the plan's outcomes in a table that came without its study file, and then `reports`."""
    if not plan.outcomes:
        return reports
    report = _begin(table, plan, None, None, exclusions, False, factors, versions)
    return _together([_run_plan(report, plan, None)], reports, plan)


def _begin(
    table: pd.DataFrame,
    plan: Plan,
    study: Study | None,
    design: Experiment | type[Experiment] | None,
    exclusions: bool,
    quick: bool,
    factors: Sequence[str],
    versions: Sequence[int],
) -> Report:
    """An empty report for a design, or without one for the plan."""
    name, title = (design.name, design.title) if design else ("plan", "Planned analysis")
    report = Report(name, title, table, exclusions=exclusions, quick=quick, planned=design is None)
    report.factors, report.versions = factor_names(factors), tuple(versions)
    # A published study keeps its paper's rule on finishing, unless the plan states one.
    stated = design is None or "finishers_only" in plan.model_fields_set
    usual = design is not None and design.finishers_only
    finishers_only = plan.finishers_only if stated else usual
    report.rules = Rules(finishers_only, plan.min_accuracy, plan.min_rt_ms, plan.max_rt_ms, ASIDES)
    report.planned_columns = frozenset(name for outcome in plan.outcomes for name in outcome.columns)
    if study:
        report.between, report.cells = study.procedure.between, study.cells.by_name
    return report


def _run_plan(report: Report, plan: Plan, study: Study | None) -> Report:
    known, between = (recorded_by(study), study.procedure.between) if study else ([], ())
    named = (name for outcome in plan.outcomes for name in outcome.factors or ())
    report.between = tuple(
        dict.fromkeys((*between, *(name for one in known for name in one.between), *named))
    )
    if study:
        _describe(report, study, [one for one in study.experiments if one.has_trials])
    report.run(partial(analyze_plan, plan=plan, known=known, between=between))
    return report


def _together(planned: list[Report], others: list[Report], plan: Plan) -> list[Report]:
    for prefix, report in zip(prefixes(others), others, strict=True):
        if not prefix:
            yield_names(report, plan)
    return planned + others


def _describe(report: Report, study: Study, own: Sequence[Experiment]) -> None:
    """Give the report the settings of its blocks, and their methods."""
    report.blocks = [block.settings.model_dump(mode="json") for block in own]
    if not report.planned:  # the designs' reports follow it
        for paragraph in dict.fromkeys(block.methods() for block in own):
            report.method(paragraph)
        report.method(_structure(study, own))


def _structure(study: Study, own: Sequence[Experiment]) -> str:
    """How the study as a whole decided who met these blocks, and when."""
    places = {place for place, experiment in enumerate(study.experiments) if experiment in own}
    sentences = [
        f"Each participant had one level of {factor} throughout the study."
        for factor in study.procedure.between
        if any(experiment.cell_levels(factor) for experiment in own)
    ]
    sentences += [
        f"Blocks {', '.join(str(block + 1) for block in blocks)} changed places by a balanced Latin square."
        for blocks in study.cells.shuffles.values()
        if places.intersection(blocks)
    ]
    sentences += [
        f"Whether block {place + 1} was shown depended on {test.question}."
        for place in sorted(places)
        if (test := study.procedure.blocks[place].show_if)
    ]
    return " ".join(sentences)
