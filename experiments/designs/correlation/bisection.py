"""How large a correlation looks, by bisection (Rensink and Baldridge 2010, section 2.2)."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Annotated, Any, ClassVar, Self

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
)
from experiments.core.section import Formerly
from experiments.core.trial import Item, Trial
from experiments.core.widget import Answer
from experiments.designs.correlation.plots import DESIGN, GRID, PlotExperiment, PlotObserver, PlotSettings
from experiments.responses.adjust.widget import Adjust
from experiments.trials.methods.bisection import Task, ladder, tasks
from experiments.trials.practice import as_practice

ENDS = {"0.0": 0, "1.0": GRID}
"""The levels of the first two references, by their place on the subjective scale."""


class Settings(PlotSettings):
    rounds: int = Field(3, ge=1, le=4)
    """Rounds of halving: 1 finds the half, 2 the quarters too, 3 the eighths, 4 the sixteenths."""
    repeats: int = Field(4, ge=1, le=20)
    """How many times in a row a participant sets each point. The mean is a reference in later rounds."""
    checks: bool = True
    """End by finding 3/8, 1/2 and 5/8 again from other references. It needs 3 rounds or more."""
    practice: int = Field(2, ge=0, le=20)
    """How many practice trials come before the trials that count."""
    copies: int = Field(6, ge=2, le=10)
    """How many different plots of one correlation take turns in one place."""
    max_sd: float = Field(0.19, gt=0, le=1)
    """The analysis excludes a participant whose settings of any one point have a larger SD."""
    min_range: float = Field(0.2, ge=0, le=1)
    """The analysis excludes a participant whose points span a smaller range of r."""
    fresh_visits: Annotated[int, Formerly(1)] = Field(4, ge=1, le=10)
    """How many visits to one step show a different middle plot, up to copies. The browser fetches them all
    before a trial. With 1, stepping back shows the same three plots again."""

    @model_validator(mode="after")
    def _checkable(self) -> Self:
        if self.checks and self.rounds < 3:
            raise ValueError("the checks start from the eighths: set rounds = 3, or checks = false")
        return self


class Wording(BlockWording):
    instructions: str = (
        "## Find the halfway point\n\n"
        "You will see three scatterplots. The more **correlated** a plot is, the more closely its dots "
        "gather along a rising line. The left plot is the least correlated, and the right plot the most.\n\n"
        "Change the middle plot with the **←** and **→** keys until its correlation looks **exactly "
        "halfway** between the other two, then press **Enter**. The dots of all three move at every step, "
        "but only the middle plot's correlation changes. Steps vary in size, so go by what you see. "
        "Take as long as you need: accuracy is what matters."
    )
    """Markdown shown before the first trial."""
    prompt: str = "Make the middle plot's correlation look halfway between the other two."
    """The request above the plots."""
    low: str = "Less correlated"
    """The label under the left plot."""
    middle: str = "Adjust this one"
    """The label under the middle plot."""
    high: str = "More correlated"
    """The label under the right plot."""


class Observer(PlotObserver):
    noise: float = Field(0.08, ge=0, le=1)
    """The SD of a setting, as a share of the perceived distance between the references."""


class CorrelationBisection(PlotExperiment):
    """Set a scatter plot halfway between two others, to measure how large a correlation looks."""

    name = "correlation-bisection"
    title = "Perceived magnitude of correlation"
    demo: ClassVar = {
        "rounds": 2,
        "repeats": 2,
        "checks": False,
        "practice": 1,
        "copies": 2,
        "calibrate": False,
    }
    columns = (
        DESIGN,
        Column("g", "number", "The point of the subjective scale that was sought, from 0 to 1."),
        Column("low_g", "number", "The left reference's point on that scale."),
        Column("high_g", "number", "The right reference's point on that scale."),
        Column("check", "boolean", "Whether this was a consistency check of a point found earlier."),
        Column("low_r", "number", "The left reference's correlation."),
        Column("high_r", "number", "The right reference's correlation."),
        Column("start_r", "number", "The middle plot's correlation at the start."),
        Column("r", "number", "The middle plot's correlation as submitted."),
        Column("n_adjustments", "integer", "The number of steps taken."),
    )
    settings: Settings
    wording: Wording
    observer: Observer

    def stimuli(self) -> Iterator[Stimulus]:
        # The middle has plots of its own, so that it never matches a reference dot for dot.
        for design, level, role, copy in product(
            range(len(self.settings.designs)), range(GRID + 1), ("end", "middle"), range(self.settings.copies)
        ):
            yield self.settings.plot(f"{design}-{level}-{role}{copy}", design, level, self.seed)

    @cached_property
    def _cells(self) -> list[tuple[bool, list[int]]]:
        return list(product((False, True), self.settings.design_orders()))

    def cells(self) -> Sequence[str]:
        return [
            self.settings.cell_name(order, f"{3 if upper else 1}/4 first") for upper, order in self._cells
        ]

    def aspects(self) -> Iterator[Aspect]:
        yield self.settings.aspect(order for _, order in self._cells)
        yield Aspect("first half", "level", [("upper" if upper else "lower",) for upper, _ in self._cells])

    def _schedule(self, person: Person) -> list[tuple[int, Task]]:
        s, (upper_first, designs) = self.settings, self._cells[person.cell]
        rng = person.rng("tasks")
        return [(design, task) for design in designs for task in tasks(s.rounds, s.checks, upper_first, rng)]

    def fetched_ahead(self, person: Person | None) -> Iterable[str]:
        """A trial needs some sixty plots, and which ones depends on the setting that was just made."""
        designs = (
            {self.settings.designs[design].name for design in self._cells[person.cell][1]} if person else ()
        )
        return [name for name, values in self.catalog.items() if values["design"] in designs]

    def adaptive_length(self) -> int:
        return self.settings.practice + self.settings.repeats * len(self._schedule(Person(0, 0)))

    def plan(self, person: Person) -> Sequence[Item]:
        practice = [self._trial(person, 0, ENDS, i, practice=True) for i in range(self.settings.practice)]
        first = self._repeats(person, 0, ENDS)
        return [*self.settings.opening(), *as_practice(practice, feedback=False), *first]

    def adapt(self, person: Person, history: Sequence[Answered]) -> Sequence[Item]:
        last, schedule = history[-self.settings.repeats :], self._schedule(person)
        number, found = last[-1].trial.hidden["task"], last[-1].trial.hidden["found"]
        if number + 1 == len(schedule):
            return ()
        design, task = schedule[number]
        if schedule[number + 1][0] != design:
            found = ENDS
        elif not task.check:
            found = {**found, str(task.middle): round(GRID * sum(past.row["r"] for past in last) / len(last))}
        return self._repeats(person, number + 1, found)

    def _repeats(self, person: Person, number: int, found: dict[str, int]) -> list[Trial]:
        return [self._trial(person, number, found, repeat) for repeat in range(self.settings.repeats)]

    def _trial(
        self, person: Person, number: int, found: dict[str, int], repeat: int, practice: bool = False
    ) -> Trial:
        design, task = self._schedule(person)[number]
        rng, copies = person.rng("ladder", number, repeat, practice), self.settings.copies
        low, high = found[str(task.low)], found[str(task.high)]
        levels = [round(low + place * (high - low)) for place in ladder(rng)]
        turn = int(rng.integers(copies))
        visits = min(self.settings.fresh_visits, copies)

        def plots(level: int, role: str, first: int, count: int) -> list[str]:
            return [f"{design}-{level}-{role}{(turn + first + n) % copies}" for n in range(count)]

        # With one visit, each rung has its own fixed plots. With more, the player rotates through the copies.
        rows = [
            [
                plots(low, "end", shift, copies),
                plots(level, "middle", shift, visits),
                plots(high, "end", shift + 1, copies),
            ]
            for rung, level in enumerate(levels)
            for shift in [rung if visits == 1 else 0]
        ]
        frames = [[turns[0] for turns in row] for row in rows]
        others = {turns[0]: turns[1:] for row in rows for turns in row if visits > 1}
        hidden: dict[str, Any] = {"task": number, "found": found, "design": design, "levels": levels}
        hidden |= {"g": [task.low, task.middle, task.high], "check": task.check, "ends": [low, high]}
        return Trial(
            self.wording.prompt,
            Adjust(frames, int(rng.integers(len(frames))), copies=others or None),
            hidden=hidden,
            captions=(self.wording.low, self.wording.middle, self.wording.high),
            degrees=self.settings.degrees,
        )

    def score(self, trial: Trial, answer: Answer) -> Row:
        hidden, path = trial.hidden, answer.value
        return {
            "design": self.settings.designs[hidden["design"]].name,
            **dict(zip(("low_g", "g", "high_g"), hidden["g"], strict=True)),
            "check": hidden["check"],
            "low_r": hidden["ends"][0] / GRID,
            "high_r": hidden["ends"][1] / GRID,
            "start_r": hidden["levels"][path[0]] / GRID,
            "r": hidden["levels"][path[-1]] / GRID,
            "n_adjustments": len(path) - 1,
        }

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        assert isinstance(trial.response, Adjust)
        true = self.observer
        b = true.own_b(who, true.own_effect(who, trial.hidden["design"], self.settings))
        # Equation 7, without the constant factor, which moves no midpoint.
        low, high, *rungs = (
            math.log(1 - b * at / GRID) for at in trial.hidden["ends"] + trial.hidden["levels"]
        )
        noise = (high - low) * true.noise
        aim = (low + high) / 2 + noise * true.own_noise(who)
        misses = [
            abs(rung + noise * true.item_sd * who.item(frame[1]) - aim)
            for rung, frame in zip(rungs, trial.response.frames, strict=True)
        ]
        path = trial.response.path_to(misses.index(min(misses)))
        return Answer(path, rt_ms=(4000 + 500 * len(path)) * who.rng.lognormal(0, 0.3))

    def methods(self) -> str:
        s = self.settings
        checks = " Five checks then found 3/8, 1/2 and 5/8 again from other references." if s.checks else ""
        return (
            f"{s.described()} Participants adjusted a plot until its correlation looked halfway between two "
            "references, in random steps of up to a tenth of their distance; all three plots changed at each "
            f"step. The first references were r = 0 and r = 1. Each point was set {s.repeats} times, and "
            f"the mean became a reference for the next round, down to steps of 1/{2**s.rounds} of the "
            f"subjective scale (Rensink and Baldridge 2010).{checks}"
        )
