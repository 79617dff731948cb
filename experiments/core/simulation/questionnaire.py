"""The export's columns for questions, and simulated answers to them."""

import math
from collections.abc import Sequence
from typing import Any

from experiments.core.interface import Column, Simulant
from experiments.core.questions import Question
from experiments.core.simulation.effects import Decided, Variable, one_of

_TYPED = "simulated answer"


def question_columns(questions: Sequence[Question]) -> list[Column]:
    """The columns that hold the questions' answers."""
    return [column for question in questions for column in _columns(question)]


def _columns(question: Question) -> list[Column]:
    names, text = question.columns, question.text
    if question.type == "matrix":
        return [Column(n, "integer", f"{text} {row}") for n, row in zip(names, question.rows, strict=True)]
    if question.type == "scale":
        return [Column(question.name, "integer", text)]
    if question.type in ("number", "slider"):
        started = [Column(name, "number", f"Where the slider {question.name} started.") for name in names[1:]]
        return [Column(question.name, "number", text), *started]
    typed = [Column(name, "string", f"{text} What was typed for: {question.other}") for name in names[1:]]
    return [Column(question.name, "string", text), *typed]


def describe_slider(question: Question) -> str:
    """A sentence for a report's methods."""
    low, high, step = question.slider
    handle = "started at a random place" if question.start else "appeared only when it was touched"
    return (
        f"The slider for {question.name} ran from {low:g} to {high:g} in steps of {step:g}, with its value "
        f"{'shown' if question.readout else 'hidden'}. Its handle {handle}."
    )


def question_variables(questions: Sequence[Question]) -> dict[str, Variable]:
    """Return the variables that effects can act on, by the columns that record them."""
    found = {}
    for question in questions:
        low, high = question.bounds
        for name in question.columns if question.type == "matrix" else [question.name]:
            if question.chooses:
                found[name] = Variable(name, question.stored, kind="number" if question.values else "labels")
            elif question.type in ("scale", "matrix"):
                found[name] = Variable(name, tuple(map(str, range(int(low), int(high) + 1))))
            elif question.type != "text":
                found[name] = Variable(
                    name, (), low if low > -1e15 else -math.inf, high if high < 1e15 else math.inf
                )
    return found


def decided_fields(questions: Sequence[Question], who: Simulant, decided: Decided) -> dict[str, Any]:
    """The answers that effects have decided."""
    asked = ((question, name) for question in questions for name in question.columns if name in decided)
    return {name: decided_answer(question, who, decided[name]) for question, name in asked}


def decided_answer(question: Question, who: Simulant, decided: Any) -> Any:
    """A number, or one of some options, as the question's field holds it."""
    low, high = question.bounds
    if question.chooses:
        one = one_of(decided, question.stored, who.rng)
        return [one] if question.type == "multiple" else one
    number = float(one_of(decided, decided, who.rng)) if isinstance(decided, tuple) else decided
    number = question.slider.nearest(number) if question.type == "slider" else min(max(number, low), high)
    return round(number) if question.type in ("scale", "matrix") else number


def random_fields(questions: Sequence[Question], who: Simulant) -> dict[str, Any]:
    """Any valid answers, for a simulated participant. Those to questions that do not show are never sent."""
    fields = {}
    for question in questions:
        for place, name in enumerate(question.columns):
            typed = place and question.other
            fields[name] = _TYPED[: question.max_length] if typed else random_answer(question, who)
    return fields


def random_answer(question: Question, who: Simulant) -> Any:
    """Any valid answer; of a matrix, to one row."""
    if question.type == "text":
        return _TYPED[: question.max_length]
    if question.chooses:
        one = question.stored[who.rng.integers(len(question.stored))]
        return [one] if question.type == "multiple" else one
    low, high = question.bounds
    if question.type == "slider":
        return question.slider.nearest(who.rng.uniform(low, high))
    if question.type in ("scale", "matrix"):
        return int(who.rng.integers(int(low), int(high) + 1))
    low = min(0, high - 100) if question.min is None else low
    return min(max(round(who.rng.uniform(low, min(high, low + 100))), low), high)
