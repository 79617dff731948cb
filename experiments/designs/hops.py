"""Hypothetical outcome plots against a still ensemble (Kale, Nguyen, Kay and Hullman 2019, experiment 2)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from statistics import NormalDist
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from experiments.core.interface import (
    Answered,
    BlockWording,
    Column,
    Experiment,
    Person,
    Simulant,
    Stimulus,
    seeded,
)
from experiments.core.questions import Question
from experiments.core.section import Distinct, Section
from experiments.core.trial import Page, Trial
from experiments.core.widget import Answer, Option
from experiments.responses.choice.widget import Choice
from experiments.trials.methods.staircase import TransformedStaircase
from stimuli import jobs

MODELS = ("steady", "growth")
CHECK = 3
"""The easy trials count as a third staircase."""

Condition = Literal["ensemble", "line-hops", "fast-hops"]
Evidence = Annotated[float, Field(gt=0, le=9.7)]


class Settings(Section):
    conditions: Distinct[Condition] = Field(("ensemble", "line-hops", "fast-hops"), min_length=1)
    """How the two models are displayed. A participant meets one of these."""
    rounds: int = Field(2, ge=1, le=10)
    """The number of rounds, which the paper calls blocks. The staircases start afresh in each."""
    staircase_trials: int = Field(25, ge=3, le=100)
    """The trials of each of the two staircases in a round."""
    checks: int = Field(10, ge=0, le=50)
    """The easy trials in a round, with evidence near 9."""
    start: Evidence = 4
    """The evidence at which a staircase starts."""
    step_up: Evidence = 3
    """How much stronger a staircase makes the evidence after a wrong answer."""
    steps_down: tuple[Evidence, Evidence] = (2.22, 1.65)
    """The evidence that three right answers in a row take away, in each staircase."""
    outcomes: int = Field(50, ge=2, le=100)
    """The draws from each model: the lines of an ensemble, and the frames of an animation."""
    frame_ms: float = Field(400, ge=10, le=10_000)
    """How long each frame of line-hops stays."""
    fast_frame_ms: float = Field(100, ge=10, le=10_000)
    """How long each frame of fast-hops stays."""
    charts: int = Field(600, ge=20, le=5000)
    """The charts to judge that are drawn, half for each answer, evenly spread over the evidence."""


class Wording(BlockWording):
    instructions: str = (
        "## Is the job market growing?\n\n"
        "Each month a survey estimates how many jobs were added. The estimate is never exact, so the figures "
        "rise and fall by chance even when nothing changes.\n\n"
        "On the left you will see one year's report. Beside it are examples of what reports can look like "
        "when there is **no growth**, and when there is **growth**. Each line is one example.\n\n"
        "Say which of the two more likely produced the report, and then how confident you are. Some reports "
        "are hard to judge: make your best guess."
    )
    """Markdown shown before the first trial."""
    prompt: str = "Which more likely produced the report on the left: **no growth** or **growth**?"
    """The question."""
    report: str = "This year's report"
    """Under the chart to judge."""
    examples: str = "Examples: {model}"
    """Under each model's display."""
    steady: str = "No growth"
    """The name of the model without growth."""
    growth: str = "Growth"
    """The name of the model with growth."""
    confidence: str = "How confident are you?"
    """Above the slider."""
    unsure: str = "50%: a guess"
    """The slider's left end."""
    sure: str = "100%: certain"
    """The slider's right end."""
    between: str = "## Take a break\n\nThe next part is like the last. Go on when you are ready."
    """Markdown between rounds."""


class Observer(Section):
    ensemble_jnd: float = Field(3.7, gt=0, le=15)
    """The mean just noticeable difference (JND) with the ensemble, in units of evidence."""
    line_hops_jnd: float = Field(2.7, gt=0, le=15)
    """The mean just noticeable difference with line-hops, in units of evidence."""
    fast_hops_jnd: float = Field(3.1, gt=0, le=15)
    """The mean just noticeable difference with fast-hops, in units of evidence."""
    participant_sd: float = Field(0.45, ge=0, le=2)
    """The SD between participants of the natural logarithm of the JND."""
    chart_sd: float = Field(0.7, ge=0, le=5)
    """The SD between charts of how strong their evidence looks, and half as much again within a condition."""
    spread: float = Field(1.5, gt=0, le=10)
    """How gradually accuracy rises with the evidence: the psychometric curve's standard deviation."""
    lapse: float = Field(0.02, ge=0, le=0.5)
    """The share of wrong answers to the easiest charts."""


