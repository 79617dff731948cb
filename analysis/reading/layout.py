"""Finding a table's header and data among a file's rows, and leaving out titles, units, notes and totals."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import pyarrow as pa
import pyarrow.compute as pc

from analysis.errors import DataError
from analysis.reading import MAX_CELLS, MAX_COLUMNS, Line, log
from analysis.reading.amounts import is_number
from analysis.reading.cells import MISSING, SPACE, numbers
from analysis.reading.dates import first_day
from analysis.reading.spreadsheet import unguard
from analysis.reading.workbook import Formatted

_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt|somme|totale?|totaal):?", re.IGNORECASE)


Columns = dict[str, pa.Array]

_VALUE = re.compile(r"[-+−]?[.,]?\d[\d.,:/;\s+TZeE-]*|\d\d?[ -]\w{3,9}[ -]\d{2,4}")
"""A number, a date or a time: what no column is called."""
_QUALTRICS = {"startdate", "enddate", "recordeddate", "responseid", "duration(inseconds)", "userlanguage"}
_SURVEYMONKEY = {"Response", "Open-Ended Response"}
_SIMPLE = (
    r"[kMGcmµμun]?(?:m|g|s|l|L|Hz|V|A|W|Wh|J|N|Pa|mol|B)[23²³]?|°[CF]?|[%‰$£€¥]|USD|EUR|GBP|px|pt|dB|ppm|deg|rad|"
    r"cd|lbs?|ft|mph|h|hrs?|mins?|m?secs?|yrs?|(?:millisecond|second|minute|hour|day|week|month|year|pixel|"
    r"degree|point|dollar|count|unit)s?|percent"
)
_UNIT = re.compile(rf"\(.*\)|\[.*\]|(?:{_SIMPLE})(?:(?:/| per )\w+)?")


def find_table(
    rows: Iterator[Line], name: str, separator: str, *, headed: bool = False
) -> tuple[Columns, Columns]:
    """The table's cells by column name, in full and as shown. Only a workbook's formats make these differ.

    `headed` says that the first row is known to be the header.
    """
    ragged = not separator  # a workbook leaves out a row's last empty cells
    head = list(islice(rows, 200))
    filled = [(number, cells) for number, row in head if any(cells := [c.strip(SPACE) for c in row])]
    if not filled:
        raise DataError("it is empty." if len(head) < 200 else "its first 200 rows are empty.")
    at = 0 if headed else _find_header(filled, separator)
    number, header = filled[at]
    if not headed and all(_VALUE.fullmatch(cell) for cell in header if cell):
        raise DataError(f"line {number} holds values, not names. Add a first row that names the columns.")
    if at:
        log.warning(f"{name}: the header is on line {number}; the lines above it were left out.")
    if not ragged and _lacks_corner(header, [cells for _, cells in filled[at + 1 :]], separator):
        log.warning(f"{name}: each row has one cell more than the header; the first is taken as its name.")
        header = ["", *header]
    elif ragged:
        header += [""] * (max(len(cells) for _, cells in filled) - len(header))
    if len(header) > MAX_COLUMNS:
        raise DataError(f"it has {len(header):,} columns; the limit is {MAX_COLUMNS:,}.")
    count, what = _described_by(header, [cells for _, cells in filled[at + 1 :]])
    if count:
        number = filled[at + count][0]
        said = "the row under the header holds" if count == 1 else "the two rows under the header hold"
        log.warning(f"{name}: {said} {what}, and {'was' if count == 1 else 'were'} left out.")
    below = chain((row for row in head if row[0] > number), rows)
    if count:  # files that were joined end to end have them again
        again = [row for line, row in head if filled[at][0] < line <= number and any(row)]
        below = chain(row for row in below if row[1] not in again)
    body = _body(below, header, name, ragged)
    width = len(header)
    if ragged:
        body = (row + [cell.shown if isinstance(cell, Formatted) else cell for cell in row] for row in body)
    columns = _columns(body, width, 2 if ragged else 1)
    places = _named(header, columns[:width])
    length = _length_without_total([columns[at] for at in places.values()], name)
    full, shown = columns[:width], columns[-width:]
    return (
        {key: full[at][:length] for key, at in places.items()},
        {key: shown[at][:length] for key, at in places.items()},
    )


def _count(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _are_names(cells: list[str]) -> bool:
    return not any(cell and (_VALUE.fullmatch(cell) or cell.lower() in MISSING) for cell in cells)


def _find_header(rows: list[Line], separator: str) -> int:
    """The position of the first row that has a name over each column in use."""
    cells = [row for _, row in rows]
    if len(cells) > 2 and _is_import_ids(cells[2]) and _count(cells[0]) >= _count(cells[2]):
        return 0
    start = next((at for at, row in enumerate(cells) if not row[0].startswith("# ")), 0)
    # Details such as "Source, EIA" can be as wide as the table. A gap and then names over values end them.
    for at in range(start + 1, min(len(rows) - 1, 30)):
        gap = rows[at][0] > rows[at - 1][0] + 1 + "".join(cells[at - 1]).count("\n")
        widest = _count(cells[at]) >= max(map(_count, cells))
        if gap and widest and _are_names(cells[at]) and cells[at] not in cells[:at]:
            below = zip(*(row[: len(cells[at])] for row in cells[at + 1 : at + 6]), strict=False)
            if any(all(map(_VALUE.fullmatch, column)) for column in below):
                return at
    late = cells[len(cells) // 2 :]
    counts = Counter(index for row in late for index, cell in enumerate(row) if cell)
    used = {index for index, count in counts.items() if count > len(late) / 2}
    for at in range(start, len(cells)):
        row = cells[at]
        if _count(row) < min(len(used), 2) and row[0] and not (separator == " " and at == start):
            continue
        if all(index < len(row) and row[index] for index in used - {0}):
            # A header with a name missing must not lose its place to the first row of data.
            earlier = [i for i in range(start, at) if _are_names(cells[i]) and _count(cells[i]) > 1]
            if earlier and not _are_names(row):
                return max(reversed(earlier), key=lambda i: _count(cells[i]))
            return at
        if _lacks_corner(row, cells[at + 1 :], separator) and re.fullmatch(r"\d+", cells[at + 1][0]):
            return at
    return start


def _lacks_corner(header: list[str], rows: list[list[str]], separator: str) -> bool:
    """Whether the rows start with names that have no cell in the header, as R's write.table has it."""
    if not rows or any(len(row) != len(header) + 1 for row in rows) or not any(row[-1] for row in rows):
        return False
    names = [row[0] for row in rows]
    counted = names == [str(n + 1) for n in range(len(names))]
    # Between commas, a cell too many beside numbers is more likely a decimal comma than a filtered table.
    fitting = _are_names(names) or (separator != "," and all(name.isdigit() for name in names))
    return counted or (len(set(names)) == len(names) and all(names) and fitting)


