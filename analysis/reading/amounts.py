"""Parsing numbers, including those with a currency or a per cent sign.

The sign comes off only where a number is wanted. Elsewhere "25%" is a label, which participants may be shown.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from analysis.errors import DataError
from analysis.reading import log, option

_CODES = "usd|eur|gbp|jpy|cny|chf|cad|aud|nzd|inr|sek|nok|dkk|pln|czk|brl|mxn|zar|krw"
_CURRENCY = rf"(?:[a-z]{{0,2}}\$|[£€¥₹₩₽₺₪¢]|{_CODES}|kr\.?|zł|kč)"
_AMOUNT = re.compile(
    rf"(?P<minus>[-+−]?)\s*(?P<before>{_CURRENCY}|%)?\s*(?P<late>[-+−]?)(?P<open>\()?"
    rf"(?P<digits>[.,]?\d(?:[\d.,'’\s]*\d)?(?:e[-+]?\d+)?)(?(open)\))(?P<trailing>-?)\s*(?P<after>{_CURRENCY}|[%‰])?",
    re.IGNORECASE,
)
POINT_SIGNS = ("$", "us$", "£", "¥", "₹")
"""Before a number, these go with a decimal point: $1,234 is over a thousand dollars."""
GROUPING = {".": "[, '’\xa0\u202f]", ",": "[. '’\xa0\u202f]"}
"""What may part the thousands, for each decimal mark."""
IDENTIFIER = r"^(0\d+|\d{16,})$"
"""A cell that would lose its leading zeros or its last digits if it were read as a number."""
NUMBERED = r"^\d+([.,]\d*[1-9]0*|[eE]\d+)?$"
"""A cell like an item number. Such cells differ if their text does: 1.1 and 1.10, though not 2 and 2.0."""


def number_pattern(mark: str) -> str:
    """A number with the decimal mark `mark`, perhaps with its thousands grouped."""
    whole = rf"([0-9]+|[1-9][0-9]{{0,2}}({GROUPING[mark]}[0-9]{{3}})+)"
    return rf"(?i)^[-+−]?(({whole}([{mark}][0-9]*)?|[{mark}][0-9]+)(e[-+]?[0-9]+)?|inf|infinity)$"


def read_number(word: str, decimal: str | None = None) -> float | None:
    """The finite number that `word` spells, if any. Only one like 1,234 needs the `decimal` mark."""
    word = word.strip().replace("−", "-")
    readings = {
        mark: float(re.sub(GROUPING[mark], "", word).replace(mark, "."))
        for mark in ".,"
        if re.match(number_pattern(mark), word)
    }
    if not decimal and "," in word and len(set(readings.values())) > 1:
        raise DataError(f"it holds {two_readings(word, *readings.values())}")
    value = readings.get(decimal or ".", next(iter(readings.values()), math.nan))
    return value if math.isfinite(value) else None


def plain_number(word: str) -> float | None:
    """Like `read_number`, but for a cell that may be a list or a label: "1,5" and "1 200" are not numbers."""
    return None if re.search("[, ]", word.strip()) else read_number(word)


def read_amount(word: str, decimal: str | None = None) -> tuple[float, str] | None:
    """The number that `word` spells and its currency or per cent sign, such as (40.0, "%")."""
    digits, sign = split_sign(word)
    value = read_number(digits, decimal)
    return None if value is None else (value, sign)


def are_ids(words: Iterable[str]) -> bool:
    """Whether these cells are ids that numbers would damage or merge, such as 007, or 1.1 and 1.10."""
    distinct = set(words)
    numbered = [read_number(word, ".") for word in distinct if re.match(NUMBERED, word)]
    return len(set(numbered)) < len(numbered) or any(re.match(IDENTIFIER, word) for word in distinct)


def two_readings(word: str, point: float, comma: float) -> str:
    return (
        f"{word}, which is {point:.12g} if the decimal mark is a point and {comma:.12g} if it is a comma. "
        f"Say which, as in {option('decimal', ',')}."
    )


def split_sign(word: str) -> tuple[str, str]:
    """A cell's number and its sign. Anything else is given back whole, with no sign."""
    # Full-width digits and signs. The same step would turn 10² into 102.
    plain = re.sub("[\uff01-\uffe6]", lambda wide: unicodedata.normalize("NFKC", wide[0]), word)
    bracketed = plain.startswith("(") and plain.endswith(")")  # accounts write a loss as (5), or as 5-
    match = _AMOUNT.fullmatch(plain[1:-1] if bracketed else plain) if len(plain) < 100 else None
    if not match or (match["before"] and match["after"]):
        return word, ""
    minus = match["minus"] + match["late"] + match["trailing"] + ("-" if bracketed or match["open"] else "")
    return minus + match["digits"], (match["before"] or match["after"] or "").lower()


def is_number(word: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark and perhaps a sign."""
    bare = split_sign(word.strip())[0]
    dotted_date = re.fullmatch(r"\d\d?\.\d\d?\.\d+|\d{4}\.\d\d?\.\d\d?", bare)
    return not dotted_date and bool(re.fullmatch(r"[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?", bare))


def without_sign(words: Sequence[str], name: str) -> tuple[list[str], str]:
    """The cells of the column `name` as bare numbers, and the one sign that they had, if any."""
    split = {word: split_sign(word) for word in dict.fromkeys(words)}
    examples = {sign: word for word, (_, sign) in split.items() if sign}
    sign = next(iter(examples), "")
    bare = [word for word, (_, own) in split.items() if not own and is_number(word) and word.strip("0.,")]
    if bare and sign in ("%", "‰"):  # beside 50%, 0.5 may be a half or a two-hundredth
        examples[""] = bare[0]
    if len(examples) > 1:
        one, other, *_ = examples.values()
        raise DataError(f"Column '{name}' holds both {one} and {other}. Write all its values in one unit.")
    if changed := next((word for word, (number, _) in split.items() if number != word), None):
        log.warning(f"Column '{name}': {changed} is read as {split[changed][0]}, and so on.")
    return [split[word][0] for word in words], sign
