"""Making a trial from a row of the table, and a row of data from its answer."""

from collections.abc import Sequence
from typing import Any

from experiments.core.interface import Person, Row
from experiments.core.trial import Feedback, Trial
from experiments.core.widget import Answer
from experiments.media import animation
from experiments.media.page import is_page
from experiments.responses.entry import Entry
from experiments.responses.task import Shown, Task
from experiments.trials.columns import PAGE_FAILED, named_columns
from experiments.trials.practice import fill
from experiments.trials.settings import TrialSettings, TrialWording

MASK = "/mask"
"""The id of the mask. No file's name starts with a slash."""
TUTORIAL = "/tutorial"
"""The id of a tutorial's picture is this and its place, from 0."""


def frames_of(entry: Entry, images: Sequence[str]) -> list[list[str]]:
    """The stimuli of each frame of a row's animation, if it has one, with its `images` in this order."""
    lengths = dict(zip(entry.images, entry.lengths, strict=False))
    return animation.frames(images, lengths) if entry.frame_ms else []


class Tasks:
    """The task of each row, with all that the responses have in common."""

    def __init__(self, tasks: Sequence[Task], settings: TrialSettings, wording: TrialWording) -> None:
        self.by_row, self.settings, self.wording = tasks, settings, wording
        self._named = named_columns(settings)
        self._fixed: dict[int, Trial] = {}
        """By row, the trials that leave nothing to chance, and so are the same for everyone."""
        self._scores: dict[tuple[int, str], Row] = {}
        """What each option of such a trial scores. Both are kept because `power` makes very many."""

    def trial(self, entry: Entry, person: Person, *purpose: object, **hidden: Any) -> Trial:
        """A row's trial. Whatever is random in it depends on `person` and `purpose`."""
        if not hidden and entry.number in self._fixed:
            return self._fixed[entry.number]
        unused = (rng := person.rng(*purpose)).bit_generator.state
        trial = self.showing(entry, self.by_row[entry.number].present(rng), **hidden)
        if not hidden and rng.bit_generator.state == unused:
            self._fixed[entry.number] = trial
        return trial

    def showing(self, entry: Entry, shown: Shown, **hidden: Any) -> Trial:
        """The trial that shows this with a row's prompt and timing."""
        s, frames = self.settings, frames_of(entry, shown.images)
        exposure = entry.exposure_ms or s.exposure_ms
        trial = Trial(
            entry.prompt or self.wording.prompt,
            shown.widget,
            () if frames else shown.images,
            hidden={"row": entry.number, **hidden},
            practice=entry.role == "practice",
            feedback=entry.role == "practice" and bool(entry.answer or self.wording.feedback),
            captions=shown.captions,
            width=s.width,
            degrees=s.degrees,
            fixation_ms=s.fixation_ms,
            exposure_ms=exposure,
            mask=MASK if s.mask and exposure else None,
            mask_ms=s.mask_ms if s.mask and exposure else 0,
            frames=frames,
            frame_ms=entry.frame_ms or None,
            loop=s.loop,
            time_limit_ms=entry.time_limit_ms,
        )
        return s.limited(trial)

    def score(self, row: int, trial: Trial, answer: Answer | None) -> Row:
        """The data of a row's trial. `answer` is None if its time ran out."""
        if (
            not answer
            or answer.fields
            or not isinstance(answer.value, str)
            or trial is not self._fixed.get(row)
        ):
            return self._score(self.by_row[row], trial, answer)
        if (key := (row, answer.value)) not in self._scores:
            self._scores[key] = self._score(self.by_row[row], trial, answer)
        return self._scores[key].copy()

    def _score(self, task: Task, trial: Trial, answer: Answer | None) -> Row:
        entry, check = task.entry, task.entry.role == "check"
        row: Row = {**entry.extra, **(answer.fields if answer else {})}
        row |= {"method": self.settings.method, "condition": entry.condition, "item": entry.item}
        row |= {"image": entry.images, "answer": entry.answer, "level": entry.level}
        row["planned_exposure_ms"] = trial.exposure_ms
        if len(shown := trial.reel[0] if trial.frames else trial.images) > 1:
            row["image_order"] = list(shown)
        if is_page(entry.images[0]):
            row[PAGE_FAILED.name] = False
        own = task.score(trial.response, answer) if answer else task.missed()
        row |= {self._named[name].name: value for name, value in own.pop("named", {}).items()}
        right = bool(own.pop("right", False))
        if entry.answer and (task.exact or check):
            row["attention_passed" if check else "correct"] = right
        return {name: None if value in ("", []) else value for name, value in (row | own).items()}

    def feedback(self, trial: Trial, answer: Answer) -> Feedback:
        task, words = self.by_row[trial.hidden["row"]], self.wording
        solution = {"answer": ", ".join(task.solution(trial.response))}
        if words.feedback:
            return Feedback(None, fill(words.feedback, task.entry.extra | solution))
        # An empty answer stands for a trial on which it was right to wait.
        scored = task.missed() if answer == Answer() else task.score(trial.response, answer)
        return task.feedback(bool(scored.get("right")), solution["answer"] and fill(words.solution, solution))
