"""The procedures of an `images` block: a plain list of trials, and the classic methods on ordered images."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from experiments.core.interface import Answered, Person, Row
from experiments.core.trial import Trial
from experiments.core.widget import Answer
from experiments.designs.images.entries import Entry, values_of
from experiments.designs.images.layout import Cell, Layout, spread_out
from experiments.designs.images.tasks import MISSED, Tasks
from experiments.responses.adjust.widget import Adjust
from experiments.trials.methods.limits import Sweep
from experiments.trials.methods.staircase import Shrinking, Staircase, Stride


class Listed:
    """Every row in turn. The other procedures change what a unit of the schedule is, and how it is shown."""

    adaptive = False

    def __init__(self, layout: Layout, tasks: Tasks) -> None:
        self.layout, self.tasks, self.settings = layout, tasks, layout.settings

    def units(self, cell: Cell, condition: str) -> list[Any]:
        """What one pass through a condition holds."""
        return self.layout.rows_for(cell, condition)

    def open(self, person: Person, place: int, unit: Any, state: Mapping[str, Any]) -> Trial:
        """The first trial of the unit at `place` in the schedule."""
        return self.tasks.trial(unit, person, "trial", place)

    def plan(self, person: Person) -> list[Trial]:
        rows = self.layout.aside(self.layout.cells[person.cell], "practice")
        practice = [self.tasks.trial(entry, person, "practice", entry.number) for entry in rows]
        return practice + self.resume(person, 0, {})

    def resume(self, person: Person, place: int, state: Mapping[str, Any]) -> list[Trial]:
        """The trials from `place` on, as far as they are known, with the attention checks among them."""
        schedule, trials = self.schedule(person), []
        rows = self.layout.aside(self.layout.cells[person.cell], "check")
        checks = spread_out(rows, len(schedule), person.rng("checks"))
        for at, unit in enumerate(schedule[place : place + 1 if self.adaptive else None], place):
            trials += [self.tasks.trial(row, person, "check", row.number) for row in checks.get(at, ())]
            trials.append(self.open(person, at, unit, state))
        return trials

    def schedule(self, person: Person) -> list[Any]:
        cell = self.layout.cells[person.cell]
        return self.layout.arrange(cell, lambda condition: self.units(cell, condition), person.rng("order"))

    def length(self) -> int:
        """About how many trials a run has."""
        cell = self.layout.cells[0]
        aside = self.layout.aside(cell, "practice") + self.layout.aside(cell, "check")
        return len(aside) + sum(map(self.size, self.schedule(Person(0, 0))))

    def size(self, unit: Any) -> int:
        return 1

    def adapt(self, person: Person, last: Answered) -> list[Trial]:
        return []

    def details(self) -> str | None:
        """What a paper's methods must say of the procedure, beyond its name."""
        return None

    def score(self, trial: Trial, answer: Answer) -> Row:
        return self.tasks.score(self.layout.entries[trial.hidden["row"]], trial, answer)

    def at_level(self, person: Person, condition: str, index: int, *purpose: object) -> Entry:
        """One of a level's rows, at random."""
        rows = self.layout.series[condition][index]
        return rows[person.rng("exemplar", index, *purpose).integers(len(rows))]

    @property
    def scale(self) -> Row:
        return {"level_scale": "log" if self.settings.log_levels else "linear"}


class ConstantStimuli(Listed):
    def score(self, trial: Trial, answer: Answer) -> Row:
        row, entry = super().score(trial, answer), self.layout.entries[trial.hidden["row"]]
        if entry.role != "main":
            return row
        wanted = entry.answer or values_of(entry, self.settings)[:1]
        positive = None if answer is MISSED else answer.value in wanted
        return {**row, **self.scale, "positive": positive, "chance": self.layout.chance(entry)}


