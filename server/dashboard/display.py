"""Formatting numbers, times and stored values for the dashboard's templates."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from analysis.plurals import counted
from server.storage.schema import now_ms

BINS = 16
LONGEST_VALUE = 5000


def number(value: int) -> str:
    return f"{value:,}"


def label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def duration(ms: float | None) -> str:
    if ms is None:
        return ""
    if ms < 9_950:
        return f"{ms / 1000:.1f} s"
    minutes, seconds = divmod(round(ms / 1000), 60)
    if minutes >= 60:
        return f"{minutes // 60:,} h {minutes % 60} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


def utc(ms: int) -> str:
    return f"{datetime.fromtimestamp(ms / 1000, UTC):%Y-%m-%d %H:%M} UTC"


def ago(ms: int) -> str:
    minutes = (now_ms() - ms) // 60_000
    if minutes < 60:
        return f"{minutes} min ago" if minutes > 0 else "just now"
    return f"{minutes // 60} h ago" if minutes < 48 * 60 else f"{minutes // (24 * 60):,} days ago"


def value(stored: Any) -> str:
    """A hidden value or an answer, as plain text."""
    text = stored if isinstance(stored, str) else _written(stored)
    # A browser may send half of a surrogate pair, which no page can be encoded with.
    text = text.encode(errors="replace").decode()
    return text if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]}…"


def without_blanks(hidden: dict[str, Any]) -> dict[str, Any]:
    """A stimulus's values, with each table among them as a line of words that leaves out its empty cells."""

    def worded(one: Any) -> Any:
        if isinstance(one, dict):
            cells = {key: cell for key, cell in one.items() if cell not in (None, "", [], {})}
            return "(" + "; ".join(f"{key}: {_written(cell)}" for key, cell in cells.items()) + ")"
        return list(map(worded, one)) if isinstance(one, list) else one

    return {key: None if one in ("", [], {}) else worded(one) for key, one in hidden.items()}


def _written(stored: Any) -> str:
    if isinstance(stored, list):
        return ", ".join(f"[{_written(one)}]" if isinstance(one, list) else _written(one) for one in stored)
    if isinstance(stored, bool):
        return "yes" if stored else "no"
    if isinstance(stored, float) and abs(stored) < 1e5:
        return f"{stored:.6g}"
    if isinstance(stored, dict):
        return json.dumps(stored, ensure_ascii=False)
    return "–" if stored is None else str(stored)


FILTERS = {one.__name__: one for one in (number, counted, label, duration, utc, ago, value)}


@dataclass(frozen=True)
class Histogram:
    step: float
    counts: list[int]
    unit: str
    open_ended: bool
    """Whether the last bin also holds everything beyond it."""


def histogram(values: Sequence[float], unit: str, top: float, *, smallest_step: float) -> Histogram:
    """Bins of a round width from zero to `top`."""
    rough = max(top / BINS, smallest_step)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * times for times in (1, 2, 5, 10) if power * times >= rough)
    last = int(top // step)
    found = Counter(min(int(one // step), last) for one in values)
    return Histogram(step, [found[n] for n in range(last + 1)], unit, max(values) >= (last + 1) * step)


def time_histogram(each_ms: Sequence[float], median_ms: float) -> Histogram:
    """Bin completion times up to three medians, so that one very long run does not flatten the rest."""
    unit, size = ("minutes", 60_000) if median_ms >= 180_000 else ("seconds", 1000)
    top = min(max(each_ms), 3 * median_ms) / size
    return histogram([ms / size for ms in each_ms], unit, top, smallest_step=0.5 if size > 1000 else 1)
