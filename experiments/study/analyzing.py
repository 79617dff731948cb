"""Running the plan's analysis, and each experiment's own, on a table of trials."""

from collections.abc import Sequence
from copy import copy
from functools import partial
from typing import Any

import pandas as pd

from analysis.errors import DataError, NotEstimable
from analysis.methods.factors import factor_names
from analysis.reading.columns import has_column
from analysis.reading.renaming import refuse_own_filters, rename_columns
from analysis.reading.spelling import column_key
from analysis.report.exclusions import Rules
from analysis.report.output import prefixes
from analysis.report.report import Report
from experiments.core.columns import LAST, exported, is_reserved
from experiments.core.interface import Experiment
from experiments.core.questions import Question
from experiments.study.plan.recorded import recorded_by
from experiments.study.plan.reporting import analyze_plan, yield_names
from experiments.study.plan.settings import Plan
from experiments.study.registry import ASIDES, BUILT_IN, analysis_of
from experiments.study.study import Study

_NO_PLAN = Plan()


def analyze_study(
    study: Study,
    trials: pd.DataFrame,
    *,
    plan: Plan | None = None,
    only_planned: bool = False,
    **options: Any,
) -> list[Report]:
    """Return the report on the plan's outcomes, if it has any, then one for each experiment, forms last.

    `plan` takes the place of the study's own. The `options` are the last four arguments of `_begin`.
    """
    plan = plan or study.plan
    trials = rename_columns(trials, {a: b for a, b in plan.columns.items() if has_column(trials, b)})
    study, trials = _with_exported_questions(study, trials)
    begin = partial(_begin, trials, plan, study, **options)
    planned = [_run_plan(begin(design=None), plan, study)] if plan.outcomes else []
    if planned and only_planned:
        return planned
    groups: dict[str, dict[int, Experiment]] = {}
    for number, experiment in enumerate(study.experiments, 1):
        if experiment.has_trials:
            groups.setdefault(experiment.name, {})[number] = experiment
    reports: dict[str, Report] = {}
    for name in sorted(groups, key=lambda name: name in ASIDES):
        blocks = list(groups[name].values())
        report = begin(design=blocks[0], factors=()) if name in ASIDES else begin(design=blocks[0])
        report.earlier, report.experiments = dict(reports), groups[name]
        _describe(report, study, blocks)
        report.run(partial(_run_design, blocks))
        reports[name] = report
    return _together(planned, list(reports.values()), plan)


def analyze_table(
    design: type[Experiment], table: pd.DataFrame, *, plan: Plan = _NO_PLAN, **options: Any
) -> Report:
    """Return a design's report on a table that has no study file. Of the plan, only the exclusions apply."""
    report = _begin(table, plan, None, design, **options)
    report.method(
        "The table came without its study file, so the design's settings are not known here, and the "
        "exclusion rules are those of the default design."
    )
    report.run(analysis_of(design))
    return report


def with_planned(reports: list[Report], table: pd.DataFrame, plan: Plan, **options: Any) -> list[Report]:
    """Put the report on the plan's outcomes before `reports`, for a table that has no study file."""
    if not plan.outcomes:
        return reports
    report = _begin(table, plan, None, None, **options)
    return _together([_run_plan(report, plan, None)], reports, plan)


def _begin(
    table: pd.DataFrame,
    plan: Plan,
    study: Study | None,
    design: Experiment | type[Experiment] | None,
    exclusions: bool = True,
    quick: bool = False,
    factors: Sequence[str] = (),
    versions: Sequence[int] = (),
) -> Report:
    """Return an empty report for a design, or for the plan if `design` is None."""
    _refuse_ambiguous_names(table, plan, study, factor_names(factors))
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


def _refuse_ambiguous_names(
    table: pd.DataFrame, plan: Plan, study: Study | None, factors: Sequence[str]
) -> None:
    """Refuse a table or a plan in which a name could mean either our column or the study's own."""
    experiments = study.experiments if study else ()
    refuse_own_filters(table, [column.name for one in experiments for column in exported(one)])
    for name in (column.name for column in LAST if has_column(table, f"table_{column.name}")):
        named = [*factors, *(own for one in plan.outcomes for own in (*one.columns, *one.predictors))]
        # A plan finds the column of a block's factor by itself.
        if not (
            study and any(column_key(name) in map(column_key, block.factors) for block in recorded_by(study))
        ):
            named += [own for one in plan.outcomes for own in one.factors or ()]
        if column_key(name) in map(column_key, named):
            raise DataError(
                f"'{name}' is perceptlab's column, and the study's own is called 'table_{name}'. Write that "
                "in the analysis plan, or among the factors."
            )


def _with_exported_questions(study: Study, trials: pd.DataFrame) -> tuple[Study, pd.DataFrame]:
    """Give a stored version's questions the names of their columns, where those names have been reserved."""
    for place, experiment in enumerate(study.experiments):
        if study.procedure.blocks[place].experiment not in BUILT_IN:
            continue
        questions = list(getattr(experiment.settings, "questions", ()))
        for number, old in enumerate(questions):
            if isinstance(old, Question) and any(map(is_reserved, old.columns)):
                questions[number] = old.model_copy(update={"name": f"table_{old.name}"})
                others = [name for name in old.columns if name in trials and not is_reserved(name)]
                trials = trials.assign(**{f"table_{name}": trials[name] for name in others})
                study, renamed = copy(study), copy(experiment)
                renamed.settings = experiment.settings.model_copy(update={"questions": tuple(questions)})
                study.experiments = [*study.experiments[:place], renamed, *study.experiments[place + 1 :]]
    return study, trials


def _run_design(blocks: Sequence[Experiment], report: Report) -> None:
    """Run a design's analysis, unless it is a researcher's own that would read our column for theirs."""
    design = type(blocks[0])
    taken = [column.name for block in blocks for column in block.codebook() if is_reserved(column.name)]
    if taken and not design.__module__.startswith("experiments.designs."):
        raise NotEstimable(
            f"{design.__name__}'s column '{taken[0]}' is now called 'table_{taken[0]}', because perceptlab "
            "reserves that name. Rename it so in your code, export the study, and analyse trials.csv with "
            "--study."
        )
    analysis_of(design)(report)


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
    """Describe how the study's factors, shuffles and branches decided who met these blocks, and when."""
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
