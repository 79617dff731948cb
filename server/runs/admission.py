"""Admitting participants: checking who may take a study, and recording their consent in one transaction."""

import ipaddress
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, func, select

from experiments.core.plain import plain
from server import recruiters
from server.errors import Refusal
from server.recruiters import ids
from server.recruiters.base import Arrival, IdNeeded
from server.runs import examples, identity, limits
from server.runs.assignment import Places
from server.runs.messages import ExampleRequest, JoinRequest
from server.runs.scoring import faults
from server.runs.starting import Lots, Start, create
from server.runs.tickets import Ticket, expired_link, read_pass, read_preview, read_ticket
from server.storage import schema
from server.storage.keys import Keys
from server.storage.prepared import Prepared
from server.storage.schema import identities, now_ms, participants
from server.storage.store import Store
from server.storage.versions import Version, abandoned
from server.studies import lookup
from server.studies.lookup import Registered

# Built once: every arrival runs them, and building a statement costs more than running it.
_NEIGHBOURS = select(func.count()).where(
    participants.c.address_hash == bindparam("address"), participants.c.kind == "real"
)
_RECENT = Prepared(_NEIGHBOURS.where(participants.c.consented_ms > bindparam("since")))
_VERSION = select(schema.versions.c.id).filter_by(id=bindparam("version"), study_id=bindparam("study"))
_IDENTITY = Prepared(select(identities).where(identities.c.participant_id == bindparam("who")))


@dataclass(frozen=True)
class Entry:
    """The result of opening a study's link: a run to resume, a reason for refusal, or the consent page."""

    study: Registered
    version: Version
    ticket: Ticket
    token: str | None = None
    turned_away: str | None = None
    """The key of the wording that says why."""
    asked: IdNeeded | None = None


def enter(store: Store, name: str, query: Mapping[str, str], url: str) -> Entry:
    """Read an entry link. Nothing is stored about anyone who has not consented."""
    with store.db.glance() as connection:
        study = _study(connection, name)
        version = store.versions.get(connection, study.version_id)
    blank = Ticket(name, version.id, study.recruiter_name, terms=version.terms)
    if "preview" in query:
        cell = read_preview(store.keys, query["preview"], name)
        return Entry(study, version, replace(blank, kind="preview", cell=cell))
    try:
        if "pass" in query:
            arrival = read_pass(store.keys, query["pass"], name, study.recruiter_name)
        else:
            arrival = study.recruiter().arrive(query, url)
    except IdNeeded as asked:
        return Entry(study, version, blank, token=_earlier_run(store, study, query, url), asked=asked)
    except Refusal:
        if token := _earlier_run(store, study, query, url):
            return Entry(study, version, blank, token=token)
        raise
    if not arrival.person and (token := _earlier_run(store, study, query, url)):
        return Entry(study, version, blank, token=token)
    ticket = replace(blank, arrival=arrival)
    with store.db.glance() as connection:
        entry = _entry_hash(store.keys, ticket)
        known = identity.known(connection, study.id, entry)
        if not known:
            if arrival.link == "expired":
                raise expired_link()
            held = Places(connection, study, "real")
            return Entry(study, version, ticket, turned_away=_obstacle(connection, study, entry, held))
        again = _another_attempt(connection, known, ticket)
    if again:
        with store.db.write() as connection:
            if not _take_over(connection, known, arrival):
                return Entry(study, version, ticket, turned_away="not_eligible")
    return Entry(study, version, ticket, token=store.keys.token(known.pseudonym))


def try_example(store: Store, name: str, request: ExampleRequest) -> dict[str, Any]:
    keys, guard = store.keys, faults.BeforeConsent()
    held = read_ticket(keys, request.ticket, name)
    with store.db.read() as connection:
        study = _study(connection, name)
        version, ticket = _version(store, connection, study, held)
    if not version.study.procedure.retry_examples and ticket.kind == "real":
        ticket = examples.resumed(ticket, keys, request.bookmark) or ticket
    # An answer is to the example that the page was showing, and no other.
    reply = examples.advance(version, ticket, keys, request.answer if ticket == held else None, guard)
    if guard.faults:
        with store.db.write() as connection:
            faults.record(connection, version.id, None, guard.faults)
    if reply.get("outcome") == "failed" and ticket.kind == "real":
        reply["exit"] = plain(study.recruiter(ticket.recruiter).leave("screened_out", ticket.arrival, None))
    return reply


