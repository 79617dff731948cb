"""What a check and a build tell the researcher, in the same words at a terminal and after an upload."""

from collections.abc import Iterator

from experiments.core.errors import StudyError
from experiments.study.study import Loaded, in_file
from server import recruiters
from server.studies.building import Built
from server.studies.checking import check_design, planned_lines
from server.studies.messages import condensed, count


def checked_lines(loaded: Loaded) -> Iterator[str]:
    """Check the study, and say what it holds. A mistake raises StudyError before the first line."""
    from server.studies.download_size import weigh
    from server.studies.legibility import too_small

    study = loaded.study
    try:
        checked = check_design(study)
    except StudyError as error:
        raise in_file(loaded.path, error) from None
    yield f"{loaded.path} is valid: the study '{loaded.file.name}', with {count(study.cell_count, 'cell')}."
    for experiment, trials, stimuli in zip(study.experiments, checked.trials, checked.stimuli, strict=True):
        about = "" if experiment.adaptive_length() is None else "about "
        yield f"  {experiment.name}: {about}{count(trials, 'trial')}, {count(len(stimuli), 'image')}"
    yield from planned_lines(study)
    warnings = list(checked.warnings)
    try:
        download = weigh(study, checked.stimuli)
    except StudyError as error:
        warnings.append(f"The download could not be measured. {error}")
    else:
        yield f"A participant will download about {download.megabytes:,.1f} MB."
        warnings += [*download.warnings(), *too_small(study, checked.stimuli)]
    for warning in condensed([*warnings, *recruiters.configure(loaded.file.recruiter).warnings()]):
        yield f"Warning: {warning}"


def built_lines(built: Built) -> Iterator[str]:
    yield f"{built.name}: version {built.version}, {count(built.images, 'image')} ({built.drawn:,} drawn)."
    if built.changed and built.version > 1 and not built.discarded:
        yield "  The design changed. Runs under way finish on the version that they began."
    if built.discarded:
        yield f"  The design changed, so the draft's {count(built.discarded, 'test run')} went with it."
    for warning in built.warnings:
        yield f"Warning: {warning}"
