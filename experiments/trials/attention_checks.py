"""Placing attention checks among a participant's trials."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

T = TypeVar("T")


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
