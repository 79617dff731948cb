"""The names, types and descriptions of the exported columns."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from experiments.core.columns import LEADING, ROLLED_BACK, STATUS, TRAILING, WITHDRAWN, exported_names
from experiments.core.interface import Column
from experiments.core.plain import to_json
from server.runs.quality import MEANINGS

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PARTICIPANT = LEADING[0]
_VERSION, _CELL, _SIMULATED, _EXCLUDED = TRAILING[:4]
_FINGERPRINT = Column(
    "fingerprint", "string", "A keyed hash of the network address and the browser's traits."
)
_DARKENED = Column(
    "darkened",
    "boolean",
    "Whether a dark mode, an extension or a high-contrast theme darkened the page at any time in the run.",
)

EVENTS = (
    _PARTICIPANT,
    Column("event", "integer", "The event's place among the participant's events, from 1."),
    Column("trial", "integer", "The trial that was on screen; empty on a page of text."),
    Column("step", "integer", "The screen that was shown, counting pages and trials, from 1."),
    Column("kind", "string", "What happened."),
    Column("payload", "string", "The details, as JSON."),
    Column("client_time", "datetime", "When it happened, by the browser's clock, in UTC."),
    Column("server_time", "datetime", "When it was stored, by the server's clock, in UTC."),
    Column("page", "string", "A random name for the page load that it came from."),
    Column("seq", "integer", "The browser's own number for the event within that page load."),
    _FINGERPRINT,
    _VERSION,
    _SIMULATED,
)
STANDING = (
    Column("recruiter_status", "string", "The recruiter's word for their submission, when it was last read."),
    WITHDRAWN,
    Column("withdrawn_by", "string", "page, or recruiter if they returned their submission."),
    Column("withdrawn_at", "datetime", "When they withdrew, or when their return was first seen, in UTC."),
    Column("linked_participant", "string", "Their pseudonym in the first part of a study in several parts."),
)
IDENTIFIERS = (
    Column("recruiter_id", "string", "The recruiter's id for the participant."),
    Column("recruiter_details", "string", "The recruiter's submission or assignment and the like, as JSON."),
)
PARTICIPANTS = (
    _PARTICIPANT,
    _VERSION,
    _CELL,
    STATUS,
    _SIMULATED,
    _EXCLUDED,
    Column("exclusion_reason", "string", "The researcher's reason for excluding the participant."),
    Column("recruiter", "string", "Where the participant came from."),
    Column("completion_code", "string", "The participant's own completion code, if they finished."),
    Column("consented_at", "datetime", "When the participant consented, in UTC."),
    Column("ended_at", "datetime", "When the participant finished or was screened out, in UTC."),
    _FINGERPRINT,
    Column("address_hash", "string", "A keyed hash of the network address."),
    Column("browser_hash", "string", "A keyed hash of the browser's traits."),
    Column("network", "string", "The address cut to /24 or /48, if the study keeps it."),
    Column("px_per_mm", "number", "CSS pixels to a millimetre, from the screen calibration."),
    Column("distance_mm", "number", "The viewing distance that the participant gave."),
    Column("flags", "string", f"Quality flags, joined by ; out of: {', '.join(MEANINGS)}."),
    Column("flag_evidence", "string", "What raised each of the flags."),
    *IDENTIFIERS,
    Column("device_class", "string", "desktop, tablet or phone; joined by ; if the run moved between them."),
    Column("input_type", "string", "mouse, touch or pen, joined by ; or keyboard if only keys were used."),
    Column("forced_colours", "boolean", "Whether a high-contrast theme was on at any time in the run."),
    Column(
        "design_error",
        "string",
        "The first error of the design's code in this run, unless rescoring corrected it.",
    ),
    *STANDING,
    _DARKENED,
    ROLLED_BACK,
)
STIMULI = (
    _VERSION,
    Column("block", "integer", "The block of the study file, from 1."),
    Column("experiment", "string", "The experiment that drew it."),
    Column("stimulus", "string", "The stimulus's id within its block."),
    Column("image", "string", "The picture's file, under images/ in the data directory."),
    Column("hidden", "string", "The values that define the picture, as JSON."),
)
OF_THE_WITHDRAWN = frozenset(
    {column.name for column in (_PARTICIPANT, _VERSION, _CELL, _SIMULATED, _EXCLUDED, ROLLED_BACK)}
    | {column.name for column in (*STANDING, *IDENTIFIERS)}
    | {"status", "recruiter", "completion_code", "consented_at", "ended_at"}
)
"""The columns of `participants` that are filled for someone who withdrew, to count and to pay them."""
VERSIONS = (
    Column("version", "integer", "The version of the study."),
    Column("seed", "integer", "The seed that the stimuli were drawn from."),
    Column("built_at", "datetime", "When the version was built, in UTC."),
    Column("software", "string", "The releases of perceptlab and its libraries that built it, as JSON."),
    Column("inputs", "string", "Each file that it names, and its copy under inputs/ in the data directory."),
    Column("design", "string", "Every setting, defaults included, as JSON."),
    Column("study_file", "string", "The study file as written, less its [recruiter] table."),
)
CODEBOOK = (
    Column("table", "string", "The table."),
    Column("column", "string", "The column."),
    Column("type", "string", "string, integer, number, boolean or datetime."),
    Column("description", "string", "What the column holds."),
)


def moment(ms: float | None) -> datetime | None:
    """Convert milliseconds since 1970 to UTC. Fractions are dropped, so that all formats agree."""
    return None if ms is None else _EPOCH + timedelta(0, 0, 0, int(ms))


def merged(columns: Iterable[Column]) -> list[Column]:
    """Merge columns of the same name. If their types differ, the result has a type that holds both."""
    found: dict[str, Column] = {}
    for column in columns:
        first = found.setdefault(column.name, column)
        kinds = {first.type, column.type}
        kind = first.type if len(kinds) == 1 else "number" if kinds == {"integer", "number"} else "string"
        said = (
            first.description
            if column.description in first.description
            else f"{first.description} Or: {column.description}"
        )
        found[column.name] = Column(column.name, kind, said)
    return list(found.values())


def widened(declared: Iterable[Column], rows: Iterable[Mapping[str, Any]]) -> list[Column]:
    """Add columns and widen types until they hold `rows`, since `score` may not follow its codebook."""
    columns = {column.name: column for column in declared}
    for row in rows:
        for name, value in zip(exported_names(tuple(row)).values(), row.values(), strict=True):
            column = columns.get(name)
            if column is None:
                columns[name] = Column(name, "string", "Scored by the experiment, which did not describe it.")
            elif value is not None and not _fits(value, column.type):
                fraction = column.type == "integer" and _fits(value, "number")
                columns[name] = replace(column, type="number" if fraction else "string")
    return list(columns.values())


def _fits(value: Any, kind: str) -> bool:
    if kind == "string":
        return True
    if kind == "datetime":
        try:
            return bool(_datetime(value))
        except (TypeError, ValueError, OverflowError):
            return False
    if not isinstance(value, int | float):
        return False
    if kind == "boolean":
        return value in (0, 1)
    if kind == "integer":
        return value % 1 == 0 and abs(value) < 2**63
    return isinstance(value, float) or abs(value) <= 2**53


def _string(value: Any) -> str:
    text = value if isinstance(value, str) else to_json(value)
    # Half of a surrogate pair is no character, and no file can hold it.
    return text if text.isascii() else text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _datetime(value: str) -> datetime:
    parsed = datetime.fromisoformat(value)
    return parsed.astimezone(UTC) if parsed.tzinfo else parsed.replace(tzinfo=UTC)


CASTS: dict[str, Callable[[Any], Any]] = {
    "string": _string,
    "integer": int,
    "number": float,
    "boolean": bool,
    "datetime": _datetime,
}
"""The function that converts a scored value to each type of column."""
