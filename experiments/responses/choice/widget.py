"""Choosing one option with a button or a key."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from experiments.core.errors import StudyError
from experiments.core.questions import Question, position, public_fields
from experiments.core.widget import Click, Namer, Option, Widget, as_options


@dataclass(frozen=True)
class Choice(Widget):
    """One press of a button or a key ends the trial. The answer's value is the option's value.

    With `on_images`, a click on the trial's n-th image chooses the n-th option too. With `questions`,
    such as a rating of confidence, those appear after the choice, and Submit ends the trial.
    """

    options: Sequence[Option | str]
    on_images: bool = False
    kind: Literal["choice"] = "choice"
    questions: Sequence[Question] = ()

    events = ("choose",)

    @property
    def values(self) -> list[str]:
        return [option if isinstance(option, str) else option.value for option in self.options]

    @property
    def option_count(self) -> int:
        return len(self.options)

    def public(self, name: Namer) -> dict[str, Any]:
        if not self.options:
            raise StudyError("the plan has a Choice with no options.")
        options = [{"label": o.label, "key": o.key} for o in as_options(self.options)]
        asked = {"questions": public_fields(self.questions)} if self.questions else {}
        return {"kind": self.kind, "options": options, "on_images": self.on_images, **asked}

    def decode_value(self, sent: Any) -> str:
        return self.values[position(sent, len(self.options))]

    def encode_value(self, value: Any) -> int:
        return self.values.index(value)

    def clicks(self, sent: Any) -> list[Click]:
        return [("choose", {"option": sent})] if self.questions else []

    def sample_values(self) -> list[str]:
        return self.values

    def replay_event(self, kind: str, payload: Mapping[str, Any], state: Any) -> tuple[str, Any]:
        option = position(payload["option"], len(self.options))
        return f"Chose {as_options(self.options)[option].label}", option

    def replay_answer(self, sent: Any) -> tuple[str, Any]:
        return f"{'Submitted' if self.questions else 'Chose'} {as_options(self.options)[sent].label}", sent
