"""The accounts themselves: inviting, resetting and removing. Each change is recorded."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, select
from sqlalchemy.exc import IntegrityError

from server.accounts import audit, credentials
from server.accounts.researcher import BUILT_IN, Researcher
from server.errors import Refusal
from server.storage.schema import accounts, now_ms
from server.storage.store import Store

MAX_NAME, MAX_ACCOUNTS = 64, 1000


def spelling(name: str) -> str | None:
    """A name as it is stored, however it was typed. None if no account can have it."""
    name = unicodedata.normalize("NFKC", name[:1000]).strip().lower()
    return name if re.fullmatch(rf"\w[\w.@+'-]{{0,{MAX_NAME - 1}}}", name) else None


def every(connection: Connection) -> Sequence[Any]:
    joined = accounts.c.password_hash.is_not(None).label("joined")
    query = select(*accounts.c["id", "name", "administrator", "created_ms"], joined)
    return connection.execute(query.order_by(accounts.c.name)).all()


def named(connection: Connection, name: str) -> Row[Any]:
    """Return an account's row, locked so that nobody signs in while its keys are being revoked."""
    query = select(accounts).where(accounts.c.name == (spelling(name) or ""))
    row = connection.execute(query.with_for_update()).first()
    if row is None:
        raise Refusal(404, "no_account", "There is no account of that name. It may have been removed.")
    return row


def invite(
    store: Store, by: Researcher, typed: str, *, administrator: bool = False, secret: str | None = None
) -> tuple[str, str]:
    """Make an account with no password yet. Returns its name, and the key of its one-time link."""
    name = spelling(typed)
    if name is None:
        raise Refusal(
            400,
            "bad_name",
            f"A name has 1 to {MAX_NAME} letters, digits or the signs . - _ @ + ' and no spaces. It begins "
            "with a letter or a digit.",
        )
    if name == BUILT_IN:
        raise Refusal(409, "name_taken", f"The name {name} belongs to the built-in administrator.")
    new = accounts.insert().values(name=name, administrator=administrator, created_ms=now_ms())
    try:
        with store.db.write() as connection:
            if len(every(connection)) >= MAX_ACCOUNTS:
                raise Refusal(400, "too_many", f"A server may have {MAX_ACCOUNTS:,} accounts.")
            account_id = connection.scalar(new.returning(accounts.c.id))
            detail = f"{name} as an administrator" if administrator else name
            audit.record(connection, by, "invited", detail=detail)
            return name, credentials.issue(store, connection, "invitation", account_id, secret=secret)
    except IntegrityError:
        raise Refusal(
            409, "name_taken", f"There is an account called {name} already. You can give it a new link below."
        ) from None


def reset(store: Store, by: Researcher, name: str, secret: str | None = None) -> tuple[str, str]:
    """End an account's password and every key. Returns its name, and the key of a new one-time link."""
    with store.db.write() as connection:
        account = _another(connection, by, name)
        replace_password(connection, account.id, None)
        audit.record(connection, by, "reset a password", detail=account.name)
        return account.name, credentials.issue(store, connection, "invitation", account.id, secret=secret)


def replace_password(connection: Connection, account_id: int | None, hashed: str | None) -> None:
    """Replace a password, and end the sign-ins and tokens that the old one may have given."""
    connection.execute(accounts.update().where(accounts.c.id == account_id).values(password_hash=hashed))
    credentials.end_all(connection, account_id, "invitation", "browser", "token")


def set_administrator(connection: Connection, by: Researcher, name: str, administrator: bool) -> None:
    account = _another(connection, by, name)
    if account.administrator != administrator:
        connection.execute(
            accounts.update().where(accounts.c.id == account.id).values(administrator=administrator)
        )
        now = "is now an administrator" if administrator else "is no longer an administrator"
        audit.record(connection, by, "changed an account", detail=f"{account.name} {now}")


def remove(connection: Connection, by: Researcher, name: str) -> None:
    """Remove an account with its keys and roles. Its studies and its recorded activity stay."""
    account = _another(connection, by, name)
    connection.execute(accounts.delete().where(accounts.c.id == account.id))
    audit.record(connection, by, "removed an account", detail=account.name)


def _another(connection: Connection, by: Researcher, name: str) -> Row[Any]:
    account = named(connection, name)
    if account.id == by.id:
        raise Refusal(
            400, "own_account", "You cannot do this to your own account. Ask another administrator."
        )
    return account
