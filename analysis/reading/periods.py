"""Parsing months, quarters, half-years and weeks. Each is read as its first day."""

import calendar
import datetime
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from analysis.errors import DataError

# Not the calendar module's, which follow the locale.
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {form: n for n, name in enumerate(_NAMES.split(), 1) for form in (name, name[:3])} | {"sept": 9}
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})\.?"
_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"['’]?(?P<year>\d{4}|\d\d)"
_GAP = r"[-/:._, ]{0,2}"
_PART = r"(?P<unit>[mqhsw])(?P<part>\d\d?)"
_SHORT = rf"{_MONTH}(?:[-/]| ?['’])?(?P<year>\d\d)"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"{_YEAR}{_GAP}{_PART}",
        rf"{_YEAR}-?(?P<unit>w)(?P<part>\d\d)-?(?P<day>[1-7])",
        rf"{_PART}[-/ ]{_YEAR}",
        rf"(?P<unit>[qh])(?P<part>\d){_GAP}{_ANY_YEAR}",
        rf"(?P<part>\d)(?P<unit>[qh]){_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_MONTH}",
        rf"{_MONTH}{_GAP}{_YEAR}",
        _SHORT,
        rf"(?P<part>\d\d?)[-/.]{_YEAR}",
    )
]
_MONTHS_IN = {"m": 1, "q": 3, "h": 6, "s": 6}
_SPAN = re.compile(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d")  # how pandas writes a week


def full_year(digits: str) -> int:
    """Two digits are from 1969 to 2068, by POSIX's rule."""
    return int(digits) if len(digits) > 2 else int(digits) + (1900 if digits >= "69" else 2000)


def first_day(word: str) -> str | None:
    """The ISO date on which a period starts; "" for one that cannot be, such as Q5; None for no period."""
    if span := _SPAN.fullmatch(word):
        return span[1]
    found = next((match.groupdict() for form in _FORMS if (match := form.fullmatch(word))), None)
    if found is None:
        return None
    year, unit = full_year(found["year"]), found.get("unit", "m").lower()
    part = _MONTHS[found["month"].casefold()] if "month" in found else int(found["part"])
    try:
        if unit == "w":
            return datetime.date.fromisocalendar(year, part, int(found.get("day", 1))).isoformat()
        return datetime.date(year, (part - 1) * _MONTHS_IN[unit] + 1, 1).isoformat()
    except ValueError:
        return ""


def refuse_days_without_a_year(words: Sequence[str], name: str) -> None:
    """Jan-19 is a month, unless the column runs like Jan-19, Jan-20, Jan-21."""
    found = [m for word in words if (m := re.fullmatch(_SHORT, word, re.IGNORECASE)) and "'" not in word]
    pairs = sorted({(int(match["year"]), _MONTHS[match["month"].casefold()]) for match in found})
    numbers, months = {number for number, _ in pairs}, {month for _, month in pairs}
    if len(numbers) <= len(months) or not all(1 <= n <= calendar.monthrange(2000, m)[1] for n, m in pairs):
        return
    steps = Counter(12 * (b[0] - a[0]) + b[1] - a[1] for a, b in pairwise(pairs))
    step, times = steps.most_common(1)[0]
    if step > 6 or 2 * times < steps.total() or len(numbers) >= 28:
        raise DataError(
            f"Column '{name}' holds {found[0][0]} and {found[1][0]}, which may be months or may be days "
            "without a year. Write months as 2019-01, and days as 2019-01-31."
        )
