"""The classic psychophysical methods, which go through the rows of a trial table by their level."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

from experiments.core.errors import StudyError
from experiments.core.interface import Answered, Person, Row
from experiments.core.trial import Trial
from experiments.core.widget import Answer
from experiments.responses.adjust.task import stepped_to
from experiments.responses.adjust.widget import Adjust
from experiments.responses.entry import Entry
from experiments.responses.task import Shown, Task
from experiments.responses.viewer import Viewer
from experiments.trials.layout import CellPlan
from experiments.trials.methods.limits import Sweep
from experiments.trials.methods.listed import Listed
from experiments.trials.methods.observer import LevelViewer
from experiments.trials.methods.staircase import Shrinking, Staircase, Stride
from experiments.trials.settings import ANSWERED_BY, TrialSettings

MAX_LEVELS = 200


class ByLevel(Listed):
    fits_curve: ClassVar[bool] = False
    """Whether a psychometric curve is fitted. Only then may a row have a right answer."""
    takes_logs: ClassVar[bool] = False
    """Whether the levels' logarithms are analysed, whatever `log_levels` says."""
    reversible: ClassVar[bool] = True
    """Whether `reverse` makes a series run from its highest level down."""

    @classmethod
    def check_row(cls, task: Task, settings: TrialSettings, keyed: bool) -> None:
        entry, method = task.entry, settings.method
        if entry.role != "main":
            return
        if method in ANSWERED_BY and entry.options:
            raise StudyError(f'the method "{method}" has no options. Leave them empty.')
        if len(task.labels) == 1:
            raise StudyError('a single option is for the method "trials". Give a second one.')
        if entry.level is None:
            raise StudyError("it has no level.")
        if (settings.log_levels or cls.takes_logs) and entry.level <= 0:
            raise StudyError("its level must be above 0, to have a logarithm.")
        if keyed and not cls.fits_curve:
            raise StudyError(f'the method "{method}" has no right answers. Leave answer empty.')

    def check(self) -> None:
        super().check()
        for condition, series in self.series.items():
            if not 3 <= len(series) <= MAX_LEVELS:
                raise StudyError(f"'{condition}' has {len(series)} levels, and needs 3 to {MAX_LEVELS}.")
            if self.fits_curve and len(set(map(self.chance, self.layout.rows[condition]))) > 1:
                raise StudyError(
                    f"one curve is fitted to '{condition}', so its rows need as many options and answers "
                    "each. Give an answer in all of them, or in none."
                )

    @cached_property
    def series(self) -> dict[str, list[list[Entry]]]:
        """Each condition's rows level by level, towards the level at which a positive answer is likeliest."""
        found: dict[str, dict[float, list[Entry]]] = {condition: {} for condition in self.layout.rows}
        for condition, rows in self.layout.rows.items():
            for entry in rows:
                found[condition].setdefault(entry.level or 0, []).append(entry)
        descends = self.reversible and self.settings.reverse
        return {name: [at[n] for n in sorted(at, reverse=descends)] for name, at in found.items()}

    def chance(self, entry: Entry) -> float:
        """The floor of the psychometric curve: how often a guess is right, or 0 with no right answer."""
        return len(entry.answer) / len(self.tasks[entry.number].options)

    def at_level(self, person: Person, condition: str, index: int, *purpose: object) -> Entry:
        """One of a level's rows, at random."""
        rows = self.series[condition][index]
        return rows[person.rng("exemplar", index, *purpose).integers(len(rows))]

    @property
    def scale(self) -> Row:
        return {"level_scale": "log" if self.settings.log_levels else "linear"}

    def viewer(self, trial: Trial, *given: Any) -> LevelViewer:
        s, entry = self.settings, self.layout.entries[trial.hidden["row"]]
        series = self.series[self.layout.baseline]
        return LevelViewer(
            *given,
            # Pictures that only step through the levels are no sample of items: the stated curve is theirs.
            items_vary=bool(entry.item) and "frames" not in trial.hidden,
            ends=(series[0][0].level or 0, series[-1][0].level or 0),
            log_levels=s.log_levels,
            reverse=s.reverse,
        )


class MagnitudeEstimation(ByLevel):
    summary = "By magnitude estimation, each row of the table was given a number"
    takes_logs = True


class ConstantStimuli(ByLevel):
    summary = "By the method of constant stimuli, each row of the table was shown"
    columns: ClassVar[Sequence[str]] = ("level_scale", "positive", "chance")
    fits_curve = True

    def score(self, trial: Trial, answer: Answer | None) -> Row:
        row, task = super().score(trial, answer), self.tasks[trial.hidden["row"]]
        if task.entry.role != "main":
            return row
        positive = answer and answer.value in (task.entry.answer or task.options[:1])
        return {**row, **self.scale, "positive": positive, "chance": self.chance(task.entry)}


