"""Parsing dates and times as people write them. A period, such as a quarter, is read as its first day."""

import calendar
import datetime
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from analysis.errors import DataError
from analysis.reading import log
from analysis.reading.cells import MISSING

_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?!\d)(.*)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年] ?(\d\d?)(?:[-/.月] ?(\d\d?)(?!\d)日?(.*)|月?)")
_WITH_YEAR = re.compile(r".*\d{4}.*|\d\d?[- ][A-Za-z]{3,9}[- ]\d\d")
_ZONED = re.compile(
    r"(?P<time>.*?\d(?:(?::\d\d){1,2}(?:[.,]\d+)?(?:\s*[ap]\.?m\.?)?|\s*[ap]\.?m\.?))"
    r"\s*(?![ap]\.?m\b)(?P<zone>[a-z]{1,5})?\s*"
    r"(?:(?P<sign>[-+−])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?(?: \(.*\)|\[.*\])?(?P<year> \d{4})?",
    re.IGNORECASE,
)
_ZONES = {
    "": 0, "Z": 0, "UT": 0, "UTC": 0, "GMT": 0,
    "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "SAST": 2, "MSK": 3,
    "HKT": 8, "SGT": 8, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
    "EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8, "AKDT": -8, "AKST": -9,
    "HST": -10,
}  # fmt: skip
"""Hours ahead of UTC. CST, IST and BST each name several zones in wide use, and so are not here."""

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


def as_dates(series: pd.Series, name: str, day_first: bool | None = None) -> pd.Series:
    """The column `name` as datetimes, or a DataError that names the value and how to correct it.

    Whether 03/04/2024 starts with the day is taken from `day_first`, or else from the column's other dates.
    Times with an offset become UTC, and the result has no time zone.
    """
    if not pd.api.types.is_datetime64_any_dtype(series):
        words = series.astype(object).map(lambda value: str(value).strip(), na_action="ignore")
        distinct = [word for word in words.dropna().unique() if word.lower() not in MISSING]
        dates = _parse(distinct, name, day_first)
        series = dates.reindex(words).set_axis(series.index).rename(series.name)
    return pd.to_datetime(series, utc=True).dt.tz_localize(None)


def packed_dates(numbers: pd.Series, name: str) -> pd.Series | None:
    """The dates, if all the numbers are days such as 20231231, or all are months such as 202312.

    Read as numbers, a year's last would lie far from the next year's first. Under a name that says so, they
    may also be a spreadsheet's count of days, as it saves a date that has lost its format.
    """
    present = numbers.dropna()
    dated = re.search(r"(?i)(?<![a-z])(date|datum|fecha|datetime|timestamp)(?![a-z])", name)
    if dated and len(present) and present.between(20_000, 70_000).all():  # 1954 to 2091
        dates = pd.to_datetime(numbers, unit="D", origin="1899-12-30").dt.round("s")
        day = dates.dropna().iloc[0]
        log.warning(f"Column '{name}': {present.iloc[0]:g} is read as a spreadsheet's date, {day:%Y-%m-%d}.")
        return dates
    for first, last, form in ((1800_01_01, 2199_12_31, "%Y%m%d"), (1900_01, 2099_12, "%Y%m")):
        if len(present) and present.between(first, last).all() and (present % 1 == 0).all():
            dates = pd.to_datetime(present.astype("int64").astype(str), format=form, errors="coerce")
            if dates.notna().all():
                return dates.reindex(numbers.index)
    return None


