"""Reading a study's exported tables from one consistent snapshot of the database."""

import json
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache, partial
from itertools import chain
from typing import Any

from sqlalchemy import Connection, Select, and_, case, exists, or_, select, true

from experiments.core.columns import LAST, LEADING, MEASURED, TRAILING, exported, flatten
from experiments.core.interface import Column
from experiments.study.error_guard import ERROR
from experiments.study.flow import step_from_json
from experiments.study.versions.answer_keys import to_score
from server.export import columns, design_errors
from server.export.columns import moment
from server.export.masking import TYPED, Masker, without_recruiter
from server.export.tables import Options, Rows, Table
from server.runs import assignment, input_summary, quality
from server.runs.scoring import answer_keys, faults
from server.runs.scoring.present_keys import PresentKeys
from server.runs.scoring.scoring import LAPSED, lapsed_result
from server.storage.schema import events, identities, participants, steps, stimuli, versions
from server.storage.store import Store
from server.studies import history, lookup

_TABLES = {
    "participants": ("One row a participant who consented.", ("participant",)),
    "trials": ("One row a trial that was answered, or whose time ran out.", ("participant", "trial")),
    "events": ("One row a click or other event, in order.", ("participant", "event")),
    "stimuli": ("One row a picture.", ("version", "block", "stimulus")),
    "errors": ("One row a failure of the design's code.", ("error",)),
    "rescorings": ("One row a version, each time that it was rescored.", ("rescoring",)),
    "versions": ("One row a version of the study.", ("version",)),
}
"""Each table's description and primary key."""


