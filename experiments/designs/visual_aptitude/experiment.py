"""Timed tests of spatial ability between blocks of lineups (VanderPlas 2015, chapter 4)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from statistics import NormalDist
from typing import Any, ClassVar

from experiments.core.interface import Column, Experiment, Person, Row, Simulant, Stimulus, seeded
from experiments.core.questions import Question
from experiments.core.trial import Item, Page, Timed, Trial
from experiments.core.widget import Answer
from experiments.designs.visual_aptitude.sections import QUESTIONS, Observer, Settings, Wording
from experiments.responses.form.widget import Form
from experiments.responses.pick.widget import Pick
from stimuli.aptitude import classification, folding, layout, lineups, rotation, search
from stimuli.lineup.layout import fractions

TITLES = {
    "search": "visual search",
    "classification": "figure classification",
    "rotation": "card rotation",
    "folding": "paper folding",
    "lineups_1": "lineups of two normal groups as box, density, histogram and dot plots",
    "lineups_2": "lineups of two skewed groups as box, swarm, jitter and violin plots",
    "lineups_3": "lineups of Q-Q plots with a line, a band or rotation",
}
PANELS = {
    "search": fractions(layout.SEARCH_BOXES, layout.SEARCH_SIZE),
    "folding": fractions(layout.FOLDING_BOXES, layout.FOLDING_SIZE),
    "lineups": layout.LINEUP.rectangles(),
}


def _kind(test: str) -> str:
    """The prefix of a test's settings: the three lineup tests share theirs."""
    return test.partition("_")[0]


