"""The interface between a study and whoever sends its participants."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from experiments.section import Section
from server.errors import Refusal

Ending = Literal["finished", "screened_out", "no_consent", "wrong_device"]
MAX_ID = 200


@dataclass(frozen=True)
class Arrival:
    """Who has come, as far as the link tells."""

    person: str | None = None
    """The recruiter's id for them. Without one, the browser is all that tells people apart."""
    details: Mapping[str, str] = field(default_factory=dict)
    """What the way back and the payment need. It is stored apart from the trial data."""
    browsing: bool = False
    """They are only looking, and cannot start yet."""


@dataclass(frozen=True)
class Exit:
    """The way back: a code to show, and a link to follow or, given `fields`, a form to post to `url`."""

    code: str | None = None
    url: str | None = None
    fields: Mapping[str, str] | None = None


class Recruiter(Section):
    """A recruiter's fields are the keys of the study file's `[recruiter]` table."""

    name: str

    @classmethod
    def starter(cls) -> dict[str, Any]:
        """The values that `perceptlab new` writes in place of the defaults."""
        return {}

    def arrive(self, query: Mapping[str, str], url: str) -> Arrival:
        """Read the entry link, or raise a Refusal that says what the researcher must mend."""
        raise NotImplementedError

    def leave(self, ending: Ending, arrival: Arrival, own_code: str | None) -> Exit:
        """`own_code` is the participant's personal completion code; before consent there is none."""
        raise NotImplementedError

    def entry_query(self) -> str:
        """What follows /s/STUDY in the link that the researcher gives to the recruiter."""
        return ""

    def frame_ancestors(self) -> Sequence[str]:
        """The other sites that may show the study in a frame."""
        return ()

    def form_origins(self) -> Sequence[str]:
        """The sites that the last page may post a form to."""
        return ()


def checked_id(value: str, parameter: str) -> str:
    """An id from a link, refused if it is a placeholder that nobody filled in or cannot be an id."""
    value = value.strip()
    if any(mark in value for mark in "{}%$[]<>"):
        raise Refusal(
            400,
            "placeholder",
            f"The link's {parameter} is still a placeholder, not an id. The researcher must give the link to "
            "the recruiter that fills it in, or use the preview link to try the study.",
        )
    if not value or len(value) > MAX_ID or not value.isprintable():
        raise Refusal(
            400,
            "bad_id",
            f"The link has no usable {parameter}. The researcher must make the link carry each participant's "
            f"id, of up to {MAX_ID} characters, under that name.",
        )
    return value
