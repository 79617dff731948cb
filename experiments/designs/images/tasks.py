"""A row of an `images` table as a trial, and an answer to it as a row of data."""

import re
from collections.abc import Sequence
from dataclasses import replace
from string import ascii_uppercase
from typing import Any

import numpy as np

from experiments.core.interface import Person, Row
from experiments.core.questions import Question
from experiments.core.slider_range import SliderRange
from experiments.core.trial import Feedback, Trial
from experiments.core.widget import Answer, Option, Widget
from experiments.designs.images import pages
from experiments.designs.images.columns import COLUMNS
from experiments.designs.images.entries import (
    WAIT,
    Entry,
    among_images,
    kind_of,
    may_wait,
    takes_several,
    values_of,
)
from experiments.designs.images.marking.settings import RESPONSES
from experiments.designs.images.marking.tasks import marking
from experiments.designs.images.settings import Settings, Wording
from experiments.responses.adjust.widget import Adjust
from experiments.responses.choice.widget import Choice
from experiments.responses.form.widget import Form
from experiments.responses.order.widget import Order
from experiments.responses.page.widget import PageAnswer
from experiments.responses.pick.widget import Pick
from experiments.responses.tolerance import default_tolerance

MASK = "/mask"
"""The id of the mask. No file's name starts with a slash."""
MISSED = Answer()
"""Stands for the answer to a trial whose time ran out."""


