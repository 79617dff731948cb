"""The interface to a recruiter's API, which Prolific and MTurk both implement."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from time import sleep
from typing import Any, Literal, Protocol

from server.errors import SetupError

Standing = Literal[
    "active", "awaiting", "approved", "rejected", "screened_out", "timed_out", "returned", "gone"
]
ID = r"[A-Za-z0-9_-]{1,64}"
TRIES = 6


class Refused(SetupError):
    """The service did not do it: it said no, or was never reached."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status

    @property
    def particular(self) -> bool:
        """Whether it was the request that was refused, rather than whoever sent it."""
        return self.status in (400, 404, 409, 422)


class Unknown(SetupError):
    """The request may or may not have taken effect."""


@dataclass(frozen=True)
class Listing:
    """A Prolific study or a HIT, as the service has it now."""

    id: str
    status: str
    published: bool
    reward: int
    currency: str
    places: int
    minutes: float | None = None
    url: str = ""
    terms: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """Its other settings, in the service's own fields."""


@dataclass(frozen=True)
class Submission:
    """One person's attempt: a Prolific submission or an MTurk assignment."""

    id: str
    person: str
    listing: Listing
    standing: Standing
    status: str
    """In the service's own word."""
    code: str | None = None
    minutes: float | None = None
    completed_ms: int | None = None
    return_requested: bool = False


@dataclass(frozen=True)
class Bonus:
    submission: Submission
    amount: int
    token: str
    """The same whenever this bonus is sent, for a service that can refuse a repeat."""


class Service(Protocol):
    name: str
    """In the ledger, which keeps a sandbox's payments apart from real ones."""
    recruiter: str
    title: str
    batch: int
    """How many people one call may pay."""
    lists_active: bool
    """Whether work in progress is on its list."""
    review_days: int | None = None
    """After how many days it approves a submission that nobody has reviewed, if that is fixed."""

    def listing(self, remote_id: str) -> Listing | None:
        """None if the service no longer has it."""

    def find(self, token: str) -> str | None:
        """The id of a posting whose creation was never confirmed."""
        return None

    def submissions(self, listing: Listing) -> list[Submission]: ...

    def approve(self, submissions: Sequence[Submission]) -> None:
        """Safe to repeat: a submission can be approved only once."""

    def approve_one(self, submission: Submission) -> None:
        self.approve([submission])

    def bonuses(self, submission: Submission) -> int:
        """The sum of the bonuses paid on it so far, by anyone."""

    def prepare_bonuses(self, bonuses: Sequence[Bonus], reason: str) -> Callable[[], object]:
        """Do all that moves no money. The function returned pays, and must be called at most once."""


def back_off(attempt: int, asked_s: float = 0) -> None:
    sleep(min(max(2**attempt, asked_s), 60))


def printable(text: str, limit: int = 600) -> str:
    """A service's words, safe to put on a terminal."""
    return "".join(char if char.isprintable() else " " for char in text[:limit]).strip()
