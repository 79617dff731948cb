"""The lines that `check` and `build` print, at a terminal and after an upload, with the download's size."""

import math
from collections.abc import Iterator
from statistics import fmean

from analysis.plurals import counted
from experiments.core.errors import StudyError
from experiments.core.interface import Experiment
from experiments.study.prefetch import pictures_of
from experiments.study.rehearsal import walk_block
from experiments.study.study import Loaded
from server import recruiters
from server.studies.building import Built
from server.studies.checking import Checked, check_loaded, condensed, planned_lines
from server.studies.legibility import too_small
from server.studies.page_files import page_bytes
from server.studies.rendering import draw_now
from server.studies.size_padding import Mould, Weight, groups_of

HEAVY_MB = 25
SLOW_MBIT = 2
"""A poor connection, in megabits a second."""
PLAYER_MB = 0.1
"""The player and the text of the steps."""
DRAWN = 8
"""The most pictures of a block that are drawn to find their usual size."""


def checked_lines(loaded: Loaded) -> Iterator[str]:
    """Check the study, and say what it holds. A mistake raises StudyError before the first line."""
    study, checked = loaded.study, check_loaded(loaded)
    yield f"{loaded.path} is valid: the study '{loaded.file.name}', with {counted(study.cell_count, 'cell')}."
    for experiment, trials, stimuli in zip(
        study.experiments, checked.flow.sizes, checked.stimuli, strict=True
    ):
        about = "" if experiment.adaptive_length() is None else "about "
        yield f"  {experiment.name}: {about}{counted(trials, 'trial')}, {counted(len(stimuli), 'image')}"
    yield from planned_lines(study)
    warnings = list(checked.warnings)
    try:
        blocks = [_megabytes(checked, block) for block in range(len(study.experiments))]
    except StudyError as error:
        warnings.append(f"The download could not be measured. {error}")
    else:
        total, most = PLAYER_MB + sum(blocks), max(blocks)
        yield f"A participant will download about {total:,.1f} MB."
        if total > HEAVY_MB:
            warnings.append(
                f"{total:,.0f} MB is a heavy download. At {SLOW_MBIT} Mbit/s it takes "
                f"{total * 8 / SLOW_MBIT / 60:,.1f} minutes, so people will wait or leave. "
                f"blocks[{blocks.index(most) + 1}] has {most:,.0f} MB of it: make its pictures smaller, or "
                "show each person fewer (in an images block, with sample)."
            )
        warnings += too_small(checked)
    for warning in condensed([*warnings, *recruiters.configure(loaded.file.recruiter).warnings()]):
        yield f"Warning: {warning}"


def built_lines(built: Built) -> Iterator[str]:
    yield f"{built.name}: version {built.version}, {counted(built.images, 'image')} ({built.drawn:,} drawn)."
    if built.changed and built.version > 1 and not built.discarded:
        yield "  The design changed. Runs under way finish on the version that they began."
    if built.discarded:
        yield f"  The design changed, so the draft's {counted(built.discarded, 'test run')} went with it."
    for warning in built.warnings:
        yield f"Warning: {warning}"


def _megabytes(checked: Checked, block: int) -> float:
    """The number of pictures that the first cell fetches times their usual size, plus any own pages."""
    flow, study = checked.flow, checked.flow.study
    experiment = study.experiments[block]
    adaptive = experiment.adaptive_length() is not None and type(experiment).observe is not Experiment.observe
    steps = walk_block(flow, block) if adaptive else flow.start(0, 0, block)
    shown = [stimulus for step in steps for stimulus in pictures_of(step.item)]
    fetched = {*shown, *experiment.fetched_ahead(study.person(block, 0, 0))}
    pictures = [stimulus for stimulus in checked.stimuli[block] if stimulus.id in fetched]
    if not pictures:
        return 0
    drawn = draw_now(study, block, pictures[:: math.ceil(len(pictures) / DRAWN)])
    padded = groups_of(study, block, (stimulus.id for stimulus in checked.stimuli[block]))
    weights = list(map(Weight.of, drawn.values()))
    usual = Mould.around(weights).size if padded else fmean(one.plain for one in weights)
    pages = page_bytes(study, block)
    return (len(pictures) * usual + sum(pages.get(one, 0) for one in shown)) / 1e6
