"""Reading a trial table, and refusing a row that could not be shown or scored."""

import difflib
import logging
import re
from collections import Counter
from collections.abc import Collection
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.errors import DataError
from analysis.reading.columns import Kind, cells_of, coerce, find_column, has_column, refuse_rounded
from analysis.reading.spelling import nearest, refuse_twins, spelt_twice
from analysis.reading.tables import read_cells
from experiments.core.aspects import ALL
from experiments.core.columns import is_reserved
from experiments.core.errors import StudyError
from experiments.core.trial import FRAME_MS, TIME_LIMIT_MS
from experiments.media.animation import Pacing
from experiments.media.page import is_page
from experiments.media.params import file_of, read_params, share_out, stimulus_id
from experiments.responses.cells import TableCell, folded, split
from experiments.responses.entry import Entry
from experiments.responses.task import MAX_OPTIONS, Task
from experiments.responses.tasks import TASKS, task_of
from experiments.trials.columns import taken_names
from experiments.trials.methods.by_level import METHODS
from experiments.trials.settings import MAX_MS, TableSettings, TrialWording
from experiments.trials.table.stimuli import Folder
from stimuli.errors import StimulusError

MAX_ROWS = 5000
MAX_EXTRA = 50

KNOWN: dict[str, Kind] = {
    **dict.fromkeys(("image", "item", "answer", "prompt", "options", "captions"), "text"),
    **dict.fromkeys(("level", "exposure_ms"), "number"),
    **dict.fromkeys(("practice", "attention_check"), "flag"),
}
TIMES = {"frame_ms": FRAME_MS, "time_limit_ms": TIME_LIMIT_MS}
"""The columns of milliseconds, with their bounds. They are also copied to the data."""
_RENAME = "If the column means something else, rename it."
_MISNAMED = {
    "correct": "answer",
    "correct_answer": "answer",
    "correct_response": "answer",
    "attention": "attention_check",
}

_log = logging.getLogger("perceptlab.tables")


def read_entries(path: Path, folder: Folder, settings: TableSettings, wording: TrialWording) -> list[Entry]:
    """Return the table's rows, each checked and with its right answer."""
    taken = taken_names(settings)
    try:
        table = read_cells(path, **settings.reading)
    except DataError as error:
        raise StudyError(str(error)) from None
    try:
        return _Reader(table, path.name, folder, settings, wording, taken).entries()
    except (DataError, StudyError) as error:
        raise StudyError(f"{path.name}: {error}") from None


