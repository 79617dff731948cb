"""A plain link: anyone may enter, and gets a completion code."""

from collections.abc import Mapping, Sequence

from server.recruiters import ids
from server.recruiters.base import Arrival, Code, Ending, Exit, IdNeeded, Origin, Recruiter


class Link(Recruiter):
    name: str = "link"
    """Anyone with the link may enter. Add ?id=... to it to know who is who."""
    code: Code | None = None
    """One completion code for everyone. By default each participant gets their own."""
    framed_by: tuple[Origin, ...] = ()
    """Sites that may show the study in a frame, such as "https://survey.example.org"."""
    shared_computer: bool = False
    """For a laboratory: the link always starts a new person, and the last page offers "Next participant"."""
    ask_id: bool = False
    """If the link has no id, ask for one to be typed, such as a participant number."""

    def arrive(self, query: Mapping[str, str], url: str) -> Arrival:
        given = ids.given(query, "id")
        person = self.read_id(query, "id") if ("".join(given).strip() if self.ask_id else given) else None
        if self.ask_id and not person:
            raise IdNeeded("id", {})
        return Arrival(person)

    def shares_computers(self) -> bool:
        return self.shared_computer

    def leave(self, ending: Ending, arrival: Arrival, own_code: str | None) -> Exit:
        return Exit(self.code or own_code) if ending == "finished" else Exit()

    def frame_ancestors(self) -> Sequence[str]:
        return self.framed_by
