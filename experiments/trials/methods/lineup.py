"""What the lineup experiments share: the question, the response, and where the targets go."""

import hashlib

from experiments.core.interface import BlockWording, Column
from experiments.core.questions import Question
from experiments.responses.pick.widget import Pick
from stimuli.lineup.layout import Layout

ANSWER_COLUMNS = (
    Column("chosen", "string", "The panels picked, numbered from 1 along the rows."),
    Column("confidence", "integer", "The participant's confidence, from 1 (least) to 5."),
    Column("reason", "string", "The participant's reason, in their own words."),
)


class LineupWording(BlockWording):
    """What every lineup trial says."""

    prompt: str = "Which plot is the most different from the others?"
    """The question above each lineup."""
    reason: str = "What makes it different?"
    """The question that asks for a reason. Empty leaves it out."""
    confidence: str = "How sure are you?"
    """The question that asks for confidence, from 1 to 5. Empty leaves it out."""
    confidence_ends: tuple[str, str] = ("Guessing", "Certain")
    """The labels of that scale's two ends."""


def pick(layout: Layout, wording: LineupWording, multiple: bool) -> Pick:
    """Pick panels, then give a reason and a confidence. A question with no wording is left out."""
    questions = [
        Question(name="reason", text=wording.reason, type="text", max_length=300),
        Question(name="confidence", text=wording.confidence, type="scale", options=wording.confidence_ends),
    ]
    return Pick(layout.rectangles(), multiple, [question for question in questions if question.text.strip()])


def shuffled_panels(count: int, *key: object) -> list[int]:
    """The panel numbers in an order that depends on `key` alone; targets take the first.

    It uses a hash because numpy's streams may change, and targets must match the pictures already drawn.
    """
    return sorted(range(1, count + 1), key=lambda n: hashlib.sha256(repr((key, n)).encode()).digest())
