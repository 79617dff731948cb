"""How a simulated participant answers one trial."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from experiments.core.errors import StudyError
from experiments.core.interface import Simulant
from experiments.core.questions import Question
from experiments.core.simulation.effects import YES, Decided, one_of
from experiments.core.simulation.questionnaire import (
    decided_answer,
    decided_fields,
    random_answer,
    random_fields,
)
from experiments.core.trial import Trial
from experiments.core.widget import Answer
from experiments.designs.images.entries import WAIT, Entry, kind_of, may_wait, takes_several, values_of
from experiments.designs.images.layout import Layout
from experiments.designs.images.marking.task import Hand, MarkingTask
from experiments.designs.images.marking.tasks import marking
from experiments.designs.images.pages import matches
from experiments.designs.images.settings import Observer
from experiments.designs.images.tasks import passing_frames, tolerance_of
from experiments.responses.adjust.widget import Adjust
from experiments.responses.choice.widget import Choice
from experiments.responses.form.widget import Form
from experiments.responses.page.widget import PageAnswer
from experiments.responses.pick.widget import Pick

TIME_SD = 0.25
"""Between participants, of the logarithm of the response time."""
SDS = {
    keys: attrgetter(f"{keys}item_sd", f"{keys}item_effect_sd", f"{keys}participant_effect_sd")
    for keys in ("", "time_", "number_")
}
"""Each set of the observer's keys for how items and effects vary, by how those keys begin."""


