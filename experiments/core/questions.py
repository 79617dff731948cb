"""The questions of a form, and the encoding of their answers."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from experiments.core.conditions import Condition
from experiments.core.errors import AnswerError
from experiments.core.section import Section
from experiments.core.slider_range import SliderRange

MAX_TEXT = 5000
OTHER = "other"
"""What is stored for the option that has a text field."""
_CHOICES = ("single", "multiple", "dropdown")
_OWN_KEYS = {
    **dict.fromkeys(("step", "start", "readout"), ("slider",)),
    "unit": ("slider", "number"),
    **dict.fromkeys(("rows", "row_names"), ("matrix",)),
    "other": _CHOICES,
}


class Question(Section):
    """One field of a form. Give its arguments by keyword.

    The answer's `fields` has an entry for each of the question's columns, such as `NAME` and `NAME_other`.
    """

    name: str = Field(pattern=r"^[a-z][a-z0-9_]{0,49}$")
    """The column that holds the answer: lower-case letters, digits and underscores."""
    text: str
    """The question as the participant reads it."""
    type: Literal["single", "multiple", "scale", "number", "text", "slider", "dropdown", "matrix"] = "single"
    """One option, any options, a whole number on a row of buttons, a typed number, typed text, a slider, one
    option from a list that opens, or several rows on one scale."""
    options: tuple[str, ...] = ()
    """The labels of a choice. For a scale, the labels of its two ends; for a matrix, of its ends or of every
    point; for a slider, labels spread evenly from end to end."""
    values: tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...] = ()
    """What is stored for each option, if not its label."""
    min: float | None = None
    """The least number allowed. By default a scale or a matrix starts at 1, and a slider at 0."""
    max: float | None = None
    """The greatest number allowed. By default a scale or a matrix ends at 5, and a slider at 100."""
    max_length: int = Field(1000, ge=1, le=MAX_TEXT)
    """The most characters of a text answer."""
    required: bool = True
    """Whether the participant must answer."""
    step: float | None = Field(None, gt=0)
    """The distance between a slider's values. By default the largest power of ten that makes 50 steps."""
    start: Literal["random"] | None = None
    """A slider has no handle until it is touched. With "random" it has one, at a place that is recorded in
    the column NAME_start, and must still be touched."""
    readout: bool = False
    """Show a slider's value above it."""
    unit: str = Field("", max_length=30)
    """What follows the value in a slider's readout, such as "%". For a number it stands after the box, and
    may be typed with the number."""
    rows: tuple[str, ...] = Field((), max_length=30)
    """The statements of a matrix. Each has a column: NAME_1, NAME_2 and so on."""
    row_names: tuple[Annotated[str, Field(pattern=r"^[a-z0-9_]{1,30}$")], ...] = ()
    """The ends of those columns' names, in place of the numbers."""
    other: str = ""
    """The label of a last option that has a text field. It is stored as "other", and its text in the column
    NAME_other."""
    show_if: Condition | None = None
    """Ask this only after a certain answer, higher on the page or in an earlier form."""

    @field_validator("other", mode="before")
    @classmethod
    def _labelled(cls, given: Any) -> Any:
        if isinstance(given, bool):
            return "Other" if given else ""
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.chooses and not self.options:
            raise ValueError(f"a '{self.type}' question needs options; add them, or set type = \"text\"")
        for key, types in _OWN_KEYS.items():
            if getattr(self, key) and self.type not in types:
                suited = " or ".join(f'"{one}"' for one in types)
                raise ValueError(f"{key} is for type = {suited}; set that, or remove {key}")
        if self.values and len(self.values) != len(self.options):
            raise ValueError("give one of values for each of options")
        if self.type not in ("slider", "matrix") and len(set(self.stored)) != len(self.stored):
            raise ValueError("two options are the same")
        low, high = self.bounds
        if low > high:
            raise ValueError("min is above max")
        if self.type in ("scale", "matrix") and (low % 1 or high % 1 or not 1 <= high - low <= 10):
            raise ValueError(
                'a scale runs over 2 to 11 whole numbers; use type = "slider" or "number" for more'
            )
        if self.type == "scale" and len(self.options) not in (0, 2):
            raise ValueError("the options of a scale are the labels of its two ends")
        if self.type == "slider":
            self._check_slider()
        if self.type == "matrix":
            self._check_matrix(int(high - low) + 1)
        return self

    def _check_slider(self) -> None:
        SliderRange.of(*self.bounds, self.step)
        if len(self.options) == 1 or len(self.options) > 11 or self.values:
            raise ValueError("the options of a slider are 2 to 11 labels from end to end, and have no values")
        if self.unit and not self.readout:
            raise ValueError("unit is shown in the readout; set readout = true, or remove unit")

    def _check_matrix(self, points: int) -> None:
        if not self.rows:
            raise ValueError('a matrix needs rows, such as rows = ["It is clear", "It is honest"]')
        if self.row_names and not len(self.rows) == len(self.row_names) == len(set(self.row_names)):
            raise ValueError("give one of row_names for each of rows, and no two the same")
        if len(self.options) not in (0, 2, points) or self.values:
            raise ValueError(
                f"the options of a matrix label its two ends, or all its {points} points, and have no values"
            )

    @property
    def chooses(self) -> bool:
        return self.type in _CHOICES

    @property
    def labels(self) -> tuple[str, ...]:
        return (*self.options, self.other) if self.other else self.options

    @property
    def stored(self) -> tuple[str, ...]:
        values = self.values or self.options
        return (*values, OTHER) if self.other else values

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = {"scale": (1, 5), "matrix": (1, 5), "slider": (0, 100)}.get(self.type, (-1e15, 1e15))
        low = low if self.min is None else self.min
        if self.type == "matrix" and len(self.options) > 2:
            high = low + len(self.options) - 1
        return low, high if self.max is None else self.max

    @property
    def slider(self) -> SliderRange:
        return SliderRange.of(*self.bounds, self.step)

    @property
    def companion(self) -> str | None:
        """What is recorded beside the answer. The browser then sends both, under "value" and this name."""
        return "start" if self.start else OTHER if self.other else None

    @property
    def columns(self) -> list[str]:
        """The names of the fields that it fills."""
        if self.type == "matrix":
            return [f"{self.name}_{row}" for row in self.row_names or range(1, len(self.rows) + 1)]
        return [self.name, f"{self.name}_{self.companion}"] if self.companion else [self.name]

    def public(self) -> dict[str, Any]:
        low, high = self.bounds if self.type in ("scale", "matrix", "slider") else (self.min, self.max)
        shown = self.model_dump(include={"text", "type", "max_length", "required"})
        shown |= {key: getattr(self, key) for key in _OWN_KEYS if key != "row_names" and getattr(self, key)}
        if self.type == "slider":
            shown["step"] = self.slider.step
        return {**shown, "options": self.labels, "min": low, "max": high}

    def decode(self, sent: Any) -> Any:
        """The value meant by what the browser sent; of a matrix, for one row."""
        if sent is None or sent == "" or sent == []:
            if self.required:
                raise AnswerError("a required question has no answer")
            return None
        if self.type == "multiple":
            return [self.stored[i] for i in sorted(positions(sent, len(self.stored)))]
        if self.chooses:
            return self.stored[position(sent, len(self.stored))]
        if self.type == "text":
            return self._text(sent)
        if self.type == "slider":
            return self.slider.decode(sent)
        low, high = self.bounds
        kinds = (int, float) if self.type == "number" else (int,)
        if type(sent) not in kinds or not low <= sent <= high:
            raise AnswerError(f"expected a number from {low:g} to {high:g}")
        return sent

    def _text(self, sent: Any) -> str:
        if not isinstance(sent, str) or len(sent) > self.max_length:
            raise AnswerError(f"expected text of at most {self.max_length} characters")
        return sent

    def encode(self, value: Any) -> Any:
        """What the browser would send for `value`."""
        if value is not None and self.type == "slider":
            return self.slider.nearest(value)
        if value is None or not self.chooses:
            return value
        if self.type == "multiple":
            return [self.stored.index(one) for one in value]
        return self.stored.index(value)

    def read(self, sent: Any) -> dict[str, Any]:
        """Return the value of each of its `columns`, given what the browser sent."""
        if self.type == "matrix":
            if not isinstance(sent, list) or len(sent) != len(self.rows):
                raise AnswerError(f"expected a list of {len(self.rows)} rows")
            return dict(zip(self.columns, map(self.decode, sent), strict=True))
        if not self.companion:
            return {self.name: self.decode(sent)}
        if not isinstance(sent, dict) or set(sent) != {"value", self.companion}:
            raise AnswerError(f"expected value and {self.companion}")
        value, beside = self.decode(sent["value"]), sent[self.companion]
        if self.start:
            beside = self.slider.decode(beside)
        elif beside is not None:
            if not _has_other(value):
                raise AnswerError("there is text for an option that was not chosen")
            beside = self._text(beside) or None
        return dict(zip(self.columns, (value, beside), strict=True))

    def write(self, fields: Mapping[str, Any]) -> Any:
        """What the browser would send for these fields."""
        if self.type == "matrix":
            return [fields.get(column) for column in self.columns]
        value, beside = fields.get(self.name), fields.get(self.columns[-1])
        if self.start:
            return {
                "value": self.encode(value),
                "start": self.encode(self.bounds[0] if beside is None else beside),
            }
        if self.other:
            return {"value": self.encode(value), OTHER: beside if _has_other(value) else None}
        return self.encode(value)

    def said(self, sent: Any) -> list[tuple[str, Any]]:
        """Return a stored answer as pairs of the question's words and what the participant chose or typed."""
        if self.type == "matrix" and isinstance(sent, list):
            return [(f"{self.text} {row}", one) for row, one in zip(self.rows, sent, strict=True)]
        typed = sent.get(OTHER) if isinstance(sent, dict) else None
        value = sent["value"] if isinstance(sent, dict) else sent
        if self.chooses and value not in (None, ""):
            value = [self.labels[n] for n in (value if isinstance(value, list) else [value])]
        return [(self.text, value), *([(self.other, typed)] if typed else [])]


