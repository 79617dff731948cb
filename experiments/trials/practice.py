"""Practice trials with their feedback, and attention checks."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from experiments.core.trial import Feedback, Trial

T = TypeVar("T")


def as_practice(trials: Iterable[Trial], feedback: bool = True) -> list[Trial]:
    """Return `trials` marked as practice, to be put at the start of a plan.

    Participants see them labelled as practice, and the report leaves their rows out. With `feedback`, each
    answer is followed by what the experiment's `feedback` method returns.
    """
    return [replace(trial, practice=True, feedback=feedback) for trial in trials]


def right_or_wrong(
    correct: bool, right: str, wrong: str, panels: Sequence[int] = (), **values: object
) -> Feedback:
    """Return the `Feedback` that says `right` after a correct answer, and `wrong` after any other.

    Each keyword fills a placeholder in the text: `answer="Left"` replaces `{answer}`.
    """
    return Feedback(correct, fill(right if correct else wrong, values), panels)


def fill(text: str, values: Mapping[str, object]) -> str:
    """Replace each `{name}` that `values` has. Other braces stay, since researchers write the text."""
    return re.sub(r"\{(\w+)\}", lambda found: str(values.get(found[1], found[0])), text)


def with_attention_checks(trials: Sequence[T], checks: Sequence[T], rng: np.random.Generator) -> list[T]:
    """Return `trials` with `checks` among them, one at a random place in each equal stretch of the run.

    For a failed check to be flagged, `score` must give it the column `attention_passed`.
    """
    before = spread_out(checks, len(trials), rng)
    return [one for place, trial in enumerate(trials) for one in (*before.get(place, ()), trial)]


def spread_out(checks: Sequence[T], length: int, rng: np.random.Generator) -> dict[int, list[T]]:
    """Return the checks that come before each of `length` trials, by the trial's index.

    An adaptive design needs them in this form, since it makes its trials one at a time.
    """
    places: dict[int, list[T]] = {}
    for stretch, index in enumerate(rng.permutation(len(checks))):
        place = int((stretch + rng.random()) * length / len(checks))
        places.setdefault(min(max(place, 1), length - 1), []).append(checks[index])
    return places
