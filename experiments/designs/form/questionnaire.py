"""A questionnaire as a block: one page of questions, one row of answers."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from experiments.core.answer_keys import AnswerKeys, Key
from experiments.core.interface import BlockWording, Column, Experiment, Person, Row, Simulant
from experiments.core.questions import Question, is_asked
from experiments.core.section import Section
from experiments.core.simulation.effects import NO, YES, Decidable, Decided, Effects, Variable
from experiments.core.simulation.questionnaire import (
    decided_fields,
    question_columns,
    question_variables,
    random_answer,
    random_fields,
)
from experiments.core.slider_range import default_tolerance
from experiments.core.trial import Item, Trial
from experiments.core.widget import Answer
from experiments.responses.form.widget import Form


class FormQuestion(Question):
    expect: tuple[str | float, ...] = ()
    """The right answers. They make the column `correct`, which a screening block can require."""
    attention_check: bool = False
    """Count `expect` towards the column `attention_passed` instead."""
    tolerance: float | None = Field(None, ge=0)
    """How far a slider or a typed number may be from `expect`. By default a slider of over 20 steps may be
    5% of its range from a single expected value, and anything else must be exact."""

    @model_validator(mode="after")
    def _expectable(self) -> Self:
        if self.attention_check and not self.expect:
            raise ValueError("an attention check needs expect, the answers that pass it")
        unknown = [one for one in self.expect if one not in self.stored]
        if unknown and self.chooses:
            mend = "" if isinstance(unknown[0], str) else ". Write a number in quotes"
            raise ValueError(f"expect has {unknown[0]!r}, which is not among the options{mend}")
        if self.expect and self.type == "matrix":
            raise ValueError('a matrix cannot have expect; ask that row as a question of type = "scale"')
        if self.type == "slider" and any(
            isinstance(n, str) or self.slider.nearest(n) != n for n in self.expect
        ):
            raise ValueError("expect must list numbers at which the slider can stop")
        numeric = self.type in ("slider", "number") and not any(isinstance(n, str) for n in self.expect)
        if self.tolerance is not None and not (self.expect and numeric):
            raise ValueError('tolerance needs numbers in expect, and type = "slider" or "number"')
        return self

    def met_by(self, value: Any) -> bool:
        if isinstance(value, list):
            return set(value) == set(self.expect)
        if self.type == "text":
            return str(value or "").strip().casefold() in (str(one).casefold() for one in self.expect)
        tolerance = self.tolerance
        # A list of several values is the researcher's own range.
        if tolerance is None and self.type == "slider" and len(self.expect) == 1:
            tolerance = default_tolerance(self.slider, float(self.expect[0]))
        if tolerance is None or value is None:
            return value in self.expect
        return any(abs(value - float(one)) <= tolerance + 1e-9 for one in self.expect)


class Settings(Section):
    questions: tuple[FormQuestion, ...] = Field(min_length=1, max_length=50)
    """The questions, all on one page."""


class Wording(BlockWording):
    prompt: str = "A few questions"
    """The heading above the questions."""


class Observer(Section):
    accuracy: float = Field(0.95, ge=0, le=1)
    """How often a question that has `expect` gets such an answer. Other answers are random."""
    effects: dict[str, Effects] | None = Field(None, max_length=100)
    """Effects by level, interaction or covariate, in a table [blocks.observer.effects.OUTCOME] for each
    outcome. Such a table takes the place of the keys above for that outcome."""


def _asked(question: Question) -> tuple[object, ...]:
    """What a question asks, whatever its name and the order of its options."""
    options = sorted(zip(question.labels, question.stored, strict=True)) if question.chooses else None
    return question.text, question.type, question.bounds, options or question.options


class FormKeys(AnswerKeys["Questionnaire"]):
    @cached_property
    def built(self) -> dict[str, Key]:
        shown = set(Question.model_fields)
        return {q.name: q.model_dump(mode="json", exclude=shown) for q in self.experiment.settings.questions}

    @cached_property
    def scorer(self) -> "Questionnaire":
        scorer, settings = copy(self.experiment), self.experiment.settings
        questions = tuple(q.model_copy(update=self.present[q.name]) for q in settings.questions)
        scorer.settings = settings.model_copy(update={"questions": questions})
        return scorer

    def found_in(self, other: Self, thorough: bool) -> dict[str, Key]:
        found, own = {}, self.experiment.settings.questions
        for question in own:
            alike = [q.name for q in other.experiment.settings.questions if _asked(q) == _asked(question)]
            if question.name in alike:
                found[question.name] = other.present[question.name]
            elif len(alike) == 1 and alike[0] not in self.built:  # it was renamed
                found[question.name] = other.present[alike[0]]
        return found

    def parts_of(self, trial: Trial) -> Sequence[str]:
        return [question.name for question in trial.response.questions if self.decides(question.name)]

    def decides(self, part: str) -> bool:
        return part in self.built and bool(self.present[part]["expect"] or self.built[part]["expect"])

    def label(self, part: str) -> str:
        return f"the question {part}"


class Questionnaire(Experiment, Decidable):
    """Fill in a questionnaire that you write."""

    name = "form"
    title = "Questionnaire"
    finishers_only = True
    starter: ClassVar = {
        "questions": [
            {
                "name": "charts",
                "text": "How often do you read charts?",
                "options": ["Rarely", "Weekly", "Daily"],
            },
            {"name": "comments", "text": "Anything to add?", "type": "text", "required": False},
        ]
    }
    settings: Settings
    wording: Wording
    observer: Observer
    answer_keys = FormKeys

    def _checks(self) -> dict[str, list[FormQuestion]]:
        """The questions that have expected answers, by the column that they count towards."""
        checks: dict[str, list[FormQuestion]] = {}
        for question in self.settings.questions:
            if question.expect:
                column = "attention_passed" if question.attention_check else "correct"
                checks.setdefault(column, []).append(question)
        return checks

    def codebook(self) -> Sequence[Column]:
        checks = [
            Column(
                name,
                "boolean",
                f"Whether the expected answer was given to: {', '.join(q.name for q in asked)}.",
            )
            for name, asked in self._checks().items()
        ]
        return [*question_columns(self.settings.questions), *checks]

    def plan(self, person: Person) -> Sequence[Item]:
        asked = [
            Question(**q.model_dump(include=set(Question.model_fields))) for q in self.settings.questions
        ]
        return [Trial(self.wording.prompt, Form(asked))]

    def score(self, trial: Trial, answer: Answer) -> Row:
        shown = {q.name for q in trial.response.questions if is_asked(q, answer.fields)}
        row = dict(answer.fields)
        for name, questions in self._checks().items():
            met = [q.met_by(answer.fields[q.name]) for q in questions if q.name in shown]
            row[name] = all(met) if met else None
        return row

    def variables(self) -> dict[str, Variable]:
        right = (
            {"correct": Variable("correct", (NO, YES), kind="flag")} if "correct" in self._checks() else {}
        )
        return question_variables(self.settings.questions) | right

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        return self.observe_decided(trial, who, {})

    def observe_decided(self, trial: Trial, who: Simulant, decided: Decided) -> Answer:
        fields: dict[str, Any] = {}
        scored = self._checks().get("correct", []) if "correct" in decided else []
        for question in self.settings.questions:
            fields |= random_fields([question], who)
            if question.expect and (who.rng.random() < self.observer.accuracy or question in scored):
                right: Any = question.expect[0]
                by_type = {"multiple": list(question.expect), "text": str(right)}
                fields[question.name] = (
                    int(right) if question.type == "scale" else by_type.get(question.type, right)
                )
        fields |= decided_fields(self.settings.questions, who, decided)
        if scored and NO in decided["correct"]:
            tries = (random_answer(scored[0], who) for _ in range(100))
            fields[scored[0].name] = next(
                (one for one in tries if not scored[0].met_by(one)), fields[scored[0].name]
            )
        return Answer(fields=fields, rt_ms=len(fields) * who.rng.lognormal(8.2, 0.3))