class Hops(Experiment):
    """Judge a noisy trend, to see whether animating its uncertainty helps."""

    name = "hops"
    title = "Hypothetical outcome plots"
    label_columns = ()
    columns = (
        Column("condition", "string", "How the models were displayed: ensemble, line-hops or fast-hops."),
        Column("round", "integer", "The round of staircases, from 1."),
        Column("staircase", "integer", "1 or 2, or 3 for an easy check."),
        Column("level", "number", "The evidence that the staircase asked for."),
        Column("chart", "string", "The chart that was judged."),
        Column("log_ratio", "number", "Its log10 likelihood ratio. Below 0 it favours growth."),
        Column("answer", "string", "The answer given: growth or steady."),
        Column("correct", "boolean", "Whether that is the model that the chart favours."),
        Column("confidence", "integer", "The confidence given, from 50 to 100."),
    )
    demo: ClassVar = {"rounds": 1, "staircase_trials": 8, "checks": 2, "outcomes": 12, "charts": 40}
    settings: Settings
    wording: Wording
    observer: Observer

    def stimuli(self) -> Iterable[Stimulus]:
        s, levels = self.settings, self.settings.charts // 2
        for model in MODELS:
            outcomes = [jobs.year(seeded(self.seed, model, n), model) for n in range(s.outcomes)]
            if "ensemble" in s.conditions:
                yield Stimulus(f"{model}-all", {"years": outcomes})
            if s.conditions != ("ensemble",):
                yield from (Stimulus(f"{model}-{n}", {"years": [one]}) for n, one in enumerate(outcomes))
            for n in range(levels):
                ratio = round(jobs.MOST_EVIDENCE * (n + 1) / levels, 4) * (1 if model == "steady" else -1)
                year = jobs.year(seeded(self.seed, "chart", model, n), model, ratio)
                yield Stimulus(f"chart-{model}-{n}", {"years": [year], "log_ratio": ratio})

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        return jobs.chart(stimulus.values["years"], "black" if "log_ratio" in stimulus.values else "#1f5aa6")

    def size_groups(self) -> Iterable[Iterable[str]]:
        """Only the charts to judge are padded. The models' displays are labelled, so they hide nothing."""
        return [[name for name, values in self.catalog.items() if "log_ratio" in values]]

    def fetched_ahead(self, person: Person | None) -> Iterable[str]:
        """The frames of the animations are fetched during consent, since a trial needs all of them."""
        if person is not None or self.settings.conditions == ("ensemble",):
            return []
        return [f"{model}-{n}" for model in MODELS for n in range(self.settings.outcomes)]

    def cells(self) -> Sequence[str]:
        return self.settings.conditions

    @cached_property
    def _round(self) -> list[int]:
        return [1, 2] * self.settings.staircase_trials + [CHECK] * self.settings.checks

    def adaptive_length(self) -> int:
        return self.settings.rounds * len(self._round)

    def plan(self, person: Person) -> Sequence[Trial | Page]:
        return [self._trial(person, [], [[self.settings.start, 0]] * 2)]

    def adapt(self, person: Person, history: Sequence[Answered]) -> Sequence[Trial | Page]:
        s, last = self.settings, history[-1]
        seen, stairs, which = (last.trial.hidden[key] for key in ("seen", "stairs", "staircase"))
        if len(seen) == self.adaptive_length():
            return []
        if len(seen) % len(self._round) == 0:
            return [Page(self.wording.between), self._trial(person, seen, [[s.start, 0]] * 2)]
        stairs = list(stairs)
        if which != CHECK:
            rules = TransformedStaircase(s.steps_down[which - 1], s.step_up, jobs.MOST_EVIDENCE)
            level, streak = stairs[which - 1]
            stairs[which - 1] = list(rules.after(level, streak, last.row["correct"]))
        return [self._trial(person, seen, stairs)]

    def _trial(self, person: Person, seen: list[int], stairs: Sequence[Sequence[float]]) -> Trial:
        """`stairs` holds each staircase's level and run of right answers, and `seen` the charts so far."""
        s, words, rng = self.settings, self.wording, person.rng("trial", len(seen))
        turn, place = divmod(len(seen), len(self._round))
        which = int(person.rng("order", turn).permutation(self._round)[place])
        level = rng.uniform(8.5, 9.5) if which == CHECK else stairs[which - 1][0]
        side, levels = int(rng.integers(2)), s.charts // 2
        # The nearest chart that this person has not seen, unless all that are near have been.
        wanted = level / jobs.MOST_EVIDENCE * levels - 1
        near = range(max(round(wanted) - 4, 0), min(round(wanted) + 5, levels))
        n = min(near, key=lambda n: (seen.count(2 * n + side), abs(n - wanted)))
        chart, condition = f"chart-{MODELS[side]}-{n}", s.conditions[person.cell]
        hidden: dict[str, Any] = {"condition": condition, "round": turn + 1, "staircase": which}
        hidden |= {"level": round(level, 4), "chart": chart, "log_ratio": self.catalog[chart]["log_ratio"]}
        hidden |= {"stairs": stairs, "seen": [*seen, 2 * n + side]}
        captions = [words.report, *(words.examples.replace("{model}", getattr(words, m)) for m in MODELS)]
        display: Mapping[str, Any] = {"images": [chart, *(f"{model}-all" for model in MODELS)]}
        if condition != "ensemble":
            frames = [[f"{model}-{n}" for model in MODELS] for n in rng.permutation(s.outcomes)]
            frame_ms = s.frame_ms if condition == "line-hops" else s.fast_frame_ms
            display = {"images": [chart], "frames": frames, "frame_ms": frame_ms}
        return Trial(words.prompt, self._choice, hidden=hidden, captions=captions, layout="below", **display)

    @cached_property
    def _choice(self) -> Choice:
        words = self.wording
        slider = {"type": "slider", "min": 50, "max": 100, "step": 1, "readout": True, "unit": "%"}
        asked = {"name": "confidence", "text": words.confidence, "options": (words.unsure, words.sure)}
        options = [Option("steady", words.steady, "1"), Option("growth", words.growth, "2")]
        return Choice(options, questions=[Question.model_validate(asked | slider)])

    def score(self, trial: Trial, answer: Answer) -> dict[str, Any]:
        row = {column.name: trial.hidden.get(column.name) for column in self.columns}
        correct = (answer.value == "growth") == (trial.hidden["log_ratio"] < 0)
        return row | {
            "answer": answer.value,
            "correct": correct,
            "confidence": int(answer.fields["confidence"]),
        }

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        true = self.observer
        condition, chart, ratio = (trial.hidden[key] for key in ("condition", "chart", "log_ratio"))
        jnd = getattr(true, f"{condition.replace('-', '_')}_jnd")
        jnd *= math.exp(true.participant_sd * who.trait("hops jnd") - true.participant_sd**2 / 2)
        looks = abs(ratio) + true.chart_sd * (who.item(chart) + who.item(chart, condition) / 2)
        seen = NormalDist(jnd, true.spread).cdf(looks)
        right = who.rng.random() < 0.5 + (0.5 - true.lapse) * seen
        confidence = 68 + 22 * seen + 8 * who.trait("hops confidence") + who.rng.normal(0, 8)
        fields = {"confidence": round(min(max(confidence, 50), 100))}
        rt_ms = 5000 * who.rng.lognormal(0.3 * who.trait("hops speed"), 0.4)
        return Answer(MODELS[(ratio < 0) == right], fields, rt_ms)

    def methods(self) -> str:
        s = self.settings
        displays = {
            "ensemble": f"a still ensemble of {s.outcomes} lines",
            "line-hops": f"one line at a time for {s.frame_ms:g} ms",
            "fast-hops": f"one line at a time for {s.fast_frame_ms:g} ms",
        }
        return (
            "After Kale, Nguyen, Kay and Hullman (2019, experiment 2), participants judged whether a chart "
            "of 12 monthly job figures came from a model with growth or one without, and gave a confidence "
            "from 50 to 100. Each saw draws from both models beside it in one of these ways: "
            f"{'; '.join(f'{displays[name]} ({name})' for name in s.conditions)}. Each round (of {s.rounds}) "
            f"mixed {s.checks} easy trials with two staircases of {s.staircase_trials} trials on the "
            f"evidence, the absolute log10 likelihood ratio. Both started at {s.start:g}; an error added "
            f"{s.step_up:g}, and three right answers in a row took away {s.steps_down[0]:g} or "
            f"{s.steps_down[1]:g}."
        )
