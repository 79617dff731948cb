"""The record of payments. Each entry is stored, marked unknown, before the call that moves its money.

When a person is erased, their entries stay, as an amount, a date and a keyed hash that no other table has.
These no longer lead to any answer, and still stop a second payment if the same id takes the study again.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Row, and_, exists, or_, select

from server.errors import SetupError
from server.payments.service import Refused
from server.storage.schema import identities, now_ms, participants, payments
from server.storage.store import Store
from server.studies import lookup

Kind = Literal["places", "reward", "bonus"]
State = Literal["unknown", "accepted", "paid", "refused"]
"""Accepted: the service took the request. Paid: its own records have since shown the payment."""
Entry = Row[Any]
SETTLING_MS = 3_600_000
_UNLINK = payments.update().values(participant_id=None, submission=None)


def overdue(entry: Entry) -> bool:
    """A payment shows within minutes. One that has not after an hour may be lost."""
    return bool(now_ms() - entry.sent_ms >= SETTLING_MS)


@dataclass(frozen=True)
class Payment:
    kind: Kind
    payee: str
    label: str
    amount: int
    currency: str
    participant_id: int | None = None
    submission: str | None = None
    baseline: int = 0
    replaces: Entry | None = None
    """The earlier try at this payment, as it stood when this one was planned."""


class Ledger:
    """One study's entries on one service."""

    def __init__(self, store: Store, study: lookup.Registered, service: str) -> None:
        self._store, self._study, self._service = store, study, service
        self._ours = (payments.c.study_id == study.id, payments.c.service == service)

    def payee(self, person: str) -> str:
        return self._store.keys.hash("payee", self._study.name, person)

    def token(self, payment: Payment) -> str:
        parts = (self._study.name, payment.kind, payment.payee, payment.label)
        return self._store.keys.hash("payment", *parts)

    def entries(self, kind: Kind) -> defaultdict[str, dict[str, Entry]]:
        """The entries of one kind, by payee and then by label."""
        found: defaultdict[str, dict[str, Entry]] = defaultdict(dict)
        with self._store.db.read() as connection:
            for row in connection.execute(select(payments).where(*self._ours, payments.c.kind == kind)):
                found[row.payee][row.label] = row
        return found

    def send(self, batch: Sequence[Payment], call: Callable[[], object]) -> None:
        """Record, call once, and record the outcome. Whatever cuts this short leaves the entries unknown."""
        with self._store.db.write() as connection:
            lookup.find(connection, self._study.name, lock=True)
            for payment in batch:
                now = connection.execute(select(payments).where(*self._same(payment))).first()
                if _stage(now) != _stage(payment.replaces):
                    raise SetupError(
                        "Another command changed the ledger meanwhile, so this one stopped. Run it again."
                    )
                self._put(connection, payment, "unknown", now)
        try:
            call()
        except Refused:
            self._settle(batch, "refused")
            raise
        self._settle(batch, "accepted")

    def witness(self, seen: Sequence[Payment]) -> None:
        """Record payments that the service shows as made, whoever made them."""
        with self._store.db.write() as connection:
            lookup.find(connection, self._study.name, lock=True)
            for payment in seen:
                now = connection.execute(select(payments).where(*self._same(payment))).first()
                self._put(connection, payment, "paid", now)

    def confirm(self, entries: Sequence[Entry]) -> None:
        with self._store.db.write() as connection:
            for entry in entries:
                connection.execute(payments.update().where(payments.c.id == entry.id).values(state="paid"))

    def _same(self, payment: Payment) -> list[ColumnElement[bool]]:
        return [
            *self._ours,
            *(payments.c[key] == getattr(payment, key) for key in ("kind", "payee", "label")),
        ]

    def _put(self, connection: Connection, payment: Payment, state: State, now: Entry | None) -> None:
        values = {key: value for key, value in vars(payment).items() if key != "replaces"}
        # Each try has a time of its own, by which a second command sees that it has been overtaken.
        sent_ms = now.sent_ms if now and state == "paid" else max(now_ms(), now.sent_ms + 1 if now else 0)
        values.update(state=state, sent_ms=sent_ms, study_id=self._study.id, service=self._service)
        change = payments.update().where(payments.c.id == now.id) if now else payments.insert()
        connection.execute(change.values(values))

    def _settle(self, batch: Sequence[Payment], state: State) -> None:
        with self._store.db.write() as connection:
            for payment in batch:
                open_entry = (*self._same(payment), payments.c.state == "unknown")
                connection.execute(payments.update().where(*open_entry).values(state=state))


def _stage(entry: Entry | None) -> tuple[str, int] | None:
    return (entry.state, entry.sent_ms) if entry else None


def forget(connection: Connection, participant_id: int) -> None:
    """Unlink one person's entries. Call it before their participant row is deleted."""
    connection.execute(_UNLINK.where(payments.c.participant_id == participant_id))


def drop_identifiers(connection: Connection, study: lookup.Registered) -> None:
    """Unlink all of a study's entries from their participants."""
    connection.execute(_UNLINK.where(payments.c.study_id == study.id))


def unpaid(connection: Connection, study: lookup.Registered) -> list[str]:
    """The pseudonyms of those who finished and are not known to be approved, or have a payment in doubt.

    Only Prolific and MTurk count, since no other recruiter tells us who was paid. An approval made on the
    recruiter's site is known once `status` has seen it.
    """
    theirs = payments.c.participant_id == participants.c.id
    approved = exists().where(theirs, payments.c.kind == "reward", payments.c.state == "paid")
    in_doubt = exists().where(theirs, payments.c.state.in_(("unknown", "refused")))
    returned = participants.c.recruiter_status.is_not_distinct_from("RETURNED")  # they gave up their pay
    query = (
        select(participants.c.pseudonym)
        .join(identities)
        .where(participants.c.study_id == study.id, participants.c.kind == "real")
        .where(participants.c.recruiter.in_(("prolific", "mturk")))
        .where(or_(and_(participants.c.status == "finished", ~approved, ~returned), in_doubt))
    )
    return list(connection.scalars(query.order_by(participants.c.id)))
