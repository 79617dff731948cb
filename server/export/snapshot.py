"""Reading a study's exported tables from one consistent snapshot of the database."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from itertools import chain
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, Select, and_, case, or_, select

from experiments.core.columns import LAST, LEADING, MEASURED, ROLLED_BACK, TRAILING, exported, flatten
from experiments.core.interface import Column
from experiments.study.error_guard import ERROR
from experiments.study.flow import step_from_json
from experiments.study.versions.answer_keys import KeyedStudy, to_score
from server.export import columns, design_errors
from server.export.columns import moment
from server.export.masking import TYPED, Masker, without_recruiter
from server.export.tables import Table
from server.runs import assignment, input_summary, quality
from server.runs.devices import devices
from server.runs.scoring import answer_keys, faults
from server.runs.scoring.present_keys import PresentKeys
from server.runs.scoring.scoring import LAPSED, lapsed_result
from server.storage.schema import events, identities, participants, steps, stimuli, versions
from server.storage.store import Store
from server.studies import history
from server.studies.lookup import Registered

if TYPE_CHECKING:
    import pandas as pd


class Snapshot:
    """A study's tables. `connection` should come from `Database.snapshot`, so that they agree.

    Without `identifiers`, recruiters' ids are left out, and masked where someone typed one. Without
    `withdrawn`, people who withdrew have only a row in `participants`. With `rescored`, `trials` has the
    scores that the present answer keys give, and not those that are stored.
    """

    def __init__(
        self,
        store: Store,
        connection: Connection,
        study: Registered,
        *,
        simulated: bool,
        identifiers: bool = False,
        withdrawn: bool = False,
        rescored: bool = False,
    ) -> None:
        self.connection, self.study = connection, study
        self.simulated, self.identifiers, self.withdrawn = simulated, identifiers, withdrawn
        self.history = {one.id: one for one in history.listed(connection, study)}
        self.versions = answer_keys.as_last_scored(store, connection, study)
        self._rescored = rescored
        kinds = ("real", "simulated") if simulated else ("real",)
        self._everyone = and_(participants.c.study_id == study.id, participants.c.kind.in_(kinds))
        self._theirs = (
            self._everyone if withdrawn else and_(self._everyone, participants.c.withdrawn.is_(None))
        )
        self._faults = faults.of_study(study.id, kinds)
        self._lapsed_row = lru_cache(maxsize=1000)(self._score_lapsed)
        self._active_since = assignment.active_since(study)
        self._masker = None if identifiers else Masker.load(connection, participants.c.study_id == study.id)

    @cached_property
    def keys(self) -> PresentKeys:
        return PresentKeys(self.connection, self.study, self.versions, self._everyone)

    def tables(self) -> list[Table]:
        named = columns.IDENTIFIERS if self.identifiers else ()
        people = (
            *columns.PARTICIPANTS,
            *named,
            *columns.DEVICE,
            design_errors.OF_PARTICIPANT,
            *columns.STANDING,
            columns.DARKENED,
            ROLLED_BACK,
        )
        whose = "" if self.withdrawn else " People who withdrew are left out."
        return [
            Table(
                "participants",
                "One row a participant who consented.",
                people,
                self.participants,
                ("participant",),
            ),
            Table(
                "trials",
                f"One row a trial that was answered, or whose time ran out.{whose}",
                self.trial_columns(),
                self.trials,
                ("participant", "trial"),
            ),
            Table(
                "events",
                f"One row a click or other event, in order.{whose}",
                columns.EVENTS,
                self.events,
                ("participant", "event"),
            ),
            Table(
                "stimuli",
                "One row a picture.",
                columns.STIMULI,
                self.stimuli,
                ("version", "block", "stimulus"),
            ),
            *self._error_tables(),
        ]

    def _error_tables(self) -> Iterator[Table]:
        """Yield the tables `errors` and `rescorings`, if the study has had any."""
        shown = self._faults if self.withdrawn else self._faults & design_errors.NOT_WITHDRAWN
        errors = partial(design_errors.errors, self.connection, shown, self._masker)
        if faults.troubles(self.connection, self._faults, mended=True):
            yield Table(
                "errors", "One row a failure of the design's code.", design_errors.ERRORS, errors, ("error",)
            )
        if done := faults.rescorings_of(self.connection, self.study.id):
            about = "One row a version, each time that it was rescored."
            rows = partial(design_errors.rescorings, done)
            yield Table("rescorings", about, design_errors.RESCORINGS, rows, ("rescoring",))

    def versions_table(self) -> Table:
        return Table(
            "versions", "One row a version of the study.", columns.VERSIONS, self._built, ("version",)
        )

    def trial_columns(self) -> list[Column]:
        return [*LEADING, *self._scored_columns, *TRAILING, *LAST]

    def _score_lapsed(self, version_id: int, spec: str, cell: int = 0, seed: int = 0) -> dict[str, Any]:
        study = self.versions[version_id]
        return lapsed_result(study, to_score(study, step_from_json(spec), cell, seed))

    def _lapsed(self, who: Any, spec: str) -> dict[str, Any]:
        """Return the row of a trial that was not reached. Only with a corrected key is it personal."""
        person = (who.cell, who.seed) if self.versions[who.version_id].corrections else ()
        return self._lapsed_row(who.version_id, spec, *person)

    def scoring(self) -> Mapping[int, KeyedStudy]:
        """Return each version, by id, with the answer keys that score the rows of `trials`."""
        return self.keys.studies if self._rescored else self.versions

    @cached_property
    def _scored_columns(self) -> list[Column]:
        declared = (c for study in self.scoring().values() for e in study.experiments for c in exported(e))
        results = select(steps.c.result).join(participants).where(self._theirs, steps.c.result.is_not(None))
        lapsed = select(*participants.c["version_id", "cell", "seed"], steps.c.spec).join_from(
            steps, participants
        )
        lapsed = lapsed.where(self._theirs, *LAPSED, steps.c.position < participants.c.position)
        rows = chain(
            (json.loads(row.result) for row in self._stream(results)),
            (self._lapsed(row, row.spec) for row in self._stream(lapsed)),
        )
        return [one for one in columns.widened(columns.merged(declared), rows) if one.name != ERROR]

    def trials_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.trials(), columns=[column.name for column in self.trial_columns()])

    def participants(self) -> Iterator[dict[str, Any]]:
        flagged, used = quality.flags(self.connection, self.study), devices(self.connection, self._theirs)
        failed = design_errors.first_errors(self.connection, self._faults, self._masker)
        query = select(participants, *identities.c["recruiter_id", "details"]).outerjoin(identities)
        for row in self._stream(query.where(self._everyone).order_by(participants.c.id)):
            flags, reason = flagged.get(row.id, ()), row.excluded
            named = {"recruiter_id": row.recruiter_id, "recruiter_details": row.details}
            person = {
                **self._who(row),
                **{
                    name: getattr(row, name)
                    for name in ("recruiter", "fingerprint", "address_hash", "browser_hash", "network")
                },
                **(json.loads(row.calibration or "null") or {}),
                **(named if self.identifiers else {}),
                **used.get(row.id, {}),
                "exclusion_reason": self._masker.note(row.id, reason) if self._masker and reason else reason,
                "completion_code": (row.code or None) if row.status == "finished" else None,
                design_errors.OF_PARTICIPANT.name: failed.get(row.id),
                "consented_at": moment(row.consented_ms),
                "ended_at": moment(row.ended_ms),
                "recruiter_status": row.recruiter_status,
                "withdrawn_by": row.withdrawn,
                "withdrawn_at": moment(row.withdrawn_ms),
                "linked_participant": row.linked,
                "flags": ";".join(flag.name for flag in flags) or None,
                "flag_evidence": " ".join(flag.evidence for flag in flags) or None,
            }
            whole = self.withdrawn or row.withdrawn is None
            yield {name: one for name, one in person.items() if whole or name in columns.OF_THE_WITHDRAWN}

    def trials(self) -> Iterator[dict[str, Any]]:
        casts = {column.name: columns.CASTS[column.type] for column in self._scored_columns}
        over = select(*(column for column in steps.c if column.name not in ("spec", "feedback")))
        over = over.where(or_(steps.c.result.is_not(None), and_(*LAPSED))).order_by(steps.c.position)
        lean = over.add_columns(case((steps.c.result.is_(None), steps.c.spec)).label("spec"))
        for who in self._people():
            shared, experiments = self._who(who), self.versions[who.version_id].experiments
            rekeyed = self.keys.concern(who.version_id)
            behind = (steps.c.participant_id == who.id, steps.c.position < who.position)
            for row in self._stream((over.add_columns(steps.c.spec) if rekeyed else lean).where(*behind)):
                if row.result is None:
                    sent, scored = {}, self._lapsed(who, row.spec)
                else:
                    sent, scored = json.loads(row.answer), json.loads(row.result)
                present, outdated = self.keys.score(who, row, scored) if rekeyed else (scored, False)
                scored = present if self._rescored else scored
                if self._masker and row.result is not None:
                    scored = self._masker.scored(self.connection, row, scored)
                shown = sent.get("shown", {})
                yield {
                    "timed_out": row.rt_ms is None and not sent.get("page_failed"),
                    **{column.name: shown.get(column.name) for column in MEASURED},
                    **input_summary.columns_of(sent),
                    "design_error": scored.get(ERROR),
                    "key_outdated": outdated,
                    **{k: casts[k](v) for k, v in flatten(scored).items() if v is not None and k in casts},
                    **shared,
                    **{name: getattr(row, name) for name in ("trial", "practice", "rt_ms", "viewings")},
                    "late": bool(row.late),
                    **{f"shown_{name}": shown.get(name) for name in ("width", "height", "degrees")},
                    **{name: shown.get(name) for name in ("pixel_ratio", "exposure_ms")},
                    "experiment": experiments[row.block].name,
                    "block": row.block + 1,
                    "answered_at": moment(row.answered_ms),
                    "received_at": moment(row.received_ms),
                }

    def events(self) -> Iterator[dict[str, Any]]:
        logged = select(*events.c["position", "kind", "payload", "client_ms", "server_ms", "page", "seq"])
        for who in self._people():
            number, simulated = self.history[who.version_id].number, who.kind == "simulated"
            pseudonym, fingerprint = who.pseudonym, who.fingerprint
            planned = select(steps.c.position, steps.c.trial).where(steps.c.participant_id == who.id)
            trial_at = {row.position: row.trial for row in self.connection.execute(planned)}
            rows = self._stream(logged.where(events.c.participant_id == who.id).order_by(events.c.id))
            for count, (position, kind, payload, client_ms, server_ms, page, seq) in enumerate(rows, 1):
                if kind in TYPED and self._masker:
                    payload = self._masker.answer(who.id, payload)
                yield {
                    "participant": pseudonym,
                    "event": count,
                    "trial": trial_at.get(position),
                    "step": position,
                    "kind": kind,
                    "payload": payload,
                    "client_time": moment(client_ms),
                    "server_time": moment(server_ms),
                    "page": page,
                    "seq": seq,
                    "fingerprint": fingerprint,
                    "version": number,
                    "simulated": simulated,
                }

    def stimuli(self) -> Iterator[dict[str, Any]]:
        query = select(stimuli).where(stimuli.c.version_id.in_(self.versions))
        for row in self._stream(query.order_by(stimuli.c.version_id, stimuli.c.block, stimuli.c.number)):
            version = self.versions[row.version_id]
            yield {
                "version": self.history[row.version_id].number,
                "block": row.block + 1,
                "experiment": version.experiments[row.block].name,
                "stimulus": row.stimulus,
                "image": f"{row.image[:2]}/{row.image}.png",
                "hidden": row.hidden,
            }

    def _built(self) -> Iterator[dict[str, Any]]:
        query = select(versions).where(versions.c.id.in_(self.versions)).order_by(versions.c.id)
        for row in self.connection.execute(query).all():
            yield {
                "version": row.number,
                "seed": self.versions[row.id].procedure.seed,
                "built_at": moment(row.created_ms),
                "software": row.software,
                "inputs": row.files,
                "design": row.design,
                "study_file": without_recruiter(row.source),
            }

    def _people(self) -> Sequence[Any]:
        """List the participants. Their rows are read one at a time, so that no whole table is sorted."""
        query = select(participants).where(self._theirs).order_by(participants.c.id)
        return self.connection.execute(query).all()

    def _who(self, row: Any) -> dict[str, Any]:
        version = self.versions[row.version_id]
        abandoned = row.status == "active" and row.seen_ms < self._active_since
        return {
            "participant": row.pseudonym,
            "status": "abandoned" if abandoned else row.status,
            "version": self.history[row.version_id].number,
            "cell": version.cell_name(row.cell),
            "simulated": row.kind == "simulated",
            "excluded": row.excluded is not None,
            "consent_withdrawn": row.withdrawn is not None,
            "rolled_back": self.history[row.version_id].rolled_back,
        }

    def _stream(self, query: Select[Any]) -> Iterable[Any]:
        return self.connection.execute(query, execution_options={"yield_per": 2000})
