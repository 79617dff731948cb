"""Who may see the dashboard: passwords, one-time links, and signed-in browsers."""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, select
from werkzeug.security import check_password_hash, generate_password_hash

from server.accounts import audit, credentials, directory
from server.accounts.researcher import BUILT_IN, Researcher, at_the_shell
from server.errors import Refusal, SetupError
from server.storage.schema import accounts, attempts, installation, now_ms
from server.storage.store import Store

MIN_PASSWORD, MAX_PASSWORD = 12, 200
ATTEMPT_MINUTES = 15
ATTEMPTS_PER_ADDRESS, ATTEMPTS_IN_ALL = 5, 50

# OWASP asks for 600,000 rounds. Not scrypt: each thread that ran it would keep 8 MB of a worker's memory.
_METHOD = "pbkdf2:sha256:1000000"
_IS_PASSWORD = installation.c.key == "dashboard_password"


def set_password(store: Store, password: str) -> None:
    """Replace the built-in administrator's password, from the command line."""
    hashed = _hashed(password)
    with store.db.write() as connection:
        connection.execute(attempts.delete())
        _replace_password(connection, at_the_shell(), hashed)


def change_password(store: Store, person: Researcher, old: str, new: str, address: str, browser: str) -> str:
    """Change a password, which ends every sign-in. Returns `browser`, the new key of the one that asked."""
    hashed = _hashed(new)
    if person.id is None and not has_password(store):  # they came by a one-time link
        with store.db.write() as connection:
            _replace_password(connection, person, hashed)
            return _admit(store, connection, None, browser)
    with _proved(store, person.name, old, address, "That is not your current password.") as (connection, _):
        _replace_password(connection, person, hashed)
        return _admit(store, connection, person.id, browser)


def holder(store: Store, purpose: credentials.Purpose, key: str) -> Researcher | None:
    with store.db.read() as connection:
        return credentials.holder(store, connection, purpose, key)


def invited(store: Store, key: str) -> Researcher:
    if (person := holder(store, "invitation", key)) is None:
        raise _lapsed()
    return person


def accept(store: Store, key: str, password: str, browser: str | None = None) -> str:
    """Use up an invitation, and return the browser's key, which is random unless it is given."""
    person, hashed = invited(store, key), _hashed(password)
    with store.db.write() as connection:
        directory.named(connection, person.name)
        if not credentials.spend(store, connection, "invitation", key):
            raise _lapsed()
        _replace_password(connection, person, hashed)
        credentials.issue(store, connection, "accepted", person.id, secret=key)
        return _admit(store, connection, person.id, browser)


def has_password(store: Store) -> bool:
    with store.db.read() as connection:
        return connection.scalar(select(installation.c.key).where(_IS_PASSWORD)) is not None


def link_path(store: Store) -> str:
    """A new link that signs one browser in."""
    with store.db.write() as connection:
        return f"/admin/enter?key={credentials.issue(store, connection, 'link', None)}"


def sign_in_by_link(store: Store, key: str, browser: str | None = None) -> str:
    """Use up a link, and return the browser's key, which is random unless it is given."""
    with store.db.write() as connection:
        live = credentials.holder(store, connection, "link", key)
        if not (live and credentials.spend(store, connection, "link", key)):
            raise used_link()
        return _admit(store, connection, None, browser)


def sign_in_by_password(store: Store, password: str, address: str, name: str = "") -> str:
    """Return the browser's key. No name means the built-in administrator."""
    name = (directory.spelling(name) or "") if name.strip() else BUILT_IN
    wrong = "The name or the password is wrong."
    with _proved(store, name, password, address, wrong) as (connection, account):
        return _admit(store, connection, account)


def signed_in(store: Store, key: str | None) -> Researcher | None:
    return holder(store, "browser", key) if key else None


def sign_out(store: Store, key: str) -> None:
    with store.db.write() as connection:
        credentials.spend(store, connection, "browser", key)


