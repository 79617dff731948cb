"""Converting the text of cells to numbers, booleans and missing values."""

import unicodedata
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from analysis.errors import DataError
from analysis.reading import log
from analysis.reading.amounts import GROUPING, IDENTIFIER, NUMBERED, number_pattern, two_readings
from analysis.reading.spreadsheet import unguard

SPACE = " \t\r\n\0\x1a\xa0\u200b\u202f\u3000\ufeff"
_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!")
MISSING = frozenset(
    (
        "",
        "na",
        "n/a",
        "nan",
        "<na>",
        "null",
        "none",
        ".",
        "..",
        "...",
        "…",
        ":",
        "-",
        "–",
        "—",
        *map(str.lower, _ERRORS),
    )
)
"""What stands for a missing value among numbers or flags, in any letter case."""
_MISSING_TEXT = ("", "NA", "<NA>", "NaN", "NULL", "..", *_ERRORS)
"""The same among words, where "none" or "-" may well be a condition's name."""

_WORDS_FOR_NONE = ("None", "none", "NONE", "Null", "null")  # among the doses 10 and 20, a level of its own


def numbers(cells: pa.Array, mark: str) -> np.ndarray | None:
    """The cells as floats, if every one is a number with the decimal mark `mark`."""
    for some in (cells[:20], cells):  # most columns of words show it at once
        if not pc.all(pc.match_substring_regex(some, number_pattern(mark)), min_count=0).as_py():
            return None
    bare = pc.replace_substring(pc.replace_substring_regex(cells, GROUPING[mark], ""), "−", "-")
    return pc.cast(pc.replace_substring(bare, mark, "."), pa.float64()).to_numpy()


def ambiguous(name: str, cells: pa.Array, point: np.ndarray, comma: np.ndarray) -> DataError:
    at = int(np.argmax(point != comma))
    return DataError(f"column '{name}' holds {two_readings(cells[at].as_py(), point[at], comma[at])}")


def _among(cells: pa.Array, words: Iterable[str]) -> np.ndarray:
    return pc.is_in(cells, pa.array(list(words), pa.string())).to_numpy(zero_copy_only=False)