class Staircases(ConstantStimuli):
    """One staircase for each condition, from its easiest level. Shuffling interleaves them.

    A condition's state is its level's index, its number of trials and, once steps shrink, their `Stride`.
    """

    adaptive = True

    def units(self, cell: Cell, condition: str) -> list[str]:
        return [condition] * self.settings.staircase_trials

    def rules(self, condition: str) -> Staircase:
        series = self.layout.series[condition]
        # Steps in this ratio settle halfway between chance and certainty, where the threshold is defined.
        chance = self.layout.chance(series[0][0])
        up = round((1 + chance) / max(1 - chance, 0.25))
        return Staircase(len(series) - 1, 0, len(series) - 1, up=up)

    def open(self, person: Person, place: int, unit: str, state: Mapping[str, Any]) -> Trial:
        index, done, *stride = state.get(unit, (0, 0))
        if done % self.settings.staircase_trials == 0:
            index, stride = self.rules(unit).first, []
        entry, state = self.at_level(person, unit, index, place), {**state, unit: [index, done, *stride]}
        return self.tasks.trial(entry, person, "trial", place, place=place, state=state)

    def adapt(self, person: Person, last: Answered) -> list[Trial]:
        state, condition = last.trial.hidden["state"], last.row["condition"]
        index, done, *stride = state[condition]
        skipped = last.timed_out and last.row.get("page_failed") is True
        rules, right = self.rules(condition), None if skipped else bool(last.row["positive"])
        if self.settings.staircase_steps == "fixed":
            moved = [rules.after(index, right), done + 1]
        else:
            steps = Shrinking(rules)
            index, following = steps.after(index, Stride(*stride or [steps.largest]), right)
            moved = [index, done + 1, *following]
        return self.resume(person, last.trial.hidden["place"] + 1, {**state, condition: moved})

    def details(self) -> str | None:
        said: dict[str, list[str]] = {}
        for condition in self.layout.series:
            said.setdefault(self._steps_of(condition), []).append(condition)
        if len(said) == 1:
            return f"The staircase {next(iter(said))}"
        return " ".join(f"For {', '.join(names)}, the staircase {rule}" for rule, names in said.items())

    def _steps_of(self, condition: str) -> str:
        steps = Shrinking(rules := self.rules(condition))
        moves = f"moved 1 step on after a positive answer, and {rules.up} back after any other."
        if self.settings.staircase_steps == "fixed" or steps.largest == 1:
            return f"{moves} A step was one level."
        return (
            f"{moves} A step was {steps.largest} levels at first, and was halved at each reversal, rounding "
            f"up, to no fewer than {steps.smallest}. It was doubled, up to its first size, at each answer "
            f"that made a streak of at least {steps.streaks[0]} positive answers or "
            f"{steps.streaks[1]} others."
        )

    def score(self, trial: Trial, answer: Answer) -> Row:
        row = super().score(trial, answer)
        if "state" in trial.hidden:
            run, step = divmod(trial.hidden["state"][row["condition"]][1], self.settings.staircase_trials)
            row |= {"run": run + 1, "step": step + 1}
        return row


class Limits(ConstantStimuli):
    adaptive = True

    def units(self, cell: Cell, condition: str) -> list[tuple[str, bool]]:
        return [(condition, True), (condition, False)]

    def size(self, unit: tuple[str, bool]) -> int:
        return len(self.layout.series[unit[0]]) // 2 + 1

    def open(self, person: Person, place: int, unit: tuple[str, bool], state: Mapping[str, Any]) -> Trial:
        condition, rising = unit
        index = Sweep(len(self.layout.series[condition]), rising).start(person.rng("start", place))
        return self._step(person, condition, {"place": place, "rising": rising, "index": index, "step": 1})

    def _step(self, person: Person, condition: str, at: Mapping[str, Any]) -> Trial:
        entry = self.at_level(person, condition, at["index"], at["place"])
        return self.tasks.trial(entry, person, "trial", at["place"], at["step"], at=at)

    def adapt(self, person: Person, last: Answered) -> list[Trial]:
        at, condition = last.trial.hidden["at"], last.row["condition"]
        positive = not at["rising"] if last.timed_out else last.row["positive"]  # a miss ends no run
        index = Sweep(len(self.layout.series[condition]), at["rising"]).after(at["index"], positive)
        if index is None:
            return self.resume(person, at["place"] + 1, {})
        return [self._step(person, condition, {**at, "index": index, "step": at["step"] + 1})]

    def score(self, trial: Trial, answer: Answer) -> Row:
        row = super().score(trial, answer)
        if (at := trial.hidden.get("at")) is None:
            return row
        series, ascending = self.layout.series[row["condition"]], at["rising"] != self.settings.reverse
        row |= {"run": at["place"] + 1, "step": at["step"], "direction": _direction(ascending)}
        if at["step"] > 1 and Sweep(len(series), at["rising"]).switched(row["positive"]):
            pair = (row["level"], series[at["index"] + (-1 if at["rising"] else 1)][0].level)
            row["transition"] = math.sqrt(math.prod(pair)) if self.settings.log_levels else sum(pair) / 2
        return row


class Adjustment(Listed):
    def units(self, cell: Cell, condition: str) -> list[tuple[str, bool]]:
        return [(condition, True), (condition, False)]

    def open(self, person: Person, place: int, unit: tuple[str, bool], state: Mapping[str, Any]) -> Trial:
        condition, ascending = unit
        count = len(self.layout.series[condition])
        rows = [self.at_level(person, condition, index, place) for index in range(count)]
        start = Sweep(count, ascending).start(person.rng("start", place))
        frames, numbers = [entry.images for entry in rows], [entry.number for entry in rows]
        return self.tasks.framed(rows[start], Adjust(frames, start), frames=numbers, ascending=ascending)

    def score(self, trial: Trial, answer: Answer) -> Row:
        if "frames" not in trial.hidden:
            return super().score(trial, answer)
        assert isinstance(trial.response, Adjust)
        path: Sequence[int] = [trial.response.start] if answer is MISSED else answer.value
        first, last = (self.layout.entries[trial.hidden["frames"][path[end]]] for end in (0, -1))
        row = {**self.tasks.score(last, trial, answer), **self.scale}
        if answer is MISSED:  # no level was submitted
            row = {name: row[name] for name in ("method", "condition", "level_scale")}
        return {**row, "start_level": first.level, "direction": _direction(trial.hidden["ascending"])}


def _direction(ascending: bool) -> str:
    return "ascending" if ascending else "descending"


METHODS: dict[str, type[Listed]] = {
    "trials": Listed,
    "constant-stimuli": ConstantStimuli,
    "staircase": Staircases,
    "limits": Limits,
    "adjustment": Adjustment,
    "magnitude-estimation": Listed,
}