def _body(rows: Iterator[Line], header: list[str], name: str, ragged: bool) -> Iterator[list[str]]:
    """The rows of data, each as wide as the header."""
    width, named = len(header), _count(header)
    reach = max(index for index, cell in enumerate(header) if cell) + 1
    short: list[int] = []
    notes: list[Line] = []
    gap = False
    for number, cells in rows:
        if not (cells and cells[0].strip(SPACE)) and not "".join(cells).strip(SPACE):
            gap = True
            continue
        if cells == header and named > 1:  # files joined end to end
            continue
        if (gap or notes) and named > 1 and not any(cells[1:]):
            notes.append((number, cells[:1] + [""] * (width - 1)))
            continue
        if notes:  # more data follows, so they were rows after all
            yield from (row for _, row in notes)
            notes = []
        gap = False
        if len(cells) != width:
            if "".join(cells[width:]).strip(SPACE):
                advice = (
                    "Name every column" if ragged else "Put quotes around a cell that holds the separator"
                )
                raise DataError(f"line {number} has {len(cells)} cells, and the header {width}. {advice}.")
            if len(cells) < reach and not ragged:
                short.append(number)
            cells = (cells + [""] * width)[:width]
        yield cells
    if notes:
        log.warning(f"{name}: the text below the table, from line {notes[0][0]}, was left out.")
    if short:
        log.warning(
            f"{name}: {len(short):,} of the rows, first on line {short[0]}, have fewer cells than the "
            "header. Their last columns count as missing."
        )


