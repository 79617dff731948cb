"""The right answer in a row of an `images` table, checked, and spelled as the response will be."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from analysis.errors import DataError
from analysis.reading.amounts import read_number, split_sign
from experiments.core.errors import StudyError
from experiments.designs.images.entries import WAIT, Entry, among_images, kind_of, may_wait, values_of
from experiments.designs.images.folder import Folder, folded, split
from experiments.designs.images.marking.cells import written
from experiments.designs.images.marking.settings import SliderSettings
from experiments.designs.images.marking.tasks import marking
from experiments.designs.images.params import file_of
from experiments.designs.images.settings import Settings

UNBOUNDED = (-1e15, 1e15)


class Cell(NamedTuple):
    """A cell that may be wanted as text or as a number."""

    text: str
    """As the file shows it."""
    value: float | str
    """The number, if its whole column is numbers. Otherwise text, with every digit that a workbook holds."""
    decimal: str | None
    among_percentages: bool = False

    def number(self, ends: Sequence[float] = UNBOUNDED, unit: str = "", wording: str = "") -> float | None:
        """Its value on a scale with these `ends`. They, or the question's `wording`, say what 40% is."""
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


def read_key(cell: Cell, entry: Entry, settings: Settings, folder: Folder) -> list[str]:
    kind, values, text = kind_of(entry, settings), list(values_of(entry, settings)), cell.text
    if not text and entry.role == "check":
        raise StudyError("an attention check needs an answer.")
    if task := marking(entry, settings):
        if text and kind == "slider":
            slider = settings.slider or SliderSettings()
            value = cell.number(
                (slider.min, slider.max), slider.unit, " ".join((entry.prompt, *slider.labels))
            )
            text = text if value is None else written(value)
        return task.check(text)
    if not text:
        return []
    if entry.role == "main" and settings.method in ("limits", "adjustment", "magnitude-estimation"):
        raise StudyError(f'the method "{settings.method}" has no right answers. Leave answer empty.')
    if may_wait(entry, settings):
        if folded(text) not in (WAIT, folded(values[0])):
            raise StudyError(f"the answer '{text}' is neither {values[0]} nor {WAIT}, which is not to press.")
        return [WAIT] if folded(text) == WAIT else values
    if kind == "page" and settings.tolerance is not None:
        if (value := cell.number(wording=entry.prompt)) is None:
            raise StudyError(f"the answer '{text}' is not a number, as tolerance needs. Remove tolerance.")
        return [written(value)]
    if kind in ("text", "page"):
        return split(text)
    if kind == "number":
        return [written(_estimate(cell, entry, settings))]
    parts = [text] if text in values else split(text)
    pictured = among_images(entry, settings)
    answer = [_image(part, values, folder, settings) if pictured else _option(part, values) for part in parts]
    if kind == "order" and sorted(answer) != sorted(values):
        raise StudyError("the answer must list every option once, from the top, with ; between them.")
    return list(dict.fromkeys(answer))


def _estimate(cell: Cell, entry: Entry, settings: Settings) -> float:
    low, high, unit, wording = 0.0, UNBOUNDED[1], "", entry.prompt
    for question in settings.questions[:1]:
        (low, high), unit, wording = question.bounds, question.unit, f"{wording} {question.text}"
    value = cell.number((low, high), unit, wording)
    if value is None or not low <= value <= high:
        raise StudyError(f"the answer '{cell.text}' is not a number that the question allows.")
    return value


def _amount(text: str) -> tuple[float, str] | None:
    digits, sign = split_sign(text)
    return None if (value := read_number(digits, ".")) is None else (value, sign)


def _option(part: str, options: list[str]) -> str:
    """A spreadsheet turns the answer 0.50 into 0.5, and leaves the list of options as it was typed."""
    found = [part] if part in options else [one for one in options if folded(one) == folded(part)]
    if not found and (amount := _amount(part)):
        found = [one for one in options if _amount(one) == amount]
    return _only(found, part, options)


def _image(part: str, images: list[str], folder: Folder, settings: Settings) -> str:
    named = [image for image in images if file_of(image) in folder.matches(part)]
    placed = [image for place, image in enumerate(images, 1) if re.fullmatch(rf"0*{place}(\.0*)?", part)]
    if named and placed and placed[0] not in named:
        raise StudyError(
            f"the answer '{part}' may be the file {file_of(named[0])}, or the image in that position, "
            f"which is {file_of(placed[0])}. Write the file's name with its extension."
        )
    return _only(placed or named, part, images)


def _only(found: list[str], part: str, values: list[str]) -> str:
    if len(found) != 1:
        raise StudyError(f"the answer '{part}' is not one of: {', '.join(values[:20])}.")
    return found[0]
