"""Receipts, which record each submitted form and its reply, so that a form sent twice acts once.

The rows are kept among the accounts' keys, and expire as those do, so every worker and instance sees them.
A form is known only by a keyed hash.
"""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass

from sqlalchemy import ColumnElement, Connection, select
from sqlalchemy.exc import IntegrityError

from server.accounts.credentials import SIGNED_IN_HOURS
from server.storage.schema import account_keys, now_ms
from server.storage.store import Store

TURN_MS = 60_000
"""How long a form waits for its twin, whose worker may have been stopped part-way."""
_POLL_S = 0.05


@dataclass(frozen=True)
class Receipt:
    """The reply to a form that succeeded. It holds no secret."""

    done_at: float
    """In seconds since 1970."""
    location: str
    messages: list[str]
    seed: str | None
    """If the form signed the browser in, what that browser's key was derived from."""


@contextmanager
def turn(store: Store, form: str) -> Iterator[None]:
    """Keep any other sending of the form waiting, in whichever process it arrives."""
    while not _take_turn(store, form):
        wait_for(store, form)
    try:
        yield
    finally:
        with store.db.write() as connection:
            connection.execute(account_keys.delete().where(_is("sending", form)))


def wait_for(store: Store, form: str) -> None:
    """Return once nobody is carrying the form out."""
    while _read(store, "sending", form) is not None:
        time.sleep(_POLL_S)


def find(store: Store, form: str) -> Receipt | None:
    kept = _read(store, "receipt", form)
    return Receipt(**json.loads(kept)) if kept else None


def keep(store: Store, form: str, receipt: Receipt) -> None:
    with store.db.write() as connection:
        connection.execute(account_keys.delete().where(_is("receipt", form)))
        _add(connection, "receipt", form, json.dumps(asdict(receipt)), SIGNED_IN_HOURS * 3_600_000)


def _take_turn(store: Store, form: str) -> bool:
    with suppress(IntegrityError), store.db.write() as connection:
        connection.execute(account_keys.delete().where(account_keys.c.expires_ms <= now_ms()))
        _add(connection, "sending", form, "", TURN_MS)
        return True
    return False


def _add(connection: Connection, purpose: str, form: str, text: str, life_ms: int) -> None:
    times = {"created_ms": now_ms(), "expires_ms": now_ms() + life_ms}
    connection.execute(
        account_keys.insert().values(purpose=purpose, key_hash=f"{purpose} {form}", label=text, **times)
    )


def _read(store: Store, purpose: str, form: str) -> str | None:
    live = select(account_keys.c.label).where(_is(purpose, form), account_keys.c.expires_ms > now_ms())
    with store.db.read() as connection:
        return connection.scalar(live)


def _is(purpose: str, form: str) -> ColumnElement[bool]:
    return account_keys.c.key_hash == f"{purpose} {form}"
