"""A study's postings and payments on one recruiting service."""

import re
import secrets
from collections.abc import Callable
from typing import Any

from sqlalchemy import Connection, Row, select

from server.address import server_of
from server.errors import SetupError
from server.payments.ledger import Ledger, Payment
from server.payments.service import Listing, Service, Unknown
from server.recruiters.base import Recruiter
from server.storage.schema import now_ms, postings
from server.storage.store import Store
from server.studies import lookup


def registered(store: Store, name: str, recruiter: str) -> lookup.Registered:
    """A study that uses `recruiter` or once did: its people are still owed their pay."""
    with store.db.read() as connection:
        study = lookup.require(connection, name)
    if recruiter not in study.recruiter_settings:
        raise _other_recruiter(study, recruiter)
    return study


def _other_recruiter(study: lookup.Registered, wanted: str) -> SetupError:
    return SetupError(
        f"The recruiter of '{study.name}' is {study.recruiter_name}. Set name = \"{wanted}\" under "
        "[recruiter] in its file, then: perceptlab build FILE"
    )


def entry_link(study: lookup.Registered, url: str | None) -> str:
    """The link to give the recruiter, from `url` or else the server's public address."""
    root = server_of(url)
    if not re.fullmatch(r"https://[A-Za-z0-9.-]+(:[0-9]+)?(/[A-Za-z0-9._~/-]*)?", root):
        raise SetupError(
            "Give your server's public address, with HTTPS: --url https://lab.example.org, "
            "or set PERCEPTLAB_PUBLIC_URL."
        )
    return f"{root}/s/{study.name}{study.recruiter().entry_query()}"


def places_wanted(study: lookup.Registered, places: int | None) -> int:
    if wanted := places or study.recruitment.participants:
        return wanted
    raise SetupError("Say how many people to recruit: add --places N.")


def entry_warnings(study: lookup.Registered, places: int) -> list[str]:
    """Why people whom the recruiter sends might be turned away here."""
    cap, found = study.recruitment.participants, []
    if study.state != "open":
        found.append(f"The study is {study.state} here, so everyone will be turned away until it is opened.")
    if cap and cap <= places:
        found.append(
            f"recruitment.participants is {cap}, with {places} places on offer. Someone who gives up holds a "
            f"place here for {study.recruitment.timeout_minutes:g} minutes, so their replacement may be told "
            "that the study is full. Remove the cap, and let the recruiter count."
        )
    return found