def _matching(cells: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


class _Column:
    """A column's readings. Each distinct cell is read once, and most columns have few."""

    def __init__(self, cells: pa.Array, exact: bool) -> None:
        coded = cells.dictionary_encode()
        self.codes, self.distinct = coded.indices.to_numpy(), trimmed(coded.dictionary)
        self.exact = exact
        lower = pc.utf8_lower(self.distinct)
        self.missing = _among(lower, [""] if exact else MISSING)
        self.present = lower.filter(~self.missing)
        self.readings: dict[str, np.ndarray] = {}
        """The present cells' values under each decimal mark that fits them all."""
        if len(self.present) and not self.holds(IDENTIFIER) and not (exact and self.holds("[, ]")):
            self.readings = {mark: read for mark in ".," if (read := numbers(self.present, mark)) is not None}

    def holds(self, pattern: str) -> bool:
        return bool(pc.any(pc.match_substring_regex(self.present, pattern)).as_py())

    @property
    def in_doubt(self) -> bool:
        return len(self.readings) == 2 and not np.array_equal(self.readings["."], self.readings[","])

    @property
    def flags(self) -> bool:
        return len(self.present) > 0 and bool(_among(self.present, ["true", "false"]).all())

    def merged(self, mark: str, among: str = "") -> list[str]:
        """Two cells that match the pattern `among` and would become the same value, or else an empty list."""
        if mark not in self.readings and not self.flags:
            return []
        cells = self.distinct.filter(~self.missing)
        values = self.readings[mark] if mark in self.readings else _among(self.present, ["true"])
        # Rounding makes -0.0 of a small error.
        chosen = _matching(cells, among) & ~(np.signbit(values) & (values == 0))
        if len(pd.unique(values[chosen])) == len(pc.unique(cells.filter(chosen))):
            return []
        spellings = pd.Series(cells.filter(chosen).to_pylist(), values[chosen]).drop_duplicates()
        return list(spellings.loc[[spellings.index[spellings.index.duplicated()][0]]][:2])

    def values(self, mark: str) -> pd.Series:
        """Numbers if all are, else flags if all are, else text."""
        spread = np.full(len(self.distinct), np.nan)
        gaps = self.missing.any()
        if mark in self.readings:
            spread[~self.missing] = self.readings[mark]
            whole = not gaps and not self.holds(f"[{mark}ei]") and np.abs(spread).max() < 2**53
            return pd.Series(spread[self.codes], dtype="int64" if whole else float)
        if self.flags:
            spread[~self.missing] = _among(self.present, ["true"])
            return pd.Series(spread[self.codes]).astype("boolean" if gaps else bool)
        return self.text()

    def text(self, labels: Iterable[str] = ()) -> pd.Series:
        """The cells as text. Those among `labels` are kept, though they could stand for a missing value."""
        absent = _among(self.distinct, {""} if self.exact else {*_MISSING_TEXT} - {*labels})
        if absent.all():
            return pd.Series(np.full(len(self.codes), np.nan))
        words = self.distinct
        if not pc.all(pc.string_is_ascii(words)).as_py():
            # macOS may store an accent apart from its letter, which looks the same and compares unequal.
            words = pa.array([unicodedata.normalize("NFC", word) for word in words.to_pylist()])
        return pc.if_else(absent, None, words).take(self.codes).to_pandas()


def trimmed(cells: pa.Array) -> pa.Array:
    """Cells without the spaces around them, or the apostrophe that guards them from a spreadsheet."""
    if pc.any(pc.starts_with(cells, "'")).as_py():
        cells = pa.array([unguard(cell) for cell in cells.to_pylist()], pa.string())
    return pc.utf8_trim(cells, SPACE)


def typed(
    table: Mapping[str, pa.Array], decimal: str | None, separator: str, *, labels: bool
) -> pd.DataFrame:
    """Give each column its type. A column whose decimal mark is clear settles it for the others.

    With `labels`, any column stays text if its values would lose a level. Otherwise it does so only if it
    is numbered like 1.1 and 1.10.
    """
    given = decimal
    exact = separator == "," and decimal != "," and _is_export(table)
    columns = {name: _Column(cells, exact) for name, cells in table.items()}
    shown = {mark for column in columns.values() if len(column.readings) == 1 for mark in column.readings}
    if decimal is None and separator == "," and "." in shown:
        decimal = "."  # so "13,20" beside 0.25 is a list
    codes = _with_na_as_code(columns) if labels else []
    values = {}
    for name, column in columns.items():
        mark = decimal or next(iter(column.readings), ".")
        if decimal is None and column.in_doubt:
            # A workbook's own numbers have points, whatever its text has.
            if shown == {"."} or (shown == {","} and (separator or column.holds(","))):
                (mark,) = shown
            elif shown or separator == ";" or column.holds(","):
                raise ambiguous(name, column.present, *column.readings.values())
        if name in codes:
            values[name] = column.text(["NA"])
        elif labels and (column.merged(mark) or _among(column.distinct, _WORDS_FOR_NONE).any()):
            values[name] = column.text()
        elif not labels and (two := column.merged(mark, NUMBERED)):
            log.warning(f"Column '{name}' stays text, because {two[0]} and {two[1]} would be one number.")
            values[name] = column.text()
        else:
            values[name] = column.values(mark)
    frame = pd.DataFrame(values)
    # For cells such as 1.234 €, which become numbers only when asked.
    if given or (labels and separator and len(shown) == 1):
        frame.attrs["decimal"] = given or shown.pop()
    return frame


def _with_na_as_code(columns: Mapping[str, _Column]) -> list[str]:
    """The columns in which NA is a code like EU. There are none if NA also marks missing values elsewhere."""
    holding = {name: column for name, column in columns.items() if _among(column.distinct, ["NA"]).any()}
    coded = [name for name, one in holding.items() if _matching(one.distinct, "^[A-Z]{2}$").sum() > 1]
    return coded if len(coded) == len(holding) else []


def _is_export(table: Mapping[str, pa.Array]) -> bool:
    """Whether this is our own trials table, where only an empty cell is missing and "NA" is an answer.

    Once R has saved it again, its empty numbers are NA too.
    """
    if not {"participant", "trial", "experiment", "rt_ms", "simulated"} <= table.keys():
        return False
    ours = table.keys() & {"rt_ms", "shown_width", "shown_degrees", "exposure_ms"}
    return not any(pc.any(pc.match_substring_regex(table[name], "NA|,")).as_py() for name in ours)
