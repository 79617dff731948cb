"""Reading the files of R's `write.table`. Unlike CSV, they may have spaces between cells, row names with no
header cell, a backslash before a quote, and times with an unquoted space.
"""

import csv
import re
from collections.abc import Iterable, Iterator

from analysis.reading import Line
from analysis.reading.amounts import is_number

_QUOTED = r'"[^"]*"'
_DAY, _CLOCK = re.compile(r"\d{4}-\d\d-\d\d"), re.compile(r"\d\d:\d\d(:\d\d(\.\d+)?)?")


def quoted_separator(head: list[str]) -> str | None:
    """The separator, if the first line is nothing but quoted names."""
    if not head or not re.fullmatch(rf"{_QUOTED}([ \t;|,]{_QUOTED})*\s*", head[0]):
        return None
    # Under a lone name, the first row name is followed by it. A quoted title has a header below, not that.
    found = re.match(rf'{_QUOTED}([ \t;|,])"', head[0]) or (
        len(head) > 1 and re.match(r'"\d+"([ \t;|,])|"[^"]*"( )[^"\s]', head[1])
    )
    return found[found.lastindex or 1] if found else None


def splits_at_spaces(head: list[str]) -> bool:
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


def escapes_quotes(lines: Iterable[str], separator: str) -> bool:
    """Whether a backslash before a quote escapes it in this file, and is not just the end of a path."""
    try:
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
        next(rows)
        return len({len(_joined(row)) for row in rows if row}) > 1
    except csv.Error:
        return True


def with_times_whole(rows: Iterator[Line], head: list[str]) -> Iterator[Line]:
    """Rows split at spaces, with each date joined again to its time unless the header parts them."""
    width = 0
    named = len(head) > 1 and bool(re.match(r'"\d+" ', head[1])) and not head[0].startswith('""')
    for number, cells in rows:
        yield number, _joined(cells) if width and len(cells) > width + named else cells
        width = width or len(cells)


def has_row_names(head: list[str], rows: list[Line], separator: str) -> bool:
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
