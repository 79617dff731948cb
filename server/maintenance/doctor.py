"""The checks of `perceptlab doctor`: the disk, database, pictures, public address and proxies."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, Literal, NamedTuple

import httpx
from sqlalchemy import select, text
from sqlalchemy.exc import DBAPIError

from server import address
from server.address import PROXIES, PUBLIC_URL
from server.errors import SetupError
from server.payments.service import printable
from server.recruiters.environment import certificates, on_this_machine
from server.storage import migrate
from server.storage.schema import installation, studies, versions
from server.storage.store import Store, connect, environment

TOO_LITTLE_BYTES, LITTLE_BYTES = 100_000_000, 1_000_000_000
TIMEOUT_S = 15
CLAIMED = "192.0.2.1"
"""An IP address reserved for documentation. It is only written in a header, and never contacted."""


class Finding(NamedTuple):
    level: Literal["ok", "note", "problem"]
    topic: str
    found: str
    fix: str = ""


def examine(url: str | None = None) -> Iterator[Finding]:
    """Run every check, without creating or migrating anything. `url` overrides the public address."""
    home, database_url, secret = environment()
    yield _disk(home)
    store = None
    try:
        if obstacle := _database(home, database_url):
            yield obstacle
        else:
            store = Store(home, database_url, secret)
            with store.db.write() as connection:  # which changes no row, but needs the right to
                connection.execute(installation.delete().where(installation.c.key == ""))
            kind = "SQLite" if store.db.sqlite else "PostgreSQL"
            yield Finding("ok", "Database", f"{kind} is up to date, takes writes, and matches the secret.")
            yield from _pictures(store)
    except SetupError as error:
        yield Finding("problem", "Database", str(error))
    except (DBAPIError, OSError) as error:
        cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
        fix = (
            "Check that the database is running, and that PERCEPTLAB_DATABASE_URL is right."
            if database_url
            else f"Check that this user may write to all of {home}. If the file is damaged, restore a backup."
        )
        yield Finding("problem", "Database", f"It cannot be used: {cause}", fix)
    try:
        yield from _way_in(store, url)
    except SetupError as error:
        yield Finding("problem", "Settings", str(error))
    finally:
        if store:
            store.db.close()


def _disk(home: Path) -> Finding:
    place = next(one for one in (home, *home.parents) if os.access(one, os.F_OK))
    if not place.is_dir() or not os.access(place, os.W_OK | os.X_OK):
        fix = "Run this as the user that runs the server, or set PERCEPTLAB_DATA_DIR to a folder of yours."
        return Finding("problem", "Disk", f"{place} is not a folder that this user may write to.", fix)
    free = shutil.disk_usage(place).free
    found = f"{free / 1e9:,.2f} GB is free for {home}."
    if free >= LITTLE_BYTES:
        return Finding("ok", "Disk", found)
    fix = f"A full disk stores no answers. Enlarge it, or move old backups out of {home / 'backups'}."
    return Finding("problem" if free < TOO_LITTLE_BYTES else "note", "Disk", found, fix)


def _database(home: Path, url: str | None) -> Finding | None:
    """A finding if the database is damaged, absent or old. Opening a store would create or migrate it."""
    with closing(connect(home, url)) as database:
        schema = None
        if database.file is None or database.file.exists():
            with database.read() as connection:
                if database.sqlite and (damage := connection.scalar(text("PRAGMA quick_check(1)"))) != "ok":
                    fix = "Stop the server, keep a copy of the file, and use: perceptlab restore BACKUP"
                    return Finding("problem", "Database", f"The file is damaged: {printable(damage)}", fix)
                schema = migrate.revision_of(connection)
    if schema is None:
        fix = "Build a study. If you have, run this in the same folder or set PERCEPTLAB_DATA_DIR."
        return Finding("note", "Database", f"There is no data yet in {'it' if url else home}.", fix)
    if schema in migrate.revisions()[:-1]:
        found = "It is from an earlier release, so the pictures and the proxies were not checked."
        return Finding("note", "Database", found, "Restart the server, which upgrades it, and check again.")
    return None


def _pictures(store: Store) -> Iterator[Finding]:
    listed = select(studies.c.name, studies.c.version_id, versions.c.id, versions.c.number)
    listed = listed.join(versions, versions.c.study_id == studies.c.id).order_by(versions.c.id)
    whole, total = True, 0
    with store.db.read() as connection:
        for name, current, version_id, number in connection.execute(listed).all():
            present = store.pictures_of(connection, version_id)
            total += len(present)
            if missing := present.count(False):
                whole = False
                found = f"Version {number} of {name} is missing {missing:,} of its {len(present):,} pictures."
                fix = f"Copy them from the images folder of a backup into {store.images}."
                if version_id == current:
                    fix = "Draw them again from the study's file: perceptlab build FILE"
                yield Finding("problem", "Pictures", found, fix)
    if whole:
        found = f"None of the {total:,} is missing." if total else "No study has any yet."
        yield Finding("ok", "Pictures", found)


def _way_in(store: Store | None, given: str | None) -> Iterator[Finding]:
    topic = "Public address"
    address.proxy_count()
    url = address.tidy(given, "--url") if given else address.public_url()
    if url is None:
        fix = f"On your own computer, that is fine. On a server, set {PUBLIC_URL} or give --url."
        yield Finding("note", topic, "None is set, so it and the proxies were not checked.", fix)
        return
    try:
        reply = _ask(store, url)
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        found = f"{url} does not answer: {printable(str(error)) or type(error).__name__}"
        fix = "Check that the server and its proxy are running, and that the name points to this machine."
        if "CERTIFICATE" in found:
            fix = "Give the proxy a valid certificate for this name. Caddy needs ports 80 and 443 for that."
        yield Finding("problem", topic, found, fix)
        return
    if (health := _health(reply)) is None:
        yield Finding("problem", topic, *_wrong_reply(url, reply))
    elif store is None:
        yield Finding("note", topic, f"{url} answers, but without a database here it could be any server.")
    elif not (seen := health.get("seen")):
        found = f"{url} leads to another installation of perceptlab, or to an earlier release."
        fix = "Run this on the server, with its PERCEPTLAB_DATA_DIR. After an upgrade, restart the server."
        yield Finding("problem", topic, found, fix)
    else:
        yield _links(url, seen)
        yield _proxies(url, seen)
        if 0 < seen["proxies"] <= seen["forwarded"]:
            yield _forged(store, url, seen["proxies"])


def _ask(store: Store | None, url: str, headers: dict[str, str] | None = None) -> httpx.Response:
    return httpx.get(
        f"{url}/healthz",
        params={"doctor": store.keys.sign("doctor", secrets.token_hex(8))} if store else None,
        headers=headers,
        timeout=TIMEOUT_S,
        verify=certificates(),
        trust_env=not on_this_machine(url),
    )


def _forged(store: Store, url: str, proxies: int) -> Finding:
    """Check whether a visitor can forge their address, with each spelling of X-Forwarded-For."""
    topic, claim = "Forged addresses", ", ".join([CLAIMED] * proxies)
    for spelt in ("X-Forwarded-For", "X_Forwarded_For", "X-Forwarded_For", "X_Forwarded-For"):
        try:
            # The usual spelling goes first, since a proxy may add to that where it stands.
            reply = _ask(store, url, {"X-Forwarded-For": claim, spelt: claim})
        except httpx.HTTPError:
            reply = None
        seen = (_health(reply) or {}).get("seen") if reply else None
        if not seen and not (reply and reply.status_code in (400, 403)):  # a proxy may refuse such a request
            return Finding("note", topic, f"A request with the header {spelt} failed.", "Check again.")
        if seen and seen["address"] == CLAIMED:
            fix = "Make the proxy add the address that it sees to that header."
            if "_" in spelt:
                fix = (
                    "Make a proxy drop every header with _ in its name. For Caddy, add the line "
                    "`request_header -*_*` to the site's block of the Caddyfile, and restart Caddy."
                )
            return Finding(
                "problem", topic, f"Visitors can choose their address with the header {spelt}.", fix
            )
    return Finding("ok", topic, "The server does not believe an address that a visitor claims.")


def _health(reply: httpx.Response) -> dict[str, Any] | None:
    try:
        body = reply.json()
    except ValueError:
        return None
    return body if reply.is_success and isinstance(body, dict) and body.get("status") == "ok" else None


def _wrong_reply(url: str, reply: httpx.Response) -> tuple[str, str]:
    if reply.is_redirect:
        target = printable(reply.headers.get("Location", "").partition("?")[0])
        fix = f"Set {PUBLIC_URL} to the final address. If that is a sign-in page, have the path made public."
        return f"{url} redirects to {target}", fix
    found = f"{url}/healthz answers {reply.status_code}, and not as a working perceptlab does."
    if reply.status_code >= 500:
        return found, "Check that the server is running on the port that the proxy uses, and read its log."
    return found, f"Make the proxy pass this path on, and start the server with {PUBLIC_URL}={url}"


def _links(url: str, seen: dict[str, Any]) -> Finding:
    topic, stated, parts = "Public address", seen["public_url"], httpx.URL(url)
    fix = f"Set {PUBLIC_URL}={url} where the server starts, and restart it."
    if stated != url and (stated or parts.path != "/" or seen["scheme"] != parts.scheme):
        found = (
            f"{url} leads here, but the running server writes its links for {stated or 'another address'}."
        )
        return Finding("problem", topic, found, fix)
    if parts.scheme == "http" and not on_this_machine(url):
        found = f"{url} has no HTTPS, so answers and passwords travel unencrypted."
        return Finding("problem", topic, found, "Put a proxy with a certificate, such as Caddy, in front.")
    return Finding("ok", topic, f"{url} leads to this installation.")


def _proxies(url: str, seen: dict[str, Any]) -> Finding:
    """Compare the configured number of proxies with the number that added to X-Forwarded-For."""
    topic, counted, met = "Proxies", seen["proxies"], seen["forwarded"]
    word = "and" if met == counted else "but"
    found = f"The server has {PROXIES}={counted}, {word} a request passed through {met}."
    fix = f"Set {PROXIES}={met} where the server starts, and restart it."
    if met == 0 and url.startswith("https:"):  # which the server itself does not speak
        found = "The proxy does not pass on visitors' addresses, so they all seem to have the same one."
        return Finding("problem", topic, found, "Make the proxy add the header X-Forwarded-For.")
    if counted < met:
        return Finding("problem", topic, f"{found} So all visitors seem to have a proxy's address.", fix)
    if counted > met:
        fix += (
            " If there really are more proxies, an inner one drops the outer one's header: list the outer "
            "one in Caddy's trusted_proxies (PERCEPTLAB_TRUSTED_PROXIES under compose)."
        )
        return Finding("problem", topic, f"{found} So the server cannot trust the address that it gets.", fix)
    return Finding("ok", topic, f"{found} It took this computer for {printable(seen['address'])}.")
