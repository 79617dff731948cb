"""How small a difference in correlation can be seen (Rensink and Baldridge 2010, section 2.1)."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from statistics import NormalDist
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from experiments.core.aspects import Aspect
from experiments.core.interface import (
    Answered,
    BlockWording,
    Column,
    Person,
    Row,
    Simulant,
    Stimulus,
    seeded,
)
from experiments.core.section import Distinct
from experiments.core.trial import Feedback, Item, Trial
from experiments.core.widget import Answer, Option
from experiments.designs.correlation.plots import (
    DESIGN,
    GRID,
    Hundredths,
    PlotExperiment,
    PlotObserver,
    PlotSettings,
    level_of,
)
from experiments.responses.choice.widget import Choice
from experiments.trials.methods.staircase import Staircase
from experiments.trials.ordering import latin_square
from experiments.trials.practice import as_practice, right_or_wrong

SIDES = ("left", "right")
SIGN = {"above": 1, "below": -1}


class Settings(PlotSettings):
    bases: Distinct[Annotated[Hundredths, Field(ge=0, le=0.99)]] = Field(
        tuple(i / 10 for i in range(10)), min_length=1, max_length=20
    )
    """The correlations at which a just noticeable difference (JND) is measured."""
    approaches: Distinct[Literal["above", "below"]] = Field(("above", "below"), min_length=1)
    """Whether the other plot's correlation is above the base or below it. Base 0 has none below."""
    start: Hundredths = Field(0.1, ge=0.01, le=1)
    """The difference between the two plots' correlations on a staircase's first trial."""
    step_down: Hundredths = Field(0.01, ge=0.01, le=0.2)
    """How far the difference falls after a right answer."""
    step_up: Hundredths = Field(0.03, ge=0.01, le=0.6)
    """How far it rises after a wrong one. Three times step_down tracks 75% right."""
    window: int = Field(24, ge=6, le=99, multiple_of=3)
    """The JND is the mean difference of this many last trials, and no staircase is shorter."""
    criterion: float = Field(0.25, ge=0, le=10)
    """Stop once the variance of the means of the window's thirds is at most this share of their variance."""
    max_trials: int = Field(50, ge=6, le=100)
    """The number of trials after which a staircase ends, even if it has not settled."""
    practice: int = Field(50, ge=0, le=100)
    """Practice trials with feedback, from easy to hard."""

    @model_validator(mode="after")
    def _runnable(self) -> Self:
        if self.window > self.max_trials:
            raise ValueError(f"window is above max_trials: lower it to {self.max_trials // 3 * 3} or less")
        if self.bases == (0,) and self.approaches == ("below",):
            raise ValueError("base 0 cannot be approached from below: add another base, or 'above'")
        return self


class Wording(BlockWording):
    instructions: str = (
        "## Which plot is more correlated?\n\n"
        "You will see two scatterplots side by side. The more **correlated** a plot is, the more closely "
        "its dots gather along a rising line. A shapeless cloud has no correlation.\n\n"
        "Choose the more correlated plot with the **←** or **→** key, or click it. Many pairs are meant to "
        "be hard: when you cannot tell, make your best guess. Being right matters more than being fast."
    )
    """Markdown shown before the first trial."""
    prompt: str = "Which plot is more highly correlated?"
    """The question above each pair."""
    left: str = "Left"
    """The button for the left plot."""
    right: str = "Right"
    """The button for the right plot."""
    correct: str = "Correct."
    """After a right answer in practice."""
    wrong: str = "Not this time: the other plot's dots lie closer to a line."
    """After a wrong answer in practice."""


class Observer(PlotObserver):
    k: float = Field(0.24, gt=0, le=1)
    """The mean Weber fraction: a difference of k·(1/b − r) is judged rightly 75% of the time."""
    k_sd: float = Field(0.2, ge=0, le=1)
    """The standard deviation, between participants, of the natural logarithm of k."""
    k_ratio: float = Field(1.25, ge=0.1, le=10)
    """k for each design after the first, as a multiple of the first's. 1 is no effect."""


class Run(NamedTuple):
    """One staircase of a participant's schedule."""

    design: int
    base: int
    approach: str


