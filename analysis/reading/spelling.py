"""Comparing the names of columns and levels, and finding those that are probably misspelt."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from itertools import combinations

from analysis.errors import DataError
from analysis.reading.amounts import read_number

MAX_COMPARED = 60
"""Levels beyond this many are not compared, since every pair is."""

_SEPARATORS = re.compile(r"((?<=\d)[\W_]+(?=\d))|[\W_]+")


def column_key(name: object) -> str:
    """The form in which the names of columns and factors are compared.

    Only letters and digits count, so "Size (px)", "size_px" and "SizePx" are one name. Numbers that are
    written apart stay apart, so q1_1 is not q11.
    """
    folded = unicodedata.normalize("NFC", str(name)).strip().casefold()
    return _SEPARATORS.sub(lambda found: "_" if found[1] else "", folded) or folded


def _alike(one: str, other: str) -> float:
    return SequenceMatcher(None, one, other).ratio()


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name most like `name`, as a whole or in one word: "wieght" is nearest to "Weight (kg)"."""
    wanted = name.casefold()

    def likeness(one: str) -> float:
        word = max((_alike(part, wanted) for part in re.findall(r"[^\W_]{3,}", one.casefold())), default=0)
        return max(_alike(one.casefold(), wanted), 0.8 * word)

    best = max(known, key=likeness, default=None)
    return best if best is not None and likeness(best) >= 0.6 else None


def bare(label: str) -> str:
    """A label without its letter case, spaces and full stop. Its numbers stay apart, as in 1 11 and 10²."""
    plain = unicodedata.normalize("NFKC", re.sub("(?<=[0-9])(?=[²³¹⁰-₉])", " ", label)).casefold()
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(plain.split())).rstrip(".")


def level_key(label: str) -> float | str:
    """The form in which two versions' levels are compared, so that 0.50 is 0.5 and Pie is pie."""
    number = read_number(label, ".")
    return bare(label) if number is None else number


def refuse_twins(column: str, rows: Mapping[str, int]) -> None:
    """Stop at two levels that differ only in letter case or spacing, given each level's number of rows.

    They are never merged, since case can matter: AA and Aa are two genotypes.
    """
    seen: dict[str, str] = {}
    for label in sorted(rows, key=lambda label: -rows[label]):
        if (usual := seen.setdefault(bare(label), label)) != label:
            raise DataError(
                f"Column '{column}' has both '{usual}' and '{label}' ({rows[usual]:,} and {rows[label]:,} of "
                "its rows). If they are one, spell them alike. If they are two, give them names that differ "
                "in more than capitals and spaces."
            )


def spelt_twice(column: str, rows: Mapping[str, int]) -> list[str]:
    """A sentence on each rare level that is a letter away from a common one."""
    commonest = sorted(rows, key=lambda label: -rows[label])[:MAX_COMPARED]
    return [
        f"Column '{column}' has both '{usual}' and '{odd}' ({rows[usual]:,} and {rows[odd]:,} of its rows), "
        "which are kept apart. If they are one, spell them alike."
        for usual, odd in combinations(commonest, 2)
        if 3 * rows[odd] <= rows[usual] and _slip(bare(usual), bare(odd))
    ]


def _slip(usual: str, odd: str) -> bool:
    """About one letter added, lost, changed or swapped. "Dose 1" and "Dose 2" differ on purpose."""
    same_numbers = re.findall(r"\d+", usual) == re.findall(r"\d+", odd)
    return same_numbers and abs(len(usual) - len(odd)) <= 1 and _alike(usual[:60], odd[:60]) >= 0.75
