"""What a design's cells mean, so that the cells of two versions or two parts of a study can be compared."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Literal

from experiments.core.interface import Experiment, Person, Stimulus
from experiments.core.plain import to_json
from experiments.core.trial import trials_of

ALL = "all"
"""The one condition of a table that names none."""


@dataclass(frozen=True)
class Aspect:
    """One of the things that differ between cells.

    A "factor" is a condition that varies between participants, which a person keeps in a later part. Any
    other choice of one name is a "level". An "order" is a sequence of names, and a "list" is the set of rows
    or pictures that a person gets.
    """

    name: str
    kind: Literal["factor", "level", "order", "list"]
    values: Sequence[tuple[str, ...]]
    """For each cell, its one name, its order or its list."""
    shows: Mapping[str, Set[str]] = field(default_factory=dict)
    """The pictures that go with each name. They tell when a name has been changed, or used again."""


class Counterbalanced:
    """A mixin for a design whose cells have names, such as "list 2", that do not say what they hold."""

    def aspects(self) -> Iterable[Aspect]:
        """Return what differs between the cells. By default that is their lists of pictures."""
        assert isinstance(self, Experiment)
        return [lists_of(self)]

    def continuing(
        self, stimuli: Sequence[Stimulus], earlier: Callable[[], Experiment | None]
    ) -> Sequence[Stimulus]:
        """Return the stimuli for a new version to store, with any values that keep the lists unchanged.

        `earlier` finds this block in the version before, which may take a while.
        """
        return stimuli


def planned(experiment: Experiment, cell: int) -> list[str]:
    """The stimuli that one participant in a cell is shown, in the trials that count."""
    trials = trials_of(experiment.plan(Person(cell, 0)))
    return [name for trial in trials if not trial.practice for name in trial.images]


def picture(experiment: Experiment, stimulus: str) -> str:
    """Return a stimulus's identity across versions, which is its values, since ids may be reused."""
    values = experiment.catalog.get(stimulus)
    return to_json(values, sort_keys=True) if values else stimulus


def lists_of(experiment: Experiment, stimuli: Iterable[Iterable[str]] | None = None) -> Aspect:
    """Return the aspect that lists each cell's pictures: its `stimuli`, or else those of its plan."""
    stimuli = stimuli or (planned(experiment, cell) for cell in range(len(experiment.cells())))
    named = ({f"{experiment.seed} {picture(experiment, one)}" for one in shown} for shown in stimuli)
    return Aspect("list of pictures", "list", [tuple(sorted(shown)) for shown in named])