class Tasks:
    def __init__(self, settings: Settings, wording: Wording) -> None:
        self.settings, self.wording = settings, wording
        self._fixed: dict[int, Trial] = {}
        """By row, the trials that leave nothing to chance, and so are the same for everyone."""
        self._scores: dict[tuple[int, str], Row] = {}
        """What each option of such a trial scores."""

    def trial(self, entry: Entry, person: Person, *purpose: object, **hidden: Any) -> Trial:
        """Whatever is random in it depends on `person` and `purpose`."""
        if hidden:
            return self._trial(entry, person.rng(*purpose), **hidden)
        if (trial := self._fixed.get(entry.number)) is None:
            unused = (rng := person.rng(*purpose)).bit_generator.state
            trial = self._trial(entry, rng)
            if rng.bit_generator.state == unused:
                self._fixed[entry.number] = trial
        return trial

    def _trial(self, entry: Entry, rng: np.random.Generator, **hidden: Any) -> Trial:
        s, kind = self.settings, kind_of(entry, self.settings)
        if kind == "adjust":
            return self.framed(entry, Adjust(entry.images, int(rng.integers(len(entry.images)))), **hidden)
        images, captions = entry.images, entry.captions
        options = [Option(value) for value in values_of(entry, s)]
        if pictured := among_images(entry, s):
            places = rng.permutation(len(images)) if s.shuffle_images else range(len(images))
            images, captions = [images[i] for i in places], [captions[i] for i in places if captions]
            if not all(captions or [""]) and (kind == "order" or len(images) > 2):
                captions = list(ascii_uppercase[: len(images)])
            # An option without a label would show its value, which is the file's name.
            labels = captions if all(captions or [""]) else (self.wording.left, self.wording.right)
            options = [Option(image, label or "?") for image, label in zip(images, labels, strict=True)]
        response: Widget
        if task := marking(entry, s):
            response = task.widget(rng)
            if kind == "arrange":  # it shows the images and their captions itself
                images, captions = [], []
        elif kind == "choice":
            keys = self._keys([option.label or option.value for option in options])
            keyed = [replace(option, key=key) for option, key in zip(options, keys, strict=True)]
            response = Choice(keyed, pictured, questions=s.questions if s.response == "choice" else ())
        elif kind == "order":
            # The table may well list the options in their right order.
            places = range(len(options)) if pictured and s.shuffle_images else rng.permutation(len(options))
            response = Order([options[i] for i in places], self.wording.top, self.wording.bottom)
        elif kind == "page":
            response = PageAnswer(s.fields, s.questions)
        elif kind == "pick":
            response = Pick(s.boxes, s.multiple, s.questions)
        else:
            response = Form(self._questions(entry))
        exposure = entry.exposure_ms or s.exposure_ms
        frames = entry.frames(images)
        return replace(
            self.framed(entry, response, **hidden),
            images=() if frames else images,
            frames=frames,
            frame_ms=entry.frame_ms or None,
            loop=s.loop,
            captions=captions,
            exposure_ms=exposure,
            mask=MASK if s.mask and exposure else None,
            mask_ms=s.mask_ms if s.mask and exposure else 0,
        )

    def framed(self, entry: Entry, response: Widget, **hidden: Any) -> Trial:
        """A trial that lacks its images, unless its response draws on them."""
        trial = Trial(
            entry.prompt or self.wording.prompt,
            response,
            entry.images if response.on_picture else (),
            hidden={"row": entry.number, **hidden},
            practice=entry.role == "practice",
            feedback=entry.role == "practice" and bool(entry.answer or self.wording.feedback),
            captions=entry.captions,
            width=self.settings.width,
            degrees=self.settings.degrees,
            fixation_ms=self.settings.fixation_ms,
            time_limit_ms=entry.time_limit_ms,
        )
        return self.settings.limited(trial)

    def _keys(self, labels: list[str]) -> Sequence[str]:
        if len(self.settings.keys) == len(labels):
            return self.settings.keys
        if len(labels) == 1:
            return [" "]
        if len(labels) == 2:
            return "ArrowLeft", "ArrowRight"
        if len({label.lower() for label in labels if len(label) == 1}) == len(labels):
            return labels
        # The key 1 beside an option "20%" would be read as part of it.
        numeric = any(label[0].isdigit() for label in labels)
        return ["" if numeric or place > 9 else str(place) for place in range(1, len(labels) + 1)]

    def _questions(self, entry: Entry) -> list[Question]:
        if not self.settings.questions:
            return [Question(name="response", text=self.wording.estimate, type="number", min=0)]
        first, *rest = self.settings.questions
        own = {"options": tuple(entry.options), "values": ()} if entry.options else {}
        return [first.model_copy(update=own), *rest]

    def score(self, entry: Entry, trial: Trial, answer: Answer) -> Row:
        if answer.fields or trial is not self._fixed.get(entry.number) or type(trial.response) is not Choice:
            return self._score(entry, trial, answer)
        if (key := (entry.number, answer.value)) not in self._scores:
            self._scores[key] = self._score(entry, trial, answer)
        return self._scores[key].copy()

    def _score(self, entry: Entry, trial: Trial, answer: Answer) -> Row:
        s, kind, given = self.settings, kind_of(entry, self.settings), _given(entry, trial, answer)
        row: Row = {**entry.extra, **{n: answer.fields.get(n) for q in s.questions for n in q.columns}}
        row |= {"method": s.method, "condition": entry.condition, "item": entry.item, "image": entry.images}
        row |= {"answer": entry.answer, "response": given, "level": entry.level}
        row["planned_exposure_ms"] = trial.exposure_ms
        if len(shown := trial.reel[0] if trial.frames else trial.images) > 1:
            row["image_order"] = list(shown)
        if kind in ("number", "scale") and given:
            row["value"] = float(given[0])
            row["error"] = row["value"] - float(entry.answer[0]) if entry.answer else None
        if kind == "adjust" and answer is not MISSED:
            row["n_adjustments"] = len(answer.value) - 1
        if pages.is_page(entry.images[0]):
            row["page_failed"] = False
        if isinstance(trial.response, PageAnswer):
            row |= pages.row_of(entry, s, answer.value, list(COLUMNS))
        elif task := marking(entry, s):
            row |= task.row(trial.response, answer.value)
        elif entry.answer and (kind != "number" or s.tolerance is not None or entry.role == "check"):
            row["attention_passed" if entry.role == "check" else "correct"] = self._right(entry, given)
        return {name: None if value in ("", []) else value for name, value in row.items()}

    def _right(self, entry: Entry, given: list[str]) -> bool:
        kind = kind_of(entry, self.settings)
        if may_wait(entry, self.settings):
            return (given or [WAIT]) == entry.answer
        if not given or kind == "order":
            return given == entry.answer
        if kind == "number":
            return abs(float(given[0]) - float(entry.answer[0])) <= tolerance_of(entry, self.settings) + 1e-9
        if kind == "adjust" and entry.role == "check":
            return given[0] in passing_frames(entry, self.settings)
        if kind == "text":
            return given[0].strip().casefold() in map(str.casefold, entry.answer)
        return (
            set(given) == set(entry.answer)
            if takes_several(entry, self.settings)
            else given[0] in entry.answer
        )

    def feedback(self, entry: Entry, trial: Trial, answer: Answer) -> Feedback:
        words, response = self.wording, trial.response
        right = self._right(entry, _given(entry, trial, answer))
        shown = entry.answer
        estimate = kind_of(entry, self.settings) == "number" and self.settings.tolerance is None
        if task := marking(entry, self.settings):
            right = bool(task.row(response, answer.value).get("correct"))
            shown, estimate = task.solution(), not task.exact
        elif isinstance(response, PageAnswer):
            given = answer.value and answer.value[response.fields[0]]
            right = pages.matches(given, entry.answer, self.settings.tolerance, entry.keyed_by_text)
        elif isinstance(response, Adjust):
            shown = []
        elif isinstance(response, Choice | Order):
            options = response.options if isinstance(response, Choice) else response.items
            labels = {o.value: o.label or o.value for o in options if isinstance(o, Option)}
            shown = [labels.get(value, words.wait) for value in shown]
        elif isinstance(response, Form) and (first := response.questions[0]).values:
            shown = [first.labels[first.stored.index(value)] for value in shown]
        solution = words.solution.replace("{answer}", ", ".join(shown)) if shown else ""
        panels = [int(panel) for panel in entry.answer if isinstance(response, Pick) and words.solution]
        if words.feedback:
            known = {**entry.extra, "answer": ", ".join(shown)}
            return Feedback(None, re.sub(r"\{(\w+)\}", lambda key: known.get(key[1], key[0]), words.feedback))
        if estimate and (solution or task):
            # An estimate is not wrong for being inexact.
            return Feedback(None if task else True, solution or words.recorded)
        return Feedback(right, words.correct if right else f"{words.wrong} {solution}".strip(), panels)


