"""Checking a study for mistakes before any picture is drawn."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from experiments.core.errors import StudyError
from experiments.core.interface import Experiment, Stimulus
from experiments.core.trial import Trial
from experiments.study.consent import unmentioned
from experiments.study.flow import Flow, Step
from experiments.study.members import checked_call
from experiments.study.registry import BUILT_IN
from experiments.study.rehearsal import walk_block
from experiments.study.simulated import Assumptions
from experiments.study.study import Loaded, Study, in_file, load
from server import recruiters
from server.storage.store import Store
from server.studies.page_checks import check_pages
from server.studies.version_identity import stored_stimuli

MAX_STIMULI = 100_000
MAX_STEPS = 20_000
_NAMED = 3


@dataclass(frozen=True)
class Checked:
    stimuli: list[list[Stimulus]]
    """Each block's."""
    flow: Flow
    """The flow of the study with those stimuli."""
    warnings: list[str]
    """What is allowed, but is probably a mistake."""


def load_study(
    path: Path, locate: Callable[[str], Path] | None = None, store: Callable[[], Store] | None = None
) -> Loaded:
    """Return a study file with every key validated, the recruiter's and the analysis plan's too.

    If `store` opens an installation where the file has been built already, its stored stimuli are used.
    """
    loaded = load(path, locate, lambda loaded: stored_stimuli(store(), loaded) if store else None)
    with in_file(path):
        recruiters.configure(loaded.file.recruiter)
        planned_lines(loaded.study)
    return loaded


def check_loaded(loaded: Loaded) -> Checked:
    """`check_design`, with the name of the study file in any error."""
    with in_file(loaded.path):
        return check_design(loaded.study)


def planned_lines(study: Study) -> list[str]:
    """Check the analysis plan, and say what it will analyse."""
    if not study.plan.model_fields_set:
        return []
    from experiments.study.plan.checking import check_plan  # late, as it needs pandas

    return check_plan(study)


def check_design(study: Study) -> Checked:
    """Generate the stimuli, and plan a run against them."""
    stimuli = []
    for block, experiment in enumerate(study.experiments):
        found: dict[str, Stimulus] = {}
        for stimulus in experiment.stimuli():
            if not isinstance(stimulus.id, str) or stimulus.id in found:
                raise StudyError(
                    f"blocks[{block + 1}]: each stimulus needs its own id, as text: {stimulus.id!r}."
                )
            if len(found) == MAX_STIMULI:
                raise StudyError(f"blocks[{block + 1}]: a block may have at most {MAX_STIMULI:,} stimuli.")
            found[stimulus.id] = stimulus
        stimuli.append(list(found.values()))
    planned = Study(study.procedure, study.files.__getitem__, stimuli.__getitem__)
    flow = Flow(planned)
    if sum(flow.sizes) > MAX_STEPS:
        raise StudyError(f"blocks: a run may have at most {MAX_STEPS:,} trials, and has {sum(flow.sizes):,}.")
    names = [{stimulus.id: stimulus.id for stimulus in block} for block in stimuli]
    if not sum(flow.sizes):
        raise StudyError('blocks: none of them asks anything. Add a block with trials, or a "form".')
    flow.branching.check()
    Assumptions(planned)
    for cell in {0, planned.cell_count - 1}:
        for block in range(len(names)):
            for step in flow.start(cell, 0, block):
                _check_step(step, names)
    if flow.branching.exists:
        for cell in range(planned.cells.groups):
            if not flow.start(cell, 0):
                raise StudyError(
                    f"blocks: show_if leaves the cell '{planned.cell_name(cell)}' nothing to see."
                )
    for block, experiment in enumerate(planned.experiments):
        _check_limits(flow, block)
        own = planned.procedure.blocks[block].experiment not in BUILT_IN
        if own and type(experiment).observe is not Experiment.observe:
            _check_answers(flow, block, names)
    warnings = [warning for experiment in study.experiments for warning in experiment.check_warnings()]
    warnings += [warning for block in range(len(names)) for warning in check_pages(flow, block, names[block])]
    design, privacy = study.procedure, study.procedure.privacy
    warnings += unmentioned(
        design.consent,
        design.language,
        summary=privacy.input_summary,
        trails=privacy.pointer_trails,
        chosen="input_summary" in privacy.model_fields_set,
    )
    return Checked(stimuli, flow, list(dict.fromkeys(warnings)))


def condensed(warnings: Iterable[str]) -> list[str]:
    """The warnings, each once. Many that differ only in their subject, as in "a.svg: ...", become one."""
    subjects: dict[str, list[str]] = {}
    for warning in dict.fromkeys(warnings):
        subject, colon, remark = warning.partition(": ")
        subjects.setdefault(colon + remark, []).append(subject)
    lines = []
    for remark, about in subjects.items():
        if remark and len(about) > _NAMED:
            about = [f"{', '.join(about[:_NAMED])} and {len(about) - _NAMED:,} more"]
        lines += [subject + remark for subject in about]
    return lines


def _check_limits(flow: Flow, block: int) -> None:
    """A countdown or a fixed pace with nothing to count would silently do nothing."""

    def trials(cell: int) -> list[Trial]:
        return [step.item for step in flow.start(cell, 0, block) if isinstance(step.item, Trial)]

    first, cells = trials(0), range(min(flow.study.cell_count, 50))
    for trial in [trial for trial in first if trial.time_limit_ms][:1]:
        checked_call(flow.study.experiments[block], "missed", trial)
    for key in ("countdown", "fixed_pace"):
        asked = any(getattr(trial, key) for trial in first)
        if asked and not any(trial.time_limit_ms for cell in cells for trial in trials(cell)):
            raise StudyError(
                f"blocks[{block + 1}].{key}: no trial of the block has a time limit. Set time_limit_ms, or "
                f"remove {key}."
            )


def _check_answers(flow: Flow, block: int, names: Sequence[dict[str, str]]) -> None:
    """A slip in the user's `score` or `adapt` would otherwise first show when a participant answers."""
    for number, step in enumerate(walk_block(flow, block)):
        _check_step(step, names)
        if number > 2 * MAX_STEPS:  # pages are steps too
            raise StudyError(f"blocks[{block + 1}]: its adapt method never returns [] to end the block.")


def _check_step(step: Step, names: Sequence[dict[str, str]]) -> None:
    try:
        step.item.public(names[step.block].__getitem__)
    except KeyError as missing:
        raise StudyError(
            f"blocks[{step.block + 1}]: the plan shows {missing}, which is not a stimulus."
        ) from None
