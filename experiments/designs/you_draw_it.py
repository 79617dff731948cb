"""Drawing a line through a scatter plot by hand (Robinson, Howard and VanderPlas 2022)."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from experiments.core.interface import BlockWording, Column, Experiment, Person, Simulant, Stimulus, seeded
from experiments.core.plot_area import PlotArea
from experiments.core.section import Distinct, Section
from experiments.core.trial import Page, Trial
from experiments.core.widget import Answer
from experiments.responses.draw.widget import Draw
from experiments.trials.practice import as_practice
from stimuli import eye_fitting

STEP = 0.25

Dataset = Literal["S", "F", "V", "N"]


class Settings(Section):
    datasets: Distinct[Dataset] = Field(("S", "F", "V", "N"), min_length=1)
    """S has little noise, F much, V is steep and N falls. The others are compared with the first."""
    samples: int = Field(100, ge=1, le=1000)
    """How often the data sets are simulated and drawn. A participant gets one sample at random."""
    practice: int = Field(2, ge=0, le=10)
    """The practice plots, which are the same for everyone."""


class Wording(BlockWording):
    instructions: str = (
        "## Draw the trend\n\n"
        "You will see charts of scattered points. On each, draw the straight line that you think fits the "
        "points best, by dragging across the chart.\n\n"
        "The part that you have still to draw is shaded yellow. To change a stretch of your line, draw over "
        "it. Your line need not be perfectly smooth."
    )
    """Markdown shown before the first trial."""
    prompt: str = "Draw the line that best fits the points, across the whole yellow area."
    """The task."""
    after_practice: str = "## That was the practice\n\nThe next charts count. Go on when you are ready."
    """Markdown after the practice plots."""


class Observer(Section):
    lean: float = Field(0.8, ge=-5, le=5)
    """Where the mean drawn slope lies: 0 is least squares, and 1 is the principal axis."""
    leans: dict[Dataset, Annotated[float, Field(ge=-5, le=5)]] = Field({})
    """A different lean for some data sets, given by their names."""
    participant_sd: float = Field(0.4, ge=0, le=5)
    """The SD of the lean between participants, and half as much again within a data set."""
    item_sd: float = Field(0.01, ge=0, le=1)
    """The SD between plots of the slope that everyone sees, for each unit of the points' SD."""
    slope_sd: float = Field(0.025, ge=0, le=1)
    """The SD of one drawing's slope, for each unit of the points' SD."""
    wobble: float = Field(0.15, ge=0, le=5)
    """How far the hand strays from a straight line, in units of y."""


