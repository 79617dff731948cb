"""The request bodies that the participant API accepts."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from experiments import responses
from server.errors import Refusal
from server.runs import limits

Key = Annotated[str, Field(pattern=r"^[A-Za-z0-9]{8,64}$")]
Count = Annotated[int, Field(ge=0, le=10_000_000)]
Measure = Annotated[float, Field(ge=0, le=1e10)]

PAGE_EVENTS = ("page_event", "page_answer", "page_provenance", "page_error")
"""The events that hold whatever a researcher's own page sent."""
EVENT_KINDS = (
    "load", "show", "answer", "timeout", "field", "paste", "feedback", "blur", "focus", "hidden", "visible",
    "resize", "image_error", "refused", "animation", "device", "trail", "wait", "resume", "leave",
    "late_input", *PAGE_EVENTS, *(kind for widget in responses.widgets().values() for kind in widget.events),
)  # fmt: skip


class Message(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Event(Message):
    seq: Annotated[int, Field(ge=1, le=10_000_000)]
    """Numbered from 1 within one page load."""
    kind: Literal[EVENT_KINDS]  # type: ignore[valid-type]
    position: Count | None = None
    time: Annotated[float, Field(ge=0, le=1e14)]
    """The browser's clock, in milliseconds since 1970."""
    payload: dict[str, Any] = Field(default_factory=dict)


class Sync(Message):
    """A page's unacknowledged events, oldest first, and the last step that it holds."""

    page: Key
    events: list[Event] = Field(default_factory=list, max_length=limits.EVENTS_PER_REQUEST)
    have: Count = 0
    more: bool = False
    """Further events are waiting in the browser."""
    sent: Annotated[float, Field(ge=0, le=1e14)] = 0
    """The browser's clock as the request left."""


class Shown(Message):
    width: Measure | None = None
    height: Measure | None = None
    degrees: Measure | None = None
    pixel_ratio: Measure | None = None
    exposure_ms: Measure | None = None
    choice_ms: Measure | None = None
    frames_shown: Count | None = None
    frame_mean_ms: Measure | None = None
    frames_off: Count | None = None


class Given(Message):
    """The payload of an answer. The trial's widget checks `value` and `fields`."""

    value: Any = None
    fields: list[Any] = Field(default_factory=list, max_length=100)
    rt_ms: Measure
    shown: Shown = Field(default_factory=Shown)
    trusted: bool = True
    """False when a script, not a person's input, raised the answering event."""
    at: list[float] | None = Field(None, min_length=2, max_length=2)
    """Where the pointer was, in fractions of the trial's first image."""
    timed_out: bool = False
    """The trial's time limit ran out, so there is no value."""
    page_failed: bool = False
    """The trial's own page failed and was skipped, so there is no value."""
    provenance: Annotated[str, Field(max_length=limits.PROVENANCE_CHARS)] | None = None
    """The last interaction history that the researcher's own page sent, as JSON."""
    input: Any = None
    """How the answer was made. `input_summary.admit` checks it, since a bad one must not cost the answer."""


class Calibrated(Message):
    px_per_mm: Annotated[float, Field(ge=1, le=20)]
    distance_mm: Annotated[float, Field(ge=150, le=3000)]
    pixel_ratio: Annotated[float, Field(gt=0, le=100)] | None = None
    """The pixel ratio during calibration, so that a later zoom can be allowed for."""


class ExampleRequest(Message):
    ticket: Annotated[str, Field(max_length=4000)]
    answer: Given | None = None
    bookmark: Annotated[str, Field(max_length=1000)] | None = None


class JoinRequest(Message):
    ticket: Annotated[str, Field(max_length=4000)]
    visit: Key
    """A random key that the browser keeps, so that a repeated request finds the same participant."""
    traits: Annotated[str, Field(max_length=2000)] = ""


MessageT = TypeVar("MessageT", bound=Message)


def parse(model: type[MessageT], body: bytes | dict[str, Any], **extra: object) -> MessageT:
    try:
        return model.model_validate_json(body) if isinstance(body, bytes) else model.model_validate(body)
    except ValidationError as error:
        problem = error.errors(include_input=False)[0]
        where = ".".join(map(str, problem["loc"]))[:100] or "the body"
        raise Refusal(
            400, "malformed", f"The request is malformed: {where}: {problem['msg']}.", **extra
        ) from None


def too_deep(value: Any, levels: int = limits.NESTING) -> bool:
    if not isinstance(value, dict | list):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(too_deep(one, levels - 1) for one in inner if isinstance(one, dict | list))
