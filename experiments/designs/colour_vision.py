"""A screen for red-green colour-vision deficiency. It is not a diagnostic test."""

from collections.abc import Iterator, Sequence
from itertools import product
from statistics import NormalDist
from typing import ClassVar

from pydantic import Field

from experiments.core.interface import (
    BlockWording,
    Column,
    Experiment,
    Person,
    Row,
    Simulant,
    Stimulus,
    seeded,
)
from experiments.core.section import Section
from experiments.core.trial import Feedback, Item, Trial
from experiments.core.widget import Answer, Option
from experiments.responses.choice.widget import Choice
from experiments.trials.practice import as_practice, right_or_wrong

KINDS = ("protan", "deutan")
CONTROL = "control"
KEYS = {"left": "ArrowLeft", "up": "ArrowUp", "down": "ArrowDown", "right": "ArrowRight"}
NO_RING = "none"


class Settings(Section):
    plates: int = Field(6, ge=4, le=20)
    """How many plates of each of the two kinds a participant sees."""


class Wording(BlockWording):
    instructions: str = (
        "## A short check of colours\n\nYou will see discs of coloured dots. In each, some dots make a "
        "ring with one gap, like the letter C. Say which side the gap is on, or that you see no ring.\n\n"
        "Please first turn off any night mode or colour filter on your screen.\n\n"
        "**This is not a medical test, and it gives no diagnosis.** Screens and lighting change how the dots "
        "look. If you have questions about your colour vision, an optometrist can test it."
    )
    """Markdown shown before the first plate."""
    prompt: str = "Which side of the ring has the gap?"
    """The question above each plate."""
    up: str = "Top"
    """The button for a gap at the top."""
    right: str = "Right"
    """The button for a gap on the right."""
    down: str = "Bottom"
    """The button for a gap at the bottom."""
    left: str = "Left"
    """The button for a gap on the left."""
    none: str = "I see no ring"
    """The button for a plate that looks empty."""
    correct: str = "That is right. The next rings differ in colour only."
    """After a right answer to the practice plate."""
    wrong: str = "Look at the dark dots. Their ring has its gap here: {answer}."
    """After a wrong one."""


class Observer(Section):
    deficient: float = Field(0.045, ge=0, le=1)
    """The share who cannot see one kind of plate: the protan kind, for a quarter of them."""
    lapse: float = Field(0.01, ge=0, le=1)
    """How often someone who can see a ring guesses all the same."""


class ColourVision(Experiment):
    """Read coloured plates, as a screen for colour-vision deficiency."""

    name = "colour-vision"
    title = "Colour-vision screen"
    demo: ClassVar = {"plates": 4}
    # No column is called `correct`, since an accuracy bonus would then depend on colour vision.
    columns = (
        Column("plate", "string", "protan or deutan, by the cone that its ring needs; or control."),
        Column("gap", "string", "Where the ring's gap was: up, right, down or left."),
        Column("gap_chosen", "string", "The side chosen, or none for a plate that looked empty."),
        Column("plate_correct", "boolean", "Whether the gap of a protan or deutan plate was found."),
        Column("control_correct", "boolean", "The same for a control plate, which needs no colour vision."),
    )
    settings: Settings
    wording: Wording
    observer: Observer

    def _copies(self, kind: str) -> int:
        """How many plates have each gap. A participant sees only some, so the rest cannot be deduced."""
        return 1 if kind == CONTROL else self.settings.plates // 2

    def stimuli(self) -> Iterator[Stimulus]:
        for kind, gap in product((*KINDS, CONTROL), KEYS):
            for copy in range(self._copies(kind)):
                yield Stimulus(f"{kind}-{gap}-{copy + 1}", {"plate": kind, "gap": gap}, {"seed": self.seed})

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        from stimuli.colour_plates import plate

        return plate(
            stimulus.values["plate"], stimulus.values["gap"], seeded(stimulus.data["seed"], stimulus.id)
        )

    def plan(self, person: Person) -> Sequence[Item]:
        rng = person.rng("plates")

        def some(kind: str, count: int) -> list[str]:
            pool = [name for name, values in self.catalog.items() if values["plate"] == kind]
            return [pool[place] for place in rng.permutation(len(pool))[:count]]

        practice, control = some(CONTROL, 2)
        shown = [control, *(name for kind in KINDS for name in some(kind, self.settings.plates))]
        options = [Option(gap, getattr(self.wording, gap), key) for gap, key in KEYS.items()]
        choice = Choice([*options, Option(NO_RING, self.wording.none, "n")])
        names = [practice, *(shown[n] for n in rng.permutation(len(shown)))]
        first, *rest = (Trial(self.wording.prompt, choice, [name], self.catalog[name]) for name in names)
        return as_practice([first]) + rest

    def score(self, trial: Trial, answer: Answer) -> Row:
        column = "control_correct" if trial.hidden["plate"] == CONTROL else "plate_correct"
        return {**trial.hidden, "gap_chosen": answer.value, column: answer.value == trial.hidden["gap"]}

    def feedback(self, trial: Trial, answer: Answer) -> Feedback:
        words, gap = self.wording, trial.hidden["gap"]
        return right_or_wrong(answer.value == gap, words.correct, words.wrong, answer=getattr(words, gap))

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        rank, share = NormalDist().cdf(who.trait("colour vision")), self.observer.deficient
        lacking = "protan" if rank < share / 4 else "deutan" if rank < share else None
        blind, rt_ms = trial.hidden["plate"] == lacking, who.rng.lognormal(7.3, 0.3)
        if blind and who.rng.random() < 0.5:
            return Answer(NO_RING, rt_ms=2 * rt_ms)
        if blind or who.rng.random() < self.observer.lapse:
            return Answer(list(KEYS)[who.rng.integers(len(KEYS))], rt_ms=2 * rt_ms)
        return Answer(trial.hidden["gap"], rt_ms=rt_ms)

    def methods(self) -> str:
        return (
            f"Red-green colour vision was screened, not diagnosed, with {2 * self.settings.plates} plates of "
            "dots on the participant's own uncalibrated screen. In each, a ring differed from its background "
            "only in the response of the long-wavelength cones (half of the plates) or of the "
            "medium-wavelength cones, and the participant chose which of four sides had its gap."
        )
