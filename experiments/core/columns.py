"""The columns that every row of `trials` has, whatever its experiment."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from analysis.reading.lists import join_list
from analysis.reading.spelling import column_key
from experiments.core.errors import StudyError
from experiments.core.interface import Column, Experiment
from experiments.core.section import suggest

LEADING = (
    Column("participant", "string", "The participant's pseudonym."),
    Column("trial", "integer", "The trial's place in the participant's run, from 1, practice included."),
    Column("experiment", "string", "The experiment that the trial belongs to."),
    Column("block", "integer", "The block of the study file that the trial belongs to, from 1."),
    Column("practice", "boolean", "Whether this was a practice trial."),
    Column(
        "rt_ms", "number", "Milliseconds from the first frame that showed the trial to the answering input."
    ),
)
TRAILING = (
    Column("version", "integer", "The version of the study that the participant took."),
    Column("cell", "string", "The participant's counterbalancing cell."),
    Column("simulated", "boolean", "Whether the participant was simulated."),
    Column("excluded", "boolean", "Whether the researcher excluded the participant."),
    Column("answered_at", "datetime", "When the answer was given, by the browser's clock, in UTC."),
    Column("received_at", "datetime", "When the answer was stored, by the server's clock, in UTC."),
    Column("viewings", "integer", "How often the trial was shown before its answer; above 1 after a reload."),
    Column("late", "boolean", "Whether the answer was given after a timed part's limit and its grace."),
    Column("shown_width", "number", "The displayed width of the first image, in CSS pixels."),
    Column("shown_height", "number", "The displayed height of the first image, in CSS pixels."),
    Column("shown_degrees", "number", "That width in degrees of visual angle; empty without calibration."),
    Column("pixel_ratio", "number", "Device pixels to one CSS pixel when the trial was shown."),
    Column("exposure_ms", "number", "How long the images were really shown, where the exposure is limited."),
)
MEASURED = (
    Column("choice_ms", "number", "Milliseconds to the choice that stood, where questions followed it."),
    Column("frames_shown", "integer", "How many frames of an animation appeared before the trial ended."),
    Column("frame_mean_ms", "number", "How long those frames really stayed, on average, the last aside."),
    Column("frames_off", "integer", "How many of them stayed over 20 ms longer or shorter than planned."),
)
INPUT = (
    Column("pointer_type", "string", "What made the last press: mouse, touch, pen, or virtual (assistive)."),
    Column("pointer_moves", "integer", "How many new pointer positions were reported before the answer."),
    Column("pointer_path_px", "integer", "The length of that path, in CSS pixels."),
    Column("presses", "integer", "How many clicks and taps the trial had."),
    Column("press_ms", "integer", "How long the last press was held."),
    Column("press_x", "integer", "Where the last press was, in CSS pixels from the window's left."),
    Column("press_y", "integer", "Where the last press was, in CSS pixels from the window's top."),
    Column("reaches", "integer", "Mouse clicks that were 40 pixels or more from the click before."),
    Column("reaches_jumped", "integer", "Reaches with at most two pointer positions on the way."),
    Column("reaches_repeated", "integer", "Reaches that ended exactly where one of the last 12 did."),
    Column("key_presses", "integer", "How many times a key went down. Which keys is not recorded."),
    Column("key_gap_ms", "integer", "The median time from one key press to the next."),
    Column("key_hold_ms", "integer", "The median time for which a key was held."),
    Column("chars_keyed", "integer", "Characters that keys put into text and number fields."),
    Column("chars_unkeyed", "integer", "Characters that came without keys: pasted, dictated or filled in."),
    Column("chars_too_fast", "integer", "Characters that came faster than anyone types or speaks."),
)
"""The summary of the pointer and keyboard input during a trial."""
WITHDRAWN = Column("consent_withdrawn", "boolean", "Whether the participant withdrew; no analysis uses them.")
ROLLED_BACK = Column(
    "rolled_back", "boolean", "Whether the participant's version was rolled back; a report leaves it out."
)
KEY_OUTDATED = Column(
    "key_outdated",
    "boolean",
    "Whether the answer key that scored this has been corrected; rescore applies it.",
)
STATUS = Column(
    "status",
    "string",
    "finished, screened_out, active, abandoned (silent past the timeout), or withdrawn midway.",
)
DESIGN_ERROR = Column(
    "design_error", "string", "Why the design's code could not score the trial. The answer is in events."
)
LAST = (
    Column("timed_out", "boolean", "Whether a time limit ran out, so that there is no response or rt_ms."),
    *MEASURED,
    *INPUT,
    WITHDRAWN,
    STATUS,
    DESIGN_ERROR,
    ROLLED_BACK,
    KEY_OUTDATED,
)
RESERVED = frozenset(column.name for column in LEADING + TRAILING + LAST)
"""The names that no design may give to a column of its own."""
_RESERVED_KEYS = frozenset(map(column_key, RESERVED))


def is_reserved(name: str) -> bool:
    """Whether an analysis would take the name for one of ours. It ignores letter case and separators."""
    return column_key(name) in _RESERVED_KEYS


@lru_cache(maxsize=256)
def exported_names(names: tuple[str, ...]) -> dict[str, str]:
    """Map each of a design's column names to its name in `trials`, where a reserved one gains `table_`.

    `check` refuses a reserved name, but it cannot see a key that `score` returns without declaring it, or
    change the frozen code of a stored version. Their values must neither replace ours nor be lost.
    """
    found = dict(zip(names, names, strict=True))
    for name in filter(is_reserved, names):
        while found[name] in names:
            found[name] = f"table_{found[name]}"
    return found


def exported(experiment: Experiment) -> list[Column]:
    """Return an experiment's codebook under the names that its columns have in `trials`."""
    own = experiment.codebook()
    names = exported_names(tuple(column.name for column in own))
    return [replace(column, name=names[column.name]) for column in own]


def check_columns(columns: Sequence[Column], screened_on: str | None, where: str) -> None:
    """Refuse a column whose name is reserved or repeated, or a screening block that lacks its column."""
    names = [column.name for column in columns]
    for name in names:
        if is_reserved(name):
            raise StudyError(
                f"{where}: the column name '{name}' is used by perceptlab itself. Choose another. If the "
                f"study already has answers under that name, choose 'table_{name}', which is their column."
            )
        if [other.lower() for other in names].count(name.lower()) > 1:
            raise StudyError(f"{where}: two columns are called '{name}'. Rename one.")
    numeric = [column.name for column in columns if column.type in ("integer", "number", "boolean")]
    if screened_on and screened_on not in numeric:
        raise StudyError(
            f"{where}.require.column: the block has no numeric column '{screened_on}'. "
            + suggest(screened_on, numeric)
        )


def flatten(row: Mapping[str, Any]) -> dict[str, Any]:
    """Return a scored row as `trials` has it: under its exported names, with each list joined by `;`."""
    names = exported_names(tuple(row))
    return {names[key]: join_list(v) if isinstance(v, list) else v for key, v in row.items()}
