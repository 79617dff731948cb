"""Reading the table of an `images` block, and refusing a row that could not be shown or scored."""

import difflib
import logging
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.errors import DataError
from analysis.reading.amounts import are_ids
from analysis.reading.columns import Kind, coerce, find_column, has_column
from analysis.reading.spelling import refuse_twins, spelt_twice
from analysis.reading.tables import read_cells
from analysis.reading.written import cells_of, refuse_rounded
from experiments.core.aspects import ALL
from experiments.core.errors import StudyError
from experiments.designs.images.entries import WAIT, Entry, kind_of, may_wait, values_of
from experiments.designs.images.folder import Folder, folded, split
from experiments.designs.images.keys import Cell, read_key
from experiments.designs.images.marking.cells import written
from experiments.designs.images.marking.settings import ChartSettings
from experiments.designs.images.pages import check_row
from experiments.designs.images.params import file_of, read_params, share_out, stimulus_id
from experiments.designs.images.settings import MAX_MS, MAX_OPTIONS, Settings
from experiments.designs.images.timing import Timing
from experiments.responses.arrange.widget import MAX_ITEMS

MAX_ROWS = 5000
MAX_SIDE_BY_SIDE = 6
MAX_FRAMES = 100
MAX_EXTRA = 50

KNOWN: dict[str, Kind] = {
    **dict.fromkeys(("image", "item", "answer", "prompt", "options", "captions"), "text"),
    **dict.fromkeys(("level", "exposure_ms"), "number"),
    **dict.fromkeys(("practice", "attention_check"), "flag"),
}
_MISNAMED = {
    "correct": "answer",
    "correct_answer": "answer",
    "correct_response": "answer",
    "attention": "attention_check",
}


def read_entries(path: Path, folder: Folder, settings: Settings, taken: set[str]) -> list[Entry]:
    """The table's rows. A column of the researcher's whose name is `taken` gains the prefix `table_`."""
    try:
        table = read_cells(path, **settings.reading)
    except DataError as error:
        raise StudyError(str(error)) from None
    try:
        return _entries(table, path.name, folder, settings, taken)
    except (DataError, StudyError) as error:
        raise StudyError(f"{path.name}: {error}") from None


def _entries(
    table: pd.DataFrame, file: str, folder: Folder, settings: Settings, taken: set[str]
) -> list[Entry]:
    if not 1 <= len(table) <= MAX_ROWS:
        raise StudyError(f"it has {len(table):,} rows, and must have from 1 to {MAX_ROWS:,}.")

    def cells(column: str, kind: Kind = "text") -> list:
        values = coerce(table[column], kind, column).astype(object)
        return [None if pd.isna(v) else v.strip() if kind == "text" else v for v in values]

    find_column(table, "image")
    if settings.method != "trials":
        find_column(table, "level")
    named = {name: find_column(table, name) for name in KNOWN if has_column(table, name)}
    plain = ["condition"] if not settings.factors and has_column(table, "condition") else []
    factors = {
        column: cells(column) for column in (find_column(table, f) for f in [*settings.factors, *plain])
    }
    for column, levels in factors.items():
        for remark in spelt_twice(column, Counter(filter(None, levels))):
            logging.getLogger("perceptlab.tables").warning("%s: %s", file, remark)
    between = [find_column(table, name) for name in settings.between]
    if stray := [column for column in between if column not in factors]:
        raise StudyError(f"between names '{stray[0]}', which is not a factor. Add it to factors.")
    used = {*named.values(), *(factors if plain else ())}
    absent = [name for name in (*KNOWN, *([] if factors else ["condition"])) if name not in named]
    others = _other_columns(table, used, absent, taken)
    extra = {name: cells(column) for name, column in others.items()}
    known = {name: cells(column, KNOWN[name]) for name, column in named.items()}
    for column in [*factors, *filter(None, [named.get("item")])]:
        refuse_rounded(table[column])
        refuse_twins(column, Counter(filter(None, cells(column))))
    keys, anchors = _cells(table, named.get("answer")), _cells(table, others.get("anchor"))
    as_typed = cells_of(table, named["answer"]) if "answer" in named else []
    entries, params = [], read_params(table)
    timing = Timing(table, settings, lambda image: folder.paths[file_of(image)])
    for index in range(len(table)):
        row = {name: values[index] for name, values in known.items()}
        try:
            entry = _entry(index, row, {name: values[index] for name, values in factors.items()}, folder)
            if any(shares := share_out(params[index], entry.images)):
                entry = replace(entry, images=list(map(stimulus_id, entry.images, shares)), params=shares)
            entry = replace(
                timing.add(entry),
                group=[factors[column][index] or "" for column in between],
                extra={name: values[index] or "" for name, values in extra.items()},
            )
            check_row(entry, settings)
            _check_shown(entry, settings)
            key, options = keys[index], values_of(entry, settings)
            if as_typed and options and key.text in ("", "NA"):  # a missing value, unless it is an option
                key = key._replace(text=as_typed[index] if as_typed[index] in options else "")
            entry = _anchored(entry, anchors[index], settings)
            entries.append(replace(entry, answer=read_key(key, entry, settings, folder)))
        except StudyError as error:
            raise StudyError(f"row {index + 1} under the header: {error}") from None
    paged = (one for entry in entries if kind_of(entry, settings) == "page" for one in entry.answer)
    if are_ids(paged):
        return [replace(entry, keyed_by_text=True) for entry in entries]
    return entries