def tolerance_of(entry: Entry, settings: Settings) -> float:
    """For a row that a form answers with a number. A typed number has to be exact, but a slider cannot be."""
    if settings.tolerance is None and settings.response == "form" and settings.questions[0].type == "slider":
        return default_tolerance(settings.questions[0].slider, float(entry.answer[0]))
    return settings.tolerance or 0


def passing_frames(entry: Entry, settings: Settings) -> list[str]:
    """The images at which an adjustment passes an attention check."""
    steps = settings.tolerance
    if steps is None:
        steps = default_tolerance(SliderRange(0, len(entry.images) - 1, 1), 0)
    targets = [place for place, image in enumerate(entry.images) if image in entry.answer]
    return [
        image for place, image in enumerate(entry.images) if any(abs(place - t) <= steps for t in targets)
    ]


def _given(entry: Entry, trial: Trial, answer: Answer) -> list[str]:
    """The scored part of an answer, spelled as the table spells it."""
    if answer is MISSED or (answer.value is None and isinstance(trial.response, Choice)):
        return []
    if trial.response.kind in RESPONSES:
        return []  # its own task spells it
    value = answer.value
    if isinstance(trial.response, Adjust):
        value = entry.images[0 if "frames" in trial.hidden else value[-1]]
    elif isinstance(trial.response, PageAnswer):
        return pages.spelled(value and value[trial.response.fields[0]])
    elif isinstance(trial.response, Form):
        value = answer.fields[trial.response.questions[0].columns[0]]
    values = value if isinstance(value, list) else [] if value is None else [value]
    return [one if isinstance(one, str) else f"{one:.15g}" for one in values]
