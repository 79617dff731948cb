"""Judging one mark as a percentage of another (Cleveland and McGill 1984; Heer and Bostock 2010)."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import product
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import Field, field_validator

from experiments.core.interface import BlockWording, Column, Experiment, Person, Simulant, Stimulus, seeded
from experiments.core.questions import Question
from experiments.core.section import Distinct, Section
from experiments.core.trial import Feedback, Trial
from experiments.core.widget import Answer, Option
from experiments.responses.choice.widget import Choice
from experiments.trials.practice import as_practice
from stimuli import proportions

Chart = Literal[
    "adjacent-bars",
    "aligned-stacks",
    "separate-bars",
    "unaligned-stacks",
    "one-stack",
    "pie",
    "circles",
    "rectangles",
    "treemap",
]
Value = Annotated[float, Field(ge=5, le=60)]
VALUES = [round(10 * 10 ** (i / 12), 2) for i in range(10)]
PAIRS = ((0, 9), (1, 9), (0, 7), (2, 8), (1, 6), (3, 7), (2, 5), (5, 8), (4, 6), (6, 7))
"""Places in `VALUES`. They use every value, and every ratio that two of the values have."""
LOG_ERRORS: dict[Chart, float] = dict(
    zip(get_args(Chart), (1.25, 1.39, 1.56, 1.96, 2.24, 2.2, 2.6, 2.6, 2.5), strict=True)
)


class Settings(Section):
    charts: Distinct[Chart] = Field(get_args(Chart), min_length=1)
    """The kinds of chart. Each is compared with the first in the list."""
    pairs: Distinct[tuple[Value, Value]] = Field(
        tuple((VALUES[i], VALUES[j]) for i, j in PAIRS), min_length=2, max_length=50
    )
    """The smaller and the larger value of each pair. Everyone judges each pair once in each kind of chart."""
    layouts: int = Field(4, ge=1, le=20)
    """The pictures of each pair in each chart, which differ in the other marks. A trial takes one."""
    practice: int = Field(0, ge=0, le=20)
    """Practice trials, after each of which the right answer is given."""

    @field_validator("pairs")
    @classmethod
    def _drawable(cls, pairs: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        for smaller, larger in pairs:
            if smaller >= larger:
                raise ValueError(f"[{smaller:g}, {larger:g}] needs two different values, the smaller first")
            if smaller + larger > 85:
                raise ValueError(
                    f"[{smaller:g}, {larger:g}] does not fit in one stack; keep the sum within 85"
                )
        return pairs


class Wording(BlockWording):
    instructions: str = (
        "## Compare two parts of a chart\n\n"
        "In each chart, two parts are marked **A** and **B**. First say which is smaller. Then type what "
        "percentage the smaller is of the larger. If it is half as large, type 50.\n\n"
        "Compare bars by their height, and slices, circles and rectangles by their area. Make a quick "
        "judgement by eye, and do not measure."
    )
    """Markdown shown before the first trial."""
    prompt: str = "Which is smaller, **A** or **B**?"
    """The first question."""
    percent: str = "What percentage is the smaller of the larger?"
    """The second."""
    feedback: str = "{smaller} is the smaller. It is {percent}% of the larger."
    """After a practice trial."""


class Observer(Section):
    log_errors: dict[Chart, Annotated[float, Field(ge=-3, le=6)]] = LOG_ERRORS
    """About the mean log error in each kind of chart. One that is left out keeps its default."""
    participant_sd: float = Field(0.4, ge=0, le=3)
    """The standard deviation of the log error between participants."""
    item_sd: float = Field(0.25, ge=0, le=3)
    """The standard deviation of the log error between the pairs of values that are judged."""
    effect_sd: float = Field(0.15, ge=0, le=3)
    """The standard deviation of a chart's effect on the log error, between participants and between pairs."""
    lapse: float = Field(0.01, ge=0, le=1)
    """The share of answers that are random."""


