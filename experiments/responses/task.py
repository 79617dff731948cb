"""The base class of a response's task: how one row of a trial table is asked, scored and simulated."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from experiments.core.answer_keys import Key
from experiments.core.errors import StudyError
from experiments.core.interface import BlockWording, Column, Row
from experiments.core.questions import Question
from experiments.core.simulation.effects import Variable
from experiments.core.trial import Deadline, Feedback
from experiments.core.widget import Answer, Widget
from experiments.responses.cells import TableCell
from experiments.responses.entry import Entry
from experiments.responses.viewer import Viewer

MAX_OPTIONS = 12
DEFAULT = "choice"
"""The response of a block that names none, and of a row with options that its block's response cannot ask."""
Name = Annotated[str, Field(min_length=1, max_length=1000)]


class TaskSettings(Deadline):
    """The keys that all responses share. A response's own keys go in a subclass."""

    response: str = DEFAULT
    """How participants answer in the method "trials"."""
    options: tuple[Name, ...] = Field((), max_length=MAX_OPTIONS)
    """What to choose from or to put in order. With none, the options are the trial's images."""
    keys: tuple[Name, ...] = Field((), max_length=MAX_OPTIONS)
    """A key for each option of a choice, such as ["f", "j"]. By default two options get the arrows."""
    questions: tuple[Question, ...] = Field((), max_length=10)
    """For "form": the questions, of which the first is scored. For other responses: those to follow."""
    tolerance: float | None = Field(None, ge=0)
    """How far a number or a mark may be from the answer and be correct. Without it only error is scored, and
    an attention check allows a slider, a mark or an adjustment 5% of its range."""
    shuffle_images: bool = True
    """Where the options are the trial's images, show them in a random order."""

    @model_validator(mode="after")
    def _usable_keys(self) -> Self:
        if len({key.lower() for key in self.keys}) < len(self.keys):
            raise ValueError("two of keys are the same")
        if self.keys and self.options and len(self.keys) != len(self.options):
            raise ValueError("give one of keys for each of options")
        if any(len(key) > 1 and not key.startswith("Arrow") for key in self.keys):
            raise ValueError(
                'each of keys is one character, or "ArrowLeft", "ArrowRight", "ArrowUp" or "ArrowDown"'
            )
        return self


class TaskWording(BlockWording):
    """The phrases that all responses share. A response's own phrases go in a subclass."""

    correct: str = "Correct."
    """After a right answer in practice."""
    wrong: str = "Not this time."
    """After a wrong one."""
    solution: str = "The answer is {answer}."
    """Follows that, and any estimate of a number. Empty keeps the answer back."""


class Shown(NamedTuple):
    """A trial's widget, and the images and captions above it."""

    widget: Widget
    images: Sequence[str] = ()
    captions: Sequence[str] = ()


