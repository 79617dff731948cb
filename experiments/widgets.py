"""The response widgets. Each has a twin of the same kind in `server/static/player/widgets/`.

A widget says what the browser may see (`public`), checks what comes back (`decode`), and tells a simulated
participant what a browser would have sent (`encode`, `clicks`). Only labels and positions cross the wire.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal

from experiments.errors import AnswerError, StudyError
from experiments.questions import Question, decode_fields, encode_fields, position, positions

MAX_PATH = 5000

Namer = Callable[[str], str]
"""Turns a stimulus id into the opaque name under which the browser fetches it."""
Click = tuple[str, dict[str, Any]]


@dataclass(frozen=True)
class Answer:
    """What a participant answered. Each widget says what its `value` is; `fields` holds form answers."""

    value: Any = None
    fields: Mapping[str, Any] = field(default_factory=dict)
    rt_ms: float = 1500.0


class Widget:
    """What the widgets share."""

    questions: Sequence[Question] = ()

    def public(self, name: Namer) -> dict[str, Any]:
        raise NotImplementedError

    def decode_value(self, sent: Any) -> Any:
        raise NotImplementedError

    def encode_value(self, value: Any) -> Any:
        return value

    def clicks(self, sent: Any) -> list[Click]:
        """The fewest events that lead to the value `sent`."""
        return []

    def decode(self, sent: Mapping[str, Any], rt_ms: float) -> Answer:
        fields = decode_fields(self.questions, sent.get("fields", []))
        return Answer(self.decode_value(sent.get("value")), fields, rt_ms)

    def encode(self, answer: Answer) -> dict[str, Any]:
        return {
            "value": self.encode_value(answer.value),
            "fields": encode_fields(self.questions, answer.fields),
        }


@dataclass(frozen=True)
class Adjust(Widget):
    """Step through frames with − and +. A frame is a stimulus id, or several shown side by side.

    The answer's value is the path: every frame index visited, from `start` to the one submitted.
    """

    frames: Sequence[str | Sequence[str]]
    start: int
    kind: Literal["adjust"] = "adjust"

    def __post_init__(self) -> None:
        if not 0 <= self.start < len(self.frames):
            raise StudyError(f"Adjust starts at frame {self.start}, but has {len(self.frames)} frames.")

    def path_to(self, frame: int) -> list[int]:
        """The straight path from the start to `frame`, for a simulated participant."""
        step = 1 if frame >= self.start else -1
        return list(range(self.start, frame + step, step))

    def public(self, name: Namer) -> dict[str, Any]:
        frames = [[name(one) for one in ([f] if isinstance(f, str) else f)] for f in self.frames]
        return {"kind": self.kind, "frames": frames, "start": self.start, "max_path": MAX_PATH}

    def decode_value(self, sent: Any) -> list[int]:
        if not isinstance(sent, list) or not 1 <= len(sent) <= MAX_PATH:
            raise AnswerError(f"expected a path of 1 to {MAX_PATH} frames")
        path = [position(frame, len(self.frames)) for frame in sent]
        if path[0] != self.start or any(abs(a - b) != 1 for a, b in pairwise(path)):
            raise AnswerError("the path must begin at the starting frame and move one frame at a time")
        return path

    def clicks(self, sent: Any) -> list[Click]:
        return [("adjust", {"frame": to, "by": to - before}) for before, to in pairwise(sent)]


@dataclass(frozen=True)
class Pick(Widget):
    """Click panels on the picture, or type their numbers; then answer `questions`, if any.

    `panels` are (left, top, width, height) as fractions of the image, from its top left corner.
    The answer's value is the sorted list of panel numbers, from 1.
    """

    panels: Sequence[tuple[float, float, float, float]]
    multiple: bool = False
    questions: Sequence[Question] = ()
    kind: Literal["pick"] = "pick"

    def public(self, name: Namer) -> dict[str, Any]:
        questions = [question.public() for question in self.questions]
        return {"kind": self.kind, "panels": self.panels, "multiple": self.multiple, "questions": questions}

    def decode_value(self, sent: Any) -> list[int]:
        count = len(self.panels)
        if not isinstance(sent, list) or any(type(n) is not int or not 1 <= n <= count for n in sent):
            raise AnswerError(f"expected a list of panel numbers from 1 to {count}")
        if not sent or len(set(sent)) != len(sent) or (len(sent) > 1 and not self.multiple):
            raise AnswerError("pick different panels, at least one" if self.multiple else "pick one panel")
        return sorted(sent)

    def clicks(self, sent: Any) -> list[Click]:
        return [("toggle", {"panel": panel, "on": True}) for panel in sent]


@dataclass(frozen=True)
class Option:
    """One thing to choose or to order. Only the label and the key reach the browser."""

    value: str
    label: str = ""
    """Shown to the participant; the value by default."""
    key: str = ""
    """A `KeyboardEvent.key` that chooses it, such as "f" or "ArrowLeft"."""


def _options(options: Sequence[Option | str]) -> list[Option]:
    return [Option(option) if isinstance(option, str) else option for option in options]


@dataclass(frozen=True)
class Choice(Widget):
    """One press of a button or a key ends the trial. The answer's value is the option's value.

    With `on_images`, a click on the trial's n-th image chooses the n-th option too.
    """

    options: Sequence[Option | str]
    on_images: bool = False
    kind: Literal["choice"] = "choice"

    @property
    def values(self) -> list[str]:
        return [option.value for option in _options(self.options)]

    def public(self, name: Namer) -> dict[str, Any]:
        options = [{"label": o.label or o.value, "key": o.key} for o in _options(self.options)]
        return {"kind": self.kind, "options": options, "on_images": self.on_images}

    def decode_value(self, sent: Any) -> str:
        return self.values[position(sent, len(self.options))]

    def encode_value(self, value: Any) -> int:
        return self.values.index(value)


@dataclass(frozen=True)
class Order(Widget):
    """Put items in order, by dragging or by keyboard. The answer's value lists their values, top first.

    `top` and `bottom` label the two ends of the list.
    """

    items: Sequence[Option | str]
    top: str = ""
    bottom: str = ""
    kind: Literal["order"] = "order"

    @property
    def values(self) -> list[str]:
        return [item.value for item in _options(self.items)]

    def public(self, name: Namer) -> dict[str, Any]:
        labels = [item.label or item.value for item in _options(self.items)]
        return {"kind": self.kind, "items": labels, "top": self.top, "bottom": self.bottom}

    def decode_value(self, sent: Any) -> list[str]:
        order = positions(sent, len(self.items))
        if len(order) != len(self.items):
            raise AnswerError("every item must have a place in the order")
        return [self.values[i] for i in order]

    def encode_value(self, value: Any) -> list[int]:
        return [self.values.index(one) for one in value]

    def clicks(self, sent: Any) -> list[Click]:
        return [("move", {"order": sent})]


@dataclass(frozen=True)
class Form(Widget):
    """Questions alone. The answers are in the answer's `fields`, by name."""

    questions: Sequence[Question] = field()
    kind: Literal["form"] = "form"

    def public(self, name: Namer) -> dict[str, Any]:
        return {"kind": self.kind, "questions": [question.public() for question in self.questions]}

    def decode_value(self, sent: Any) -> None:
        if sent is not None:
            raise AnswerError("a form has fields and no value")