def _has_other(value: Any) -> bool:
    return OTHER in (value if isinstance(value, list) else [value])


def position(sent: Any, count: int) -> int:
    """Return `sent` as an index below `count`, or raise an `AnswerError`."""
    if type(sent) is not int or not 0 <= sent < count:
        raise AnswerError(f"expected a whole number from 0 to {count - 1}")
    return sent


def positions(sent: Any, count: int) -> list[int]:
    """Return `sent` as a list of different indices below `count`, or raise an `AnswerError`."""
    if not isinstance(sent, list):
        raise AnswerError("expected a list")
    found = [position(one, count) for one in sent]
    if len(set(found)) != len(found):
        raise AnswerError("the same item is listed twice")
    return found


def decode_fields(questions: Sequence[Question], sent: Any) -> dict[str, Any]:
    """The answers by column name. The browser sends them in order, and never learns the names."""
    if not isinstance(sent, list) or len(sent) != len(questions):
        raise AnswerError(f"expected a list of {len(questions)} field values")
    fields: dict[str, Any] = {}
    for question, one in zip(questions, sent, strict=True):
        if is_asked(question, fields):
            fields |= question.read(one)
        elif one is None:
            fields |= dict.fromkeys(question.columns)
        else:
            raise AnswerError("a question that was not asked has an answer")
    return fields