def _other_columns(table: pd.DataFrame, used: set[str], absent: list[str], taken: set[str]) -> dict[str, str]:
    """The researcher's own columns, by their names in the data."""
    found: dict[str, str] = {}
    for column in (str(column) for column in table.columns if column not in used):
        name = re.sub(r"\W+", "_", folded(column)).strip("_")[:50] or "column"
        # A misspelt column would be copied along, and the study run without its answers or its checks.
        meant = _MISNAMED.get(name) or next(iter(difflib.get_close_matches(name, absent, 1, 0.8)), None)
        if meant in absent:
            raise StudyError(f"is the column '{column}' meant to be '{meant}'? Rename it, to that or apart.")
        while name in taken or name in found:
            name = f"table_{name}"
        found[name] = column
    if len(found) > MAX_EXTRA:
        raise StudyError(f"it has {len(found)} columns of your own; the limit is {MAX_EXTRA}.")
    return found


def _entry(number: int, row: dict, factors: dict[str, str | None], folder: Folder) -> Entry:
    cell = row["image"] or ""
    images = [folder.find(name) for name in ([cell] if folder.matches(cell) else split(cell))]
    if not cell or not images:
        raise StudyError("it names no image.")
    if row.get("practice") and row.get("attention_check"):
        raise StudyError("it cannot be both practice and an attention check.")
    main = not (row.get("practice") or row.get("attention_check"))
    if main and (empty := [name for name, value in factors.items() if not value]):
        raise StudyError(
            f"{empty[0]} is empty or NA. Only practice and attention checks may leave it so. "
            "If NA is the name of a level, write it in another way, such as N.A."
        )
    return Entry(
        number,
        images,
        "main" if main else "practice" if row.get("practice") else "check",
        condition=" / ".join(value for value in factors.values() if value) or (ALL if main else ""),
        item=row.get("item") or "",
        level=row.get("level"),
        prompt=row.get("prompt") or "",
        options=split(row.get("options")),
        captions=[part.strip() for part in row["captions"].split(";")] if row.get("captions") else [],
        exposure_ms=row.get("exposure_ms"),
    )


def _check_shown(entry: Entry, settings: Settings) -> None:
    kind, values, count = kind_of(entry, settings), values_of(entry, settings), entry.on_screen
    levelled = settings.method != "trials" and entry.role == "main"
    frames = kind == "adjust" and not levelled
    most = MAX_FRAMES if frames else 1 if kind == "pick" else MAX_SIDE_BY_SIDE
    most = MAX_ITEMS if kind == "arrange" else most
    logs = settings.log_levels or settings.method == "magnitude-estimation"
    exposure = settings.exposure_ms if entry.exposure_ms is None else entry.exposure_ms
    for mistaken, mend in (
        (count > most, f"it has {count} images; the limit for this response is {most}."),
        (frames and count < 2, "an adjustment steps through images: list two or more, with ; between them."),
        (
            may_wait(entry, settings) and not (entry.time_limit_ms or settings.time_limit_ms),
            "there is nothing to choose from. Give two options or more. For one button to press or leave "
            "alone, set time_limit_ms under [blocks.settings] or in the row.",
        ),
        (
            may_wait(entry, settings) and (levelled or folded(values[0]) == WAIT),
            f'a single option is for the method "trials", and cannot be called "{WAIT}". Give a second one.',
        ),
        (
            kind in ("choice", "order") and len(values) < 2 and not may_wait(entry, settings),
            "there is nothing to choose from. Give two options or more, or as many images with ; between.",
        ),
        (len(entry.options) > MAX_OPTIONS, f"it has more than {MAX_OPTIONS} options."),
        (kind != "adjust" and len(set(values)) < len(values), "two of its options are the same."),
        (
            entry.captions and len(entry.captions) != (1 if frames else count),
            "give one of captions for each image shown, with ; between them.",
        ),
        (exposure is not None and not 0 < exposure <= MAX_MS, f"exposure_ms must be from 1 to {MAX_MS:,}."),
        (
            exposure and kind in ("adjust", "pick", "arrange"),
            f'"{kind}" needs its image in view: remove exposure_ms.',
        ),
        (levelled and entry.level is None, "it has no level."),
        (levelled and logs and (entry.level or 0) <= 0, "its level must be above 0, to have a logarithm."),
        (
            levelled and entry.options and settings.method in ("adjustment", "magnitude-estimation"),
            f'the method "{settings.method}" has no options. Leave them empty.',
        ),
    ):
        if mistaken:
            raise StudyError(mend)


def _cells(table: pd.DataFrame, column: str | None) -> list[Cell]:
    """A column that may hold text, numbers or both."""
    if column is None:
        return [Cell("", "", None)] * len(table)
    values, texts = table[column], coerce(table[column], "text", column).fillna("")
    numeric, decimal = values.dtype.kind in "iuf", table.attrs.get("decimal")
    percent = any(text.endswith("%") for text in texts)
    return [
        Cell(text.strip(), float(value) if numeric and np.isfinite(value) else str(value), decimal, percent)
        for text, value in zip(texts, values, strict=True)
    ]


def _anchored(entry: Entry, cell: Cell, settings: Settings) -> Entry:
    """The row with its anchor as a plain number, which a serving worker can read without the table."""
    if not cell.text or kind_of(entry, settings) != "draw":
        return entry
    value = cell.number((settings.chart or ChartSettings()).y)
    return entry if value is None else replace(entry, extra=entry.extra | {"anchor": written(value)})
