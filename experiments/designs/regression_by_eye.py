"""Fitting a trend to a chart with a slider (Correll and Heer 2017, experiment 1)."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import product
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from experiments.core.interface import BlockWording, Column, Experiment, Person, Simulant, Stimulus, seeded
from experiments.core.plot_area import PlotArea
from experiments.core.section import Distinct, Section
from experiments.core.trial import Trial
from experiments.core.widget import Answer
from experiments.responses.slider.widget import Mark, Slider
from stimuli import regression

Chart = Literal["scatter", "line", "area"]
Trend = Literal["line", "quad", "trig"]
Factor = Annotated[float, Field(gt=0, le=20)]


def _item(trend: str, slope: float, sigma: float, number: int) -> str:
    return f"{trend}_{slope}_{sigma}_{number + 1}"


class Settings(Section):
    charts: Distinct[Chart] = Field(("scatter", "line", "area"), min_length=1)
    """How the points are drawn. The others are compared with the first."""
    trends: Distinct[Trend] = Field(("line", "quad", "trig"), min_length=1)
    """Straight, quadratic or half a cosine wave. Each is dealt at random to an equal share of the trials."""
    slopes: Distinct[Annotated[float, Field(ge=-1, le=1)]] = Field(
        (-0.8, -0.4, -0.2, -0.1, 0.1, 0.2, 0.4, 0.8), min_length=2, max_length=20
    )
    """How far the trend rises from left to right, where the chart's square is 1 high."""
    sigmas: Distinct[Annotated[float, Field(ge=0, le=0.2)]] = Field(
        (0.05, 0.1, 0.15, 0.2), min_length=1, max_length=10
    )
    """The SD of the residuals. Everyone meets each chart once with each slope and sigma."""
    data_sets: int = Field(3, ge=1, le=20)
    """The series drawn for each trend, slope and sigma. A trial takes one of them at random."""
    checks: int = Field(4, ge=0, le=20)
    """Further trials that have the true trend drawn in."""
    check_error: float = Field(0.2, gt=0, le=2)
    """The analysis excludes people whose mean absolute error on the checks is above this."""


class Wording(BlockWording):
    instructions: str = (
        "## Find the trend\n\n"
        "You will see charts of values that rise or fall, with some noise. Touch the slider, and a purple "
        "line appears on the chart. Move the slider until that line fits the overall trend as well as it "
        "can, and then submit it.\n\n"
        "The line may be straight or curved. Some charts already have a dashed line: put the purple line "
        "on top of it."
    )
    """Markdown shown before the first trial."""
    prompt: str = "Move the slider until the purple line best fits the trend."
    """The task."""
    falling: str = "Falling"
    """The slider's left end."""
    rising: str = "Rising"
    """The slider's right end."""


class Observer(Section):
    error_sd: float = Field(0.02, ge=0, le=1)
    """The SD of the answers when there are no residuals."""
    error_per_sigma: float = Field(0.7, ge=0, le=10)
    """What each unit of sigma adds to that SD."""
    chart_factors: dict[Chart, Factor] = Field({"scatter": 1.25, "line": 0.9})
    """What the SD is multiplied by in each chart, if not 1."""
    trend_factors: dict[Trend, Factor] = Field({"trig": 1.05})
    """What the standard deviation of the answers is multiplied by for each trend, if not 1."""
    bias: float = Field(0, ge=-1, le=1)
    """A constant error that is added to the slope of every answer."""
    gain: float = Field(1, ge=0, le=3)
    """The slope seen, over the true slope."""
    participant_sd: float = Field(0.3, ge=0, le=2)
    """The SD between participants of the logarithm of their SD. Their gain varies by a fifth of this."""
    item_sd: float = Field(0.15, ge=0, le=2)
    """As participant_sd, between data sets. Each also misleads all alike, by twice this share of the SD."""
    effect_sd: float = Field(0.1, ge=0, le=2)
    """As participant_sd, for a person in each chart, trend and sigma, and for a data set in each chart."""
    lapse: float = Field(0.01, ge=0, le=1)
    """The share of answers that are random."""


