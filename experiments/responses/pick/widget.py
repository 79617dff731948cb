"""Picking panels on a picture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from experiments.core.errors import AnswerError
from experiments.core.questions import Question, position, public_fields
from experiments.core.widget import Click, Namer, Widget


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

    events = ("toggle",)

    def public(self, name: Namer) -> dict[str, Any]:
        questions = public_fields(self.questions)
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

    def sample_values(self) -> list[list[int]]:
        every = list(range(1, len(self.panels) + 1))
        singles = [[panel] for panel in every]
        return [*singles, every] if self.multiple and len(every) > 1 else singles

    def replay_start(self) -> list[int]:
        return []

    def replay_event(self, kind: str, payload: Mapping[str, Any], state: Any) -> tuple[str, Any]:
        panel = position(payload["panel"] - 1, len(self.panels)) + 1
        others = [other for other in state if other != panel]
        if not payload["on"]:
            return f"Panel {panel} off", others
        return f"Panel {panel} on", [*others, panel] if self.multiple else [panel]

    def replay_answer(self, sent: Any) -> tuple[str, Any]:
        return f"Submitted panel {', '.join(map(str, sorted(sent)))}", sent
