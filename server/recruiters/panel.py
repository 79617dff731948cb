"""Any panel that sends an id in the link, and takes people back at an address of its own."""

import re
from collections.abc import Mapping
from typing import Annotated, Self
from urllib.parse import quote

from pydantic import Field, model_validator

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
