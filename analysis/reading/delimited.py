"""Reading the rows of a CSV or TSV file, or of one from R's `write.table`.

Unlike CSV, R's files may have spaces between cells, row names with no header cell, a backslash before a
quote, and times with an unquoted space.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from analysis.errors import DataError
from analysis.reading import Line
from analysis.reading.amounts import is_number

_SEPARATORS = "\t;|,"  # commas last: they are also decimal marks and punctuation, so they lose a tie
_FILE = re.compile(r"\.(a?png|jpe?g|gif|webp|bmp|tiff?|svg|pdf|json|html?)\s*$", re.IGNORECASE)

_QUOTED = r'"[^"]*"'
_DAY, _CLOCK = re.compile(r"\d{4}-\d\d-\d\d"), re.compile(r"\d\d:\d\d(:\d\d(\.\d+)?)?")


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
    quoted = _quoted_separator(head)
    separator = declared[1] if declared else quoted or _separator(head)
    lines = chain(head, lines)
    if quoted and b"\\" in raw and _escapes_quotes(opened(), separator):
        lines = (line.replace('\\"', '""') for line in lines)
    rows = _rows(lines, separator)
    if separator == " ":
        rows = _with_times_whole(rows, head)
    if not quoted:
        return separator, rows, False
    first = list(islice(rows, 200))
    if _has_row_names(head, first, separator):
        first[0][1].insert(0, "")
    return separator, chain(first, rows), first[0][1][0] == "" and all(first[0][1][1:])


def _separator(head: list[str]) -> str:
    """The one that splits most rows into the same number of cells."""
    if _splits_at_spaces(head):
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


def _quoted_separator(head: list[str]) -> str | None:
    """The separator, if the first line is nothing but quoted names."""
    if not head or not re.fullmatch(rf"{_QUOTED}([ \t;|,]{_QUOTED})*\s*", head[0]):
        return None
    # Under a lone name, the first row name is followed by it. A quoted title has a header below, not that.
    found = re.match(rf'{_QUOTED}([ \t;|,])"', head[0]) or (
        len(head) > 1 and re.match(r'"\d+"([ \t;|,])|"[^"]*"( )[^"\s]', head[1])
    )
    return found[found.lastindex or 1] if found else None


def _splits_at_spaces(head: list[str]) -> bool:
    """Whether unquoted lines are a table with spaces between its cells, and not one column of phrases."""
    lines = [line for line in head if line.strip()]
    if len(lines) < 2 or re.search("[\t;|,]", lines[0]):
        return False
    try:
        header, *rows = (
            _joined(cells)
            for cells in csv.reader(map(str.strip, lines), delimiter=" ", skipinitialspace=True)
        )
    except csv.Error:
        return False
    widths = {len(row) for row in rows}
    if len(widths) != 1 or not 0 <= (width := widths.pop()) - len(header) <= 1 or width < 2:
        return False
    columns = list(zip(*rows, strict=True))
    numeric = [all(cell == "NA" or is_number(cell) for cell in column) for column in columns]
    if len(header) == 1:  # 1 234 is one number
        return all(numeric) and not all(re.match(r"\d{3}(?!\d)", cell) for cell in columns[1])
    # 12 ms is one cell.
    return any(numeric) and (width > 2 or numeric[1] or len(set(columns[1])) > 1)


def _escapes_quotes(lines: Iterable[str], separator: str) -> bool:
    """Whether a backslash before a quote escapes it in this file, and is not just the end of a path."""
    try:
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
        next(rows)
        return len({len(_joined(row)) for row in rows if row}) > 1
    except csv.Error:
        return True


def _with_times_whole(rows: Iterator[Line], head: list[str]) -> Iterator[Line]:
    """Rows split at spaces, with each date joined again to its time unless the header parts them."""
    width = 0
    named = len(head) > 1 and bool(re.match(r'"\d+" ', head[1])) and not head[0].startswith('""')
    for number, cells in rows:
        yield number, _joined(cells) if width and len(cells) > width + named else cells
        width = width or len(cells)


def _has_row_names(head: list[str], rows: list[Line], separator: str) -> bool:
    """Whether a quoted header is followed by rows that each begin with one more quoted cell, a name."""
    header, *body = (cells for _, cells in rows if cells)
    lines = [head[number - 1].rstrip("\n") for number, cells in rows[1:] if cells and number <= len(head)]
    return (
        {len(cells) for cells in body} == {len(header) + 1}
        and len({cells[0] for cells in body}) == len(body)
        and all(line.startswith('"') for line in lines)
        and not all(line.endswith(separator) for line in lines)
    )


def _joined(cells: list[str]) -> list[str]:
    joined: list[str] = []
    for cell in cells:
        if joined and _CLOCK.fullmatch(cell) and _DAY.fullmatch(joined[-1]):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined
