"""A row of an `images` table, and the question that it asks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from experiments.core.plain import plain
from experiments.designs.images.params import file_of
from experiments.designs.images.settings import Settings

WAIT = "wait"
"""The right answer to a row with one option, where that is not to press it."""


@dataclass(frozen=True)
class Entry:
    """A checked row. It is stored with its first image, so a serving worker never reads the table."""

    number: int
    images: list[str]
    role: Literal["main", "practice", "check"] = "main"
    condition: str = ""
    group: list[str] = field(default_factory=list)
    """Its values of the factors that vary between participants. An empty one suits every group."""
    item: str = ""
    answer: list[str] = field(default_factory=list)
    level: float | None = None
    prompt: str = ""
    options: list[str] = field(default_factory=list)
    captions: list[str] = field(default_factory=list)
    exposure_ms: float | None = None
    extra: dict[str, str] = field(default_factory=dict)
    params: list[dict[str, Any]] = field(default_factory=list)
    """For each image, its `Param`s by name, which are stored as pairs. Empty if no image takes any."""
    time_limit_ms: float | None = None
    frame_ms: list[float] = field(default_factory=list)
    """If it is animated, the one time of all its frames, or each frame's."""
    lengths: list[int] = field(default_factory=list)
    """If any of its files is an animation, how many frames each has."""
    keyed_by_text: bool = False
    """Whether the table's right answers are ids, such as 1.1 and 1.10, which a page must give as written."""
    dealt: int = 0
    """Its place, from 1, in the order in which an earlier version dealt it into samples. 0 if none did."""

    def stored(self) -> dict[str, Any]:
        """A row decides its picture's name, so fields added since the first release are left out if empty."""
        fields = list(plain(self).items())
        first = [name for name, _ in fields].index("extra") + 1
        return dict(fields[:first] + [field for field in fields[first:] if field[1]])

    @property
    def on_screen(self) -> int:
        """How many images stand side by side. Still images with `frame_ms` take turns in one place."""
        return 1 if self.frame_ms and not self.lengths else len(self.images)

    def frames(self, images: Sequence[str]) -> list[list[str]]:
        """The stimuli of each frame of its animation, with its `images` in this order."""
        if not self.lengths:
            return [[image] for image in images] if self.frame_ms else []
        length = dict(zip(self.images, self.lengths, strict=True))
        return [[frame_id(one, n % length[one]) for one in images] for n in range(max(self.lengths))]


def frame_id(image: str, frame: int) -> str:
    """No file can have such a name, since `image` is not a folder."""
    return f"{image}/{frame}" if frame else image


def kind_of(entry: Entry, settings: Settings) -> str:
    """How a row is answered: by a widget, or by the type of a form's first question."""
    by_method = {"adjustment": "adjust", "magnitude-estimation": "number"}
    kind = by_method.get(settings.method, settings.response)
    if kind == "form":
        asked = settings.questions[0].type
        kind = {"slider": "number", "dropdown": "single", "matrix": "scale"}.get(asked, asked)
    # So that any study can hold an attention check, or a plain question.
    return "choice" if entry.options and kind not in ("order", "single", "multiple") else kind


def among_images(entry: Entry, settings: Settings) -> bool:
    """Whether the answer is one of the row's images, or an order of them."""
    kind = kind_of(entry, settings)
    return kind == "adjust" or (kind in ("choice", "order") and not (entry.options or settings.options))


def values_of(entry: Entry, settings: Settings) -> Sequence[str]:
    """What an answer is made of. Typed numbers and text have no such list."""
    kind = kind_of(entry, settings)
    if among_images(entry, settings):
        return entry.images
    if kind == "pick":
        return [str(panel + 1) for panel in range(len(settings.boxes))]
    if kind == "scale":
        low, high = settings.questions[0].bounds
        return [str(point) for point in range(int(low), int(high) + 1)]
    if kind in ("single", "multiple"):
        return entry.options or settings.questions[0].stored
    return entry.options or settings.options if kind in ("choice", "order") else ()


def may_wait(entry: Entry, settings: Settings) -> bool:
    """Whether the row has one button, to press or to leave alone until the time is up."""
    return kind_of(entry, settings) == "choice" and len(entry.options or settings.options) == 1


def takes_several(entry: Entry, settings: Settings) -> bool:
    """Whether one answer may hold several values."""
    kind = kind_of(entry, settings)
    return kind in ("order", "multiple") or (kind == "pick" and settings.multiple)


def described(entry: Entry, settings: Settings, prompt: str) -> dict[str, Any]:
    """The row as a researcher proofreads it. `prompt` is the block's."""

    def placed(value: str) -> str:
        return f"image {entry.images.index(value) + 1}" if among_images(entry, settings) else value

    return {
        "row": entry.number + 1,
        "image": [file_of(image) for image in entry.images],
        "shown as": {"practice": "practice", "check": "attention check"}.get(entry.role),
        "condition": entry.condition,
        "item": entry.item,
        "level": entry.level,
        "prompt": entry.prompt or prompt,
        "options": entry.options or settings.options,
        "answer": [placed(value) for value in entry.answer],
        "captions": entry.captions,
        "exposure_ms": entry.exposure_ms,
        "frames": len(entry.frames(entry.images)) or None,
        **entry.extra,
    }
