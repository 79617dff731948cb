"""A block's answer keys. They decide scores and are never shown, so they can be corrected later."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

from experiments.core.interface import Experiment, Person
from experiments.core.trial import Trial

Key = Mapping[str, Any]
"""A right answer with its tolerance and the like, as JSON values."""
Design = TypeVar("Design", bound=Experiment)


class AnswerKeys(Generic[Design]):
    """The answer keys of a block. This base class has none; a design names a subclass as `answer_keys`.

    A block has a key for each of its *parts*, such as the rows of a table or the questions of a form.
    """

    def __init__(self, experiment: Design, corrections: Mapping[str, Key]) -> None:
        self.experiment, self.corrections = experiment, corrections

    @cached_property
    def built(self) -> dict[str, Key]:
        """Each part's key as the block was built."""
        return {}

    @cached_property
    def present(self) -> dict[str, Key]:
        return {part: {**key, **self.corrections.get(part, {})} for part, key in self.built.items()}

    @cached_property
    def scorer(self) -> Design:
        """The experiment that scores by the present keys."""
        return self.experiment

    def found_in(self, other: Self, thorough: bool) -> dict[str, Key]:
        """Return the key in `other` of each part that has the same pictures and question in both blocks.

        Unless `thorough`, a part whose key is the same may be missed, where that saves drawing pictures.
        """
        return {}

    def parts_of(self, trial: Trial) -> Sequence[str]:
        return ()

    def decides(self, part: str) -> bool:
        """Whether the part is known to have a right answer."""
        return False

    def label(self, part: str) -> str:
        """What a researcher calls the part."""
        return part

    def for_scorer(self, trial: Trial, person: Person) -> Trial:
        """A planned trial, with the present key in place of any that it carries."""
        return trial