class CorrelationJnd(PlotExperiment):
    """Choose the more correlated of two plots, to find the smallest visible difference."""

    name = "correlation-jnd"
    title = "Discrimination of correlation"
    break_every = 100
    demo: ClassVar = {
        "bases": [0.6, 0.75, 0.9],
        "approaches": ["above"],
        "window": 9,
        "max_trials": 12,
        "practice": 2,
        "calibrate": False,
    }
    columns = (
        DESIGN,
        Column("base_r", "number", "The staircase's base correlation; empty in practice."),
        Column("approach", "string", "Whether the other plot was above or below the base."),
        Column("step", "integer", "The trial's place in its staircase, from 1."),
        Column("difference", "number", "The difference between the two correlations."),
        Column("left_r", "number", "The left plot's correlation."),
        Column("right_r", "number", "The right plot's correlation."),
        Column("response", "string", "The side chosen: left or right."),
        Column("correct", "boolean", "Whether the more correlated plot was chosen."),
        Column("jnd", "number", "On a staircase's last trial, its just noticeable difference."),
        Column("converged", "boolean", "On a staircase's last trial, whether it met the stopping rule."),
    )
    settings: Settings
    wording: Wording
    observer: Observer

    def staircase(self, base: int, approach: str) -> Staircase:
        """The rules for the difference from `base`, in hundredths."""
        s = self.settings
        room = GRID - base if approach == "above" else base
        steps = level_of(s.step_down), level_of(s.step_up)
        return Staircase(level_of(s.start), 1, room, *steps, s.max_trials, s.window, s.criterion)

    def _runs(self, bases: Sequence[float], approaches: Sequence[str]) -> list[tuple[int, str]]:
        return [(level_of(r), way) for r, way in product(bases, approaches) if r or way == "above"]

    @cached_property
    def pool(self) -> dict[int, int]:
        """How many plots are drawn at each level.

        A participant who saw a plot twice could recognise the base by it. So each base has enough plots for
        all of its staircases, and each other level has enough for the three staircases that could visit it
        most often. The two ends of the scale, where guessing leads, have enough for every staircase.
        """
        sizes: dict[int, int] = defaultdict(int)
        visits = defaultdict(list)
        for base, approach in self._runs(self.settings.bases, self.settings.approaches):
            sizes[base] += self.settings.max_trials
            for difference, count in self.staircase(base, approach).most_visits().items():
                visits[base + SIGN[approach] * difference].append(count)
        for level, counts in visits.items():
            sizes[level] += sum(counts if level in (0, GRID) else sorted(counts)[-3:])
        return dict(sorted(sizes.items()))

    @cached_property
    def _practice(self) -> list[tuple[int, int]]:
        """The two levels of each practice pair."""
        rng, count = seeded(self.seed, "practice"), self.settings.practice
        higher = rng.integers(60, 96, count).tolist()
        return [(high - round(50 - 35 * i / count), high) for i, high in enumerate(higher)]

    def stimuli(self) -> Iterator[Stimulus]:
        for design in range(len(self.settings.designs)):
            for level, size in self.pool.items():
                for copy in range(size):
                    yield self.settings.plot(f"{design}-{level}-{copy}", design, level, self.seed)
            for number, pair in enumerate(self._practice):
                for level in pair:
                    yield self.settings.plot(f"{design}-{level}-practice{number}", design, level, self.seed)

    @cached_property
    def _cells(self) -> list[tuple[tuple[int, list[int]], tuple[str, ...], list[int]]]:
        """Each cell's numbered order of bases, its order of approaches, and its designs."""
        s = self.settings
        firsts = dict.fromkeys([s.approaches, s.approaches[::-1]])
        return list(product(enumerate(latin_square(len(s.bases)), 1), firsts, s.design_orders()))

    def cells(self) -> Sequence[str]:
        return [
            self.settings.cell_name(designs, f"order {row}", f"{ways[0]} first")
            for (row, _), ways, designs in self._cells
        ]

    def aspects(self) -> Iterator[Aspect]:
        s, cells = self.settings, self._cells
        yield s.aspect(designs for _, _, designs in cells)
        yield Aspect(
            "order of bases", "order", [tuple(str(s.bases[i]) for i in row[1]) for row, _, _ in cells]
        )
        yield Aspect("first approach", "level", [ways[:1] for _, ways, _ in cells])

    def _schedule(self, person: Person) -> list[Run]:
        (_, order), ways, designs = self._cells[person.cell]
        runs = self._runs([self.settings.bases[i] for i in order], ways)
        return [Run(design, *run) for design in designs for run in runs]

    def adaptive_length(self) -> int:
        s = self.settings
        return s.practice + len(self._schedule(Person(0, 0))) * (s.window + s.max_trials) // 2

    def plan(self, person: Person) -> Sequence[Item]:
        practice = []
        designs = list(dict.fromkeys(run.design for run in self._schedule(person)))
        for number, pair in enumerate(self._practice):
            design = designs[number % len(designs)]
            plots = [(level, f"{design}-{level}-practice{number}") for level in pair]
            practice.append(self._trial(person, plots, {"design": design}))
        return [*self.settings.opening(), *as_practice(practice), self._step(person, 0, [], [0] * (GRID + 1))]

    def adapt(self, person: Person, history: Sequence[Answered]) -> Sequence[Item]:
        last, schedule = history[-1], self._schedule(person)
        number, differences, used = (last.trial.hidden[key] for key in ("run", "differences", "used"))
        run = schedule[number]
        rules = self.staircase(run.base, run.approach)
        if not rules.finished(differences):
            following = rules.after(differences[-1], last.row["correct"])
            return [self._step(person, number, [*differences, following], used)]
        if number + 1 == len(schedule):
            return ()
        fresh = schedule[number + 1].design != run.design
        return [self._step(person, number + 1, [], [0] * (GRID + 1) if fresh else used)]

    def _step(self, person: Person, number: int, differences: list[int], used: Sequence[int]) -> Trial:
        """The trial at the last of `differences`. `used` counts the plots shown so far at each level."""
        run, used, plots = self._schedule(person)[number], list(used), []
        differences = differences or [self.staircase(run.base, run.approach).first]
        for level in (run.base, run.base + SIGN[run.approach] * differences[-1]):
            # Each participant goes round a level's plots from a place of their own.
            copy = (int(person.rng("plots", level).integers(2**31)) + used[level]) % self.pool[level]
            used[level] += 1
            plots.append((level, f"{run.design}-{level}-{copy}"))
        return self._trial(
            person, plots, {**run._asdict(), "run": number, "differences": differences, "used": used}
        )

    def _trial(self, person: Person, plots: list[tuple[int, str]], hidden: dict[str, Any]) -> Trial:
        levels, images = zip(*(plots[::-1] if person.rng(plots).random() < 0.5 else plots), strict=True)
        words = self.wording
        options = [Option("left", words.left, "ArrowLeft"), Option("right", words.right, "ArrowRight")]
        choice, hidden = Choice(options, on_images=True), {**hidden, "levels": levels}
        return Trial(words.prompt, choice, images, hidden, degrees=self.settings.degrees)

    def score(self, trial: Trial, answer: Answer) -> Row:
        hidden = trial.hidden
        left, right = hidden["levels"]
        row = {
            "design": self.settings.designs[hidden["design"]].name,
            "difference": abs(left - right) / GRID,
            "left_r": left / GRID,
            "right_r": right / GRID,
            "response": answer.value,
            "correct": answer.value == SIDES[right > left],
        }
        if not trial.practice:
            rules, shown = self.staircase(hidden["base"], hidden["approach"]), hidden["differences"]
            row |= {"base_r": hidden["base"] / GRID, "approach": hidden["approach"], "step": len(shown)}
            if rules.finished(shown):
                row |= {"jnd": rules.threshold(shown) / GRID, "converged": rules.converged(shown)}
        return row

    def feedback(self, trial: Trial, answer: Answer) -> Feedback:
        correct = self.score(trial, answer)["correct"]
        return right_or_wrong(correct, self.wording.correct, self.wording.wrong)

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        true = self.observer
        left, right = (level / GRID for level in trial.hidden["levels"])
        k = true.k * math.exp(true.k_sd * who.trait("correlation k") - true.k_sd**2 / 2)
        k *= true.k_ratio if trial.hidden["design"] else 1
        k *= math.exp(true.own_effect(who, trial.hidden["design"], self.settings))
        jnd = k * (1 / true.own_b(who) - (left + right) / 2)  # equation 2
        looks = true.item_sd * (who.item(trial.images[1]) - who.item(trial.images[0])) / math.sqrt(2)
        seen = right - left + (looks + true.own_noise(who)) * jnd / NormalDist().inv_cdf(0.75)
        return Answer(SIDES[seen > 0], rt_ms=who.rng.lognormal(7.3, 0.35))

    def methods(self) -> str:
        s = self.settings
        return (
            f"{s.described()} After {s.practice} practice trials with feedback, participants chose the more "
            f"correlated of two plots. Staircases ran from {' and '.join(s.approaches)} at base "
            f"correlations of {', '.join(f'{r:g}' for r in s.bases)}, in Latin-square order. The difference "
            f"started at {s.start:g}, fell by {s.step_down:g} after a right answer and rose by {s.step_up:g} "
            "after a wrong one. A staircase stopped when the variance of the means of the thirds of its "
            f"last {s.window} trials was at most {s.criterion:g} of their mean variance, or after "
            f"{s.max_trials} trials. Its JND was the mean difference of those {s.window} trials (Rensink and "
            "Baldridge 2010)."
        )
