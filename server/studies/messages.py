"""The lines that `check` and `build` print, at a terminal and after an upload."""

from collections.abc import Iterator

from analysis.plurals import counted
from experiments.core.errors import StudyError
from experiments.study.study import Loaded
from server import recruiters
from server.studies.building import Built
from server.studies.checking import check_loaded, condensed, planned_lines
from server.studies.download_size import block_megabytes
from server.studies.legibility import too_small

HEAVY_MB = 25
SLOW_MBIT = 2
"""A poor connection, in megabits a second."""
PLAYER_MB = 0.1
"""The player and the text of the steps."""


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
        blocks = [block_megabytes(checked, block) for block in range(len(study.experiments))]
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
