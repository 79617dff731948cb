"""`show_if` across blocks: which earlier answer a test looks at, and what it lets through."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from experiments.core.conditions import Condition
from experiments.core.errors import StudyError
from experiments.core.interface import Column, Person
from experiments.core.questions import Question, public_fields
from experiments.core.section import suggest
from experiments.core.simulation.questionnaire import question_columns
from experiments.core.trial import Item, Timed, Trial, trials_of
from experiments.study.error_guard import Guard
from experiments.study.study import Study

Earlier = Callable[[int], Mapping[str, Any] | None]
"""Gives the last scored row of a block, or None if the participant has none."""


def _outward(questions: Sequence[Question]) -> dict[int, Condition]:
    """The tests that look beyond their own page, by their question's place."""
    found, above = {}, set()
    for place, question in enumerate(questions):
        if question.show_if and question.show_if.question not in above:
            found[place] = question.show_if
        above.update(question.columns)
    return found


class Branching:
    """A study's `show_if` tests. Each reads a `between` factor, or a column of an earlier one-trial block."""

    def __init__(self, study: Study, sizes: Sequence[int]) -> None:
        self.study, self._sizes = study, sizes

    def _columns(self, block: int) -> dict[str, Column]:
        experiment = self.study.experiments[block]
        single = self._sizes[block] == 1 and experiment.adaptive_length() is None
        return {column.name: column for column in experiment.codebook()} if single else {}

    def _sources(self, block: int, name: str) -> list[int]:
        return [other for other in self.study.cells.always_before(block) if name in self._columns(other)]

    @cached_property
    def exists(self) -> bool:
        """Whether any block, or any question of one, depends on something outside it."""
        with Guard()(0, "plan"):  # the dashboard asks, and must open to show a plan's error
            return any(
                rules.show_if or any(_outward(trial.response.questions) for trial in self._planned(block))
                for block, rules in enumerate(self.study.procedure.blocks)
            )
        return True

    def waits(self, block: int, items: Sequence[Item]) -> bool:
        """Whether what a block shows is known only once the blocks before it are answered."""
        tests = [test for trial in trials_of(items) for test in _outward(trial.response.questions).values()]
        names = {test.question for test in (*tests, self.study.procedure.blocks[block].show_if) if test}
        return any(self._sources(block, name) for name in names)

    def met(self, test: Condition, block: int, cell: int, earlier: Earlier) -> bool:
        """Where several earlier forms ask the same question, as two branches may, the last answer counts."""
        name = test.question
        if not (sources := self._sources(block, name)):
            return test.met_by(self.study.cells[cell].levels)
        order = self.study.cells[cell].order
        rows = (earlier(source) or {} for source in sorted(sources, key=order.index, reverse=True))
        return test.met_by(next((row for row in rows if row.get(name) is not None), {}))

    def settle(self, block: int, items: Sequence[Item], cell: int, earlier: Earlier) -> list[Item]:
        """The items with each test of another block decided. A form with nothing left to ask is dropped.

        A question that passes loses its test. One that fails keeps it, and its page can never meet it.
        """
        decided: dict[Condition, bool] = {}

        def settled(item: Item) -> Iterator[Any]:
            if isinstance(item, Timed):
                yield replace(item, trials=[one for trial in item.trials for one in settled(trial)])
            elif isinstance(item, Trial) and (tests := _outward(item.response.questions)):
                questions = list(item.response.questions)
                for place, test in tests.items():
                    if test not in decided:
                        decided[test] = self.met(test, block, cell, earlier)
                    if decided[test]:
                        questions[place] = questions[place].model_copy(update={"show_if": None})
                if any(public_fields(questions)) or item.response.has_value:
                    response: Any = item.response
                    yield replace(item, response=replace(response, questions=questions))
            else:
                yield item

        return [one for item in items for one in settled(item)]

    def check(self) -> None:
        """Refuse a test that names nothing earlier, or that the answers to its question cannot meet."""
        for block, rules in enumerate(self.study.procedure.blocks):
            where = f"blocks[{block + 1}]"
            if rules.show_if:
                self._check(rules.show_if, block, (), f"{where}.show_if")
            for page in {tuple(trial.response.questions) for trial in self._planned(block)}:
                for place, question in enumerate(page):
                    if question.show_if:
                        key = f"{where}.settings.questions[{place + 1}].show_if"
                        self._check(question.show_if, block, page[:place], key)

    def _planned(self, block: int) -> list[Trial]:
        return trials_of(self.study.experiments[block].plan(Person(0, 0)))

    def _check(self, test: Condition, block: int, above: Sequence[Question], key: str) -> None:
        name, asked = test.question, list(above)
        column = next((one for one in question_columns(above) if one.name == name), None)
        if column is None and (sources := self._sources(block, name)):
            column = self._columns(sources[-1])[name]
            asked = [q for source in sources for t in self._planned(source) for q in t.response.questions]
        asked = [question for question in asked if name in question.columns]
        try:
            if column is not None:
                options = [one for q in asked if q.chooses and q.name == name for one in q.stored]
                test.check(column.type, options, asked[0].bounds if len(asked) == 1 else None)
            elif name in self.study.procedure.between:
                test.check("string", self.study.cells.levels(name))
            else:
                raise ValueError(self._missing(name, block, above))
        except ValueError as error:
            stop = "" if str(error).endswith((".", "?")) else "."
            raise StudyError(f"{key}: {error}{stop}") from None

    def _missing(self, name: str, block: int, above: Sequence[Question]) -> str:
        before = self.study.cells.always_before(block)
        for other, experiment in enumerate(self.study.experiments):
            if name in (column.name for column in experiment.codebook()):
                if other in before:
                    return f"blocks[{other + 1}] has many answers to '{name}'. Ask it once, in a form"
                return (
                    f"'{name}' is not always answered first. Move it earlier, and out of any shared shuffle"
                )
        known = [column for question in above for column in question.columns]
        known += [
            *(column for other in before for column in self._columns(other)),
            *self.study.procedure.between,
        ]
        return f"no earlier question is called '{name}'. {suggest(name, known)}"
