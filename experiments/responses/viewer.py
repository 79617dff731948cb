"""The simulated participant of a trial table: their true parameters, and the draws that tasks use."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from operator import attrgetter
from typing import Any

from pydantic import Field

from experiments.core.interface import Simulant
from experiments.core.questions import Question
from experiments.core.section import Section
from experiments.core.simulation.effects import YES, Decided, Effects
from experiments.core.simulation.questionnaire import decided_fields, random_fields
from experiments.core.widget import Answer
from experiments.responses.entry import Entry

TIME_SD = 0.25
"""The SD between participants of the logarithm of the response time."""
SDS = {
    keys: attrgetter(f"{keys}item_sd", f"{keys}item_effect_sd", f"{keys}participant_effect_sd")
    for keys in ("", "time_", "number_")
}
"""The observer's three sets of SDs for items and effects, by the prefix of their keys."""


class Observer(Section):
    accuracy: float = Field(0.8, gt=0, lt=1)
    """The median participant's share of right answers in the baseline condition."""
    odds_ratio: float = Field(0.5, ge=0.01, le=100)
    """The odds of a right answer in each other condition, as a multiple of the baseline's. 1 is no effect."""
    time_ms: float = Field(1800, ge=100, le=1e6)
    """The median response time in the baseline condition. A time past a trial's limit is a miss."""
    time_ratio: float = Field(1.2, ge=0.1, le=10)
    """The response time in each other condition, as a multiple of time_ms. 1 is no effect."""
    error_ratio: float = Field(1.5, ge=0.1, le=10)
    """The same for the error of a typed number, whose SD in the baseline is a tenth of the answer, and of
    a mark, whose SD is a twenty-fifth of its range."""
    threshold: float | None = None
    """The baseline's mean threshold, in the units of level. By default the middle of the levels."""
    spread: float | None = Field(None, gt=0)
    """The SD of the psychometric curve (of ln level, with log_levels). By default an eighth of the range."""
    shift: float = Field(0.5, ge=-10, le=10)
    """How much higher a threshold or a rating is in each other condition, in SDs. 0 is no effect."""
    exponent: float = Field(0.8, gt=0, le=5)
    """The baseline's mean exponent in magnitude estimation."""
    exponent_ratio: float = Field(0.8, ge=0.1, le=5)
    """The exponent in each other condition, as a multiple of the baseline's. 1 is no effect."""
    participant_sd: float = Field(0.5, ge=0, le=3)
    """The SD between participants of the log odds, and of thresholds and ratings in SDs."""
    attention: float = Field(0.95, ge=0, le=1)
    """How often an attention check is passed."""
    item_sd: float = Field(0.7, ge=0, le=5)
    """The SD between items of the log odds of a right answer."""
    item_effect_sd: float = Field(0.8, ge=0, le=5)
    """The SD of what each condition adds to an item's log odds, around the condition's mean effect."""
    participant_effect_sd: float = Field(0.3, ge=0, le=5)
    """The standard deviation, between participants, of each condition's effect on the log odds."""
    time_item_sd: float = Field(0.07, ge=0, le=2)
    """The standard deviation, between items, of the natural logarithm of the response time."""
    time_item_effect_sd: float = Field(0.14, ge=0, le=2)
    """The standard deviation, between items, of each condition's effect on the log response time."""
    time_participant_effect_sd: float = Field(0.18, ge=0, le=2)
    """The standard deviation, between participants, of each condition's effect on the log response time."""
    number_item_sd: float = Field(0.55, ge=0, le=3)
    """As item_sd, for the log of the error of a number, and for ratings and thresholds in SDs."""
    number_item_effect_sd: float = Field(0.1, ge=0, le=3)
    """As item_effect_sd, for errors, ratings and thresholds."""
    number_participant_effect_sd: float = Field(0.1, ge=0, le=3)
    """As participant_effect_sd, for errors, ratings and thresholds."""
    effects: dict[str, Effects] | None = Field(None, max_length=100)
    """Effects by level, interaction or covariate, in a table [blocks.observer.effects.OUTCOME] for each
    outcome. Such a table takes the place of the keys above for that outcome."""


