"""A plain link: anyone may enter, and gets a completion code."""

from collections.abc import Mapping, Sequence

from server.recruiters.base import Arrival, Code, Ending, Exit, Origin, Recruiter, checked_id


class Link(Recruiter):
    name: str = "link"
    """Anyone with the link may enter. Add ?id=... to it to know who is who."""
    code: Code | None = None
    """One completion code for everyone. By default each participant gets their own."""
    framed_by: tuple[Origin, ...] = ()
    """Sites that may show the study in a frame, such as "https://survey.example.org"."""

    def arrive(self, query: Mapping[str, str], url: str) -> Arrival:
        return Arrival(checked_id(query["id"], "id") if "id" in query else None)

    def leave(self, ending: Ending, arrival: Arrival, own_code: str | None) -> Exit:
        return Exit(self.code or own_code) if ending == "finished" else Exit()

    def frame_ancestors(self) -> Sequence[str]:
        return self.framed_by


RECRUITER = Link