class Account:
    def __init__(self, store: Store, study: lookup.Registered, service: Service) -> None:
        self.store, self.study, self.service = store, study, service
        self.ledger = Ledger(store, study, service.name)
        self.notes: list[str] = []
        self.tokens: dict[str, str] = {}
        """Our token for each listing that `postings` has found, by the listing's id."""

    @property
    def settings(self) -> Recruiter:
        return self.study.recruiter(self.service.recruiter)

    def title(self) -> str:
        with self.store.db.read() as connection:
            return self.store.versions.get(connection, self.study.version_id).study.procedure.title

    def require_current(self) -> None:
        """More people may be sent only by the recruiter whose links the study now reads."""
        if self.study.recruiter_name != self.service.recruiter:
            raise _other_recruiter(self.study, self.service.recruiter)

    def postings(self) -> list[Listing]:
        """The study's postings, oldest first. This also confirms any purchase of places that was in doubt."""
        with self.store.db.read() as connection:
            rows = self._rows(connection)
        found, bought, self.notes = [], self.ledger.entries("places"), []
        for row in rows:
            doubted = [
                entry for entry in bought[row.token].values() if entry.state in ("unknown", "accepted")
            ]
            remote_id = row.remote_id or (self.service.find(row.token) if doubted else None)
            if remote_id and not row.remote_id:
                self.attach(row.token, remote_id)
            listing = self.service.listing(remote_id) if remote_id else None
            if listing:
                found.append(listing)
                self.tokens[listing.id] = row.token
            elif remote_id:
                self.notes.append(f"{self.service.title} does not show {remote_id} to this account.")
            offered = listing.places if listing and listing.published else 0
            self.ledger.confirm([entry for entry in doubted if int(entry.label) <= offered])
            self.notes += [
                f"An order for {entry.label} places has an unknown outcome, and {self.service.title} does "
                "not show it. It is safe to run that command again."
                for entry in doubted
                if int(entry.label) > offered and entry.state == "unknown"
            ]
        return found

    def posted(self) -> list[Listing]:
        if found := self.postings():
            return found
        first = f"'{self.study.name}' is not on {self.service.title}."
        raise SetupError(
            " ".join([first, *self.notes, f"See: perceptlab {self.service.recruiter} create --help"])
        )

    def refuse_repeat(self, again: bool) -> int:
        """Refuse to post a study twice unless `again`. Return the number of postings, to pass to `begin`."""
        known = self._count()
        existing = self.postings()
        if self._count() != known:
            raise SetupError(f"An earlier try did post the study, as {existing[-1].id}. Nothing was added.")
        if existing and not again:
            raise SetupError(
                f"'{self.study.name}' is already on {self.service.title} as {existing[-1].id}. "
                "To post it a second time, add --again."
            )
        return known

    def begin(self, known: int | None = None) -> str:
        """Return the token for a new posting. An unconfirmed one is reused, so nothing is posted twice."""
        with self.store.db.write() as connection:
            lookup.find(connection, self.study.name, lock=True)
            rows = self._rows(connection)
            if known is not None and sum(row.remote_id is not None for row in rows) != known:
                raise SetupError("Another command posted the study meanwhile, so this one stopped.")
            if pending := [row.token for row in rows if row.remote_id is None]:
                return str(pending[0])
            token = f"perceptlab-{secrets.token_hex(12)}"
            values = {"study_id": self.study.id, "service": self.service.name, "created_ms": now_ms()}
            connection.execute(postings.insert().values(token=token, **values))
            return token

    def attach(self, token: str, remote_id: str) -> None:
        with self.store.db.write() as connection:
            connection.execute(postings.update().where(postings.c.token == token).values(remote_id=remote_id))

    def adopt(self, remote_id: str, *, dry_run: bool = False) -> Listing:
        """Take on a posting that was made on the service's own site."""
        listing = self.service.listing(remote_id) if re.fullmatch("[A-Za-z0-9]{1,64}", remote_id) else None
        if listing is None:
            raise SetupError(f"{self.service.title} shows nothing with the id '{remote_id}' to this account.")
        self.postings()  # first finds any of our own whose reply was lost
        same = (postings.c.service == self.service.name, postings.c.remote_id == listing.id)
        with self.store.db.read() as connection:
            owner = connection.scalar(select(postings.c.study_id).where(*same))
            if owner not in (None, self.study.id):
                raise SetupError(
                    f"{listing.id} belongs to the study '{lookup.by_id(connection, owner).name}'."
                )
        if owner is None and not dry_run:
            self.attach(self.begin(), listing.id)
        return listing

    def buy(self, token: str, total: int, cost: int, currency: str, call: Callable[[str], object]) -> None:
        """Order places up to `total`. `call` gets a request token that is the same for the same order."""
        earlier = self.ledger.entries("places")[token].get(str(total))
        payment = Payment("places", token, str(total), cost, currency, replaces=earlier)
        try:
            self.ledger.send([payment], lambda: call(self.ledger.token(payment)))
        except Unknown as error:
            raise Unknown(f"{error} The outcome is unknown. Run status to find out.") from None

    def _count(self) -> int:
        with self.store.db.read() as connection:
            return sum(row.remote_id is not None for row in self._rows(connection))

    def _rows(self, connection: Connection) -> list[Row[Any]]:
        ours = (postings.c.study_id == self.study.id, postings.c.service == self.service.name)
        return list(connection.execute(select(postings).where(*ours).order_by(postings.c.id)))
