"""Reading a participant's id from a link that scripts, recruiters or people may have garbled.

Only what cannot make two people's ids alike is undone. Any other id stays as it was written.
"""

import re
from collections.abc import Iterator, Mapping
from urllib.parse import unquote

_NOBODY = frozenset({"undefined", "null", "(null)", "none", "nil", "nan", "na", "n/a", "#n/a", "false"})
"""What JavaScript, Python, R, Ruby and spreadsheets write where they have no value."""
_PADDING = " \t\r\n\xa0\u200b\u200e\u200f\u3000\ufeff"
_STUCK = re.compile(r"[?&]+(?:amp;)?(?=[A-Za-z_][\w.-]*=|$)")
_ESCAPED = re.compile(r"%(3F|26)[\w.-]+(%3D|=)", re.IGNORECASE)


def _long(shape: str) -> re.Pattern[str]:
    """An id too long to be alike by chance: once or repeated, in either case, and among punctuation."""
    return re.compile(rf"(?ia)\W*({shape})(?:\W*\1)*(?:@email\.prolific\.com?)?\W*")


_PROLIFIC = _long("[0-9a-f]{24}")
_CAPITALS = {"mturk": _long(r"A[0-9A-Z]{11,20}?"), "connect": _long("[0-9a-f]{32}")}


def spelling(recruiter: str, text: str) -> str | None:
    """The id as its recruiter writes it. None if the text is a word for a missing value."""
    text = _pieces(text)[0].strip(_PADDING)
    if text.strip("\"'").lower() in _NOBODY:
        return None
    if recruiter in _CAPITALS and (found := _CAPITALS[recruiter].fullmatch(text[:300])):
        return found[1].upper()
    # Prolific's people also come by plain links and through surveys, so its ids are known everywhere.
    found = _PROLIFIC.fullmatch(text[:300])
    return found[1].lower() if found else text


def identity(recruiter: str, text: str) -> str | None:
    """The form in which ids are compared, which is the same for every spelling of one person's id."""
    spelt = spelling(recruiter, text)
    return spelt.lower() if spelt and recruiter == "prolific" else spelt


def given(query: Mapping[str, str], name: str) -> list[str]:
    """Each value of a parameter, with those in a query string that was stuck on the end of another value."""
    return [value for key, value in _pairs(query) if key.removeprefix("amp;") == name]


def _pairs(query: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    every = getattr(query, "getlist", lambda key: [query[key]])
    for key in query:
        for value in every(key):
            first, *stuck = _pieces(value)
            yield key, first
            yield from (piece.partition("=")[::2] for piece in stuck if piece)


def _pieces(text: str) -> list[str]:
    """A value, and the parameters stuck on it. An & may be part of an id, but not of one that we know."""
    plain = unquote(text) if _ESCAPED.search(text) else text
    pieces = _STUCK.split(plain)
    stuck = plain[len(pieces[0]) :].startswith("?") or pieces[0].lower() in _NOBODY
    return pieces if stuck or _PROLIFIC.fullmatch(pieces[0][:300]) else [text]
