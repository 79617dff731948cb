"""Practice trials, and the feedback that follows them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from experiments.core.trial import Feedback, Trial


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