class _Reader:
    """Reads the table's columns, and from those each row."""

    def __init__(
        self,
        table: pd.DataFrame,
        file: str,
        folder: Folder,
        settings: TableSettings,
        wording: TrialWording,
        taken: Collection[str],
    ) -> None:
        if not 1 <= len(table) <= MAX_ROWS:
            raise StudyError(f"it has {len(table):,} rows, and must have from 1 to {MAX_ROWS:,}.")
        self.table, self.folder, self.settings, self.wording = table, folder, settings, wording
        find_column(table, "image")
        if settings.method != "trials":
            find_column(table, "level")
        named = {name: find_column(table, name) for name in KNOWN if has_column(table, name)}
        plain = ["condition"] if not settings.factors and has_column(table, "condition") else []
        factors = [find_column(table, name) for name in (*settings.factors, *plain)]
        self.factors = {column: self._values(column) for column in factors}
        for column, levels in self.factors.items():
            for remark in spelt_twice(column, Counter(filter(None, levels))):
                _log.warning("%s: %s", file, remark)
        self.between = [find_column(table, name) for name in settings.between]
        if stray := [column for column in self.between if column not in factors]:
            raise StudyError(f"between names '{stray[0]}', which is not a factor. Add it to factors.")
        absent = [name for name in (*KNOWN, *([] if factors else ["condition"])) if name not in named]
        others = _other_columns(table, {*named.values(), *(factors if plain else ())}, absent, taken)
        self.extra = {name: self._values(column) for name, column in others.items()}
        self.known = {name: self._values(column, KNOWN[name]) for name, column in named.items()}
        for column in [*factors, *filter(None, [named.get("item")])]:
            refuse_rounded(table[column])
            refuse_twins(column, Counter(filter(None, self._values(column))))
        self.columns = others | named
        self.as_typed = cells_of(table, named["answer"]) if "answer" in named else []
        self.params, self.pacing = read_params(table), Pacing()
        self.times = {name: _times(table, name) for name in TIMES}
        self._cells: dict[str, list[TableCell]] = {}

    def _values(self, column: str, kind: Kind = "text") -> list:
        values = coerce(self.table[column], kind, column).astype(object)
        return [None if pd.isna(v) else v.strip() if kind == "text" else v for v in values]

    def entries(self) -> list[Entry]:
        entries = []
        for index in range(len(self.table)):
            try:
                task = task_of(self.settings.answered_by, self._entry(index), self.settings, self.wording)
                _check_shown(task, self.settings)
                METHODS[self.settings.method].check_row(
                    task, self.settings, bool(self._cell(task, "answer").text)
                )
                entries.append(task.read(partial(self._cell, task)))
            except (StudyError, StimulusError) as error:
                raise StudyError(f"row {index + 1} under the header: {error}") from None
        if silent := [entry for entry in entries if not (entry.prompt or self.wording.prompt.strip())]:
            raise StudyError(
                f"row {silent[0].number + 1} under the header has no question. Set prompt under "
                "[blocks.wording], or fill the table's column prompt."
            )
        return TASKS[self.settings.answered_by].settle(entries)

    def _entry(self, index: int) -> Entry:
        """A row without its right answer, which its task reads."""
        row = {name: values[index] for name, values in self.known.items()}
        levels = {name: values[index] for name, values in self.factors.items()}
        cell = row["image"] or ""
        files = [self.folder.find(name) for name in ([cell] if self.folder.matches(cell) else split(cell))]
        if not cell or not files:
            raise StudyError("it names no image.")
        if row.get("practice") and row.get("attention_check"):
            raise StudyError("it cannot be both practice and an attention check.")
        main = not (row.get("practice") or row.get("attention_check"))
        if main and (empty := [name for name, value in levels.items() if not value]):
            raise StudyError(
                f"{empty[0]} is empty or NA. Only practice and attention checks may leave it so. "
                "If NA is the name of a level, write it in another way, such as N.A."
            )
        shares = share_out(self.params[index], files)
        asked_ms = self._time("frame_ms", index) or self.settings.frame_ms
        frame_ms, lengths = self.pacing.of([self.folder.paths[file] for file in files], asked_ms)
        return Entry(
            index,
            list(map(stimulus_id, files, shares)),
            "main" if main else "practice" if row.get("practice") else "check",
            condition=" / ".join(filter(None, levels.values())) or (ALL if main else ""),
            group=[levels[column] or "" for column in self.between],
            item=row.get("item") or "",
            level=row.get("level"),
            prompt=row.get("prompt") or "",
            options=split(row.get("options")),
            captions=[part.strip() for part in row["captions"].split(";")] if row.get("captions") else [],
            exposure_ms=row.get("exposure_ms"),
            extra={name: values[index] or "" for name, values in self.extra.items()},
            params=shares if any(shares) else [],
            time_limit_ms=self._time("time_limit_ms", index),
            frame_ms=frame_ms,
            lengths=lengths,
        )

    def _time(self, name: str, index: int) -> float | None:
        if not self.times[name] or pd.isna(value := self.times[name][index]):
            return None
        low, high = TIMES[name]
        if not low <= value <= high:
            raise StudyError(
                f"{name} is {value:g}. Give milliseconds from {low:,} to {high:,}, or leave the cell empty. "
                + _RENAME
            )
        return value

    def _cell(self, task: Task, name: str) -> TableCell:
        """The cell of a task's row in a column that may hold text, numbers or both."""
        if name not in self.columns:
            return TableCell("", "", None)
        if name not in self._cells:
            self._cells[name] = _cells(self.table, self.columns[name])
        cell, images = self._cells[name][task.entry.number], task.entry.images
        # NA is a missing value, unless it is one of the options.
        if name == "answer" and task.options and cell.text in ("", "NA"):
            typed = self.as_typed[task.entry.number]
            cell = cell._replace(text=typed if typed in task.options else "")
        return cell._replace(
            images_named=lambda written: [
                one for one in images if file_of(one) in self.folder.matches(written)
            ]
        )


