"""What every widget is built on, and the answer that it gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from experiments.core.questions import Question, decode_fields, encode_fields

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

    kind: str
    questions: Sequence[Question] = ()
    has_frames: ClassVar[bool] = False
    """Whether it shows `frames` of its own beside the trial's pictures. Its value is then the path taken."""

    @property
    def beside(self) -> bool:
        """Whether it goes beside the pictures, and not below them, when the trial's layout is "auto"."""
        return bool(self.questions)

    @property
    def on_picture(self) -> bool:
        """Whether it draws on the trial's first picture."""
        return False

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
class Option:
    """An option to choose or an item to order, for when it needs a key or a label other than its value.

    Only the label and the key reach the browser.
    """

    value: str
    label: str = ""
    """Shown to the participant; the value by default."""
    key: str = ""
    """A `KeyboardEvent.key` that chooses it, such as "f" or "ArrowLeft"."""


def as_options(options: Sequence[Option | str]) -> list[Option]:
    return [Option(option) if isinstance(option, str) else option for option in options]
