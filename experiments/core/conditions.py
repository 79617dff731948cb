"""`show_if`: a test of one earlier answer. It is data, and is never run as code."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from pydantic import field_validator, model_validator

from experiments.core.section import Section, suggest


class Condition(Section):
    """A test of one earlier answer. A question that was left empty, or was not shown, passes no test."""

    question: str
    """The name of an earlier question, or of another column of an earlier form, such as `correct`."""
    equals: tuple[Any, ...] = ()
    """The answer must be this, or one of this list. Where several are ticked, one is enough."""
    not_equals: tuple[Any, ...] = ()
    """The answer must not be this, nor any of this list."""
    at_least: float | None = None
    """The answer must be this number or more."""
    at_most: float | None = None
    """The answer must be this number or less."""

    @model_validator(mode="before")
    @classmethod
    def _is_table(cls, given: Any) -> Any:
        if not isinstance(given, Mapping | Condition):
            raise ValueError(
                'write it as a table, such as show_if = { question = "glasses", equals = "Yes" }'
            )
        return given

    @field_validator("equals", "not_equals", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        listed = given if isinstance(given, list | tuple) else [given]
        if not all(isinstance(one, str | int | float) for one in listed):
            raise ValueError("give a text, a number, true or false, or a list of them")
        return listed

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError("at_least is above at_most, so no answer could pass. Swap them")
        return self

    def met_by(self, answers: Mapping[str, Any]) -> bool:
        given = answers.get(self.question)
        if given is None:
            return False
        values = given if isinstance(given, list) else [given]
        return (
            (not self.equals or any(value in self.equals for value in values))
            and not any(value in self.not_equals for value in values)
            and (self.at_least is None or given >= self.at_least)
            and (self.at_most is None or given <= self.at_most)
        )

    def check(
        self, kind: str, options: Sequence[str] = (), bounds: tuple[float, float] | None = None
    ) -> None:
        """Raise a ValueError unless this suits a column of that type, with those options or bounds."""
        named, name = (*self.equals, *self.not_equals), self.question
        ranged = self.at_least is not None or self.at_most is not None
        if kind in ("integer", "number"):
            if any(isinstance(one, str | bool) for one in named):
                raise ValueError(f"'{name}' is a number. Compare it with a number, without quotes")
            low, high = bounds or (-1e15, 1e15)
            least = low if self.at_least is None else self.at_least
            most = high if self.at_most is None else self.at_most
            if least > high or most < low or any(not low <= one <= high for one in named):
                raise ValueError(
                    f"'{name}' runs from {low:g} to {high:g}. Compare it with a number in that range"
                )
        elif ranged:
            raise ValueError(f"'{name}' is not a number. Use equals or not_equals")
        elif kind == "boolean":
            if not all(isinstance(one, bool) for one in named):
                raise ValueError(f"'{name}' is true or false. Write equals = true, or equals = false")
        elif named and not options:
            raise ValueError(
                f"'{name}' is typed text, which cannot be compared. Give it options, or remove equals and "
                "not_equals to test only that it was answered"
            )
        elif unknown := [one for one in named if one not in options]:
            mend = "Write it in quotes." if str(unknown[0]) in options else suggest(str(unknown[0]), options)
            raise ValueError(f"'{name}' has no answer {unknown[0]!r}. {mend}")