class Proportions(Experiment):
    """Estimate one mark as a percentage of another, to compare kinds of chart."""

    name = "proportions"
    title = "Judging proportions"
    condition_column = "chart"
    padded_by = "chart"
    columns = (
        Column("chart", "string", "The kind of chart."),
        Column("item", "string", "The pair of values, which is drawn as each kind of chart."),
        Column("stimulus", "string", "The picture that was shown."),
        Column("aspects", "string", "For rectangles and treemaps, the width over the height of A and of B."),
        Column("smaller", "string", "The smaller mark: A or B."),
        Column("true_percent", "number", "The smaller as a percentage of the larger."),
        Column("chosen", "string", "The mark that was called smaller."),
        Column("correct", "boolean", "Whether that was the smaller."),
        Column("judged_percent", "number", "The percentage that was typed."),
        Column("error", "number", "judged_percent less true_percent."),
    )
    demo: ClassVar = {"pairs": [[12.12, 46.42], [21.54, 31.62]], "layouts": 1}
    settings: Settings
    wording: Wording
    observer: Observer

    def stimuli(self) -> Iterable[Stimulus]:
        s = self.settings
        for n, chart in enumerate(s.charts):
            for (p, pair), layout in product(enumerate(s.pairs), range(s.layouts)):
                yield self._chart(f"{chart}-{p + 1}-{layout + 1}", chart, *pair, "AB"[(n + p + layout) % 2])
        for n in range(s.practice):
            rng = seeded(self.seed, "practice", n)
            pair = int(rng.integers(10, 30)), int(rng.integers(35, 55))
            yield self._chart(f"practice-{n + 1}", s.charts[n % len(s.charts)], *pair, "AB"[rng.integers(2)])

    def _chart(self, name: str, chart: str, small: float, large: float, smaller: str) -> Stimulus:
        a, b = (small, large) if smaller == "A" else (large, small)
        shapes = proportions.LAYOUTS[chart](seeded(self.seed, name), a, b)
        values: dict[str, Any] = {"chart": chart, "item": f"{small:g} of {large:g}", "smaller": smaller}
        values |= {
            "true_percent": round(100 * small / large, 2),
            "aspects": proportions.aspects(shapes) or None,
        }
        return Stimulus(name, values, {"shapes": shapes})

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        shapes = [proportions.Shape(*one) for one in stimulus.data["shapes"]]
        return proportions.chart(stimulus.values["chart"], shapes)

    @cached_property
    def _choice(self) -> Choice:
        typed = {"name": "percent", "text": self.wording.percent, "type": "number", "min": 0, "max": 100}
        return Choice(
            [Option("A", key="a"), Option("B", key="b")], questions=[Question.model_validate(typed)]
        )

    def plan(self, person: Person) -> Sequence[Trial]:
        s, rng = self.settings, person.rng("trials")
        names = [
            f"{chart}-{p + 1}-{rng.integers(s.layouts) + 1}"
            for chart in s.charts
            for p in range(len(s.pairs))
        ]
        practice = as_practice(self._trial(f"practice-{n + 1}") for n in range(s.practice))
        return practice + [self._trial(name) for name in rng.permutation(names).tolist()]

    def _trial(self, name: str) -> Trial:
        return Trial(self.wording.prompt, self._choice, [name], {**self.catalog[name], "stimulus": name})

    def score(self, trial: Trial, answer: Answer) -> dict[str, Any]:
        judged = answer.fields["percent"]
        return {
            **trial.hidden,
            "chosen": answer.value,
            "correct": answer.value == trial.hidden["smaller"],
            "judged_percent": judged,
            "error": round(judged - trial.hidden["true_percent"], 10),
        }

    def feedback(self, trial: Trial, answer: Answer) -> Feedback:
        text = self.wording.feedback.replace("{smaller}", trial.hidden["smaller"])
        return Feedback(None, text.replace("{percent}", f"{trial.hidden['true_percent']:.0f}"))

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        true, chart, item = self.observer, trial.hidden["chart"], trial.hidden["item"]
        level = true.log_errors.get(chart, LOG_ERRORS[chart])
        level += true.participant_sd * who.trait("proportions precision")
        level += who.offset(item, chart, true.item_sd, true.effect_sd, true.effect_sd, "proportions")
        # A normal error's log2 size is on average 0.92 below that of its SD, and the 1/8 adds a little.
        seen = who.rng.normal(trial.hidden["true_percent"], 2 ** (level + 0.75))
        right = seen <= 100
        if who.rng.random() < true.lapse:
            seen, right = who.rng.uniform(0, 100), who.rng.random() < 0.5
        # Some people answer in fives. Whoever takes the smaller for the larger inverts the ratio.
        step = 5 if who.trait("proportions rounding") > 0.5 else 1
        typed = step * round((max(seen, 0) if seen <= 100 else 100**2 / seen) / step)
        rt_ms = 6000 * who.rng.lognormal(0.3 * who.trait("proportions speed"), 0.4)
        return Answer("A" if right == (trial.hidden["smaller"] == "A") else "B", {"percent": typed}, rt_ms)

    def methods(self) -> str:
        s = self.settings
        practice = f" Practice trials with feedback came first ({s.practice} a person)." if s.practice else ""
        percents = [100 * small / large for small, large in s.pairs]
        return (
            "After Cleveland and McGill (1984) and Heer and Bostock (2010), participants said which of two "
            "flagged marks was smaller, and typed it as a percentage of the larger. Each judged the same "
            f"{len(s.pairs)} pairs of values, from {min(percents):.0f}% to {max(percents):.0f}%, in each "
            f"kind of chart ({', '.join(s.charts)}), in random order.{practice}"
        )