class Viewer:
    """One simulated participant before one trial."""

    def __init__(self, layout: Layout, true: Observer, trial: Trial, who: Simulant, decided: Decided) -> None:
        self.layout, self.true, self.trial, self.who = layout, true, trial, who
        self.settings, self.entry = layout.settings, layout.entries[trial.hidden["row"]]
        self.other = self.entry.role == "main" and self.entry.condition != layout.baseline
        """Whether the keys for "each other condition" apply."""
        self.decided = decided

    def answer(self) -> Answer:
        response, who = self.trial.response, self.who
        fields = random_fields(response.questions, who)
        rt_ms = (
            self.true.time_ms
            * self.true.time_ratio**self.other
            * math.exp(TIME_SD * who.trait("images speed"))
        )
        rt_ms *= who.rng.lognormal(self._offset("time_"), 0.35)
        if self.decided:
            fields |= decided_fields(response.questions, who, self.decided)
            rt_ms = self.decided.get("rt_ms", rt_ms)
        if isinstance(response, Choice) and len(response.options) > 1:
            return Answer(self._values()[0], fields, rt_ms)
        if isinstance(response, Adjust):
            path = response.path_to(self._frame())
            return Answer(path, rt_ms=rt_ms + 300 * len(path))
        if task := marking(self.entry, self.settings):
            return Answer(self._mark(task), fields, rt_ms)
        if isinstance(response, PageAnswer):
            others = dict.fromkeys(response.fields, "simulated")
            return Answer({**others, response.fields[0]: self._from_page()}, fields, rt_ms)
        if isinstance(response, Form):
            first = response.questions[0]
            return Answer(None, {**fields, first.columns[0]: self._field(first)}, rt_ms)
        if may_wait(self.entry, self.settings):
            waits = (self.entry.answer == [WAIT]) == self._right()
            pressed = values_of(self.entry, self.settings)[0]
            return Answer(pressed, fields, rt_ms + waits * 2 * (self.trial.time_limit_ms or 0))
        values = self._values()
        if isinstance(response, Pick):
            return Answer([int(panel) for panel in values], fields, rt_ms)
        return Answer(values if takes_several(self.entry, self.settings) else values[0], fields, rt_ms)

    def _mark(self, task: MarkingTask) -> Any:
        widget: Any = self.trial.response
        if (number := self._number()) is not None:
            return widget.nearest(number)
        # A hand that is to miss can hit by chance, and then tries again.
        for _ in range(20):
            mark = task.observe(widget, self._hand())
            if not self._judged or task.row(widget, mark).get("correct") in (None, self._right()):
                break
        return mark

    @property
    def _judged(self) -> bool:
        """Whether effects have decided if the answer is right."""
        return "response correct" in self.decided

    def _number(self) -> float | None:
        """The answer, if effects have decided it as a number or as an error."""
        decided, answer = self.decided, self.entry.answer
        if answer and "response bias" in decided:
            return float(answer[0]) + decided["response bias"]
        if answer and "response size" in decided:
            return float(answer[0]) + math.copysign(decided["response size"], self.who.rng.normal())
        return decided.get("response")

    def _hand(self) -> Hand:
        true, rng, offset = self.true, self.who.rng, self._offset("number_")
        lean = (true.shift * self.other + self._own("rating") + offset + rng.normal()) / 6
        if self.entry.role == "check" or self._judged:
            passes = self._right()
            return Hand(rng, 0 if passes else 0.5, lean, lambda: passes)
        noise = true.error_ratio**self.other * math.exp(offset - self._own("skill") / 2) / 25
        return Hand(rng, noise, lean, self._right)

    def _own(self, trait: str) -> float:
        return self.true.participant_sd * self.who.trait(f"images {trait}")

    def _offset(self, keys: str = "") -> float:
        """What the item and the participant add to the mean, by the keys that begin with `keys`."""
        entry = self.entry
        item_sd, item_effect_sd, own_sd = SDS[keys](self.true)
        # Pictures that only step through the levels are no sample of items: the stated curve is theirs.
        if "frames" in self.trial.hidden or (self.settings.method != "trials" and not entry.item):
            item_sd = item_effect_sd = 0
        item = entry.item or entry.images
        return self.who.offset(item, entry.condition, item_sd, item_effect_sd, own_sd, f"images {keys}")

    def _right(self) -> bool:
        true = self.true
        if self._judged:
            return YES in self.decided["response correct"]
        if self.entry.role == "check":
            return self.who.rng.random() < true.attention
        odds = true.accuracy / (1 - true.accuracy) * true.odds_ratio**self.other
        odds *= math.exp(self._own("skill") + self._offset())
        return self.who.rng.random() < odds / (1 + odds)

    def _scaled(self, level: float | None) -> float:
        assert level is not None
        if self.settings.log_levels and level <= 0:
            raise StudyError("observer.threshold must be above 0, as log_levels is true.")
        return math.log(level) if self.settings.log_levels else level

    def _criterion(self) -> float:
        """Where the threshold lies on this trial: around the participant's own, by the curve's spread."""
        series, true = self.layout.series[self.layout.baseline], self.true
        low, high = (self._scaled(series[end][0].level) for end in (0, -1))
        middle = (low + high) / 2 if true.threshold is None else self._scaled(true.threshold)
        away = (
            true.shift * self.other + self._own("threshold") + self._offset("number_") + self.who.rng.normal()
        )
        return middle + (true.spread or abs(high - low) / 8) * away

    def _frame(self) -> int:
        if "frames" not in self.trial.hidden:
            return self.entry.images.index(self._values()[0])
        rows: list[Entry] = [self.layout.entries[number] for number in self.trial.hidden["frames"]]
        aim = self._criterion()
        return min(range(len(rows)), key=lambda frame: abs(self._scaled(rows[frame].level) - aim))

    def _values(self) -> list[str]:
        entry, rng = self.entry, self.who.rng
        if "response" in self.decided or "response first" in self.decided:
            offered = values_of(entry, self.settings)
            first = YES in self.decided.get("response first", ())
            return [one_of(self.decided.get("response", offered[:1] if first else offered[1:]), offered, rng)]
        wanted = entry.answer
        if entry.role == "main" and self.settings.method != "trials":
            seen = (self._scaled(entry.level) > self._criterion()) != self.settings.reverse
            right = seen or rng.random() < self.layout.chance(entry)
            wanted = wanted or list(values_of(entry, self.settings)[:1])
        else:
            right = bool(wanted) and self._right()
        if right:
            return wanted if len(wanted) == 1 or takes_several(entry, self.settings) else wanted[:1]
        values: Sequence[str] = values_of(entry, self.settings)
        if kind_of(entry, self.settings) == "order":
            shuffled = [values[int(i)] for i in rng.permutation(len(values))]
            return shuffled[::-1] if shuffled == wanted else shuffled
        if entry.role == "check" and kind_of(entry, self.settings) == "adjust":
            wanted = passing_frames(entry, self.settings)
        wrong = [value for value in values if value not in wanted] or values
        return [wrong[int(rng.integers(len(wrong)))]]

    def _from_page(self) -> Any:
        """No page is run, so only the table's answers show what one could send."""
        entry = self.entry
        if not entry.answer or self.settings.tolerance is not None:
            return round(float(self._field(Question(name="page", text="", type="number"))), 6)
        if self._right():
            return entry.answer[0] if len(entry.answer) == 1 else entry.answer
        wrong = [one for one in self.layout.page_answers if not matches(one, entry.answer, None)]
        return wrong[int(self.who.rng.integers(len(wrong)))] if wrong else f"not {entry.answer[0]}"

    def _field(self, question: Question) -> Any:
        entry, true, rng = self.entry, self.true, self.who.rng
        low, high = question.bounds
        if question.type == "text":
            right = entry.answer and self._right()
            return entry.answer[0][: question.max_length] if right else random_answer(question, self.who)
        if question.chooses:
            return self._values() if question.type == "multiple" else self._values()[0]
        if (number := self._number()) is not None:
            return decided_answer(question, self.who, number)
        if question.type in ("scale", "matrix") and entry.answer:
            return int(self._values()[0])
        if entry.answer:
            value = float(entry.answer[0])
            if entry.role == "check" or self._judged:
                miss = question.slider.step if question.type == "slider" else 1
                miss += tolerance_of(entry, self.settings)
                value += 0 if self._right() else miss * (-1) ** (value + miss > high)
            else:
                noise = true.error_ratio**self.other * math.exp(
                    self._offset("number_") - self._own("skill") / 2
                )
                value += rng.normal(0, noise * (abs(value) or 1) / 10)
        elif self.settings.method == "magnitude-estimation":
            exponent = true.exponent * true.exponent_ratio**self.other * (1 + self._own("exponent") / 5)
            exponent *= 1 + self._offset("number_") / 5
            middle = self.layout.series[self.layout.baseline][0][0].level or 1
            value = middle * ((entry.level or middle) / middle) ** exponent
            value *= math.exp(self._own("modulus")) * rng.lognormal(0, 0.15)
        else:
            start = low if question.type != "number" or question.min is not None else min(0, high - 100)
            span = high - start if question.type != "number" or question.max is not None else 100
            away = true.shift * self.other + self._own("rating") + self._offset("number_") + rng.normal()
            value = start + span * (0.5 + away / 6)
        if question.type == "slider":
            return question.slider.nearest(value)
        return (
            round(min(max(value, low), high))
            if question.type in ("scale", "matrix")
            else min(max(value, low), high)
        )
