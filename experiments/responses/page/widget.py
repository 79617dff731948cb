"""An answer that a researcher's own page gives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from experiments.core.errors import AnswerError
from experiments.core.plain import to_json
from experiments.core.questions import Question, public_fields
from experiments.core.widget import Click, Namer, Widget

MAX_CHARS = 20_000
"""Of one field's value, as JSON."""


@dataclass(frozen=True)
class PageAnswer(Widget):
    """The trial's `OwnPage` sends a value for each of `fields`, and then Submit can be pressed.

    The answer's value is a dictionary by field. Each value is text, a number, true or false, or a list of
    those. Anything else that the page sends arrives as JSON text.
    """

    fields: Sequence[str]
    questions: Sequence[Question] = ()
    kind: Literal["pageAnswer"] = "pageAnswer"

    on_picture = True

    @property
    def page_fields(self) -> Sequence[str]:
        return self.fields

    def public(self, name: Namer) -> dict[str, Any]:
        return {"kind": self.kind, "fields": list(self.fields), "questions": public_fields(self.questions)}

    def decode_value(self, sent: Any) -> dict[str, Any]:
        if not isinstance(sent, list) or len(sent) != len(self.fields):
            raise AnswerError(f"the page must give {len(self.fields)} values, one for each field")
        for field, value in zip(self.fields, sent, strict=True):
            if value in ("", []) or not all(map(_simple, value if isinstance(value, list) else [value])):
                raise AnswerError(f"{field} needs text, a number, true or false, or a list of those")
            if len(to_json(value)) > MAX_CHARS:
                raise AnswerError(f"{field} may have {MAX_CHARS:,} characters")
        return dict(zip(self.fields, sent, strict=True))

    def encode_value(self, value: Any) -> list[Any]:
        return [value[field] for field in self.fields]

    def clicks(self, sent: Any) -> list[Click]:
        return [("page_answer", {"data": dict(zip(self.fields, sent, strict=True))})]

    def sample_values(self) -> list[dict[str, int]]:
        return [dict.fromkeys(self.fields, one) for one in (1, 2)]

    def replay_answer(self, sent: Any) -> tuple[str, Any]:
        return "Submitted", None  # the page's own events have already said the values


def _simple(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, str) or (isinstance(value, int) and abs(value) < 10**308)
