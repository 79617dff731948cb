"""Storing a new participant, with their pseudonym, completion code and planned steps."""

import json
import secrets
from typing import Any, NamedTuple

from sqlalchemy import Connection

from server.runs.planning import ADD_STEPS, Planner
from server.runs.scoring import faults
from server.runs.tickets import Ticket
from server.storage.prepared import Prepared
from server.storage.schema import identities, now_ms, participants
from server.storage.versions import Version
from server.studies.lookup import Registered

_LETTERS = "23456789abcdefghjkmnpqrstvwxyz"  # none that look alike
_PREFIXES = {"real": "p", "preview": "preview", "simulated": "sim"}

_ADD_PARTICIPANT = Prepared(participants.insert().returning(participants.c.id))
_ADD_IDENTITY = Prepared(identities.insert())


class Lots(NamedTuple):
    """A new participant's random values. They are drawn before the transaction, to keep it short."""

    name: str
    code: str
    seed: int

    @classmethod
    def draw(cls) -> "Lots":
        base = len(_LETTERS)
        number, seed = divmod(secrets.randbelow(base**18 << 48), 1 << 48)
        letters = "".join(_LETTERS[number // base**place % base] for place in range(18))
        return cls(letters[:10], f"{letters[10:14]}-{letters[14:]}".upper(), seed)


class Start(NamedTuple):
    """What a page needs to begin a run that has just been planned."""

    study: Registered
    version: Version
    steps: list[dict[str, Any]]


def create(
    connection: Connection,
    study: Registered,
    version: Version,
    ticket: Ticket,
    lots: Lots,
    values: dict[str, Any],
) -> tuple[str, Start | None]:
    """Store a participant, whose `values` include their cell and seed. Returns their pseudonym and start."""
    planner = Planner(version)
    plan = version.flow.start(values["cell"], values["seed"], guard=planner)
    pseudonym, now = _PREFIXES[ticket.kind] + lots.name, now_ms()
    row = {
        **values,
        **dict.fromkeys(("block", "block_answers", "events", "seq"), 0),
        "study_id": study.id,
        "version_id": version.id,
        "pseudonym": pseudonym,
        "kind": ticket.kind,
        "status": "active" if plan else "finished",  # if no block can be planned, they are still paid
        "ended_ms": None if plan else now,
        "recruiter": ticket.recruiter,
        "code": lots.code,
        "position": 1,
        "steps": len(plan),
        "trials": sum(step.item.kind == "trial" for step in plan),
        "consented_ms": now,
        "seen_ms": now,
    }
    (participant_id,) = _ADD_PARTICIPANT.first(connection, row)
    if plan:
        ADD_STEPS.write(connection, list(planner.rows(participant_id, 0, 0)))
    faults.record(connection, version.id, participant_id, planner.faults)
    if ticket.arrival.person:
        who = {"recruiter_id": ticket.arrival.person, "details": json.dumps(dict(ticket.arrival.details))}
        _ADD_IDENTITY.write(connection, [{"participant_id": participant_id, **who}])
    return pseudonym, Start(study, version, planner.opening()) if plan else None
