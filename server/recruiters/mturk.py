"""Amazon Mechanical Turk: the study runs in its frame, and ends by posting a form from there.

Amazon announced MTurk's closure for 30 September 2026. This is the protocol as last documented.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Annotated, ClassVar

from pydantic import Field

from server.errors import Refusal
from server.recruiters.base import DESCRIPTION, Arrival, Ending, Exit, Origin, Recruiter, checked_id
from server.recruiters.money import Amount

PREVIEW = "ASSIGNMENT_ID_NOT_AVAILABLE"
LIVE, SANDBOX = "https://www.mturk.com", "https://workersandbox.mturk.com"
Locale = Annotated[str, Field(pattern=r"^[A-Z]{2}(-[A-Z0-9]{1,3})?$")]


class MTurk(Recruiter):
    attempt: ClassVar[str] = "assignmentId"

    name: str = "mturk"
    """Amazon announced MTurk's closure for 30 September 2026."""
    description: str = Field(DESCRIPTION, min_length=1, max_length=2000)
    """What workers read in the list of HITs, under the study's title."""
    keywords: tuple[str, ...] = ("charts", "perception", "study")
    """What workers may search for."""
    reward: Amount = Decimal("2.00")
    """US dollars for one assignment."""
    allowed_minutes: int = Field(60, ge=1, le=1440)
    """How long a worker has, from accepting to submitting."""
    lifetime_hours: int = Field(72, ge=1, le=8760)
    """How long the HIT is on offer."""
    auto_approve_days: int = Field(7, ge=0, le=30)
    """After this long MTurk approves whatever you have not reviewed."""
    min_approval_rate: int = Field(95, ge=0, le=100)
    """The lowest percentage of a worker's HITs that were approved; 0 is no requirement."""
    min_approved_hits: int = Field(100, ge=0, le=1_000_000)
    """The fewest approved HITs; 0 is no requirement."""
    locales: tuple[Locale, ...] = Field((), max_length=30)
    """Where workers must be, such as ["GB", "US-IA"]. Empty is anywhere."""
    submit_to: tuple[Origin, ...] = Field((LIVE, SANDBOX), min_length=1)
    """The only sites that the last page may post its form to."""
    framed_by: tuple[Origin, ...] = ("https://*.mturk.com",)
    """Sites that may show the study in a frame."""

    def arrive(self, query: Mapping[str, str], url: str) -> Arrival:
        if query.get("assignmentId") == PREVIEW:
            return Arrival(browsing=True)
        worker = checked_id(self.read_id(query, "workerId") or "", "workerId")
        checked_id(self.read_id(query, "assignmentId") or "", "assignmentId")
        origin = query.get("turkSubmitTo", "").removesuffix("/")
        if origin not in self.submit_to:
            raise Refusal(
                400,
                "bad_origin",
                "The link's turkSubmitTo is missing, or is not a site that this study may send work to. Open "
                "the task from MTurk. If you did, the researcher must add the site to recruiter.submit_to.",
            )
        return Arrival(worker, {**self.kept_ids(query, ("assignmentId", "hitId")), "turkSubmitTo": origin})

    def leave(self, ending: Ending, arrival: Arrival, own_code: str | None) -> Exit:
        origin = arrival.details.get("turkSubmitTo")
        # Whoever leaves before consent returns the HIT: a submitted one would in time be approved unseen.
        if own_code is None or origin not in self.submit_to:
            return Exit(own_code if ending == "finished" else None)
        fields = {"assignmentId": arrival.details["assignmentId"], "ending": ending, "code": own_code}
        return Exit(own_code if ending == "finished" else None, f"{origin}/mturk/externalSubmit", fields)

    def frame_ancestors(self) -> Sequence[str]:
        return self.framed_by

    def form_origins(self) -> Sequence[str]:
        # Browsers hold a form's redirects to the same policy, and MTurk may redirect to its workers' site.
        return (*self.submit_to, *self.framed_by)

    def warnings(self) -> list[str]:
        return [
            "Amazon announced MTurk's closure for 30 September 2026. Prolific is the nearest replacement."
        ]