@contextmanager
def _proved(
    store: Store, name: str, password: str, address: str, wrong: str
) -> Iterator[tuple[Connection, int | None]]:
    """A transaction in which `password` is still the account's, and the account's id.

    An attempt counts before it is judged, so parallel guesses gain nothing. It counts against the address and
    the name together, so signing in to one's own account forgives no guesses at another.
    """
    who = store.keys.hash("dashboard", "address", f"{address} {name}")
    with store.db.read() as connection:
        _refuse_too_many(connection, who)
    with store.db.write() as connection:
        stored = account_id, hashed = _stored(connection, name)
        _refuse_too_many(connection, who)
        connection.execute(attempts.delete().where(attempts.c.made_ms < _attempts_since()))
        connection.execute(attempts.insert().values(address_hash=who, made_ms=now_ms()))
    # An unknown name takes as long as a known one. No password gives the stand-in's hash.
    if len(password) <= MAX_PASSWORD and check_password_hash(hashed or f"{_METHOD}$salt$", _normal(password)):
        with store.db.write() as connection:
            if _stored(connection, name) == stored:
                connection.execute(attempts.delete().where(attempts.c.address_hash == who))
                yield connection, account_id
                return
    raise Refusal(403, "bad_password", wrong)


def _stored(connection: Connection, name: str) -> tuple[int | None, str | None]:
    """An account's id and the hash of its password, locked."""
    if name == BUILT_IN:
        return None, connection.scalar(select(installation.c.value).where(_IS_PASSWORD).with_for_update())
    query = select(*accounts.c["id", "password_hash"]).where(accounts.c.name == name)
    row = connection.execute(query.with_for_update()).first()
    return (row.id, row.password_hash) if row else (None, None)


def _hashed(password: str) -> str:
    if not MIN_PASSWORD <= len(password) <= MAX_PASSWORD:
        raise SetupError(
            f"The password has {len(password)} characters, and needs {MIN_PASSWORD} to {MAX_PASSWORD}."
        )
    if any(unicodedata.category(letter) in ("Cc", "Cs") or letter == "\ufffd" for letter in password):
        raise SetupError("The password must be one line of UTF-8 text, with no control characters.")
    return generate_password_hash(_normal(password), _METHOD)


def _replace_password(connection: Connection, person: Researcher, hashed: str) -> None:
    """Store a password's hash, and end the person's sign-ins, unused links and tokens."""
    if person.id is None:
        connection.execute(installation.delete().where(_IS_PASSWORD))
        connection.execute(installation.insert().values(key="dashboard_password", value=hashed))
        credentials.end_all(connection, None, "link", "browser", "token")
    else:
        directory.replace_password(connection, person.id, hashed)
    audit.record(connection, person, "set a password", detail=BUILT_IN if person.id is None else person.name)


def _admit(store: Store, connection: Connection, account_id: int | None, key: str | None = None) -> str:
    return credentials.issue(store, connection, "browser", account_id, secret=key)


def used_link() -> Refusal:
    return Refusal(403, "bad_link", "This link has been used, or is more than an hour old.")


def _lapsed() -> Refusal:
    return Refusal(
        403,
        "bad_link",
        f"This link has been used or replaced, or is more than {credentials.INVITATION_DAYS} days old. If "
        "you have chosen a password, sign in. Otherwise ask an administrator for a new link.",
    )


def _normal(password: str) -> str:
    """Normalise a password, since terminals and browsers compose accented letters differently."""
    return unicodedata.normalize("NFKC", password)


def _attempts_since() -> int:
    return now_ms() - ATTEMPT_MINUTES * 60_000


def _refuse_too_many(connection: Connection, who: str) -> None:
    recent = list(
        connection.scalars(select(attempts.c.address_hash).where(attempts.c.made_ms >= _attempts_since()))
    )
    if len(recent) >= ATTEMPTS_IN_ALL or recent.count(who) >= ATTEMPTS_PER_ADDRESS:
        raise Refusal(
            429,
            "too_many",
            f"Too many wrong passwords. Wait {ATTEMPT_MINUTES} minutes, or use a one-time link.",
        )