def encode_fields(questions: Sequence[Question], fields: Mapping[str, Any]) -> list[Any]:
    sent, given = [], dict[str, Any]()
    for question in questions:
        sent.append(question.write(fields) if is_asked(question, given) else None)
        if sent[-1] is not None:
            given |= question.read(sent[-1])
    return sent


def is_asked(question: Question, fields: Mapping[str, Any]) -> bool:
    """Whether a page with these answers shows the question. Tests of earlier pages are already settled."""
    return question.show_if is None or question.show_if.met_by(fields)


def public_fields(questions: Sequence[Question]) -> list[dict[str, Any] | None]:
    """The questions for the browser, with each `show_if` in positions, and None for one that cannot show."""
    shown: list[dict[str, Any] | None] = []
    sources: dict[str, tuple[int, int]] = {}
    for index, question in enumerate(questions):
        public, test = question.public(), question.show_if
        if test:
            if test.question not in sources:
                shown.append(None)
                continue
            source, part = sources[test.question]
            public["show_if"] = {"index": source, "part": part, **_in_positions(test, questions[source])}
        shown.append(public)
        sources |= {column: (index, part) for part, column in enumerate(question.columns)}
    return shown


def _in_positions(test: Condition, source: Question) -> dict[str, Any]:
    def sent(values: Sequence[Any]) -> list[Any]:
        return [n for n, one in enumerate(source.stored) if one in values] if source.chooses else list(values)

    limits = test.model_dump(include={"at_least", "at_most"})
    return {
        "equals": sent(test.equals) if test.equals else None,
        "not_equals": sent(test.not_equals),
        **limits,
    }