def _columns(rows: Iterator[list[str]], width: int, copies: int) -> list[pa.Array]:
    """Rows turned into columns, a few at a time: Arrow holds a cell in a tenth of Python's memory."""
    chunks, total, width = [], 0, width * copies
    while cells := list(chain.from_iterable(islice(rows, 500))):
        total += len(cells)
        if total > MAX_CELLS * copies:
            raise DataError(f"it has more than the limit of {MAX_CELLS:,} cells.")
        chunks.append(pa.array(cells, pa.string()))
    flat = pa.chunked_array(chunks, pa.string()).combine_chunks()
    rows_of_cells = pa.FixedSizeListArray.from_arrays(flat, width)
    return [pc.list_element(rows_of_cells, index) for index in range(width)]


def _named(header: list[str], columns: list[pa.Array]) -> dict[str, int]:
    """Each column's place, by its name."""
    table: dict[str, int] = {}
    for index, (written, column) in enumerate(zip(header, columns, strict=True)):
        name = " ".join(unicodedata.normalize("NFC", unguard(written)).split())
        if not name:
            distinct = pc.unique(pc.utf8_trim(column, SPACE))
            if distinct.to_pylist() in ([], [""]):
                continue
            if index == 0 and len(distinct) == len(column) and pc.all(pc.utf8_is_digit(distinct)).as_py():
                continue  # the row numbers that R and pandas write
            name = f"column_{index + 1}" if index else "row_name"
        if name in table:
            raise DataError(f"two columns are called '{name}'. Rename one.")
        table[name] = index
    return table


def _length_without_total(columns: list[pa.Array], name: str) -> int | None:
    """The number of rows above the last, if that is labelled as a total, and is one."""
    if not any(len(cells) > 2 and _TOTAL.fullmatch(cells[-1].as_py().strip()) for cells in columns):
        return None
    for column in columns:
        bare = pc.utf8_rtrim(column, "%")
        for mark in ".,":
            values = numbers(pc.if_else(pc.equal(bare, ""), "0", bare), mark)
            if values is not None and values[-1] and abs(values[:-1].sum() / values[-1] - 1) < 1e-3:
                log.warning(f"{name}: the last row holds totals, and was left out.")
                return len(column) - 1
    return None


def _is_import_ids(cells: Sequence[str]) -> bool:
    """The third row of a Qualtrics export. A column that the researcher added has nothing in it."""
    marked = [bool(re.match(r"""\{\s*["']ImportId["']""", cell)) for cell in cells if cell]
    return 2 * sum(marked) > len(marked)


def _described_by(header: Sequence[str], rows: Sequence[Sequence[str]]) -> tuple[int, str]:
    """How many of the first `rows` only describe the columns, as units do, and what they are."""
    for count, row in enumerate(rows[:2], 1):
        if _is_import_ids(row):
            return count, "Qualtrics' question texts and ids" if count == 2 else "Qualtrics' ids"
    if not rows or any(map(_is_value, rows[0])):
        return 0, ""
    first = dict(enumerate(rows[0][: len(header)]))
    same = {_bare(cell) for at, cell in first.items() if _bare(cell) == _bare(header[at])}
    if same & _QUALTRICS or (not first.get(0) and _SURVEYMONKEY & {*first.values()} and "ID" in header[0]):
        return 1, "a survey's question texts"
    said = {at: cell for at, cell in first.items() if cell.lower() not in MISSING}
    if not said and len(header) > 1 and set(first.values()) - {""} == {"-"}:
        return 1, "only dashes"
    below = {
        at: [row[at] for row in rows[1:] if at < len(row) and row[at].lower() not in MISSING] for at in said
    }
    # Only words over a column of values can show that the row is none of the data.
    measured = {at for at, cells in below.items() if cells and all(map(_is_value, cells))}
    if not measured or len(header) < 2 or any(said[at] in below[at] for at in said):
        return 0, ""
    units = {at for at, cell in said.items() if _UNIT.fullmatch(cell)}
    if measured <= units or (len(said) > 1 and said.keys() <= measured | units):
        return 1, f"units ({', '.join(list(said.values())[:5])[:60]})"
    questions = [at for at, name in enumerate(header) if re.fullmatch(r"Q(ID)?\d+([._]\w+)*", name)]
    if questions and all(" " in said.get(at, "") for at in questions):
        return 1, "a survey's question texts"
    return 0, ""


def _bare(cell: str) -> str:
    return cell.replace(" ", "").lower()


def _is_value(cell: str) -> bool:
    stamp = re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b", cell)
    return bool(stamp or _VALUE.fullmatch(cell) or is_number(cell) or first_day(cell))
