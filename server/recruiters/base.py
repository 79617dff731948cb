"""The interface between a study and whoever sends its participants."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, Field

from experiments.core.section import Section
from server.errors import Refusal
from server.recruiters import ids

Ending = Literal["finished", "screened_out", "no_consent", "wrong_device", "turned_away"]
MAX_ID = 200
DESCRIPTION = "You will look at some charts and answer a short question about each. You need a computer."


def _origin(text: str) -> str:
    if not re.fullmatch(r"https?://(\*\.)?[A-Za-z0-9.-]+(:[0-9]+)?", text):
        raise ValueError('should be a site with no path, such as "https://survey.example.org".')
    return text


def _address(text: str) -> str:
    if not re.fullmatch(r"https?://[A-Za-z0-9.-]+(:[0-9]+)?([/?]\S*)?", text.strip()):
        raise ValueError("should be a whole address that starts with https:// and has no spaces.")
    return text.strip()


Origin = Annotated[str, AfterValidator(_origin)]
Address = Annotated[str, Field(max_length=2000), AfterValidator(_address)]
Code = Annotated[str, Field(min_length=1, max_length=100)]


@dataclass(frozen=True)
class Arrival:
    """What the entry link says about a visitor."""

    person: str | None = None
    """The recruiter's id for them. Without one, the browser is all that tells people apart."""
    details: Mapping[str, str] = field(default_factory=dict)
    """What the way back and the payment need. It is stored apart from the trial data."""
    browsing: bool = False
    """They are only looking, and cannot start yet."""
    link: Literal["lasting", "fleeting", "expired"] = "lasting"
    """A fleeting link is swapped for one of ours. An expired one may resume a run, but not start one."""


class IdNeeded(Exception):
    """The link has no id, and the study asks people to type theirs."""

    def __init__(self, parameter: str, kept: Mapping[str, str]) -> None:
        super().__init__(parameter)
        self.parameter, self.kept = parameter, kept


@dataclass(frozen=True)
class Exit:
    """How a participant returns: a code to show, and a link to follow or, with `fields`, a form to post."""

    code: str | None = None
    url: str | None = None
    fields: Mapping[str, str] | None = None


class Recruiter(Section):
    """A recruiter's fields are the keys of the study file's `[recruiter]` table."""

    attempt: ClassVar[str] = ""
    """The detail that names one paid attempt, if a person could come back with another."""

    name: str

    @classmethod
    def starter(cls) -> dict[str, Any]:
        """The values that `perceptlab new` writes in place of the defaults."""
        return {}

    def settled(self, earlier: Mapping[str, Any]) -> dict[str, Any]:
        """Return the settings to store, keeping any completion codes that were generated `earlier`."""
        return self.model_dump(mode="json")

    def warnings(self) -> list[str]:
        """What is valid, but would go wrong with real participants."""
        return []

    def arrive(self, query: Mapping[str, str], url: str) -> Arrival:
        """Read the entry link, or raise a Refusal that says what the researcher must mend."""
        raise NotImplementedError

    def codes(self) -> dict[Ending, str | None]:
        """The completion code of each ending, if the recruiter must be told them beforehand."""
        return {}

    def leave(self, ending: Ending, arrival: Arrival, own_code: str | None) -> Exit:
        """`own_code` is the participant's personal completion code; before consent there is none."""
        raise NotImplementedError

    def shares_computers(self) -> bool:
        """Whether one participant after another sits at the same browser."""
        return False

    def entry_query(self) -> str:
        """What follows /s/STUDY in the link that the researcher gives to the recruiter."""
        return ""

    def frame_ancestors(self) -> Sequence[str]:
        """The other sites that may show the study in a frame."""
        return ()

    def form_origins(self) -> Sequence[str]:
        """The sites that the last page may post a form to."""
        return ()

    def read_id(self, query: Mapping[str, str], parameter: str, ending: str = "") -> str | None:
        """The id under `parameter`. None if the link has only a script's word for a missing value there."""
        spelt = [ids.spelling(self.name, value) for value in ids.given(query, parameter) or [""]]
        usable = {ids.identity(self.name, one): one for one in spelt if one and not _is_placeholder(one)}
        if len(usable) > 1:
            raise Refusal(
                400,
                "bad_id",
                f"The link has {parameter} twice, with different ids. The researcher must remove one.",
            )
        if not usable and None in spelt:
            return None
        return checked_id(next(iter(usable.values()), spelt[0] or ""), parameter, ending)

    def kept_ids(self, query: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
        """Return the ids under those of the optional parameters `names` that the link has."""
        found = {name: self.read_id(query, name) for name in names if "".join(ids.given(query, name)).strip()}
        return {name: value for name, value in found.items() if value}


def _is_placeholder(value: str) -> bool:
    return any(mark in value for mark in "{}%$[]<>")


def checked_id(value: str, parameter: str, ending: str = "") -> str:
    """An id from a link, refused if it is a placeholder that nobody filled in or cannot be an id."""
    value = value.strip()
    if _is_placeholder(value):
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
            f"id, of up to {MAX_ID} characters, under that name."
            + (f" The link should end with {ending}" if ending else ""),
        )
    return value
