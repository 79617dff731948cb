"""The Experiment interface: all that the server, the player and the commands know of any design."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from experiments.core.section import Section
from experiments.core.trial import Examples, Feedback, Item, Trial
from experiments.core.widget import Answer

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from PIL.Image import Image

    from analysis.report.report import Report

Row = dict[str, Any]


def seeded(*parts: object) -> np.random.Generator:
    """Return a numpy random generator that depends on `parts` alone."""
    digest = hashlib.sha256("\x1f".join(map(str, parts)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))


@dataclass(frozen=True)
class Column:
    """One column of the export.

    Its `type` is "string", "integer", "number", "boolean" or "datetime". A list in a "string" column is
    joined by `;`.
    """

    name: str
    type: Literal["string", "integer", "number", "boolean", "datetime"]
    description: str


@dataclass(frozen=True)
class Stimulus:
    """One picture. `values` are stored, exported and open to `plan`; `data` is for `draw` alone.

    Both hold JSON values (arrays count as lists), and together they decide whether it is drawn again.
    """

    id: str
    values: Mapping[str, Any] = field(default_factory=dict)
    data: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class OwnPage:
    """An HTML file that runs in a sandboxed frame, wherever a trial's first image is its stimulus.

    The frame has the size of that stimulus's picture, which stands for the page in the dashboard.
    """

    folder: Path
    """One of the experiment's `files`. The page can load those files in it that it names."""
    file: str
    """The page's path within the folder, with / between the parts."""
    params: Mapping[str, Any] = field(default_factory=dict)
    """JSON values for the page. They reach the browser, so they must not give the right answer away."""


@dataclass(frozen=True)
class Person:
    """The participant whom a plan is for: an index into the experiment's `cells`, and their own seed."""

    cell: int
    seed: int

    def rng(self, *purpose: object) -> np.random.Generator:
        """Return a new numpy generator, which is always the same for the same person and purpose."""
        return seeded(self.seed, *purpose)


@dataclass(frozen=True)
class Answered:
    """One entry of an adaptive design's history: a trial, and the row that `score` gave for it."""

    trial: Trial
    row: Mapping[str, Any]
    timed_out: bool = False
    """Whether a time limit ran out before there was an answer."""


class Simulant:
    """A simulated participant.

    Use the numpy generator `rng` for noise, `trait` for what stays the same throughout their run, and `item`
    for what is the same for everyone in one simulated study.
    """

    def __init__(self, seed: int, study: int = 0) -> None:
        self.seed, self.study = seed, study
        self.rng = seeded(seed, "noise")

    def trait(self, name: str) -> float:
        """A standard normal draw, fixed for this participant and name."""
        return _normal(self.seed, "trait", name)

    def item(self, *name: object) -> float:
        """A standard normal draw for a picture or data set, which all participants of one study share.

        `item(picture)` can make a picture harder, and `item(picture, condition)` can vary an effect
        between pictures. Each of `power`'s simulated studies draws them afresh, as if it had new items.
        """
        return _normal(self.study, "item", *map(str, name))

    def offset(
        self,
        item: object,
        condition: object,
        item_sd: float = 0,
        item_effect_sd: float = 0,
        participant_effect_sd: float = 0,
        outcome: str = "",
    ) -> float:
        """How far this participant, on this item in this condition, lies from the condition's mean.

        It adds three normal draws with these standard deviations: one for the item, one for the item in the
        condition, and one for the participant in the condition. So the difference between two conditions
        varies by √2 times each of the last two. Each `outcome`, such as "time", has draws of its own.
        """
        return (
            (item_sd and item_sd * self.item(outcome, item))
            + (item_effect_sd and item_effect_sd * self.item(outcome, item, condition))
            + (participant_effect_sd and participant_effect_sd * self.trait(f"{outcome} in {condition!s}"))
        )


@lru_cache(maxsize=2**15)
def _normal(seed: int, *name: str) -> float:
    return float(seeded(seed, *name).normal())


class BlockWording(Section):
    """Everything that an experiment says to participants. Subclass it with a field for each phrase."""

    instructions: str = ""
    """Markdown shown before the block's first trial. Empty shows no page."""


