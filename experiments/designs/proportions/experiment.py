"""Judging one mark as a percentage of another (Cleveland and McGill 1984; Heer and Bostock 2010)."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar

from experiments.core.interface import Column, Experiment, Person, Simulant, Stimulus, seeded
from experiments.core.questions import Question
from experiments.core.trial import Feedback, Trial
from experiments.core.widget import Answer, Option
from experiments.designs.proportions.settings import LOG_ERRORS, Observer, Settings, Wording
from experiments.responses.choice.widget import Choice
from experiments.trials.practice import as_practice
from stimuli.proportions import geometry

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Proportions(Experiment):
    """Estimate one mark as a percentage of another, to compare kinds of chart."""

    name = "proportions"
    title = "Judging proportions"
    condition_column = "chart"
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
        shapes = geometry.LAYOUTS[chart](seeded(self.seed, name), a, b)
        values: dict[str, Any] = {"chart": chart, "item": f"{small:g} of {large:g}", "smaller": smaller}
        values |= {"true_percent": round(100 * small / large, 2), "aspects": geometry.aspects(shapes) or None}
        return Stimulus(name, values, {"shapes": shapes})

    @classmethod
    def draw(cls, stimulus: Stimulus) -> "Figure":
        from stimuli.proportions.drawing import chart

        return chart(stimulus.values["chart"], [geometry.Shape(*one) for one in stimulus.data["shapes"]])

    def size_groups(self) -> list[list[str]]:
        """Each kind of chart is padded separately, since it is no secret and some make much larger files."""
        kinds = self.settings.charts
        return [[name for name, one in self.catalog.items() if one["chart"] == kind] for kind in kinds]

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