class Staircases(ConstantStimuli):
    """One staircase for each condition, from its easiest level. Shuffling interleaves them.

    A condition's state is its level's index, its number of trials and, once steps shrink, their `Stride`.
    """

    summary = "Each condition had a weighted up-down staircase of {trials} trials from its easiest level"
    adaptive = True
    columns = (*ConstantStimuli.columns, "run", "step")

    def units(self, cell: CellPlan, condition: str) -> list[str]:
        return [condition] * self.settings.staircase_trials

    def rules(self, condition: str) -> Staircase:
        series = self.series[condition]
        # Steps in this ratio settle halfway between chance and certainty, where the threshold is defined.
        chance = self.chance(series[0][0])
        up = round((1 + chance) / max(1 - chance, 0.25))
        return Staircase(len(series) - 1, 0, len(series) - 1, up=up)

    def open(self, person: Person, place: int, unit: str, state: Mapping[str, Any]) -> Trial:
        index, done, *stride = state.get(unit, (0, 0))
        if done % self.settings.staircase_trials == 0:
            index, stride = self.rules(unit).first, []
        entry, state = self.at_level(person, unit, index, place), {**state, unit: [index, done, *stride]}
        return self.trial(entry, person, "trial", place, place=place, state=state)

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
        for condition in self.series:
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

    def score(self, trial: Trial, answer: Answer | None) -> Row:
        row = super().score(trial, answer)
        if "state" in trial.hidden:
            run, step = divmod(trial.hidden["state"][row["condition"]][1], self.settings.staircase_trials)
            row |= {"run": run + 1, "step": step + 1}
        return row


class Limits(ConstantStimuli):
    summary = "By the method of limits, each condition ran from near each end until the answer changed"
    adaptive = True
    columns = ("level_scale", "positive", "run", "step", "direction", "transition")
    fits_curve = False

    def units(self, cell: CellPlan, condition: str) -> list[tuple[str, bool]]:
        return [(condition, True), (condition, False)]

    def size(self, unit: tuple[str, bool]) -> int:
        return len(self.series[unit[0]]) // 2 + 1

    def open(self, person: Person, place: int, unit: tuple[str, bool], state: Mapping[str, Any]) -> Trial:
        condition, rising = unit
        index = Sweep(len(self.series[condition]), rising).start(person.rng("start", place))
        return self._step(person, condition, {"place": place, "rising": rising, "index": index, "step": 1})

    def _step(self, person: Person, condition: str, at: Mapping[str, Any]) -> Trial:
        entry = self.at_level(person, condition, at["index"], at["place"])
        return self.trial(entry, person, "trial", at["place"], at["step"], at=at)

    def adapt(self, person: Person, last: Answered) -> list[Trial]:
        at, condition = last.trial.hidden["at"], last.row["condition"]
        positive = not at["rising"] if last.timed_out else last.row["positive"]  # a miss ends no run
        index = Sweep(len(self.series[condition]), at["rising"]).after(at["index"], positive)
        if index is None:
            return self.resume(person, at["place"] + 1, {})
        return [self._step(person, condition, {**at, "index": index, "step": at["step"] + 1})]

    def score(self, trial: Trial, answer: Answer | None) -> Row:
        row = super().score(trial, answer)
        if (at := trial.hidden.get("at")) is None:
            return row
        series, ascending = self.series[row["condition"]], at["rising"] != self.settings.reverse
        row |= {"run": at["place"] + 1, "step": at["step"], "direction": _direction(ascending)}
        if at["step"] > 1 and Sweep(len(series), at["rising"]).switched(row["positive"]):
            pair = (row["level"], series[at["index"] + (-1 if at["rising"] else 1)][0].level)
            row["transition"] = math.sqrt(math.prod(pair)) if self.settings.log_levels else sum(pair) / 2
        return row


class Adjustment(ByLevel):
    summary = "By the method of adjustment, each condition was set from near each end of its levels"
    columns = ("level_scale", "direction", "start_level")
    reversible = False

    def check(self) -> None:
        super().check()
        for condition, rows in self.layout.rows.items():
            if len({len(entry.images) for entry in rows}) > 1:
                raise StudyError(f"every row of '{condition}' needs as many images, to be stepped through.")

    def units(self, cell: CellPlan, condition: str) -> list[tuple[str, bool]]:
        return [(condition, True), (condition, False)]

    def open(self, person: Person, place: int, unit: tuple[str, bool], state: Mapping[str, Any]) -> Trial:
        condition, ascending = unit
        count = len(self.series[condition])
        rows = [self.at_level(person, condition, index, place) for index in range(count)]
        start = Sweep(count, ascending).start(person.rng("start", place))
        frames, numbers = [entry.images for entry in rows], [entry.number for entry in rows]
        shown = Shown(Adjust(frames, start), captions=rows[start].captions)
        return self.showing(rows[start], shown, frames=numbers, ascending=ascending)

    def score(self, trial: Trial, answer: Answer | None) -> Row:
        if "frames" not in trial.hidden:
            return super().score(trial, answer)
        assert isinstance(trial.response, Adjust)
        path = answer.value if answer else [trial.response.start]
        first, last = (self.layout.entries[trial.hidden["frames"][path[end]]] for end in (0, -1))
        row = {**self.row_of(self.tasks[last.number], trial, answer), **self.scale}
        if not answer:  # no level was submitted
            row = {name: row[name] for name in ("method", "condition", "level_scale")}
        return {**row, "start_level": first.level, "direction": _direction(trial.hidden["ascending"])}

    def simulate(self, trial: Trial, viewer: Viewer) -> Answer:
        if "frames" not in trial.hidden:
            return super().simulate(trial, viewer)
        assert isinstance(trial.response, Adjust) and isinstance(viewer, LevelViewer)
        aim, rows = viewer.criterion(), (self.layout.entries[row] for row in trial.hidden["frames"])
        gaps = [abs(viewer.scaled(entry.level) - aim) for entry in rows]
        return stepped_to(gaps.index(min(gaps)), trial.response, viewer)


def _direction(ascending: bool) -> str:
    return "ascending" if ascending else "descending"


METHODS: dict[str, type[Listed]] = {
    "trials": Listed,
    "constant-stimuli": ConstantStimuli,
    "staircase": Staircases,
    "limits": Limits,
    "adjustment": Adjustment,
    "magnitude-estimation": MagnitudeEstimation,
}
