"""Reading the numbers, lists and points in the cells of a trial table.

For example, `0 10, 5 20; 0 30, 5 40` is two lists of two points.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

from analysis.errors import DataError
from analysis.reading.amounts import plain_number, read_number, split_sign
from analysis.reading.lists import split_list
from experiments.core.errors import StudyError
from experiments.core.plot_area import XY

UNBOUNDED = (-1e15, 1e15)


class TableCell(NamedTuple):
    """A cell that may be wanted as text or as a number."""

    text: str
    """As the file shows it."""
    value: float | str
    """The number, if its whole column is numbers. Otherwise text, with every digit that a workbook holds."""
    decimal: str | None
    among_percentages: bool = False
    images_named: Callable[[str], list[str]] = lambda name: []
    """Gives those of the row's images that a file's name in the cell may mean."""

    def number(self, ends: Sequence[float] = UNBOUNDED, unit: str = "", wording: str = "") -> float | None:
        """Return the number, if any. The scale's `ends` or the `wording` decide if 40% is 40 or 0.4."""
        if not isinstance(self.value, str):
            return self.value
        digits, sign = split_sign(self.value.removesuffix(unit.strip()).strip())
        try:
            value = read_number(digits, self.decimal)
        except DataError as error:
            raise StudyError(str(error)) from None
        reach = max(map(abs, ends))
        if value and not sign and self.among_percentages and abs(value) < 1 < reach:
            raise StudyError(
                f"among percentages, {self.text} may mean {written(value)}% or {written(value * 100)}%. "
                "Write all of the column's numbers in one way."
            )
        if value is None or sign != "%":
            return None if sign == "‰" else value
        if reach <= 1:
            return float(written(value / 100))
        if 100 <= reach < UNBOUNDED[1] or re.search(r"%|per ?cent", wording, re.IGNORECASE):
            return value
        raise StudyError(
            f"{self.text} may mean {written(value)} or {written(value / 100)} here. Write the number that a "
            "participant would give, without a per cent sign or a workbook's percentage format."
        )


def split(cell: str | None) -> list[str]:
    """The values of a cell that has ; between them."""
    return [part.strip() for part in split_list(cell or "") if part.strip()]


def folded(text: str) -> str:
    """The text without its differences of letter case, spacing and Unicode form."""
    # Any space is a space: macOS puts a narrow no-break one in a screenshot's name.
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


def numbers(cell: str, count: int, column: str, example: str) -> tuple[float, ...]:
    """Read exactly `count` numbers. In a list, a comma is not a decimal mark."""
    parts = re.split(r"\s*;\s*|,?\s+", cell.strip())
    found = tuple(value for part in parts if (value := plain_number(part)) is not None)
    if not len(found) == len(parts) == count:
        raise StudyError(f"{column}: write it like '{example}', with decimal points, not '{cell[:60]}'.")
    return found


def number(cell: str, column: str) -> float:
    """Read one number, which may have a decimal comma."""
    return numbers(cell.replace(",", "."), 1, column, "12.5")[0]


def points(cell: str, column: str) -> list[XY]:
    """Read points, each of which is an x and a y with a space between them."""
    pairs = (numbers(part, 2, column, "2.5 40, 6 55") for part in re.split("[,;]", cell) if part.strip())
    return [(x, y) for x, y in pairs]


def written(*values: float) -> str:
    """Numbers as a cell holds them."""
    return " ".join(f"{value:.15g}" for value in values)


def spelled(value: object) -> list[str]:
    """An answer's value, or each of its values, as a cell would hold it."""
    values = value if isinstance(value, list) else [] if value is None else [value]
    return [
        str(one).lower() if isinstance(one, bool) else written(one) if isinstance(one, float) else str(one)
        for one in values
    ]
