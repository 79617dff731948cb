"""Do common-angle plots escape the line-width illusion and its reverse? (Hofmann and Vendettuoli 2013)"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

from experiments.core.aspects import Aspect, Counterbalanced
from experiments.core.interface import Column, Experiment, Person, Row, Simulant, Stimulus
from experiments.core.questions import Question
from experiments.core.trial import Item, Page, Trial
from experiments.core.widget import Answer, Option
from experiments.designs.common_angle import charts
from experiments.designs.common_angle.settings import PARTS, Observer, Settings, Wording
from experiments.responses.choice.widget import Choice
from experiments.responses.form.widget import Form
from experiments.responses.order.widget import Order

DONT_KNOW = "dont_know"
MISLEADS = {"parallel-sets": "illusion_answer", "hammock": "reverse_answer"}
"""The column that holds the answer which each design's own illusion predicts."""


class CommonAngle(Experiment, Counterbalanced):
    """Answer questions about ribbon plots, to find which kind is read most accurately."""

    name = "common-angle"
    title = "Common-angle plots and the line-width illusion"
    condition_column, item_column = "design", "question"
    label_columns = ()
    computes_keys = True
    columns = (
        Column(
            "question", "string", "A1 or B1 for a statement, A2, B2 and on for an ordering, or preference."
        ),
        Column("statement", "integer", "Which of its part's statements this was, from 1."),
        Column("design", "string", "The plot type that was shown."),
        Column("offered", "string", "An ordering's items as first shown, or the two designs to choose from."),
        Column(
            "answer",
            "string",
            "agree, disagree or dont_know; an order, fewest first; or the preferred design.",
        ),
        Column("key", "string", "The right answer, computed from the table."),
        Column("correct", "boolean", "Whether the answer was the key. Not knowing is not."),
        Column("illusion_answer", "string", "The answer by the orthogonal widths of the parallel-sets plot."),
        Column("reverse_answer", "string", "The answer by the horizontal widths of the hammock plot."),
        Column("reason", "string", "Why that design was preferred, in the participant's words."),
    )
    settings: Settings
    wording: Wording
    observer: Observer

    @classmethod
    def inputs(cls, settings: Settings) -> Iterable[str]:
        return filter(None, (settings.table_a, settings.table_b))

    def stimuli(self) -> Iterable[Stimulus]:
        example = charts.tutorial_chart()
        for design in self.settings.designs:
            yield Stimulus(f"tutorial-{design}", {"design": design}, example)
        for part in PARTS:
            chart, remarks = charts.part_chart(self.settings, part, self.files)
            values = {"answers": charts.answers(self.settings, part, chart), "remarks": remarks}
            for design in self.settings.designs:
                yield Stimulus(f"{part}-{design}", {"design": design, **values}, chart)

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        return charts.draw(stimulus.data, stimulus.values["design"])

    def size_groups(self) -> list[list[str]]:
        """Only the examples are padded. A part's pictures share their answers, so a size reveals nothing."""
        return [[f"tutorial-{design}" for design in self.settings.designs]]

    @cached_property
    def _orders(self) -> list[list[str]]:
        """Every ordered pair of designs, arranged so that a study that stops early is still balanced."""
        designs, count = self.settings.designs, len(self.settings.designs)
        return [[designs[n], designs[(n + gap) % count]] for gap in range(1, count) for n in range(count)]

    def cells(self) -> Sequence[str]:
        return [" then ".join(order) for order in self._orders]

    def aspects(self) -> Iterator[Aspect]:
        yield Aspect("order of designs", "order", [tuple(order) for order in self._orders])

    def plan(self, person: Person) -> Sequence[Item]:
        designs, words = self._orders[person.cell], self.wording
        examples = [f"tutorial-{design}" for design in designs]
        items: list[Item] = [Page(words.tutorial, examples)]
        for part, design in zip(PARTS, designs, strict=True):
            if (about := words.about(part, bool(self.settings.part(part).table))).strip():
                items.append(Page(about))
            items += self._questions(person, part, design)
        names = [words.chart.replace("{number}", str(number)) for number in (1, 2)]
        form = Form(
            [
                Question(name="preferred", text=words.preferred, options=tuple(names), values=tuple(designs)),
                Question(name="reason", text=words.reason, type="text", required=False),
            ]
        )
        hidden = {"question": "preference", "offered": designs}
        return [*items, Trial(words.preference, form, examples, hidden, captions=names)]

    def _questions(self, person: Person, name: str, design: str) -> Iterator[Trial]:
        part, words, image = self.settings.part(name), self.wording, f"{name}-{design}"
        known = ({"design": design, **one} for one in self.catalog[image]["answers"])
        labels = {"agree": words.agree, "disagree": words.disagree, DONT_KNOW: words.dont_know}
        choice = Choice([Option(value, label) for value, label in labels.items()])
        for number, statement in enumerate(part.statements, 1):
            hidden = {"question": f"{name}1", "statement": number, **next(known)}
            yield Trial(statement.text, choice, [image], hidden, layout="beside")
        for number, ordering in enumerate(part.orderings, 2):
            # Any fixed start would lie nearer to one of the key and the two predictions than to the others.
            items = list(ordering.items)
            offered = [items[index] for index in person.rng(name, number).permutation(len(items))]
            hidden = {"question": f"{name}{number}", "offered": offered, **next(known)}
            yield Trial(ordering.text, Order(offered, words.fewest, words.most), [image], hidden)

    def score(self, trial: Trial, answer: Answer) -> Row:
        if isinstance(trial.response, Form):
            return {**trial.hidden, "answer": answer.fields["preferred"], "reason": answer.fields["reason"]}
        return {**trial.hidden, "answer": answer.value, "correct": answer.value == trial.hidden["key"]}

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        """Right as often as the paper's model M1 says. A wrong answer often follows the design's illusion."""
        true, hidden = self.observer, trial.hidden
        rt_ms = who.rng.lognormal(9.6 + 0.3 * who.trait("speed"), 0.4)
        if isinstance(trial.response, Form):
            first, second = sorted(hidden["offered"], key=lambda design: design != "common-angle")
            likes_first = who.rng.random() < (true.prefers_common_angle if first == "common-angle" else 0.5)
            fields = {"preferred": first if likes_first else second, "reason": "simulated answer"}
            return Answer(fields=fields, rt_ms=rt_ms)
        effect = getattr(true, hidden["design"].replace("-", "_"), 0)
        spreads = true.item_sd, true.item_effect_sd, true.participant_effect_sd
        effect += who.offset((hidden["question"], hidden.get("statement")), hidden["design"], *spreads)
        if true.log_odds + effect + true.skill_sd * who.trait("skill") > who.rng.logistic():
            return Answer(hidden["key"], rt_ms=rt_ms)
        misled = hidden[MISLEADS.get(hidden["design"], "key")]
        if misled != hidden["key"] and who.rng.random() < true.illusion:
            return Answer(misled, rt_ms=rt_ms)
        return Answer(_slip(hidden["key"], misled, who), rt_ms=rt_ms)

    def methods(self) -> str:
        s, parts = self.settings, []
        coloured = ", coloured by hierarchy" if s.hierarchy else ""
        for name, built_in in zip(PARTS, ("the Titanic (Dawson 1995)", "made-up gene counts"), strict=True):
            part, remarks = s.part(name), self.catalog[f"{name}-{s.designs[0]}"]["remarks"]
            parts.append(
                f"Part {name} showed {part.table or built_in} by {', '.join(part.columns)} (statements: "
                f"{len(part.statements)}, orderings: {len(part.orderings)}). {remarks}".strip()
            )
        return (
            f"After Hofmann and Vendettuoli (2013), each participant read two of {len(s.designs)} plot types "
            f"({', '.join(s.designs)}), in one of {len(self._orders)} orders, after a tutorial on both. The "
            f"plots were {s.width} × {s.height} CSS pixels{coloured}. "
            f"{' '.join(parts)} Each question had its own screen, and each ordering began shuffled. The "
            f"right answers were computed from the counts, with groups within {s.tolerance:.0%} of each "
            "other taken as about equal. Last, participants said which plot type they preferred, and why."
        )


def _slip(key: Any, misled: Any, who: Simulant) -> Any:
    """A wrong answer, other than the illusion's if possible. In an ordering, two neighbours are swapped."""
    if isinstance(key, str):
        wrong: list[Any] = [answer for answer in ("agree", "disagree", DONT_KNOW) if answer != key]
    else:
        wrong = [[*key[:i], key[i + 1], key[i], *key[i + 2 :]] for i in range(len(key) - 1)]
    wrong = [answer for answer in wrong if answer != misled] or wrong
    return wrong[who.rng.integers(len(wrong))]