def join(store: Store, name: str, request: JoinRequest, address: str, agent: str) -> tuple[str, Start | None]:
    """Record consent and assign a cell, or find the run that this person already has.

    Returns the run's token and, if the run is new, its start.
    """
    keys = store.keys
    ticket = read_ticket(keys, request.ticket, name)
    if ticket.arrival.browsing:
        raise Refusal(403, "accept_first", "Accept the task before you begin.")
    marks = {
        "address_hash": keys.hash("address", address),
        "browser_hash": keys.hash("browser", agent, request.traits),
        "fingerprint": keys.hash("fingerprint", address, agent, request.traits),
    }
    consent = _Consent(store, ticket, request.visit, marks, address, Lots.draw())
    pseudonym, start = store.db.write_together(_admit_all, consent)
    return keys.token(pseudonym), start


class _Consent(NamedTuple):
    store: Store
    ticket: Ticket
    visit: str
    marks: Mapping[str, str | None]
    address: str
    lots: Lots


def _admit_all(connection: Connection, consents: list[_Consent]) -> list[tuple[str, Start | None]]:
    """Admit several people in one transaction. Studies are locked in order of name, to avoid deadlock."""
    names = sorted({consent.ticket.study for consent in consents})
    locked = {name: _study(connection, name, lock=True) for name in names}
    pools = [(consent.ticket.study, consent.ticket.kind) for consent in consents]
    places = {(name, kind): Places(connection, locked[name], kind) for name, kind in set(pools)}
    return [
        _admit(connection, locked[pool[0]], places[pool], consent)
        for pool, consent in zip(pools, consents, strict=True)
    ]


def _admit(
    connection: Connection, study: Registered, held: Places, consent: _Consent
) -> tuple[str, Start | None]:
    store, held_ticket, visit, marks, address, lots = consent
    ticket, entry = held_ticket, _entry_hash(store.keys, held_ticket, visit)
    if known := identity.known(connection, study.id, entry):
        again = _another_attempt(connection, known, ticket)
        if again and not _take_over(connection, known, ticket.arrival):
            raise Refusal(403, "not_eligible", "This participant has already taken the study.")
        return known.pseudonym, None
    version, ticket = _version(store, connection, study, ticket)
    if examples.pending(version, ticket, store.keys, guard := faults.BeforeConsent()):
        if version.id != held_ticket.version_id:
            raise _stale()
        raise Refusal(409, "out_of_turn", "The examples come before consent.")
    faults.record(connection, version.id, None, guard.faults)
    if study.recruiter(ticket.recruiter).shares_computers():
        marks = {**marks, "fingerprint": None}  # everyone would have the same one
    follows = study.recruitment.follows if ticket.kind == "real" else None
    if ticket.kind == "real":
        _refuse_unwelcome(connection, study, entry, held, marks)
    if ticket.cell is None:
        earlier = identity.levels_before(store.versions, connection, study, entry) if follows else ()
        cell = held.next_cell(store.versions, version, earlier)
    else:
        cell = ticket.cell % version.study.cell_count
    network = _network(address) if version.study.procedure.privacy.truncated_address else None
    # A real participant's seed owes nothing to the ticket, which two people could share.
    seed = ticket.seed(store.keys) if ticket.kind == "simulated" else lots.seed
    values = {**marks, "entry_hash": entry, "network": network, "cell": cell, "seed": seed}
    if follows:
        values["linked"] = identity.link_of(connection, follows, entry)
    held.take(version.id, cell)
    return create(connection, study, version, ticket, lots, values)


def arrival_of(connection: Connection, participant_id: int) -> Arrival:
    """Return the id and the link parameters that a participant's recruiter sent."""
    row = _IDENTITY.first(connection, {"who": participant_id})
    return Arrival(row.recruiter_id, json.loads(row.details)) if row else Arrival()


def _study(connection: Connection, name: str, *, lock: bool = False) -> Registered:
    study = lookup.find(connection, name, lock=lock)
    if study is None:
        raise Refusal(404, "no_study", "There is no study at this address. Please check the link.")
    return study


