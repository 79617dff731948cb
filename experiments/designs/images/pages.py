"""The rows of an `images` table that show a researcher's own page, and the answers that such a page gives."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from analysis.reading.amounts import read_number
from analysis.reading.lists import join_list
from experiments.core.columns import LEADING, TRAILING
from experiments.core.errors import StudyError
from experiments.core.interface import Column, Row
from experiments.core.own_page import PAGE_ENDINGS
from experiments.designs.images.entries import Entry, kind_of
from experiments.designs.images.params import Param, file_of
from experiments.designs.images.settings import Settings

if TYPE_CHECKING:
    from PIL.Image import Image


def is_page(image: str) -> bool:
    return file_of(image).lower().endswith(PAGE_ENDINGS)


def params_of(entry: Entry) -> dict[str, Any]:
    return {name: Param(*param).value for share in entry.params[:1] for name, param in share.items()}


def stand_in(size: Sequence[int]) -> "Image":
    """The picture that holds a page's place. Anyone can fetch it, so it says nothing of the page."""
    from PIL import Image, ImageDraw

    from stimuli.canvas import DENSITY

    width, height = (side * DENSITY for side in size)
    image = Image.new("L", (width, height), 243)
    ImageDraw.Draw(image).text(
        (width / 2, height / 2), "Interactive page", 110, anchor="mm", font_size=min(width, 2 * height) // 20
    )
    return image


def check_row(entry: Entry, settings: Settings) -> None:
    kind, paged = kind_of(entry, settings), any(map(is_page, entry.images))
    if paged and len(entry.images) > 1:
        raise StudyError("a page is shown alone. Put the other images in the page itself.")
    if paged and kind in ("pick", "adjust", "point", "draw", "arrange"):
        raise StudyError(f'a page cannot be answered by "{kind}". Use response = "page", or give options.')
    if kind == "page" and not paged:
        raise StudyError('response = "page" needs an .html file as its image. Name one, or give it options.')


def field_columns(settings: Settings, ours: Sequence[str]) -> dict[str, str]:
    """The column of each field. A page's names cannot always be changed, so one in use gains `page_`."""
    taken = {
        *(column.name for column in LEADING + TRAILING),  # more would rename a stored version's fields
        *ours,
        "timed_out",
        "page_failed",
        *(c for q in settings.questions for c in q.columns),
    }
    found = {}
    for field in settings.fields:
        name = field
        while name.lower() in taken:
            name = f"page_{name}"
        taken.add(name.lower())
        found[field] = name
    return found


def page_columns(entries: Sequence[Entry], settings: Settings, ours: Sequence[str]) -> list[Column]:
    named = field_columns(settings, ours).items()
    fields = [Column(name, "string", f"What the page sent as {field}.") for field, name in named]
    failed = Column("page_failed", "boolean", "Whether the trial was skipped because its page failed.")
    return fields + [failed] * any(is_page(entry.images[0]) for entry in entries)


def row_of(entry: Entry, settings: Settings, sent: Mapping[str, Any] | None, ours: Sequence[str]) -> Row:
    """The columns that a page's answer fills. Nothing was `sent` if the time ran out."""
    sent = sent or {}
    row: Row = {name: _cell(sent.get(field)) for field, name in field_columns(settings, ours).items()}
    first = sent.get(settings.fields[0])
    if measures(entry, settings) and (value := number(spelled(first))) is not None:
        row |= {"value": value, "error": value - float(entry.answer[0]) if entry.answer else None}
    if entry.answer:
        right = matches(first, entry.answer, settings.tolerance, entry.keyed_by_text)
        row["attention_passed" if entry.role == "check" else "correct"] = right
    return row


def _cell(value: Any) -> str:
    return join_list(spelled(value)) if isinstance(value, list) else "".join(spelled(value))


def spelled(value: Any) -> list[str]:
    """A field's value as the table would spell it."""
    values = value if isinstance(value, list) else [] if value is None else [value]
    return [
        str(one).lower() if isinstance(one, bool) else f"{one:.15g}" if isinstance(one, float) else str(one)
        for one in values
    ]


def number(values: Sequence[str]) -> float | None:
    """The one finite number that `values` spell, if they do."""
    found = read_number(values[0]) if len(values) == 1 and not re.search("[, ]", values[0].strip()) else None
    return found if found is not None and abs(found) < 1e300 else None


def measures(entry: Entry, settings: Settings) -> bool:
    """Whether a number from the row's page is a quantity. Beside a right answer it may be only a label."""
    return kind_of(entry, settings) == "page" and (settings.tolerance is not None or not entry.answer)


def matches(given: Any, answer: Sequence[str], tolerance: float | None, by_text: bool = False) -> bool:
    """A list must hold just the answers. One value must be any of them.

    Numbers match however they are spelt, unless the answers are ids, to be compared `by_text`.
    """
    values = spelled(given)
    if tolerance is not None:
        value, aim = number(values), number(answer)
        return value is not None and aim is not None and abs(value - aim) <= tolerance + 1e-9

    def compared(texts: Sequence[str]) -> set[float | str]:
        return {one.strip().casefold() if by_text or (n := number([one])) is None else n for one in texts}

    if isinstance(given, list):
        return compared(values) == compared(answer)
    return bool(compared(values) & compared([*answer, ";".join(answer)]))


def giveaways(entries: Sequence[Entry]) -> Iterator[str]:
    """A warning for each parameter that is the right answer in every row."""
    keyed = [(params_of(e), e.answer) for e in entries if e.answer and is_page(e.images[0])]
    for name in keyed[0][0] if len({tuple(answer) for _, answer in keyed}) > 1 else ():
        if all(matches(params.get(name), answer, None) for params, answer in keyed):
            yield (
                f"param_{name} is the right answer in every row, and a page's parameters reach the browser. "
                "Remove the column unless the page needs it to draw."
            )
