"""Putting items in order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from experiments.core.errors import AnswerError
from experiments.core.questions import positions
from experiments.core.widget import Click, Namer, Option, Widget, as_options


@dataclass(frozen=True)
class Order(Widget):
    """Put items in order, by dragging or by keyboard. The answer's value lists their values, top first.

    `top` and `bottom` label the two ends of the list.
    """

    items: Sequence[Option | str]
    top: str = ""
    bottom: str = ""
    kind: Literal["order"] = "order"

    events = ("move",)
    beside = True

    @property
    def values(self) -> list[str]:
        return [item.value for item in as_options(self.items)]

    def public(self, name: Namer) -> dict[str, Any]:
        labels = [item.label for item in as_options(self.items)]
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

    def sample_values(self) -> list[list[str]]:
        return [self.values[n:] + self.values[:n] for n in range(len(self.items))]

    def replay_start(self) -> list[int]:
        return list(range(len(self.items)))

    def replay_event(self, kind: str, payload: Mapping[str, Any], state: Any) -> tuple[str, Any]:
        order = positions(payload["order"], len(self.items))
        return "Reordered", order if len(order) == len(self.items) else state