def _version(
    store: Store, connection: Connection, study: Registered, ticket: Ticket
) -> tuple[Version, Ticket]:
    """Return the version whose consent page the visitor read, even if a newer one has been built.

    If that version was deleted or rolled back, the visitor gets the current one, and must read its consent
    page if the terms differ.
    """
    which = {"version": ticket.version_id, "study": study.id}
    if ticket.version_id == study.version_id or (
        connection.scalar(_VERSION, which)
        and ticket.version_id not in abandoned(connection, study.id, study.version_id)
    ):
        version = store.versions.get(connection, ticket.version_id)
    else:
        version = store.versions.get(connection, study.version_id)
        ticket = replace(ticket, version_id=version.id, asked=0, right=0)
        if ticket.terms != version.terms:
            raise _stale()
    if ticket.recruiter not in study.recruiter_settings:
        raise _stale()
    return version, ticket


def _stale() -> Refusal:
    """Return the refusal that makes the player reload its page."""
    return Refusal(409, "stale", "The study changed while this page was open. Open its link again.")


def _entry_hash(keys: Keys, ticket: Ticket, visit: str = "") -> str | None:
    """Return a hash that identifies a person in every study, so that studies can exclude repeaters."""
    if ticket.arrival.person:
        return identity.entry_hash(keys, ticket.recruiter, ticket.arrival.person)
    return keys.hash("visit", ticket.kind, visit) if visit else None


def _earlier_run(store: Store, study: Registered, query: Mapping[str, str], url: str) -> str | None:
    """Return the token of a run that this link began under a recruiter that the study no longer uses."""
    for name in sorted(study.recruiter_settings.keys() - {study.recruiter_name}):
        with suppress(Refusal, IdNeeded):
            ticket = Ticket(study.name, study.version_id, name, study.recruiter(name).arrive(query, url))
            with store.db.read() as connection:
                known = identity.known(connection, study.id, _entry_hash(store.keys, ticket))
            if known:
                return store.keys.token(known.pseudonym)
    return None


def _another_attempt(connection: Connection, known: Any, ticket: Ticket) -> bool:
    """Whether a known person has come with a new assignment or submission, which could be paid anew."""
    name, arrival = recruiters.find(ticket.recruiter).attempt, ticket.arrival
    if name not in arrival.details or arrival.link == "expired":
        return False
    before = arrival_of(connection, known.id).details.get(name)
    was, now = (one and ids.spelling(ticket.recruiter, one) for one in (before, arrival.details[name]))
    return bool(was and now and was != now)


def _take_over(connection: Connection, known: Any, arrival: Arrival) -> bool:
    """Move an unfinished run to the recruiter's new submission. Return False if the run has ended."""
    status = select(participants.c.status).where(participants.c.id == known.id)
    if connection.scalar(status.with_for_update(key_share=True)) != "active":
        return False
    details = json.dumps(dict(arrival.details))
    connection.execute(
        identities.update().where(identities.c.participant_id == known.id).values(details=details)
    )
    return True


def _obstacle(connection: Connection, study: Registered, entry: str | None, held: Places) -> str | None:
    rules = study.recruitment
    if study.state != "open":
        return "closed"
    if entry and rules.exclude_studies:
        earlier = select(participants.c.id).join(schema.studies).where(participants.c.entry_hash == entry)
        if connection.scalar(earlier.where(schema.studies.c.name.in_(rules.exclude_studies)).limit(1)):
            return "not_eligible"
    if rules.follows and not identity.link_of(connection, rules.follows, entry):
        return "not_invited"
    return "full" if held.full() else None


def _refuse_unwelcome(
    connection: Connection,
    study: Registered,
    entry: str | None,
    held: Places,
    marks: Mapping[str, str | None],
) -> None:
    if reason := _obstacle(connection, study, entry, held):
        raise Refusal(403, reason, f"The study cannot take this participant: {reason.replace('_', ' ')}.")
    address = {"address": marks["address_hash"]}
    (recent,) = _RECENT.first(connection, {**address, "since": now_ms() - 3_600_000})
    if recent >= limits.ARRIVALS_PER_ADDRESS_HOUR:
        raise Refusal(429, "too_many", "Too many people have started from this address in the last hour.")
    if study.recruitment.repeat_fingerprint == "block" and marks["fingerprint"]:
        twins = (participants.c.study_id == study.id, participants.c.fingerprint == marks["fingerprint"])
        if connection.scalar(_NEIGHBOURS.where(*twins), address):
            raise Refusal(403, "not_eligible", "This browser has already taken the study.")


def _network(address: str) -> str | None:
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        return None
    parsed = getattr(parsed, "ipv4_mapped", None) or parsed
    return str(ipaddress.ip_network((parsed.packed, 24 if parsed.version == 4 else 48), strict=False))