def _parse(words: list[str], name: str, day_first: bool | None) -> pd.Series:
    """The datetime of each word, indexed by the word."""
    if day_first is None:
        day_first = _starts_with_day(words, name)
    _refuse_days_without_a_year(words, name)
    spelled = pd.Series([_standard(word, name, day_first) for word in words], index=words, dtype=object)
    spelled = spelled.replace({"now": "", "today": ""})  # which pandas would take from the clock
    dates = pd.to_datetime(spelled, format="ISO8601", errors="coerce", utc=True)
    if dates.isna().any():
        # Month names and 12-hour clocks. Without a year, the parser would supply one; and it would read
        # an impossible 2024-13-01 as 13 January.
        loose = spelled.map(
            lambda s: bool(_WITH_YEAR.fullmatch(s)) and not re.match(r"\d{4}-(1[3-9]|[2-9]\d)", s)
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            dates = pd.to_datetime(spelled.where(loose), format="mixed", errors="coerce", utc=True)
    if dates.isna().any():
        raise DataError(
            f"Column '{name}' holds {dates.index[dates.isna()][0][:60]!r}, which is not a date. "
            "Write dates as 2024-01-31."
        )
    return dates


def _starts_with_day(words: list[str], name: str) -> bool:
    found = [match for match in map(_YEAR_LAST.fullmatch, words) if match]
    days = next((match[0] for match in found if int(match[1]) > 12), None)
    months = next((match[0] for match in found if int(match[2]) > 12), None)
    if days and months and days != months:
        raise DataError(
            f"Column '{name}' holds both {days} and {months}, with day and month in different orders. "
            "Write dates as 2024-01-31."
        )
    # Nobody writes the month first between dots.
    open_ = [match[0] for match in found if int(match[1]) != int(match[2]) and "." not in match[0][:3]]
    if open_ and not days and not months:
        raise DataError(
            f"Column '{name}' holds {open_[0]}, and none of its dates shows whether the day or the month "
            "comes first. Say which (--day-first or --month-first; in Python, day_first), or write dates "
            "as 2024-01-31."
        )
    return not months


def _standard(word: str, name: str, day_first: bool) -> str:
    """The word with a period as its first day, a zone as an offset, and a date in digits in ISO order."""
    if (period := first_day(word)) is not None:
        return period
    word = _plain_offset(word, name)
    if match := _YEAR_LAST.fullmatch(word):
        first, second, year, time = match.groups()
        day, month = (first, second) if day_first else (second, first)
        year = str(_full_year(year))
    elif match := _YEAR_FIRST.fullmatch(word):
        year, month, day, time = match.groups("")
    else:
        return word
    return f"{year}-{month:0>2}-{day or 1:0>2}{time}"


def _plain_offset(word: str, name: str) -> str:
    """The time with its zone as +01:00. pandas would read GMT+1 as POSIX does: an hour behind UTC."""
    match = _ZONED.fullmatch(word) if len(word) < 200 else None
    if not match or not (match["zone"] or match["sign"]):
        return "" if re.search(r"(?i)(GMT|UTC?)\s*[-+−]", word) else word  # refused, and not reversed
    zone = (match["zone"] or "").upper()
    if match["sign"]:
        offset = f"{match['sign'].replace('−', '-')}{match['hours']:0>2}:{match['minutes'] or '00'}"
    elif zone in _ZONES:
        offset = f"{_ZONES[zone]:+03}:00"
    else:
        raise DataError(
            f"Column '{name}' holds {word[:60]!r}, and {zone} does not name one time zone. Replace it with "
            "its offset, such as GMT+1 or GMT-6."
        )
    return f"{match['time']}{match['year']} {offset}" if match["year"] else match["time"] + offset


def _full_year(digits: str) -> int:
    """Two digits are from 1969 to 2068, by POSIX's rule."""
    return int(digits) if len(digits) > 2 else int(digits) + (1900 if digits >= "69" else 2000)


def first_day(word: str) -> str | None:
    """The ISO date on which a period starts; "" for one that cannot be, such as Q5; None for no period."""
    if span := _SPAN.fullmatch(word):
        return span[1]
    found = next((match.groupdict() for form in _FORMS if (match := form.fullmatch(word))), None)
    if found is None:
        return None
    year, unit = _full_year(found["year"]), found.get("unit", "m").lower()
    part = _MONTHS[found["month"].casefold()] if "month" in found else int(found["part"])
    try:
        if unit == "w":
            return datetime.date.fromisocalendar(year, part, int(found.get("day", 1))).isoformat()
        return datetime.date(year, (part - 1) * _MONTHS_IN[unit] + 1, 1).isoformat()
    except ValueError:
        return ""


def _refuse_days_without_a_year(words: Sequence[str], name: str) -> None:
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
