"""How much correction removes the sine illusion? The method of adjustment of VanderPlas (2015), chapter 2."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from experiments.core.interface import BlockWording, Column, Experiment, Person, Row, Simulant, Stimulus
from experiments.core.section import Distinct, Section
from experiments.core.trial import Item, Trial
from experiments.core.widget import Answer
from experiments.responses.adjust.widget import Adjust
from experiments.trials.practice import as_practice
from stimuli.sine import geometry

if TYPE_CHECKING:
    from analysis.report.report import Report

Weight = Annotated[float, Field(ge=-10, le=10)]
Start = Annotated[float, Field(ge=0, le=1)]


def _ladder(first: float, *runs: tuple[float, float]) -> tuple[float, ...]:
    """Weights that rise from `first`, to the end of each (end, step) pair in steps of that size."""
    rungs = [first]
    for end, step in runs:
        begin = rungs[-1]
        rungs += [round(begin + step * n, 3) for n in range(1, round((end - begin) / step) + 1)]
    return tuple(rungs)


LADDER = _ladder(
    -4.0,
    (-2, 0.5),
    (0, 0.25),
    (0.2, 0.1),
    (0.5, 0.05),
    (0.8, 0.025),
    (1, 0.05),
    (1.5, 0.1),
    (3, 0.25),
    (5, 0.5),
)


class Settings(Section):
    corrections: Distinct[Literal["x", "y"]] = Field(("x", "y"), min_length=1)
    """The corrections to adjust: "x" warps the horizontal axis, "y" lengthens the segments on slopes."""
    amplitude: float = Field(2.0, ge=0.25, le=5)
    """The curve is amplitude × sin x, on (−π, π)."""
    segments: int = Field(40, ge=5, le=100)
    """How many vertical segments are drawn."""
    length: float = Field(1.0, ge=0.25, le=4)
    """The length of an uncorrected segment, in the curve's units."""
    ladder: tuple[Weight, ...] = Field(LADDER, min_length=3, max_length=100)
    """The weights that − and + step through, in rising order. 0 is no correction and 1 is all of it."""
    fixed_starts: tuple[Start, ...] = Field((0.0, 1.0), max_length=20)
    """Each correction has one trial that starts from each of these weights of the ladder."""
    random_starts: int = Field(4, ge=0, le=20)
    """How many more trials each correction has, from rungs drawn within random_start_range."""
    random_start_range: tuple[Start, Start] = (0.25, 0.75)
    """The lowest and highest weight of a random start."""
    practice: bool = True
    """Whether to begin with one practice trial of each correction, with the curve drawn in grey."""
    min_trials: int = Field(4, ge=1, le=80)
    """The analysis excludes participants who are left with fewer usable trials."""
    x_bounds: tuple[Weight, Weight] = (-2.0, 2.0)
    """The analysis excludes x trials that end outside these weights."""
    y_bounds: tuple[Weight, Weight] = (-2.5, 3.5)
    """The analysis excludes y trials that end outside these weights."""

    @property
    def random_rungs(self) -> list[float]:
        low, high = self.random_start_range
        return [w for w in self.ladder if low <= w <= high]

    @property
    def trials(self) -> int:
        return len(self.corrections) * (len(self.fixed_starts) + self.random_starts)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any(low >= high for low, high in pairwise(self.ladder)):
            raise ValueError("ladder must rise from each weight to the next")
        for name in ("random_start_range", "x_bounds", "y_bounds"):
            if getattr(self, name)[0] > getattr(self, name)[1]:
                raise ValueError(f"{name} must give its lower end first")
        if off := [w for w in self.fixed_starts if w not in self.ladder]:
            raise ValueError(f"fixed_starts has {off[0]:g}, which is not on the ladder; add it there")
        if self.random_starts and not self.random_rungs:
            raise ValueError("no rung of the ladder lies within random_start_range; widen it")
        if not self.trials:
            raise ValueError("there are no trials: give fixed_starts or random_starts")
        if self.trials < self.min_trials:
            raise ValueError(
                f"min_trials is {self.min_trials} and a run has {self.trials} trials, so everyone would be "
                "excluded; lower min_trials"
            )
        return self


