"""SONA Systems: a survey code in the link, and credit granted by the address that people return to."""

import re
from collections.abc import Mapping

from pydantic import field_validator

from server.errors import Refusal
from server.recruiters.base import Address, Arrival
from server.recruiters.panel import Panel, Parameter


class Sona(Panel):
    name: str = "sona"
    """A SONA study of the type Online External Study."""
    id_parameter: Parameter = "survey_code"
    """The parameter that holds %SURVEY_CODE% in SONA's Study URL."""
    finished_url: Address | None = None
    """SONA's client-side completion URL, pasted as it is. Without it, you grant credit by hand."""

    @field_validator("finished_url", "screened_out_url")
    @classmethod
    def _takes_the_code(cls, address: str | None) -> str | None:
        # SONA shows the address with XXXX, or a survey tool's own placeholder, where the code belongs.
        return address and re.sub(r"(?<=[?&]survey_code=)[^&#]*", "{id}", address)

    def arrive(self, query: Mapping[str, str], url: str) -> Arrival:
        arrival = super().arrive(query, url)
        if not re.fullmatch("[0-9]+", arrival.person or ""):
            raise Refusal(
                400,
                "bad_id",
                f"The link's {self.id_parameter} is not a number. The researcher must end the Study URL on "
                f"SONA with {self.entry_query()}",
            )
        return arrival

    def entry_query(self) -> str:
        return f"?{self.id_parameter}=%SURVEY_CODE%"

    def warnings(self) -> list[str]:
        if "{id}" in (self.finished_url or ""):
            return []
        return ["recruiter.finished_url is not set, or has no survey_code=XXXX, so SONA grants no credit."]
