"""Simulating and analysing from Python, with no server or database."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.reading.renaming import rename_columns
from analysis.reading.tables import read_cells
from analysis.report.exclusions import count_withdrawn
from analysis.report.output import estimates_table, write_reports
from analysis.report.report import Report, refuse_other_experiments
from analysis.report.versions import choose_from
from experiments.core.errors import StudyError
from experiments.study import registry
from experiments.study.analyzing import analyze_study, analyze_table, with_planned
from experiments.study.declared import check_planned, check_table, is_ours
from experiments.study.plan.reporting import note_unanalysed
from experiments.study.plan.settings import Plan
from experiments.study.rehearsal import MAX_PARTICIPANTS, rehearse
from experiments.study.study import load, load_plan


def simulate(study: Path | str, participants: int, *, seed: int = 0) -> pd.DataFrame:
    """Return the trials of simulated participants in the study file `study`, as a DataFrame.

    They answer as each block's `observer` table says. No server, database or pictures are needed.
    """
    if not 1 <= participants <= MAX_PARTICIPANTS:
        raise StudyError(f"participants: should be from 1 to {MAX_PARTICIPANTS:,}, not {participants}.")
    return rehearse(load(Path(study)).study, participants, seed)


def analyze(
    trials: pd.DataFrame | Path | str,
    *,
    study: Path | str | None = None,
    experiment: str | None = None,
    plan: Path | str | None = None,
    out: Path | str | None = None,
    exclusions: bool = True,
    factors: Sequence[str] = (),
    versions: Sequence[int] | None = None,
) -> pd.DataFrame:
    """Analyse `trials`, a DataFrame or a file, and return the rows of `estimates.csv`.

    Give the `study` file, or the name of the `experiment`, or a `plan`, which is a file with the `[analysis]`
    tables of a study file. Beside a study, it takes the place of the study's own plan. With `out`, the
    report, the estimates, the figures, the analysed rows and `analysis.R` are written to that folder too.
    `factors` names the columns whose main effects and interactions are to be tested. With `exclusions=False`,
    the exclusion rules are not applied. `versions`, such as `[1, 3]`, chooses the versions of the study to
    analyse. By default they are all those that were not rolled back.
    """
    table = trials if isinstance(trials, pd.DataFrame) else read_cells(trials)
    file = None if isinstance(trials, pd.DataFrame) else Path(trials)
    title, reports = reports_on(table, file, study, experiment, plan, exclusions, factors, versions)
    if out is not None:
        write_reports(reports, Path(out), title)
    return estimates_table(reports)


def reports_on(
    table: pd.DataFrame,
    file: Path | None,
    study: Path | str | None,
    experiment: str | None,
    plan_file: Path | str | None,
    exclusions: bool,
    factors: Sequence[str],
    versions: str | Sequence[int] | None,
) -> tuple[str, list[Report]]:
    """A title and the reports, for the command and for Python. `file` is where `table` was read from."""
    if (study is not None and experiment is not None) or study is experiment is plan_file is None:
        raise StudyError(
            "Give either study, the path of a study file, or experiment, an experiment's name, or plan, the "
            "path of an analysis plan."
        )
    loaded = None if study is None else load(Path(study))
    plan = (
        load_plan(Path(plan_file)) if plan_file else loaded.study.plan if loaded else Plan.model_validate({})
    )
    if plan_file and not (plan.outcomes or loaded or experiment):
        problem = 'it names no outcome. Add [[analysis.outcomes]] and, under it, name = "COLUMN".'
        raise StudyError(f"{Path(plan_file)}: {problem}")
    how: dict[str, Any] = {"exclusions": exclusions, "factors": factors, "plan": plan}
    if not (loaded and is_ours(table)):  # or else analyze_study renames the columns that it has
        table, how["plan"] = rename_columns(table, plan.columns), plan.model_copy(update={"columns": {}})
    how["versions"] = choose_from(table, versions)
    check_planned(table, plan, factors)
    if loaded:
        check_table(table, loaded.study, factors)
        title, reports = loaded.file.name, analyze_study(loaded.study, table, **how)
    elif experiment is not None:
        check_table(table, design := registry.find(experiment), factors)
        reports = with_planned([analyze_table(design, table, **how)], table, **how)
        title = reports[-1].title
    else:
        title, reports = file.name if file else "A table of trials", with_planned([], table, **how)
        note_unanalysed(reports[0], plan)
    refuse_other_experiments(max(reports, key=lambda report: (not report.planned, report.rows_read)))
    if file:
        count_withdrawn(reports, file)
    return title, reports
