"""Stored answers whose key has since been corrected, and their scores by the present key."""

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, select

from experiments.study.error_guard import ERROR, Guard
from experiments.study.flow import step_from_json
from experiments.study.versions.answer_keys import KeyedStudy, Part, to_score
from server.runs.scoring import answer_keys, scoring
from server.storage.schema import participants, steps
from server.studies.lookup import Registered


class PresentKeys:
    """Finds the stored scores that a corrected answer key changes.

    `stored` has each version, by id, with the keys that scored it. `studies` has it with the present keys.
    """

    def __init__(
        self,
        connection: Connection,
        study: Registered,
        stored: Mapping[int, KeyedStudy],
        whose: ColumnElement[bool],
    ) -> None:
        self._connection, self._whose = connection, whose
        settled = answer_keys.settle(connection, study, stored)
        self.studies = {one: settled[one].study for one in stored}
        self.unmatched = {one: settled[one].unmatched for one in stored}
        """For each version, the parts that the current one does not have."""
        self._pending = {one: self.studies[one].differing(stored[one]) for one in stored}
        # The keys of a rescoring are looked at too, since it may have been interrupted.
        self._suspect = {
            one: self._pending[one]
            | {(block, p) for block, keys in version.corrections.items() for p in keys}
            for one, version in stored.items()
        }

    def concern(self, version_id: int) -> bool:
        return bool(self._suspect[version_id])

    def outdated_versions(self) -> list[int]:
        """Return the ids of the versions whose stored scores the present keys would change."""
        return sorted({version_id for version_id, _ in self._changed})

    def score(self, who: Row[Any], step: Row[Any], stored: dict[str, Any]) -> tuple[dict[str, Any], bool]:
        """Return a trial's row as the present key scores it, and whether the stored row is outdated.

        If a correction changes some scores of a block, all that the old key gave are outdated. To leave out
        only those that changed would be to choose rows by their result.
        """
        parts, row = self._again(who, step, stored)
        mattered = parts & self._pending[who.version_id] and (who.version_id, step.block) in self._changed
        return row, bool(mattered) or _differ(stored, row)

    def _again(
        self, who: Row[Any], step: Row[Any], stored: dict[str, Any]
    ) -> tuple[set[Part], dict[str, Any]]:
        study, planned = self.studies[who.version_id], step_from_json(step.spec)
        if not (parts := study.parts_of(planned) & self._suspect[who.version_id]):
            return parts, stored
        planned = to_score(study, planned, who.cell, who.seed)
        if step.result is None:
            row = scoring.lapsed_result(study, planned)
        else:
            sent = json.loads(step.answer)
            row = json.loads(scoring.verdict(study, planned, sent, Guard(), 0, feedback=False)["result"])
        return parts, stored if ERROR in row and ERROR in stored else row

    @cached_property
    def _changed(self) -> set[tuple[int, int]]:
        """The blocks, with their versions, in which the present keys change a stored row."""
        blocks = {(one, block) for one, parts in self._pending.items() for block, _ in parts}
        return {place for place in blocks if any(self._changes(*place))}

    def _changes(self, version_id: int, block: int) -> Iterator[bool]:
        people = select(participants).where(self._whose, participants.c.version_id == version_id)
        answered = select(steps).where(steps.c.block == block, steps.c.result.is_not(None))
        for who in self._connection.execute(people).all():
            for step in self._connection.execute(answered.where(steps.c.participant_id == who.id)).all():
                yield _differ(stored := json.loads(step.result), self._again(who, step, stored)[1])


def _differ(was: Mapping[str, Any], now: Mapping[str, Any]) -> bool:
    """Whether two scorings of a trial disagree. A column that only one of them has is ignored."""
    return (ERROR in now and ERROR not in was) or any(
        was[name] != now[name] for name in was.keys() & now.keys()
    )