class Wording(BlockWording):
    instructions: str = (
        "## Make the lines look equally long\n\n"
        "You will see a wave made of short vertical lines. The **−** and **+** buttons, or the **←** and "
        "**→** keys, change the picture a little at a time.\n\n"
        "Step in the direction that makes the lines look more alike, and **stop as soon as they look the "
        "same length**. There is no need to go further and come back. Go by your impression, and please do "
        "not measure: there is no wrong answer."
    )
    """Markdown shown before the first trial."""
    prompt: str = "Adjust the picture, and stop as soon as all the lines look the same length."
    """Above each trial."""
    practice_prompt: str = "Make the lines look the same length. The grey curve shows the wave they follow."
    """Above each practice trial."""


class Observer(Section):
    alpha_x: float = Field(0.097, ge=-2, le=2)
    """The mean final weight of an x trial that starts at 0. With no illusion it is 0."""
    alpha_y: float = Field(0.143, ge=-2, le=2)
    """The mean final weight of a y trial that starts at 0. With no illusion it is 0."""
    beta: float = Field(0.528, ge=-1, le=1)
    """How much of the starting weight stays in the final one."""
    sd_x: float = Field(0.208, ge=0, le=2)
    """The standard deviation of alpha_x between participants."""
    sd_y: float = Field(0.145, ge=0, le=2)
    """The standard deviation of alpha_y between participants."""
    corr_xy: float = Field(0.585, ge=-1, le=1)
    """The correlation, over participants, between a person's alpha_x and their alpha_y."""
    sd_residual: float = Field(0.304, ge=0, le=2)
    """The standard deviation of one participant's final weights from trial to trial."""
    skip_rate: float = Field(0.03, ge=0, le=1)
    """How often a trial is submitted untouched."""
    item_sd: float = Field(0.03, ge=0, le=2)
    """The standard deviation of the final weight between starting pictures, beyond what beta explains."""


