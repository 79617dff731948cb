"""An account's keys: one-time links, invitations, signed-in browsers and tokens. Only hashes are stored."""

import secrets
from collections.abc import Sequence
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Row, or_, select

from server.accounts.researcher import BUILT_IN, Researcher
from server.errors import Refusal
from server.storage.schema import account_keys, accounts, now_ms
from server.storage.store import Store

Purpose = Literal["link", "invitation", "accepted", "browser", "token"]
"""An accepted invitation opens nothing. It is kept so that its own user is not told that the link is bad."""

LINK_MINUTES, INVITATION_DAYS, SIGNED_IN_HOURS = 60, 7, 12
MAX_TOKENS, MAX_LABEL = 20, 60
TOKEN_PREFIX = "plab_"
"""The prefix lets a person, or a scanner of repositories, tell what a stray token is."""

_LIFE_MS = {
    "link": LINK_MINUTES * 60_000,
    "invitation": INVITATION_DAYS * 86_400_000,
    "accepted": INVITATION_DAYS * 86_400_000,
    "browser": SIGNED_IN_HOURS * 3_600_000,
}


def issue(
    store: Store,
    connection: Connection,
    purpose: Purpose,
    account_id: int | None,
    label: str | None = None,
    secret: str | None = None,
) -> str:
    """A new key, which is random unless its `secret` is given."""
    key, now = (TOKEN_PREFIX if purpose == "token" else "") + (secret or secrets.token_hex(20)), now_ms()
    connection.execute(account_keys.delete().where(account_keys.c.expires_ms < now))
    connection.execute(
        account_keys.insert().values(
            account_id=account_id,
            purpose=purpose,
            key_hash=_hash(store, purpose, key),
            label=label,
            created_ms=now,
            expires_ms=now + _LIFE_MS[purpose] if purpose in _LIFE_MS else None,
        )
    )
    return key


def holder(store: Store, connection: Connection, purpose: Purpose, key: str) -> Researcher | None:
    live = or_(account_keys.c.expires_ms.is_(None), account_keys.c.expires_ms > now_ms())
    query = select(*accounts.c["id", "name", "administrator"]).select_from(account_keys.outerjoin(accounts))
    row = connection.execute(query.where(_is(store, purpose, key), live)).first()
    if row is None:
        return None
    via: Literal["token", "dashboard"] = "token" if purpose == "token" else "dashboard"
    return Researcher(row.id, row.name or BUILT_IN, row.id is None or row.administrator, via)


def spend(store: Store, connection: Connection, purpose: Purpose, key: str) -> bool:
    """End one key. Of two requests that spend it at once, one gets True."""
    return bool(connection.execute(account_keys.delete().where(_is(store, purpose, key))).rowcount)


def end_all(connection: Connection, account_id: int | None, *purposes: Purpose) -> None:
    connection.execute(account_keys.delete().where(_theirs(account_id, *purposes)))


def make_token(
    store: Store, connection: Connection, person: Researcher, label: str, secret: str | None = None
) -> str:
    label = label.strip()
    if not (1 <= len(label) <= MAX_LABEL and label.isprintable()):
        raise Refusal(
            400, "bad_label", f"A token needs a name of one line and at most {MAX_LABEL} characters."
        )
    if len(tokens_of(connection, person)) >= MAX_TOKENS:
        raise Refusal(400, "too_many", f"An account may have {MAX_TOKENS} tokens. Revoke one first.")
    return issue(store, connection, "token", person.id, label, secret)


def tokens_of(connection: Connection, person: Researcher) -> Sequence[Row[Any]]:
    query = select(*account_keys.c["id", "label", "created_ms", "used_ms"])
    return connection.execute(query.where(_theirs(person.id, "token")).order_by(account_keys.c.id)).all()


def revoke_token(connection: Connection, person: Researcher, number: int) -> str:
    """Revoke one of a person's tokens, and return its label."""
    for token in tokens_of(connection, person):
        if token.id == number:
            connection.execute(account_keys.delete().where(account_keys.c.id == number))
            return str(token.label)
    raise Refusal(404, "no_token", "You have no such token. It may have been revoked already.")


def use_token(store: Store, token: str) -> Researcher | None:
    """Return a token's holder. Its use is noted once a minute, so that polling takes no write lock."""
    this = _is(store, "token", token)
    with store.db.read() as connection:
        person = holder(store, connection, "token", token)
        used_ms = connection.scalar(select(account_keys.c.used_ms).where(this))
    if person and now_ms() - (used_ms or 0) > 60_000:
        with store.db.write() as connection:
            connection.execute(account_keys.update().where(this).values(used_ms=now_ms()))
    return person


def _hash(store: Store, purpose: Purpose, key: str) -> str:
    return store.keys.hash("account", purpose, key)


def _is(store: Store, purpose: Purpose, key: str) -> ColumnElement[bool]:
    return account_keys.c.key_hash == _hash(store, purpose, key)


def _theirs(account_id: int | None, *purposes: Purpose) -> ColumnElement[bool]:
    return (account_keys.c.account_id == account_id) & account_keys.c.purpose.in_(purposes)
