"""Replacing recruiters' ids with a mark wherever a participant typed one."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, Self

from sqlalchemy import ColumnElement, Connection, Row, select

from experiments.core.plain import to_json
from experiments.core.questions import OTHER
from server.runs.messages import PAGE_EVENTS
from server.storage.schema import identities, participants, steps

MARK = "[id]"
TYPED = ("answer", "answer_ignored", *PAGE_EVENTS)
"""The kinds of event that can hold typed text."""
SHORTEST = 4
"""Shorter ids are not masked, because they often equal a real answer, such as a panel's number."""
DISTINCTIVE = 8
"""An id of this length with a digit or @ is no ordinary word, so it is masked whoever typed it."""

# Prolific's ids and MTurk's worker ids, which people type even when the link did not carry them.
_SHAPES = re.compile(
    r"(?<![0-9A-Za-z])(?:(?i:(?=\d*[a-f])(?=[a-f]*\d)[0-9a-f]{24})|A(?=[A-Z]*\d)[0-9A-Z]{11,20})(?![0-9A-Za-z])"
)
_FROM_PAGE = ("value", "provenance", "name", "data", "message")
"""The parts of a payload that a researcher's own page fills. Our widgets' values hold no text."""


class Masker:
    """Masks the recruiter ids in `own`. With `shapes`, it also masks any text that looks like an id."""

    def __init__(self, own: dict[int, str], related: Iterable[str] = (), *, shapes: bool = True) -> None:
        self._own, self._shapes = own, shapes
        # By their first characters, so that the work for a text does not grow with the number of people.
        self._known: dict[str, set[str]] = defaultdict(set)
        for one in (*own.values(), *related):
            if _distinctive(one):
                self._known[one.lower()[:DISTINCTIVE]].add(one)

    @classmethod
    def load(cls, connection: Connection, whose: ColumnElement[bool], *, shapes: bool = True) -> Self:
        """Return a masker for the recruiter and submission ids of the participants who match `whose`."""
        rows = connection.execute(select(identities).join(participants).where(whose)).all()
        related = (str(value) for row in rows for value in json.loads(row.details).values())
        return cls({row.participant_id: row.recruiter_id for row in rows}, related, shapes=shapes)

    def text(self, who: int, text: str) -> str:
        """Mask the ids in a text by or about the participant `who`."""
        pattern = self._find(who, [text])
        return pattern.sub(MARK, text) if pattern else text

    def note(self, who: int, text: str) -> str:
        """Mask a researcher's note about `who`, which may name anyone in the study, even by a short id."""
        lower = text.lower()
        named = (one for one in self._own.values() if len(one) >= SHORTEST and one.lower() in lower)
        pattern = _any_of(set(named))
        return self.text(who, pattern.sub(MARK, text) if pattern else text)

    def answer(self, who: int, payload: str) -> str:
        """Mask the ids in the JSON of an answer, or of another event in `TYPED`."""
        sent = json.loads(payload)
        pattern = self._find(who, _typed(sent))
        if not pattern:
            return payload
        own = {
            key: _without(pattern, sent[key], keys=key != "fields")
            for key in ("fields", *_FROM_PAGE)
            if key in sent
        }
        return to_json({**sent, **own})

    def scored(self, connection: Connection, step: Row[Any], scored: dict[str, Any]) -> dict[str, Any]:
        """Mask, in a step's scored row, the ids that were typed in its answer."""
        pattern = self._find(step.participant_id, _typed(json.loads(step.answer)))
        if not pattern:
            return scored
        # A condition that happens to be spelt like the id is not the person's text.
        at = (steps.c.participant_id == step.participant_id, steps.c.position == step.position)
        spec = connection.scalar(select(steps.c.spec).where(*at))
        hidden = json.loads(spec)["item"]["hidden"] if spec else {}
        return {key: one if one == hidden.get(key) else _without(pattern, one) for key, one in scored.items()}

    def _find(self, who: int, texts: Iterable[str]) -> re.Pattern[str] | None:
        found: set[str] = set()
        own = self._own.get(who, "")
        for text in texts:
            lower = text.lower()
            if len(own) >= SHORTEST and own.lower() in lower:
                found.add(own)
            for at in range(len(lower) - DISTINCTIVE + 1):
                for one in self._known.get(lower[at : at + DISTINCTIVE], ()):
                    if lower.startswith(one.lower(), at):
                        found.add(one)
            if self._shapes:
                found.update(_SHAPES.findall(text))
        return _any_of(found)


def _any_of(found: set[str]) -> re.Pattern[str] | None:
    patterns = (
        re.escape(one) if _distinctive(one) else rf"(?<![^\W_]){re.escape(one)}(?![^\W_])"
        for one in sorted(found, key=len, reverse=True)
    )
    return re.compile("|".join(patterns), re.IGNORECASE) if found else None


def without_recruiter(source: str) -> str:
    """Return a study file without its [recruiter] table, which holds completion codes and tokens."""
    import tomlkit  # late, as a serving worker has no other use for it

    document = tomlkit.parse(source)
    document.pop("recruiter", None)
    return tomlkit.dumps(document)


def _distinctive(one: str) -> bool:
    return len(one) >= DISTINCTIVE and re.search(r"[\d@]", one) is not None


def _typed(sent: dict[str, Any]) -> list[str]:
    """Return the free text in an answer: from text questions, "other" fields and researchers' pages."""
    fields = sent["fields"] if isinstance(sent.get("fields"), list) else []
    typed = (one.get(OTHER) if isinstance(one, dict) else one for one in fields)
    return [*(one for one in typed if isinstance(one, str)), *_texts([sent.get(key) for key in _FROM_PAGE])]


def _texts(value: Any) -> Iterator[str]:
    """All the text in what a page sent. Within JSON text, the n of a line break would hide an id after it."""
    if isinstance(value, str):
        yield re.sub(r"\\(?:u[0-9a-f]{4}|[nrt])", " ", value)
    elif isinstance(value, dict | list):
        for one in (*value, *value.values()) if isinstance(value, dict) else value:
            yield from _texts(one)


def _without(pattern: re.Pattern[str], value: Any, *, keys: bool = False) -> Any:
    if isinstance(value, dict):
        return {
            pattern.sub(MARK, k) if keys else k: _without(pattern, v, keys=keys) for k, v in value.items()
        }
    if isinstance(value, list):
        return [_without(pattern, one, keys=keys) for one in value]
    return pattern.sub(MARK, value) if isinstance(value, str) else value
