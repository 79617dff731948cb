"""Questions alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from experiments.core.errors import AnswerError
from experiments.core.questions import Question, public_fields
from experiments.core.widget import Namer, Widget


@dataclass(frozen=True)
class Form(Widget):
    """Questions alone. The answers are in the answer's `fields`, by name."""

    questions: Sequence[Question] = field()
    kind: Literal["form"] = "form"

    has_value = False

    @property
    def beside(self) -> bool:
        # A lone slider needs a long line, and takes little height.
        return [question.type for question in self.questions] not in ([], ["slider"])

    def public(self, name: Namer) -> dict[str, Any]:
        return {"kind": self.kind, "questions": public_fields(self.questions)}

    def decode_value(self, sent: Any) -> None:
        if sent is not None:
            raise AnswerError("a form has fields and no value")

    def sample_values(self) -> list[None]:
        return [None]
