"""The example trials before consent. Progress is kept in the signed ticket, so nothing is stored."""

from dataclasses import replace
from typing import Any

from experiments.core.errors import AnswerError
from experiments.core.plain import plain
from experiments.core.trial import Examples, Page, Trial
from experiments.study.error_guard import Guard
from experiments.study.misses import answer_in_time
from server.errors import Refusal
from server.runs.messages import Given
from server.runs.scoring.scoring import feedback_on
from server.runs.tickets import RESUME_AGE_S, Ticket
from server.storage.keys import Keys
from server.storage.versions import Version

_PROGRESS = ("version_id", "nonce", "block", "asked", "right")


def pending(
    version: Version, ticket: Ticket, keys: Keys, guard: Guard | None = None
) -> tuple[int, Examples] | None:
    """The first block whose examples the visitor has yet to pass, with those examples."""
    study, guard = version.study, guard or Guard()
    for block in range(ticket.block, len(study.experiments)):
        with guard(block, "examples"):
            found = study.experiments[block].examples(study.person(block, 0, ticket.seed(keys)))
            if found is not None and found.needed > 0:
                items: list[Page | Trial] = [found.intro, *found.trials]
                plain([version.shown(block, item) for item in items])  # or it raises
                return block, found
    return None


def resumed(ticket: Ticket, keys: Keys, note: str | None) -> Ticket | None:
    """Return the ticket moved on to the bookmark, if another page or tab has come further."""
    values = note and keys.verify("examples", note, RESUME_AGE_S)
    if not values:
        return None
    marked = replace(ticket, **dict(zip(_PROGRESS, values, strict=True)))
    further = (marked.block, marked.asked) > (ticket.block, ticket.asked)
    return marked if further and marked.version_id == ticket.version_id else None


def advance(
    version: Version, ticket: Ticket, keys: Keys, given: Given | None, guard: Guard
) -> dict[str, Any]:
    """Judge an answer, if there is one, and say what comes next: a trial, "passed" or "failed"."""
    reply: dict[str, Any] = {}
    current = pending(version, ticket, keys, guard)
    if given is not None:
        if current is None or ticket.asked >= len(current[1].trials):
            raise Refusal(409, "out_of_turn", "There is no example to answer.")
        block, examples = current
        trial, right = examples.trials[ticket.asked], examples.needed  # unless the answer can be judged
        with guard(block, "examples"):
            try:
                answer = answer_in_time(trial, dict(given), given.rt_ms)
            except AnswerError as error:
                raise Refusal(400, "bad_answer", f"The answer does not fit the example: {error}.") from None
            reply["feedback"] = feedback_on(version.study, block, trial, answer)
            right = ticket.right + bool(reply["feedback"]["correct"])
        ticket = replace(ticket, block=block, asked=ticket.asked + 1, right=right)
        if ticket.right >= examples.needed:
            ticket = replace(ticket, block=block + 1, asked=0, right=0)
            current = pending(version, ticket, keys, guard)
    reply["ticket"] = ticket.sign(keys)
    may_retry = ticket.kind != "real" or version.study.procedure.retry_examples
    if not may_retry and (ticket.block or ticket.asked):
        # The browser keeps this record of the visitor's progress. It does not identify them.
        reply["bookmark"] = keys.sign("examples", [getattr(ticket, name) for name in _PROGRESS])
    if current is None:
        return {**reply, "outcome": "passed"}
    block, examples = current
    if ticket.asked >= len(examples.trials):
        return {**reply, "outcome": "failed"}
    if ticket.asked == 0:
        reply["intro"] = plain(examples.intro.public(version.namer(block)))
    return {**reply, "trial": plain(version.shown(block, examples.trials[ticket.asked]))}