@dataclass
class Viewer:
    """One simulated participant before one trial."""

    true: Observer
    who: Simulant
    entry: Entry
    other: bool
    """Whether the row's condition is not the baseline, so that the observer's effects apply."""
    questions: Sequence[Question]
    decided: Decided
    """The parts of the answer that the observer's `effects` have decided."""
    _: KW_ONLY
    known_answers: Sequence[str] = ()
    """Some of the right answers in the table, from which a wrong answer can be taken."""
    items_vary: bool = True

    def __post_init__(self) -> None:
        true, who, self.rng = self.true, self.who, self.who.rng
        self.fields = random_fields(self.questions, who)
        self.rt_ms = (
            true.time_ms * true.time_ratio**self.other * math.exp(TIME_SD * who.trait("images speed"))
        )
        self.rt_ms *= self.rng.lognormal(self.offset("time_"), 0.35)
        if self.decided:
            self.fields |= decided_fields(self.questions, who, self.decided)
            self.rt_ms = self.decided.get("rt_ms", self.rt_ms)

    def answer(self, value: Any, extra_ms: float = 0) -> Answer:
        """An answer with this value, the response time, and answers to any questions that follow."""
        return Answer(value, self.fields, self.rt_ms + extra_ms)

    def trait(self, name: str) -> float:
        """How far this participant lies from the average one."""
        return self.true.participant_sd * self.who.trait(f"images {name}")

    def offset(self, keys: str = "") -> float:
        """What the item and the participant add to the mean, by the SDs whose keys begin with `keys`."""
        entry = self.entry
        item_sd, item_effect_sd, own_sd = SDS[keys](self.true)
        if not self.items_vary:
            item_sd = item_effect_sd = 0
        item = entry.item or entry.images
        return self.who.offset(item, entry.condition, item_sd, item_effect_sd, own_sd, f"images {keys}")

    @property
    def judged(self) -> bool:
        """Whether effects have decided if the answer is right."""
        return "response correct" in self.decided

    @property
    def passes_or_fails(self) -> bool:
        """Whether even a number or a mark is to be plainly right or wrong, as in an attention check."""
        return self.judged or self.entry.role == "check"

    def right(self) -> bool:
        """Draw whether the answer is right."""
        true = self.true
        if self.judged:
            return YES in self.decided["response correct"]
        if self.entry.role == "check":
            return self.rng.random() < true.attention
        odds = true.accuracy / (1 - true.accuracy) * true.odds_ratio**self.other
        odds *= math.exp(self.trait("skill") + self.offset())
        return self.rng.random() < odds / (1 + odds)

    def aim(self, options: Sequence[str]) -> tuple[Sequence[str], bool]:
        """The options that count as a success, and a draw of whether one of them is given."""
        return self.entry.answer, bool(self.entry.answer) and self.right()

    def decided_number(self) -> float | None:
        """The answer, if effects have decided it as a number or as an error."""
        decided, answer = self.decided, self.entry.answer
        if answer and "response bias" in decided:
            return float(answer[0]) + decided["response bias"]
        if answer and "response size" in decided:
            return float(answer[0]) + math.copysign(decided["response size"], self.rng.normal())
        return decided.get("response")

    def lean(self, trait: str = "rating") -> float:
        """Draw how far a judgement with no right answer lies from the middle, in SDs."""
        return self.true.shift * self.other + self.trait(trait) + self.offset("number_") + self.rng.normal()

    @property
    def error_scale(self) -> float:
        """The size of this participant's errors on this trial, as a multiple of the baseline's usual size."""
        return self.true.error_ratio**self.other * math.exp(self.offset("number_") - self.trait("skill") / 2)

    def rating(self, start: float, span: float) -> float:
        """Draw a number that has no right answer, on a scale of length `span` from `start`."""
        return start + span * (0.5 + self.lean() / 6)

    def estimate(self, question: Question, tolerance: float) -> float:
        """Draw a number that the question allows, near the row's right answer if it has one."""
        low, high = question.bounds
        typed = question.type == "number"
        if not self.entry.answer:
            start = min(0, high - 100) if typed and question.min is None else low
            value = self.rating(start, 100 if typed and question.max is None else high - start)
        elif self.passes_or_fails:
            value, miss = float(self.entry.answer[0]), (1 if typed else question.slider.step) + tolerance
            value += 0 if self.right() else miss * (-1) ** (value + miss > high)
        else:
            value = float(self.entry.answer[0])
            value += self.rng.normal(0, self.error_scale * (abs(value) or 1) / 10)
        return question.slider.nearest(value) if question.type == "slider" else min(max(value, low), high)
