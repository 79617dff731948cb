"""The rows of a CSV or TSV file."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from analysis.errors import DataError
from analysis.reading import Line
from analysis.reading.file_types import write_table

_SEPARATORS = "\t;|,"  # commas last: they are also decimal marks and punctuation, so they lose a tie
_FILE = re.compile(r"\.(a?png|jpe?g|gif|webp|bmp|tiff?|svg|pdf|json|html?)\s*$", re.IGNORECASE)


def delimited_rows(text: str) -> tuple[str, Iterator[Line], bool]:
    """The file's separator, its rows whatever its line ends, and whether the first is surely the header."""
    raw = text.encode()  # a StringIO would take four bytes a character

    def opened() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(raw), "utf-8")

    lines = opened()
    head = [line.lstrip("\ufeff") for line in islice(lines, 200)]
    declared = re.fullmatch(r'"?sep=([^"\n])"?\W*', head[0], re.IGNORECASE) if head else None
    head = ["\n" if re.fullmatch(r"```\w*\s*", line) else line for line in head]
    if declared:
        head[0] = "\n"
    quoted = write_table.quoted_separator(head)
    separator = declared[1] if declared else quoted or _separator(head)
    lines = chain(head, lines)
    if quoted and b"\\" in raw and write_table.escapes_quotes(opened(), separator):
        lines = (line.replace('\\"', '""') for line in lines)
    rows = _rows(lines, separator)
    if separator == " ":
        rows = write_table.with_times_whole(rows, head)
    if not quoted:
        return separator, rows, False
    first = list(islice(rows, 200))
    if write_table.has_row_names(head, first, separator):
        first[0][1].insert(0, "")
    return separator, chain(first, rows), first[0][1][0] == "" and all(first[0][1][1:])


def _separator(head: list[str]) -> str:
    """The one that splits most rows into the same number of cells."""
    if write_table.splits_at_spaces(head):
        return " "
    scores = {}
    for separator in _SEPARATORS:
        try:
            split = csv.reader(head, delimiter=separator, skipinitialspace=True)
            rows = [row for row in split if len(row) > 1]
        except csv.Error:
            continue
        if _is_a_list(head, rows, separator):
            continue
        # A real separator splits the header too; the comma of 1,5 in a lone column does not.
        if any(letter.isalpha() for row in rows for letter in "".join(row)):
            scores[separator] = Counter(map(len, rows)).most_common(1)[0][1]
    if scores:
        return max(scores, key=scores.__getitem__)
    return "\t" if any(re.search("[A-Za-z]", line) for line in head) else ","


def _is_a_list(head: list[str], split: list[list[str]], separator: str) -> bool:
    """Whether the first row that splits is a cell of a lone column, such as a.png;b.png, and no header."""
    first = next((line for line in head if line.strip()), "")
    if separator != ";" or not split or separator in first:
        return False
    # Any other line above a header is a title.
    return first.strip('" \n').lower() == "image" or all(map(_FILE.search, split[0]))


def _rows(lines: Iterable[str], separator: str) -> Iterator[Line]:
    # Strict, or a quote left open would swallow the rows after it without a word.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            cause = f"a cell of over {csv.field_size_limit():,} characters, or a quote that is never closed"
        else:
            cause = (
                'a quote (") that is not closed at the end of its cell. Inside quotes, write a quote twice'
            )
        raise DataError(f"line {number} has {cause}.") from None
