"""The base class of widgets, and the answer that a widget gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from experiments.core.questions import Question, decode_fields, encode_fields

Namer = Callable[[str], str]
"""Turns a stimulus id into the opaque name under which the browser fetches it."""
Click = tuple[str, dict[str, Any]]
"""The kind and the payload of an event."""


@dataclass(frozen=True)
class Answer:
    """What a participant answered. Each widget says what its `value` is; `fields` holds form answers."""

    value: Any = None
    fields: Mapping[str, Any] = field(default_factory=dict)
    rt_ms: float = 1500.0


class Widget:
    """The server's half of a response: what the browser is sent, what it sends back, and how that replays.

    A subclass is a frozen dataclass with a field such as `kind: Literal["stars"] = "stars"`, by which stored
    steps name it. It must define `public` and `decode_value`. Everything else has a default.

    A value has two forms. The browser sends positions, such as the index of an option, and that form is
    called `sent` here. A design gets the decoded form, such as the option's value.
    """

    kind: str
    questions: Sequence[Question] = ()
    events: ClassVar[tuple[str, ...]] = ()
    """The kinds of event that its script logs. The server refuses a kind that nothing declares."""
    has_value: ClassVar[bool] = True
    """False if the answers to its questions are the whole answer."""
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

    @property
    def option_count(self) -> int:
        """The number of options, if its value is one of a list that `sample_values` gives in full, else 0."""
        return 0

    @property
    def page_fields(self) -> Sequence[str] | None:
        """The fields that a researcher's own page must send, if the answer comes from such a page."""
        return None

    def public(self, name: Namer) -> dict[str, Any]:
        """Return what the browser is sent, with its `kind`. Nothing in it may reveal the right answer.

        Raise a `StudyError` if nobody could answer it.
        """
        raise NotImplementedError

    def decode_value(self, sent: Any) -> Any:
        """Return the value that the browser sent, or raise an `AnswerError` if it is not a possible one."""
        raise NotImplementedError

    def encode_value(self, value: Any) -> Any:
        """Return a value as the browser would send it."""
        return value

    def sample_values(self) -> list[Any]:
        """Return values that differ in every way that answers can. A missed trial's row is made from them."""
        return []

    def clicks(self, sent: Any) -> list[Click]:
        """Return the fewest events that lead to the value `sent`, for a simulated participant."""
        return []

    def replay_start(self) -> Any:
        """Return the state of a replay before any input. It has the form of `sent`, but may have gaps."""
        return None

    def replay_event(self, kind: str, payload: Mapping[str, Any], state: Any) -> tuple[str, Any]:
        """Return one of its `events` in words, and the state after it. The payload has not been checked.

        By default, a `value` in the payload becomes the state.
        """
        name = kind.replace("_", " ").capitalize()
        if "value" not in payload:
            return name, state
        return f"{name}: {self.decode_value(payload['value'])}", payload["value"]

    def replay_answer(self, sent: Any) -> tuple[str, Any]:
        """Return the answer in words, and the state after it. `sent` was checked before it was stored."""
        return "Submitted", sent

    def replay_pictures(self, public: Mapping[str, Any], state: Any) -> list[str]:
        """Return the names of its own pictures that stand to the right of the trial's in this state."""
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
    """Return the options as `Option`s that all have a label."""
    given = (Option(option) if isinstance(option, str) else option for option in options)
    return [Option(option.value, option.label or option.value, option.key) for option in given]