class SineAdjustment(Experiment):
    """Adjust a wave until its lines look equally long, to measure the sine illusion."""

    name = "sine-adjustment"
    title = "How much correction removes the sine illusion?"
    condition_column = "correction"
    padded_by = "guide"  # a frame with the grey curve is three times as large
    columns = (
        Column("correction", "string", "The correction that was adjusted: x or y."),
        Column("start_w", "number", "The weight of the correction when the trial began."),
        Column("final_w", "number", "The weight that was submitted."),
        Column("n_adjustments", "integer", "How many steps were taken, in either direction."),
        Column("path_w", "string", "Every weight shown, in order, from start_w to final_w."),
    )
    demo: ClassVar = {
        "ladder": [-1, -0.5, -0.25, 0, 0.15, 0.3, 0.45, 0.6, 0.8, 1, 1.25, 1.5, 2],
        "random_starts": 1,
    }
    settings: Settings
    wording: Wording
    observer: Observer

    def stimuli(self) -> Iterable[Stimulus]:
        s = self.settings
        curve = geometry.sine(s.amplitude)
        # One set of limits for every frame, so that nothing but the segments changes from step to step.
        limits = geometry.enclosing(
            geometry.segments(curve, s.segments, s.length, correction, w)
            for correction in s.corrections
            for w in s.ladder
        )
        data = s.model_dump(include={"amplitude", "segments", "length"})
        data["limits"] = [round(limit, 6) for limit in limits]
        for correction in s.corrections:
            for guide in (False, True) if s.practice else (False,):
                for frame, w in zip(self._frames(correction, guide), s.ladder, strict=True):
                    yield Stimulus(frame, {"correction": correction, "w": w, "guide": guide}, data)

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        from stimuli.sine.drawing import draw_frame

        values, data = stimulus.values, stimulus.data
        curve = geometry.sine(data["amplitude"])
        drawn = geometry.segments(curve, data["segments"], data["length"], values["correction"], values["w"])
        # The guide is the true curve at every weight: it shows how far an x correction bends the wave.
        x = np.linspace(-np.pi, np.pi, 40 * (data["segments"] + 1) + 1)[40:-40]
        return draw_frame(drawn, data["limits"], np.array([x, curve.f(x)]) if values["guide"] else None)

    def plan(self, person: Person) -> Sequence[Item]:
        s, rng = self.settings, person.rng("plan")
        trials = []
        for correction in s.corrections:
            rungs = s.random_rungs
            drawn = rng.choice(rungs, s.random_starts, replace=s.random_starts > len(rungs))
            trials += [self._trial(correction, w) for w in (*s.fixed_starts, *drawn)]
        practised = sorted(s.corrections, reverse=True) if s.practice else []
        practice = as_practice((self._trial(one, 0.0, guide=True) for one in practised), feedback=False)
        return practice + [trials[index] for index in rng.permutation(len(trials))]

    def score(self, trial: Trial, answer: Answer) -> Row:
        path = [self.settings.ladder[rung] for rung in answer.value]
        return {
            "correction": trial.hidden["correction"],
            "start_w": path[0],
            "final_w": path[-1],
            "n_adjustments": len(path) - 1,
            "path_w": path,
        }

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        """Equation 2.11, rounded to the ladder. The path goes a little too far, and comes back."""
        assert isinstance(trial.response, Adjust)
        o, rng, start = self.observer, who.rng, trial.response.start
        if rng.random() < o.skip_rate:
            return Answer([start], rt_ms=rng.lognormal(7.6, 0.4))
        own_y = o.corr_xy * who.trait("x") + math.sqrt(1 - o.corr_xy**2) * who.trait("y")
        alpha = {"x": o.alpha_x + o.sd_x * who.trait("x"), "y": o.alpha_y + o.sd_y * own_y}
        wanted = alpha[trial.hidden["correction"]] + o.beta * self.settings.ladder[start]
        wanted += o.item_sd * who.item(trial.hidden["correction"], start)
        final, last = self._rung(rng.normal(wanted, o.sd_residual)), len(self.settings.ladder) - 1
        onward = 1 if final > start or final == start < last else -1
        turn = min(max(final + onward * int(rng.integers(final == start, 4)), 0), last)
        path = trial.response.path_to(turn) + list(range(turn - onward, final - onward, -onward))
        pace = math.exp(0.3 * who.trait("pace"))
        return Answer(path, rt_ms=pace * (rng.lognormal(8.4, 0.4) + len(path) * rng.lognormal(6.3, 0.3)))

    def methods(self) -> str:
        s = self.settings
        starts = [f"one from w = {w:g}" for w in s.fixed_starts]
        if s.random_starts:
            starts.append(
                "{} from random rungs between {:g} and {:g}".format(s.random_starts, *s.random_start_range)
            )
        ends = f"{s.ladder[0]:g} to {s.ladder[-1]:g}".replace("-", "−")
        practice = "After one practice trial of each correction with the curve drawn in grey, each"
        return (
            f"Participants saw {s.segments} vertical segments of length {s.length:g} centred on "
            f"{s.amplitude:g} sin x over (−π, π), with equal scales and no axes, and adjusted the weight w "
            f"of the {' or '.join(s.corrections)} correction until the segments looked equally long "
            f"(VanderPlas 2015, chapter 2). The weight was never shown; it moved along {len(s.ladder)} rungs "
            f"from {ends}. {practice if s.practice else 'Each'} participant had "
            f"{s.trials} trials in random order; for each correction, {', '.join(starts)}."
        )

    def _frames(self, correction: str, guide: bool) -> list[str]:
        name = f"{correction}-guide" if guide else correction
        return [f"{name}-{rung:02d}" for rung in range(len(self.settings.ladder))]

    def _rung(self, w: float) -> int:
        return int(np.argmin(np.abs(np.subtract(self.settings.ladder, w))))

    def _trial(self, correction: str, start: float, guide: bool = False) -> Trial:
        prompt = self.wording.practice_prompt if guide else self.wording.prompt
        adjust = Adjust(self._frames(correction, guide), self._rung(start))
        return Trial(prompt, adjust, hidden={"correction": correction})

    @classmethod
    def analyze(cls, report: "Report") -> None:
        from analysis.designs.sine_adjustment.report import analyze

        analyze(report, Settings().model_dump())
