"""Formatting a workbook's numbers and dates as a spreadsheet in English shows them."""

import calendar
import datetime
import re
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from functools import lru_cache

_LITERAL = r'"[^"]*"|\\.|[_*].|\[[^]]*\]'
_PLACES = r"[#0?][#0?,]*(?:\.[#0?]*,*)?(?:E[-+]0+)?|\.[#0?]+"
_NUMBER_TOKEN = re.compile(rf"{_LITERAL}|General|@|(?:[#0] )?[#?]+/(?:[#?]+|[1-9]\d*)|{_PLACES}|.", re.I)
_DIGITS = re.compile(r"[#0?@]|\..|General", re.I)
"""The start of a token that is a place for digits, and not text to copy."""
_DATE_TOKEN = re.compile(rf"{_LITERAL}|AM/PM|y+|m+|d+|h+|s+|.", re.I)
_OF_THE_COMPUTER = re.compile(r"mm-dd-yy|m/d/yy h:mm|\[\$-(F[48]00|x-sys\w+)\].*", re.I)
"""Dates in these formats look different on each computer."""
_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)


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


def is_percent(form: str) -> bool:
    """Whether the format shows 0.4 as 40%."""
    return "%" in _sections(form)[0]


def shown_number(value: float, form: str, mark: str = ".") -> str:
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


def shown_date(value: datetime.datetime | datetime.time, form: str) -> str | None:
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