class YouDrawIt(Experiment):
    """Draw a line through a scatter plot, to compare it with the least-squares line."""

    name = "you-draw-it"
    title = "You draw it"
    condition_column = "dataset"
    columns = (
        Column("dataset", "string", "The model behind the points: S, F, V, N or practice."),
        Column("item", "string", "The plot: one sample from that model."),
        Column("ols_intercept", "number", "The intercept of the points' least-squares line."),
        Column("ols_slope", "number", "Its slope."),
        Column("pa_intercept", "number", "The intercept of the points' principal axis, in the data's units."),
        Column("pa_slope", "number", "Its slope."),
        Column("drawn_slope", "number", "The least-squares slope of drawn_y on drawn_x."),
        Column("drawn_x", "string", "Each x at which the line was recorded."),
        Column("drawn_y", "string", "The y drawn at each."),
        Column("point_x", "string", "The x of each point shown."),
        Column("point_y", "string", "The y of each point shown."),
    )
    demo: ClassVar = {"samples": 8, "practice": 1}
    settings: Settings
    wording: Wording
    observer: Observer

    def stimuli(self) -> Iterable[Stimulus]:
        for number in range(self.settings.practice):
            yield from self._plots(number + 1, {"practice": eye_fitting.PRACTICE[number % 2]}, ["practice"])
        for number in range(self.settings.samples):
            yield from self._plots(number + 1, eye_fitting.MODELS, self.settings.datasets)

    def _plots(
        self, number: int, own: dict[str, eye_fitting.Model], shown: Sequence[str]
    ) -> Iterable[Stimulus]:
        """The plots of one sample. The y axis spans all four data sets, however many of them are shown."""
        models = eye_fitting.MODELS | own
        points = {
            name: eye_fitting.points(seeded(self.seed, *own, name, number), models[name]) for name in models
        }
        heights = np.concatenate([y for _, y in points.values()])
        y_axis = [round(1.1 * float(end), 2) for end in (heights.min(), heights.max())]
        for name in shown:
            (x, y), model = points[name], models[name]
            values = {"dataset": name, "sigma": model.sigma, "x_range": model.x, "y_axis": y_axis}
            values |= {**eye_fitting.yardsticks(x, y), "point_x": x.tolist(), "point_y": y.tolist()}
            yield Stimulus(f"{name}-{number}", values)

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        return eye_fitting.chart(*(stimulus.values[key] for key in ("point_x", "point_y", "y_axis")))

    def plan(self, person: Person) -> Sequence[Trial | Page]:
        s, rng = self.settings, person.rng("trials")
        sample = rng.integers(s.samples) + 1
        practice = as_practice((self._trial(f"practice-{n + 1}") for n in range(s.practice)), feedback=False)
        pause = [Page(self.wording.after_practice)] if practice and self.wording.after_practice else []
        return [*practice, *pause, *(self._trial(f"{name}-{sample}") for name in rng.permutation(s.datasets))]

    def _trial(self, item: str) -> Trial:
        plot = self.catalog[item]
        (first, last), area = (
            plot["x_range"],
            PlotArea(eye_fitting.X_AXIS, tuple(plot["y_axis"]), eye_fitting.BOX),
        )
        line = Draw(np.arange(first, last + STEP / 2, STEP).tolist(), area)
        return Trial(self.wording.prompt, line, [item], {"item": item}, layout="beside")

    def score(self, trial: Trial, answer: Answer) -> dict[str, Any]:
        assert isinstance(trial.response, Draw)
        x, y = list(trial.response.x), answer.value
        known = {**self.catalog[trial.hidden["item"]], **trial.hidden, "drawn_x": x, "drawn_y": y}
        known["drawn_slope"] = round(eye_fitting.slope(np.array(x), np.array(y)), 6)
        return {column.name: known[column.name] for column in self.columns}

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        assert isinstance(trial.response, Draw)
        true, plot = self.observer, self.catalog[trial.hidden["item"]]
        name, x = plot["dataset"], np.array(trial.response.x) - np.mean(plot["point_x"])
        lean = true.leans.get(name, true.lean)
        lean += true.participant_sd * (who.trait("drawing lean") + who.trait(f"lean in {name}") / 2)
        slope = plot["ols_slope"] + lean * (plot["pa_slope"] - plot["ols_slope"])
        slope += plot["sigma"] * who.rng.normal(true.item_sd * who.item(trial.hidden["item"]), true.slope_sd)
        height = who.rng.normal(np.mean(plot["point_y"]), 0.15 * plot["sigma"])
        wobble = np.interp(x, np.linspace(x[0], x[-1], 12), who.rng.normal(0, true.wobble, 12))
        rt_ms = 12_000 * who.rng.lognormal(0.3 * who.trait("drawing speed"), 0.4)
        return Answer(trial.response.nearest((height + slope * x + wobble).round(3)), rt_ms=rt_ms)

    def methods(self) -> str:
        s = self.settings
        models = "; ".join(
            f"{name}: slope {eye_fitting.MODELS[name].slope:g}, SD {eye_fitting.MODELS[name].sigma:g}"
            for name in s.datasets
        )
        return (
            "After Robinson, Howard and VanderPlas (2022), participants drew a line by hand through "
            f"{eye_fitting.POINTS} points, and it was recorded every {STEP:g} of x. After the practice plots "
            f"({s.practice}), each drew on one plot of each data set, in random order ({models}). Each "
            f"person's points were picked at random from {s.samples} simulated in advance."
        )