class RegressionByEye(Experiment):
    """Fit a curve to noisy data with a slider, to see how well people estimate trends."""

    name = "regression-by-eye"
    title = "Regression by eye"
    condition_column = "chart"
    label_columns = ()
    computes_keys = True
    padded_by = "chart"
    columns = (
        Column("chart", "string", "How the points were drawn: scatter, line or area."),
        Column("trend", "string", "The family of the trend: line, quad or trig."),
        Column("slope", "number", "The true slope: how far the trend rises across the chart."),
        Column("sigma", "number", "The SD of the residuals."),
        Column("item", "string", "The data set, which is drawn as each kind of chart."),
        Column("check", "boolean", "Whether the true trend was drawn in."),
        Column("answer", "number", "The slope that was set, from -1 to 1."),
        Column("error", "number", "answer less slope."),
        Column("attention_passed", "boolean", "In a check, whether the error was within check_error."),
    )
    demo: ClassVar = {"slopes": [-0.4, 0.8], "sigmas": [0.05, 0.2], "data_sets": 1, "checks": 1}
    settings: Settings
    wording: Wording
    observer: Observer

    def stimuli(self) -> Iterable[Stimulus]:
        s = self.settings
        for trend, slope, sigma, number in product(s.trends, s.slopes, s.sigmas, range(s.data_sets)):
            yield from self._charts(s.charts, _item(trend, slope, sigma, number), trend, slope, sigma)
        # The checks are the steepest trends, up and down, so that a slider left in the middle fails them.
        for n in range(s.checks):
            chart, trend = s.charts[n % len(s.charts)], s.trends[n % len(s.trends)]
            slope = (max, min)[n % 2](s.slopes)
            yield from self._charts([chart], f"check_{n + 1}", trend, slope, min(s.sigmas), check=True)

    def _charts(
        self, charts: Sequence[str], item: str, trend: str, slope: float, sigma: float, check: bool = False
    ) -> Iterable[Stimulus]:
        y = regression.series(seeded(self.seed, item), trend, slope, sigma).round(4)
        values = {"trend": trend, "slope": slope, "sigma": sigma, "item": item, "check": check}
        return (Stimulus(f"{chart}_{item}", {"chart": chart, **values}, {"y": y}) for chart in charts)

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        values = stimulus.values
        guide = regression.trend(values["trend"], values["slope"]).tolist() if values["check"] else None
        return regression.chart(values["chart"], stimulus.data["y"], guide)

    @cached_property
    def _sliders(self) -> dict[str, Slider]:
        """The slider of each family of trend. It does not depend on the true slope."""
        sliders: dict[str, Slider] = {}
        for trend in self.settings.trends:
            x = np.linspace(0, 1, 2 if trend == "line" else 21).round(4)
            ends = (regression.trend(trend, slope, x).round(4).tolist() for slope in (-1, 1))
            shapes = [list(zip(x.tolist(), y, strict=True)) for y in ends]
            mark = Mark("line" if trend == "line" else "curve", shapes, PlotArea(box=regression.BOX))
            labels = (self.wording.falling, self.wording.rising)
            sliders[trend] = Slider(-1, 1, 0.01, labels=labels, mark=mark)
        return sliders

    def plan(self, person: Person) -> Sequence[Trial]:
        s, rng = self.settings, person.rng("trials")
        cells = list(product(s.charts, s.slopes, s.sigmas))
        trends = rng.permutation(np.resize(rng.permutation(s.trends), len(cells)))
        names = [
            f"{chart}_{_item(trend, slope, sigma, int(rng.integers(s.data_sets)))}"
            for (chart, slope, sigma), trend in zip(cells, trends, strict=True)
        ]
        names += [name for name, values in self.catalog.items() if values["check"]]
        shown = [(name, self.catalog[name]) for name in rng.permutation(names).tolist()]
        return [
            Trial(self.wording.prompt, self._sliders[values["trend"]], [name], values, layout="beside")
            for name, values in shown
        ]

    def score(self, trial: Trial, answer: Answer) -> dict[str, Any]:
        error = round(answer.value - trial.hidden["slope"], 10)
        passed = abs(error) <= self.settings.check_error if trial.hidden["check"] else None
        return {**trial.hidden, "answer": answer.value, "error": error, "attention_passed": passed}

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        true = self.observer
        chart, trend, sigma, item = (trial.hidden[key] for key in ("chart", "trend", "sigma", "item"))
        spread = true.participant_sd * who.trait("regression precision")
        spread += who.offset(item, chart, true.item_sd, true.effect_sd, true.effect_sd, "regression")
        spread += true.effect_sd * (who.trait(f"trend {trend}") + who.trait(f"sigma {sigma}"))
        sd = (true.error_sd + true.error_per_sigma * sigma) * math.exp(spread)
        sd *= true.chart_factors.get(chart, 1) * true.trend_factors.get(trend, 1)
        gain = true.gain + true.participant_sd / 5 * who.trait("regression gain")
        seen = gain * trial.hidden["slope"] + true.bias
        seen += sd * (who.rng.normal() + 2 * true.item_sd * who.item(item, "misleads"))
        if trial.hidden["check"]:
            seen = who.rng.normal(trial.hidden["slope"], 0.01)
        if who.rng.random() < true.lapse:
            seen = who.rng.uniform(-1, 1)
        rt_ms = 6000 * who.rng.lognormal(0.3 * who.trait("regression speed"), 0.4)
        return Answer(self._sliders[trend].nearest(seen), rt_ms=rt_ms)

    def methods(self) -> str:
        s = self.settings
        checks = f" Mixed in were checks that had the true trend drawn in ({s.checks} a person)."
        slopes, sigmas = (", ".join(f"{one:g}" for one in values) for values in (s.slopes, s.sigmas))
        return (
            "After Correll and Heer (2017, experiment 1), participants fitted a trend to 100 points with a "
            "slider from -1 to 1, which reshaped a curve of the true family. Each met every combination of "
            f"chart ({', '.join(s.charts)}), slope ({slopes}) and SD of the residuals ({sigmas}) once, in "
            f"random order. The families of trend ({', '.join(s.trends)}) were dealt to the trials at random."
        ) + (checks if s.checks else "")
