"""Reading one sheet of an xlsx workbook, with numbers and dates as Excel shows them in English."""

import calendar
import datetime
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from typing import Any

from analysis.errors import DataError
from analysis.reading import MAX_BYTES, Line, option

_LITERAL = r'"[^"]*"|\\.|[_*].|\[[^]]*\]'
_PLACES = r"[#0?][#0?,]*(?:\.[#0?]*,*)?(?:E[-+]0+)?|\.[#0?]+"
_NUMBER_TOKEN = re.compile(rf"{_LITERAL}|General|@|(?:[#0] )?[#?]+/(?:[#?]+|[1-9]\d*)|{_PLACES}|.", re.I)
_DIGITS = re.compile(r"[#0?@]|\..|General", re.I)
"""The start of a token that is a place for digits, and not text to copy."""
_DATE_TOKEN = re.compile(rf"{_LITERAL}|AM/PM|y+|m+|d+|h+|s+|.", re.I)
_OF_THE_COMPUTER = re.compile(r"mm-dd-yy|m/d/yy h:mm|\[\$-(F[48]00|x-sys\w+)\].*", re.I)
"""Dates in these formats look different on each computer."""
_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)


class Formatted(str):
    """A cell's value in full, where its format shows something else: 0.3333 may be `shown` as 0.33."""

    shown: str


def workbook_rows(raw: bytes, sheet: str | None, decimal: str | None) -> Iterator[Line]:
    """Each row as text. Numbers take the mark `decimal`, so that they agree with numbers stored as text."""
    from openpyxl import load_workbook
    from openpyxl.cell.read_only import EMPTY_CELL

    try:
        _check_archive(raw)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
            for page in book.worksheets:
                page.reset_dimensions()  # some programs state the wrong ones
            page, blank = _choose(book.worksheets, sheet), set[str]()
            for number, row in enumerate(page.iter_rows(), 1):
                # A formula whose saved result is empty text has another type.
                blank.update(
                    c.coordinate
                    for c in row
                    if c.value is None and c is not EMPTY_CELL and c.data_type == "n"
                )
                cells = [_text(cell, decimal or ".") for cell in row]
                while cells and not cells[-1]:
                    cells.pop()
                yield number, cells
            if blank:
                as_typed = load_workbook(io.BytesIO(raw), read_only=True, keep_links=False)
                _refuse_uncalculated(as_typed[page.title], blank)
    except DataError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise DataError(f"it is a damaged workbook ({error}). Save it again as xlsx or CSV.") from None


def _refuse_uncalculated(page: Any, blank: set[str]) -> None:
    """A script can write a formula without its result, which would be read as a missing value."""
    page.reset_dimensions()
    for row in page.iter_rows():
        for cell in row:
            if cell.data_type == "f" and cell.coordinate in blank:
                raise DataError(
                    f"cell {cell.coordinate} has a formula whose result was never saved. Open the workbook "
                    "in Excel or LibreOffice, and save it again."
                )