class Task:
    """One row of a trial table, under one response.

    A subclass needs `name`, `widget`, `read_key`, `score` and `simulate`; the rest have defaults. To add keys
    to the study file, annotate `settings` or `wording` with a subclass of `TaskSettings` or `TaskWording`.
    """

    name: ClassVar[str]
    """The name of its folder, which is also its value of the key `response`."""
    columns: ClassVar[Sequence[Column]] = ()
    """The columns that it adds to those that any response may fill, in `experiments/trials/columns.py`."""
    description: ClassVar[str] = ""
    """A sentence on the response for a report's methods."""
    plural: ClassVar[str] = ""
    """What the report calls answers that it cannot compare without a right answer, such as "orderings"."""
    has_options: ClassVar[bool] = False
    """Whether it asks a row's own options. If not, a row with options is a choice."""
    takes_questions: ClassVar[bool] = True
    """Whether the block's `questions` can follow it."""
    needs_view: ClassVar[bool] = False
    """Whether the images must stay on screen, so that the exposure cannot be limited."""
    on_page: ClassVar[bool | None] = None
    """True if it needs a researcher's own page as its image, False if it cannot use one, None for either."""
    side_by_side: ClassVar[bool] = True
    """Whether a row's images are all on screen at once."""
    tolerant: ClassVar[bool] = False
    """Whether the block's `tolerance` bears on its score."""
    ordered: ClassVar[bool] = False
    """Whether the order of the values in its right answer matters."""

    settings: TaskSettings
    wording: TaskWording

    def __init__(self, entry: Entry, settings: TaskSettings, wording: TaskWording) -> None:
        self.entry, self.settings, self.wording = entry, settings, wording

    # The block as a whole

    @classmethod
    def check_settings(cls, settings: Any) -> None:
        """Raise ValueError if a block with this response cannot have these settings."""

    @classmethod
    def variant(cls, settings: Any) -> type["Task"]:
        """The class for a block's rows, where the settings choose among several."""
        return cls

    @classmethod
    def scored_question(cls, settings: Any) -> Question | None:
        """The one of the block's questions that is the response itself, if any is."""
        return None

    @classmethod
    def named_columns(cls, settings: Any) -> Sequence[Column]:
        """Columns that the settings name. `score` gives their values together, under the key "named"."""
        return ()

    @classmethod
    def describe(cls, settings: Any) -> str:
        """The `description`, with anything that the settings add to it."""
        return cls.description

    @classmethod
    def settle(cls, entries: list[Entry]) -> list[Entry]:
        """The table's rows, with whatever can be decided only once all have been read."""
        return entries

    # Reading the row

    @property
    def most_images(self) -> int:
        return 6

    @property
    def places(self) -> int:
        """How many images are on screen at once, and so how many captions the row needs."""
        return self.entry.on_screen

    @property
    def options(self) -> Sequence[str]:
        """The values that an answer is made of. Typed numbers, text and marks have no such list."""
        return ()

    @property
    def among_images(self) -> bool:
        """Whether those values are the row's images."""
        return False

    @property
    def shuffles_images(self) -> bool:
        return self.among_images and self.settings.shuffle_images

    def check_row(self) -> None:
        """Raise StudyError if the row cannot be asked."""

    def read(self, cell: Callable[[str], TableCell]) -> Entry:
        """Check the row, and return it with its right answer. `cell` gives its cell in a column."""
        self.check_row()
        key = cell("answer")
        if not key.text and self.entry.role == "check":
            raise StudyError("an attention check needs an answer.")
        return replace(self.entry, answer=self.read_key(key) if key.text else [])

    def read_key(self, cell: TableCell) -> list[str]:
        """Check the right answer in a cell, and spell it as `score` spells a response."""
        raise NotImplementedError

    # Asking and scoring

    def widget(self, rng: np.random.Generator) -> Widget:
        raise NotImplementedError

    def present(self, rng: np.random.Generator) -> Shown:
        """Override this in place of `widget` if the response reorders the images, or shows them itself."""
        return Shown(self.widget(rng), self.entry.images, self.entry.captions)

    def score(self, widget: Any, answer: Answer) -> Row:
        """The columns that an answer fills, such as `response`, and whether it is `right` if it can be."""
        raise NotImplementedError

    def missed(self) -> Row:
        """The same for a trial whose time ran out."""
        return {"right": False}

    def filled(self) -> set[str]:
        """Which of `columns`, and of value, error and n_adjustments, this row can fill."""
        return {column.name for column in self.columns}

    @property
    def exact(self) -> bool:
        """Whether an answer is right or wrong, as opposed to more or less near."""
        return True

    def solution(self, widget: Any) -> Sequence[str]:
        """The right answer, as feedback gives it."""
        return self.entry.answer

    def feedback(self, right: bool, solution: str) -> Feedback:
        """What to say after a practice answer. `solution` is the sentence with the right answer, if any."""
        return Feedback(right, self.wording.correct if right else f"{self.wording.wrong} {solution}".strip())

    # Simulating

    def simulate(self, widget: Any, viewer: Viewer) -> Answer:
        """The answer of a simulated participant."""
        raise NotImplementedError

    def variable(self) -> Variable | None:
        """The answer as the observer's `effects` can decide it: a number, or one of some labels."""
        return None

    @property
    def estimates(self) -> bool:
        """Whether a condition changes the size of simulated errors, and not the odds of a right answer."""
        return False

    def error_sd(self, size: float) -> float:
        """The usual SD of a simulated error, where the right answers are about `size`."""
        return size / 10

    @property
    def labels(self) -> Sequence[str]:
        """The worded options, where the answer is a choice among those."""
        return ()

    # Correcting the right answer in a later version

    def key(self) -> dict[str, Any]:
        """All that decides the row's score and is never shown."""
        tolerance = self.settings.tolerance if self.tolerant else None
        return {"answer": self.entry.answer, "tolerance": tolerance, "by_text": self.entry.keyed_by_text}

    def with_key(self, key: Key) -> Self:
        """The task that scores the row by another key."""
        entry = replace(self.entry, answer=list(key["answer"]), keyed_by_text=key["by_text"])
        return type(self)(
            entry, self.settings.model_copy(update={"tolerance": key["tolerance"]}), self.wording
        )

    def offered(self) -> object:
        """JSON values that are equal for two rows if they offer a participant the same answers."""
        return None
