"""Cleveland and McGill (1984): is position on a common scale judged better than length?"""

import math
from collections.abc import Iterator
from typing import Any

import perceptlab as pl


class Settings(pl.Section):
    ratios: int = pl.Field(8, ge=2, le=40)
    """How many true percentages, from 18 to 83, to show in each kind of chart."""


class Wording(pl.BlockWording):
    prompt: str = "What percent is the smaller dotted part of the larger?"
    answer: str = "Your quick estimate, from 0 to 100"


class Observer(pl.Section):
    position_sd: float = pl.Field(4, ge=0, le=100)
    """A simulated participant's error in judging position, in percentage points."""
    length_sd: float = pl.Field(6, ge=0, le=100)
    """The same for length."""


class ProportionJudgement(pl.Experiment):
    settings: Settings
    wording: Wording
    observer: Observer
    columns = (
        pl.Column("chart", "string", "Whether the parts share a baseline (position) or not (length)."),
        pl.Column("percent", "number", "The smaller part as a percentage of the larger."),
        pl.Column("judged", "number", "The participant's estimate of it."),
    )

    def stimuli(self) -> Iterator[pl.Stimulus]:
        for n in range(self.settings.ratios):
            percent, rng = round(18 + 65 * n / (self.settings.ratios - 1), 1), pl.seeded(self.seed, n)
            marked, other = rng.permutation([40, 0.4 * percent]), rng.permutation([15, rng.uniform(25, 50)])
            for chart, parts in (("position", [marked, other]), ("length", [other, marked])):
                yield pl.Stimulus(f"{chart}-{n}", {"chart": chart, "percent": percent}, {"parts": parts})

    @classmethod
    def draw(cls, stimulus: pl.Stimulus) -> Any:
        lower, upper = stimulus.data["parts"]
        figure = pl.figure(400, 400)
        axes = figure.add_subplot(xlim=(-0.8, 1.8), ylim=(0, 100), xticks=[], yticks=[])
        axes.bar([0, 1, 0, 1], [*lower, *upper], 0.6, [0, 0, *lower], color="white", edgecolor="black")
        base, marked = ([0, 0], lower) if stimulus.values["chart"] == "position" else (lower, upper)
        axes.plot([0, 1], [base[bar] + marked[bar] / 2 for bar in (0, 1)], "ko")
        return figure

    def plan(self, person: pl.Person) -> list[pl.Trial]:
        form = pl.Form([pl.Question(name="judged", text=self.wording.answer, type="number", min=0, max=100)])
        order = person.rng().permutation(sorted(self.catalog)).tolist()
        return [pl.Trial(self.wording.prompt, form, [name], hidden=self.catalog[name]) for name in order]

    def score(self, trial: pl.Trial, answer: pl.Answer) -> dict[str, Any]:
        return {**trial.hidden, "judged": answer.fields["judged"]}

    def observe(self, trial: pl.Trial, who: pl.Simulant) -> pl.Answer:
        sd = self.observer.position_sd if trial.hidden["chart"] == "position" else self.observer.length_sd
        judged = round(who.rng.normal(trial.hidden["percent"], sd * math.exp(0.3 * who.trait("noise"))))
        return pl.Answer(fields={"judged": min(max(judged, 0), 100)}, rt_ms=who.rng.lognormal(8.5, 0.3))

    @classmethod
    def analyze(cls, report: "pl.Report") -> None:
        report.require(participant="text", chart="text", percent="number", judged="number")
        rows = report.trials.assign(error=lambda t: (abs(t.judged - t.percent) + 1 / 8).map(math.log2))
        with report.part("Log absolute error"):
            report.table("Mean log₂(|judged − true| + ⅛)", rows.groupby("chart").error.mean().reset_index())
            rows["length"] = rows.chart.eq("length").astype(float)
            fit = pl.fit_mixed(rows, "error ~ length + (1 | participant)")
            gap = report.estimate("error", "length", fit.coef["length"], fit.se["length"], main=True, null=0)
            report.finding(f"Errors of length were about {2**gap.estimate:.2f} times those of position.")