class Snapshot:
    """A study's tables. `connection` should come from `Database.snapshot`, so that they agree.

    With `rescored`, `trials` has the scores that the present answer keys give, and not those that are stored.
    """

    def __init__(
        self, store: Store, connection: Connection, name: str, options: Options, *, rescored: bool = False
    ) -> None:
        self.connection, self.options, self._rescored = connection, options, rescored
        self.study = study = lookup.require(connection, name)
        self.history = {one.id: one for one in history.listed(connection, study)}
        self.versions = answer_keys.as_last_scored(store, connection, study)
        kinds = ("real", "simulated") if options.simulated else ("real",)
        in_study = participants.c.study_id == study.id
        self._everyone = and_(in_study, participants.c.kind.in_(kinds))
        self._consenting = true() if options.withdrawn else participants.c.withdrawn.is_(None)
        self._theirs = and_(self._everyone, self._consenting)
        self._faults = faults.of_study(study.id, kinds)
        self._lapsed_row = lru_cache(maxsize=1000)(self._score_lapsed)
        self._runs = select(participants, assignment.status(study).label("state")).order_by(participants.c.id)
        self._masker = None if options.identifiers else Masker.load(connection, in_study)

    @cached_property
    def keys(self) -> PresentKeys:
        return PresentKeys(self.connection, self.study, self.versions, self._everyone)

    def tables(self) -> list[Table]:
        """Return the tables of data. A study has `errors` and `rescorings` only if it has had any."""
        tables = [
            self._table("participants", self._participant_columns(), self.participants),
            self._table("trials", self.trial_columns(), self.trials),
            self._table("events", columns.EVENTS, self.events),
            self._table("stimuli", columns.STIMULI, self.stimuli),
        ]
        if self.connection.scalar(select(exists().where(self._faults))):
            # The errors of people who withdrew are left out, because a message may quote their answer.
            shown = self._faults & self._consenting
            rows = partial(design_errors.errors, self.connection, shown, self._masker)
            tables.append(self._table("errors", design_errors.ERRORS, rows))
        if done := faults.rescorings_of(self.connection, self.study.id):
            rows = partial(design_errors.rescorings, done)
            tables.append(self._table("rescorings", design_errors.RESCORINGS, rows))
        return tables

    def versions_table(self) -> Table:
        return self._table("versions", columns.VERSIONS, self._built)

    def _table(self, name: str, described: Sequence[Column], rows: Rows) -> Table:
        about, key = _TABLES[name]
        if name in ("trials", "events") and not self.options.withdrawn:
            about += " People who withdrew are left out."
        return Table(name, about, described, rows, key)

    def _participant_columns(self) -> list[Column]:
        return [c for c in columns.PARTICIPANTS if self.options.identifiers or c not in columns.IDENTIFIERS]

    def trial_columns(self) -> list[Column]:
        return [*LEADING, *self._scored_columns, *TRAILING, *LAST]

    def _score_lapsed(self, version_id: int, spec: str, cell: int = 0, seed: int = 0) -> dict[str, Any]:
        study = self.versions[version_id]
        return lapsed_result(study, to_score(study, step_from_json(spec), cell, seed))

    def _lapsed(self, who: Any, spec: str) -> dict[str, Any]:
        """Return the row of a trial that was not reached. Only with a corrected key is it personal."""
        person = (who.cell, who.seed) if self.versions[who.version_id].corrections else ()
        return self._lapsed_row(who.version_id, spec, *person)

    @cached_property
    def _scored_columns(self) -> list[Column]:
        scoring = self.keys.studies if self._rescored else self.versions
        declared = (c for study in scoring.values() for e in study.experiments for c in exported(e))
        results = select(steps.c.result).join(participants).where(self._theirs, steps.c.result.is_not(None))
        lapsed = select(*participants.c["version_id", "cell", "seed"], steps.c.spec).join(steps)
        lapsed = lapsed.where(self._theirs, *LAPSED, steps.c.position < participants.c.position)
        rows = chain(
            (json.loads(row.result) for row in self._stream(results)),
            (self._lapsed(row, row.spec) for row in self._stream(lapsed)),
        )
        return [one for one in columns.widened(columns.merged(declared), rows) if one.name != ERROR]

    def participants(self) -> Iterator[dict[str, Any]]:
        flagged = quality.flags(self.connection, self.study)
        used = input_summary.devices(self.connection, self._theirs)
        failed = design_errors.first_errors(self.connection, self._faults, self._masker)
        names = {column.name for column in self._participant_columns()}
        query = self._runs.add_columns(*identities.c["recruiter_id", "details"]).outerjoin(identities)
        for row in self._stream(query.where(self._everyone)):
            flags, reason = flagged.get(row.id, ()), row.excluded
            person = {
                **row._asdict(),
                **self._who(row),
                **(json.loads(row.calibration or "null") or {}),
                **used.get(row.id, {}),
                "exclusion_reason": self._masker.note(row.id, reason) if self._masker and reason else reason,
                "completion_code": (row.code or None) if row.status == "finished" else None,
                "design_error": failed.get(row.id),
                "consented_at": moment(row.consented_ms),
                "ended_at": moment(row.ended_ms),
                "recruiter_details": row.details,
                "withdrawn_by": row.withdrawn,
                "withdrawn_at": moment(row.withdrawn_ms),
                "linked_participant": row.linked,
                "flags": ";".join(flag.name for flag in flags) or None,
                "flag_evidence": " ".join(flag.evidence for flag in flags) or None,
            }
            kept = names if self.options.withdrawn or not row.withdrawn else names & columns.OF_THE_WITHDRAWN
            yield {name: one for name, one in person.items() if name in kept}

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
            yield {
                "version": self.history[row.version_id].number,
                "block": row.block + 1,
                "experiment": self.versions[row.version_id].experiments[row.block].name,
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
        return self.connection.execute(self._runs.where(self._theirs)).all()

    def _who(self, row: Any) -> dict[str, Any]:
        return {
            "participant": row.pseudonym,
            "status": row.state,
            "version": self.history[row.version_id].number,
            "cell": self.versions[row.version_id].cell_name(row.cell),
            "simulated": row.kind == "simulated",
            "excluded": row.excluded is not None,
            "consent_withdrawn": row.withdrawn is not None,
            "rolled_back": self.history[row.version_id].rolled_back,
        }

    def _stream(self, query: Select[Any]) -> Iterable[Any]:
        return self.connection.execute(query, execution_options={"yield_per": 2000})