class VisualAptitude(Experiment):
    """Take spatial tests and read lineups, to see whether the two abilities go together."""

    name = "visual-aptitude"
    title = "Visual aptitude and lineups"
    columns = (
        Column("test", "string", "search, classification, rotation, folding, or lineups_1 to lineups_3."),
        Column("item", "integer", "The item's place in its test, from 1. Everyone has the same items."),
        Column("plot", "string", "A lineup's plot type."),
        Column("rule", "string", "The feature that decides the groups of a classification item."),
        Column("choices", "integer", "The possible answers to each of the item's questions."),
        Column("key", "string", "The right answer to each question: a panel, a group, same or flipped."),
        Column("answer", "string", "The answer given to each question."),
        Column("n_right", "integer", "Right answers: of 8 in classification and rotation, otherwise of 1."),
        Column("n_wrong", "integer", "Wrong answers."),
        Column("score", "number", "n_right − n_wrong/(choices − 1). A test's score is the sum."),
        Column("correct", "boolean", "Whether every question of the item was answered rightly."),
    )
    demo: ClassVar = {
        "tests": ["search", "classification", "lineups_1", "rotation", "folding"],
        "search_items": 3,
        "search_minutes": 1,
        "classification_items": 1,
        "classification_minutes": 3,
        "rotation_items": 1,
        "rotation_minutes": 2,
        "folding_items": 3,
        "folding_minutes": 2,
        "lineups_items": 4,
        "lineups_minutes": 2,
    }
    followed_by = ({"experiment": "form", "settings": {"questions": QUESTIONS}},)
    settings: Settings
    wording: Wording
    observer: Observer

    def _size(self, test: str) -> tuple[int, float]:
        """A test's items and minutes."""
        kind = _kind(test)
        return getattr(self.settings, f"{kind}_items"), getattr(self.settings, f"{kind}_minutes")

    def stimuli(self) -> Iterable[Stimulus]:
        for test in self.settings.tests:
            yield Stimulus(f"{test}-example", {"test": test}, {"item": self._example(test), "worked": True})
            count, _ = self._size(test)
            rules = classification.choose_rules(seeded(self.seed, "rules"), count)
            for index in range(count):
                item, facts = self._item(test, index, index / max(count - 1, 1), rules[index])
                values = {"test": test, "item": index + 1, "key": item["key"], **facts}
                yield Stimulus(f"{test}-{index + 1}", values, {"item": item, "worked": False})

    def size_groups(self) -> Iterable[Iterable[str]]:
        for test in self.settings.tests:
            yield [
                name for name, values in self.catalog.items() if values["test"] == test and "key" in values
            ]

    def _item(
        self, test: str, index: int, difficulty: float, rule: tuple[str, int]
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """What to draw, and what to record about it."""
        rng = seeded(self.seed, test, index)
        if test == "classification":
            return classification.make_item(rng, difficulty, *rule), {"rule": rule[0], "choices": rule[1]}
        if test == "rotation":
            return rotation.make_item(rng, difficulty), {"choices": 2}
        choices = len(PANELS[_kind(test)])
        if plots := lineups.PLOTS.get(test):
            plot = plots[index % len(plots)]
            return lineups.make_item(rng, difficulty, test, plot, choices), {"plot": plot, "choices": choices}
        return (search if test == "search" else folding).make_item(rng, difficulty), {"choices": choices}

    def _example(self, test: str) -> Mapping[str, Any]:
        """The solved item before a test. It is the same in every study, so that wording can describe it."""
        rng = seeded("example", test)
        if test == "classification":
            return classification.make_item(rng, 0, "dots", 2)
        if plots := lineups.PLOTS.get(test):
            return lineups.make_item(rng, -0.5, test, plots[1], layout.WORKED_LINEUP.count)
        if test == "search":
            return search.make_item(rng, 0)
        return folding.example() if test == "folding" else rotation.example()

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        from stimuli.aptitude.drawing import DRAW

        return DRAW[_kind(stimulus.values["test"])](stimulus.data["item"], stimulus.data["worked"])

    def plan(self, person: Person) -> Sequence[Item]:
        return self._sections

    @cached_property
    def _sections(self) -> tuple[Timed, ...]:
        # One order for all, from easy to hard: under a time limit, scores compare only on the same items.
        sections = []
        for test in self.settings.tests:
            count, minutes = self._size(test)
            topic = {"lineups_1": "groups", "lineups_2": "groups", "lineups_3": "qq"}.get(test, test)
            limit = self.wording.limit.replace("{items}", str(count)).replace("{minutes}", f"{minutes:g}")
            intro = Page(getattr(self.wording, f"{topic}_intro") + "\n\n" + limit, [f"{test}-example"])
            trials = [self._trial(f"{test}-{number}") for number in range(1, count + 1)]
            sections.append(Timed(intro, 60 * minutes, trials))
        return tuple(sections)

    def _trial(self, image: str) -> Trial:
        values, words = self.catalog[image], self.wording
        kind = _kind(values["test"])
        prompt = getattr(words, f"{kind}_prompt")
        if kind in PANELS:
            # A lineup needs the window's whole height.
            pick = Pick(PANELS[kind])
            return Trial(prompt, pick, [image], values, layout="beside" if kind == "lineups" else "below")
        options = stored = tuple(layout.GROUP_NAMES[: values["choices"]])
        if kind == "rotation":
            options, stored = (words.same, words.flipped), (rotation.SAME, rotation.FLIPPED)
        heading = words.card if kind == "rotation" else words.figure
        choice = {"options": options, "values": stored}
        questions = [
            Question.model_validate(
                {"name": f"figure_{n}", "text": heading.replace("{number}", str(n)), **choice}
            )
            for n in range(1, layout.FIGURES + 1)
        ]
        return Trial(prompt, Form(questions), [image], values, layout="below")

    def score(self, trial: Trial, answer: Answer) -> Row:
        hidden = trial.hidden
        given = [answer.fields[question.name] for question in trial.response.questions] or answer.value
        right = sum(one == key for one, key in zip(given, hidden["key"], strict=True))
        wrong = len(given) - right
        return {
            **{name: hidden.get(name) for name in ("test", "item", "plot", "rule", "choices", "key")},
            "answer": given,
            "n_right": right,
            "n_wrong": wrong,
            "score": right - wrong / (hidden["choices"] - 1),  # equation 4.2
            "correct": not wrong,
        }

    def observe(self, trial: Trial, who: Simulant) -> Answer:
        """One general ability and one for each kind of test decide both accuracy and speed."""
        truth, kind = self.observer, _kind(trial.hidden["test"])
        loading = truth.lineups_loading if kind == "lineups" else truth.aptitude_loading
        ability = loading * who.trait("general ability") + math.sqrt(1 - loading**2) * who.trait(kind)
        # E Φ(m + s·Z) = Φ(m/√(1 + s²)), so the mean over people is the share that the observer states.
        by_plot = truth.participant_effect_sd if kind == "lineups" else 0
        mean = NormalDist().inv_cdf(getattr(truth, f"{kind}_solved"))
        mean *= math.hypot(1, truth.accuracy_spread, truth.item_sd, by_plot)
        puzzle = trial.hidden["test"], trial.hidden["item"]
        offset = who.offset(puzzle, trial.hidden.get("plot"), truth.item_sd, 0, by_plot)
        solved = NormalDist().cdf(mean + truth.accuracy_spread * ability + offset)
        questions, choices = trial.response.questions, trial.hidden["choices"]
        possible = questions[0].stored if questions else range(1, choices + 1)
        given = [
            key if who.rng.random() < solved else possible[who.rng.integers(choices)]
            for key in trial.hidden["key"]
        ]
        rt_ms = (
            1000 * getattr(truth, f"{kind}_seconds") * who.rng.lognormal(-truth.speed_spread * ability, 0.3)
        )
        if questions:
            return Answer(fields={q.name: one for q, one in zip(questions, given, strict=True)}, rt_ms=rt_ms)
        return Answer(given, rt_ms=rt_ms)

    def methods(self) -> str:
        tests = "; ".join(
            "{} (items: {}, limit: {:g} min)".format(TITLES[test], *self._size(test))
            for test in self.settings.tests
        )
        return (
            f"After VanderPlas (2015, chapter 4), participants took these timed tests in order: {tests}. "
            "Each began with a solved example. Everyone had the same generated items, from easy to hard, and "
            "could neither skip nor return to one. A test's score is the number of right answers less "
            "1/(choices − 1) for each wrong one; items not answered in time count nothing."
        )