def _check_archive(raw: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = archive.infolist()
    if not any(re.fullmatch(r"xl/workbook\w*\.xml", part.filename) for part in parts):
        raise DataError("it is an archive or a document, not an xlsx workbook. Save it as xlsx or CSV.")
    if sum(part.file_size for part in parts) > MAX_BYTES:
        raise DataError(f"it unpacks to more than the limit of {MAX_BYTES // 10**6} MB. Save it as CSV.")


def _choose(pages: list[Any], wanted: str | None) -> Any:
    if wanted is not None:
        for page in pages:
            if page.title.strip().casefold() == wanted.strip().casefold():
                return page
        raise DataError(f"it has no sheet '{wanted}'. Its sheets are {_titles(pages)}.")
    visible = [page for page in pages if page.sheet_state == "visible"] or pages
    # A sheet of notes beside a sheet with a table leaves no doubt.
    tables = [p for p in visible if _has_rows(p, 2)] or [p for p in visible if _has_rows(p, 1)] or visible[:1]
    if len(tables) > 1:
        raise DataError(
            f"it has tables on several sheets: {_titles(tables)}. "
            f"Choose one, as in {option('sheet', tables[0].title)}."
        )
    return tables[0]


def _has_rows(page: Any, width: int) -> bool:
    rows = islice(page.iter_rows(values_only=True), 100)
    return sum(sum(value is not None for value in row) >= width for row in rows) >= 2


def _titles(pages: list[Any]) -> str:
    return ", ".join(f"'{page.title}'" for page in pages)


def _text(cell: Any, decimal: str) -> str:
    value, form = cell.value, cell.number_format or "General"
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return _formatted(value.isoformat(" ").removesuffix(" 00:00:00"), _shown_date(value, form))
    if isinstance(value, datetime.time):
        return _formatted(str(value), _shown_date(value, form))
    if not isinstance(value, int | float) or not math.isfinite(value):
        return str(value)
    full = repr(value).removesuffix(".0").replace(".", decimal)
    if form == "General" and len(full) < 15 and "e" not in full:  # most cells
        return full
    shown = _shown_number(value, form, decimal)
    if "%" in _sections(form)[0]:
        return _formatted(_shown_number(value, "General%", decimal), shown)
    # Such as 007 and 1.10, which tell ids apart.
    padded = re.fullmatch(rf"-?\d+([{decimal}]\d+)?", shown) and float(shown.replace(",", ".")) == value
    return shown if padded else _formatted(full, shown)


def _formatted(full: str, shown: str | None) -> str:
    if not shown or shown == full:
        return full
    cell = Formatted(full)
    cell.shown = shown
    return cell


def _literal(token: str) -> str:
    if token[0] == "[" and len(token) > 1:  # [$€-407] is a currency, and [Red] a colour
        return token[2:-1].partition("-")[0] if token[1] == "$" else ""
    return token if len(token) == 1 else "" if token[0] in "_*" else token[1:].removesuffix('"')


@lru_cache(maxsize=256)
def _sections(form: str) -> list[list[str]]:
    """The tokens of each part of a format: for positive numbers, for negative ones, and for zero."""
    sections: list[list[str]] = [[]]
    # A format with conditions, such as [>100], is not followed.
    for token in _NUMBER_TOKEN.findall("General" if re.search(r"\[[<=>]", form) else form):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _shown_number(value: float, form: str, mark: str = ".") -> str:
    """`value` in the format `form`, with the decimal mark `mark`."""
    sections = _sections(form)
    own = 1 if value < 0 else 2 if value == 0 else 0
    own = own if own < len(sections) else 0
    tokens = sections[own]
    size = abs(Decimal(value if isinstance(value, int) else f"{value:.15g}")) * (100 if "%" in tokens else 1)
    places = list(filter(_DIGITS.match, tokens))
    filled = [_digits(size, "".join(places))] if places else []
    for place in reversed(places[1:]):  # as in 000-000, which is filled from the right
        filled[:1] = filled[0][: -len(place)], filled[0][-len(place) :]
    marks = str.maketrans(".,", ",.") if mark == "," else {}
    each = (text.translate(marks) for text in filled)
    shown = "".join(next(each) if token in places else _literal(token) for token in tokens).strip()
    return "-" + shown if value < 0 and not own and re.search("[1-9]", "".join(filled)) else shown


def _digits(size: Decimal, places: str) -> str:
    if re.search("General|@", places, re.I):
        tidy = size.normalize(_EXACT)
        return f"{tidy:f}" if size.as_tuple().exponent == 0 or -9 <= size.adjusted() < 15 else f"{tidy:E}"
    if "/" in places:
        return _fraction(size, places)
    places, _, powers = places.upper().partition("E")
    if powers:
        power = size.adjusted() if size else 0
        if float(_digits(size.scaleb(-power), places.replace(",", ""))) >= 10:
            power += 1
        return f"{_digits(size.scaleb(-power), places)}E{power:+0{len(powers)}}"
    bare = places.rstrip(",")
    size = size.scaleb(3 * (len(bare) - len(places)))  # each last comma divides by a thousand
    before, point, after = bare.partition(".")
    whole, _, decimals = f"{size.quantize(Decimal(1).scaleb(-len(after)), context=_EXACT):f}".partition(".")
    whole = f"{int(whole):,}" if "," in before else whole
    decimals = decimals.rstrip("0").ljust(after.count("0"), "0")
    return whole.lstrip("0").zfill(before.count("0")) + point + decimals


def _fraction(size: Decimal, places: str) -> str:
    whole, below = int(size) if " " in places else 0, places.partition("/")[2]
    rest = Fraction(size - whole)
    bottom = int(below) if below.isdigit() else rest.limit_denominator(10 ** len(below) - 1).denominator
    top = round(rest * bottom)
    return f"{whole or ''} {top}/{bottom}".strip() if top % bottom else str(whole + top // bottom)


def _shown_date(value: datetime.datetime | datetime.time, form: str) -> str | None:
    """`value` in the format `form`, or None if that does not settle how it looks."""
    if _OF_THE_COMPUTER.fullmatch(form):
        return None
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date(1900, 1, 1), value)
    tokens = _DATE_TOKEN.findall(form.partition(";")[0])
    hour = (value.hour % 12 or 12) if "AM/PM" in form.upper() else value.hour
    fields = [token[0].lower() for token in tokens if token[0].lower() in "ymdhs"]
    numbers = {"y": value.year % 100, "m": value.month, "d": value.day, "h": hour, "s": value.second}
    names = {
        "y": [str(value.year)] * 2,
        "m": [calendar.month_abbr[value.month], calendar.month_name[value.month]],
        "d": [calendar.day_abbr[value.weekday()], calendar.day_name[value.weekday()]],
    }
    shown, at = [], 0
    for token in tokens:
        if (field := token[0].lower()) not in numbers:
            shown.append(("AM", "PM")[value.hour >= 12] if token.upper() == "AM/PM" else _literal(token))
            continue
        if len(token) > 2 and field in names:
            shown.append(names[field][len(token) > 3])
        else:
            minutes = field == "m" and (fields[:at][-1:] == ["h"] or fields[at + 1 : at + 2] == ["s"])
            shown.append(f"{value.minute if minutes else numbers[field]:0{len(token)}}")
        at += 1
    return "".join(shown).strip()