def _times(table: pd.DataFrame, name: str) -> list[float]:
    """The milliseconds in one of the columns `TIMES`. There are none if it is absent or holds only words."""
    if not has_column(table, name):
        alike = [column for column in map(str, table.columns) if column.lower().startswith(name[:4])]
        if near := nearest(name, alike):
            _log.warning("The column '%s' is only copied to the data. Did you mean '%s'?", near, name)
        return []
    column = table[find_column(table, name)]
    try:
        return list(coerce(column, "number", name))
    except DataError as error:
        if column.astype(str).str.contains(r"\d").any():
            raise DataError(
                f"{error} Write milliseconds as a plain number, such as 2500. {_RENAME}"
            ) from None
        _log.warning("The column '%s' holds no numbers, so it is only copied to the data.", name)
        return []


def _cells(table: pd.DataFrame, column: str) -> list[TableCell]:
    values, texts = table[column], coerce(table[column], "text", column).fillna("")
    numeric, decimal = values.dtype.kind in "iuf", table.attrs.get("decimal")
    percent = any(text.endswith("%") for text in texts)
    return [
        TableCell(
            text.strip(), float(value) if numeric and np.isfinite(value) else str(value), decimal, percent
        )
        for text, value in zip(texts, values, strict=True)
    ]


def _other_columns(
    table: pd.DataFrame, used: set[str], absent: list[str], taken: Collection[str]
) -> dict[str, str]:
    """The researcher's own columns, by their names in the data. A name that is `taken` gains `table_`."""
    found: dict[str, str] = {}
    for column in (str(column) for column in table.columns if column not in used):
        name = re.sub(r"\W+", "_", folded(column)).strip("_")[:50] or "column"
        # A misspelt column would be copied along, and the study run without its answers or its checks.
        meant = _MISNAMED.get(name) or next(iter(difflib.get_close_matches(name, absent, 1, 0.8)), None)
        if meant in absent:
            raise StudyError(f"is the column '{column}' meant to be '{meant}'? Rename it, to that or apart.")
        while name in taken or name in found or is_reserved(name):
            name = f"table_{name}"
        found[name] = column
    if len(found) > MAX_EXTRA:
        raise StudyError(f"it has {len(found)} columns of your own; the limit is {MAX_EXTRA}.")
    return found


def _check_shown(task: Task, settings: TableSettings) -> None:
    """Refuse a row whose images, captions or exposure do not suit its response."""
    entry, paged = task.entry, any(map(is_page, task.entry.images))
    exposure = settings.exposure_ms if entry.exposure_ms is None else entry.exposure_ms
    if paged and len(entry.images) > 1:
        raise StudyError("a page is shown alone. Put the other images in the page itself.")
    if paged and task.on_page is False:
        raise StudyError(
            f'a page cannot be answered by "{task.name}". Use response = "page", or give options.'
        )
    if task.on_page and not paged:
        raise StudyError(
            f'response = "{task.name}" needs an .html file as its image. Name one, or give it options.'
        )
    if entry.on_screen > task.most_images:
        raise StudyError(
            f"it has {entry.on_screen} images; the limit for this response is {task.most_images}."
        )
    if len(entry.options) > MAX_OPTIONS:
        raise StudyError(f"it has more than {MAX_OPTIONS} options.")
    if entry.captions and len(entry.captions) != task.places:
        raise StudyError("give one of captions for each image shown, with ; between them.")
    if exposure is not None and not 0 < exposure <= MAX_MS:
        raise StudyError(f"exposure_ms must be from 1 to {MAX_MS:,}.")
    if exposure and task.needs_view:
        raise StudyError(f'"{task.name}" needs its image in view: remove exposure_ms.')
