"""Recruiting on Prolific, which has a completion code for each way that a run can end."""

import math
import secrets
from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from server.errors import SetupError
from server.recruiters.base import (
    DESCRIPTION,
    Address,
    Arrival,
    Ending,
    Exit,
    IdNeeded,
    Recruiter,
    checked_id,
)
from server.recruiters.money import Amount, cents, show

PARAMETERS = ("PROLIFIC_PID", "STUDY_ID", "SESSION_ID")
ENDINGS: tuple[Ending, ...] = ("finished", "screened_out", "no_consent", "wrong_device", "turned_away")
MINIMUM_HOURLY = {"GBP": 600, "USD": 800}
MINIMUM_SCREEN_OUT = {"GBP": 10, "USD": 14}
ProlificCode = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")]


class Prolific(Recruiter):
    attempt: ClassVar[str] = "SESSION_ID"

    name: str = "prolific"
    """Post and pay with: perceptlab prolific --help"""
    description: str = Field(DESCRIPTION, min_length=1, max_length=10_000)
    """What people read on Prolific, under the study's title."""
    reward: Amount = Decimal("1.50")
    """What each participant is paid for finishing, in pounds or dollars."""
    currency: Literal["GBP", "USD"] = "GBP"
    """Your Prolific workspace's currency: "GBP" or "USD"."""
    minutes: int = Field(10, ge=1, le=1440)
    """How many minutes the study takes, which Prolific shows to participants. Time a preview to find out."""
    devices: tuple[Literal["desktop", "tablet", "mobile"], ...] = ("desktop",)
    """The devices that Prolific tells participants to use: any of "desktop", "tablet" and "mobile"."""
    filters: tuple[dict[str, Any], ...] = ()
    """Screeners, such as [{ filter_id = "age", selected_range = { lower = 18, upper = 65 } }]."""
    project: str | None = None
    """The id of the Prolific project to post in; by default your first."""
    finished_code: ProlificCode | None = None
    """The completion code of those who finish. A code that you leave out is made up once, and kept."""
    screened_out_code: ProlificCode | None = None
    """The completion code of those who fail the examples or a screening block."""
    no_consent_code: ProlificCode | None = None
    """The completion code of those who decline consent. They are asked to return their place."""
    wrong_device_code: ProlificCode | None = None
    """The completion code of those whose screen is too small. They are asked to return their place."""
    turned_away_code: ProlificCode | None = None
    """For those who find the study full or closed, or are barred. They are asked to return their place."""
    screen_out_reward: Amount | None = None
    """What Prolific pays at once for the screened-out code, from £0.10 or $0.14. Not in all workspaces."""
    screen_out_places: int | None = Field(None, ge=1, le=1_000_000)
    """How many people may be paid screen_out_reward. Prolific pauses the study after the last."""
    signed_link: bool = False
    """Let in only links that Prolific has signed. Only some workspaces have this."""
    workspace: str | None = None
    """The id of your Prolific workspace, which a signed link must name."""
    completion_url: Address = "https://app.prolific.com/submissions/complete"
    """The address on Prolific to which participants are sent with their completion code."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        codes = [code for code in self.codes().values() if code]
        if len(set(codes)) < len(codes):
            raise ValueError("two of the completion codes are the same. Give each ending its own.")
        if (self.screen_out_reward is None) != (self.screen_out_places is None):
            raise ValueError("screen_out_reward and screen_out_places go together. Set both or neither.")
        if self.screen_out_reward and self.screen_out_reward >= self.reward:
            raise ValueError("screen_out_reward must be less than reward.")
        if self.signed_link and not self.workspace:
            raise ValueError("signed_link needs workspace, or any researcher's link would do. Add its id.")
        if any("filter_id" not in screener for screener in self.filters):
            raise ValueError("each of the filters needs a filter_id.")
        return self

    @classmethod
    def starter(cls) -> dict[str, Any]:
        return {f"{ending}_code": "C" + secrets.token_hex(5).upper() for ending in ENDINGS}

    def settled(self, earlier: Mapping[str, Any]) -> dict[str, Any]:
        values = super().settled(earlier)
        for key, fresh in self.starter().items():
            kept = earlier.get(key)
            values[key] = values[key] or (kept if kept and kept not in values.values() else fresh)
        return values

    def codes(self) -> dict[Ending, str | None]:
        return {ending: getattr(self, f"{ending}_code") for ending in ENDINGS}

    def arrive(self, query: Mapping[str, str], url: str) -> Arrival:
        person = self.read_id(query, "PROLIFIC_PID", self.entry_query())
        details = self.kept_ids(query, PARAMETERS[1:])
        if not self.signed_link:
            if person is None:  # a survey on the way lost it, and they can read it on Prolific
                raise IdNeeded("PROLIFIC_PID", details)
            return Arrival(person, details)
        person = checked_id(person or "", "PROLIFIC_PID", self.entry_query())
        from server.recruiters.prolific_link import verify

        expected = {name: details.get(name) for name in PARAMETERS}
        expected |= {"PROLIFIC_PID": person, "workspace_id": self.workspace}
        fresh = verify(query.get("prolific_token", ""), url, expected)
        return Arrival(person, details, link="fleeting" if fresh else "expired")

    def leave(self, ending: Ending, arrival: Arrival, own_code: str | None) -> Exit:
        code = self.codes()[ending]
        return Exit(code, f"{self.completion_url}?cc={code}") if code else Exit()

    def entry_query(self) -> str:
        return "?" + "&".join(name + "={{%" + name + "%}}" for name in PARAMETERS)

    def warnings(self) -> list[str]:
        hourly = underpaid(cents(self.reward), self.currency, self.minutes, "expected")
        return hourly + self._small_screen_out(self.currency)

    def refuse_small_screen_out(self, currency: str) -> None:
        """Not a rule of the model itself, which must still open the settings that older releases stored."""
        if problems := self._small_screen_out(currency):
            raise SetupError(f"{problems[0]} Raise it in the study file, and build again.")

    def _small_screen_out(self, currency: str) -> list[str]:
        least = MINIMUM_SCREEN_OUT.get(currency, 0)
        if not self.screen_out_reward or cents(self.screen_out_reward) >= least:
            return []
        given, minimum = show(cents(self.screen_out_reward), currency), show(least, currency)
        return [f"recruiter.screen_out_reward is {given}, under Prolific's minimum of {minimum}."]


def underpaid(reward: int, currency: str, minutes: float, which: str) -> list[str]:
    """A warning, if `reward` for that many minutes is under Prolific's minimum."""
    least = math.ceil(MINIMUM_HOURLY.get(currency, 0) * minutes / 60)
    if reward >= least:
        return []
    hourly, minimum = int(reward * 60 / minutes), MINIMUM_HOURLY[currency]
    return [
        f"{show(reward, currency)} for the {which} {round(minutes, 1):g} minutes is {show(hourly, currency)} "
        f"an hour, under Prolific's minimum of {show(minimum, currency)}. "
        f"Pay at least {show(least, currency)}."
    ]