class Experiment:
    """The class to subclass for a design of your own.

    Set `columns`, and annotate `settings`, `wording` and `observer` with your own subclasses of `Section`. An
    instance has those three, and also `seed`, `files` and `catalog`. The first paragraph of your class's
    docstring is what `perceptlab new` says about an installed experiment.

    `plan`, `adapt`, `score` and `feedback` run in the server. Their results must depend only on their
    arguments, the settings and `catalog`, and they should not import matplotlib, scipy or pandas.
    """

    name: ClassVar[str]
    """What a study file and the `experiment` column call it."""
    title: ClassVar[str] = ""
    """The report's heading. Participants never see it."""
    revision: ClassVar[int | str] = 1
    """Raise it when `stimuli` or `draw` change, so that pictures are drawn again."""
    columns: ClassVar[Sequence[Column]] = ()
    """The keys of `score`'s row. `correct` feeds accuracy bonuses, and `attention_passed` a quality flag."""
    break_every: ClassVar[int] = 0
    """Trials between breaks, unless the block says otherwise. 0 is none."""
    starter: ClassVar[Mapping[str, Any]] = {}
    """Settings that `perceptlab new` writes in place of the defaults."""
    demo: ClassVar[Mapping[str, Any]] = {}
    """Settings for a short form that draws in a few seconds."""
    followed_by: ClassVar[Sequence[Mapping[str, Any]]] = ()
    """Blocks that `perceptlab new` writes after this one, such as a questionnaire."""
    finishers_only: ClassVar[bool] = False
    """Whether the report leaves out people who did not finish, unless the analysis plan says otherwise."""
    has_trials: ClassVar[bool] = True
    """False for a block of pages alone, which makes no rows and has no report."""
    padded_by: ClassVar[str] = ""
    """A key of the stimuli's `values` that is no secret but affects file size, such as the kind of chart."""
    study_factors: Sequence[str] = ()
    """The study file's top-level `between`. It is set before any method is called."""

    # These four are read only from built-in designs. The first two name the columns that an analysis plan
    # takes for conditions and items. The third says that a right answer depends on a setting which changes no
    # picture, so that it can be corrected later. That is assumed of every researcher's own design.
    condition_column: ClassVar[str] = "condition"
    item_column: ClassVar[str] = "item"
    computes_keys: ClassVar[bool] = False
    # The columns whose labels the analysis takes as they are written, if those are not the first two.
    label_columns: ClassVar[tuple[str, ...] | None] = None

    settings: Section
    """The block's `settings` table, which holds the design."""
    wording: BlockWording
    """The block's `wording` table, which holds what participants read."""
    observer: Section
    """How simulated participants answer, such as their accuracy. Real participants are not affected."""

    def __init__(
        self,
        settings: Section,
        wording: BlockWording,
        observer: Section,
        seed: int,
        files: Mapping[str, Path] | None = None,
        stored: Callable[[], Iterable[Stimulus]] | None = None,
    ) -> None:
        self.settings, self.wording, self.observer, self.seed = settings, wording, observer, seed
        self.files = files or {}
        """Where each of `inputs` is: a frozen copy, once the study is built."""
        self._stored = stored

    @classmethod
    def inputs(cls, settings: Any) -> Iterable[str]:
        """Return the files and folders that the settings name, relative to the study file.

        A copy of each is stored with the study, and `files` says where that copy is.
        """
        return ()

    @classmethod
    def starter_files(cls, folder: Path) -> Iterable[Path]:
        """Write the sample inputs that `starter` and `demo` name, keeping any that exist; return the new."""
        return ()

    @cached_property
    def catalog(self) -> Mapping[str, Mapping[str, Any]]:
        """The `values` of each stimulus by id, as stored when the study was built."""
        return {stimulus.id: stimulus.values for stimulus in (self._stored or self.stimuli)()}

    def stimuli(self) -> Iterable[Stimulus]:
        """Return every `Stimulus` that is to be drawn. They may depend only on the settings and `seed`."""
        return ()

    def check_warnings(self) -> Iterable[str]:
        """Return warnings for `check` and `build` to print, about what is allowed but probably a mistake."""
        return ()

    def sheet_rows(self) -> Iterable[tuple[Sequence[str], Mapping[str, Any]]]:
        """Return the rows of `perceptlab sheet`: pairs of stimulus ids and the values to print with them.

        By default each stimulus has a row, with its `values`.
        """
        return (([name], {"stimulus": name, **values}) for name, values in self.catalog.items())

    @classmethod
    def draw(cls, stimulus: Stimulus) -> "Image | Figure | str | object":
        """The picture, from the stimulus alone. It runs under matplotlib's default style.

        Return a matplotlib Figure, a Pillow image at 2× density, an Altair chart, a plotnine plot, or the
        text of an SVG. Altair and SVG need the extra `vector`.
        """
        raise NotImplementedError(f"{cls.__name__} has stimuli, so it needs a draw method")

    def own_pages(self) -> Mapping[str, OwnPage]:
        """Return, by stimulus id, the `OwnPage` that participants get in place of that picture."""
        return {}

    def size_groups(self) -> Iterable[Iterable[str]]:
        """Groups of stimulus ids whose files are padded to one size, so that a size tells no answer.

        By default the pictures that trials show are one group, or there is one for each value of `padded_by`.
        A picture that is in no group is not padded.
        """
        if not self.padded_by:
            return [self.catalog]
        groups: dict[object, list[str]] = {}
        for name, values in self.catalog.items():
            groups.setdefault(values[self.padded_by], []).append(name)
        return list(groups.values())

    def fetched_ahead(self, person: Person | None) -> Iterable[str]:
        """Stimulus ids that the browser fetches while its line is idle, beyond those of the coming trials.

        `person` is None before consent. Name only pictures that can be seen early without harm.
        """
        return ()

    def cells(self) -> Sequence[str]:
        """Return the names of the counterbalancing cells. The server fills them evenly."""
        return ("all",)

    def cell_levels(self, factor: str) -> Sequence[str] | None:
        """Each cell's level of a factor in the study's `between`, or None if this design does not use it.

        A participant then gets only cells with their own level, which is the same in every block.
        """
        return None

    def examples(self, person: Person) -> Examples | None:
        """Return the `Examples` to pass before consent, or None. No cell has been assigned yet."""
        return None

    def plan(self, person: Person) -> Sequence[Item]:
        """Return all the trials and pages of a fixed design, or the first ones of an adaptive design."""
        raise NotImplementedError(f"{type(self).__name__} needs a plan method")

    def adaptive_length(self) -> int | None:
        """Return about how many trials an adaptive design takes. None means that the design is fixed."""
        return None

    def adapt(self, person: Person, history: Sequence[Answered]) -> Sequence[Item]:
        """An adaptive design's next trials, once all earlier ones are answered. None left ends the block.

        `history` is read from the database on demand: take `history[-1]` or a short slice, and carry other
        state in `hidden`, so that an answer costs no more late in a run than early.
        """
        return ()

    def score(self, trial: Trial, answer: Answer) -> Row:
        """Return the trial's row of data, as a dictionary whose keys are among `columns`."""
        raise NotImplementedError(f"{type(self).__name__} needs a score method")

    def missed(self, trial: Trial) -> Row | None:
        """The row of a trial whose time ran out: its conditions, with `correct` false and no response.

        By default it is worked out from `score`, as the columns that no answer could change.
        """
        return None

    def feedback(self, trial: Trial, answer: Answer) -> Feedback:
        """Return the `Feedback` to show after an example, or after a trial that asks for feedback."""
        raise NotImplementedError(f"{type(self).__name__} asks for feedback, so it needs a feedback method")

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        """Return the `Answer` of a simulated participant who has the parameters in `observer`."""
        raise NotImplementedError(f"{type(self).__name__} needs an observe method to be simulated")

    def codebook(self) -> Sequence[Column]:
        """Return the columns of the export. Override this if they depend on the settings."""
        return self.columns

    def methods(self) -> str:
        """Return the paragraph that describes the design in the report, from the settings in use."""
        return ""

    @classmethod
    def analyze(cls, report: "Report") -> None:
        """Fill in the report. Import pandas and the models in here, so that a serving worker need not."""
        report.note("This experiment has no analyze method, so there is nothing to estimate.")
