"""Signed tickets, in which the browser carries what is known of a visitor who has not yet consented."""

import secrets
from dataclasses import dataclass, field, replace
from typing import Literal

from experiments.core.plain import plain
from server.errors import Refusal
from server.recruiters.base import Arrival
from server.storage.keys import Keys

Kind = Literal["real", "preview", "simulated"]
TICKET_AGE_S = 24 * 3600
RESUME_AGE_S = 365 * 24 * 3600
PREVIEW_AGE_S = 7 * 24 * 3600


@dataclass(frozen=True)
class Ticket:
    study: str
    version_id: int
    recruiter: str
    arrival: Arrival = field(default_factory=Arrival)
    kind: Kind = "real"
    cell: int | None = None
    """The cell that a preview asked for."""
    nonce: str = field(default_factory=lambda: secrets.token_hex(8))
    asked: int = 0
    """How many examples have been answered."""
    right: int = 0
    """How many of the current block's examples were right."""
    block: int = 0
    """The first block whose examples have not been passed."""
    terms: str = ""
    """A digest of what the consent page said, and of what the version records."""

    def sign(self, keys: Keys) -> str:
        return keys.sign("ticket", {**vars(self), "arrival": plain(self.arrival)})

    def seed(self, keys: Keys) -> int:
        """Return the visitor's seed. It is a keyed hash, since it would reveal the plan and its answers."""
        return int(keys.hash("seed", self.nonce)[:12], 16)


def read_ticket(keys: Keys, note: str, study: str) -> Ticket:
    values = keys.verify("ticket", note, TICKET_AGE_S)
    if values is None or values["study"] != study:
        raise Refusal(403, "stale", "This page is out of date. Open the study's link again.")
    return Ticket(**{**values, "arrival": Arrival(**values["arrival"])})


def make_pass(keys: Keys, ticket: Ticket) -> str:
    """Our own link in place of a recruiter's that lapses in minutes, so that the page survives a reload."""
    return keys.sign("pass", [ticket.study, ticket.recruiter, plain(replace(ticket.arrival, link="lasting"))])


def read_pass(keys: Keys, note: str, study: str, recruiter: str) -> Arrival:
    values = keys.verify("pass", note, RESUME_AGE_S)
    if values is None or values[:2] != [study, recruiter]:
        raise expired_link()
    arrival = Arrival(**values[2])
    return arrival if keys.verify("pass", note, TICKET_AGE_S) else replace(arrival, link="expired")


def expired_link() -> Refusal:
    return Refusal(403, "expired", "This link has expired. Open the study again from where you found it.")


def preview_path(keys: Keys, study: str, cell: int | None = None) -> str:
    """A link, good for a week, whose runs count toward nothing."""
    return f"/s/{study}?preview={keys.sign('preview', [study, cell])}"


def read_preview(keys: Keys, note: str, study: str) -> int | None:
    """The cell that a preview link asks for, if any."""
    values = keys.verify("preview", note, PREVIEW_AGE_S)
    if values is None or values[0] != study:
        raise Refusal(
            403, "bad_preview", "This preview link is wrong or over a week old. The dashboard has a new one."
        )
    cell: int | None = values[1]
    return cell
