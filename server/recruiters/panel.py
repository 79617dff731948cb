"""Panels, which send an id in the link and take people back at an address: any panel, SONA and Connect."""

import re
from collections.abc import Mapping
from typing import Annotated, Self
from urllib.parse import quote

from pydantic import Field, field_validator, model_validator

from server.errors import Refusal
from server.recruiters import ids
from server.recruiters.base import Address, Arrival, Code, Ending, Exit, IdNeeded, Recruiter, checked_id

Parameter = Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_.-]{0,39}$")]
_SLOT = re.compile(r"\{([^{}]*)\}")
_OURS = ("preview", "pass")


class Panel(Recruiter):
    name: str = "panel"
    """Any panel that sends an id in the link and takes people back at an address."""
    id_parameter: Parameter = "id"
    """The parameter of the link that holds the person's id."""
    other_parameters: tuple[Parameter, ...] = Field((), max_length=8)
    """Further parameters to keep. An address below may name each in braces."""
    ask_id: bool = False
    """If the link has no id, ask the person to type it. Otherwise the link is refused."""
    finished_url: Address | None = None
    """Where to send those who finish. {id} becomes the person's id, and {code} their completion code."""
    screened_out_url: Address | None = None
    """Where to send those who fail the examples or a screening block."""
    no_consent_url: Address | None = None
    """Where to send those who decline."""
    wrong_device_url: Address | None = None
    """Where to send those whose screen is too small."""
    turned_away_url: Address | None = None
    """Where to send those who find the study full or closed, or are barred."""
    code: Code | None = None
    """One completion code for everyone. By default each participant gets their own."""

    @model_validator(mode="after")
    def _slots_can_be_filled(self) -> Self:
        if taken := set(_OURS) & {self.id_parameter, *self.other_parameters}:
            raise ValueError(f"perceptlab uses the parameter '{taken.pop()}' itself. Choose another name.")
        known = ("id", "code", *self.other_parameters)
        for key, address in self:
            slots = _SLOT.findall(address) if key.endswith("_url") and address else []
            if unknown := next((slot for slot in slots if slot not in known), None):
                choices = ", ".join(f"{{{slot}}}" for slot in known)
                raise ValueError(f"{key} has {{{unknown}}}, which nothing fills in. Choose from: {choices}.")
        return self

    def arrive(self, query: Mapping[str, str], url: str) -> Arrival:
        name, others = self.id_parameter, self.other_parameters
        details = {key: checked_id(query[key], key) for key in others if query.get(key, "").strip()}
        blank = not "".join(ids.given(query, name)).strip()
        person = None if self.ask_id and blank else self.read_id(query, name)
        if self.ask_id and not person:
            raise IdNeeded(name, details)
        return Arrival(checked_id(person or "", name), details)

    def leave(self, ending: Ending, arrival: Arrival, own_code: str | None) -> Exit:
        code = (self.code or own_code) if ending == "finished" else None
        values = {**arrival.details, "id": arrival.person or "", "code": code or ""}
        address: str | None = getattr(self, f"{ending}_url")
        return Exit(code, address and _SLOT.sub(lambda slot: quote(values.get(slot[1], ""), ""), address))

    def entry_query(self) -> str:
        return f"?{self.id_parameter}={{ID}}"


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


class Connect(Panel):
    name: str = "connect"
    """A project on CloudResearch Connect."""
    id_parameter: Parameter = "participantId"
    """The parameter of the link that holds the person's id."""
    other_parameters: tuple[Parameter, ...] = Field(("assignmentId", "projectId"), max_length=8)
    """The names of other parameters in the participant's link whose values should be stored."""
    ask_id: bool = True
    """If the link has no id, ask the person to type it. Otherwise the link is refused."""
    finished_url: Address | None = None
    """The redirect URL from Connect's set-up, pasted as it is."""
    screened_out_url: Address | None = None
    """A Partial Completes redirect, for those who fail the examples or a screening block."""
    code: Code | None = None
    """Connect's completion code, if the project ends with a code and not a redirect."""

    def entry_query(self) -> str:
        return ""  # Connect adds its parameters by itself

    def warnings(self) -> list[str]:
        if self.finished_url or self.code:
            return []
        return ["Neither recruiter.finished_url nor recruiter.code is set, so Connect sees nobody finish."]
