"""Recruiting on CloudResearch Connect, which ends with a redirect or a fixed completion code."""

from pydantic import Field

from server.recruiters.base import Address, Code
from server.recruiters.panel import Panel, Parameter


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
